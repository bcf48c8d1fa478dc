"""Each [[variation]] entry as free shapes and their sources."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from compliant.case import variation as models
from compliant.case.places import variation_place
from compliant.errors import InputError, at_place
from compliant.mesh import Array
from compliant.model import pattern_bases as bases
from compliant.model.build import AssemblyModel
from compliant.model.source_points import SourcePoints
from compliant.model.variation import PartInputs
from compliant.runtime import once
from compliant.sampling.draws import Variable
from compliant.sources import patterns as estimated
from compliant.sources.errors import GroupDistribution, independent
from compliant.sources.points import estimate_at
from compliant.sources.scans import ScannedPart
from compliant.variation import measured
from compliant.variation.blend import Prior, blend
from compliant.variation.patterns import Patterns, largest_sigma
from compliant.variation.scatter import Scatter

_NOTABLE_NOISE = 0.1  # of the readings' σ


class PartVariation:
    """The distribution of one entry's inputs. It is worked out when asked for."""

    def __init__(self, inputs: PartInputs) -> None:
        self.inputs, self.entry, self.on, self.readings = inputs, inputs.entry, inputs.on, inputs.readings
        self.findings = replace(inputs.findings, figures=dict(inputs.findings.figures), warnings=[])
        self.scans: ScannedPart | None = None
        if isinstance(inputs.basis, bases.ScanBasis) and isinstance(self.entry, models.Scans):
            self.scans = ScannedPart(self.entry, inputs.basis.files, self.on, self.findings)

    @once
    def patterns(self) -> Patterns:
        """The patterns over the part's whole mesh, for an entry that has a basis."""
        entry, on = self.entry, self.on
        with at_place(variation_place(entry.part, entry.model)):
            match self.inputs.basis, entry:
                case bases.ModeBasis(names), _:
                    return estimated.mode_patterns(len(names), entry.size, on, self.findings)
                case bases.RandomFieldBasis() as basis, _:
                    return estimated.random_field_patterns(basis, entry.size, on)
                case bases.SpringbackBasis() as basis, models.Springback() as springback:
                    return estimated.springback_patterns(basis, springback, on, self.findings)
                case bases.PriorBasis() as basis, _:
                    return estimated.prior_patterns(basis, on)
            assert self.scans
            return self.scans.patterns()

    @once
    def distribution(self) -> GroupDistribution:
        names = self.inputs.group.names
        variables = [Variable(name) for name in names]
        patterns = self.patterns if self.inputs.basis else None
        if (points := self.inputs.at_points) is None:
            return GroupDistribution(self.patterns.scatter, variables)
        with at_place(variation_place(self.entry.part, self.entry.model)):
            match entry := self.entry:
                case models.Points():
                    scatter, variables = independent([entry.points[index] for index in points.point], names)
                case models.Measured():
                    scatter = self._measured(entry, points)
                    if entry.replay:
                        count = len(self.readings)
                        variables = [Variable(names[0], "pick", count, index) for index in range(count)]
                case models.Blend():
                    scatter = self._blended(entry, points, patterns)
                case models.UnitLoad() | models.Modes() | models.RandomField():
                    scatter = estimate_at(points, entry)
            return GroupDistribution(self._sized(scatter), variables)

    def largest_sigma(self, scatter: Scatter) -> float:
        """The largest σ in mm: at the entry's points if it has any, and otherwise over the surface."""
        points, loadings = self.inputs.at_points, scatter.loadings
        if points is None:
            return largest_sigma(np.tensordot(self.patterns.shapes, loadings, 1))
        if self.inputs.basis:
            amplitudes, local = np.split(loadings, [self.inputs.pattern_count])
            loadings = points.reading(self.patterns.shapes) @ amplitudes + local
        return Scatter(scatter.mean, loadings).largest_sigma(points.point)

    def _measured(self, entry: models.Measured, points: SourcePoints) -> Scatter:
        scatter = (measured.replayed if entry.replay else measured.sample_scatter)(self.readings)
        if not entry.gauge_sigma:
            return scatter
        self._check_noise(entry.gauge_sigma)
        return measured.without_noise(scatter, self.readings, points.flexibility(), entry.gauge_sigma)

    def _blended(self, entry: models.Blend, points: SourcePoints, patterns: Patterns | None) -> Scatter:
        if patterns is None or self.inputs.basis is None:
            prior = Prior.of_unit_loads(points.flexibility(), self.readings.shape[1])
        else:
            kinds = np.array([name.split()[0] for name in self.inputs.basis.names])
            covariances = [
                np.where(kinds == kind, patterns.scatter.covariance, 0) for kind in np.unique(kinds)
            ]
            prior = Prior.of_patterns(covariances, points.reading(patterns.shapes), points.flexibility())
        blended = blend(self.readings, prior, entry.gauge_sigma)
        self.findings.figures |= {
            "prior_weight": blended.prior_weight,
            "local_share": blended.local_share,
            "gauge_sigma": blended.gauge_sigma,
        }
        if entry.gauge_sigma:
            self._check_noise(entry.gauge_sigma)
        elif (
            blended.local_sigma
            > 0.5 * blended.gauge_sigma
            > 0.5 * _NOTABLE_NOISE * self._sigma_of_readings()
            > 1e-9
        ):
            self.findings.warn(
                f"its readings scatter independently from point to point. A σ of {blended.gauge_sigma:.2g} "
                f"mm is taken for gauge noise, and {blended.local_sigma:.2g} mm for kinks in the part. If "
                "that is noise too, the assembly's σ may be several times too large. Give `gauge_sigma`."
            )
        elif blended.gauge_sigma > _NOTABLE_NOISE * self._sigma_of_readings() > 1e-9:
            self.findings.warn(
                f"its readings hold independent scatter from point to point. A σ of "
                f"{blended.gauge_sigma:.2g} mm is taken for gauge noise and left out of the part. "
                "Give `gauge_sigma` if you know it."
            )
        return blended.scatter

    def _sigma_of_readings(self) -> float:
        return float(np.sqrt(np.nanvar(self.readings, axis=0, ddof=1).mean()))

    def _check_noise(self, gauge_sigma: float) -> None:
        if gauge_sigma > (sigma := self._sigma_of_readings()):
            self.findings.warn(
                f"`gauge_sigma` = {gauge_sigma:g} mm is more than the σ of the readings, {sigma:.2g} mm, so "
                "little or no scatter is left for the part. Check that it is one σ, in mm."
            )

    def _sized(self, scatter: Scatter) -> Scatter:
        if (size := self.entry.size) is None:
            return scatter
        largest = self.largest_sigma(scatter)
        if size and largest < 1e-14:
            if not isinstance(self.entry, models.Points):
                raise InputError(
                    "it has no scatter that could be scaled. Give more points, away from the locators."
                )
            scatter = Scatter(scatter.mean, np.eye(len(scatter.mean)))  # points without sizes are all alike
            largest = self.largest_sigma(scatter)
        return scatter.scaled(size and size / largest)


def patterns_by_part(variations: Iterable[PartVariation], model: AssemblyModel) -> dict[int, Array]:
    """The shapes (nodes, 3, amplitudes) of all the entries of each part that has any."""
    shapes: dict[int, list[Array]] = {}
    for variation in variations:
        if variation.inputs.basis:
            shapes.setdefault(model.geometry.number[variation.entry.part], []).append(
                variation.patterns.shapes
            )
    return {
        part: np.concatenate(listed, axis=2) if listed[1:] else listed[0] for part, listed in shapes.items()
    }
