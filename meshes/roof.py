"""An aluminium roof over two steel rails, two headers and two bows.

x points to the rear, y to the right and z up. The skin's crown is at [750, 0, 0], and sections give their
depth below the skin.
"""

import numpy as np
from curves import Section, folded, polyline
from deck import Part
from pans import Floor, laid
from patches import Array, Mesh, facets, grid

SKIN, RAIL, HEADER, BOW = 1.2, 1.4, 1.0, 0.8  # thicknesses
LENGTH = 1500.0
FLOOR = Floor((60.0, -500.0), (LENGTH - 60.0, 500.0), 28, 20)
FLANGE, LEDGE = 16.0, 42.0  # depths: of the skin's flange, and of the rails' face for headers and bows
BOND = 3.0  # the gap that the adhesive and the mastic fill
BOWS = (525.0, 975.0)
SPAN, ACROSS, ALONG = 1080.0, 22, 34  # a cross member's length and elements, and a rail's elements


def parts(refine: int) -> list[Part]:
    return [
        Part("roof-skin", "Roof panel", _skin(refine), SKIN, "ALUMINIUM"),
        Part("roof-rail-left", "Left roof rail", _rail(-1, refine), RAIL),
        Part("roof-rail-right", "Right roof rail", _rail(1, refine), RAIL),
        Part("roof-header-front", "Front header", _across(_header(), 0, 1, refine), HEADER),
        Part("roof-header-rear", "Rear header", _across(_header(), LENGTH, -1, refine), HEADER),
        Part("roof-bow-front", "Front roof bow", _across(_bow(), BOWS[0], 1, refine), BOW),
        Part("roof-bow-rear", "Rear roof bow", _across(_bow(), BOWS[1], 1, refine), BOW),
    ]


def styled(flat: Array) -> Array:
    """From (x, y, depth) to (x, y, z), under a skin with radii of 8 m along the car and 3 m across it."""
    x, y, depth = flat.T
    return np.column_stack([x, y, -((x - LENGTH / 2) ** 2) / 16000 - y**2 / 6000 - depth])


def _skin(refine: int) -> Mesh:
    """It steps down all round, to the ditches at the sides and to the flanges for the glass at the ends."""
    border = folded([(0, 0), (56, 0), (60, FLANGE), (88, FLANGE)], [6, 5], [1, 2, 1, 1, 2])
    return laid(FLOOR.inside(0, refine) + FLOOR.around(border, refine, closed=True), styled)


def _rail(side: int, refine: int) -> Mesh:
    """A closed section, which stands for the body side's inner and outer panels. It is in (y, depth)."""
    ditch = FLANGE + BOND + (SKIN + RAIL) / 2
    top = [(520, LEDGE), (550, LEDGE), (554, ditch), (594, ditch), (597, 0), (640, 0)]
    corners = [*top, (660, 85), (530, 85), (490, LEDGE), (520, LEDGE)]
    section = polyline(corners, [1, 1, 2, 1, 1, 2, 2, 1, 1])

    def surface(u: Array, v: Array) -> Array:
        return np.column_stack([-30 + (LENGTH + 60) * u / ALONG, section(v) * [side, 1]])

    return laid(facets(surface, grid(ALONG, section.rows), refine), styled)


def _header() -> Section:
    """Sections of cross members are in (x, depth). A header's outer flange lies under that of the skin."""
    outer, inner = FLANGE + BOND + (SKIN + HEADER) / 2, BOND + (SKIN + HEADER) / 2
    bottom = LEDGE - (RAIL + HEADER) / 2
    corners = [(-30, outer), (10, outer), (16, bottom), (96, bottom), (106, inner), (130, inner)]
    return folded(corners, [5] * 4, [2, 1, 1, 1, 3, 1, 1, 1, 1])


def _bow() -> Section:
    top, bottom = BOND + (SKIN + BOW) / 2, LEDGE - (RAIL + BOW) / 2
    corners = [(-60, top), (-38, top), (-30, bottom), (30, bottom), (38, top), (60, top)]
    return folded(corners, [5] * 4, [1, 1, 1, 1, 2, 1, 1, 1, 1])


def _across(section: Section, x: float, sense: int, refine: int) -> Mesh:
    def surface(u: Array, v: Array) -> Array:
        along, depth = section(u).T
        return np.column_stack([x + sense * along, SPAN * (v / ACROSS - 0.5), depth])

    return laid(facets(surface, grid(section.rows, ACROSS), refine), styled)
