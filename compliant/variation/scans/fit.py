"""One scan, aligned and smoothed, with the figures that say how well that went."""

from dataclasses import astuple, dataclass

import numpy as np
import scipy

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.variation.scans.alignment import aligned
from compliant.variation.scans.nominal import Nominal
from compliant.variation.scans.smoothing import Match, Smoothed, smoothed

_LEAST_KEPT = 0.6
_LEAST_COVERAGE = 0.5
_POINTS_FOR_COVERAGE = 50_000
_WIDEST_GAP = 25.0  # mm from a place to the nearest point, however sparse the scan


@dataclass(frozen=True)
class Quality:
    points: float  # in the file
    moved: float  # mm, by the alignment
    misfit: float  # mm: the root mean square distance of the kept points from the fitted face
    coverage: float  # share of the part's area
    strays: float  # share of the points
    beside: float  # share of the points
    height: float  # mm: the median of the points in front of the mesh, before the alignment


@dataclass(frozen=True, eq=False)
class ScanFit:
    shape: Smoothed
    covered: Array  # whether the scan shows each triangle
    quality: Quality

    @classmethod
    def of(cls, nominal: Nominal, points: Array, count: int, gauge_sigma: float | None) -> "ScanFit":
        """Align and smooth a scan, and refuse one that does not fit the part.

        `points` (points, 3) are in mm and in random order. They were drawn from `count` points or vertices.
        """
        on_part, moved = aligned(nominal, points)
        shape, match, is_stray = smoothed(nominal, on_part, max(len(points) / count, 1), gauge_sigma)
        is_kept = ~(is_stray | match.is_beside)
        _check_one_face(nominal, match)
        if is_kept.mean() < _LEAST_KEPT:
            raise InputError(
                f"only {is_kept.mean():.0%} of the scan's points lie on one face of the part. Check that it "
                "shows this part, and cut away the fixture and the other face."
            )
        covered = _covered(nominal, match.places.position[is_kept])
        if (coverage := float(np.average(covered, weights=nominal.areas))) < _LEAST_COVERAGE:
            raise InputError(
                f"the scan covers only {coverage:.0%} of the part. Check that it shows this part, and join "
                "all the views of one part in one file."
            )
        misfit = float(np.sqrt(np.mean(match.misfits[is_kept] ** 2)))
        _check_misfit(nominal, misfit, gauge_sigma)
        height = float(np.median(Match.of(nominal, points[:5000], None, None).heights))
        beside = float((match.is_beside & ~is_stray).mean())
        return cls(
            shape, covered, Quality(count, moved, misfit, coverage, float(is_stray.mean()), beside, height)
        )

    def as_arrays(self) -> list[Array]:
        figures = [self.shape.side, self.shape.side_error, *astuple(self.quality)]
        return [self.shape.as_middle, self.shape.of_front, self.covered, np.array(figures)]

    @classmethod
    def from_arrays(cls, arrays: list[Array]) -> "ScanFit":
        as_middle, of_front, covered, figures = arrays
        side, side_error, *quality = figures.tolist()
        return cls(Smoothed(as_middle, of_front, side, side_error), covered, Quality(*quality))


def _check_one_face(nominal: Nominal, match: Match) -> None:
    """Refuse a scan that shows both faces of the sheet.

    A fit to both faces runs between them, where there are no points.
    """
    shares = np.abs(match.misfits) / nominal.surface.thickness[match.places.triangle]
    if (shares < 0.15).mean() < 0.1 and ((shares > 0.25) & (shares < 0.75)).mean() > 0.6:
        raise InputError("the scan shows both faces of the sheet. Export one face only.")


def usual_misfit(nominal: Nominal, gauge_sigma: float | None) -> float:
    """The most that a scanner's noise and a sound mesh's flat elements leave, in mm."""
    return max(0.15, 0.15 * float(np.median(nominal.surface.thickness)), 1.5 * (gauge_sigma or 0))


def _check_misfit(nominal: Nominal, misfit: float, gauge_sigma: float | None) -> None:
    if misfit > 2 * usual_misfit(nominal, gauge_sigma):
        raise InputError(
            f"the scan scatters by {misfit:.2g} mm about any smooth surface. Check that it shows one face, "
            "that its views are joined well, and that no wall is over about 5° from the mesh's. If the "
            "scanner is that noisy, give `gauge_sigma`."
        )


def _covered(nominal: Nominal, feet: Array) -> Array:
    feet = feet[:_POINTS_FOR_COVERAGE]
    gap = min(2 * np.sqrt(nominal.areas.sum() / len(feet)), _WIDEST_GAP)
    centres = nominal.surface.corners.mean(axis=1)
    return np.isfinite(scipy.spatial.KDTree(feet).query(centres, distance_upper_bound=gap)[0])
