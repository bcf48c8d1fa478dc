"""Each [[variation]] entry as free shapes and their sources."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from compliant.assembly.line import FreeShape, MeshShape
from compliant.case import variation as models
from compliant.case.measured_data import read_points, sign_along
from compliant.case.places import variation_place
from compliant.case.schema import CaseFile
from compliant.errors import InputError, at_place
from compliant.mesh import Array
from compliant.model.datums import Seat
from compliant.model.points import PortBook
from compliant.runtime import once
from compliant.sampling.draws import Variable
from compliant.sources import patterns as part_fields
from compliant.sources.estimate import Distribution, SourceBook, SourceGroup, independent
from compliant.sources.patterns import Field, Findings, SeatedPart
from compliant.sources.points import PointSources
from compliant.sources.scans import scans_field
from compliant.variation import measured
from compliant.variation.blend import Prior, blend
from compliant.variation.patterns import Patterns, largest_sigma
from compliant.variation.scatter import Scatter

_NOTABLE_NOISE = 0.1  # of the readings' σ


@dataclass(eq=False)
class PartVariation:
    """Made in two steps, like the ports: `of` chooses the points, and `place` makes the sources.

    The sources are the amplitudes of the patterns of a field, and then deviations at points. Most models
    have only one of the two kinds.
    """

    model: models.Variation
    path: Path  # of the case file
    points: list[models.SourcePoint]
    readings: Array = field(default_factory=lambda: np.empty((0, 0)))  # (parts, the first point sources)
    read_along: Array = field(default_factory=lambda: np.empty((0, 3)))  # as their file says
    whole: Field | None = None
    at_points: PointSources | None = None
    mesh_shape: MeshShape | None = None
    shape: FreeShape | None = None
    findings: Findings = field(init=False)
    on: SeatedPart = field(init=False)
    group: SourceGroup = field(init=False)

    @classmethod
    def of(cls, model: models.Variation, case: CaseFile, path: Path, warnings: list[str]) -> "PartVariation":
        welds = [weld for station in case.stations for weld in station.welds if model.part in weld.parts]
        at_welds = [
            models.SourcePoint.model_construct(name=w.name, at=w.at, diameter=w.diameter) for w in welds
        ]
        if isinstance(model, models.Measured | models.Blend):
            points, readings, read_along = read_points(model, path, warnings)
            reaches_welds = isinstance(model, models.Blend) and model.prior == "unit-load"
            return cls(model, path, [*points, *at_welds] if reaches_welds else points, readings, read_along)
        if isinstance(model, models.UnitLoad) and not model.points:
            if not at_welds:
                raise InputError(f'part "{model.part}" has no welds to put the unit loads on. Give `points`.')
            return cls(model, path, at_welds)
        return cls(model, path, list(getattr(model, "points", ())))

    def place(self, tables: CaseFile, book: PortBook, sources: SourceBook, seat: Seat) -> None:
        part = self.model.part
        self.findings, self.on = Findings(part), SeatedPart.of(part, book, seat)
        self.whole = self._field(tables)
        self.at_points = self._point_sources(book) if self.points else None
        names = [name for kind in (self.whole, self.at_points) if kind for name in kind.names]
        self.group = sources.add("parts", part, [f"{part}/{name}" for name in names], self._drawn)
        of_field, of_points = np.split(self.group.inputs, [len(self.whole.names) if self.whole else 0])
        if self.whole:
            self.mesh_shape = MeshShape(book.number[part], lambda: self.patterns.shapes, of_field)
        if self.at_points:
            kept = self.at_points.kept
            self.shape = FreeShape(book.number[part], self.at_points.rows[kept], seat.rows, of_points[kept])

    def _drawn(self, _names: Sequence[str]) -> Distribution:
        return self.distribution

    def largest_sigma(self, scatter: Scatter) -> float:
        """At its points if it has any, and otherwise over the surface."""
        points, loadings = self.at_points, scatter.loadings
        if points is None:
            return largest_sigma(np.tensordot(self.patterns.shapes, loadings, 1))
        if self.whole:
            amplitudes, local = np.split(loadings, [len(self.whole.names)])
            loadings = points.reading(self.patterns.shapes) @ amplitudes + local
        return Scatter(scatter.mean, loadings).largest_sigma(points.point)

    @once
    def patterns(self) -> Patterns:
        assert self.whole
        with at_place(variation_place(self.model.part, self.model.model)):
            return self.whole.find()

    def _field(self, tables: CaseFile) -> Field | None:
        match model := self.model:
            case models.Modes(points=()):
                return part_fields.modes_field(model, self.on, self.findings)
            case models.RandomField(points=()):
                return part_fields.random_field(model, self.on, self.findings)
            case models.Springback():
                return part_fields.springback_field(model, tables, self.on, self.findings)
            case models.Scans():
                return scans_field(model, self.path, self.on, self.findings)
            case models.Blend(prior="springback"):
                return part_fields.springback_prior(model.correlation_length, self.on, self.findings)
        return None

    def _point_sources(self, book: PortBook) -> PointSources:
        sources = PointSources.of(self.model.part, self.points, book, self.on.seat)
        self.readings = self.readings * list(
            map(sign_along, sources.directions, self.read_along, sources.names)
        )
        given = len(sources.names) if isinstance(self.model, models.Points) else self.readings.shape[1]
        self._check_kept(sources.names[:given], sources.kept)
        # In a blend, a weld adds a source only where no reading stands for it.
        return sources.without_repeats_after(given) if isinstance(self.model, models.Blend) else sources

    def _check_kept(self, given: list[str], kept: Array) -> None:
        """`given` are the first sources, for which the user has stated values; `kept` shape the part."""
        if repeats := [name for index, name in enumerate(given) if index not in kept]:
            fault = (
                f'point "{repeats[0]}" lies on a locator or on other points, '
                "which already fix the shape there"
            )
            if isinstance(self.model, models.Points):
                raise InputError(f"{fault}. Move or remove it, or refine the mesh.")
            more = f", and so do {len(repeats) - 1} more" if repeats[1:] else ""
            self.findings.warn(f"{fault}{more}. Its readings do not shape the part.")
        if not len(kept) or 0 < len(given) == len(repeats):
            raise InputError(
                "all its points lie on the part's locators, where it cannot deviate. Give other `points`."
            )

    @once
    def distribution(self) -> Distribution:
        names = self.group.names
        variables = [Variable(name) for name in names]
        patterns = self.patterns if self.whole else None
        if (points := self.at_points) is None:
            return self.patterns.scatter, variables
        with at_place(variation_place(self.model.part, self.model.model)):
            match model := self.model:
                case models.Points():
                    scatter, variables = independent([model.points[index] for index in points.point])(names)
                case models.Measured():
                    scatter = self._measured(model, points)
                    if model.replay:
                        count = len(self.readings)
                        variables = [Variable(names[0], "pick", count, index) for index in range(count)]
                case models.Blend():
                    scatter = self._blended(model, points, patterns)
                case models.UnitLoad() | models.Modes() | models.RandomField():
                    scatter = points.estimate(model)
            return self._sized(scatter), variables

    def _measured(self, model: models.Measured, points: PointSources) -> Scatter:
        scatter = (measured.replayed if model.replay else measured.sample_scatter)(self.readings)
        if not model.gauge_sigma:
            return scatter
        self._check_noise(model.gauge_sigma)
        return measured.without_noise(scatter, self.readings, points.flexibility(), model.gauge_sigma)

    def _blended(self, model: models.Blend, points: PointSources, patterns: Patterns | None) -> Scatter:
        if patterns is None or self.whole is None:
            prior = Prior.of_unit_loads(points.flexibility(), self.readings.shape[1])
        else:
            kinds = np.array([name.split()[0] for name in self.whole.names])
            covariances = [patterns.scatter.covariance * (kinds == kind) for kind in np.unique(kinds)]
            prior = Prior.of_patterns(covariances, points.reading(patterns.shapes), points.flexibility())
        blended = blend(self.readings, prior, model.gauge_sigma)
        self.findings.figures |= {
            "prior_weight": blended.prior_weight,
            "local_share": blended.local_share,
            "gauge_sigma": blended.gauge_sigma,
        }
        if model.gauge_sigma:
            self._check_noise(model.gauge_sigma)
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
        if (size := self.model.size) is None:
            return scatter
        largest = self.largest_sigma(scatter)
        if size and largest < 1e-14:
            if not isinstance(self.model, models.Points):
                raise InputError(
                    "it has no scatter that could be scaled. Give more points, away from the locators."
                )
            scatter = Scatter(scatter.mean, np.eye(len(scatter.mean)))  # points without sizes are all alike
            largest = self.largest_sigma(scatter)
        return scatter.scaled(size and size / largest)


def pattern_of(variations: Iterable[PartVariation], source: str) -> Array:
    variation = next(variation for variation in variations if source in variation.group.names)
    return variation.patterns.shapes[:, :, variation.group.names.index(source)]


def later_warnings(variations: Iterable[PartVariation], known: Sequence[str]) -> list[str]:
    """Those that came up once the parts' stiffness was known."""
    warnings = (warning for variation in variations for warning in variation.findings.warnings)
    return [warning for warning in dict.fromkeys(warnings) if warning not in known]
