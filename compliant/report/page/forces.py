"""Which forces the page lists."""

from collections.abc import Sequence
from dataclasses import dataclass

from compliant.report.page.verdict import leading_forces
from compliant.report.page.view import marker_key
from compliant.results.scene import Scene
from compliant.results.types import Force

MOST_FORCES = 1500  # rows of a table
MOST_LEADING = 300


@dataclass(frozen=True)
class ForceTables:
    leading: list[Force]  # the most loaded of each kind in each station, and those over their limit
    listed: Sequence[Force]  # all; or of too many, the most loaded of each kind on each part
    parts: dict[tuple[str, str, str], tuple[str, ...]]  # of each tool and weld, by `marker_key`
    left_out: int  # of `leading`, for want of room


def force_tables(forces: Sequence[Force], scene: Scene) -> ForceTables:
    parts = {(marker.station, marker.kind, marker.name): marker.parts for marker in scene.markers}
    leading = leading_forces(forces)
    if len(forces) <= MOST_FORCES:
        return ForceTables(leading, forces, parts, 0)
    ranked, listed, covered = sorted(forces, key=_severity), [], set[tuple[str, str]]()
    for force in ranked:
        places = {(force.kind, part) for part in parts.get(marker_key(force), ())}
        if not places or not places <= covered:
            covered |= places
            listed.append(force)
    shown = sorted(leading, key=_severity)[:MOST_LEADING]
    return ForceTables(shown, listed[:MOST_FORCES], parts, len(leading) - len(shown))


def _severity(force: Force) -> tuple[float, float]:
    return -(force.over_limit or 0), -force.high_quantile
