"""What all decks share: the choice of a part, degenerate elements, limits, and `inspect`."""

import json
from dataclasses import replace

import numpy as np
import pytest
import typer
from decks.writers import (
    CUBE,
    DIALECTS,
    SHAPES,
    Sample,
    corners_of,
    ids_of,
    read_files,
    sample_of,
    warning_with,
)
from typer.testing import CliRunner

from compliant.cli.inspect import inspect
from compliant.errors import InputError
from compliant.readers.decks import limits, read_deck

THREE_PARTS = sample_of(["quad", "triangle", "quad"], seed=1)
INCLUDES = {"nastran": "INCLUDE '{}'\n", "abaqus": "*INCLUDE, INPUT={}\n", "lsdyna": "*INCLUDE\n{}\n"}


def one_element(folder, kind, points, order):
    nodes = {number: tuple(point) for number, point in enumerate(points.tolist(), 1)}
    elements = [(1, kind, [index + 1 for index in order]), (2, "triangle", [1, 2, 3])]
    return read_files(folder, DIALECTS["nastran-free"](Sample(nodes, elements, [1.0, 1.0])))


def test_a_choice_is_the_compact_union_of_its_groups(tmp_path):
    deck = read_files(tmp_path, DIALECTS["lsdyna-comma"](THREE_PARTS))
    mesh = deck.select(properties=[2, 3], names=[" p3"])
    assert ids_of(mesh) == sorted(number for number, _, _ in THREE_PARTS.elements[1:])
    assert len(mesh.points) == 7
    assert deck.select() is deck.mesh


def test_members_are_the_positions_of_the_chosen_elements(tmp_path):
    deck = read_files(tmp_path, DIALECTS["lsdyna-comma"](THREE_PARTS))
    members = deck.members(properties=[3, 2], names=["P3"])
    assert members.tolist() == sorted([*deck.properties[2], *deck.properties[3]])
    assert members.tolist() == np.flatnonzero(deck.chosen(properties=[2, 3])).tolist()
    assert deck.members().tolist() == [0, 1, 2]


def test_a_refused_property_cannot_be_chosen_by_its_name_either(tmp_path):
    deck = replace(read_files(tmp_path, DIALECTS["lsdyna-comma"](THREE_PARTS)), refusals={2: "It is faulty."})
    assert deck.select(names=["P3"]).element_count == 1
    with pytest.raises(InputError, match="other parts than part 2"):
        deck.select(names=["P3", "P2"])


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"properties": [7]}, "property 7. Choose from 1, 2, 3."),
        ({"names": ["P2a"]}, 'Did you mean "P2"'),
        ({"sets": ["P2"]}, "Choose it as a name instead"),
    ],
)
def test_an_unknown_choice_is_met_with_the_known_ones(tmp_path, choice, message):
    with pytest.raises(InputError, match=message):
        read_files(tmp_path, DIALECTS["lsdyna-comma"](THREE_PARTS)).select(**choice)


@pytest.mark.parametrize(
    ("kind", "order", "becomes"),
    [
        ("quad", [0, 1, 2, 0], "triangle"),
        ("quad", [0, 1, 1, 2], "triangle"),
        ("hexahedron", [0, 1, 3, 3, 4, 5, 7, 7], "wedge"),
        ("hexahedron", [0, 1, 2, 3, 4, 4, 7, 7], "wedge"),
        ("hexahedron", [0, 1, 2, 3, 4, 5, 5, 4], "wedge"),
        ("hexahedron", [0, 1, 3, 3, 4, 4, 4, 4], "tetra"),
        ("tetra", [0, 3, 1, 4], "tetra"),
        ("hexahedron", [4, 5, 6, 7, 0, 1, 2, 3], "hexahedron"),
    ],
)
def test_collapsed_and_inverted_elements_become_proper_cells(tmp_path, kind, order, becomes):
    mesh = one_element(tmp_path, kind, CUBE, order).select(properties=[1])
    corners = corners_of(mesh, 1)
    assert mesh.blocks[0].kind == becomes
    assert sorted(corners.tolist()) == sorted(CUBE[list(set(order))].tolist())
    if becomes == "triangle":
        assert np.cross(corners[1] - corners[0], corners[2] - corners[0])[2] == 1
    else:  # each of these is an affine image of the reference cell, and not its mirror image
        reference = np.column_stack([SHAPES[becomes], np.ones(len(corners))])
        affine = np.linalg.lstsq(reference, corners)[0]
        np.testing.assert_allclose(reference @ affine, corners, atol=1e-12)
        assert np.linalg.det(affine[:3]) == pytest.approx(1)


@pytest.mark.parametrize("kind", ["tetra10", "hexahedron20"])
def test_a_mirrored_solid_keeps_each_mid_side_node_on_its_edge(tmp_path, kind):
    corners = corners_of(
        one_element(tmp_path, kind, SHAPES[kind] * [-1, 1, 1], range(len(SHAPES[kind]))).mesh, 1
    )
    reference = np.column_stack([SHAPES[kind], np.ones(len(corners))])
    affine = np.linalg.lstsq(reference, corners)[0]
    np.testing.assert_allclose(reference @ affine, corners, atol=1e-12)
    assert np.linalg.det(affine[:3]) == pytest.approx(1)


@pytest.mark.parametrize("middles", [[4, 5, 6], [5, 4, 6, 7, 8, 9]])
def test_a_solid_with_missing_or_misplaced_mid_side_nodes_keeps_its_corners(tmp_path, middles):
    deck = one_element(tmp_path, "tetra10", SHAPES["tetra10"], [0, 1, 2, 3, *middles])
    assert corners_of(deck.mesh, 1).tolist() == SHAPES["tetra"].tolist()
    assert "1 solids" in warning_with(deck, "reduced to their corner")


@pytest.mark.parametrize(
    ("kind", "order", "counted"),
    [("quad", [0, 1, 0, 2], "1 with repeated"), ("hexahedron", [0, 1, 2, 3, 4, 4, 4, 4], "1 pyramids")],
)
def test_a_shape_that_cannot_be_used_is_counted(tmp_path, kind, order, counted):
    deck = one_element(tmp_path, kind, CUBE, order)
    assert ids_of(deck.mesh) == [2]
    assert counted in warning_with(deck, "left out")


@pytest.mark.parametrize("include", INCLUDES.values())
def test_an_include_cycle_is_refused(tmp_path, include):
    with pytest.raises(InputError, match=r"cycle \(deck.txt > a > deck.txt\)"):
        read_files(tmp_path, include.format("a"), {"a": include.format("./deck.txt")})


def test_includes_may_nest_sixteen_deep_and_no_more(tmp_path):
    files = {str(level): f"INCLUDE '{level + 1}'" for level in range(17)}
    files["17"] = DIALECTS["nastran-left"](THREE_PARTS)
    assert read_files(tmp_path, "INCLUDE '2'", files).mesh.element_count == 3
    with pytest.raises(InputError, match="more than 16 deep"):
        read_files(tmp_path, "INCLUDE '1'")


@pytest.mark.parametrize(
    ("limit", "value", "message"), [("FILES", 3, "3 files"), ("BYTES", 1000, "limit of")]
)
def test_a_file_counts_each_time_that_it_is_included(tmp_path, monkeypatch, limit, value, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message):
        read_files(tmp_path, "INCLUDE 'a'\n" * 4, {"a": "$" * 300})


@pytest.mark.parametrize("dialect", ["nastran-small", "abaqus-instance", "lsdyna-fixed"])
@pytest.mark.parametrize(("limit", "value"), [("NODES", 10), ("ELEMENTS", 2), ("BYTES", 100)])
def test_a_deck_past_a_limit_is_refused(tmp_path, monkeypatch, dialect, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match="the limit is"):
        read_files(tmp_path, DIALECTS[dialect](THREE_PARTS))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.bdf", "", "no shell or solid"),
        ("a.bdf", "GRID,1\nGRID,2\nCBAR,1,1,1,2", "no shell or solid(?s:.*)1 CBAR"),
        ("a.csv", "x,y,z", "not a Nastran"),
        ("a.CATPart", "V5_CFV2", "CAD geometry.*Export it as STEP"),
    ],
)
def test_a_file_without_a_mesh_is_refused(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_deck(tmp_path / name)


def run_inspect(tmp_path, *options):
    path = tmp_path / "plate.k"
    path.write_text(
        "*KEYWORD\n*NODE\n1,0,0,0\n2,10,0,0\n3,10,5,0\n4,0,5,0\n5,20,0,0\n6,99,99,99\n*ELEMENT_SHELL\n1,1,1,2,3,4\n"
        "2,2,2,5,3\n*PART\n[/red] door\n1,1,1\n*SECTION_SHELL\n1\n1.2\n*MAT_ELASTIC\n1,,207000,.3\n*END\n"
    )
    app = typer.Typer()
    app.command()(inspect)
    return CliRunner().invoke(app, [str(path), *options], catch_exceptions=False).stdout


def test_inspect_prints_strict_json(tmp_path):
    found = json.loads(run_inspect(tmp_path, "--json"), parse_constant=pytest.fail)
    assert (found["nodes"], found["elements"], found["area"]) == (5, 2, 75)
    assert found["bounds"] == [[0, 0, 0], [20, 5, 0]]
    assert (found["thickness"], found["youngs_modulus"], found["density"]) == ([1.2], [207000], [])
    assert found["parts"] == [{"name": "[/red] door", "elements": 1, "thickness": [1.2]}]
    assert "part 2" in found["warnings"][0]


def test_inspect_prints_names_as_they_are(tmp_path):
    lines = [" ".join(line.split()) for line in run_inspect(tmp_path).splitlines()]
    assert {"Elements 2 (1 triangle, 1 quad)", "x 0 to 20", "[/red] door 1 1.2"} <= set(lines)
