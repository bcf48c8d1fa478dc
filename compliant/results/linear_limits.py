"""How far each measure may be from what a theory of large displacements gives."""

from collections.abc import Mapping

import numpy as np

from compliant.response.base import AssemblyResponse
from compliant.response.large_displacements import extreme_builds
from compliant.results.types import LinearError

TOO_LARGE = 0.1  # of a measure's deviation
NEGLIGIBLE = 0.01  # mm
NEGLIGIBLE_FORCE = 0.1  # N
# Of the largest at any point. A measure that hardly moves is judged against that.
_LEAST_DEVIATION = 0.2
NOT_CHECKED = (
    "The error of linear theory is not estimated, and neither stress nor buckling is checked. Run the design "
    "that you choose with the check."
)


def linear_errors(response: AssemblyResponse) -> dict[str, LinearError]:
    """The error of each measure that is read on the parts, from the mean build and a few extreme ones."""
    if not response.model.measure_points:
        return {}
    inputs, deviations, changes = response.kept("extreme builds", lambda: extreme_builds(response))
    errors, at = {}, response.line.readout.formula_arguments(deviations, inputs)
    is_force, least = response.line.readout.is_force, np.zeros(len(deviations))
    for alike, negligible in ((~is_force, NEGLIGIBLE), (is_force, NEGLIGIBLE_FORCE)):
        least[alike] = max(
            _LEAST_DEVIATION * np.abs(deviations[alike]).max(initial=0), negligible / TOO_LARGE
        )
    for output in response.model.outputs:
        used, slopes = response.linearised.point_slopes(output.row, at)
        if slopes.any():
            error, size = (np.abs((slopes * each[used]).sum(axis=0)).max() for each in (changes, deviations))
            errors[output.name] = LinearError(
                float(error), float(error / max(size, np.abs(slopes * least[used, None]).max()))
            )
    return errors


def linear_warnings(errors: Mapping[str, LinearError]) -> list[str]:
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
