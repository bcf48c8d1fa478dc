"""The readings that a diagnosis uses, as a matrix in time order."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from compliant.case.measured_data import source_name
from compliant.errors import InputError
from compliant.mesh import Array
from compliant.model.build import AssemblyModel
from compliant.results.built import read_builds

MOST_BUILDS = 1000  # the latest of which are used
_LEAST_NOMINAL = 1.5  # mm. A measure may really be off by a smaller one


@dataclass(frozen=True, eq=False)
class UsedReadings:
    serials: tuple[str, ...]
    outputs: Array  # the numbers of those that were read
    values: Array  # (builds, outputs that were read), with NaN for gaps

    @classmethod
    def of(cls, model: AssemblyModel, files: Sequence[Path], warnings: list[str]) -> "UsedReadings":
        from compliant.readers.tables import table_files

        paths = table_files(list(files), warnings)
        source = source_name(paths)
        serials, times, columns = read_builds(model, model.tables.diagnose, paths, warnings, dated=True)
        order = np.array(_in_time(serials, times, source, warnings))
        order = order[np.isfinite(np.array(list(columns.values()))[:, order]).any(axis=0)]
        if len(order) > MOST_BUILDS:
            warnings.append(
                f"{source}: only the latest {MOST_BUILDS:,} of its {len(order):,} builds are used."
            )
        order = order[-MOST_BUILDS:]
        read = {name: column[order] for name, column in columns.items() if not np.isnan(column[order]).all()}
        if not len(outputs := _usable(model, set(read), source, warnings)):
            raise InputError(
                f"{source} has no reading of a measure in mm. Name its columns after the case's `measures`."
            )
        values = np.column_stack([read[model.outputs[number].name] for number in outputs])
        if model.tables.diagnose.values is None:
            _check_not_off_by_nominal(model, outputs, values, source)
        is_read = ~np.isnan(values).all(axis=1)
        return cls(tuple(serials[build] for build in order[is_read]), outputs, values[is_read])


def _usable(model: AssemblyModel, names: set[str], source: str, warnings: list[str]) -> Array:
    """The outputs in mm, without formulas of measures that were read too: their noise is that of those."""
    rows, usable = {output.row for output in model.outputs if output.name in names}, []
    for number, output in enumerate(model.outputs):
        uses = set(model.measure_formulas.uses[output.row].tolist())
        if output.name in names and output.unit != "mm":
            warnings.append(f'{source}: "{output.name}" is not in mm, and is left out of the diagnosis.')
        elif output.name in names and (uses == {output.row} or not uses <= rows):
            usable.append(number)
    return np.array(usable, dtype=np.int64)


def _check_not_off_by_nominal(model: AssemblyModel, outputs: Array, values: Array, source: str) -> None:
    """Deviations that were taken for actual values, or the other way round, would pass for huge faults."""
    for number, median in zip(outputs, np.nanmedian(values, axis=0), strict=True):
        name, nominal = model.outputs[number].name, model.outputs[number].nominal or 0.0
        if abs(nominal) >= _LEAST_NOMINAL and abs(abs(median / nominal - 1) - 1) < 0.25:
            raise InputError(
                f'{source}: "{name}" would be {median:.2f} mm, which is off by about its nominal of '
                f"{nominal:g}. Give all readings the same way, and say which in [diagnose]: "
                'values = "deviation" or "actual".'
            )


def _in_time(serials: Sequence[str], times: Sequence[str], source: str, warnings: list[str]) -> list[int]:
    """The builds' numbers from the first on: by their dates, or else as they are listed."""
    from compliant.readers.tables import time_order

    listed = list(range(len(serials)))
    if len(set(times)) > 1:
        if (order := time_order(times)) is not None:
            return order
        warnings.append(
            f"{source}: some dates are missing or unclear, so the builds are taken as they are listed. Write "
            "dates such as 2026-03-01 14:05, or list the oldest build first."
        )
    if _count_down(serials):
        warnings.append(f'{source}: its serials count down, so "{serials[-1]}" is taken for the first build.')
        return listed[::-1]
    return listed


def _count_down(serials: Sequence[str]) -> bool:
    """Whether many serials differ only in their numbers, and those fall throughout."""
    keys = [tuple(map(int, re.findall(r"\d{1,18}", serial))) for serial in serials]
    is_one_form = len({re.sub(r"\d+", "", serial) for serial in serials}) == 1
    return len(serials) > 4 and is_one_form and all(first > second for first, second in pairwise(keys))
