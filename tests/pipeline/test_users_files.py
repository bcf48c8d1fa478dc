"""One joint, given in the forms in which users have it, always has the same answer."""

import numpy as np
import openpyxl
import pytest
from grids import brick

import compliant
from cases import lap_joint, lap_meshes, run, write_case
from compliant.mesh import Mesh


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return run(tmp_path_factory.mktemp("plain"), lap_meshes(), **lap_joint())


def assert_same(results, expected):
    np.testing.assert_allclose(results.sensitivity, expected.sensitivity, atol=1e-6)
    found, wanted = (max(force.mean for force in own.forces) for own in (results, expected))
    assert found == pytest.approx(wanted, rel=1e-4)


def test_lists_from_a_csv_file_and_a_workbook(tmp_path, expected):
    tables = lap_joint()
    station = tables["stations"][0]
    rows = [
        f"{w['name']};LOWER;Upper;{';'.join(map(str, w['at']))}".replace(".", ",") for w in station["welds"]
    ]
    text = "\r\n".join(["Weld list", "", "Name;Part 1;Part 2;X;Y;Z", *rows])
    (tmp_path / "welds.csv").write_text(text, encoding="utf-16")
    book = openpyxl.Workbook()
    for title, entries in (("Locators", station["locators"]), ("Measures", tables["measures"])):
        sheet = book.create_sheet(title)
        sheet.append(["Name", "Part", "X", "Y", "Z", "Direction"])
        for entry in entries:
            sheet.append([entry["name"], entry["part"], *entry["at"], entry["direction"]])
    book.save(tmp_path / "fixture.xlsx")
    station["welds"], station["locators"] = "welds.csv", {"file": "fixture.xlsx", "sheet": "Locators"}
    tables["measures"] = {"file": "fixture.xlsx", "sheet": "Measures"}
    assert_same(run(tmp_path, lap_meshes(), **tables), expected)


def test_a_locator_from_a_table_may_stand_on_a_part(tmp_path):
    (tmp_path / "hinge.csv").write_text("name,part,x,y,z,direction,on\nH,Upper,95,50,0.5,z,LOWER\n")
    written = {"name": "H", "part": "upper", "at": [95, 50, 0.5], "direction": "z", "on": "lower"}
    found = []
    for hinge in (written, {"file": "hinge.csv", "columns": {"on": "on"}}):
        tables = lap_joint()
        tables["stations"][0]["locators"].append(hinge)
        found.append(run(tmp_path, lap_meshes(), **tables).measures)
    assert found[0] == found[1]


def test_a_fault_in_a_table_names_its_row(tmp_path):
    (tmp_path / "welds.csv").write_text(
        "name,part 1,part 2,x,y,z\nA,lower,upper,90,10,0\nB,lower,upper,90,300,0\n"
    )
    with pytest.raises(compliant.InputError, match=r'weld "B" \(welds.csv.* 3\)'):
        run(tmp_path, lap_meshes(), **lap_joint(welds="welds.csv"))


@pytest.mark.parametrize(("units", "size", "word"), [("m", 1000, "metres"), ("inch", 25.4, "inches")])
def test_a_mesh_in_other_units_is_scaled_or_named(tmp_path, expected, units, size, word):
    meshes = lap_meshes()
    meshes["upper"] = Mesh(meshes["upper"].points / size, meshes["upper"].blocks)
    assert_same(run(tmp_path, meshes, parts={"upper": {"units": units}}, **lap_joint()), expected)
    with pytest.raises(compliant.InputError, match=f"Is the mesh in {word}"):
        run(tmp_path, meshes, **lap_joint())


def test_one_nastran_deck_gives_parts_thicknesses_material_and_welds(tmp_path, expected):
    cards, meshes = ["MAT1,1,207000.,,0.3"], lap_meshes()
    for pid, mesh in enumerate(meshes.values(), start=1):
        first = 1000 * pid
        cards.append(f"PSHELL,{pid},1,{mesh.blocks[0].thickness[0]},1")
        cards += [f"GRID,{first + n},,{x:.9f},{y:.9f},{z:.9f}" for n, (x, y, z) in enumerate(mesh.points)]
        cards += [
            f"CQUAD4,{first + n},{pid},{','.join(map(str, first + nodes))}"
            for n, nodes in enumerate(mesh.blocks[0].nodes)
        ]
    cards.append("PWELD,9,1,5.")
    for n, y in enumerate((10, 30, 50), start=1):
        cards += [f"GRID,{n},,90.,{y}.,.5", f"CWELD,{n},9,{n},PARTPAT", ",1,2"]
    (tmp_path / "joint.bdf").write_text("\n".join(cards))
    parts = {name: {"mesh": "joint.bdf", "property": pid} for pid, name in enumerate(meshes, start=1)}
    tables = lap_joint(welds=[], connectors=True)
    listed = lap_joint()
    for weld in listed["stations"][0]["welds"]:
        weld["diameter"] = 5.0
    assert_same(run(tmp_path, parts=parts, **tables), run(tmp_path, meshes, **listed))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_case_saved_on_windows(tmp_path, expected, encoding):
    path = write_case(tmp_path, lap_meshes(), name="Tür", **lap_joint())
    path.write_text(
        path.read_text("utf-8").replace('"lower.inp"', r"'.\lower.inp'"), encoding, newline="\r\n"
    )
    results = compliant.simulate(compliant.load(path), samples=2, seed=1)
    assert results.name == "Tür"
    assert_same(results, expected)


def test_one_seed_gives_the_same_numbers_on_any_number_of_threads(tmp_path):
    case = compliant.load(write_case(tmp_path, lap_meshes(), **lap_joint()))
    one, three, other = (
        compliant.simulate(case, samples=100_000, seed=seed, threads=threads)
        for seed, threads in ((0, 1), (0, 3), (1, 3))
    )
    assert (one.measures, one.forces) == (three.measures, three.forces)
    assert one.measures["seam"].mean != other.measures["seam"].mean


def test_a_case_in_a_korean_code_page_is_warned_of(tmp_path):
    path = write_case(tmp_path, lap_meshes(), name="휠 하우징", **lap_joint())
    path.write_text(path.read_text("utf-8"), "cp949")
    assert "Save it as UTF-8" in compliant.simulate(compliant.load(path), samples=2).warnings[0]


def test_readings_along_the_opposite_normal_are_turned(tmp_path):
    def mean(normal):
        rows = [f"{part},P,{value},90,30,0,{normal}" for part, value in enumerate((0.2, 0.4, 0.3))]
        (tmp_path / "cmm.csv").write_text("\n".join(["serial,point,deviation,x,y,z,i,j,k", *rows]))
        points = [{"name": "P", "at": [90, 30, 0], "direction": "z"}]
        variation = [{"part": "lower", "model": "measured", "file": "cmm.csv", "points": points}]
        return run(tmp_path, lap_meshes(), **lap_joint() | {"variation": variation}).source_mean[0]

    assert (mean("0,0,1"), mean("0,0,-1")) == pytest.approx((0.3, -0.3))
    with pytest.raises(compliant.InputError, match=r'reads "P" along \[1.00, 0.00, 0.00\]'):
        mean("1,0,0")


def test_linear_tetrahedra_are_warned_of(tmp_path):
    meshes = lap_meshes() | {"upper": brick((100, 60, 1.2), (5, 3, 1), "tetra", origin=(80, 0, 0.4))}
    assert "too stiff in bending" in run(tmp_path, meshes, **lap_joint()).warnings[0]
