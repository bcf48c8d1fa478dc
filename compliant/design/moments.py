"""The exact mean and σ of each linear measure, without a sample."""

from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from compliant.case.load import Case
from compliant.case.provenance import without_folders
from compliant.errors import InputError
from compliant.quality import capability
from compliant.response.linear import LinearResponse
from compliant.sampling.distribution import SampleSet
from compliant.simulation import condensed, measured_model
from compliant.workers import Workers


@dataclass(frozen=True)
class ExactFigures:
    """None stands for a figure that does not exist, or that only samples can give."""

    mean: float | None
    std: float | None
    lsl: float | None
    usl: float | None
    cp: float | None
    cpk: float | None


def exact_figures(case: Case, workers: Workers) -> tuple[dict[str, ExactFigures], tuple[str, ...]]:
    """The figures of each measure, and the warnings of the model and its sources."""
    with threadpool_limits(1):
        model = measured_model(case, workers)
        if not model.line.is_linear:
            raise InputError(
                f"{case.path.name}: with contact no moment is exact, nor with yielding tools. Use `simulate`."
            )
        line, sources = condensed(model, workers)
        linearised = LinearResponse(line, SampleSet(sources.distribution, 0, 0)).linearised
        figures = {}
        for output in model.outputs:
            moments, (lsl, usl) = linearised.exact_moments(output.row), output.limits
            mean, std = moments or (None, None)
            indices = capability.figures(*moments, lsl, usl) if moments else {}
            figures[output.name] = ExactFigures(mean, std, lsl, usl, indices.get("cp"), indices.get("cpk"))
    return figures, without_folders(case, dict.fromkeys([*model.warnings, *sources.warnings]))
