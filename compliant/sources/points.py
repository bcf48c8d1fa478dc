"""The sources of a [[variation]] entry that lie at points, and the models that are defined on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from compliant.assembly.influence import flexibility_on
from compliant.assembly.line import Rows
from compliant.assembly.restraint import Redundancy
from compliant.case import variation as models
from compliant.errors import InputError
from compliant.fem.stiffness import nodal_masses
from compliant.mesh import Array, Mesh
from compliant.model.datums import Seat
from compliant.model.points import PortBook
from compliant.sources.patterns import TOO_SMOOTH
from compliant.variation import estimates
from compliant.variation.scatter import Scatter

# Of a random field's σ. With less left once the locators hold it, rounding would shape the part.
_LEAST_FIELD = 1e-4


@dataclass(frozen=True, eq=False)
class PointSources:
    """One source for each direction of each point."""

    part: str
    book: PortBook
    seat: Seat
    names: list[str]
    point: Array  # the number of each source's point
    positions: Array
    directions: Array
    rows: Rows
    kept: Array  # the sources that shape the part: the seat and the sources before them leave them free

    @classmethod
    def of(
        cls, part: str, points: Sequence[models.SourcePoint], book: PortBook, seat: Seat
    ) -> "PointSources":
        along = [book.directions(part, point, point.direction) for point in points]
        names = [point.name + suffix for point, axes in zip(points, along, strict=True) for suffix in axes]
        vectors = [np.array(list(axes.values())) for axes in along]
        point = np.repeat(np.arange(len(along)), [len(axes) for axes in along])
        positions = np.array([book.patch(part, point).position for point in points])[point]
        rows = book.ports.stack(book.rows(part, *pair) for pair in zip(points, vectors, strict=True))
        seated = seat.rows.shape[0]
        redundancy = Redundancy.of(book.ports, book.ports.stack([seat.rows, rows]))
        kept = redundancy.new(seated + np.arange(len(names)), np.arange(seated)) - seated
        return cls(part, book, seat, names, point, positions, np.vstack(vectors), rows, kept)

    def without_repeats_after(self, given: int) -> "PointSources":
        used = np.union1d(np.arange(given), self.kept)
        return replace(
            self,
            names=[self.names[index] for index in used],
            point=self.point[used],
            positions=self.positions[used],
            directions=self.directions[used],
            rows=self.rows[used],
            kept=np.searchsorted(used, self.kept),
        )

    def flexibility(self) -> Array:
        return flexibility_on(self.book.ports, self.book.number[self.part], self.seat.rows, self.rows)

    def reading(self, shapes: Array) -> Array:
        """(sources, shapes): the deviation at each source, in shapes (nodes, 3, shapes) of the whole mesh."""
        ports, number = self.book.ports, self.book.number[self.part]
        return self.rows[:, ports.spans[number]] @ ports.parts[number].reading(shapes)

    def estimate(self, model: models.UnitLoad | models.Modes | models.RandomField) -> Scatter:
        if isinstance(model, models.UnitLoad):
            return estimates.unit_load(self.flexibility() * (model.load or 1), model.centred)
        if isinstance(model, models.Modes):
            return estimates.lowest_modes(self.flexibility(), self._masses(), model.count)
        positions = np.vstack([self.seat.positions, self.positions])
        directions = np.vstack([self.seat.directions, self.directions])
        seated = len(self.seat.positions)
        scatter = estimates.random_field(positions, directions, seated, model.correlation_length)
        if scatter.largest_sigma(self.point) < _LEAST_FIELD:
            raise InputError(TOO_SMOOTH)
        return scatter

    def _masses(self) -> Array:
        """For each source, the mass of the nodes nearest to its point. That by a locator stays still."""
        mesh = self.book.meshes[self.part]
        masses = nodal_masses(Mesh(mesh.points, tuple(block.having(density=1) for block in mesh.blocks)))
        places = self.positions[np.unique(self.point, return_index=True)[1]]
        nearest = scipy.spatial.KDTree(np.vstack([places, self.seat.positions])).query(mesh.points)[1]
        return np.bincount(nearest, masses, len(places))[self.point]
