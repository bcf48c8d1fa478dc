"""Abaqus's keywords. The expected positions are worked out by hand."""

import numpy as np
import pytest
from decks.writers import corners_of, ids_of, read_files, values_of, warning_with
from numpy.testing import assert_allclose

from compliant.errors import InputError

NODES = "1, 0., 0., 0.\n2, 10., 0., 0.\n3, 10., 10., 0.\n4, 0., 10.\n5, 20., 0., 0.\n"
ELEMENTS = "*ELEMENT, TYPE=S4R, ELSET=ALL\n1, 1, 2, 3, 4\n*ELEMENT, TYPE=S3, ELSET=ALL\n2, 2, 5, 3\n"
PLATE = f"*NODE, NSET=NALL\n{NODES}{ELEMENTS}"
STEEL = "*MATERIAL, NAME=STEEL\n*ELASTIC\n2.D5, .25\n"
SECTION = "*SHELL SECTION, ELSET=ALL, MATERIAL=steel"
ASSEMBLY = f"""*Part, name="Door, inner"
{PLATE}*Elset, elset=Tip
2,
{SECTION}
1.5, 5
*End Part
*Part, name=Empty
*End Part
*Assembly, name=Assembly
*Instance, name=Left, part="Door, inner"
*End Instance
*Instance, name=Right, part="door, INNER"
5., 0., 1.
5., 0., 0., 5., 0., 2., 90.
*End Instance
*Instance, name=Own, part=Empty
0., 0., 50.
{PLATE}{SECTION}
3.
*End Instance
*Elset, elset=Picked, instance=Right, generate
1, 1, 1
*Elset, elset=Mixed
Left.Tip, Own.1, Picked
*End Assembly
{STEEL}"""


def test_an_instance_is_moved_and_then_turned(tmp_path):
    right = read_files(tmp_path, ASSEMBLY).select(names=["right"])
    assert corners_of(right, 1).tolist() == [[5, 0, 1], [5, 10, 1], [-5, 10, 1], [-5, 0, 1]]


def test_a_part_stands_for_all_its_instances_and_they_share_no_nodes(tmp_path):
    doors = read_files(tmp_path, ASSEMBLY).select(names=["Door, inner"])
    assert (ids_of(doors), len(doors.points)) == ([1, 1, 2, 2], 10)
    assert values_of(doors, "thickness") == [1.5] * 4
    assert values_of(doors, "youngs_modulus") == [2e5] * 4


def test_an_instance_may_hold_its_own_mesh(tmp_path):
    own = read_files(tmp_path, ASSEMBLY).select(names=["Own"])
    assert (set(own.points[:, 2]), values_of(own, "thickness")) == ({50}, [3, 3])


@pytest.mark.parametrize(
    ("name", "heights"), [("Picked", [1]), ("Right.Tip", [1]), ("tip", [0, 1]), ("Mixed", [0, 1, 50])]
)
def test_sets_reach_into_instances(tmp_path, name, heights):
    mesh = read_files(tmp_path, ASSEMBLY).select(sets=[name])
    assert sorted(z for block in mesh.blocks for z in mesh.points[block.nodes[:, 0], 2]) == heights


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("*SYSTEM\n1., 2., 3.\n*NODE\n9, 1., 1., 1.", [2, 3, 4]),
        ("*SYSTEM\n0., 0., 0., 0., 1., 5.\n*NODE\n9, 1., 2., 3.", [-2, 1, 3]),
        ("*SYSTEM\n1., 0., 0., 1., 1., 0.\n1., 0., 1.\n*NODE\n9, 1., 2., 3.", [4, 1, 2]),
        ("*SYSTEM\n1., 2., 3.\n*SYSTEM\n*NODE\n9, 1., 1., 1.", [1, 1, 1]),
        ("*SYSTEM\n1., 2., 3.\n*NODE, SYSTEM=C\n9, 2., 90., 1.", [1, 4, 4]),
        ("*NODE\n9, 1., , 3., 0., 0., 1.", [1, 0, 3]),
    ],
)
def test_nodes_are_placed_in_the_current_system(tmp_path, lines, expected):
    deck = read_files(tmp_path, f"{PLATE}{lines}\n*ELEMENT, TYPE=S3\n3, 9, 1, 2")
    assert_allclose(corners_of(deck.mesh, 3)[0], expected, atol=1e-12)


@pytest.mark.parametrize(
    "keyword", ["*NODE, INPUT=mesh/nodes.inp", '*NODE\n*Include, input="mesh\\nodes.inp"']
)
def test_data_lines_may_come_from_another_file(tmp_path, keyword):
    deck = read_files(tmp_path, f"{keyword}\n{ELEMENTS}", {"mesh/nodes.inp": NODES})
    assert corners_of(deck.mesh, 2).tolist() == [[10, 0, 0], [20, 0, 0], [10, 10, 0]]


def test_a_fault_in_an_include_names_that_file(tmp_path):
    with pytest.raises(InputError, match=r"nodes\.inp, line 7: \*NODE: a coordinate is \"1\.O\""):
        read_files(tmp_path, f"*NODE, INPUT=nodes.inp\n{ELEMENTS}", {"nodes.inp": NODES + "**\n6, 1.O"})


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (f"{SECTION}, NODAL THICKNESS\n9.\n*NODAL THICKNESS\nNALL, 1.\n3, 4.", [1.75, 2]),
        (
            f"{SECTION},\n SHELL THICKNESS=T\n, 5\n*DISTRIBUTION, NAME=t, LOCATION=ELEMENT\n, 1.\n2, 3.",
            [1, 3],
        ),
        (f"{SECTION}, SHELL THICKNESS=T\n*DISTRIBUTION, NAME=T, LOCATION=NODE\n, 1.\n3, 4.", [1.75, 2]),
        (f"*PARAMETER\ngauge = 0.5 # mm\nt = 2 * (gauge + 1)\n{SECTION}\n<t>", [3, 3]),
        ("*SHELL GENERAL SECTION, ELSET=ALL, MATERIAL=STEEL\n2.", [2, 2]),
        ("*SHELL SECTION, ELSET=ALL, COMPOSITE\n.5, 3, STEEL\n.25, 3, STEEL", [0.75, 0.75]),
        ("*ELSET, ELSET=A\n2\n*ELSET, ELSET=B,\nA\n*SHELL SECTION, ELSET=B, MATERIAL=STEEL\n2.", [np.nan, 2]),
    ],
)
def test_thickness_comes_from_the_section_or_what_it_names(tmp_path, lines, expected):
    np.testing.assert_equal(
        values_of(read_files(tmp_path, f"{PLATE}{STEEL}{lines}").mesh, "thickness"), expected
    )


def test_what_is_not_used_is_counted(tmp_path):
    lines = f"{SECTION}, OFFSET=SPOS\n1.\n*ELEMENT, TYPE=B31\n7, 1, 2\n8, 2, 3\n*TIE, NAME=A\nB, C\n"
    deck = read_files(tmp_path, PLATE + lines + "*MATERIAL, NAME=STEEL\n*ELASTIC, TYPE=LAMINA\n1., 2., .3")
    assert warning_with(deck, "stiffness").endswith("2 B31 elements, 1 *TIE.")
    assert '2 elements of "ALL"' in warning_with(deck, "offsets")
    assert '2 elements of "ALL"' in warning_with(deck, "isotropic")


def test_plane_elements_are_shells_only_in_a_deck_without_any(tmp_path):
    alone = read_files(tmp_path, PLATE.replace("S4R", "CPS4").replace("S3", "CPS3"))
    assert ids_of(alone.mesh) == [1, 2]
    assert "1 CPS4" in warning_with(alone, "read as shells")
    assert ids_of(read_files(tmp_path, PLATE.replace("S3", "R3D3")).mesh) == [1]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("*NGEN\n1, 5", r"line 11: \*NGEN: .* not supported"),
        ("*ELGEN\n1, 5", r"line 11: \*ELGEN: .* not supported"),
        ("*ELEMNT, TYPE=S3\n3, 1, 2, 3", r"line 11: \*ELEMNT: .* Write \*ELEMENT"),
        ("3, 1, 2, 3, 4", "line 11: an element of type S3 needs its number and 3 nodes"),
        ("*NODE\n6, 25,5, 10,5, 3,5", "line 12: .* decimals with a point"),
        ("*SHELL SECTION, ELSET=AL, MATERIAL=STEEL\n1.", 'line 11: .* Did you mean "ALL"'),
        ("*ELSET, ELSET=B\n1 2", 'line 12: .*"1 2" is neither'),
        (f"*PARAMETER\nt = 3/2\n{SECTION}\n<t>", "line 14: the parameter <t>"),
        (f"*PARAMETER\nt = len('ab')\n{SECTION}\n<t>", "line 14: the parameter <t>"),
        ("*PART, NAME=A", r"line 11: \*PART: its \*END PART is missing"),
        ("*INSTANCE, NAME=A, PART=B\n*END INSTANCE", 'line 11: .* no part "B"'),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        read_files(tmp_path, PLATE + lines)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("*SHELL SECT, ELS=ALL, MAT=STEEL, NODAL\n9.\n*NODAL THICK\nNALL, 1.", [1, 1]),
        (
            f"*ELSET, ELSET=B\n2\n*NSET, NSET=N, ELSET=B\n{SECTION},\nNODAL\n*NODAL THICK\nNALL, 1.\nN, 3.",
            [2, 3],
        ),
        (f"*NSET, NSET=N\n3\n{SECTION}, SHELL=T\n*DISTRIBUTION, NAME=T, LOC=NOD\n, 1.\nN, 4.", [1.75, 2]),
        ('*ELSET, ELSET="1"\n2\n*SHELL SECTION, ELSET="1", MATERIAL=STEEL\n2.', [np.nan, 2]),
        ('*ELSET, ELSET="1"\n2\n*ELSET, ELSET=B\n"1"\n*SHELL SECTION, ELSET=B, MAT=STEEL\n2.', [np.nan, 2]),
    ],
)
def test_shortened_words_and_unusual_sets_give_the_right_thickness(tmp_path, lines, expected):
    deck = read_files(tmp_path, f"{PLATE}{STEEL}{lines}")
    np.testing.assert_equal(values_of(deck.mesh, "thickness"), expected)
    assert deck.warnings == ()


@pytest.mark.parametrize(("line", "expected"), [("0, 3", [1, 2]), ("3, 1, -1", [1, 2]), ("4, 1, -2", [2])])
def test_a_range_may_run_either_way(tmp_path, line, expected):
    deck = read_files(tmp_path, f"{PLATE}*ELSET, ELSET=B, GEN\n{line}")
    assert ids_of(deck.select(sets=["B"])) == expected


def test_a_shortened_system_places_the_nodes(tmp_path):
    deck = read_files(tmp_path, f"{PLATE}*NODE, SYS=C\n6, 2., 90., 3.\n*ELEM, TYP=S3\n3, 6, 1, 2")
    assert_allclose(corners_of(deck.mesh, 3)[0], [0, 2, 3], atol=1e-12)


def test_a_misspelt_option_is_warned_of_and_an_unclear_one_refused(tmp_path):
    deck = read_files(tmp_path, f"{PLATE}*ELSET, ELSET=B, GENRATE\n1, 2")
    assert "GENRATE of *ELSET" in warning_with(deck, "spelling")
    with pytest.raises(InputError, match=r"line 11: .* OFFSET or ORIENTATION"):
        read_files(tmp_path, f"{PLATE}{SECTION}, O=0.5\n1.")
    with pytest.raises(InputError, match=r"line 12: .* do not lead from 2 to 1"):
        read_files(tmp_path, f"{PLATE}*ELSET, ELSET=B, GENERATE\n2, 1")
