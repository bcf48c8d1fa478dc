"""Scans of curved parts whose true shapes are known."""

import json
from dataclasses import replace

import numpy as np
import pytest
import pyvista
from channels import (
    ENDS,
    FLANGE,
    LENGTH,
    WALL,
    channel,
    channel_case,
    channel_face,
    exact,
    mesh_face,
    on_channel,
    scanned,
    write_scans,
)

import compliant
from cases import SHARED
from compliant import InputError
from compliant.case.variation import Scans, Springback
from compliant.model.build import build_model
from compliant.sources.part_shapes import PartShapes

OPENINGS = (0.01, 0.03, -0.005, 0.02)
PLACES = [(20, FLANGE, "z"), (130, -FLANGE, "z"), (100, WALL, "y")]
MEASURES = [(on_channel(x, s), axis) for x, s, axis in PLACES]


def true(opening):
    return np.array([(on_channel(x, s, opening) - on_channel(x, s))["xyz".index(a)] for x, s, a in PLACES])


def run(folder, clouds, **keys):
    return exact(channel_case(folder, write_scans(folder, clouds) | keys, measures=MEASURES))


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize(("side", "noise"), [(1, 0.02), (-1, 0.02), (0, 0.02), (1, 0.1), (-1, 0)])
def test_either_face_gives_the_mean_and_the_scatter_of_the_mid_surface(tmp_path, rng, side, noise):
    clouds = [scanned(rng, channel_face(rng, opening=share, side=side), noise) for share in OPENINGS]
    mean, std, results = run(tmp_path, clouds)
    shapes = np.array([true(share) for share in OPENINGS])
    assert mean == pytest.approx(shapes.mean(axis=0), abs=0.04)
    assert std == pytest.approx(shapes.std(axis=0, ddof=1), rel=0.05)
    assert results.warnings == ()


@pytest.mark.slow
def test_each_scan_is_reported_with_its_fit_its_coverage_and_its_strays(tmp_path, rng):
    whole, part = channel_face(rng), channel_face(rng)
    *_, results = run(tmp_path, [scanned(rng, whole, 0.05, 0.04), scanned(rng, part[part[:, 0] < 170], 0.05)])
    first, second = results.variation[0].scans
    assert (first.file, first.face) == ("part-1.xyz", "towards [0.00, 0.00, 1.00]")
    assert 0.05 < first.misfit < 0.1 and first.moved == pytest.approx(2, rel=0.4)
    assert first.strays == pytest.approx(0.04, abs=0.012) and first.coverage > 0.97
    assert second.coverage == pytest.approx(170 / LENGTH, abs=0.04)
    assert "part-2.xyz shows as little as" in " ".join(results.warnings)

    compliant.save(results, tmp_path / "out")
    assert json.loads((tmp_path / "out" / "results.json").read_bytes())["variation"][0]["scans"][1]["points"]
    assert "part-2.xyz" in (tmp_path / "out" / "scans.csv").read_text(encoding="utf-8")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "Scans of channel" in page and str(tmp_path) not in page


@pytest.mark.parametrize("extension", ["ply", "stl", "obj", "vtk", "vtp"])
@pytest.mark.slow
def test_one_mesh_file_gives_a_mean_shape(tmp_path, extension):
    x, s = np.meshgrid(np.linspace(0, LENGTH, 40), np.linspace(-1, 1, 200) * ENDS[-1])
    grid = pyvista.StructuredGrid(*np.moveaxis(on_channel(x, s, 0.02), -1, 0))
    grid.extract_surface(algorithm=None).triangulate().save(tmp_path / f"formed.{extension}")
    entry = {"model": "scans", "files": f"formed.{extension}"}
    mean, std, _ = exact(channel_case(tmp_path, entry, measures=MEASURES))
    assert mean == pytest.approx(true(0.02), abs=0.03) and not std.any()


@pytest.mark.parametrize(
    ("name", "head", "row", "mark"),
    [
        ("a.asc", "# exported\n", "{} {} {} 0 0 1\n", "."),
        ("a.csv", "\ufeffX;Y;Z\r\n", "{};{};{}\r\n", ","),
        ("a.txt", "x,y,z,intensity\n", "{},{},{},17\n", "."),
        ("a.PTS", "15000\n", "{}\t{}\t{}\t-12\t1\t2\t3\n", "."),
    ],
)
def test_text_as_scanners_write_it_gives_the_same_shape(tmp_path, rng, name, head, row, mark):
    cloud = channel_face(rng, opening=0.02).round(4)
    rows = (row.format(*(f"{value:.4f}".replace(".", mark) for value in point)) for point in cloud)
    (tmp_path / name).write_bytes((head + "".join(rows)).encode())
    mean = exact(channel_case(tmp_path, {"model": "scans", "files": [name]}, measures=MEASURES))[0]
    assert mean == pytest.approx(run(tmp_path, [cloud])[0], abs=1e-6)


def test_a_best_fit_takes_out_the_mean_lift_that_the_datums_leave(tmp_path, rng):
    clouds = [channel_face(rng, opening=0.03)]
    lifts = {}
    for align in ("datums", "best-fit"):
        spread = PartShapes.of(
            build_model(channel_case(tmp_path, write_scans(tmp_path, clouds) | {"align": align})), "channel"
        )
        surface, shape = spread.variations[0].on.surface, spread.shapes(spread.scatter.mean[:, None])[:, :, 0]
        lifts[align] = np.einsum("nx,nx->", surface.node_facing[:, 2], shape) / surface.node_areas.sum()
    assert lifts["datums"] > 0.1 and abs(lifts["best-fit"]) < 0.002


def test_other_units_are_refused_until_they_are_stated(tmp_path, rng):
    clouds = [channel_face(rng, opening=0.02) / 25.4]
    with pytest.raises(InputError, match=r'part-1.xyz: the scan is 0.03\d+ times.*`units = "inch"`'):
        run(tmp_path, clouds)
    assert run(tmp_path, clouds, units="inch")[0] == pytest.approx(true(0.02), abs=0.03)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda cloud, rng: cloud * [1, 1, -1], "shows this part|another part"),
        (lambda cloud, rng: cloud * [1, 1.4, 0.5], "shows this part|another part"),
        (lambda cloud, rng: cloud + np.array([500, 0, 0]), "coordinates of the part's mesh|another part"),
        (lambda cloud, rng: cloud[cloud[:, 0] < 70], "covers only"),
        (lambda cloud, rng: np.vstack([cloud, channel_face(rng, side=-1)]), "one face"),
        (lambda _, rng: np.vstack([channel_face(rng), channel_face(rng, side=-1)]), "both faces"),
        (lambda _, rng: np.vstack([channel_face(rng), channel_face(rng, 5000, side=-1)]), "one face"),
        (lambda cloud, rng: cloud[:20], "points"),
    ],
    ids=[
        "upside down",
        "another part",
        "elsewhere",
        "a fragment",
        "two views",
        "both faces",
        "some of both",
        "too few",
    ],
)
def test_a_scan_that_does_not_show_one_face_of_the_part_is_refused(tmp_path, rng, spoil, words):
    with pytest.raises(InputError, match=rf"part-1\.xyz.*({words})"):
        run(tmp_path, [spoil(scanned(rng, channel_face(rng)), rng)])


def test_a_pattern_without_files_is_refused(tmp_path):
    with pytest.raises(InputError, match="there are no scans here"):
        exact(channel_case(tmp_path, {"model": "scans", "files": "*.ply"}))


@pytest.mark.slow
@pytest.mark.skipif(not SHARED.is_dir(), reason="the reference cases are not beside this checkout")
@pytest.mark.parametrize(("part", "side"), [("member", 1), ("member-reinforcement", -1)])
def test_known_shapes_of_a_real_part_come_back(tmp_path, rng, part, side):
    case = compliant.load(SHARED / "cross-member" / "one-station.toml")

    def spread_of(entry):
        tables = case._tables.model_copy(update={"variation": (entry,)})
        return PartShapes.of(build_model(replace(case, _tables=tables)), part)

    truth = spread_of(Springback(part=part, model="springback", sigma=1))
    shapes = truth.shapes(truth.scatter.loadings @ rng.normal(0.5, 1, (len(truth.scatter.mean), 6)))
    on = truth.variations[0].on
    write_scans(
        tmp_path, [scanned(rng, mesh_face(rng, on.mesh, s, 100_000, side)) for s in shapes.transpose(2, 0, 1)]
    )
    fitted = spread_of(Scans(part=part, model="scans", files=[str(tmp_path / "scans")]))

    def size(vectors):
        return np.sqrt(on.areas @ (vectors**2).sum(axis=1) / on.areas.sum())

    mean_error = size(fitted.shapes(fitted.scatter.mean[:, None])[:, :, 0] - shapes.mean(axis=2))
    std_error = size(fitted.std - shapes.std(axis=2, ddof=1))
    assert mean_error < 0.02 and std_error < 0.03 * size(shapes.std(axis=2, ddof=1))


def test_a_face_that_the_scans_contradict_gets_a_warning(tmp_path, rng):
    clouds = [scanned(rng, channel_face(rng, opening=0.01))]
    assert "but the scans fit the face towards" in " ".join(run(tmp_path, clouds, face="-z")[2].warnings)
    assert run(tmp_path, clouds, face="z")[2].warnings == ()


def test_noise_does_not_shift_a_flange_along_its_surface(tmp_path, rng):
    entry = write_scans(tmp_path, [scanned(rng, channel_face(rng, 60_000), 0.1) for _ in range(4)])
    assert abs(exact(channel_case(tmp_path, entry, measures=[(on_channel(220, FLANGE), "y")]))[0]) < 0.06


@pytest.mark.parametrize(
    "heading",
    [
        "Point ID,Nominal X,Nominal Y,Nominal Z,Actual X,Actual Y,Actual Z",
        "Nr;X Soll;Y Soll;Z Soll;X Ist;Y Ist;Z Ist",
    ],
)
def test_of_an_inspection_the_actual_coordinates_count(tmp_path, heading):
    nominal, actual = (channel_face(np.random.default_rng(0), opening=share) for share in (0, 0.02))
    table = np.c_[np.arange(len(actual)), nominal, actual]
    np.savetxt(tmp_path / "a.csv", table, "%.7g", ";" if ";" in heading else ",", header=heading, comments="")
    mean = exact(channel_case(tmp_path, {"model": "scans", "files": "a.csv"}, measures=MEASURES))[0]
    assert mean == pytest.approx(true(0.02), abs=0.03)


def test_nominal_points_and_one_scan_in_two_formats_do_not_pass_unremarked(tmp_path, rng):
    assert "shows the nominal shape" in " ".join(run(tmp_path, [channel().points], face="middle")[2].warnings)
    (tmp_path / "scans" / "part-1.asc").write_text("")
    with pytest.raises(InputError, match="in another format"):
        run(tmp_path, [], files="scans")


@pytest.mark.slow
def test_check_finds_a_scan_in_other_units(tmp_path, rng, command):
    done = command("check", channel_case(tmp_path, write_scans(tmp_path, [channel_face(rng) / 1000])).path)
    assert done.status == 2 and 'units = "m"' in done.err
