"""The results of contact: how deep parts still overlap, and whether the meshes resolve their clearance."""

import numpy as np

from compliant.assembly.solver import Builds
from compliant.errors import point_text
from compliant.model.contact import ContactPair
from compliant.response.contact import ContactResponse
from compliant.response.line import CondensedLine
from compliant.response.overlap import clearance_effect, overlaps
from compliant.results.types import ContactSummary

CHECKED_SAMPLES = 8  # whose overlap is checked at every point
DEEP = 0.05  # mm of overlap, above which the run warns
_NOTABLE_SHARE = 0.05  # of the largest deviation
_NOTABLE = 0.02  # mm


def contact_of(response: ContactResponse, unconverged: int) -> tuple[ContactSummary, list[str]]:
    """The summary of contact, and its warnings."""
    warnings: list[str] = []
    line, samples, pairs = response.line, response.samples, response.model.contacts
    builds = line.solver.build(line.inputs(samples, 0, min(samples.count, CHECKED_SAMPLES)), with_forces=True)
    pair, depths = max(zip(pairs, overlaps(line, builds), strict=True), key=lambda deepest: deepest[1].max())
    if unconverged:
        warnings.append(
            f"Contact did not converge in {unconverged:,} of {samples.count:,} samples. They count as "
            "they stood, with some overlap left. Look for tools that press parts into each other."
        )
    if (depth := float(depths.max())) > DEEP:
        warnings.append(
            f"{_named(pair, int(depths.argmax()))}: they overlap by up to {depth:.3f} mm between the "
            "points at which contact is solved. Look for tools that force them into each other, or give a "
            "smaller `spacing`."
        )
    warnings += _clearance_warnings(line, builds)
    points, candidates = sum(len(pair.used) for pair in pairs), sum(len(pair.interface) for pair in pairs)
    return ContactSummary(
        points, candidates, unconverged, depth, builds.count, response.slope_samples
    ), warnings


def _clearance_warnings(line: CondensedLine, builds: Builds) -> list[str]:
    model = line.model
    if (
        not model.measure_points
        or max(pair.interface.uncertainty[pair.used].max() for pair in model.contacts) < _NOTABLE
    ):
        return []
    changes, pair, point = clearance_effect(line, builds)
    largest = np.abs(line.readout.deviations(builds.stations, builds.count)[~line.readout.is_force]).max(
        initial=0
    )
    if changes.max() <= max(_NOTABLE_SHARE * largest, _NOTABLE):
        return []
    return [
        f"{_named(pair, point)}: the meshes are too coarse to resolve the clearance, so the measure "
        f'"{model.measure_points[changes.argmax()].name}" may be off by {changes.max():.2g} mm. '
        "Refine them there, or give the pair's `clearance` in [[contacts]]."
    ]


def _named(pair: ContactPair, point: int) -> str:
    return (
        f'contact of "{pair.parts[0]}" and "{pair.parts[1]}" at {point_text(pair.interface.position[point])}'
    )
