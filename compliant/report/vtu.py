"""Meshes with nodal values, for ParaView and the like."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from compliant.mesh import Array, Mesh


def write_vtu(path: Path, mesh: Mesh, values: Mapping[str, Array]) -> None:
    """Write a mesh and values at its nodes as a VTU file.

    The keys of `values` go into XML as they are, so they must not be users' names.
    """
    import meshio

    blocks = [block for block in mesh.blocks if len(block)]
    cells = [(block.kind, block.nodes) for block in blocks]
    nodal = {name: np.ascontiguousarray(array) for name, array in values.items()}
    meshio.vtu.write(
        str(path), meshio.Mesh(mesh.points, cells, nodal, {"element": [block.ids for block in blocks]})
    )
