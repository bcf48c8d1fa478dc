"""A weld database from another solver's table."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

import numpy as np

from compliant.errors import InputError
from compliant.readers.tables import read_weld_runs
from compliant.weld_database.files import read_database, write_database
from compliant.welding.database import WeldDatabase


def import_table(
    table: Path,
    path: Path,
    joint: str | None,
    parameters: Sequence[str],
    sheet: str | None,
    decimal: Literal[".", ","] | None,
) -> tuple[WeldDatabase, tuple[str, ...]]:
    """The database as it was written to `path`, and the warnings."""
    if os.path.lexists(path) and _table_of(path) != table.name:
        raise InputError(
            f"{path} exists, and was not made from {table.name}. Remove it, or name another file with --out."
        )
    runs = read_weld_runs(table, parameters=parameters, sheet=sheet, decimal=decimal)
    database = WeldDatabase(
        axes=runs.axes,
        fixed=runs.fixed,
        joint=joint,
        labels=np.array(runs.labels, dtype=str),
        points=runs.points,
        hexahedra=np.empty((0, 8), dtype=np.int32),
        displacements=runs.displacements,
        shrinkage=runs.shrinkage,
        made={"table": table.name},
    )
    write_database(database, path)
    return database, runs.warnings


def _table_of(path: Path) -> object:
    with suppress(InputError):
        return read_database(path).made.get("table")
    return None
