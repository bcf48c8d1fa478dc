"""A case's [welding] entries: each one's database, checked against its parameters."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from compliant.case.files import beside
from compliant.case.schema import CaseFile
from compliant.case.welding import Welding
from compliant.errors import Faults, InputError, at_place, suggestion
from compliant.mesh import Array
from compliant.welding.database import WeldDatabase
from compliant.welding.points import displacements_at


@dataclass(frozen=True, eq=False)
class Procedure:
    name: str
    entry: Welding
    database: WeldDatabase
    columns: dict[str, Array]  # what formulas may read, each over the grid: "B-y", "angular_distortion"
    shrinkage_columns: tuple[str, ...]

    def nominal(self, parameter: str) -> float | None:
        setting = self.entry.parameters.get(parameter)
        return setting.nominal if setting else self.database.fixed.get(parameter)


def read_procedures(tables: CaseFile, case: Path, faults: Faults) -> dict[str, Procedure]:
    if not tables.welding:
        return {}
    from compliant.readers.tables import SHRINKAGE
    from compliant.weld_database.files import read_database

    procedures, read = {}, cache(read_database)
    for name, entry in tables.welding.items():
        with faults.at(f'welding "{name}"', ("welding", name)):
            database = read(beside(case, entry.database))
            if ("welding", name) not in faults.invalid:
                _check_parameters(entry, database)
                columns = _displacements(entry, database)
                if database.shrinkage is not None:
                    columns |= dict(zip(SHRINKAGE, np.moveaxis(database.shrinkage, -1, 0), strict=True))
                procedures[name] = Procedure(name, entry, database, columns, SHRINKAGE)
    return procedures


def _check_parameters(entry: Welding, database: WeldDatabase) -> None:
    for name, setting in entry.parameters.items():
        if name in database.axes:
            low, high = database.axes[name][[0, -1]]
            if not low <= setting.nominal <= high:
                raise InputError(
                    f"{name} = {setting.nominal:g} is outside the database, which runs from {low:g} to "
                    f"{high:g}. Correct it, or build a database that covers it."
                )
        elif name not in database.fixed:
            raise InputError(f'the database has no parameter "{name}". {suggestion(name, database.axes)}')
        elif (
            setting.sigma
            or setting.tolerance
            or not np.isclose(setting.nominal, database.fixed[name], rtol=1e-6)
        ):
            raise InputError(
                f"the database holds only {name} = {database.fixed[name]:g}. Remove the parameter, or build "
                "a database over several values of it."
            )
    for name, axis in database.axes.items():
        if name not in entry.parameters:
            raise InputError(
                f"the database varies `{name}`, from {axis[0]:g} to {axis[-1]:g}. Give it in `parameters`."
            )


def _displacements(entry: Welding, database: WeldDatabase) -> dict[str, Array]:
    moved = {name: database.displacements[..., node, :] for name, node in database.named.items()}
    for name, point in entry.points.items():
        with at_place(f'point "{name}"'):
            if name in moved:
                raise InputError("the database has a point of this name already. Rename yours.")
            moved[name] = displacements_at(database, np.array(point))
    columns = {
        f"{name}-{axis}": displacement[..., x]
        for name, displacement in moved.items()
        for x, axis in enumerate("xyz")
    }
    return {name: column for name, column in columns.items() if np.isfinite(column).all()}
