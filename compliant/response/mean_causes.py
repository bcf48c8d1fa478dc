"""What gravity and contact add to the measures' means, which no source accounts for."""

import numpy as np

from compliant.assembly.fixture import ContactSolver
from compliant.mesh import Array
from compliant.response.linearised import Readings

SAMPLES = 64  # that are built with and without contact
_NEGLIGIBLE = 1e-6


def mean_causes(readings: Readings) -> dict[str, dict[str, float]]:
    """Gravity's is the sag of nominal parts without contact. In a curved formula both are linearised."""
    solution, model, shifts = readings.solution, readings.solution.model, dict[str, Array]()

    def gauged(inputs: Array, *solver: ContactSolver) -> Array:
        released = [outcome.released for outcome in solution.process.build(inputs, *solver)]
        return solution.readings(released, 0 * inputs[0])[: readings.gauges].mean(axis=1)

    if any(station.gravity for station in model.tables.stations):
        shifts["gravity"] = gauged(np.eye(model.line.inputs, 1), _no_contact)
    if solution.has_contact:
        inputs = solution.inputs(readings.seed, 0, min(readings.samples, SAMPLES))
        shifts["contact"] = gauged(inputs) - gauged(inputs, _no_contact)
    causes = {}
    for output in model.outputs if shifts else ():
        used, slopes = readings.gauge_slopes(output.row, readings.mean[:, None])
        by_cause = {cause: float(slopes[:, 0] @ shift[used]) for cause, shift in shifts.items()}
        causes[output.name] = {cause: shift for cause, shift in by_cause.items() if abs(shift) > _NEGLIGIBLE}
    return causes


def _no_contact(_compliance: Array, gaps: Array, _guess: Array) -> tuple[Array, Array]:
    return np.zeros_like(gaps), np.ones(gaps.shape[1], dtype=bool)
