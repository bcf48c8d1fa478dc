"""Rigid motions that nothing stops, told from geometry alone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from compliant.assembly.line import Linkage
from compliant.assembly.ports import Ports, Rows
from compliant.errors import InputError, point_text
from compliant.fem.attachment import upward
from compliant.fem.condensation import CondensedPart
from compliant.fem.stiffness import cross_matrix
from compliant.fem.surface import unit
from compliant.mesh import Array

# A motion is free if its lever on the restraints is below this share of the subassembly's size.
_NO_LEVER = 1e-4
# Likewise where joints leave motions free. Hinges that are drawn slightly out of line still turn.
_NO_LEVER_OF_JOINTS = 3e-3

Groups = Sequence[Sequence[int]]  # the parts of each of some subassemblies


class Outline(NamedTuple):
    """What it takes to put a part's rigid motion into words."""

    name: str
    middle: Array
    size: float

    @classmethod
    def of(cls, part: CondensedPart) -> "Outline":
        return cls(part.name, part.mesh.points.mean(axis=0), part.mesh.size)


@dataclass(frozen=True, eq=False)
class FreeMotion:
    """A rigid motion of a part that nothing stops. As text it is a clause of a message."""

    part: str
    words: str  # what the part is free to do
    axis: Array | None = None  # along which it slides, or about which it turns; None if it is wholly free
    through: Array | None = None  # a point on the axis of a turn

    def __str__(self) -> str:
        return f'part "{self.part}" is free to {self.words}'


class FreeMotionError(InputError):
    """A fault that can be drawn: the tools of a station leave this motion free."""

    motion: FreeMotion

    @classmethod
    def of(cls, message: str, motion: FreeMotion) -> "FreeMotionError":
        error = cls(message)
        error.motion = motion
        return error


def welded_together(subassemblies: Groups, joints: Iterable[Sequence[int]]) -> tuple[tuple[int, ...], ...]:
    """The subassemblies that result when welds join the parts of each of the `joints`."""
    number = {part: index for index, parts in enumerate(subassemblies) for part in parts}
    links = np.array([(number[parts[0]], number[part]) for parts in joints for part in parts]).reshape(-1, 2)
    graph = sparse.coo_array((np.ones(len(links)), links.T.astype(np.int64)), shape=(len(subassemblies),) * 2)
    joined: dict[int, list[int]] = {}
    for label, parts in zip(connected_components(graph, directed=False)[1], subassemblies, strict=True):
        joined.setdefault(label, []).extend(parts)
    return tuple(map(tuple, joined.values()))


def rigid_body_modes(ports: Ports, subassemblies: Groups) -> Rows:
    """The parts' α, (6 x parts, 6 x subassemblies), in the six rigid motions of each subassembly."""
    blocks, rows, columns = [], [], []
    for number, parts in enumerate(subassemblies):
        meshes = [ports.parts[part].mesh for part in parts]
        middles, sizes = np.array([m.points.mean(axis=0) for m in meshes]), np.array([m.size for m in meshes])
        arms = middles - middles.mean(axis=0)
        size = (2 * np.linalg.norm(arms, axis=1) + sizes).max()
        block = np.tile(np.eye(6), (len(parts), 1, 1))
        block[:, :3, 3:] = -cross_matrix(arms) / size
        block[:, 3:] *= (sizes / size)[:, None, None]
        blocks.append(block.ravel())
        rows.append((6 * np.array(parts)[:, None] + np.arange(6)).repeat(6))
        columns.append(np.tile(6 * number + np.arange(6), 6 * len(parts)))
    entries = np.concatenate(blocks), (np.concatenate(rows), np.concatenate(columns))
    return Rows(entries, shape=(6 * len(ports.parts), 6 * len(subassemblies)))


def joint_rows(ports: Ports, linkage: Linkage) -> Rows:
    """The rows that a linkage's joints hold, rigidly or by springs."""
    return ports.stack(joint.locks[np.flatnonzero(np.isfinite(joint.compliance))] for joint in linkage.joints)


def linkage_modes(ports: Ports, linkage: Linkage) -> Array:
    """The parts' α, (6 x parts, motions), in the motions that a linkage can make without straining."""
    modes = rigid_body_modes(ports, linkage.bodies).toarray()
    if not linkage.joints:
        return modes
    return modes @ free_motions(joint_rows(ports, linkage) @ ports.rigid @ modes, least_lever(linkage)).T


def least_lever(linkage: Linkage) -> float:
    return _NO_LEVER_OF_JOINTS if linkage.joints else _NO_LEVER


def free_motions(readings: Array, lever: float = _NO_LEVER) -> Array:
    """The free motions (motions, modes), from what some rows read under each mode, (rows, modes)."""
    return null_space(unit(readings[np.linalg.norm(readings, axis=1) > 1e-9]), lever)


def free_motion(ports: Ports, rows: Rows, linkage: Linkage) -> FreeMotion | None:
    """A rigid motion of the linkage that the rows do not stop; None if there is none."""
    subassemblies, rows = linkage.bodies, ports.stack([rows, joint_rows(ports, linkage)])
    modes = rigid_body_modes(ports, subassemblies)
    readings = Rows(rows @ ports.rigid @ modes)
    touched = abs(readings) @ sparse.kron(sparse.eye_array(len(subassemblies)), np.ones((6, 1)))
    count, label = connected_components(touched.T @ touched, directed=False)
    for linked in range(count):  # subassemblies that no row links are judged one by one
        columns = np.flatnonzero(label.repeat(6) == linked)
        chosen = readings[np.flatnonzero(touched @ (label == linked))][:, columns]
        free = free_motions(chosen.toarray())
        if linkage.joints and not len(free):
            nearly = free_motions(chosen.toarray(), _NO_LEVER_OF_JOINTS)
            locks = ports.stack(joint.locks for joint in linkage.joints) @ ports.rigid @ modes[:, columns]
            locked = free_motions(sparse.vstack([chosen, locks]).toarray(), _NO_LEVER_OF_JOINTS)
            free = nearly if len(nearly) > len(locked) else free
        if len(free):
            parts = [
                part for index in np.flatnonzero(label == linked).tolist() for part in subassemblies[index]
            ]
            outlines = [Outline.of(ports.parts[part]) for part in parts]
            return in_words(outlines, (modes[:, columns] @ free.T).reshape(-1, 6, len(free))[parts])
    return None


def in_words(parts: Sequence[Outline], free: Array) -> FreeMotion:
    """Names the first part that moves much in the free motions, which are (parts, 6, motions)."""
    moving = np.linalg.norm(free, axis=(1, 2))
    first = int((moving > 0.5 * moving.max()).argmax())
    part = parts[first]
    _, sizes, motions = np.linalg.svd(free[first].T, full_matrices=False)
    motions = motions[sizes > 1e-3 * min(sizes[0], 1)]
    if len(motions) == 6:
        return FreeMotion(part.name, "move in every direction")
    others = f" (one of {len(motions)} free motions)" if len(motions) > 1 else ""
    return _simplest_motion(motions, part, others)


def null_space(matrix: Array, lever: float = _NO_LEVER) -> Array:
    """The directions (directions, columns) to which the matrix gives less than this length."""
    square = np.vstack([matrix, np.zeros((max(matrix.shape[1] - len(matrix), 0), matrix.shape[1]))])
    _, sizes, directions = np.linalg.svd(square, full_matrices=False)
    return directions[sizes < lever]


def _simplest_motion(motions: Array, part: Outline, others: str) -> FreeMotion:
    if len(sliding := null_space(motions[:, 3:].T)):
        axis = _simplest(sliding @ motions[:, :3])
        return FreeMotion(part.name, f"slide along {_axis(axis)}{others}", axis)
    # Of the free turns, take the one nearest to a coordinate axis.
    axis = _simplest(np.linalg.svd(motions[:, 3:], full_matrices=False)[2])
    motion = np.linalg.lstsq(motions[:, 3:].T, axis)[0] @ motions
    through = part.middle + np.cross(axis, motion[:3]) * part.size
    words = f"rotate about an axis along {_axis(axis)} through {point_text(through)}{others}"
    return FreeMotion(part.name, words, axis, through)


def _simplest(basis: Array) -> Array:
    projector = basis.T @ basis
    direction = projector[projector.diagonal().round(6).argmax()]
    return upward(direction / np.linalg.norm(direction))


def _axis(direction: Array) -> str:
    return "xyz"[direction.argmax()] if direction.max() > 0.9999 else point_text(direction, 2)
