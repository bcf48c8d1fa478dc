"""Reads back the matrices, the fields and the bends in a results folder."""

import csv
import io
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from compliant.errors import InputError
from compliant.mesh import Array, Cells, Mesh
from compliant.readers.text import read_text
from compliant.report.exports import MOST_COVARIANCE_SOURCES
from compliant.report.fields import NodalFields
from compliant.report.saved import LARGEST
from compliant.report.text_files import Table, cell_text
from compliant.report.variation import BendRow
from compliant.report.viewer.contents import Contents


def read_matrix(folder: Path, stem: str, shape: tuple[int, ...]) -> Array:
    path = folder / f"{stem}.csv"
    if stem == "source-covariance" and shape[0] > MOST_COVARIANCE_SOURCES:
        raise InputError(
            f"{path}: it is not written for over {MOST_COVARIANCE_SOURCES:,} sources. Take it from the "
            "results of `simulate`."
        )
    try:
        if not path.exists() and path.with_suffix(".npz").exists():
            with np.load(path := path.with_suffix(".npz"), allow_pickle=False) as arrays:
                matrix = arrays[stem]
        else:
            matrix = np.array([[float(cell or "nan") for cell in row[1:]] for row in _rows(path)[1:]])
    except InputError:
        raise
    except (OSError, ValueError, LookupError, EOFError, BadZipFile):
        raise _damaged(path) from None
    if matrix.shape != shape and (matrix.size or np.prod(shape)):
        raise _damaged(path)
    return np.asarray(matrix.reshape(shape))


def read_bends(folder: Path) -> Table:
    if not (path := folder / "bends.csv").exists():
        if (folder / "report.html").exists():  # no bend moves a measure
            return Table([], [])
        raise InputError(f"{path}: there is no such file. A run writes it only with its report.")
    header, *rows = _rows(path) or [[]]
    if header != [field.name for field in fields(BendRow)] or any(len(row) != len(header) for row in rows):
        raise _damaged(path)
    try:
        return Table(header, [[*map(cell_text, row[:3]), *map(float, row[3:])] for row in rows])
    except ValueError:
        raise _damaged(path) from None


def read_fields(contents: Contents, parts: Sequence[str]) -> NodalFields:
    meshes, values = {}, {}
    for part in parts:
        meshes[part], values[part] = _read_vtu(contents.files[part])
    return NodalFields(
        meshes, values, contents.markers, contents.worst, contents.field_samples, contents.field_frame
    )


def _read_vtu(path: Path) -> tuple[Mesh, dict[str, Array]]:
    import meshio

    try:
        grid = meshio.vtu.read(str(path))
        numbers = grid.cell_data["element"]
        blocks = tuple(Cells.of(b.type, b.data, ids) for b, ids in zip(grid.cells, numbers, strict=True))
    except Exception:  # damage can take the form of almost any error
        raise _damaged(path) from None
    has_fields = all(np.shape(grid.point_data.get(key)) == grid.points.shape for key in ("mean", "std"))
    if not has_fields:
        raise _damaged(path)
    return Mesh(grid.points, blocks), dict(grid.point_data)


def _rows(path: Path) -> list[list[str]]:
    try:
        return [row for row in csv.reader(io.StringIO(read_text(path, LARGEST))) if row]
    except csv.Error:
        raise _damaged(path) from None


def _damaged(path: Path) -> InputError:
    return InputError(
        f"{path}: the file is not as the run wrote it. If a spreadsheet has saved it, or it is damaged, "
        "write it again with `compliant run`."
    )
