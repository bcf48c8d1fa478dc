"""Writes an answer into a folder, as its command does."""

import os
from pathlib import Path

from compliant.api.results import Results
from compliant.design.allocation import Allocation
from compliant.design.calibration import Calibrations
from compliant.design.check import Check
from compliant.design.covariance import Covariances
from compliant.design.diagnosis.answer import Diagnosis
from compliant.design.diagnosis.placement import MeasurePlan
from compliant.design.optimization import Optimization
from compliant.errors import InputError
from compliant.report import write_covariances, write_results, write_setup
from compliant.report.allocation import write_allocation
from compliant.report.calibration import write_calibrations
from compliant.report.diagnosis import write_diagnosis
from compliant.report.optimization import write_measure_plan, write_optimization
from compliant.results.types import RunResults
from compliant.runtime import Progress, silent


def save(
    results: Results
    | Check
    | Covariances
    | Calibrations
    | Allocation
    | Optimization
    | MeasurePlan
    | Diagnosis,
    folder: str | os.PathLike[str],
    *,
    report: bool = True,
    progress: Progress = silent,
) -> list[str]:
    """Write the files that the matching command writes; without `report`, as with --no-report.

    Returns notes for the user. If anything fails, the folder stays as it was.
    """
    match results:
        case RunResults():
            return write_results(results, Path(folder), report, progress)
        case Check():
            progress("Drawing stations", 0, 1)
            return write_setup(results._scene, folder, report) if results._scene.stations else []
        case Covariances():
            progress("Drawing patterns", 0, 1)
            return write_covariances(list(results.parts.values()), folder, report, results.comparison)
        case Calibrations():
            return write_calibrations(results.calibrations, results.warnings, Path(folder))
        case Allocation():
            return write_allocation(results, Path(folder), report)
        case Optimization():
            return write_optimization(results, Path(folder))
        case MeasurePlan():
            return write_measure_plan(results, Path(folder))
        case Diagnosis():
            return write_diagnosis(results, Path(folder), report, progress)
        case Results():
            raise InputError(
                "these results were opened from a folder, and are saved there. Copy that folder."
            )
    raise TypeError(
        f"save() cannot write a {type(results).__name__}. It takes what simulate, check, covariance, "
        "calibrate, allocate, diagnose and the searches return. A case has its own method save()."
    )
