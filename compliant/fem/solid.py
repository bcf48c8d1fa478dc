"""Solid elements: tetrahedra, wedges, and hexahedra that do not lock in bending."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from compliant.fem.forms import condense_modes, incompatible_gradients, isotropic_stiffness
from compliant.mesh import Array, Cells
from compliant.runtime import once

_TETRA = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
_WEDGE = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1]]
_CUBE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]]
_TETRA_EDGES = [(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]
_CUBE_EDGES = [(0, 1), (1, 2), (2, 3), (0, 3), (4, 5), (5, 6), (6, 7), (4, 7), (0, 4), (1, 5), (2, 6), (3, 7)]
_TETRA_FACES = [(0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)]
_WEDGE_FACES = [(0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)]
_CUBE_FACES = [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]


@dataclass(frozen=True)
class SolidKind:
    """A reference element, with its nodes in the order of Cells.nodes."""

    name: str  # of scikit-fem's element
    corners: list[list[int]]
    edges: list[tuple[int, int]]  # those that carry a node
    faces: list[Any]  # corners, anticlockwise from outside
    order: int  # of the quadrature

    @once
    def element(self) -> Any:
        import skfem  # a run with cached parts does without it

        return getattr(skfem, self.name)()

    @once
    def nodes(self) -> Array:
        """The reference coordinates of the corners, then of the nodes on edges, (k, 3)."""
        corners = np.array(self.corners, dtype=float)
        return np.array([*corners, *((corners[a] + corners[b]) / 2 for a, b in self.edges)])

    def numbers(self, nodes: Any) -> list[int]:
        """scikit-fem's number for each of some reference `nodes` (k, 3)."""
        return [int(np.abs(self.element.doflocs - node).sum(axis=1).argmin()) for node in nodes]

    def shapes(self) -> tuple[Array, Array, Array, Array]:
        """Quadrature points (3, q), weights (q), shape functions (q, k) and their gradients (q, k, 3)."""
        points, weights = _quadrature(self.element.refdom, self.order)
        return points, weights, *self.at(points, self.nodes)

    def at(self, points: Array, nodes: Any) -> tuple[Array, Array]:
        """The shape functions (q, k) of `nodes` and their gradients (q, k, 3), at `points` (3, q)."""
        numbers = self.numbers(nodes)
        values, gradients = zip(*(self.element.lbasis(points, number) for number in numbers), strict=True)
        return np.array(values).T, np.array(gradients).transpose(2, 0, 1)

    def basis(self, nodes: Array) -> Any:
        """scikit-fem's basis on elements with `nodes` (elements, k, 3). Its functions are in their order."""
        from compliant.fem.integrals import nodal_basis

        quadrature = _quadrature(self.element.refdom, self.order)
        numbers = self.numbers(self.nodes)
        basis = nodal_basis(self.element, nodes[:, np.argsort(numbers)], quadrature)
        basis.basis = [basis.basis[number] for number in numbers]
        return basis

    def face_nodes(self, face: tuple[int, ...]) -> list[int]:
        """A face's corners, then the nodes on its sides."""
        sides = [(min(a, b), max(a, b)) for a, b in zip(face, face[1:] + face[:1], strict=True)]
        return [*face, *(len(self.corners) + self.edges.index(side) for side in sides if self.edges)]


KINDS = {
    "tetra": SolidKind("ElementTetP1", _TETRA, [], _TETRA_FACES, 2),
    "tetra10": SolidKind("ElementTetP2", _TETRA, _TETRA_EDGES, _TETRA_FACES, 2),
    "wedge": SolidKind("ElementWedge1", _WEDGE, [], _WEDGE_FACES, 2),
    "hexahedron": SolidKind("ElementHex1", _CUBE, [], _CUBE_FACES, 2),
    "hexahedron20": SolidKind("ElementHexS2", _CUBE, _CUBE_EDGES, _CUBE_FACES, 4),
}


def solid_volumes(points: Array, cells: Cells) -> Array:
    """The volume that each quadrature point stands for, (elements, q); negative in a mirrored element."""
    _, weights, _, gradients = KINDS[cells.kind].shapes()
    return np.linalg.det(_jacobians(points[cells.nodes], gradients)) * weights


def solid_masses(points: Array, cells: Cells) -> Array:
    """The volume in mm³ that each node of each element carries, (elements, k)."""
    from compliant.fem.integrals import nodal_volumes

    return nodal_volumes(KINDS[cells.kind].basis(points[cells.nodes])).T


def solid_gradients(nodes: Array, name: str) -> tuple[Array, Array]:
    """The shape functions' gradients (elements, q, functions, 3) and the volumes (elements, q).

    `nodes` are (elements, k, 3). A hexahedron's three incompatible modes follow its nodes.
    """
    kind = KINDS[name]
    places, weights, _, reference = kind.shapes()
    jacobians = _jacobians(nodes, reference)
    determinants = np.linalg.det(jacobians)
    gradients = reference @ np.linalg.inv(jacobians)
    if name == "hexahedron":
        centre = _jacobians(nodes, kind.at(np.full((3, 1), 0.5), kind.corners)[1])
        modes = incompatible_gradients(places, np.linalg.inv(centre), np.linalg.det(centre) / determinants)
        gradients = np.concatenate([gradients, modes], axis=2)
    return gradients, np.abs(determinants) * weights


def solid_stiffness(points: Array, cells: Cells) -> Array:
    """Element matrices in N/mm, (elements, 3k, 3k)."""
    from compliant.fem import integrals

    kind, nu = KINDS[cells.kind], cells.poisson_ratio
    basis, shear = kind.basis(points[cells.nodes]), cells.youngs_modulus / (2 * (1 + nu))
    moduli = 2 * shear * nu / (1 - 2 * nu), shear
    stiffness = isotropic_stiffness(integrals.gradient_products(basis), *moduli)
    if cells.kind == "hexahedron":
        stiffness = condense_modes(stiffness, isotropic_stiffness(integrals.mode_products(basis), *moduli))
    size = 3 * cells.nodes.shape[1]
    return np.ascontiguousarray(stiffness.transpose(4, 1, 0, 3, 2)).reshape(-1, size, size)


def _quadrature(domain: Any, order: int) -> tuple[Array, Array]:
    from skfem.quadrature import get_quadrature
    from skfem.refdom import RefLine, RefTri, RefWedge

    if domain is not RefWedge:
        return get_quadrature(domain, order)
    # scikit-fem 12's own rule for wedges has points outside the element, and half of its volume.
    (across, areas), (along, lengths) = get_quadrature(RefTri, order), get_quadrature(RefLine, order)
    points = np.vstack([np.tile(across, len(lengths)), np.repeat(along, len(areas))])
    return points, np.outer(lengths, areas).ravel()


def _jacobians(nodes: Array, gradients: Array) -> Array:
    """∂x/∂ξ, (elements, q, 3, 3)."""
    return nodes.transpose(0, 2, 1)[:, None] @ gradients
