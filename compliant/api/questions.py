"""One function for each question that a command answers. Each imports what it needs, and writes nothing."""

import math
import numbers
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from compliant.api.readings import reading_files
from compliant.case.load import Case, read_case, require_case
from compliant.errors import Faults, InputError, suggestion
from compliant.runtime import Progress, default_threads, silent

if TYPE_CHECKING:
    import pandas

    from compliant.api.results import Results
    from compliant.design.allocation import Allocation
    from compliant.design.calibration import Calibrations
    from compliant.design.check import Check
    from compliant.design.covariance import Covariances
    from compliant.design.diagnosis.answer import Diagnosis
    from compliant.design.diagnosis.placement import MeasurePlan
    from compliant.design.optimization import Optimization, Settings
    from compliant.design.verification import Verification
    from compliant.report.comparison import Comparison

FEWEST_FRESH = 100  # samples that give a search's gain a confidence interval
MOST_VERIFIED = 100  # samples


def check(case: Case | str | os.PathLike[str], *, progress: Progress = silent) -> "Check":
    """All the faults and warnings of a case, or of a case file that may not load. Nothing is solved."""
    from compliant.design.check import check_case

    faults = Faults()
    loaded = read_case(Path(case), faults) if isinstance(case, str | os.PathLike) else require_case(case)
    return check_case(loaded, faults, progress)


def covariance(case: Case, *, compare: bool = False, progress: Progress = silent) -> "Covariances":
    """How each part varies. With `compare`, also each measure's σ under every model that needs no data."""
    from compliant.design.covariance import Covariances, part_covariances
    from compliant.design.model_comparison import compare_models

    parts, warnings = part_covariances(require_case(case), progress)
    comparison = compare_models(case, progress) if compare else None
    warnings = tuple(dict.fromkeys([*warnings, *(comparison.warnings if comparison else ())]))
    return Covariances({part.part: part for part in parts}, comparison, warnings)


def calibrate(case: Case, *, progress: Progress = silent) -> "Calibrations":
    """The springback figures that best explain each part's readings or scans."""
    from compliant.design import calibration

    return calibration.Calibrations(*calibration.calibrate(require_case(case), progress))


def allocate(
    case: Case,
    *,
    stack: Literal["worst-case", "rss"] | None = None,
    cost: Literal["simple", "accumulated-scrap"] | None = None,
    samples: int | None = None,
    seed: int | None = None,
    progress: Progress = silent,
) -> "Allocation":
    """The cheapest tolerances that meet the limits, and the case that has them."""
    from compliant.api.results import SimulatedResults
    from compliant.design import allocation
    from compliant.simulation import check_run

    for name, given, choices in (
        ("stack", stack, ("worst-case", "rss")),
        ("cost", cost, ("simple", "accumulated-scrap")),
    ):
        if given is not None and given not in choices:
            raise InputError(f"{name} = {given!r} is not known. {suggestion(str(given), choices)}")
    check_run(samples, seed, None)
    allocated = allocation.allocate(require_case(case), stack, cost, samples, seed, progress)
    return replace(allocated, confirmation=SimulatedResults.of(allocated.confirmation))


def optimize_locators(
    case: Case,
    *,
    seconds: float = 60,
    samples: int | None = None,
    seed: int | None = None,
    progress: Progress = silent,
) -> "Optimization":
    """Search the case's [[optimize.moves]] for at most `seconds`, and check the gain on fresh `samples`."""
    from compliant.design import optimization

    return optimization.optimize_locators(require_case(case), _settings(seconds, samples, seed, progress))


def optimize_sequence(
    case: Case,
    *,
    seconds: float = 60,
    samples: int | None = None,
    seed: int | None = None,
    progress: Progress = silent,
) -> "Optimization":
    """Search the order of the spot welds for at most `seconds`, and check the gain on fresh `samples`."""
    from compliant.design import optimization

    return optimization.optimize_sequence(require_case(case), _settings(seconds, samples, seed, progress))


def optimize_measures(
    case: Case, count: int, *, keep: bool = False, progress: Progress = silent
) -> "MeasurePlan":
    """The `count` points that best tell the tools' faults apart; with `keep`, beside the case's measures."""
    from compliant.design.diagnosis.placement import MOST_CHOSEN, plan_measures
    from compliant.workers import Workers

    if isinstance(count, bool) or not (isinstance(count, numbers.Integral) and 1 <= count <= MOST_CHOSEN):
        raise InputError(f"count = {count!r} is not possible. Give a whole number from 1 to {MOST_CHOSEN}.")
    return plan_measures(require_case(case), int(count), bool(keep), Workers(default_threads(), progress))


def diagnose(
    case: Case,
    readings: "str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | pandas.DataFrame",
    *,
    progress: Progress = silent,
) -> "Diagnosis":
    """What has moved, by readings of built assemblies in time order, and the shims that correct it.

    `readings` are files, folders or patterns; or a table with a row for a build and a column for a measure.
    """
    from compliant.design.diagnosis import diagnose as diagnosis
    from compliant.stages import kept_stages
    from compliant.workers import Workers

    with reading_files(readings) as files, kept_stages() as stages:
        return diagnosis.diagnose(require_case(case), files, Workers(default_threads(), progress, stages))


def compare(a: "Results | str | os.PathLike[str]", b: "Results | str | os.PathLike[str]") -> "Comparison":
    """Two results, or their folders, side by side: b less a, and whether that exceeds sampling error."""
    from compliant.report.comparison import Comparison, run_of

    return Comparison.of(run_of(a), run_of(b))


def verify(
    case: Case, *, samples: int = 3, seed: int | None = None, progress: Progress = silent
) -> "Verification":
    """Solve a few samples on the condensed model and on the full sparse one, and compare them."""
    from compliant.design import verification
    from compliant.simulation import check_run

    if not (isinstance(samples, numbers.Integral) and 1 <= samples <= MOST_VERIFIED):
        raise InputError(
            f"samples = {samples!r} is not possible. Give a whole number from 1 to {MOST_VERIFIED}."
        )
    check_run(None, seed, None)
    return verification.Verification(tuple(verification.verify(require_case(case), samples, seed, progress)))


def _settings(seconds: float, samples: int | None, seed: int | None, progress: Progress) -> "Settings":
    from compliant.design.optimization import Settings

    if not (isinstance(seconds, numbers.Real) and 0 < seconds < math.inf):
        raise InputError(
            f"seconds = {str(seconds).removesuffix('.0')} is not possible. Give a number of seconds above 0."
        )
    if isinstance(samples, numbers.Real) and samples < FEWEST_FRESH:
        raise InputError(
            f"samples = {samples} is too few for a confidence interval. Give at least {FEWEST_FRESH}."
        )
    return Settings(seconds, samples, seed, progress)
