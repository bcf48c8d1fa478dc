"""Each [[variation]] entry as a free shape and its sources."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import scipy

from compliant.assembly.influence import flexibility_on
from compliant.assembly.line import FreeShape, Rows
from compliant.assembly.restraint import Redundancy
from compliant.case import variation as models
from compliant.case.measures import PointMeasure
from compliant.case.places import variation_place
from compliant.case.schema import CaseFile
from compliant.errors import InputError, at_place
from compliant.fem.stiffness import nodal_masses
from compliant.mesh import Array, Mesh
from compliant.sampling.draws import Variable
from compliant.study.measurements import read_points, sign_along
from compliant.study.port_book import PortBook
from compliant.study.seats import Seat
from compliant.study.sources import Distribution, SourceBook, SourceGroup, independent
from compliant.variation import estimates, measured
from compliant.variation.scatter import Scatter

MOST_SPREAD_POINTS = 300
# Of a random field's σ. With less left once the locators hold it, rounding would shape the part.
_LEAST_FIELD = 1e-4


@dataclass(eq=False)
class PartVariation:
    """Made in two steps, like the ports: `of` chooses the points, and `place` makes them sources."""

    model: models.Variation
    points: list[models.SourcePoint]
    readings: Array = field(default_factory=lambda: np.empty((0, 0)))  # (parts, the first sources)
    read_along: Array = field(default_factory=lambda: np.empty((0, 3)))  # as their file says
    fit: dict[str, float] = field(default_factory=dict)  # what a blend found
    point: Array = field(init=False)  # of each source
    positions: Array = field(init=False)
    directions: Array = field(init=False)
    group: SourceGroup = field(init=False)
    shape: FreeShape = field(init=False)
    seat: Seat = field(init=False)

    @classmethod
    def of(
        cls, model: models.Variation, case: CaseFile, path: Path, book: PortBook, warnings: list[str]
    ) -> "PartVariation":
        welds = [weld for station in case.stations for weld in station.welds if model.part in weld.parts]
        at_welds = [
            models.SourcePoint.model_construct(name=w.name, at=w.at, diameter=w.diameter) for w in welds
        ]
        if isinstance(model, models.Measured | models.Blend):
            points, readings, read_along = read_points(model, path, warnings)
            return cls(
                model,
                [*points, *at_welds] if isinstance(model, models.Blend) else points,
                readings,
                read_along,
            )
        if model.points:
            return cls(model, list(model.points))
        if isinstance(model, models.RandomField | models.Modes):
            return cls(model, _spread_points(model, case, book, at_welds, warnings))
        if not at_welds:
            raise InputError(f'part "{model.part}" has no welds to put the unit loads on. Give `points`.')
        return cls(model, at_welds)

    def place(self, book: PortBook, sources: SourceBook, seat: Seat, warnings: list[str]) -> None:
        part, self.seat = self.model.part, seat
        along = [book.directions(part, point, point.direction) for point in self.points]
        names = [
            point.name + suffix for point, axes in zip(self.points, along, strict=True) for suffix in axes
        ]
        vectors = [np.array(list(axes.values())) for axes in along]
        self.point = np.repeat(np.arange(len(along)), [len(axes) for axes in along])
        self.positions = np.array([book.patch(part, point).position for point in self.points])[self.point]
        self.directions = np.vstack(vectors)
        self.readings = self.readings * list(map(sign_along, self.directions, self.read_along, names))
        rows = book.ports.stack(book.rows(part, *pair) for pair in zip(self.points, vectors, strict=True))

        seated = seat.rows.shape[0]
        redundancy = Redundancy.of(book.ports, book.ports.stack([seat.rows, rows]))
        kept = redundancy.new(seated + np.arange(len(names)), np.arange(seated)) - seated
        given = len(names) if isinstance(self.model, models.Points) else self.readings.shape[1]
        self._check_kept(names[:given], kept, warnings)
        if isinstance(self.model, models.Blend):  # a weld adds a source only where no reading stands for it
            used = np.union1d(np.arange(given), kept)
            names, rows, kept = [names[index] for index in used], rows[used], np.searchsorted(used, kept)
            self.point, self.positions = self.point[used], self.positions[used]
            self.directions = self.directions[used]

        def distribution(labels: Sequence[str]) -> Distribution:
            with at_place(variation_place(part, self.model.model)):
                return self._sized(*self._distribution(labels, book, seat, rows))

        self.group = sources.add("parts", part, [f"{part}/{name}" for name in names], distribution)
        self.shape = FreeShape(book.number[part], rows[kept], seat.rows, self.group.inputs[kept])

    def _check_kept(self, given: list[str], kept: Array, warnings: list[str]) -> None:
        """`given` are the first sources, for which the user has stated values; `kept` shape the part."""
        if repeats := [name for index, name in enumerate(given) if index not in kept]:
            fault = (
                f'point "{repeats[0]}" lies on a locator or on other points, '
                "which already fix the shape there"
            )
            if isinstance(self.model, models.Points):
                raise InputError(f"{fault}. Move or remove it, or refine the mesh.")
            more = f", and so do {len(repeats) - 1} more" if repeats[1:] else ""
            warnings.append(f'Part "{self.model.part}": {fault}{more}. Its readings do not shape the part.')
        if not len(kept) or 0 < len(given) == len(repeats):
            raise InputError(
                "all its points lie on the part's locators, where it cannot deviate. Give other `points`."
            )

    def _distribution(self, names: Sequence[str], book: PortBook, seat: Seat, rows: Rows) -> Distribution:
        model = self.model

        def flexibility() -> Array:
            return flexibility_on(book.ports, book.number[model.part], seat.rows, rows)

        match model:
            case models.Points():
                return independent([model.points[index] for index in self.point])(names)
            case models.Measured(replay=True):
                count = len(self.readings)
                picks = [Variable(names[0], "pick", count, index) for index in range(count)]
                return measured.replayed(self.readings), picks
            case models.Measured():
                scatter = measured.sample_scatter(self.readings)
            case models.Blend():
                influence = flexibility()
                blended = measured.blend(self.readings, estimates.unit_load(influence).covariance, influence)
                scatter = blended.scatter
                self.fit = {"prior_weight": blended.prior_weight, "local_share": blended.local_share}
            case models.UnitLoad():
                scatter = estimates.unit_load(flexibility() * (model.load or 1))
            case models.Modes():
                masses = _lumped_masses(book.meshes[model.part], self.positions, self.point, seat)
                scatter = estimates.lowest_modes(flexibility(), masses, model.count)
            case models.RandomField():
                positions = np.vstack([seat.positions, self.positions])
                directions = np.vstack([seat.directions, self.directions])
                scatter = estimates.random_field(
                    positions, directions, len(seat.positions), model.correlation_length
                )
                if scatter.largest_sigma(self.point) < _LEAST_FIELD:
                    raise InputError(
                        "the locators fix all of so smooth a field. Give a shorter `correlation_length`."
                    )
        return scatter, [Variable(name) for name in names]

    def _sized(self, scatter: Scatter, variables: list[Variable]) -> Distribution:
        if (size := self.model.size) is None:
            return scatter, variables
        largest = scatter.largest_sigma(self.point)
        if size and largest < 1e-14:
            if not isinstance(self.model, models.Points):
                raise InputError(
                    "it has no scatter that could be scaled. Give more points, away from the locators."
                )
            scatter = Scatter(scatter.mean, np.eye(len(variables)))  # points without sizes are all alike
            largest = scatter.largest_sigma(self.point)
        return scatter.scaled(size and size / largest), variables


def _spread_points(
    model: models.RandomField | models.Modes,
    case: CaseFile,
    book: PortBook,
    at_welds: list[models.SourcePoint],
    warnings: list[str],
) -> list[models.SourcePoint]:
    """The part's welds and measure points, and nodes that fill the space between them evenly."""
    mesh, surface = book.meshes[model.part], book.surfaces[model.part]
    skin = mesh.points[np.unique(surface.triangles[surface.triangles < len(mesh.points)])]
    room = max(len(skin) // 4, 1)
    if isinstance(model, models.Modes):
        direction, count = "xyz", min(max(48, 6 * model.count), room)
    else:
        side = np.linalg.norm(surface.area_vectors, axis=1).sum() ** 0.5
        across = side / max(model.correlation_length / 3, side / MOST_SPREAD_POINTS)
        direction, count = "normal", min(max(int(across**2), 48), MOST_SPREAD_POINTS, room)
        if (spacing := side / count**0.5) > model.correlation_length:
            warnings.append(
                f'Part "{model.part}": the points of its random field lie about {spacing:.0f} mm apart, more '
                "than its `correlation_length`, so that the part is smoother between them than the field. "
                "Give `points` where it matters."
            )
    first = next(station for station in case.stations if model.part in station.parts)
    held = case.parts[model.part].datums or [own for own in first.locators if own.part == model.part]
    taken = [np.array(own.at) for own in held]
    wanted: list[models.SourcePoint | PointMeasure] = [*at_welds]
    wanted += [m for m in case.measures if isinstance(m, PointMeasure) and m.part == model.part]
    points = []
    for entry in wanted:
        # Points that crowd each other would only add kinks.
        if all(np.linalg.norm(other - entry.at) > mesh.size / 100 for other in taken):
            points.append((entry.name, entry.at, entry.diameter))
            taken.append(np.array(entry.at))
    nodes = estimates.spread_evenly(skin, np.array(taken), count)
    points += [(f"grid {number}", tuple(skin[node]), None) for number, node in enumerate(nodes, start=1)]
    return [
        models.SourcePoint.model_construct(name=n, at=at, diameter=d, direction=direction)
        for n, at, d in points
    ]


def _lumped_masses(mesh: Mesh, positions: Array, point: Array, seat: Seat) -> Array:
    """For each source, the mass of the nodes nearest to its point. That nearest to a locator stays still."""
    masses = nodal_masses(Mesh(mesh.points, tuple(block.having(density=1) for block in mesh.blocks)))
    places = positions[np.unique(point, return_index=True)[1]]
    nearest = scipy.spatial.KDTree(np.vstack([places, seat.positions])).query(mesh.points)[1]
    return np.bincount(nearest, masses, len(places))[point]
