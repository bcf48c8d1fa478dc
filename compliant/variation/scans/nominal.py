"""A part's nominal mesh, made ready for all its scans."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compliant.fem.bed import bending_rigidity
from compliant.fem.curved import Curved
from compliant.fem.projection import Projection
from compliant.fem.sheet import Sheet
from compliant.fem.stiffness import stiffness_matrix
from compliant.fem.surface import Places, Surface
from compliant.mesh import Array, Mesh


@dataclass(frozen=True, eq=False)
class Nominal:
    mesh: Mesh
    surface: Surface
    projection: Projection
    normals: Array  # of each triangle, all on the front face
    areas: Array  # of each triangle
    stiffness: sparse.bsr_array
    rigidity: float  # the mean of E t³ / 12
    at_corners: sparse.csr_array  # (3 x triangles, 3 x nodes): each corner's deviation along the normal
    bulges: (
        Array  # (triangles, 6): of the smooth sheet, at each triangle's corners and the middles of its sides
    )

    @classmethod
    def of(cls, mesh: Mesh, surface: Surface) -> "Nominal":
        agree = (surface.normals * Sheet.of(mesh).normals[surface.facets]).sum(axis=1) >= 0
        normals = surface.normals * np.where(agree, 1, -1)[:, None]
        areas = np.linalg.norm(surface.area_vectors, axis=1)
        rigidity = float(np.average(bending_rigidity(mesh, surface), weights=areas))
        entries = (
            np.repeat(normals, 3, axis=0).ravel(),
            (3 * surface.triangles.reshape(-1, 1) + np.arange(3)).ravel(),
            3 * np.arange(surface.triangles.size + 1),
        )
        of_vertices = sparse.csr_array(entries, shape=(surface.triangles.size, surface.vertices.size))
        at_corners = of_vertices @ sparse.kron(surface.from_nodes, sparse.eye_array(3), format="csr")
        projection, curved, all_of = Projection.of(surface), Curved.of(mesh, surface), np.arange(len(areas))
        bulges = (
            np.column_stack(
                [
                    curved.at(Places(all_of, np.tile(shares, (len(areas), 1)), shares @ surface.corners))[1]
                    for shares in (*np.eye(3), *(np.eye(3) + np.roll(np.eye(3), 1, axis=1)) / 2)
                ]
            )
            * np.where(agree, 1, -1)[:, None]
        )
        return cls(
            mesh, surface, projection, normals, areas, stiffness_matrix(mesh), rigidity, at_corners, bulges
        )

    @property
    def size(self) -> float:
        """The diagonal in mm of a rectangle whose points spread as far as the part's."""
        centres = self.surface.corners.mean(axis=1)
        return float(np.sqrt(12 * np.trace(np.cov(centres.T, aweights=self.areas, ddof=0))))

    def heights(self, points: Array, places: Places) -> tuple[Array, Array]:
        """How far each point is in front of the triangle of its place, and the vector that is left over."""
        offsets, normals = points - places.position, self.normals[places.triangle]
        heights = np.einsum("px,px->p", offsets, normals)
        return heights, offsets - heights[:, None] * normals

    def bulge(self, places: Places) -> Array:
        """How far the smooth sheet lies in front of the flat element."""
        shares = places.shares
        weights = np.hstack([shares * (2 * shares - 1), 4 * shares * np.roll(shares, -1, axis=1)])
        return np.einsum("pk,pk->p", weights, self.bulges[places.triangle])

    def at(self, places: Places, deviations: Array) -> Array:
        """The deviations (places, 3) at some places on the surface, from those of the nodes (nodes, 3)."""
        at_vertices = self.surface.from_nodes @ deviations
        return np.einsum("pk,pkx->px", places.shares, at_vertices[self.surface.triangles[places.triangle]])
