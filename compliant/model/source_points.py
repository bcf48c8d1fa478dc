"""The inputs of a [[variation]] entry that are deviations at points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from compliant.assembly.influence import flexibility_on
from compliant.assembly.ports import Rows
from compliant.assembly.redundancy import Redundancy
from compliant.case import variation as models
from compliant.mesh import Array
from compliant.model.datums import DatumScheme
from compliant.model.points import PortMap


@dataclass(frozen=True, eq=False)
class SourcePoints:
    """The sources of a part that are deviations at points: one for each direction of each point."""

    part: str
    geometry: PortMap
    datums: DatumScheme
    names: list[str]
    point: Array  # the number of each source's point
    positions: Array
    directions: Array
    rows: Rows
    kept: Array  # the sources that shape the part: the datums and the sources before them leave them free

    @classmethod
    def of(
        cls, part: str, points: Sequence[models.SourcePoint], geometry: PortMap, datums: DatumScheme
    ) -> "SourcePoints":
        along = [geometry.directions(part, point, point.direction) for point in points]
        names = [point.name + suffix for point, axes in zip(points, along, strict=True) for suffix in axes]
        vectors = [np.array(list(axes.values())) for axes in along]
        point = np.repeat(np.arange(len(along)), [len(axes) for axes in along])
        positions = np.array([geometry.patch(part, point).position for point in points])[point]
        rows = geometry.ports.stack(geometry.rows(part, *pair) for pair in zip(points, vectors, strict=True))
        kept = Redundancy.of(geometry.ports, rows, datums.rows).independent(np.arange(len(names)))
        return cls(part, geometry, datums, names, point, positions, np.vstack(vectors), rows, kept)

    def without_repeats_after(self, given: int) -> "SourcePoints":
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
        return flexibility_on(
            self.geometry.ports, self.geometry.number[self.part], self.datums.rows, self.rows
        )

    def reading(self, shapes: Array) -> Array:
        """The deviation at each source, (sources, shapes), in shapes (nodes, 3, shapes) of the whole mesh."""
        ports, number = self.geometry.ports, self.geometry.number[self.part]
        return self.rows[:, ports.spans[number]] @ ports.parts[number].reading(shapes)
