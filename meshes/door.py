"""A frameless door with two hinge leaves, and the body side around it up to the belt line.

x points to the rear, y outboard and z up. The skin spans x = 0 to 1050 and z = 0 to 620. Sections are in
(distance from the floor of the pan, depth below the skin).
"""

import numpy as np
from curves import folded, polyline
from deck import Part
from pans import Floor, laid
from patches import Array, Mesh, facets, grid

OUTER, INNER, LEAF, FRAME = 0.7, 1.2, 5.0, 2.6  # thicknesses; the frame's includes its reinforcements
LENGTH, HEIGHT, DEPTH, GAP = 1050.0, 620.0, 110.0, 4.0
EDGE = 110.0  # from the floor to the skin's edge, and so the radius of its lower corners
FLOOR = Floor((EDGE, EDGE), (LENGTH - EDGE, HEIGHT), 20, 14)
# The skin is fullest midway between the hinges, so that their pins lie on one upright line.
FULLEST, HINGE_SPACING, LEAF_HEIGHT = 310.0, 328.0, 72.0
HEM = (OUTER + INNER) / 2  # the depth of the inner's flange
WALL = ((54.0, DEPTH), (68.0, HEM))  # of the inner
STEP = 48.0  # the depth of the frame's face that carries the hinges


def parts(refine: int) -> list[Part]:
    return [
        Part("door-outer", "Outer panel of a door", _outer(refine), OUTER),
        Part("door-inner", "Inner panel of a door", _inner(refine), INNER),
        Part("door-leaf-upper", "Leaf of a door's upper hinge", _leaf(1, refine), LEAF),
        Part("door-leaf-lower", "Leaf of a door's lower hinge", _leaf(-1, refine), LEAF),
        Part("door-frame", "Pillars and sill around a door", _frame(refine), FRAME),
    ]


def styled(flat: Array) -> Array:
    """From (x, z, depth) to (x, y, z), under a skin with radii of 9 m along the car and 1.6 m upward."""
    x, z, depth = flat.T
    return np.column_stack([x, -((x - LENGTH / 2) ** 2) / 18000 - (z - FULLEST) ** 2 / 3200 - depth, z])


def _outer(refine: int) -> Mesh:
    """The hem's return flange is left out: the case's seam stands for it. The belt line turns inward."""
    border = polyline([(0, 0), (58, 0), (88, 0), (EDGE, 0)], [2, 1, 1])
    belt = folded([(HEIGHT, 0), (HEIGHT, 22), (HEIGHT - 24, 22)], [6], [1, 2, 1])
    columns = [0, 2, FLOOR.columns + 2, FLOOR.columns + 4]
    places = [EDGE - 58, EDGE, LENGTH - EDGE, LENGTH - EDGE + 58]

    def along_belt(u: Array, v: Array) -> Array:
        return np.column_stack([np.interp(u, columns, places), belt(v)])

    skin = FLOOR.inside(0, refine) + FLOOR.around(border, refine, closed=False)
    return laid(skin + facets(along_belt, grid(columns[-1], belt.rows), refine), styled)


def _inner(refine: int) -> Mesh:
    """A pan with two access holes, and a slot for the glass. Its top flange is the belt's reinforcement."""
    floor = Floor(FLOOR.low, (LENGTH - EDGE, HEIGHT - EDGE), FLOOR.columns, 12)
    border = folded([(0, DEPTH), *WALL, (EDGE - 3, HEM)], [8, 8], [2, 2, 3, 2, 2])
    holes = {(u, v) for u in (*range(3, 9), *range(11, 17)) for v in range(3, 9)}
    cells = [cell for cell in grid(floor.columns, floor.rows) if cell[0] not in holes]
    pan = floor.inside(DEPTH, refine, cells) + floor.around(border, refine, closed=True)

    def is_in_slot(x: float, z: float, depth: float) -> bool:
        return abs(x - LENGTH / 2) < 373.5 and z > HEIGHT - EDGE and abs(depth - 55.5) < 15.9

    return laid([corners for corners in pan if not is_in_slot(*corners.mean(axis=0))], styled)


def _leaf(side: int, refine: int) -> Mesh:
    """An angle with its foot on the inner's front wall, and its arm over the frame's step."""
    arm = STEP - 9

    def foot(depth: float) -> tuple[float, float]:
        return float(np.interp(depth, (HEM, DEPTH), (WALL[1][0], WALL[0][0]))) + (INNER + LEAF) / 2, depth

    section = folded([foot(98), foot(arm), (EDGE, arm)], [7], [4, 2, 3])

    def surface(u: Array, v: Array) -> Array:
        (out, depth), middle = section(u).T, FULLEST + side * HINGE_SPACING / 2
        return np.column_stack([EDGE - out, middle + LEAF_HEIGHT * (v / 4 - 0.5), depth])

    return laid(facets(surface, grid(section.rows, 4), refine), styled)


def _frame(refine: int) -> Mesh:
    """From the seal's flange, up the jamb and over the step to the skin, and back to the outer flange."""
    seam, seal = EDGE + GAP + FRAME / 2, DEPTH + 12
    corners = [
        (18, seal),
        (70, seal),
        (79, STEP),
        (seam, STEP),
        (seam, 0),
        (190, 0),
        (200, seal),
        (228, seal),
    ]
    section = folded(corners, [6, 6, 6, 3, 8, 8], [2, 1, 2, 1, 2, 1, 1, 2, 2, 1, 2, 1, 1])
    return laid(FLOOR.around(section, refine, closed=False), styled)
