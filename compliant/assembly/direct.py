"""The plain path: the same line on the full sparse stiffness, one factorisation for each step.

It shares the elements, the ports and the plan with the condensed model, and none of its solvers.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, qr, solve_triangular
from scipy.optimize import nnls
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from compliant.assembly.line import CONTACT_COMPLIANCE, Line, Ports, Rows, Weld
from compliant.assembly.plan import Plan, lock_rows, numbered
from compliant.fem.stiffness import stiffness_matrix
from compliant.mesh import Array


class FullModel:
    """The unwelded stiffness of some parts, over the unknowns of those parts alone."""

    def __init__(self, ports: Ports, parts: Sequence[int]) -> None:
        sizes = [
            6 if index in ports.unbending else part.ports.shape[1] for index, part in enumerate(ports.parts)
        ]
        spans = numbered(sizes)
        self.unknowns = np.concatenate([spans[part] for part in parts])
        own = [
            Rows((6, 6)) if part in ports.unbending else stiffness_matrix(ports.parts[part].mesh)
            for part in parts
        ]
        self.stiffness = sparse.block_diag(own, format="csr")
        self.ports = ports.on_meshes[:, self.unknowns]


class Held:
    """A model with rows C held. Its displacements are u = G t + T q, where C G = 1 and C T = 0."""

    def __init__(self, model: FullModel, rows: Rows) -> None:
        self.model = model
        self.particular, self.basis = eliminate(rows @ model.ports)
        reduced = (self.basis.T @ model.stiffness @ self.basis).tocsc()
        self._lu = splu(
            reduced, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )

    def under(self, loads: Array) -> Array:
        return self.basis @ self._lu.solve(self.basis.T @ loads)

    def settle(self, targets: Array, free: Array, loads: Array | float = 0.0) -> Array:
        """The displacements of parts that are free of stress in the shapes `free`."""
        u = self.particular @ targets
        for _ in range(2):  # the second pass recovers digits that the factorisation loses
            u = u + self.under(loads + self.model.stiffness @ (free - u))
        return u

    def apart(self, u: Array, gaps: Rows, clearance: Array) -> Array:
        """`u` with the contact forces added. Points join the problem as they are found to overlap."""
        points, fields, moved = np.empty(0, dtype=np.int64), np.empty((len(u), 0)), u.copy()
        while True:
            opening = (clearance + gaps @ moved).min(axis=1)
            opening[points] = 0
            if not len(fresh := np.argsort(opening)[: min(int((opening < -1e-10).sum()), 48)]):
                return moved
            points = np.append(points, fresh)
            fields = np.hstack([fields, self.under(gaps[fresh].T.toarray())])
            compliance = gaps[points] @ fields
            root = cholesky((compliance + compliance.T) / 2 + CONTACT_COMPLIANCE * np.eye(len(points)))
            pulls = solve_triangular(root, -clearance[points] - gaps[points] @ u, trans="T")
            moved = (
                u + fields @ np.array([nnls(root, pull, maxiter=100 * len(points))[0] for pull in pulls.T]).T
            )


def eliminate(rows: Rows) -> tuple[Rows, Rows]:
    """G and T for independent rows: each row makes one unknown follow the others."""
    count, size = rows.shape
    groups = connected_components(abs(rows) @ abs(rows).T, directed=False)[1]
    followers, inverse = np.zeros(count, dtype=np.int64), sparse.lil_array((count, count))
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        columns = np.unique(rows[members].indices)
        block = rows[members][:, columns].toarray()
        chosen = qr(block, mode="r", pivoting=True)[1][: len(members)]
        followers[members] = columns[chosen]
        inverse[np.ix_(members, members)] = np.linalg.inv(block[:, chosen])
    identity = sparse.eye_array(size, format="csc")
    particular = (identity[:, followers] @ inverse.tocsr()).tocsr()
    leaders = identity[:, np.setdiff1d(np.arange(size), followers)]
    return particular, (leaders - particular @ (rows @ leaders)).tocsr()


def free_shapes(line: Line, inputs: Array) -> tuple[Array, Array]:
    """V over the unknowns of all the parts, and what rigid parts' shapes add to their ports."""
    ports, builds = line.ports, inputs.shape[1]
    free, fixed = np.zeros((ports.on_meshes.shape[1], builds)), np.zeros((ports.count, builds))
    for shape in line.shapes:
        is_rigid = shape.part in ports.unbending
        model = FullModel(ports.elastic if is_rigid else ports, [shape.part])
        targets = np.vstack([np.zeros((shape.seat.shape[0], builds)), inputs[shape.inputs]])
        u = Held(model, ports.stack([shape.seat, shape.rows])).settle(
            targets, np.zeros((len(model.unknowns), 1))
        )
        if is_rigid:
            fixed += model.ports @ u
        else:
            free[model.unknowns] += u
    for mesh_shape in line.mesh_shapes:
        part, moved = ports.parts[mesh_shape.part], mesh_shape.patterns() @ inputs[mesh_shape.inputs]
        if mesh_shape.part in ports.unbending:
            fixed[ports.spans[mesh_shape.part]] += part.reading(moved)
        else:  # a pattern has no rotations: it is straight between its nodes
            unknowns = FullModel(ports, [mesh_shape.part]).unknowns
            free[unknowns.reshape(len(moved), -1)[:, :3]] += moved
    return free, fixed


def build_directly(line: Line, inputs: Array) -> Iterator[Array]:
    """The probes of each station in turn after its release, for inputs (1 + sources, builds)."""
    free, fixed = free_shapes(line, inputs)
    locked: dict[Weld, Array] = {}
    for index in range(len(line.stations)):
        yield _weld_station(line, index, inputs, free, fixed, locked)


def _weld_station(
    line: Line, index: int, inputs: Array, free: Array, fixed: Array, locked: dict[Weld, Array]
) -> Array:
    station = line.stations[index]
    model, plan = FullModel(line.ports, station.parts), Plan.of(line, station)
    targets, free = plan.targets @ inputs, free[model.unknowns]
    targets[plan.earlier_locks] = np.vstack([inputs[:0], *(locked[weld] for weld in station.earlier_welds)])
    clearance = station.clearance[:, None] + station.gaps @ fixed

    def settle(rows: Array, step: int) -> Array:
        held = Held(model, plan.rows[rows])
        loads = station.weight.T @ inputs[:1] + line.shrinking(index + (step < 0)) @ inputs
        u = held.settle(targets[rows] - plan.rows[rows] @ fixed, free, model.ports.T @ loads)
        in_play = np.flatnonzero(~station.shielded[step])
        return fixed + model.ports @ held.apart(u, station.gaps[in_play] @ model.ports, clearance[in_play])

    holding = plan.clamped
    for step, stage in enumerate(plan.stages):
        if len(stage.locks):
            targets[stage.locks] = plan.rows[stage.locks] @ settle(np.append(holding, stage.guns), step)
            holding = np.append(holding, stage.joining)
    locks = np.append(plan.earlier_locks, plan.locks)
    targets[locks] += plan.rows[locks] @ line.slipping(index) @ inputs
    locked |= {weld: targets[rows] for weld, rows in lock_rows(station)}
    return station.probes @ settle(plan.released, -1)
