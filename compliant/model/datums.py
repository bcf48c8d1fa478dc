"""The points on which a part's free shape is defined."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compliant.assembly.line import Linkage
from compliant.assembly.ports import Rows
from compliant.assembly.redundancy import Redundancy
from compliant.assembly.restraint import FreeMotion, free_motion
from compliant.case.schema import CaseFile, Datum
from compliant.case.tools import Clamp, Locator
from compliant.errors import Faults, InputError
from compliant.fem.condensation import CondensedPart
from compliant.fem.seated import Seated
from compliant.fem.stiffness import unknowns_per_node
from compliant.fem.surface import Surface
from compliant.mesh import Array, Mesh
from compliant.model.points import PortMap


@dataclass(frozen=True, eq=False)
class DatumScheme:
    rows: Rows
    positions: Array
    directions: Array
    entries: tuple[Datum, ...]  # as a case would list them


@dataclass(frozen=True, eq=False)
class PartOnDatums:
    """A part with the datums on which its free shape is defined."""

    part: CondensedPart
    surface: Surface
    datums: DatumScheme
    held: Rows  # the datums as rows over the mesh's unknowns. Like a pattern, they have no rotations

    @classmethod
    def of(cls, name: str, geometry: PortMap, datums: DatumScheme) -> "PartOnDatums":
        part, span = geometry.ports.parts[geometry.number[name]], geometry.ports.spans[geometry.number[name]]
        held = datums.rows[:, span] @ part.ports
        held.data[held.indices % unknowns_per_node(part.mesh) >= 3] = 0
        held.eliminate_zeros()
        return cls(part, geometry.surfaces[name], datums, held.sorted_indices())

    @property
    def mesh(self) -> Mesh:
        return self.part.mesh

    @property
    def areas(self) -> Array:
        return self.surface.node_areas

    def solver(self) -> Seated:
        return Seated.of(self.mesh, self.part.factor, self.held)


def datum_scheme(part: str, tables: CaseFile, geometry: PortMap, faults: Faults) -> DatumScheme | None:
    """Its datums; or its locators in its first station, with its clamps there if they leave it loose."""
    station = next(station for station in tables.stations if part in station.parts)
    if faults.invalid & {("stations", station.name), ("points", part)}:
        return None
    if datums := tables.parts[part].datums:
        scheme, motion = _on(part, datums, geometry)
        if motion:
            raise InputError(f"on its `datums`, {motion}. Add one that stops this motion.")
        return scheme
    holders: list[Locator | Clamp] = [*station.locators, *station.clamps]
    for tools in (holders[: len(station.locators)], holders):
        scheme, motion = _on(
            part, [_datum(part, tool, geometry) for tool in tools if part in tool.sheets], geometry
        )
        if motion is None:
            return scheme
    return None  # the station reports it


def _datum(part: str, tool: Locator | Clamp, geometry: PortMap) -> Datum:
    direction = tool.direction
    if direction == "normal" and part != tool.sheets[0]:
        direction = tuple(geometry.patch(tool.sheets[0], tool).normal.tolist())
    return Datum.model_construct(at=tool.at, direction=direction, diameter=tool.diameter)


def _on(part: str, datums: Sequence[Datum], geometry: PortMap) -> tuple[DatumScheme, FreeMotion | None]:
    """The scheme of these datums, and a motion that they leave free."""
    held = [
        (datum, axis)
        for datum in datums
        for axis in geometry.directions(part, datum, datum.direction).values()
    ]
    rows = geometry.ports.stack(geometry.rows(part, datum, axis[None]) for datum, axis in held)
    kept = Redundancy.of(geometry.ports, rows).independent(np.arange(len(held)))
    positions = np.array([geometry.patch(part, datum).position for datum, _ in held])
    scheme = DatumScheme(rows[kept], positions[kept], np.array([axis for _, axis in held])[kept], (*datums,))
    return scheme, free_motion(geometry.ports, rows, Linkage(((geometry.number[part],),), ()))
