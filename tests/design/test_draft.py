"""`compliant new` drafts a case that runs, on a scheme that an engineer would accept."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from grids import abaqus_text, brick, plate, shell_grid, shuffled
from pierced import FLANGES, PIN, SLOT, SLOT_LENGTH, WIDTH, closing_plate, hat, pierced
from real_parts import in_triangles_with_noise, mirrored_mesh
from scipy.spatial.distance import cdist, pdist
from scipy.spatial.transform import Rotation

import compliant
from cases import ROOT, SHARED
from compliant.design.draft.tree import MOST_LOADED, joined
from compliant.fem.features import Features
from compliant.fem.surface import Surface
from compliant.mesh import Cells, Mesh
from compliant.readers.decks import read_deck

TURN = Rotation.from_rotvec([0.5, -0.4, 0.7]).as_matrix()


def moved(mesh, matrix=None, scale=1.0):
    return Mesh(scale * (mesh.points if matrix is None else mesh.points @ matrix.T), mesh.blocks)


def holes_of(mesh):
    return Features(mesh, Surface.of(mesh)).holes


@pytest.fixture
def new(command, tmp_path):
    """Drafts a case from meshes, by their names, and from further arguments."""

    def draft(*arguments, **meshes):
        for name, mesh in meshes.items():
            (tmp_path / f"{name}.inp").write_text(abaqus_text(mesh))
        done = command("new", *(f"{name}.inp" for name in meshes), *arguments, "--out", "drafts/case.toml")
        if not done.status:
            done.path = tmp_path / "drafts/case.toml"
            done.text = done.path.read_text("utf-8")
            done.tables = tomllib.loads(done.text)
        return done

    return draft


def nastran(properties, cards=(), scale=1.0):
    """A deck of quads. `properties` are pairs of a property's number and a mesh."""
    lines, first = ["BEGIN BULK", *cards], 1
    for number, mesh in properties:
        lines += [
            f"GRID,{n},,{x:.7f},{y:.7f},{z:.7f}" for n, (x, y, z) in enumerate(scale * mesh.points, first)
        ]
        for n, (a, b, c, d) in enumerate(mesh.blocks[0].nodes + first, first):
            lines.append(f"CQUAD4,{n},{number},{a},{b},{c},{d}")
        first += len(mesh.points)
    return "\n".join([*lines, "ENDDATA", ""])


def vectors(direction):
    if isinstance(direction, str):
        return [np.eye(3)["xyz".index(axis)] for axis in direction.lstrip("-")]
    return [np.array(direction)]


def leverage(tools, mesh):
    """The largest σ of any node of a rigid part, if each of the tools errs by σ = 1."""
    rows = [[*n, *np.cross(tool["at"], n)] for tool in tools for n in vectors(tool["direction"])]
    assert np.linalg.matrix_rank(rows) == 6
    motions = np.linalg.pinv(rows).T
    moved = motions[:, None, :3] + np.cross(motions[:, None, 3:], mesh.points)
    return np.sqrt((moved**2).sum(axis=(0, 2))).max()


def assert_sound(done, clearance=14):
    """Every part is held and has datums, no pad lies on a weld, and the check has nothing to say."""
    assert done.status == 0, done.err
    checked = compliant.check(done.path)
    assert (checked.faults, checked.warnings) == ((), ())
    for name, part in done.tables["parts"].items():
        assert sum(len(vectors(datum["direction"])) for datum in part["datums"]) == 6, name
        assert leverage(part["datums"], checked._scene.meshes[name]) < 5, name
    for station in done.tables["stations"]:
        welds = station["welds"] if isinstance(station.get("welds"), list) else []
        for pad in (tool for tool in station["locators"] if "-pad-" in tool["name"]):
            on_part = [weld["at"] for weld in welds if pad["part"] in weld["parts"]]
            assert not on_part or cdist([pad["at"]], on_part).min() >= clearance, pad
    return checked


@pytest.mark.parametrize(
    "matrix", [np.eye(3), TURN, np.diag([1.0, -1, 1])], ids=["square", "turned", "mirrored"]
)
def test_holes_are_found_as_they_were_pierced(matrix):
    holes = sorted(holes_of(shuffled(moved(hat(), matrix))), key=lambda hole: hole.length)
    assert np.array([hole.centre for hole in holes]) == pytest.approx(
        np.array([PIN, SLOT]) @ matrix.T, abs=1e-6
    )
    assert [hole.is_slot for hole in holes] == [False, True]
    assert [hole.width for hole in holes] == pytest.approx([WIDTH, WIDTH], rel=0.08)
    assert holes[1].length == pytest.approx(SLOT_LENGTH)
    assert [abs(holes[1].normal @ matrix[:, 2]), abs(holes[1].along @ matrix[:, 0])] == pytest.approx([1, 1])


def test_outlines_ends_of_tubes_and_windows_are_no_pin_holes():
    tube = shell_grid(lambda u, v: (8 * np.cos(2 * np.pi * u), 8 * np.sin(2 * np.pi * u), 90 * v), 12, 9)
    quads = tube.blocks[0].nodes
    tube = Mesh(tube.points, (replace(tube.blocks[0], nodes=quads % 120),)).compact()
    window = pierced(plate(200, 200, 25, 25), np.array([100, 100, 0]), 80)
    assert [holes_of(mesh) for mesh in (plate(20, 20, 4, 4), tube, window)] == [(), (), ()]


def test_a_draft_has_pins_in_the_holes_and_welds_along_the_flanges(new):
    done = new(hat=hat(), plate=closing_plate())
    assert_sound(done)
    weld, gauge = done.tables["stations"]
    tools = {tool["name"]: tool for tool in weld["locators"]}
    assert (tools["hat-pin"]["at"], tools["hat-pin"]["direction"]) == (PIN.tolist(), "xy")
    assert (tools["hat-slot"]["at"], tools["hat-slot"]["direction"]) == (SLOT.tolist(), "y")
    pads = np.array([tool["at"] for name, tool in tools.items() if name.startswith("hat-pad")])
    assert set(pads[:, 2]) <= {0, 30} and (np.ptp(pads[:, :2], axis=0) > [200, 30]).all()

    welds = np.array([weld["at"] for weld in weld["welds"]])
    assert ((FLANGES[0] + 4 < abs(welds[:, 1])) & (abs(welds[:, 1]) < FLANGES[1] - 4)).all()
    assert set(welds[:, 2]) == {-0.5} and pdist(welds).min() >= 50
    assert all(np.diff(np.sort([0, 300, *welds[side * welds[:, 1] > 0, 0]])).max() < 70 for side in (1, -1))
    assert gauge["parts"] == ["weld"] and leverage(gauge["locators"], hat()) < 3

    measures = done.tables["measures"]
    assert {measure["part"] for measure in measures} == {"hat", "plate"}
    assert {"z", "y"} <= {str(measure["direction"]).lstrip("-") for measure in measures}
    assert [entry["model"] for entry in done.tables["variation"]] == ["springback"] * 2
    assert (compliant.exact_moments(compliant.load(done.path))["std"] < 0.3).all()


def test_every_guess_in_the_file_is_listed_in_the_terminal(new):
    done = new(hat=hat(), plate=closing_plate())
    marked = {line.partition("# GUESS: ")[2] for line in done.text.splitlines()} - {""}
    listed = {line.partition(": ")[2] for line in done.out.splitlines() if line.startswith("- ")}
    assert marked == listed and len(marked) >= 9
    assert "- Thickness of hat, plate: the deck gives no thickness" in done.out


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
def test_parts_at_any_angle_are_held_in_their_holes(new, seed):
    matrix = Rotation.random(random_state=seed).as_matrix()
    done = new(hat=shuffled(moved(hat(), matrix)), plate=moved(closing_plate(), matrix))
    assert_sound(done)
    in_holes = [datum["at"] for datum in done.tables["parts"]["hat"]["datums"] if "diameter" in datum]
    assert cdist(np.array([PIN, SLOT]) @ matrix.T, in_holes).min(axis=1).max() < 0.02


@pytest.mark.parametrize(
    ("units", "scale", "thickness", "material"),
    [
        (None, 1, "1.2", "70000.,,0.33,2.7-9"),
        ("m", 1e-3, "0.0012", "7.+10,,0.33,2700."),
        ("mm-ms-kg", 1, "1.2", "70.,,0.33,2.7-6"),
        ("inch", 1 / 25.4, "0.0472", "1.01526+7,,0.33,2.5265-4"),
    ],
)
def test_parts_sections_and_welds_come_from_a_deck_in_any_units(
    new, tmp_path, units, scale, thickness, material
):
    cards = [
        f"MAT1,1,{material}",
        f"PSHELL,7,1,{thickness},1",
        f"PSHELL,8,1,{thickness},1",
        f"PWELD,9,1,{5 * scale:.6f}",
    ]
    for number, y in enumerate((-48, 48), start=9001):
        cards.append(
            f"GRID,{number},,{150 * scale:.7f},{y * scale:.7f},0.\nCWELD,{number},9,{number},PARTPAT\n,7,8"
        )
    (tmp_path / "rail.bdf").write_text(nastran([(7, hat()), (8, closing_plate())], cards, scale))
    done = new("rail.bdf")
    assert assert_sound(done).stations[0].welds == 2
    assert [
        (part["property"], part.get("units"), "thickness" in part) for part in done.tables["parts"].values()
    ] == [
        (7, units, False),
        (8, units, False),
    ]
    given = {"youngs_modulus": 70000, "poisson_ratio": 0.33, "density": 2700, "yield_strength": 130}
    assert done.tables["materials"] == {"aluminium": pytest.approx(given, rel=1e-4)}
    assert done.tables["stations"][0]["connectors"] and "Welds of" not in done.out


def test_a_table_of_welds_stays_the_source_of_one_station(new, tmp_path):
    (tmp_path / "welds.csv").write_text(
        "Name;Part 1;Part 2;X;Y;Z\nA;HAT;plate;20,5;48;0\nB;hat;plate;280;-48;0\n"
    )
    done = new("--welds", "welds.csv", hat=hat(), plate=closing_plate())
    assert assert_sound(done).stations[0].welds == 2
    assert done.tables["stations"][0]["welds"] == "../welds.csv"


@pytest.mark.parametrize(
    ("row", "words"),
    [("A,hat,plat,20,48,0", 'Did you mean "plate"'), ("A,hat,plate,20,480,0", '420.0 mm from part "hat"')],
)
def test_a_table_that_misses_the_parts_is_refused_at_its_row(new, tmp_path, row, words):
    (tmp_path / "welds.csv").write_text(f"name,part1,part2,x,y,z\n{row}\n")
    done = new("--welds", "welds.csv", hat=hat(), plate=closing_plate())
    assert done.status == 2 and words in done.err and "row 2" in done.err
    assert not (tmp_path / "drafts").exists()


@pytest.mark.parametrize(("size", "lap", "apart"), [(40, 18, 1), (50, 20, 1), (10, 20, 3)])
def test_a_narrow_lap_is_welded_on_coarse_meshes_and_between_thick_sheets(new, size, lap, apart):
    count = 200 // size
    lower, upper = (plate(200, 200, count, count, origin=at) for at in ((0, 0, 0), (200 - lap, 0, apart)))
    done = new(lower=lower, upper=upper)
    assert_sound(done)
    welds = np.array([weld["at"] for weld in done.tables["stations"][0]["welds"]])
    assert len(welds) >= 3 and (abs(welds[:, 0] - (200 - lap / 2)) < lap / 2 - 3).all()


def test_meshes_without_a_section_share_their_units_and_a_small_joint_gets_several_welds(new):
    tab, sheet = plate(12, 6, 4, 2, origin=(20, 0, 1)), plate(300, 100, 30, 10)
    done = new(sheet=sheet, tab=tab, strip=plate(60, 30, 6, 3, origin=(200, 0, 1)))
    assert [part["units"] for part in done.tables["parts"].values()] == ["mm"] * 3
    assert "- Units of sheet, tab, strip" in done.out and "span 300 × 100 × 1 mm" in done.out
    assert len([weld for weld in done.tables["stations"][0]["welds"] if "strip" in weld["parts"]]) >= 3


def test_solid_nuggets_are_welds_and_a_part_from_another_file_gets_proposed_ones(new, tmp_path):
    cards = ["MAT1,1,210000.,,0.3", "PSHELL,1,1,1.,1", "PSHELL,2,1,1.,1", "PSOLID,3,1"]
    for first, x in ((9000, 30), (9100, 170)):
        corners = [(x + i, 30 + j, z) for z in (0.0, 1.0) for i, j in ((0, 0), (10, 0), (10, 10), (0, 10))]
        cards += [f"GRID,{first + n},,{a}.,{b}.,{z}" for n, (a, b, z) in enumerate(corners)]
        cards.append(
            f"CHEXA,{first},3,{','.join(str(first + n) for n in range(6))}\n,{first + 6},{first + 7}"
        )
        for n, (a, b, z) in enumerate(corners):
            node = int(1 + 147 * z + 7 * a // 10 + b // 10)
            cards.append(f"RBE3,{first + 10 + n},,{first + n},123,1.,123,{node},{node + 1}\n,{node + 7}")
    sheets = [(number, plate(200, 60, 20, 6, origin=(0, 0, number - 1))) for number in (1, 2)]
    (tmp_path / "lap.bdf").write_text(nastran(sheets, cards))
    done = new("lap.bdf", strip=plate(80, 90, 8, 9, origin=(60, 35, 2)))
    (station, _), checked = done.tables["stations"], assert_sound(done, clearance=8)
    assert list(done.tables["parts"]) == ["strip", "lap-1", "lap-2"] and done.err == ""
    assert station["connectors"] and all("strip" in weld["parts"] for weld in station["welds"])
    assert checked.stations[0].welds == 2 + len(station["welds"])


def test_three_sheets_on_each_other_get_one_weld(new):
    done = new(**{name: plate(200, 60, 20, 6, origin=(0, 0, z)) for z, name in enumerate("abc")})
    assert_sound(done, clearance=8)
    assert {"".join(sorted(weld["parts"])) for weld in done.tables["stations"][0]["welds"]} == {"abc"}


def test_parts_that_do_not_touch_are_named_and_stand_alone(new):
    done = new(hat=hat(), plate=closing_plate(-40), block=brick((80, 50, 20), (8, 5, 2), origin=(0, 0, 90)))
    assert_sound(done)
    assert [station["name"] for station in done.tables["stations"]] == ["gauge"]
    assert 'No weld joins "plate", "block" to "hat"' in done.err
    assert done.tables["variation"][2]["model"] == "modes"


def test_pieces_that_nothing_tells_apart_are_left_out_or_refused(new, tmp_path):
    twins = [(2, plate(50, 50, 5, 5, origin=(x, 0, 90))) for x in (0, 100)]
    (tmp_path / "twins.bdf").write_text(nastran(twins))
    done = new("twins.bdf")
    assert done.status == 2 and "2 of its loose pieces" in done.err
    (tmp_path / "some.bdf").write_text(nastran([(1, hat()), *twins]))
    done = new("some.bdf")
    assert list(done.tables["parts"]) == ["some-1"] and "Left out: some.bdf" in done.err


def test_a_tailored_blank_is_one_part_and_unsewn_faces_are_merged(new, tmp_path):
    halves = [plate(100, 80, 10, 8, origin=(x, 0, 0)) for x in (0, 100)]
    (tmp_path / "unsewn.bdf").write_text(nastran([(1, half) for half in halves]))
    whole = plate(200, 80, 20, 8, origin=(0, 0, 1))
    cards = ["MAT1,1,210000.,,0.3", "PSHELL,1,1,0.8,1", "PSHELL,2,1,1.4,1"]
    (tmp_path / "blank.bdf").write_text(nastran([(1, whole)], cards).replace("CQUAD4,9,1,", "CQUAD4,9,2,"))
    done = new("unsewn.bdf", "blank.bdf")
    assert_sound(done)
    parts = done.tables["parts"]
    assert parts["unsewn"]["merge_nodes"] == 0.05 and parts["blank"]["property"] == [1, 2]


def test_names_stay_text_and_nothing_is_overwritten(new, command, tmp_path):
    meshes = {'a "b" #c.d': hat(), "weld": closing_plate()}
    done = new(**meshes)
    assert_sound(done)
    assert list(done.tables["parts"]) == list(meshes)
    again = new(**meshes)
    assert (
        again.status == 2 and "never overwritten" in again.err and done.path.read_text("utf-8") == done.text
    )
    missing = command("new", "weld.imp", "--out", "other.toml")
    assert missing.status == 2 and 'Did you mean "weld.inp"' in missing.err


def test_a_faulty_mesh_is_refused_with_its_element(new):
    sheet = plate(100, 50, 4, 2)
    doubled = Mesh(sheet.points, (Cells.of("quad", sheet.blocks[0].nodes[[*range(8), 0]]),))
    done = new(hat=hat(), sheet=doubled)
    assert done.status == 2 and "sheet.inp: element 9" in done.err


@pytest.mark.parametrize("seed", range(20))
def test_any_tree_sets_each_weld_once_its_sheets_have_met(seed):
    random = np.random.default_rng(seed)
    areas = {f"p{n}": area for n, area in enumerate(random.lognormal(0, 1, random.integers(2, 120)))}
    links = [[f"p{n}", f"p{random.integers(n)}"] for n in range(1, len(areas))]
    links += [list(random.choice(list(areas), min(3, len(areas)), replace=False)) for _ in range(10)]
    stations, finished = joined(areas, welds := [{"parts": parts} for parts in links])
    assert len(finished) == 1 and sorted(finished[0].parts) == sorted(areas)
    assert sorted(id(weld) for station in stations for weld in station.welds) == sorted(map(id, welds))
    for number, station in enumerate(stations):
        assert 2 <= len(station.loaded) <= MOST_LOADED
        assert all(len(loaded.parts) == 1 or loaded in stations[:number] for loaded in station.loaded)
        assert all(set(weld["parts"]) <= set(station.parts) for weld in station.welds)
        assert all(
            any(set(w["parts"]) & set(loaded.parts) for w in station.welds) for loaded in station.loaded
        )


@pytest.mark.slow
@pytest.mark.parametrize("with_table", [False, True])
def test_a_body_gets_a_tree_of_stations_that_sets_every_weld(new, command, tmp_path, with_table):
    command("example", "body", "--size", "small")
    given = tomllib.loads((tmp_path / "body.toml").read_text("utf-8"))
    welds = [weld for station in given["stations"] for weld in station.get("welds", [])]
    rows = [[weld["name"], *[*weld["parts"], ""][:3], *map(str, weld["at"])] for weld in welds]
    (tmp_path / "welds.csv").write_text("\n".join(["name,part1,part2,part3,x,y,z", *map(",".join, rows)]))
    done = new("body.bdf", *(["--welds", "welds.csv"] if with_table else []))
    stations = assert_sound(done, clearance=8).stations
    assert len(stations) > 3 and stations[-1].parts == len(given["parts"])
    assert sum(station.welds for station in stations) == len(welds)
    assert command("run", done.path, "--no-report", "--samples", 1000).status == 0


@pytest.mark.slow
@pytest.mark.parametrize("stem", ["lap-*", "rocker-*", "roof-*", "hinge-*", "door-*", "panel-*", "hood-*"])
def test_the_shipped_meshes_give_drafts_that_run(new, command, stem):
    done = new(*sorted((ROOT / "meshes").glob(f"{stem}.inp")))
    assert_sound(done, clearance=8)
    assert command("run", done.path, "--no-report", "--samples", 1000).status == 0


@pytest.mark.slow
@pytest.mark.skipif(not SHARED.exists(), reason="needs the stamped parts in ../shared")
def test_the_cross_member_is_drafted_alike_when_mirrored_or_remeshed_with_noise(command, tmp_path):
    """The hole of 16 mm in the member was read off its mesh. The real assembly has 25 welds."""
    medians = []
    for label, change in (
        ("plain", lambda mesh: mesh),
        ("mirrored", mirrored_mesh),
        ("noisy", in_triangles_with_noise),
    ):
        files = []
        for deck in sorted((SHARED / "cross-member").glob("*.inp")):
            mesh = change(read_deck(deck).mesh)
            # One of the real quads overlaps a triangle, which halving it would repeat.
            once = (b.take(np.unique(np.sort(b.nodes), axis=0, return_index=True)[1]) for b in mesh.blocks)
            files.append(tmp_path / deck.name)
            files[-1].write_text(abaqus_text(Mesh(mesh.points, tuple(once))))
        done = command("new", *files, "--out", path := tmp_path / f"{label}.toml")
        done.path, done.tables = path, tomllib.loads(path.read_text("utf-8"))
        weld, _ = assert_sound(done).stations
        assert weld.parts == 4 and 25 <= weld.welds <= 45
        pin = done.tables["parts"]["member"]["datums"][0]
        assert np.abs(pin["at"]) == pytest.approx([32.4, 103.0, 8.6], abs=0.2)
        assert (pin["direction"], pin["diameter"]) == ("xz", pytest.approx(24, abs=0.5))
        medians.append(compliant.exact_moments(compliant.load(path))["std"].median())
    assert max(medians) < 1.5 * min(medians)
