"""The distortion of one joint for every combination of some parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from compliant.mesh import Array

HEAT = ("heat_input", "peak_temperature")  # J/mm into the metal from each torch; °C halfway along the weld


@dataclass(frozen=True, eq=False)
class WeldDatabase:
    """The distortion of one joint over a grid of welding parameters.

    The lengths of the `axes` are the `grid`. Lengths are in mm; NaN is a value that is not known.
    """

    axes: dict[str, Array]  # the rising values of each parameter that varies
    fixed: dict[str, float]
    joint: str | None  # "t-joint" or "butt"
    labels: Array  # each node's name or number, or ""
    points: Array  # (nodes, 3), or (*grid, nodes, 3) if they differ between runs
    hexahedra: Array  # (elements, 8) of half of the joint; none in an imported database
    displacements: Array  # (*grid, nodes, 3)
    shrinkage: Array | None = None  # (*grid, 4) in the order of readers.tables.SHRINKAGE
    heat: Array | None = None  # (*grid, 2) in the order of HEAT
    made: dict[str, Any] = field(default_factory=dict)  # the analysis's other inputs, or the table's name

    @property
    def grid(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def named(self) -> dict[str, int]:
        """The nodes whose label is a name, and no number."""
        labels = enumerate(self.labels.tolist())
        return {label: node for node, label in labels if label and not label.isdigit()}

    def parameters(self, index: tuple[int, ...]) -> dict[str, float]:
        """The fixed and the varied parameters of the run at this index of the grid, by name."""
        return self.fixed | varied(self.axes, index)


def varied(axes: Mapping[str, Array], index: tuple[int, ...]) -> dict[str, float]:
    return {name: float(values[step]) for (name, values), step in zip(axes.items(), index, strict=True)}


def described(parameters: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in parameters.items()) or "the only run"


def gridded(runs: list[Array], grid: tuple[int, ...]) -> Array:
    return np.reshape(runs, (*grid, *runs[0].shape))
