"""The full sparse stiffness of some parts, and solves with some of its rows held."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, qr, solve_triangular
from scipy.optimize import lsq_linear, nnls
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from compliant.assembly.plan import CONTACT_COMPLIANCE
from compliant.assembly.ports import Ports, Rows, numbered
from compliant.assembly.redundancy import NOTHING_NEW
from compliant.fem.stiffness import stiffness_matrix
from compliant.mesh import Array

_PENALTY = 300.0  # on forces that are out of balance, against the largest compliance
_MOST_ROUNDS = 100


class FullModel:
    """The unwelded stiffness of some parts, over the unknowns of those parts alone."""

    def __init__(self, ports: Ports, parts: Sequence[int]) -> None:
        spans = numbered(
            6 if number in ports.rigid_parts else part.ports.shape[1]
            for number, part in enumerate(ports.parts)
        )
        self.unknowns = np.concatenate([spans[part] for part in parts])
        blocks = [
            Rows((6, 6)) if part in ports.rigid_parts else stiffness_matrix(ports.parts[part].mesh)
            for part in parts
        ]
        self.stiffness = sparse.block_diag(blocks, format="csr")
        self.ports = ports.on_meshes[:, self.unknowns]


class Springs(NamedTuple):
    rows: Rows  # over the ports
    stiffness: Array

    def matrix(self, model: FullModel) -> Rows:
        """Their stiffness over the model's unknowns."""
        on_mesh = self.rows @ model.ports
        return Rows(on_mesh.T @ sparse.diags_array(self.stiffness) @ on_mesh)


class FreeMotions(NamedTuple):
    """Motions of a held model that are rigid or nearly so, and that its bounded rows must stop."""

    shapes: Array  # (unknowns, motions)
    stiffness: Array  # (motions, motions)
    resultants: Array  # (motions, builds): the work of the given loads in each


class HeldModel:
    """A model with rows C held. Its displacements are u = G t + T q, where C G = 1 and C T = 0."""

    def __init__(self, model: FullModel, rows: Rows, springs: Springs | None = None) -> None:
        self.model = model
        self.particular, self.basis = eliminate(rows @ model.ports)
        self._springs = springs.matrix(model) if springs else Rows(model.stiffness.shape)
        reduced = (self.basis.T @ (model.stiffness + self._springs) @ self.basis).tocsc()
        self._lu = splu(
            reduced, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )

    def under(self, loads: Array) -> Array:
        return self.basis @ self._lu.solve(self.basis.T @ loads)

    def settle(self, targets: Array, free: Array, loads: Array | float = 0.0) -> Array:
        """The displacements of parts that are free of stress in the shapes `free`."""
        u = self.particular @ targets
        for _ in range(2):  # the second pass recovers digits that the factorisation loses
            u = u + self.under(self._unbalanced(u, free, loads))
        return u

    def reactions(self, u: Array, free: Array, loads: Array) -> Array:
        """The forces (held rows, builds) that keep the model at `u`."""
        return -self.particular.T @ self._unbalanced(u, free, loads)

    def _unbalanced(self, u: Array, free: Array, loads: Array | float) -> Array:
        return loads + self.model.stiffness @ (free - u) - self._springs @ u

    def apart(
        self, u: Array, gaps: Rows, clearance: Array, bounds: Array, motions: FreeMotions
    ) -> tuple[Array, Array]:
        """The displacements `u` (unknowns, builds) corrected for contact, and its forces (gaps, builds).

        The first rows are tools, with these `bounds` on their force. Points join in once they overlap.
        """
        points, fields, moved = np.empty(0, dtype=np.int64), np.empty((len(u), 0)), u.copy()
        forces, fresh = np.zeros(clearance.shape), np.arange(len(bounds))
        while True:
            if len(fresh):
                points = np.append(points, fresh)
                fields = np.hstack([fields, self.under(gaps[fresh].T.toarray())])
                compliance, levers = gaps[points] @ fields, gaps[points] @ motions.shapes
                compliance = (compliance + compliance.T) / 2 + CONTACT_COMPLIANCE * np.eye(len(points))
                standing = clearance[points] + gaps[points] @ u
                forces[points], rigid = _bounded(compliance, standing, bounds, levers, motions)
                moved = u + fields @ forces[points] + motions.shapes @ rigid
            opening = (clearance + gaps @ moved).min(axis=1)
            opening[points] = 0
            if not len(fresh := np.argsort(opening)[: min(int((opening < -1e-10).sum()), 48)]):
                return moved, forces


def _bounded(
    compliance: Array, gaps: Array, bounds: Array, levers: Array, motions: FreeMotions
) -> tuple[Array, Array]:
    """The forces of least complementary energy that balance the resultants, and the rigid motions.

    The motions are the multipliers of that balance, in an augmented Lagrangian.
    """
    spring = 1 / (_PENALTY * max(compliance.diagonal().max(), 1))
    penalty = np.linalg.inv(
        (motions.stiffness + motions.stiffness.T) / 2 + spring * np.eye(len(motions.stiffness))
    )
    root, rigid = cholesky(compliance + levers @ penalty @ levers.T), np.zeros(motions.resultants.shape)
    least, most = np.vstack([bounds, np.tile([0, np.inf], (len(gaps) - len(bounds), 1))]).T

    def solve(pull: Array) -> Array:
        if not len(bounds):
            return nnls(root, pull, maxiter=100 * len(gaps))[0]
        return lsq_linear(root, pull, (least, most), "bvls", tol=1e-15, max_iter=100 * len(gaps)).x

    for _ in range(_MOST_ROUNDS):
        drifted, before = penalty @ (motions.resultants + spring * rigid), rigid
        pulls = solve_triangular(root, -gaps - levers @ drifted, trans="T")
        forces = np.transpose([solve(pull) for pull in pulls.T])
        rigid = drifted + penalty @ levers.T @ forces
        if np.abs(rigid - before).max(initial=0) < 1e-9:
            break
    return forces, rigid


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


def independent_rows(rows: Rows) -> Array:
    """The numbers of the rows that add something to those before them.

    Each is fitted by least squares with the rows kept so far. It counts if the rest is large beside the
    terms of that fit.
    """
    groups, kept = connected_components(abs(rows) @ abs(rows).T, directed=False)[1], []
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        block = rows[members][:, np.unique(rows[members].indices)].toarray()
        basis, triangle, lengths = block[:0], np.zeros((len(block), len(block))), list[float]()
        for member, row in zip(members, block, strict=True):
            count, along = len(basis), basis @ row
            along += basis @ (row - along @ basis)
            rest = row - along @ basis
            fit = solve_triangular(triangle[:count, :count], along) if count else along
            if rest @ rest > NOTHING_NEW * (row @ row + np.sum((fit * lengths) ** 2)):
                triangle[:count, count], triangle[count, count] = along, np.linalg.norm(rest)
                basis = np.vstack([basis, rest / triangle[count, count]])
                lengths.append(float(np.linalg.norm(row)))
                kept.append(member)
    return np.sort(np.array(kept, dtype=np.int64))
