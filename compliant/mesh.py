"""A finite-element mesh, as plain arrays."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Nodes of each kind of element. The names and the order of the nodes are meshio's, and so VTK's.
SHELLS = {"triangle": 3, "quad": 4}
SOLIDS = {"tetra": 4, "tetra10": 10, "wedge": 6, "hexahedron": 8, "hexahedron20": 20}


@dataclass(frozen=True, eq=False)
class Cells:
    """Elements of one kind. Each array has one row for each element; NaN is a value that is not known."""

    kind: str
    nodes: Array  # (elements, nodes of one element), rows of Mesh.points
    ids: Array  # the element numbers in the user's file, for messages
    thickness: Array  # NaN for solids
    youngs_modulus: Array
    poisson_ratio: Array
    density: Array

    @classmethod
    def of(cls, kind: str, nodes: Any, ids: Any = None, **values: Any) -> "Cells":
        """Cells whose thickness and material are each one number, one for each element, or left out."""
        rows = np.asarray(nodes, dtype=np.int64).reshape(-1, (SHELLS | SOLIDS)[kind])
        numbers = np.arange(1, len(rows) + 1) if ids is None else np.asarray(ids, dtype=np.int64)
        unknown = np.full(len(rows), np.nan)
        return cls(kind, rows, numbers, unknown, unknown, unknown, unknown).having(**values)

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def is_shell(self) -> bool:
        return self.kind in SHELLS

    def having(self, **values: Any) -> "Cells":
        """The same cells with another thickness or material."""
        filled: dict[str, Any] = {
            key: np.full(len(self), value, dtype=float) for key, value in values.items()
        }
        return replace(self, **filled)

    def take(self, chosen: Array | slice) -> "Cells":
        return Cells(self.kind, *(getattr(self, field.name)[chosen] for field in fields(self)[1:]))


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes, and at most one block of cells of each kind."""

    points: Array  # (nodes, 3)
    blocks: tuple[Cells, ...]

    @property
    def element_count(self) -> int:
        return sum(len(block) for block in self.blocks)

    @cached_property
    def size(self) -> float:
        """The diagonal of the bounding box."""
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    def compact(self) -> "Mesh":
        """The same mesh without empty blocks, and without nodes that no element uses."""
        used = np.zeros(len(self.points), dtype=bool)
        for block in self.blocks:
            used[block.nodes] = True
        number = np.cumsum(used) - 1
        blocks = tuple(replace(block, nodes=number[block.nodes]) for block in self.blocks if len(block))
        return Mesh(self.points[used], blocks)
