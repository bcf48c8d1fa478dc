"""Locators, clamps, guns and welds as rows, with their errors as inputs."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from compliant.assembly.line import CONSTANT, Constraint, WeldConstraint
from compliant.assembly.ports import Rows
from compliant.assembly.restraint import null_space
from compliant.case import schema
from compliant.case.tools import Clamp, Holder, Load, Locator, Tack, Weld
from compliant.case.values import Error
from compliant.fem.attachment import upward
from compliant.fem.stiffness import cross_matrix
from compliant.fem.surface import triad, unit
from compliant.mesh import Array
from compliant.model.inputs import InputSlots, PinPlay
from compliant.model.points import AttachedPoints, PortMap


class Tooling:
    def __init__(self, geometry: PortMap, slots: InputSlots, station: schema.Station) -> None:
        self._geometry, self._slots, self._station = geometry, slots, station

    def holder(self, tool: Locator | Clamp) -> Constraint:
        directions = self._geometry.directions(tool.sheets[0], tool, tool.direction)
        rows = held_rows(self._geometry, tool)
        owner = source_name(self._station, tool)
        inputs = self._errors(owner, list(directions), tool)
        if isinstance(tool, Locator) and tool.clearance:
            names = [f"{owner} float{suffix}" for suffix in directions]
            inputs.append(self._slots.add("tools", owner, names, PinPlay(tool.clearance)).inputs)
        holding = self._hold(tool.name, self._geometry.ports.stack(rows), len(rows), inputs)
        if any(tool.shim):
            on_constant = sparse.eye_array(1, self._slots.count, k=CONSTANT)
            shims = Rows(np.tile(tool.shim, len(rows))[:, None]) @ on_constant
            holding = replace(holding, targets=Rows(holding.targets + shims))
        if isinstance(tool, Locator):
            return replace(holding, least_force=0.0) if tool.one_sided else holding
        force, grips = tool.force or np.inf, self._geometry.ports.stack(gripped_rows(self._geometry, tool))
        return replace(holding, least_force=-force, most_force=force, grips=grips)

    def load(self, load: Load) -> tuple[Rows, int]:
        """The row that a load acts on, and the input that is its size."""
        owner = f"{self._station.name}/load {load.name}"
        return held_rows(self._geometry, load)[0], int(
            self._slots.add("tools", owner, [owner], load).inputs[0]
        )

    def weld(self, weld: Weld) -> WeldConstraint:
        geometry, station = self._geometry, self._station
        middle, normal = weld_axis(geometry, weld)
        positions = {part: geometry.patch(part, weld).position for part in weld.parts}
        sheets = sorted(weld.parts, key=lambda part: round(float(positions[part] @ normal), 3))

        def at_middle(part: str, frame: Array) -> Array:
            weights = np.zeros((6, 6))
            weights[:3, :3] = weights[3:, 3:] = frame
            weights[:3, 3:] = -frame @ cross_matrix(middle - positions[part])
            return weights

        def joints_along(axis: Array) -> list[dict[str, Array]]:
            frame = triad(axis)
            return [
                {upper: at_middle(upper, frame), lower: -at_middle(lower, frame)}
                for lower, upper in pairwise(sheets)
            ]

        joints = joints_along(normal)
        locks = geometry.summed_rows(weld, joints_along(joint_axis(geometry, weld)) if weld.axis else joints)
        springs = [0.0 if spring is None else 1 / spring if spring else np.inf for spring in weld.springs]
        compliance = np.tile(springs, len(joints))
        if station.gun == "none":
            return WeldConstraint(weld.name, locks, self._hold(weld.name, locks[:0], 1, []), compliance)
        if station.gun == "balanced" or isinstance(weld, Tack):
            closing = [{part: weights[:1] for part, weights in joint.items()} for joint in joints]
            gun = self._hold(weld.name, geometry.summed_rows(weld, closing), len(joints), [])
            return WeldConstraint(weld.name, locks, gun, compliance)
        axes, suffixes = (np.eye(3), ["-x", "-y", "-z"]) if station.gun == "nominal" else (normal[None], [""])
        error = weld if weld.is_given else station.gun_error or weld
        inputs = self._errors(f"{station.name}/gun {weld.name}", suffixes, error)
        rows = geometry.summed_rows(weld, [{part: axes} for part in sheets])
        return WeldConstraint(weld.name, locks, self._hold(weld.name, rows, len(sheets), inputs), compliance)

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


def source_name(station: schema.Station, tool: Holder) -> str:
    """The name of a tool's error among the sources. Several axes add -x and so on."""
    return f"{station.name}/{'locator' if isinstance(tool, Locator) else 'clamp'} {tool.name}"


def gripped_rows(geometry: PortMap, tool: Locator | Clamp) -> list[Rows]:
    """The rows across its directions that a clamp grips, for each of its sheets; none if it does not grip."""
    if not (isinstance(tool, Clamp) and tool.grips):
        return []
    across = null_space(np.array(list(geometry.directions(tool.sheets[0], tool, tool.direction).values())))
    return [geometry.rows(part, tool, across) for part in tool.sheets if len(across)]


def held_rows(geometry: PortMap, tool: Locator | Clamp | Load) -> list[Rows]:
    """The rows that a locator or a clamp holds, or that a load pushes, for each of its sheets."""
    axes = np.array(list(geometry.directions(tool.sheets[0], tool, tool.direction).values()))
    if not isinstance(tool, Clamp) and tool.on:
        return [geometry.relative_rows(tool.part, tool.on, tool, axes)]
    return [geometry.rows(part, tool, axes) for part in tool.sheets]


def joint_axis(geometry: AttachedPoints, weld: Weld) -> Array:
    """The direction of a weld's first lock: its `axis`, or else the sheets' normal."""
    normal = weld_axis(geometry, weld)[1]
    if weld.axis is None:
        return normal
    axis = unit(np.array(weld.axis))
    return -axis if axis @ normal < -1e-6 else axis  # so that tension keeps its sign


def weld_axis(geometry: AttachedPoints, weld: Weld) -> tuple[Array, Array]:
    """The point midway between the sheets, and their mean normal; for a tack, that of the first.

    A joint with an `axis` stays where it is given, so that hinges stay in line.
    """
    patches = [geometry.patch(part, weld) for part in weld.parts]
    normals = [patch.normal * (1 if patch.normal @ patches[0].normal >= 0 else -1) for patch in patches]
    normal = normals[0] if isinstance(weld, Tack) else unit(np.sum(normals, axis=0))
    middle = np.array(weld.at) if weld.axis else np.mean([patch.position for patch in patches], axis=0)
    return middle, upward(normal)
