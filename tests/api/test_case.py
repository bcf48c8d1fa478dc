"""Cases that are made, changed and saved in Python."""

import pickle
import re
import tomllib
from pathlib import Path

import meshio
import numpy as np
import pytest
import pyvista
from hypothesis import given, settings
from hypothesis import strategies as st

import compliant
from cases import ROOT, lap_joint, lap_meshes, write_case
from compliant import Case, InputError
from compliant.case import toml_writing
from compliant.case.provenance import provenance_of

SHIPPED = sorted((ROOT / "cases").glob("*.toml"))


@pytest.fixture(scope="module")
def lap():
    return compliant.load(ROOT / "cases/lap-joint.toml")


def stds(case):
    return [measure.exact.std for measure in compliant.simulate(case, samples=2).measures.values()]


def comments(text):
    return re.findall(r"(?:^|\s)(# .*)", text)


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_a_case_passes_through_a_dict_and_a_file_unchanged(path, tmp_path):
    case = compliant.load(path)
    assert case.to_dict() == tomllib.loads(path.read_text("utf-8"))
    again = Case.from_dict(case.to_dict(), folder=path.parent)
    assert again._tables == case._tables
    assert toml_writing._same(tomllib.loads(again._text), case.to_dict())
    case.save(tmp_path / "deep/er/saved.toml")
    assert comments((tmp_path / "deep/er/saved.toml").read_text("utf-8")) == comments(path.read_text("utf-8"))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("parts.thin.thickness", -1),
        ("parts.thin.thicknes", 1),
        ("parts.thin.material", "stel"),
        ("stations.weld.locators.thin-pin.direction", "q"),
        ("stations.weld.welds.W2.parts", ["thin", "thin"]),
        ("measures.thin-span.lsl", 0),
        ("variation.thin.model", "unit load"),
        ("samples", 1.5),
        ("format", None),
    ],
)
def test_a_fault_gets_the_message_that_it_would_in_a_file(lap, tmp_path, path, value):
    data, (*steps, key) = lap.to_dict(), path.split(".")
    holder = data
    for step in steps:
        is_list = isinstance(holder, list)
        holder = next(e for e in holder if step == e.get("name", e.get("part"))) if is_list else holder[step]
    holder.pop(key) if value is None else holder.update({key: value})
    (tmp_path / "file.toml").write_text(toml_writing.toml_text(data), "utf-8")
    messages = []
    for make in (
        lambda: compliant.load(tmp_path / "file.toml"),
        lambda: Case.from_dict(data),
        lambda: lap.updated({path: value}),
    ):
        with pytest.raises(InputError) as error:
            make()
        messages.append(str(error.value).split(": ", 1)[1])
    assert messages[0] == messages[1] == messages[2]


def test_nothing_reaches_into_a_case(lap):
    data, place = lap.to_dict(), [20.0, 20.0, 0.0]
    case = Case.from_dict(data, lap.path.parent)
    moved = case.updated({"stations.weld.locators.thin-pad-1.at": place, "parts.thin.thickness": 0.9})
    data["parts"]["thin"]["thickness"] = place[0] = 5.0
    case.to_dict()["parts"].clear()
    assert case.to_dict() == lap.to_dict()
    assert moved.to_dict()["stations"][0]["locators"][2]["at"] == [20.0, 20.0, 0.0]


def test_paths_add_replace_and_remove(lap):
    clamp = {"parts": ["thin", "thick"], "at": np.array([148, 40, 0.5]), "direction": "z"}
    changed = lap.updated(
        {
            "stations.weld.clamps.C1": clamp,
            "stations.weld.welds.W2": None,
            "stations.weld.welds.W3.at.1": np.float32(90),
            "stations.weld.gun_error.sigma": 0.1,
            "stations.weld.gravity": None,
            "variation.thin.points.thin-back.sigma": np.int64(1),
            "variation.thick": {"model": "modes", "sigma": 0.2},
            "measures.seam-front.name": "gap 1.5",
            "measures.gap 1.5.usl": 2,
            ("materials", "al.6016"): {"youngs_modulus": 70e3, "poisson_ratio": 0.33},
            "materials.al.6016.density": 2700,
        }
    )._tables
    (station,) = changed.stations
    assert [(c.name, c.at) for c in station.clamps] == [("C1", (148, 40, 0.5))]
    assert [(w.name, w.at[1]) for w in station.welds] == [("W1", 20), ("W3", 90)]
    assert (station.gun_error.sigma, changed.variation[0].points[2].sigma) == (0.1, 1)
    assert (changed.variation[1].part, changed.variation[1].model) == ("thick", "modes")
    assert (changed.measures[0].usl, changed.materials["al.6016"].density) == (2, 2700)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parts.thinn.thickness": 1}, 'there is no "thinn" in parts. Did you mean "thin"'),
        ({"stations.weld.welds.W9.at": [0, 0, 0]}, 'there is no "W9" in stations.weld.welds'),
        ({"stations.weld.welds.0.at": [0, 0, 0]}, 'there is no "0"'),
        ({"stations.weld.welds.W9": None}, 'there is no "W9"'),
        ({"stations.weld.locaters.thin-pin.mean": 1}, 'Did you mean "locators"'),
        ({"stations.weld.gunn": None}, 'Did you mean "gun"'),
        ({"parts.thin.thickness.mean": 1}, "is one value"),
        ({"parts.thin.thickness": object()}, "cannot stand in a case"),
        ({"parts.thin.thickness": float("nan")}, "finite"),
        ({"parts.thin.mesh": 3j}, "Give a file's path, a meshio.Mesh or a pyvista mesh"),
        ({"name": "\ud800"}, "not valid Unicode"),
        ({"": 1}, "is no path"),
        ([("seed", 1)], "Give a dict"),
    ],
)
def test_a_path_that_leads_nowhere_says_so(lap, changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        lap.updated(changes)


def test_of_two_variations_of_a_part_one_is_named_by_its_position(lap):
    entries = [*lap.to_dict()["variation"], {"part": "thin", "model": "modes", "sigma": 0.1}]
    case = lap.updated({"variation": entries})
    with pytest.raises(InputError, match=r"variation.0 \(points\) or variation.2 \(modes\)"):
        case.updated({"variation.thin.sigma": 1})
    assert [entry.sigma for entry in case.updated({"variation.2.sigma": 1})._tables.variation] == [
        None,
        None,
        1,
    ]


def test_a_whole_number_in_a_tuple_is_a_position_and_renames_nothing(lap):
    welds = [{"parts": ["thin", "thick"], "at": [148, y, 0.5]} for y in (20, 60, 100)]
    changes = {
        ("stations", 0, "welds", np.int64(1)): welds[0],
        ("variation", 1): {"model": "modes", "sigma": 1},
    }
    tables = lap.updated({"stations.weld.welds": welds}).updated(changes)._tables
    assert [(weld.name, weld.at[1]) for weld in tables.stations[0].welds] == [
        ("W1", 20),
        ("W2", 20),
        ("W3", 100),
    ]
    assert [entry.part for entry in tables.variation] == ["thin", "thick"]


def test_numbered_entries_keep_their_names_when_one_is_removed(lap):
    welds = [{"parts": ["thin", "thick"], "at": [148, y, 0.5]} for y in (20, 60, 100)]
    case = lap.updated({"stations.weld.welds": welds}).updated({"stations.weld.welds.W1": None})
    assert [(weld.name, weld.at[1]) for weld in case._tables.stations[0].welds] == [("W2", 60), ("W3", 100)]


@pytest.mark.parametrize("named", ["welds.csv", ["welds.csv"], {"file": "welds.csv"}])
def test_a_row_of_a_table_file_can_be_changed_and_the_file_stays(tmp_path, named):
    rows = "name,part 1,part 2,x,y,z\nA,lower,upper,90,10,0.5\nB,lower,upper,90,50,0.5\n"
    case = write_case(tmp_path, lap_meshes(), **lap_joint(welds=named))
    (tmp_path / "welds.csv").write_text(rows)
    case = compliant.load(case)
    case.updated({"stations.weld.welds.B.at.1": 40}).save(tmp_path / "other/moved.toml")
    case.updated({"seed": 3}).save(tmp_path / "other/seeded.toml")
    for name, places in (("moved", [10, 40]), ("seeded", [10, 50])):
        welds = compliant.load(tmp_path / f"other/{name}.toml")._tables.stations[0].welds
        assert [weld.at[1] for weld in welds] == places
    assert (tmp_path / "welds.csv").read_text() == rows


def test_a_case_keeps_the_rows_that_it_loaded_and_says_when_their_file_has_changed(tmp_path):
    path, welds = write_case(tmp_path, lap_meshes(), **lap_joint(welds="welds.csv")), tmp_path / "welds.csv"
    welds.write_text(rows := "name,part 1,part 2,x,y,z\nA,lower,upper,90,10,0.5\n")
    case = compliant.load(path)
    welds.write_text(rows)  # saved again, with the same rows
    before = stds(case.updated({"seed": 2}))
    welds.write_text(rows.replace(",10,", ",50,"))
    with pytest.raises(InputError, match=r"welds\.csv has changed"):
        case.updated({"seed": 2})
    assert stds(case) == before != stds(compliant.load(path))
    for run, is_current in ((case, False), (compliant.load(path), True)):
        results = compliant.simulate(run, samples=2)
        files = provenance_of(results._files).files
        assert [bool(file.sha256) for file in files if file.name == "welds.csv"] == [is_current]
        assert any("earlier rows" in warning for warning in results.warnings) != is_current


def test_a_case_that_is_saved_through_a_link_leaves_the_linked_file_working(tmp_path):
    path, link = write_case(tmp_path / "real", lap_meshes(), **lap_joint()), tmp_path / "link.toml"
    link.symlink_to(path)
    compliant.load(path).updated({"seed": 3}).save(link)
    assert compliant.simulate(compliant.load(path), samples=2).seed == 3


def test_a_saved_change_is_one_line_and_runs_from_its_new_folder(lap, tmp_path):
    thicker = lap.updated({"parts.thin.thickness": 0.9})
    thicker.save(tmp_path / "thicker.toml")
    old, new = (path.read_text("utf-8").splitlines() for path in (lap.path, tmp_path / "thicker.toml"))
    differing = [after for before, after in zip(old, new, strict=True) if before != after]
    assert [line for line in differing if not line.startswith("mesh")] == ["thickness = 0.9"]
    assert stds(compliant.load(tmp_path / "thicker.toml")) == stds(thicker) != stds(lap)


def test_a_failed_save_leaves_nothing(lap, tmp_path):
    (tmp_path / "file").write_text("mine")
    for place in (tmp_path, tmp_path / "file/case.toml"):
        with pytest.raises(InputError, match="cannot be written"):
            lap.save(place)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file", "mine")]


LAYOUT = """# The top.
format = 1  # never 2
seed = 1
materials.steel.youngs_modulus = 207_000  # dotted
measures = [
  # The first.
  { name = "a", formula = "x" },  # after a
  { name = "b", formula = 'x + y' },
]

[dimensions.x]  # a heading
nominal = 1.0
tolerance = 0.1  # wide

[[stations]]
name = "one"
parts = ["p"]

# Above a locator.
[[stations.locators]]
name = "L"
at = [1, 2, 3]  # a place

[dimensions.y]
nominal = 2  # out of order

[[stations]]  # the second
name = "two"
"""
VALUES = st.sampled_from(
    [1, 1.0, True, 'a"#\\ü', [], [1, 2.5], {}, {"k": [0]}, [{"name": "n", "a b": {"c": 1}}]]
)


def holders(value):
    if isinstance(value, dict) or (isinstance(value, list) and value and isinstance(value[0], dict)):
        yield value
        for item in value.values() if isinstance(value, dict) else value:
            yield from holders(item)


@settings(max_examples=150)
@given(st.data())
def test_any_change_is_written_truly_and_an_added_or_changed_value_costs_no_comment(data):
    tables, removes = tomllib.loads(LAYOUT), data.draw(st.booleans())
    for _ in range(data.draw(st.integers(1, 3))):
        holder, value = (
            data.draw(st.sampled_from(list(holders(tables)))),
            pickle.loads(pickle.dumps(data.draw(VALUES))),
        )
        if isinstance(holder, list):
            place = data.draw(st.integers(0, len(holder) - 1))
            holder.pop(place) if removes else holder.insert(place, {"name": "new", "key": value})
        elif removes and holder:
            del holder[data.draw(st.sampled_from(sorted(holder)))]
        else:
            plain = [key for key, item in holder.items() if key != "name" and not list(holders(item))]
            holder[data.draw(st.sampled_from([*plain, "new key"]))] = value
    text = toml_writing.toml_text(tables, LAYOUT)
    assert toml_writing._same(tomllib.loads(text), tables)
    assert removes or [comment for comment in comments(LAYOUT) if comment not in text] == []


def test_a_removed_table_leaves_the_comments_of_the_next_in_place(tmp_path):
    compliant.load(ROOT / "cases/rocker.toml").updated({"variation.reinforcement": None}).save(
        tmp_path / "a.toml"
    )
    text = (tmp_path / "a.toml").read_text("utf-8")
    assert "left between them.\n[[contacts]]" in text and text.count("[[variation]]") == 2


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_a_key_of_every_table_of_a_shipped_case_is_edited_where_it_stands(path):
    source = path.read_text("utf-8")
    tables = tomllib.loads(source)
    for holder in [holder for holder in holders(tables) if isinstance(holder, dict)][::-1]:
        holder["added"] = 1
    text = toml_writing.toml_text(tables, source)
    assert tomllib.loads(text) == tables and comments(text) == comments(source)
    assert re.findall(r"^#.*\n\[", text, re.M) == re.findall(r"^#.*\n\[", source, re.M)


def as_object(name, library):
    mesh = meshio.read(ROOT / f"meshes/lap-{name}.inp")
    return mesh if library == "meshio" else pyvista.from_meshio(meshio.Mesh(mesh.points, mesh.cells))


@pytest.mark.parametrize("library", ["meshio", "pyvista"])
def test_a_mesh_object_gives_what_its_file_gives_also_when_saved_or_pickled(lap, library, tmp_path):
    mesh = as_object("thin", library)
    case = lap.updated({"parts.thin.mesh": mesh})
    mesh.points[:] = 0
    case.save(tmp_path / "case.toml")
    for same in (
        case,
        pickle.loads(pickle.dumps(case)),
        Case.from_dict(case.to_dict(), lap.path.parent),
        compliant.load(tmp_path / "case.toml"),
    ):
        assert stds(same) == pytest.approx(stds(lap), rel=1e-9)


def test_one_mesh_object_holds_several_parts_with_their_thickness(lap, tmp_path):
    thin, thick = (as_object(name, "meshio") for name in ("thin", "thick"))
    cells = [thin.cells[0].data, thick.cells[0].data + len(thin.points)]
    every, none = [np.arange(len(block)) for block in cells], np.zeros(0, int)
    both = meshio.Mesh(
        np.vstack([thin.points, thick.points]),
        [("quad", block) for block in cells],
        cell_data={"thickness": [np.full(len(cells[0]), 0.8), np.full(len(cells[1]), 1.2)]},
        cell_sets={"thin": [every[0], none], "thick": [none, every[1]]},
    )
    case = lap.updated(
        {f"parts.{n}": {"mesh": both, "set": n, "material": "steel"} for n in ("thin", "thick")}
    )
    case.save(tmp_path / "case.toml")
    assert stds(case) == pytest.approx(stds(lap), rel=1e-9)
    assert stds(compliant.load(tmp_path / "case.toml")) == pytest.approx(stds(lap), rel=1e-9)


@pytest.mark.parametrize(
    ("mesh", "message"),
    [
        (lambda: pyvista.MultiBlock([pyvista.Plane()]), "combine"),
        (lambda: pyvista.Line(), "no shell or solid elements"),
        (lambda: meshio.Mesh(np.eye(3), [("triangle", [[0, 1, 7]])]), "a cell uses a node"),
    ],
)
def test_a_mesh_object_that_cannot_be_used_is_refused_at_once(lap, mesh, message):
    with pytest.raises(InputError, match=f'parts "thin".*{message}'):
        lap.updated({"parts.thin.mesh": mesh()})


@pytest.mark.parametrize("sizes", [(30, 20), (20, 30)])
def test_a_set_that_meshio_has_misread_is_refused_where_a_part_uses_it(lap, sizes):
    thin, last = as_object("thin", "meshio"), np.arange(sizes[1])
    blocks = [("quad", cells) for cells in np.split(thin.cells[0].data[:50], sizes[:1])]
    masks = [np.ones(size, dtype=bool) for size in sizes]
    mesh = meshio.Mesh(thin.points, blocks, cell_sets={"misread": [last, last], "masks": masks})
    case = lap.updated({"parts.thin.mesh": mesh, "parts.thin.set": "masks"})
    assert case._given.meshes["<mesh 1>"].deck.select(sets=["masks"]).element_count == 50
    with pytest.raises(InputError, match="Give the deck's path"):
        case.updated({"parts.thin.set": "MISREAD"})


def test_a_report_records_the_case_that_was_run(lap):
    changes = {"parts.thick.thickness": 1.35, "parts.thin.mesh": as_object("thin", "pyvista")}
    changes["parts.thick.mesh"] = Path(ROOT / "meshes/lap-thick.inp")
    record = provenance_of(compliant.simulate(lap.updated(changes), samples=2)._files)
    assert (
        "thickness = 1.35" in record.text and "# On average" in record.text and str(ROOT) not in record.text
    )
    names = [file.name for file in record.files if file.sha256]
    assert names == ["lap-joint.toml, as changed in Python", "lap-thick.inp", "<mesh 1>"]
