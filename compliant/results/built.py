"""The readings of built assemblies, matched to a model's measures."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from compliant.case.measured_data import READING_KEYS, sign_along, source_name
from compliant.case.measures import PointMeasure
from compliant.case.readings import Readings
from compliant.errors import InputError, suggestion
from compliant.mesh import Array
from compliant.model.build import AssemblyModel


class BuildReadings(NamedTuple):
    serials: tuple[str, ...]
    times: tuple[str, ...]  # as the files write them, or empty
    columns: dict[str, Array]  # of each measure that the files have, on its scale and with NaN for gaps


def read_builds(
    model: AssemblyModel, table: Readings, paths: Sequence[Path], warnings: list[str], *, dated: bool = False
) -> BuildReadings:
    from compliant.readers.tables import read_measurements
    from compliant.readers.tables.readings import name_key, split_axis

    at_forces = [number for number, point in enumerate(model.measure_points) if point.is_force]
    forces = [
        output.name
        for output in model.outputs
        if np.isin(model.measure_formulas.uses[output.row], at_forces).any()
    ]
    by_name = {output.name: output for output in model.outputs if output.name not in forces}
    nominals = {name: output.nominal for name, output in by_name.items() if output.nominal}
    measure_points = {
        name: model.measure_points[output.row]
        for name, output in by_name.items()
        if output.row < len(model.measure_points)
    }
    # A gap is a size, whose sign does not follow from an axis.
    directions = {
        name: tuple(point.direction)
        for name, point in measure_points.items()
        if isinstance(point.measure, PointMeasure)
    }
    options, source = table.model_dump(include=READING_KEYS), source_name(paths)
    read = partial(
        read_measurements,
        paths,
        nominals=nominals,
        directions=directions,
        forces=forces,
        dated=dated,
        **options,
    )
    if forces and (not by_name or set(forces) & set(table.measures)):
        raise InputError(f'readings are lengths, and "{forces[0]}" is a force. Compare other `measures`.')
    if forces and not table.measures:
        warnings.append(f'{source}: readings are lengths, so forces such as "{forces[0]}" are not compared.')
    for name in table.measures:
        if name not in by_name:
            raise InputError(f'there is no measure "{name}". {suggestion(name, by_name)}')
    try:
        measured = read(names=table.measures or list(by_name))
    except InputError:  # perhaps only some of the measures were measured
        offered = () if table.measures else read().names
        keys = {name: {name_key(name), name_key(split_axis(name)[0])} for name in offered}
        ours, theirs = set(map(name_key, [*by_name, *forces])), set[str]().union(*keys.values())
        if not (shared := [name for name in by_name if name_key(name) in theirs]):
            raise
        measured = read(names=shared)
        if unused := [f'"{name}"' for name in offered if not keys[name] & ours][:8]:
            warnings.append(f"{source}: no measure has the name of {', '.join(unused)}. Map it in `columns`.")
    warnings += measured.warnings
    columns = {}
    for name, column in zip(measured.names, measured.deviations.T, strict=True):
        if name in measured.directions and (
            name in directions or name in measured.points.keys() & measure_points
        ):
            column = column * sign_along(
                measure_points[name].direction, np.array(measured.directions[name]), name
            )
        columns[name] = column + nominals.get(name, 0.0)
    return BuildReadings(measured.serials, measured.times, columns)
