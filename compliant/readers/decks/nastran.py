"""Nastran bulk data, as MSC, Simcenter and OptiStruct take it."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from compliant.mesh import Array
from compliant.readers.decks.deck import Deck
from compliant.readers.decks.fields import Table, is_zero
from compliant.readers.decks.model import NOTHING, DeckModel, Elements, grouped, mean_where
from compliant.readers.decks.nastran_cards import read_bulk
from compliant.readers.decks.nastran_connectors import CONNECTOR_CARDS, read_connectors
from compliant.readers.decks.nastran_grids import GRID_CARDS, read_grids
from compliant.readers.decks.nastran_groups import SET_CARDS, add_groups
from compliant.readers.decks.nastran_properties import (
    DESIGN_CARDS,
    PROPERTIES,
    apply_properties,
    property_cards,
)
from compliant.readers.decks.sentences import ADDED_MASS, OFFSETS, UNKNOWN, UNUSED
from compliant.readers.decks.shapes import CORNERS
from compliant.readers.decks.sources import DeckFiles


class _Layout(NamedTuple):
    """The layout of an element card. The last three are positions of fields: ZOFFS, TFLAG and T1."""

    shape: str
    nodes: int
    offset: int | None = None
    relative: int = 0
    thickness: int = 0


_ELEMENTS = {
    "CTRIA3": _Layout("triangle", 3, 6, 9, 10),
    "CTRIAR": _Layout("triangle", 3, 6, 9, 10),
    "CTRIA6": _Layout("triangle", 6, 9, 13, 10),
    "CQUAD4": _Layout("quad", 4, 7, 9, 10),
    "CQUADR": _Layout("quad", 4, 7, 9, 10),
    "CQUAD8": _Layout("quad", 8, 15, 16, 10),
    "CQUAD": _Layout("quad", 9),
    "CQUAD9": _Layout("quad", 9),  # Gmsh's name for CQUAD
    "CTETRA": _Layout("tetra", 10),
    "CPYRAM": _Layout("pyramid", 5),
    "CPYRA": _Layout("pyramid", 5),
    "CPENTA": _Layout("wedge", 15),
    "CHEXA": _Layout("hexahedron", 20),
}
# Nastran numbers the upright edges of a hexahedron before its top edges, and meshio after them.
_HEXAHEDRON20 = [*range(12), *range(16, 20), *range(12, 16)]

_GENERATORS = ("EGRID", "GRIDG", "GRIDU", "CGEN", "INSTANCE", "RELOC", "SELOC")
_WANTED = (
    frozenset({*_ELEMENTS, *PROPERTIES, *DESIGN_CARDS, "MAT1", *_GENERATORS})
    | GRID_CARDS
    | SET_CARDS
    | CONNECTOR_CARDS
)

_STIFF = re.compile(
    r"CBEAM3|CBEND|CROD|CONROD|CTUBE|CELAS\d|CBUSH.*|CGAPG?|CSHEAR|CSEAM|CWSEAM|CINTC|CGASK.*|CJOINT|CIF.*"
    r"|CQUADX.*|CTRIAX.*|CTRAX\d|CPLST.*|CRAC.*|CSUP.*|GENEL|DMIG|RBE.*|RBAR1|RROD|RTRPLT1?|RSPLINE|RSSCON"
    r"|RJOINT|MPC|TIE|BGSET|CONTACT"
)
# Loads, supports, masses, controls, and the properties and materials of what is counted elsewhere.
_WITHOUT_STIFFNESS = re.compile(
    r"(P|MAT|SPC|MPCADD|SUPORT|FORCE|MOMENT|GRAV|ACCEL|RFORCE|LOAD|LSEQ|SLOAD|TEMP|CONM|CMASS|CDAMP|CVISC"
    r"|CORD|EIG|FREQ|TAB|TSTEP|[RT]LOAD|DLOAD|DAREA|DELAY|DPHASE|DEFORM|NL|[ABCQU]SET|OMIT|[SE]POINT|SE|BAROR"
    r"|BEAMOR|CBARAO|DES|DV|DRESP|DCON|DOPT|DEQATN|DTABLE|DLINK|DSCREEN|DTI|DTPL|MDLPRM|BC|BSURF|BG|SURF|SWLDPRM"
    r"|RAND|AE|CAERO|SPLINE|FL|MKAERO|TRIM|MON|ECHO|END|SNORM|CHBDY|CONV|RAD|Q[BHV]).*"
)


def read_nastran(sources: DeckFiles, text: str) -> Deck:
    bulk = read_bulk(sources, text, _WANTED)
    for card in (card for name in _GENERATORS for card in bulk[name]):
        raise card.error(
            "meshes that are generated or moved by this card are not supported. "
            "Export the deck with every grid and element written out."
        )
    _count_unused(sources, bulk.others)
    nodes, properties = read_grids(bulk), property_cards(bulk)
    tables = [bulk[name] for name in _ELEMENTS if len(bulk[name])]
    elements = [_elements(table) for table in tables]
    model = DeckModel.of(sources, nodes, elements)

    # An element without a PID has the property of its own number.
    numbers = np.concatenate([NOTHING, *(table.integers(1, "PID", 0) for table in tables)])
    numbers = np.where((numbers == 0) & np.isin(model.ids, list(properties)), model.ids, numbers)
    model.properties = {number: members for number, members in grouped(numbers).items() if number}
    apply_properties(model, bulk, properties)
    for table, (_, _, span) in zip(tables, model.spans(), strict=True):
        _apply_own_fields(table, model.thickness[span])
    add_groups(model, bulk, properties, np.concatenate([NOTHING, *(batch.places for batch in elements)]))
    return model.deck("Nastran", read_connectors(bulk, model, nodes))


def _count_unused(sources: DeckFiles, others: Counter[str]) -> None:
    for name, count in others.items():
        if _STIFF.fullmatch(name):
            sources.tally(UNUSED, name, count)
        elif name.startswith("NSM"):
            sources.tally(ADDED_MASS, name, count)
        elif not _WITHOUT_STIFFNESS.fullmatch(name):
            sources.tally(UNKNOWN, name, count)


def _elements(table: Table) -> Elements:
    shape, count = _ELEMENTS[table.title][:2]
    columns = [table.integers(2 + i, f"G{i + 1}", None if i < CORNERS[shape] else 0) for i in range(count)]
    nodes = np.column_stack(columns)[:, _HEXAHEDRON20 if count == 20 else slice(None)]
    return Elements(shape, table.integers(0, "EID"), nodes, np.array(table.places, dtype=np.int64))


def _apply_own_fields(table: Table, thickness: Array) -> None:
    """Count the offsets of shells, and put the mean of their corner thicknesses into `thickness`."""
    layout = _ELEMENTS[table.title]
    if layout.offset is None:
        return
    offsets = Counter(table.texts(layout.offset))
    table.sources.tally(OFFSETS, table.title, sum(n for text, n in offsets.items() if not is_zero(text)))
    if max(map(len, table.rows)) <= layout.thickness:
        return
    corners = range(CORNERS[layout.shape])
    given = np.column_stack([table.reals(layout.thickness + i, f"T{i + 1}", np.nan) for i in corners])
    has_thickness = (np.nan_to_num(given) != 0).any(axis=1)
    given *= np.where(table.integers(layout.relative, "TFLAG", 0) == 1, thickness, 1.0)[:, None]
    given = np.where(np.isnan(given), thickness[:, None], given)
    thickness[has_thickness] = mean_where(given, np.ones(given.shape, dtype=bool))[has_thickness]
