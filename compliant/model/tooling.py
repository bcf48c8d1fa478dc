"""Locators, clamps, guns and welds as rows, with their errors as inputs."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from compliant.assembly.line import Constraint, WeldConstraint
from compliant.assembly.ports import Rows
from compliant.case import schema
from compliant.case.values import Error
from compliant.fem.attachment import upward
from compliant.fem.stiffness import cross_matrix
from compliant.fem.surface import unit
from compliant.mesh import Array
from compliant.model.inputs import InputSlots, PinPlay
from compliant.model.points import AttachedPoints, PortMap


class Tooling:
    def __init__(self, geometry: PortMap, slots: InputSlots, station: schema.Station) -> None:
        self._geometry, self._slots, self._station = geometry, slots, station

    def holder(self, tool: schema.Locator | schema.Clamp) -> Constraint:
        kind = "locator" if isinstance(tool, schema.Locator) else "clamp"
        directions = self._geometry.directions(tool.sheets[0], tool, tool.direction)
        rows = held_rows(self._geometry, tool)
        owner = f"{self._station.name}/{kind} {tool.name}"
        inputs = self._errors(owner, list(directions), tool)
        if isinstance(tool, schema.Locator) and tool.clearance:
            names = [f"{owner} float{suffix}" for suffix in directions]
            inputs.append(self._slots.add("tools", owner, names, PinPlay(tool.clearance)).inputs)
        return self._hold(tool.name, self._geometry.ports.stack(rows), len(rows), inputs)

    def weld(self, weld: schema.Weld) -> WeldConstraint:
        geometry, station = self._geometry, self._station
        middle, normal = weld_axis(geometry, weld)
        to_normal = cross_matrix(normal)
        across = unit(to_normal[:, np.abs(normal).argmin()])
        frame = np.array([normal, across, to_normal @ across])
        positions = {part: geometry.patch(part, weld).position for part in weld.parts}
        sheets = sorted(weld.parts, key=lambda part: round(float(positions[part] @ normal), 3))

        def at_middle(part: str) -> Array:
            weights = np.zeros((6, 6))
            weights[:3, :3] = weights[3:, 3:] = frame
            weights[:3, 3:] = -frame @ cross_matrix(middle - positions[part])
            return weights

        joints = [{upper: at_middle(upper), lower: -at_middle(lower)} for lower, upper in pairwise(sheets)]
        locks = geometry.summed_rows(weld, joints)
        if station.gun == "balanced" or isinstance(weld, schema.Tack):
            closing = [{part: weights[:1] for part, weights in joint.items()} for joint in joints]
            gun = self._hold(weld.name, geometry.summed_rows(weld, closing), len(joints), [])
            return WeldConstraint(weld.name, locks, gun)
        axes, suffixes = (np.eye(3), ["-x", "-y", "-z"]) if station.gun == "nominal" else (normal[None], [""])
        error = weld if weld.is_given else station.gun_error or weld
        inputs = self._errors(f"{station.name}/gun {weld.name}", suffixes, error)
        rows = geometry.summed_rows(weld, [{part: axes} for part in sheets])
        return WeldConstraint(weld.name, locks, self._hold(weld.name, rows, len(sheets), inputs))

    def _errors(self, owner: str, suffixes: Sequence[str], error: Error) -> list[Array]:
        if not error.is_given:
            return []
        names = [owner + suffix for suffix in suffixes]
        return [self._slots.add("tools", owner, names, error).inputs]

    def _hold(self, name: str, rows: Rows, sheets: int, inputs: list[Array]) -> Constraint:
        """Each sheet's rows are held at the sum of the inputs, one for each direction."""
        count = rows.shape[0]
        columns = np.tile(np.array(inputs, dtype=np.int64).T.ravel(), sheets)
        entries = (np.ones(len(columns)), columns, np.arange(count + 1) * len(inputs))
        return Constraint(name, rows, Rows(entries, shape=(count, self._slots.count)), sheets)


def held_rows(geometry: PortMap, tool: schema.Locator | schema.Clamp) -> list[Rows]:
    """The rows that a locator or a clamp holds, for each of its sheets."""
    axes = np.array(list(geometry.directions(tool.sheets[0], tool, tool.direction).values()))
    if isinstance(tool, schema.Locator) and tool.on:
        return [geometry.relative_rows(tool.part, tool.on, tool, axes)]
    return [geometry.rows(part, tool, axes) for part in tool.sheets]


def weld_axis(geometry: AttachedPoints, weld: schema.Weld) -> tuple[Array, Array]:
    """The point midway between the sheets, and their mean normal; for a tack, that of the first."""
    patches = [geometry.patch(part, weld) for part in weld.parts]
    normals = [patch.normal * (1 if patch.normal @ patches[0].normal >= 0 else -1) for patch in patches]
    normal = normals[0] if isinstance(weld, schema.Tack) else unit(np.sum(normals, axis=0))
    return np.mean([patch.position for patch in patches], axis=0), upward(normal)
