"""The response of a case's welds: from the sources that are their parameters to values of their databases.

Among the line's inputs, these values follow the sources.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from compliant.case.formula import names_in, parse
from compliant.case.measures import FormulaMeasure
from compliant.case.schema import CaseFile
from compliant.case.values import Error
from compliant.mesh import Array
from compliant.model.inputs import InputSlots
from compliant.model.weld_procedures import Procedure

if TYPE_CHECKING:
    from compliant.welding.lookup import Spline


@dataclass(frozen=True, eq=False)
class WeldLookup:
    """One weld, which reads some columns of its database in every sample."""

    owner: str  # a seam weld, or the procedure where formulas read it
    procedure: Procedure
    parameters: Array  # for each axis, its number among all the welds' parameters
    columns: tuple[str, ...]
    values: Array  # for each column, its number among all the welds' values

    @cached_property
    def spline(self) -> "Spline":
        from compliant.welding.lookup import Spline

        procedure = self.procedure
        table = np.stack([procedure.columns[column] for column in self.columns], axis=-1)
        degree = 3 if procedure.entry.interpolation == "cubic" else 1
        return Spline.of(procedure.database, table.astype(float), degree)


class WeldLookups:
    def __init__(self, procedures: Mapping[str, Procedure]) -> None:
        self.procedures, self.items = procedures, list[WeldLookup]()
        self.inputs: list[int] = []  # of the parameters
        self.parameter_names: list[str] = []
        self.value_names: list[str] = []
        self.nominals: list[float] = []  # of the parameters

    def add(self, slots: InputSlots, owner: str, procedure: Procedure, columns: Sequence[str]) -> WeldLookup:
        parameters = [self._parameter(slots, owner, procedure, axis) for axis in procedure.database.axes]
        values = len(self.value_names) + np.arange(len(columns))
        self.value_names += [f"{owner}/{column}" for column in columns]
        self.items.append(
            WeldLookup(owner, procedure, np.array(parameters, dtype=np.int64), (*columns,), values)
        )
        return self.items[-1]

    def add_for_formulas(self, slots: InputSlots, tables: CaseFile) -> None:
        formulas = [measure.formula for measure in tables.measures if isinstance(measure, FormulaMeasure)]
        used = {name for text in formulas if self.procedures for name in names_in(parse(text))}
        for name, procedure in self.procedures.items():
            if columns := sorted(column for column in procedure.columns if f"{name}/{column}" in used):
                self.add(slots, name, procedure, columns)
            for axis in (axis for axis in procedure.database.axes if f"{name}/{axis}" in used):
                self._parameter(slots, name, procedure, axis)

    def offered(self) -> Iterator[str]:
        """The names that formulas may use."""
        for name, procedure in self.procedures.items():
            yield from (f"{name}/{column}" for column in (*procedure.columns, *procedure.database.axes))

    def unused(self) -> Iterator[str]:
        for name in self.procedures:
            if not any(lookup.procedure.name == name for lookup in self.items):
                yield f'welding "{name}": no seam weld names it, and no formula reads its distortion.'

    def values(self, parameters: Array) -> Array:
        """The values (values, samples) that the welds look up for their parameters (parameters, samples)."""
        return np.vstack(
            [parameters[:0], *(lookup.spline(parameters[lookup.parameters]) for lookup in self.items)]
        )

    def slopes(self, parameters: Array, weights: Array) -> Array:
        """The slopes (parameters, samples) of the values' weighted sum, for weights (values, samples)."""
        slopes = np.zeros(parameters.shape)
        for lookup in (lookup for lookup in self.items if weights[lookup.values].any()):
            for axis, number in enumerate(lookup.parameters):
                along = lookup.spline.slopes(parameters[lookup.parameters], axis)
                slopes[number] += (weights[lookup.values] * along).sum(axis=0)
        return slopes

    def extended(self, inputs: Array) -> Array:
        """The line's inputs, from the constant and the sources."""
        return np.vstack([inputs, self.values(inputs[self.inputs])]) if self.items else inputs

    def _parameter(self, slots: InputSlots, owner: str, procedure: Procedure, axis: str) -> int:
        parameter = procedure.entry.parameters[axis]
        owner = procedure.name if parameter.shared else owner
        if (name := f"{owner}/{axis}") not in self.parameter_names:
            error = Error.model_construct(
                mean=parameter.nominal, **parameter.model_dump(exclude={"nominal", "shared"})
            )
            self.inputs.append(int(slots.add("welds", owner, [name], error).inputs[0]))
            self.parameter_names.append(name)
            self.nominals.append(parameter.nominal)
        return self.parameter_names.index(name)
