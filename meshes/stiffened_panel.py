"""A flat plate with two stiffeners along x, in the gauges of databases/t-joint.toml."""

import numpy as np
from deck import Part
from patches import Array, Mesh, grid, shell

LENGTH, WIDTH, HEIGHT = 900.0, 600.0, 60.0
STIFFENERS = {"front": 150.0, "back": 450.0}  # y
PLATE, STIFFENER = 15.0, 10.0  # thick


def parts(refine: int) -> list[Part]:
    def plate(u: Array, v: Array) -> Array:
        return np.column_stack([LENGTH * u / 30, WIDTH * v / 24, 0 * u])

    return [
        Part("panel-plate", "Plate of a stiffened panel", shell(plate, grid(30, 24), refine), PLATE),
        *(
            Part(f"panel-{name}", "Stiffener of a panel", _stiffener(y, refine), STIFFENER)
            for name, y in STIFFENERS.items()
        ),
    ]


def _stiffener(y: float, refine: int) -> Mesh:
    """It stands on the plate's upper face."""

    def surface(u: Array, v: Array) -> Array:
        return np.column_stack([LENGTH * u / 36, np.full_like(u, y), PLATE / 2 + HEIGHT * v / 3])

    return shell(surface, grid(36, 3), refine)
