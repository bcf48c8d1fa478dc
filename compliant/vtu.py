"""Meshes with nodal values, for ParaView, pyvista and the like."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from compliant.mesh import Array, Mesh


def as_meshio(mesh: Mesh, values: Mapping[str, Array], *, with_thickness: bool = False) -> Any:
    """A `meshio.Mesh` with values at its nodes, and the number of each element."""
    import meshio

    blocks = [block for block in mesh.blocks if len(block)]
    of_cells = {"element": [block.ids for block in blocks]}
    if with_thickness:
        of_cells["thickness"] = [block.thickness for block in blocks]
    nodal = {name: np.ascontiguousarray(array) for name, array in values.items()}
    return meshio.Mesh(mesh.points, [(block.kind, block.nodes) for block in blocks], nodal, of_cells)


def write_vtu(path: Path, mesh: Mesh, values: Mapping[str, Array], *, with_thickness: bool = False) -> None:
    """Write a mesh and values at its nodes as a VTU file.

    The keys of `values` go into XML as they are, so they must not be users' names.
    """
    import meshio

    meshio.vtu.write(str(path), as_meshio(mesh, values, with_thickness=with_thickness))
