"""Simulating a case. Each call repeats only the stages in which its case differs from the last one."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from compliant import simulation
from compliant.api.results import Results, SimulatedResults
from compliant.case.load import Case, require_case
from compliant.design.moments import exact_figures
from compliant.runtime import Progress, default_threads, silent
from compliant.stages import kept_stages
from compliant.workers import Workers

if TYPE_CHECKING:
    import pandas


def simulate(
    case: Case,
    *,
    samples: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    check_linearity: bool = True,
    progress: Progress = silent,
) -> Results:
    """Simulate a case. One seed gives the same numbers on any number of threads, and after any other run.

    `check_linearity` estimates the error of linear theory, which is most of the work after a change of σ.
    """
    with kept_stages() as stages:
        results = simulation.run(
            require_case(case), samples, seed, threads, progress, stages, check_linearity=check_linearity
        )
    return SimulatedResults.of(results)


def exact_moments(case: Case, *, progress: Progress = silent) -> "pandas.DataFrame":
    """Each measure's exact mean, σ, Cp and Cpk, from S alone; NaN for a measure that is not linear.

    Nothing is sampled, and the error of linear theory is not estimated. `.attrs["warnings"]` holds the
    warnings of the model and its sources.
    """
    import pandas

    with kept_stages() as stages:
        figures, warnings = exact_figures(require_case(case), Workers(default_threads(), progress, stages))
    names = pandas.Index(list(figures), name="measure")
    frame = pandas.DataFrame([asdict(each) for each in figures.values()], index=names, dtype=float)
    frame.attrs["warnings"] = warnings
    return frame
