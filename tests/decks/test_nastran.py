"""Nastran's cards. The expected positions are worked out by hand."""

import numpy as np
import pytest
from decks.writers import corners_of, ids_of, read_files, values_of, warning_with
from numpy.testing import assert_allclose

from compliant.errors import InputError

GRIDS = "GRID,1,,0.,0.,0.\nGRID,2,,10.,0.,0.\nGRID,3,,10.,10.,0.\nGRID,4,,0.,10.,0.\n"
PLATE = GRIDS + "CQUAD4,1,1,1,2,3,4\n"
SHEET = "PSHELL,1,1,2.,1\nMAT1,1,2.+5,,.25\n"
# Elements 1 and 2 of property 1 at z = 0, under element 3 of property 2 at z = 2.
JOINT = (
    PLATE
    + "GRID,5,,20.,0.,0.\nGRID,6,,20.,10.,0.\nCQUAD4,2,1,2,5,6,3\n"
    + "GRID,11,,0.,0.,2.\nGRID,12,,10.,0.,2.\nGRID,13,,10.,10.,2.\nGRID,14,,0.,10.,2.\n"
    + "CQUAD4,3,2,11,12,13,14\n"
)


@pytest.mark.parametrize(
    ("cards", "expected"),
    [
        ("CORD2C,5,,0.,0.,1.,0.,0.,2.\n,1.,0.,1.\nGRID,9,5,2.,90.,3.", [0, 2, 4]),
        ("CORD2S,5,,0.,0.,0.,0.,0.,1.\n,1.,0.,0.\nGRID,9,5,2.,60.,90.", [0, 3**0.5, 1]),
        # System 6 has its origin at (0, 2, 0) and its x axis along y, both given in the cylinder 5.
        (
            "CORD2R,6,5,2.,90.,0.,2.,90.,1.\n,3.,90.,0.\nCORD2C,5,,0.,0.,0.,0.,0.,1.\n,1.\nGRID,9,6,1.,1.,1.",
            [-1, 3, 1],
        ),
        # The second system of the card has z along the basic y, and x along minus x.
        ("CORD1R,5,1,2,4,6,2,3,1\nGRID,9,6,1.,2.,3.", [9, 3, 2]),
        ("CORD1C,5,1,2,4\nGRID,9,5,2.,90.,3.", [3, 0, 2]),
    ],
)
def test_grids_are_placed_through_their_coordinate_systems(tmp_path, cards, expected):
    deck = read_files(tmp_path, f"{GRIDS}CTRIA3,1,1,9,1,2\n{cards}")
    assert_allclose(corners_of(deck.mesh, 1)[0], expected, atol=1e-12)


def test_grdset_gives_the_system_of_blank_fields_only(tmp_path):
    text = PLATE.replace("GRID,1,,", "GRID,1,0,") + "GRDSET,,5\nCORD2R,5,,0.,0.,7.,0.,0.,8.\n,1.,0.,7."
    assert corners_of(read_files(tmp_path, text).mesh, 1)[:, 2].tolist() == [0, 7, 7, 7]


@pytest.mark.parametrize(
    ("element", "expected"),
    [
        ("CQUAD4,1,1,1,2,3,4\n,,,1.,1.,3.,1.", 1.5),
        ("CQUAD4,1,1,1,2,3,4\n,,1,1.,1.,3.,1.", 3.0),
        ("CQUAD4,1,1,1,2,3,4\n,,,1.,1.", 1.5),
        ("CQUAD4,1,,1,2,3,4,,,,,1.,1.,1.,1.", 1.0),
        ("CTRIA3,1,1,1,2,3\n,,,1.,1.,2.5", 1.5),
        ("CTRIA6,1,1,1,2,3\n,,,1.,1.,2.5,1", 3.0),
        ("CQUAD8,1,1,1,2,3,4\n,,,1.,1.,3.,1.\n,1", 3.0),
        ("CQUAD4,1,,1,2,3,4", 2.0),
    ],
)
def test_corner_thicknesses_take_the_place_of_the_property(tmp_path, element, expected):
    assert values_of(read_files(tmp_path, f"{GRIDS}{element}\n{SHEET}").mesh, "thickness") == [expected]


@pytest.mark.parametrize("fields", ["2.+5,,.25", "2.D5,8.E4", ",8.+4,.25", "200000,80000,.25"])
def test_mat1_gives_the_constant_that_is_blank(tmp_path, fields):
    [cells] = read_files(tmp_path, f"{PLATE}PSHELL,1,1,2.,1\nMAT1,1,{fields}").mesh.blocks
    assert (cells.youngs_modulus[0], cells.poisson_ratio[0]) == (200000, 0.25)


def test_a_laminate_keeps_its_thickness_and_loses_its_material(tmp_path):
    deck = read_files(tmp_path, PLATE + "PCOMP,1,,,,,,,SYM\n,1,.25,0.,,,,45.\n,1,.5\nMAT8,1")
    assert values_of(deck.mesh, "thickness") == [2.0]
    assert np.isnan(values_of(deck.mesh, "youngs_modulus")).all()
    assert "1 elements of property 1" in warning_with(deck, "composite")


def test_what_is_not_used_is_counted(tmp_path):
    cards = (
        "CBAR,5,2,1,2\nCBAR,6,2,2,3\nRBE2,7,1,123,2\nCQAUD4,8,1,1,2,3,4\nCTRIA3,9,1,1,2,3,,.5\nFORCE,1,1\n"
    )
    deck = read_files(tmp_path, PLATE + SHEET + cards + "GRID,5,,5.,5.,5.\nCPYRAM,10,1,1,2,3,4,5")
    assert warning_with(deck, "stiffness").endswith("2 CBAR, 1 RBE2.")
    assert ": 1 CQAUD4." in warning_with(deck, "not known")
    assert "1 CTRIA3" in warning_with(deck, "offsets")
    assert "1 pyramids" in warning_with(deck, "left out")
    assert all(warning.startswith(str(tmp_path / "deck.txt")) for warning in deck.warnings)


def test_a_continuation_finds_its_card_by_label(tmp_path):
    cards = "CQUAD4,1,1,1,2,3,4,,,+A\nCTRIA3,2,1,1,2,3,,,,+B\n+A,,,1.,1.,1.,1.\n+B,,,3.,3.,3."
    assert values_of(read_files(tmp_path, GRIDS + cards).mesh, "thickness") == [1, 3]


def test_cards_after_enddata_are_not_read(tmp_path):
    deck = read_files(tmp_path, PLATE + "ENDDATA 12ab\nCTRIA3,2,1,1,2,3")
    assert ids_of(deck.mesh) == [1]
    assert "line 6" in warning_with(deck, "after this ENDDATA")


def test_a_deck_without_its_end_may_be_cut_short(tmp_path):
    assert warning_with(read_files(tmp_path, "BEGIN BULK\n" + PLATE), "cut short")


@pytest.mark.parametrize(
    "include",
    [
        "INCLUDE 'My mesh/\n   plate.bdf'",
        r"include 'MY MESH\Plate.BDF'",
        r'INCLUDE "D:\cae\My mesh\plate.bdf"',
    ],
)
def test_an_include_is_found_however_its_path_is_written(tmp_path, include):
    files = {
        "My mesh/plate.bdf": "BEGIN BULK\nINCLUDE grids.bdf\nCQUAD4,1,1,1,2,3,4",
        "My mesh/grids.bdf": GRIDS,
    }
    deck = read_files(tmp_path, f"SOL 101\nCEND\nSPC = 1\n{include}\n{SHEET}ENDDATA", files)
    assert values_of(deck.mesh, "thickness") == [2.0]


@pytest.mark.parametrize(
    ("cards", "expected"),
    [
        ("SET1,7,1,3", [1, 3]),
        ("SET1,7,2,THRU,99999999", [2, 3]),
        ("SET1,7,1,THRU,3,EXCEPT,2", [1, 3]),
        ("SET3,7,ELEM,2", [2]),
        ("SET3,7,PROP,1", [1, 2]),
        ("SET,7,ELEM,LIST\n+,3", [3]),
    ],
)
def test_a_set_chooses_elements(tmp_path, cards, expected):
    assert ids_of(read_files(tmp_path, JOINT + cards).select(sets=["7"])) == expected


def test_a_set_of_the_case_control_has_its_hypermesh_name(tmp_path):
    control = 'SET 7 = 1,\n  3 THRU 5\n$HMSET        7        2 "Flange"\nSET 8 = 1\n$HMSET 8 1 "Grids"\n'
    deck = read_files(tmp_path, f"CEND\n{control}BEGIN BULK\n{JOINT}ENDDATA")
    assert list(deck.sets) == ["7", "Flange"]
    assert ids_of(deck.select(sets=["flange"])) == [1, 3]


@pytest.mark.parametrize(
    "comment",
    [
        '$HMNAME PROP                   2"Door inner" 4',
        '$HMNAME COMP                   2"Door inner"',
        '$HMNAME COMP                   1"Door inner"        2 "t=2" 4',
        '$HMMOVE        1\n$              3THRU           9\n$\n$HMNAME COMP                   1"Door inner"',
        "$ANSA_NAME_COMMENT;2;PSHELL;Door inner;;NO;NO;NO;NO;",
        "$ANSA_NAME;2;PSHELL;~\n$Door inner",
        "$ Femap with NX Nastran Property 2 : Door inner",
        "$ Elements and Element Properties for region : Door inner",
        "$*  Property: Door inner",
    ],
)
def test_a_preprocessors_comment_names_a_part(tmp_path, comment):
    deck = read_files(tmp_path, f"{JOINT}{comment}\nPSHELL,2,1,2.,1")
    assert ids_of(deck.select(names=["DOOR INNER"])) == [3]


@pytest.mark.parametrize(
    ("card", "at", "sides"),
    [
        ("CWELD,9,8,,PARTPAT\n,1,2\n,4.,5.,-30.", (4, 5, 1), ((1, 2), (3,))),
        ("CWELD,9,8,20,ELPAT\n,1,3", (3, 4, 1), ((1,), (3,))),
        ("CWELD,9,8,20,ELEMID\n,3,1", (3, 4, 1), ((3,), (1,))),
        ("CWELD,9,8,13,ELEMID\n,1", (10, 10, 1), ((1,), (3,))),
        ("CWELD,9,8,20,GRIDID,,,QT\n,1,2,3,4\n,11,12,13", (3, 4, 1), ((1,), (3,))),
        ("CWELD,9,8,,ALIGN,2,12", (10, 0, 1), ((1, 2), (3,))),
        ("CFAST,9,8,PROP,1,2,20", (3, 4, 1), ((1, 2), (3,))),
        ("CFAST,9,8,ELEM,1,3\n,4.,5.,1.", (4, 5, 1), ((1,), (3,))),
        ("CFAST,9,8,ELEM,1,3,20,1,11", (0, 0, 1), ((1,), (3,))),
    ],
)
def test_a_connector_lies_midway_between_its_sheets(tmp_path, card, at, sides):
    [found] = read_files(tmp_path, f"{JOINT}GRID,20,,3.,4.,500.\nPWELD,8,1,6.\nPFAST,8,6.\n{card}").connectors
    assert (found.name, found.at, found.diameter, found.sides) == (f"{card[:5]} 9", at, 6.0, sides)


def test_a_connector_pierces_the_nearest_shell_of_a_curved_part(tmp_path):
    cards = []
    for sheet, radius in ((1, 100.0), (2, 102.0)):
        for i in range(13):
            cards += [f"GRID,{sheet}{i:02}{z},5,{radius},{10.0 * i - 5},{9.0 * z}" for z in (0, 1)]
            grids = ",".join(f"{sheet}{i + step:02}{z}" for step, z in ((0, 0), (1, 0), (1, 1), (0, 1)))
            cards += [f"CQUAD4,{sheet}{i:02},{sheet},{grids}"] * (i < 12)
    cards += ["CORD2C,5,,0.,0.,0.,0.,0.,1.\n,1.", "CFAST,9,8,PROP,1,2\n,0.,130.,4."]
    [found] = read_files(tmp_path, "\n".join(cards)).connectors
    assert_allclose(found.at, [0, 101 * np.cos(np.radians(5)), 4], atol=1e-9)
    assert found.diameter is None


def test_a_connector_to_a_part_that_is_not_there_is_counted(tmp_path):
    deck = read_files(tmp_path, JOINT + "CFAST,9,8,PROP,1,77,1")
    assert deck.connectors == ()
    assert "1 CFAST" in warning_with(deck, "connectors")


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ("=,*(1),,*(5.),==", "line 6: replication"),
        ("GRID,5,=,1.,==", "line 6: replication"),
        ("GRID,4,,0.,11.,0.", "line 6: node 4 is already at another position .*line 4"),
        ("CTRIA3,1,1,1,2,3", "element 1 is already defined"),
        ("PSHELL,1,1,2.\nPSHELL,1,1,3.", "line 7: PSHELL: 1 is already defined otherwise"),
        ("CTRIA3,2,1,1,2,99", "line 6: element 2 uses node 99"),
        ("CQUAD4,2,1,1,2,3", "line 6: CQUAD4: G4 is missing"),
        ("GRID,5,0.,25.,0.", 'line 6: GRID: CP is "0."'),
        ("GRID,5,,25,5,0,0,1,5", "line 6: GRID: a coordinate has no decimal point"),
        ("GRID    5               0.123456789     5.", "line 6: GRID: a coordinate has no decimal point"),
        ("GRID,5,,nan,0.,0.", 'line 6: GRID: a coordinate is "nan"'),
        ("GRID 5 0 1. 2. 3.", "line 6: .* is not the name of a card"),
        ("GRID\t5\t\t100.0000\t5.", "line 6: .* between tabs"),
        ("        CTRIA3         2       1       1       2       3", "line 6: this card is indented"),
        ("GRID,5,3,0.,0.,0.", "line 6: GRID: coordinate system 3 is not defined"),
        ("GRID,5,3,0.,0.,0.\nCORD1R,3,5,1,2", "system 3 depends on itself"),
        (
            "GRID,5,3\nCORD2R,3,,0.,0.,0.,0.,0.,1.\n,0.,0.,2.",
            "line 7: CORD2R: its three points lie on one line",
        ),
        ("+A,,,1.,1.,1.\nCTRIA3,2,1,1,2,3,,,,+A", 'line 7: the continuation "\\+A" comes before'),
        ("BEGIN SUPER=2", "line 6: BEGIN SUPER"),
        ("INCLUDE 'gone.bdf'", 'line 6: the included file "gone.bdf" is not found'),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, cards, message):
    with pytest.raises(InputError, match=message):
        read_files(tmp_path, PLATE + cards)


@pytest.mark.parametrize("grid", ["GRID    1" + 47 * " " + "123456", "GRID,1,,0,0,0,,123456"])
def test_a_held_grid_may_have_blank_or_whole_coordinates(tmp_path, grid):
    deck = read_files(tmp_path, PLATE.replace("GRID,1,,0.,0.,0.", grid))
    assert corners_of(deck.mesh, 1)[0].tolist() == [0, 0, 0]


def test_only_an_include_above_the_bulk_data_may_be_missing(tmp_path):
    text = f"SOL 103\nINCLUDE 'alter.dmap'\nCEND\nINCLUDE 'case.inc'\nBEGIN BULK\n{PLATE}ENDDATA"
    deck = read_files(tmp_path, text, {"case.inc": "INCLUDE 'sets.inc'"})
    assert "line 2" in warning_with(deck, "alter.dmap")
    assert "case.inc, line 1" in warning_with(deck, "sets.inc")
    with pytest.raises(InputError, match=r'"bulk\.inc" is not found'):
        read_files(tmp_path, f"SOL 103\nCEND\nINCLUDE 'bulk.inc'\n{PLATE}")


@pytest.mark.parametrize(
    ("cards", "words"),
    [
        ("PSHELL,1,1,2.,1\n,,,,,TOP", "offsets"),
        ("PSHELL,1,1,2.,1\n,,,7", "bending"),
        ("PSHELL,1,1,2.,1,,,,1.-9", "non-structural mass"),
        ("PCOMP,1,0.\n,1,2.", "offsets"),
        ("PSHELL,1,1,2.,1\nDESVAR,1,T,.7\nDVPREL1,1,PSHELL,1,T\n,1,1.", "DVPREL1 on PSHELL 1"),
    ],
)
def test_a_field_that_changes_a_section_is_warned_of(tmp_path, cards, words):
    deck = read_files(tmp_path, f"{PLATE}MAT1,1,2.+5,,.25\n{cards}")
    assert values_of(deck.mesh, "thickness") == [2]
    assert warning_with(deck, words)


@pytest.mark.parametrize(
    "start", ["PARAM,WTMASS,.001", "PARAM*  WTMASS          1.-3\n*", "CEND\n param wtmass 1e-3\nBEGIN BULK"]
)
def test_wtmass_scales_the_density(tmp_path, start):
    deck = read_files(tmp_path, f"{start}\n{PLATE}PSHELL,1,1,2.,1\nMAT1,1,2.+5,,.25,8.-6")
    assert_allclose(values_of(deck.mesh, "density"), [8e-9])
