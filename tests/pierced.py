"""A synthetic hat section with two pin holes, on a closing plate."""

import numpy as np
from grids import plate, shell_grid

from compliant.mesh import Mesh

PIN, SLOT = np.array([48.0, 0, 30]), np.array([252.0, 0, 30])  # the middles of the holes
WIDTH, SLOT_LENGTH = 12.0, 20.0
FLANGES = 36, 60  # their inner and outer |y|


def pierced(mesh, centre, width, length=None):
    """A mesh with a hole in a face that is square to z. With a `length` along x, the hole is oval."""
    half = np.array([length or width, width, width]) / 2
    block = mesh.blocks[0]
    is_cut = np.linalg.norm((mesh.points[block.nodes].mean(axis=1) - centre) / half, axis=1) < 1
    rim, points = np.intersect1d(block.nodes[is_cut], block.nodes[~is_cut]), mesh.points.copy()
    points[rim] = (
        centre + (points[rim] - centre) / np.linalg.norm((points[rim] - centre) / half, axis=1)[:, None]
    )
    return Mesh(points, (block.take(np.flatnonzero(~is_cut)),)).compact()


def hat():
    """300 long along x. Its flanges lie at z = 0 and its top, with the holes, at z = 30."""

    def section(u, v):
        y = 120 * v - 60
        return 300 * u, y, np.interp(abs(y), [24, FLANGES[0]], [30, 0])

    return pierced(pierced(shell_grid(section, 50, 20), PIN, WIDTH), SLOT, WIDTH, SLOT_LENGTH)


def closing_plate(z=-1.0):
    return plate(300, 120, 25, 10, origin=(0, -60, z))
