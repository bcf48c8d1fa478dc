"""Measured prototypes, and how they stand to the prediction."""

from typing import NamedTuple

import numpy as np

from compliant.case.files import files_of
from compliant.case.measured_data import source_name
from compliant.errors import at_place
from compliant.mesh import Array
from compliant.model.build import AssemblyModel
from compliant.model.measures import ReportedMeasure
from compliant.quality import capability, intervals
from compliant.results.built import read_builds
from compliant.results.types import Moments, PrototypeFigures


class MeasuredBuilds(NamedTuple):
    readings: dict[str, Array]  # of each measure that the table has, on the measure's own scale
    warnings: list[str]


def read_prototypes(model: AssemblyModel) -> MeasuredBuilds:
    warnings: list[str] = []
    if (table := model.tables.prototypes) is None:
        return MeasuredBuilds({}, warnings)
    readings = {}
    with at_place(f"{model.case.path.name}: prototypes"):
        paths = files_of(table, model.case.path, warnings)
        for name, column in read_builds(model, table, paths, warnings).columns.items():
            if len(given := column[~np.isnan(column)]) > 1:
                readings[name] = given
            else:
                warnings.append(
                    f'{source_name(paths)}: "{name}" has under two readings, and is not compared.'
                )
    return MeasuredBuilds(readings, warnings)


def compared(readings: Array, output: ReportedMeasure, predicted: Moments) -> PrototypeFigures:
    count, mean, std = len(readings), float(readings.mean()), float(readings.std(ddof=1))
    lsl, usl = output.limits
    means, stds = intervals.mean_interval(mean, std, count), intervals.std_interval(std, count)
    cpk = capability.cpk(mean, std, lsl, usl)
    outside = (readings < (-np.inf if lsl is None else lsl)) | (readings > (np.inf if usl is None else usl))
    return PrototypeFigures(
        mean=mean,
        std=std,
        count=count,
        mean_interval=means,
        std_interval=stds,
        cpk=cpk,
        cpk_interval=None if cpk is None else intervals.cpk_interval(cpk, count),
        outside=int(outside.sum()),
        mean_agrees=means[0] <= predicted.mean <= means[1],
        std_agrees=stds[0] <= predicted.std <= stds[1],
    )
