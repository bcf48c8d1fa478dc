"""Points all over a part at which a measure could be read, and what they would read in some builds."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compliant.fem.condensation import PartState, directed_ports
from compliant.fem.features import Features
from compliant.fem.stiffness import rigid_motions
from compliant.fem.surface import unit
from compliant.mesh import Array
from compliant.response.line import CondensedLine
from compliant.variation.estimates import spread_evenly

EDGE_SHARE = 0.25  # of a sheet's points, which are read across its edge


@dataclass(frozen=True, eq=False)
class Survey:
    part: str
    positions: Array  # (points, 3)
    directions: Array
    readings: PartState  # transposed: each column gives one point's reading from the part's state

    @classmethod
    def of(cls, line: CondensedLine, number: int, count: int) -> "Survey":
        """About `count` points on flat areas along the normal, and on straight edges across them."""
        part = line.model.line.ports.parts[number]
        mesh, surface = part.mesh, line.model.geometry.surfaces[part.name]
        features, none = Features(mesh, surface), np.empty((0, 3))
        normals, outward, on_edges = features.normals, features.outward, features.straight_edges
        is_flat, is_rim = features.is_flat, outward.any(axis=1)
        on_faces = np.flatnonzero(
            is_flat & ~is_rim if (is_flat & ~is_rim).sum() >= count else normals.any(axis=1)
        )
        edges = (
            on_edges[spread_evenly(mesh.points[on_edges], none, int(EDGE_SHARE * count))]
            if len(on_edges)
            else on_edges
        )
        faces = on_faces[spread_evenly(mesh.points[on_faces], none, count - len(edges))]
        nodes, directions = (
            np.append(faces, edges),
            unit(np.vstack([normals[faces], outward[edges]]).round(2)),
        )
        rows = directed_ports(mesh, sparse.eye_array(len(mesh.points), format="csr")[nodes], directions)
        patterns = line.patterns.get(number)
        readings = PartState(
            np.zeros((part.ports.shape[0], len(nodes)))
            if number in line.model.line.ports.rigid_parts
            else part.ports @ part.factor.solve(rows.T.toarray()),
            (rows @ rigid_motions(mesh)).T,
            np.zeros((0, len(nodes)))
            if patterns is None
            else np.einsum("nxc,nx->cn", patterns[nodes], directions),
        )
        return cls(part.name, mesh.points[nodes], directions, readings)

    def place(self, point: int) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """A point's position and direction, as a case would give them."""
        return tuple((self.positions[point].round(2) + 0.0).tolist()), tuple(
            (self.directions[point].round(3) + 0.0).tolist()
        )

    def read(self, state: PartState) -> Array:
        """The deviations (points, builds) of the part in some states."""
        return np.vstack(self.readings.arrays).T @ np.vstack(state.arrays)
