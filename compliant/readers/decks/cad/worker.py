"""A script that meshes one CAD file and saves the mesh as plain arrays.

It runs in a process of its own, because netgen and OpenCASCADE print, and may crash or loop for ever.
Arguments: the file, "STEP" or "IGES", the element size in mm or 0 for the default, the archive to write, the
bytes of memory allowed, and the seconds allowed for reading.

The archive holds `points`, `triangles`, and `notes`: JSON with the `warnings`, and for each of the `bodies`
its `names`, and either a `refusal` or its number of `elements`, `element_size` and `thickness`. If the whole
file cannot be used, the archive holds only a `refusal`.
"""

import faulthandler
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.readers.decks import limits
from compliant.readers.decks.cad.bodies import Body, read_bodies
from compliant.readers.decks.cad.exchange import contents
from compliant.readers.decks.cad.meshing import coarseness_warnings, default_size, mesh_faces
from compliant.readers.decks.cad.midsurface import midsurface
from compliant.readers.decks.cad.surface_checks import gap_warnings, refuse_two_skins
from compliant.readers.decks.library_worker import Arrays, save_outcome

_TRIANGLE = np.sqrt(3) / 4  # the area of one with sides of 1


def mesh_file(path: str, format: str, size: float, seconds: float) -> Arrays:
    _allow(seconds)
    declared = contents(Path(path).read_bytes(), format)
    warnings: list[str] = []
    bodies = read_bodies(path, declared.products, warnings)
    if not bodies:
        if declared.face_count:
            raise ValueError("none of its faces can be built")
        return {"refusal": "the file has no faces, but at most curves and points. Export surfaces or solids."}
    if (count := sum(len(body.faces) for body in bodies)) < declared.face_count:
        warnings.append(
            f"only {count:,} of the file's {declared.face_count:,} faces can be built, so the mesh may have "
            "holes. Check its area with `compliant inspect`, and repair the model in CAD."
        )
    if not declared.states_unit:
        return {"refusal": "the file states no unit of length. Export it again, in mm."}
    areas = np.array([body.area if body.volume is None else body.area / 2 for body in bodies])
    sizes = [size or default_size(abs(area)) or 1.0 for area in areas]
    counts = areas / (_TRIANGLE * np.square(sizes))
    if counts.sum() > limits.CAD_ELEMENTS:
        enough = 1.06 * np.sqrt(areas.sum() / (_TRIANGLE * limits.CAD_ELEMENTS))
        return {
            "refusal": f"at a size of {max(sizes):g} mm, its {areas.sum():,.0f} mm² would take "
            f"{counts.sum():.2g} elements; the limit is {limits.CAD_ELEMENTS:,}. Give the part an "
            f"`element_size` of {enough:.2g} or more, or export only the parts that the study needs."
        }
    points, triangles, notes = [np.zeros((0, 3))], [np.zeros((0, 3), dtype=np.int64)], []
    for body, body_size, elements in zip(bodies, sizes, counts, strict=True):
        _allow(limits.LIBRARY_SECONDS + 2 * len(body.faces) + elements / 200)
        note: dict[str, Any] = {"names": body.names}
        try:
            nodes, cells, thickness, remarks = _sheet(body, body_size)
        except InputError as error:
            note["refusal"] = str(error)
        else:
            triangles.append(cells + sum(map(len, points)))
            points.append(nodes)
            note |= {"elements": len(cells), "element_size": body_size, "thickness": thickness}
            warnings += remarks
        notes.append(note)
    return {
        "points": np.concatenate(points),
        "triangles": np.concatenate(triangles),
        "notes": json.dumps({"bodies": notes, "warnings": warnings}),
    }


def _sheet(body: Body, size: float) -> tuple[Array, Array, float, list[str]]:
    """The points, the triangles, the thickness (0 for a surface) and the warnings of one body."""
    mesh = mesh_faces(body.faces, size)
    warnings = coarseness_warnings(mesh, size)
    if body.volume is not None:
        return *midsurface(mesh, body.volume), warnings
    refuse_two_skins(mesh)
    return mesh.points, mesh.triangles, 0.0, warnings + gap_warnings(mesh)


def _allow(seconds: float) -> None:
    """End the process after this time, unless more is allowed before. It works inside compiled code too."""
    faulthandler.dump_traceback_later(seconds, exit=True)


def main(path: str, format: str, size: str, archive: str, memory: str, seconds: str) -> None:
    save_outcome(lambda: mesh_file(path, format, float(size), float(seconds)), archive, int(memory))


if __name__ == "__main__":
    main(*sys.argv[1:])
