"""The six sides of the box that the body is built on. Lengths are in mm."""

import numpy as np
from numpy.typing import ArrayLike

AXES = "xyz"
TILE = np.array([1000.0, 800.0, 1200.0])  # the extent of one skin along each axis
CROWN = 25  # how far the middle of a skin bulges outward
NAMES = (("dash", "rear"), ("left", "right"), ("floor", "roof"))


class Face:
    """One side of the box. A place on it is (u, v), and w is the height above its skins."""

    def __init__(self, tiles: tuple[int, int, int], normal: int, end: int) -> None:
        """`tiles` counts the skins along x, y and z. The face lies at `end` 0 or 1 of the axis `normal`."""
        self.name = NAMES[normal][end]
        self.normal, self.outward = normal, 2 * end - 1
        self.u, self.v = (axis for axis in range(3) if axis != normal)
        self.tiles, self.tile = (tiles[self.u], tiles[self.v]), TILE[[self.u, self.v]]
        self.level = end * tiles[normal] * TILE[normal]

    def place(self, u: ArrayLike, v: ArrayLike, w: ArrayLike = 0.0) -> np.ndarray:
        """The points (..., 3) at those places."""
        u, v = np.asarray(u), np.asarray(v)
        crown = CROWN * (np.sin(np.pi * u / self.tile[0]) * np.sin(np.pi * v / self.tile[1])) ** 2
        points = np.zeros((*np.shape(crown), 3))
        points[..., self.u], points[..., self.v] = u, v
        points[..., self.normal] = self.level + self.outward * (crown + w)
        return points

    def skin(self, u: float, v: float) -> str:
        """The name of the skin at that place."""
        return f"{self.name}-{int(u // self.tile[0])}{int(v // self.tile[1])}"
