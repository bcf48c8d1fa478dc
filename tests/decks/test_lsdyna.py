"""LS-DYNA's keywords. The expected positions are worked out by hand."""

import numpy as np
import pytest
from decks.writers import corners_of, ids_of, read_files, values_of, warning_with
from numpy.testing import assert_allclose

from compliant.errors import InputError

NODES = "*KEYWORD\n*NODE\n1,0,0,0\n2,10,0,0\n3,10,10,0\n4,0,10,0\n5,20,0,0\n"
PLATE = NODES + "*ELEMENT_SHELL\n1,1,1,2,3,4\n2,2,2,5,3,3\n"
PARTS = "*PART\nDoor, inner\n1,1,1\n\n2,2,1\n"
SECTIONS = "*SECTION_SHELL\n1,16\n2.\n2,16\n1.,1.,2.,2.\n"
STEEL = "*MAT_ELASTIC\n1,8e-9,2e5,.25\n"
MODEL = PLATE + PARTS + SECTIONS + STEEL


def test_one_keyword_may_hold_several_parts_and_sections(tmp_path):
    deck = read_files(tmp_path, MODEL + "*END")
    assert values_of(deck.mesh, "thickness") == [2, 1.5]
    assert ids_of(deck.select(names=["door, inner"])) == [1]
    assert deck.warnings == ()


def test_parts_may_have_options_and_labels(tmp_path):
    parts = "*PART_CONTACT\nA\n1,thin,1\n.1,.1\nB\n2,THIN,1\n.1,.1\n*SECTION_SHELL\nThin\n.7\n"
    assert values_of(read_files(tmp_path, PLATE + parts).mesh, "thickness") == [0.7, 0.7]


@pytest.mark.parametrize(
    "elements",
    [
        "*ELEMENT_SHELL_THICKNESS\n1,1,1,2,3,4\n1.,1.,0.,2.\n2,1,2,5,3,3\n1.,1.,4.,9.\n",
        "*ELEMENT_SHELL_THICKNESS_OFFSET\n1,1,1,2,3,4\n1.5,1.5,1.5,1.5\n.5\n2,1,2,5,3\n\n0.\n",
        "*ELEMENT_SHELL_BETA\n1,1,1,2,3,4\n1.5,1.5,1.5,1.5,30.\n2,1,2,5,3\n",
    ],
)
def test_an_elements_own_thickness_comes_before_its_sections(tmp_path, elements):
    assert values_of(read_files(tmp_path, NODES + elements + PARTS + SECTIONS).mesh, "thickness") == [1.5, 2]


@pytest.mark.parametrize(
    "material",
    [
        "*MAT_024\n1,8e-9,2e5,.25,300\n0,0",
        "*MAT_PIECEWISE_LINEAR_PLASTICITY_TITLE\nDC04\n1,8e-9,2e5,.25,300",
        "*MAT_3-PARAMETER_BARLAT\n1,8e-9,2e5,.25",
        "*MAT_JOHNSON_COOK\n1,8e-9,8e4,2e5,.25",
        "*MAT_001_TITLE\nrubber\n7,1e-9,5,.49\nsteel\n1,8e-9,2e5,.25",
        "*PARAMETER\nR e,1e5,I mid,1\n*PARAMETER_EXPRESSION\nR young   2*&e\n*MAT_020\n&mid,8e-9,&YOUNG,.25",
    ],
)
def test_the_usual_materials_give_their_elastic_constants(tmp_path, material):
    cells = read_files(tmp_path, PLATE + PARTS + material).mesh.blocks[0]
    assert (cells.youngs_modulus[0], cells.poisson_ratio[0], cells.density[0]) == (2e5, 0.25, 8e-9)


def test_another_material_is_not_guessed(tmp_path):
    deck = read_files(tmp_path, PLATE + PARTS + SECTIONS + "*MAT_ELASTIC_PLASTIC_THERMAL\n1,8e-9,20,.3")
    assert np.isnan(values_of(deck.mesh, "youngs_modulus")).all()
    assert "1 elements of part 2" in warning_with(deck, "isotropic")


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ("TRANSL,1,2,3\nROTATE,0,0,1,0,0,0,90", [-12, 11, 3]),
        ("POINT,1,10,0,0\nPOINT,2,10,0,5\nROTATE,1,2,90", [0, 0, 0]),
        (
            "POINT,1\nPOINT,2,1\nPOINT,3,0,1\nPOINT,4,500\nPOINT,5,500,2\nPOINT,6,500,1,1\nPOS6P,1,2,3,4,5,6",
            [500, 10, 10],
        ),
        ("POS6N,1,2,4,2,3,1", [0, 10, 0]),
        ("TRANSL2ND,1,4,3", [10, 13, 0]),
        ("TRANSL2ND,1,5", [30, 10, 0]),
        ("ROTATE3NA,1,2,1,90", [10, 0, 10]),
        ("SCALE,2,,0", [20, 10, 0]),
        ("MIRROR,0,1,0,0,2,0", [10, -8, 0]),
    ],
)
def test_a_transformed_include_is_a_second_copy(tmp_path, steps, expected):
    copy = "*INCLUDE_TRANSFORM\nplate.k\n100,200,300,400\n500,,Right\n\n9\n"
    main = f"*INCLUDE_PATH\nlib\n*INCLUDE\npla +\nte.k\n{copy}*DEFINE_TRANSFORMATION\n9\n{steps}\n*END"
    deck = read_files(tmp_path, main, {"lib/plate.k": MODEL + "*END"})
    assert ids_of(deck.mesh) == [1, 2, 201, 202]
    assert list(deck.properties) == [1, 2, 301, 302]
    assert values_of(deck.mesh, "thickness") == [2, 1.5, 2, 1.5]
    assert_allclose(corners_of(deck.select(names=["Right.Door, inner"]), 201)[2], expected, atol=1e-12)


def test_a_transformed_include_changes_units(tmp_path):
    """From tonnes and millimetres to kilograms and metres."""
    deck = read_files(tmp_path, "*INCLUDE_TRANSFORM\nplate.k\n\n\n1000,1,.001\n0", {"plate.k": MODEL})
    cells = deck.select(properties=[1]).blocks[0]
    assert_allclose([cells.thickness[0], cells.youngs_modulus[0], cells.density[0]], [0.002, 2e11, 8000])
    assert_allclose(deck.mesh.points.max(axis=0), [0.02, 0.01, 0])


@pytest.mark.parametrize(
    ("lines", "name", "expected"),
    [
        ("*SET_SHELL_LIST_TITLE\nFlange\n7\n2,0,0", "flange", [2]),
        ("*SET_SHELL_LIST_GENERATE\n7\n1,99", "7", [1, 2]),
        ("*SET_PART_LIST\n7\n1\n*SET_SHELL\n7\n2", "part 7", [1]),
    ],
)
def test_a_set_chooses_elements(tmp_path, lines, name, expected):
    assert ids_of(read_files(tmp_path, MODEL + lines).select(sets=[name])) == expected


def test_a_shell_and_a_solid_may_have_one_number(tmp_path):
    solid = "*NODE\n6,0,0,5\n*ELEMENT_SOLID_ORTHO\n1,3\n1,2,4,6,6,6,6,6\n1,0,0\n0,1,0\n*SET_SOLID\n7\n1"
    assert [cells.kind for cells in read_files(tmp_path, PLATE + solid).select(sets=["7"]).blocks] == [
        "tetra"
    ]


def test_what_is_not_used_is_counted(tmp_path):
    layers = "*PART_COMPOSITE\nA\n2,16\n1,.25,0,,1,.5\n*PART\nB\n1,1,1\n*SECTION_SHELL\n1\n1.,,,,-1.\n"
    deck = read_files(
        tmp_path, PLATE + layers + STEEL + "*ELEMENT_BEAM\n5,3,1,2\n6,3,2,3\n*ELEMNT_SHELL\n*END"
    )
    assert values_of(deck.mesh, "thickness") == [1, 0.75]
    assert "2 *ELEMENT_BEAM" in warning_with(deck, "stiffness")
    assert "part 1" in warning_with(deck, "offsets")
    assert "part 2" in warning_with(deck, "composite")
    assert "*ELEMNT_SHELL" in warning_with(deck, "not known")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("*INCLUDE_NASTRAN\na.bdf", r"line 11: \*INCLUDE_NASTRAN: this keyword is not supported"),
        ("*NODE_TRANSFORM\n1,1", "line 12: .* needs a list of nodes"),
        ("*NODE\n6,&x,0,0", 'line 12: "&x" needs a parameter'),
        ("*PARAMETER_DUPLICATION\n3\n*PARAMETER\nRx,1\nRx,2", 'line 13: .* "x" is set again'),
        ("*NODE\n6,25,5,10,5,3,5", "line 12: .* decimals with a point"),
        ("*NODE\n6 1.0 2.0 3.0", 'line 12: .* NID is "6 1.0 2."'),
        ("*NODE\n6\t1.0\t2.0", "line 12: .* tabs"),
        ("*PART\n1,1,1", "PID, on the line after the title, is missing"),
        ("*SECTION_SHELL\n1\n1.\n1\n2.", "line 14: .* 1 is already defined otherwise"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        read_files(tmp_path, PLATE + lines)


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("*PARAMETER", [1, 1]),
        ("*PARAMETER_DUPLICATION\n5\n*PARAMETER", [1, 1]),
        ("*PARAMETER_DUPLICATION\n4\n*PARAMETER", [1, 2]),
        ("*PARAMETER_MUTABLE", [1, 2]),
    ],
)
def test_a_parameter_that_is_set_again_follows_the_decks_rule(tmp_path, start, expected):
    text = f"{PLATE}{PARTS}{start}\nRt,1.\n*SECTION_SHELL\n1\n&t\n*INCLUDE\nb.k\n*SECTION_SHELL\n2\n&t"
    deck = read_files(tmp_path, text, {"b.k": "*PARAMETER\nRt,2."})
    assert values_of(deck.mesh, "thickness") == expected
    assert any("set again" in warning for warning in deck.warnings) == (start == "*PARAMETER")


def test_a_sections_scale_applies_to_the_elements_own_thickness_too(tmp_path):
    element = "*ELEMENT_SHELL_THICKNESS\n3,1,1,2,3,4\n3.,3.,3.,3.\n"
    sections = "*SECTION_SHELL_MISC\n1,16\n2.\n.5\n2,16\n2.\n0."
    assert values_of(read_files(tmp_path, PLATE + element + PARTS + sections).mesh, "thickness") == [
        1,
        2,
        1.5,
    ]


@pytest.mark.parametrize(
    "lines",
    [
        "*PART_MOVE\n       2             0.0             0.0            30.0",
        "*PART_MOVE\n7,0,0,30,0,1\n*SET_PART\n7\n2",
        "*NODE_TRANSFORM\n9,7\n*SET_NODE_LIST\n7\n2,3,5\n*DEFINE_TRANSFORMATION\n9\nTRANSL,0,0,30",
    ],
)
def test_a_part_or_a_set_of_nodes_is_moved(tmp_path, lines):
    assert corners_of(read_files(tmp_path, MODEL + lines).mesh, 1)[:, 2].tolist() == [0, 30, 30, 0]


def test_layered_shells_have_the_thickness_of_their_plies(tmp_path):
    plies = "         1       0.5      45.0                   1      0.25\n1,1\n"
    deck = read_files(tmp_path, f"{MODEL}*ELEMENT_SHELL_COMPOSITE\n3,2,1,2,3,4\n{plies}4,2,1,2,3\n1,.5")
    assert values_of(deck.mesh, "thickness")[2:] == [1.75, 0.5]
    assert "2 elements" in warning_with(deck, "composite")


@pytest.mark.parametrize("lines", ["*ELEMENT_SOLID_H27\n9,2\n2,1,3,4,5", "*PART_MOVE\n2,0,0,30,5"])
def test_a_keyword_that_is_not_supported_spoils_only_its_part(tmp_path, lines):
    deck = read_files(tmp_path, MODEL + lines)
    assert ids_of(deck.select(properties=[1])) == [1]
    assert warning_with(deck, "part 2 cannot be chosen")
    for choice in ({}, {"properties": [2]}):
        with pytest.raises(InputError, match=r"line 2\d: .* not supported"):
            deck.select(**choice)
