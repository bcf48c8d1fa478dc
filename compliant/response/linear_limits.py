"""How far each measure may be from what a theory of large displacements gives."""

from collections.abc import Mapping

import numpy as np

from compliant.assembly.second_order import SecondOrder
from compliant.mesh import Array
from compliant.model.part_cache import remembered_for_line
from compliant.response.linearised import Readings
from compliant.results.types import LinearError

DIRECTIONS = 2  # of the sources, along which builds at ±3σ are tried
TOO_LARGE = 0.1  # of a measure's deviation
NEGLIGIBLE = 0.01  # mm
_LEAST_DEVIATION = 0.2  # of the largest at any gauge. A measure that hardly moves is judged against that


def linear_errors(readings: Readings) -> dict[str, LinearError]:
    """For each measure that is read on the parts, from the mean build and a few extreme ones."""
    solution, model = readings.solution, readings.solution.model
    if not readings.gauges:
        return {}
    inputs = solution.inputs_of(_extreme_draws(readings))
    outcomes = solution.process.build(inputs)
    released = [outcome.released for outcome in outcomes]
    read = sorted({max(gauge.probes) for gauge in model.gauges})
    if not any(probes.any() for probes in released):
        changes = released
    else:
        changes = remembered_for_line(
            "second order",
            model.line.ports.parts,
            [inputs, np.array(read), *released, *(outcome.forces for outcome in outcomes)],
            lambda: list(SecondOrder(solution.process, inputs, outcomes, read, solution.threads).changes()),
        )
    deviations, changed = (
        solution.readings(each, 0 * inputs[0])[: readings.gauges] for each in (released, changes)
    )
    errors, gauged = {}, solution.readings(released, inputs[0])[: readings.gauges]
    for output in model.outputs:
        used, slopes = readings.gauge_slopes(output.row, np.vstack([gauged, inputs[solution.taken]]))
        if slopes.any():
            error, size = (np.abs((slopes * each[used]).sum(axis=0)).max() for each in (changed, deviations))
            least = max(_LEAST_DEVIATION * np.abs(deviations).max(), NEGLIGIBLE / TOO_LARGE)
            errors[output.name] = LinearError(
                float(error), float(error / max(size, np.abs(slopes).max() * least))
            )
    return errors


def _extreme_draws(readings: Readings) -> Array:
    """The mean, and ±3σ along the directions that move the gauges and the whole parts most."""
    solution, loadings = readings.solution, readings.solution.sources.loadings
    directions = [_leading(readings.spread[: readings.gauges], DIRECTIONS)]
    if not solution.has_contact and loadings.nnz:
        probes = solution.linear(lambda _, built: built[-1].released)[:, : loadings.shape[0]]
        directions.append(_leading(probes @ loadings, 1))
    both = 3 * np.vstack(directions).T
    return np.hstack([np.zeros((len(both), 1)), both, -both])


def _leading(spread: Array, count: int) -> Array:
    _, sizes, directions = np.linalg.svd(spread, full_matrices=False)
    return directions[:count][sizes[:count] > 1e-9]


def linear_doubts(errors: Mapping[str, LinearError]) -> list[str]:
    large = {name: error.share for name, error in errors.items() if error.share > TOO_LARGE}
    if not large:
        return []
    name = max(large, key=large.__getitem__)
    size = "over 100%" if large[name] > 1 else f"about {large[name]:.0%}"
    more = f", and {len(large) - 1} more by over {TOO_LARGE:.0%}" if len(large) > 1 else ""
    return [
        "The displacements are too large for linear theory: the sheet stretches as it bends. In the extreme "
        f'builds that would change the measure "{name}" by {size}{more}. Treat them as rough, or check one '
        "build in a nonlinear solver."
    ]
