"""The pipeline: case -> model -> sources -> response -> samples -> results."""

import numbers
import time

from threadpoolctl import threadpool_limits

from compliant.case.load import Case
from compliant.case.provenance import FilesRead
from compliant.case.values import MOST_SAMPLES
from compliant.errors import InputError
from compliant.model.build import NOTHING_MEASURED, build_model
from compliant.readers.text import files_read
from compliant.response.choice import response_of
from compliant.response.line import CondensedLine, plan_line
from compliant.results.prototypes import read_prototypes
from compliant.results.summary import results_of
from compliant.results.types import Results
from compliant.runtime import Progress, default_threads, silent
from compliant.sources.estimate import estimate_sources
from compliant.workers import Workers


def simulate(
    case: Case, *, samples: int | None = None, seed: int | None = None, threads: int | None = None
) -> Results:
    """Simulate a loaded case. One seed gives the same numbers on any number of threads."""
    return run(case, samples, seed, threads)


def run(
    case: Case,
    samples: int | None,
    seed: int | None,
    threads: int | None,
    progress: Progress = silent,
    *,
    with_fields: bool = True,
) -> Results:
    """Simulate a case and show the progress. Results without fields cannot be written as a report."""
    check_run(samples, seed, threads)
    workers, started = Workers(threads or default_threads(), progress), time.time()
    # Our threads do the parallel work. Those of BLAS would round differently with their number.
    with threadpool_limits(1), files_read() as paths:
        # Geometry: parts, points, stations and measures, with named inputs.
        model = build_model(case, workers=workers)
        if not model.outputs:
            raise InputError(f"{case.path.name}: {NOTHING_MEASURED}")
        prototypes = read_prototypes(model)
        planned = plan_line(model, workers)

        # What is random: the distribution of each input.
        sources = estimate_sources(model, workers)

        # How inputs become measures, forces and fields.
        line = CondensedLine.of(model, planned, sources.patterns, workers)
        response = response_of(line, sources.distribution, samples, seed)

        # Monte Carlo, and its statistics.
        sampled = response.sample(with_fields=with_fields)
        return results_of(response, sources, sampled, prototypes, FilesRead(case, tuple(paths), started))


def check_run(samples: int | None, seed: int | None, threads: int | None) -> None:
    for name, value, least, most in (
        ("samples", samples, 2, MOST_SAMPLES),
        ("seed", seed, 0, 2**63),
        ("threads", threads, 1, 1024),
    ):
        if value is not None and not (isinstance(value, numbers.Integral) and least <= value <= most):
            raise InputError(
                f"{name} = {value!r} is not possible. Give a whole number from {least} to {most:,}."
            )
