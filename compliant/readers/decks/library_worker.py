"""A script that reads one file with meshio or pyvista and saves it as plain arrays.

It runs in a process of its own, because on a damaged file those libraries may print, exit, loop for ever or
take all memory. Arguments: the file, its format, the archive to write, the bytes of memory allowed, and
"mesh" or "scan".

The archive holds `points`; for each block `kind_N`, `nodes_N`, and where known `thickness_N` and `tag_N`;
`point_thickness`; and `names`, with the members of each in `members_N`, counted through all blocks; and
`unsound_sets`, the names whose members are left out. That of a scan holds `points` and `triangles` only.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

Arrays = dict[str, Any]

_VTK_KINDS = {
    **dict.fromkeys((1, 2), "vertex"),
    **dict.fromkeys((3, 4, 21), "line"),
    5: "triangle",
    7: "polygon",
    8: "quad",
    9: "quad",
    10: "tetra",
    11: "hexahedron",
    12: "hexahedron",
    13: "wedge",
    14: "pyramid",
    22: "triangle6",
    23: "quad8",
    24: "tetra10",
    25: "hexahedron20",
    26: "wedge15",
    27: "pyramid13",
    28: "quad9",
    29: "hexahedron27",
}
_PROPERTY_TAGS = "medit:ref", "gmsh:physical", "nastran:ref"
_STRIP, _PIXEL, _VOXEL = 6, 8, 11


def _thickness(data: Any) -> Any:
    return next((data[name] for name in data if name.strip().casefold() == "thickness"), None)


def _read_with_vtk(path: str, format: str) -> Any:
    import pyvista
    from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow

    # VTK reports a damaged file in its log, and hands over what it has read so far.
    log = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(log)
    data = pyvista.read(path, force_ext=f".{format}")
    if log.GetOutput().strip():
        raise ValueError(log.GetOutput().strip().split("\n")[:2][-1].rpartition("): ")[2])
    return data


def _scan(path: str, format: str) -> Arrays:
    data = _read_with_vtk(path, format)
    surface = data if hasattr(data, "faces") else data.extract_surface()
    if not surface.GetNumberOfPolys() + surface.GetNumberOfStrips():
        return {"points": data.points, "triangles": np.zeros((0, 3), dtype=np.int32)}
    if not surface.is_all_triangles:
        surface = surface.triangulate()
    return {"points": surface.points, "triangles": surface.regular_faces.astype(np.int32)}


def _with_pyvista(path: str, format: str) -> Arrays:
    return pyvista_arrays(_read_with_vtk(path, format))


def pyvista_arrays(data: Any) -> Arrays:
    grid = data.cast_to_unstructured_grid()
    arrays = {"points": grid.points, "point_thickness": _thickness(grid.point_data)}
    offsets = grid.cell_offsets if hasattr(grid, "cell_offsets") else grid.offset  # its earlier name
    thickness, starts, sizes = _thickness(grid.cell_data), offsets[:-1], np.diff(offsets)
    for block, (code, size) in enumerate(np.unique(np.column_stack([grid.celltypes, sizes]), axis=0)):
        which = np.flatnonzero((grid.celltypes == code) & (sizes == size))
        nodes = grid.cell_connectivity[starts[which, None] + np.arange(size)]
        if code in (_PIXEL, _VOXEL):
            nodes = nodes[:, [0, 1, 3, 2, 4, 5, 7, 6][:size]]
        if code == _STRIP:
            triangles = [(i + i % 2, i + 1 - i % 2, i + 2) for i in range(size - 2)]
            nodes, which = nodes[:, triangles].reshape(-1, 3), np.repeat(which, size - 2)
        arrays[f"kind_{block}"] = "triangle" if code == _STRIP else _VTK_KINDS.get(code, f"VTK type {code}")
        arrays[f"nodes_{block}"] = nodes
        arrays[f"thickness_{block}"] = None if thickness is None else thickness[which]
    return arrays


def _with_meshio(path: str, format: str) -> Arrays:
    import meshio

    return meshio_arrays(meshio._helpers.reader_map[format](path))


def meshio_arrays(mesh: Any) -> Arrays:
    arrays = {"points": mesh.points, "point_thickness": _thickness(mesh.point_data)}
    thickness = _thickness(mesh.cell_data)
    tags = next((mesh.cell_data[key] for key in _PROPERTY_TAGS if key in mesh.cell_data), None)
    for block, cells in enumerate(mesh.cells):
        arrays[f"kind_{block}"], arrays[f"nodes_{block}"] = cells.type, cells.data
        arrays[f"thickness_{block}"] = None if thickness is None else thickness[block]
        arrays[f"tag_{block}"] = None if tags is None else tags[block]

    groups = {name: blocks for name, blocks in mesh.cell_sets.items() if not name.startswith("gmsh:")}
    starts = np.cumsum([0] + [len(cells) for cells in mesh.cells])
    arrays["names"] = np.array(list(groups), dtype=str)
    unsound = []
    for index, (name, blocks) in enumerate(groups.items()):
        pieces = [_positions(members) for members in blocks][: len(mesh.cells)]
        if not _is_sound_set(pieces, np.diff(starts)):
            unsound.append(name)
            pieces = []
        shifted = (start + piece for start, piece in zip(starts, pieces, strict=False))
        arrays[f"members_{index}"] = np.concatenate([np.zeros(0, int), *shifted])
    return arrays | {"unsound_sets": np.array(unsound, dtype=str)}


def _positions(members: Any) -> Any:
    members = np.asarray([] if members is None else members)
    return np.flatnonzero(members) if members.dtype == bool else members.astype(int)


def _is_sound_set(pieces: list[Any], sizes: Any) -> bool:
    """Whether a set's positions fit their blocks.

    Where an Abaqus deck names one ELSET for several blocks, meshio gives each the positions of the last.
    """
    filled = [(piece, size) for piece, size in zip(pieces, sizes, strict=False) if len(piece)]
    if any(piece.min() < 0 or piece.max() >= size for piece, size in filled):
        return False
    return not any(
        size > len(piece) == filled[-1][1] and np.array_equal(piece, filled[-1][0]) for piece, size in filled
    )


def save_outcome(read: Callable[[], Arrays], archive: str, memory: int) -> None:
    """Save the arrays that `read` gives within `memory` bytes, or else what is `missing` or the `error`."""
    with suppress(ImportError, ValueError, OSError):  # not every system can limit memory
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
    try:
        arrays = read()
    except ImportError as error:
        arrays = {"missing": str(error.name)}
    except Exception as error:
        arrays = {"error": str(error) or type(error).__name__}
    np.savez(Path(archive), **{key: value for key, value in arrays.items() if value is not None})


def main(path: str, format: str, archive: str, memory: str, purpose: str) -> None:
    as_mesh = _with_pyvista if format.startswith("vt") else _with_meshio
    save_outcome(lambda: (_scan if purpose == "scan" else as_mesh)(path, format), archive, int(memory))


if __name__ == "__main__":
    main(*sys.argv[1:])
