"""The pipeline: case -> model -> sources -> response -> samples -> results."""

import numbers
import time
from collections.abc import Mapping

from threadpoolctl import threadpool_limits

from compliant.assembly.ports import Rows
from compliant.assembly.solver import naming_case
from compliant.case.load import Case
from compliant.case.provenance import FilesRead
from compliant.case.values import MOST_SAMPLES
from compliant.errors import InputError
from compliant.file_watch import watching_files
from compliant.model.build import NOTHING_MEASURED, AssemblyModel, build_model
from compliant.response.choice import response_of
from compliant.response.line import CondensedLine, plan_line
from compliant.results.prototypes import read_prototypes
from compliant.results.summary import results_of
from compliant.results.types import RunResults
from compliant.runtime import Progress, default_threads, silent
from compliant.sources.estimate import Sources, estimate_sources
from compliant.stages import Stages
from compliant.workers import Workers


def run(
    case: Case,
    samples: int | None,
    seed: int | None,
    threads: int | None,
    progress: Progress = silent,
    stages: Stages | None = None,
    *,
    with_fields: bool = True,
    with_bends: bool = True,
    check_linearity: bool = True,
) -> RunResults:
    """Simulate a case. Results without fields or the bends' effects cannot be written as a report.

    What `stages` have kept of an earlier run is not computed again.
    """
    check_run(samples, seed, threads)
    workers, started = Workers(threads or default_threads(), progress, stages or Stages()), time.time()
    # Our threads do the parallel work. Those of BLAS would round differently with their number.
    with threadpool_limits(1), watching_files() as files, naming_case(case.path.name):
        # Geometry: parts, points, stations and measures, with named inputs.
        model = measured_model(case, workers)
        prototypes = read_prototypes(model)

        # What is random, and how inputs become measures, forces and fields.
        line, sources = condensed(model, workers)
        response = response_of(line, sources.distribution, samples, seed)

        # Monte Carlo, and its statistics.
        sampled = response.sample(with_fields=with_fields)
        read = FilesRead(case, tuple(files.paths), started)
        return results_of(response, sources, sampled, prototypes, read, check_linearity, with_bends)


def measured_model(case: Case, workers: Workers) -> AssemblyModel:
    model = build_model(case, workers=workers)
    if not model.outputs:
        raise InputError(f"{case.path.name}: {NOTHING_MEASURED}")
    return model


def condensed(
    model: AssemblyModel, workers: Workers, spares: Mapping[int, Rows] | None = None
) -> tuple[CondensedLine, Sources]:
    """The model's condensed line, and the distribution of its inputs.

    A search can vary the stations in `spares`, and use their further rows.
    """
    planned = plan_line(model, workers, spares)
    sources = estimate_sources(model, workers)
    return CondensedLine.of(model, planned, sources.patterns, workers), sources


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
