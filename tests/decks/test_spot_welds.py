"""Spot welds in the forms that car decks have. The positions are those at which the tests put them."""

from contextlib import suppress

import numpy as np
import pytest
from decks.damage import damaged
from decks.writers import read_files, warning_with
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import compliant
from cases import point, write_case
from compliant.case.schema import Station
from compliant.errors import InputError
from compliant.model.build import build_model
from compliant.model.connectors import DeckPart, deck_welds

# Sheets 1 to 3 are 1 mm thick, at z = 0, 1 and 2, with 3 x 3 quads of 10 mm. Node 212 is (10, 20) of sheet 2.
NODES = [(100 * s + 10 * i + j, 10.0 * i, 10.0 * j, s - 1.0) for s in (1, 2, 3) for i, j in np.ndindex(4, 4)]
QUADS = [
    (n := 100 * s + 10 * i + j, s, n, n + 10, n + 11, n + 1) for s in (1, 2, 3) for i, j in np.ndindex(3, 3)
]


def lines(form, rows):
    return "".join(form.format(*row) + "\n" for row in rows)


NASTRAN = (
    lines("GRID,{},,{},{},{}", NODES)
    + lines("CQUAD4,{},{},{},{},{},{}", QUADS)
    + lines("PSHELL,{},1,1.,1", [[1], [2], [3]])
    + "MAT1,1,2.+5,,.3\nPBARL,9,1,,ROD\n,2.5\nPSOLID,8,1\n"
)
LSDYNA = (
    f"*KEYWORD\n*NODE\n{lines('{},{},{},{}', NODES)}*ELEMENT_SHELL\n{lines('{},{},{},{},{},{}', QUADS)}"
    "*PART\na\n1,1,1\nb\n2,1,1\nc\n3,1,1\nwelds\n9,9,9\nother\n8,8,1\n*SECTION_SHELL\n1\n1.\n"
    "*MAT_ELASTIC\n1,8e-9,2e5,.3\n*MAT_SPOTWELD_TITLE\nnugget\n9,8e-9,2e5,.3\n*SECTION_BEAM\n9,9,,,1\n5.,5.\n"
)
ABAQUS = (
    f"*PART, NAME=SHEET\n*NODE\n{lines('{},{},{},{}', NODES[:16])}*ELEMENT, TYPE=S4, ELSET=ALL\n"
    + lines("{0},{2},{3},{4},{5}", QUADS[:9])
    + "*SHELL SECTION, ELSET=ALL, MATERIAL=STEEL\n1.\n*SURFACE, NAME=TOP\nALL, SPOS\n*END PART\n"
    + lines("*INSTANCE, NAME={}, PART=SHEET\n0, 0, {}\n*END INSTANCE", zip("ABC", range(3), strict=True))
    + "*MATERIAL, NAME=STEEL\n*ELASTIC\n2e5, .3\n*FASTENER PROPERTY, NAME=P\n2.5\n"
    + "*NODE, NSET=SPOTS\n7, 14., 16., -.2\n*NODE\n8, 14., 16., 1.\n*SURFACE, NAME=C\nC.ALL, SNEG\n"
)
FASTENER = "*FASTENER, INTERACTION NAME=W, PROPERTY=P, "


def bricks(xs, ys, zs):
    """Nodes from 1000 on, and the rows of hexahedra between them."""
    number = 1000 + np.arange(len(xs) * len(ys) * len(zs)).reshape(len(xs), len(ys), len(zs))
    nodes = [(n, float(xs[i]), float(ys[j]), float(zs[k])) for (i, j, k), n in np.ndenumerate(number)]
    ring = ((0, 0), (1, 0), (1, 1), (0, 1))
    solids = [
        (900 + n, *(number[i + a, j + b, k + c] for c in (0, 1) for a, b in ring))
        for n, (i, j, k) in enumerate(np.ndindex(*np.subtract(number.shape, 1)))
    ]
    return nodes, solids


def acm2(xs, ys, zs, section=8):
    nodes, solids = bricks(xs, ys, zs)
    spiders = [(n, *(100 * round(z) + c for c in (111, 121, 122, 112))) for n, _, _, z in nodes]
    return (
        lines("GRID,{},,{},{},{}", nodes)
        + lines(f"CHEXA,{{}},{section}" + ",{}" * 6 + "\n,{},{}", solids)
        + lines("RBE3,{0},,{0},123,1.,123,{1},{2}\n,.5,123,{3},{4}", spiders)
    )


def dyna_solids(xs, ys, zs, part=9):
    nodes, solids = bricks(xs, ys, zs)
    return f"*NODE\n{lines('{},{},{},{}', nodes)}*ELEMENT_SOLID\n{lines(f'{{}},{part}' + ',{}' * 8, solids)}"


BEAM_NODES = "*NODE\n1,14,16,0\n2,14,16,1\n3,14.1,16,1\n4,13.9,16,2\n"
SQUARE = 4 * 2 / np.sqrt(np.pi)  # the diameter of a circle with the area of a 4 mm square
WELDS = {
    "rbe2": (NASTRAN + "RBE2,9,112,123456,212,1.-5", (10, 20, 0.5), 2, None),
    "rbe2 through three": (NASTRAN + "RBE2,9,212,123,312,112", (10, 20, 1), 3, None),
    "stacked bars": (NASTRAN + "CBAR,9,9,112,212,1.\nCBEAM,10,9,312,212,1.", (10, 20, 1), 3, 5),
    "rbar": (NASTRAN + "RBAR,9,112,212,123456", (10, 20, 0.5), 2, None),
    "rbar1": (NASTRAN + "RBAR1,9,112,212,123456", (10, 20, 0.5), 2, None),
    "stacked cfast": (
        NASTRAN + "CFAST,8,7,PROP,1,2\n,14.,16.\nCFAST,9,7,PROP,2,3\n,14.,16.",
        (14, 16, 1),
        3,
        None,
    ),
    "bar between rbe3": (
        NASTRAN + "GRID,1,,14.,16.,0.\nGRID,2,,14.,16.,1.\nCBAR,9,9,1,2,1.\n"
        "RBE3,1,,1,123,1.,123,111,122\nRBE3,2,,2,123,1.,123,211,222",
        (14, 16, 0.5),
        2,
        5,
    ),
    "acm2": (NASTRAN + acm2([12, 16], [14, 18], [0, 1]), (14, 16, 0.5), 2, SQUARE),
    "acm2 of eight": (NASTRAN + acm2([12, 14, 16], [14, 16, 18], [0, 1, 2]), (14, 16, 1), 3, SQUARE),
    "constraint": (LSDYNA + "*CONSTRAINED_SPOTWELD_ID\n7\n212,312", (10, 20, 1.5), 2, None),
    "generalized": (
        LSDYNA + "*CONSTRAINED_GENERALIZED_WELD_SPOT\n7\n\n*SET_NODE_LIST\n7\n112,212,312",
        (10, 20, 1),
        3,
        None,
    ),
    "rigid body": (
        LSDYNA + "*CONSTRAINED_NODAL_RIGID_BODY\n5,0,7\n*SET_NODE\n7\n112,212",
        (10, 20, 0.5),
        2,
        None,
    ),
    "beam": (LSDYNA + BEAM_NODES + "*ELEMENT_BEAM_PID\n9,9,1,2\n1,2", (14, 16, 0.5), 2, 5),
    "stacked beams": (LSDYNA + BEAM_NODES + "*ELEMENT_BEAM\n8,9,1,2\n9,9,3,4", (14, 16, 1), 3, 5),
    "beam with its size": (
        LSDYNA + BEAM_NODES + "*ELEMENT_BEAM_THICKNESS\n9,9,1,2\n8.,8.",
        (14, 16, 0.5),
        2,
        8,
    ),
    "beam of a moved part": (
        LSDYNA + BEAM_NODES + "*ELEMENT_BEAM\n9,9,1,2\n*SET_PART_LIST\n5\n1,2,3,9\n*PART_MOVE\n5,5.,0,0,0,1",
        (19, 16, 0.5),
        2,
        5,
    ),
    "solid with damage": (
        LSDYNA.replace("SPOTWELD_", "SPOTWELD_DAMAGE-FAILURE_") + dyna_solids([12, 16], [14, 18], [0, 1]),
        (14, 16, 0.5),
        2,
        SQUARE,
    ),
    "solids between faces": (
        LSDYNA + dyna_solids([12, 14, 16], [14, 18], [1.4, 1.6]),
        (14, 16, 1.5),
        2,
        SQUARE,
    ),
    "tied solid": (
        LSDYNA
        + dyna_solids([12, 16], [14, 18], [0, 1], 8)
        + "*CONTACT_TIED_SURFACE_TO_SURFACE_ID\n1\n8,1,3,3",
        (14, 16, 0.5),
        2,
        SQUARE,
    ),
    "fastener by search": (ABAQUS + FASTENER + "REFERENCE NODE SET=SPOTS", (14, 16, 1), 3, 5),
    "one layer": (ABAQUS + FASTENER + "REF=SPOTS, NUMBER OF LAYERS=1", (14, 16, 0.5), 2, 5),
    "search radius": (ABAQUS + FASTENER + "REF=SPOTS, SEARCH RADIUS=1.5", (14, 16, 0.5), 2, 5),
    "surfaces": (ABAQUS + FASTENER + "REF=SPOTS\n\nB.TOP, C", (14, 16, 1.5), 2, 5),
    "direction": (ABAQUS + FASTENER + "REF=SPOTS\n1., 0., 1.\nB.TOP, C", (15.2, 16, 1.5), 2, 5),
    "connector": (
        ABAQUS + f"*ELEMENT, TYPE=CONN3D2\n5, 7, 8\n*ELSET, ELSET=E\n5\n{FASTENER}ELSET=E",
        (14, 16, 0.5),
        2,
        5,
    ),
}


@pytest.mark.parametrize(("text", "at", "sheets", "diameter"), WELDS.values(), ids=WELDS)
def test_a_weld_is_found_midway_through_its_sheets(tmp_path, text, at, sheets, diameter):
    deck = read_files(tmp_path, text + "\n*END" * text.startswith("*KEYWORD"))
    [weld] = deck.connectors
    assert_allclose(weld.at, at, atol=0.02)
    assert (len(weld.sides), weld.diameter) == (sheets, pytest.approx(diameter))
    assert [warning for warning in deck.warnings if "CONTACT_TIED" not in warning] == []


NOT_WELDS = {
    "stiffener": (NASTRAN + "CBAR,9,9,111,112,1.", "CBAR 9"),
    "brace": (NASTRAN + "CBAR,9,9,100,233,1.", "CBAR 9"),
    "slider": (NASTRAN + "RBE2,9,112,3,212", "RBE2 9"),
    "spider": (NASTRAN + "GRID,1,,15.,15.,.5\nRBE2,9,1,123456,111,122,211,222", "RBE2 9"),
    "mass on an arm": (NASTRAN + "GRID,1,,10.,20.,50.\nRBE2,9,1,123456,112,212", "RBE2 9"),
    "bolt in a hole": (
        NASTRAN.replace("CQUAD4,111,", "$").replace("CQUAD4,211,", "$")
        + "GRID,1,,15.,15.,0.\nGRID,2,,15.,15.,1.\nCBAR,9,9,1,2,1.\n"
        + "RBE3,1,,1,123,1.,123,111,122\nRBE3,2,,2,123,1.,123,211,222",
        "CBAR 9",
    ),
    "bead": (NASTRAN + acm2([11, 15, 19], [14, 16], [0, 1]), "SOLID 900"),
    "adhesive": (NASTRAN + acm2([12, 16], [14, 18], [0, 1], 7) + "PSOLID,7,7\nMAT1,7,2.+3,,.4", "SOLID 900"),
    "cohesive pad": (
        LSDYNA
        + dyna_solids([12, 16], [14, 18], [0, 1], 7)
        + "*PART\nglue\n7,7,7\n*MAT_ARUP_ADHESIVE\n7,1e-9,2e3,.4\n*CONTACT_TIED_SURFACE_TO_SURFACE\n7,1,3,3",
        "SOLID 900",
    ),
    "brace of weld material": (LSDYNA + "*ELEMENT_BEAM\n9,9,100,233", "BEAM 9"),
    "constraint across the part": (
        LSDYNA + "*CONSTRAINED_SPOTWELD_ID\n         7brace\n100,233",
        "SPOTWELD 7",
    ),
    "beam that is not tied": (LSDYNA + BEAM_NODES + "*ELEMENT_BEAM\n9,8,1,2", "BEAM 9"),
    "beam to a missing sheet": (LSDYNA + "*NODE\n1,14,16,2\n2,14,16,3\n*ELEMENT_BEAM\n9,9,1,2", "BEAM 9"),
    "fastener in the air": (ABAQUS + f"*NODE, NSET=FAR\n9, 90., 0., 0.\n{FASTENER}REF=FAR", "W 9"),
}


@pytest.mark.parametrize(("text", "name"), NOT_WELDS.values(), ids=NOT_WELDS)
def test_what_is_no_spot_weld_is_left_out_and_named(tmp_path, text, name):
    deck = read_files(tmp_path, text)
    assert (deck.connectors, deck.not_welds) == ((), (name,))
    assert any("not used" in warning or "left out" in warning for warning in deck.warnings)


def test_welds_on_one_sheet_at_different_places_stay_apart(tmp_path):
    deck = read_files(tmp_path, NASTRAN + "RBE2,8,111,123,211\nRBE2,9,212,123,312\nRBE2,7,100,123,101")
    assert [weld.name for weld in deck.connectors] == ["RBE2 8", "RBE2 9"]
    assert "1 RBE2" in warning_with(deck, "stiffness")


@pytest.mark.parametrize(
    ("held", "expected", "warned"),
    [(["AB", "ABC", "ABC"], ("1", ("A", "B", "C"), 1), False), (["A", "BC"], ("1", ("B", "C"), 1.5), True)],
)
def test_a_weld_goes_to_the_first_station_with_most_of_its_parts(tmp_path, held, expected, warned):
    """The three instances have the same element numbers."""
    deck, warnings = read_files(tmp_path, ABAQUS + FASTENER + "REF=SPOTS"), []
    parts = {name: DeckPart(np.flatnonzero(deck.chosen(names=[name])), 1.0) for name in "ABC"}
    stations = [Station(name=str(n), parts=tuple(names), connectors=True) for n, names in enumerate(held)]
    [(station, weld)] = deck_welds(deck, parts, stations, warnings)
    assert (station, weld.parts, weld.at[2]) == expected
    assert bool(warnings) == warned


def test_an_order_may_name_any_of_some_stacked_connectors(tmp_path):
    fasteners = [(7, 1, 2, 14.0), (8, 2, 3, 14.0), (9, 1, 2, 26.0)]
    text = NASTRAN + lines("CFAST,{},7,PROP,{},{}\n,{},16.", fasteners)
    (tmp_path / "body.bdf").write_text(text)
    parts = {name: {"mesh": "body.bdf", "property": number} for number, name in enumerate("abc", 1)}
    pins = [
        point(f"{n}{x}{y}", n, (x, y, z), "xyz") for z, n in enumerate("abc") for x, y in np.ndindex(2, 2)
    ]
    pins = [pin | {"at": np.multiply(pin["at"], [30, 30, 1]).tolist()} for pin in pins]
    station = {"name": "s", "parts": list(parts), "locators": pins, "connectors": True, "sequence": "listed"}
    path = write_case(
        tmp_path, parts=parts, stations=[station | {"order": ["CFAST 9", "CFAST 8", "CFAST 7"]}]
    )
    groups = build_model(compliant.load(path)).tables.stations[0].weld_groups
    assert [(weld.name, len(weld.parts)) for (weld,) in groups] == [("CFAST 9", 2), ("CFAST 7", 3)]


@settings(max_examples=200)
@given(seed=st.integers(0, 2**32), case=st.sampled_from(list(WELDS)))
def test_a_damaged_weld_raises_only_input_error(tmp_path_factory, seed, case):
    text = WELDS[case][0]
    with suppress(InputError):
        deck = read_files(tmp_path_factory.getbasetemp(), text[:-400] + damaged(text[-400:], seed))
        assert np.isfinite([weld.at for weld in deck.connectors]).all()
