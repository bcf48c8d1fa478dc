"""Element integrals of products of shape functions, assembled by scikit-fem's forms.

Thickness and material are even over an element, so they stay outside the integrals, and a few scalar forms
give every term of the stiffness. The last axis of an integral runs over the elements.
"""

from itertools import product
from typing import Any

import numpy as np
from skfem import (
    Basis,
    BilinearForm,
    DiscreteField,
    Element,
    ElementDG,
    LinearForm,
    MappingIsoparametric,
    Mesh,
)
from skfem.helpers import dot

from compliant.fem.forms import incompatible_gradients
from compliant.mesh import Array


@BilinearForm
def _derivatives(u: Any, v: Any, w: Any) -> Any:
    return v.grad[w.test_axis] * u.grad[w.trial_axis]


@BilinearForm
def _advection(u: Any, v: Any, w: Any) -> Any:
    return v * u.grad[w.trial_axis]


@BilinearForm
def _mass(u: Any, v: Any, _: Any) -> Any:
    return u * v


@BilinearForm
def _vector_mass(u: Any, v: Any, _: Any) -> Any:
    return dot(u, v)


@LinearForm
def _unit_load(v: Any, _: Any) -> Any:
    return v


class _Mapping(MappingIsoparametric):
    """A mapping of all the elements that inverts its Jacobian once, and not once for each shape function.

    The elements are adjacent in memory, which the bases inherit. That gives NumPy long inner loops in a form.
    """

    def __init__(self, mesh: Mesh) -> None:
        super().__init__(mesh, mesh.elem)
        self._jacobians: dict[bytes, Array] = {}
        self._inverses: dict[bytes, Array] = {}

    def J(self, i: int, j: int, points: Array, tind: None = None) -> Array:
        if (key := points.tobytes()) not in self._jacobians:
            gradients = np.array(
                [self.elem.lbasis(points, node)[1] for node in range(len(self.elem.doflocs))]
            )
            nodes = self.mesh.doflocs[:, self.mesh.dofs.element_dofs]
            self._jacobians[key] = (gradients.transpose(1, 2, 0) @ nodes[:, None]).swapaxes(2, 3)
        return self._jacobians[key][i, j]

    def invDF(self, points: Array, tind: None = None) -> Array:
        if (key := points.tobytes()) not in self._inverses:
            self._inverses[key] = super().invDF(points).swapaxes(2, 3).copy().swapaxes(2, 3)
        return self._inverses[key]


class _Basis(Basis):
    """A basis that does not compute the coordinates and element sizes, which no form here uses."""

    def default_parameters(self) -> dict[str, Any]:
        return {}


class _IncompatibleModes(Element):
    """The modes ξ (1 − ξ) of a quad or a hexahedron, one for each axis, on the elements of a nodal basis."""

    def __init__(self, nodal: Basis) -> None:
        self.refdom, self.interior_dofs = nodal.elem.refdom, len(nodal.X)
        centre, mapping = np.full((len(nodal.X), 1), 0.5), nodal.mapping
        inverse, ratio = mapping.invDF(centre), mapping.detDF(centre) / mapping.detDF(nodal.X)
        gradients = incompatible_gradients(nodal.X, inverse.transpose(2, 3, 0, 1), ratio)
        self._gradients = gradients.T.copy().transpose(1, 0, 3, 2)

    def gbasis(self, _mapping: Any, points: Array, mode: int, tind: None = None) -> tuple[DiscreteField]:
        gradient = self._gradients[mode]
        return (
            DiscreteField(np.broadcast_to(points[mode] * (1 - points[mode]), gradient.shape[1:]), gradient),
        )


def nodal_basis(element: Element, nodes: Array, quadrature: tuple[Array, Array]) -> Basis:
    """An isoparametric basis on elements with `nodes` (elements, k, axes), in the element's own order.

    No node is shared. That lets each facet of a shell lie in its own plane: scikit-fem has no surface meshes.
    """
    count, k, axes = nodes.shape
    apart, corners = ElementDG(element), np.arange(count * k).reshape(count, k).T[: element.refdom.nnodes]
    mesh = Mesh(nodes.reshape(-1, axes).T.copy(), corners.copy(), elem=apart, validate=False)
    return _Basis(mesh, apart, _Mapping(mesh), quadrature=quadrature, dofs=mesh.dofs, disable_doflocs=True)


def gradient_products(basis: Basis) -> Array:
    """∫ ∂N_i/∂x_a ∂N_j/∂x_b, (a, i, b, j, elements)."""
    return _gradient_products(basis, basis)


def mode_products(basis: Basis) -> Array:
    """∫ ∂P_i/∂x_a ∂F_j/∂x_b, (a, i, b, j, elements), for incompatible modes P. F is all N, then all P."""
    modes = _beside(basis, _IncompatibleModes(basis))
    return np.concatenate([_gradient_products(modes, basis), _gradient_products(modes, modes)], axis=3)


def value_products(basis: Basis) -> tuple[Array, Array, Array]:
    """∫ N_i ∂N_j/∂x, ∫ N_i ∂N_j/∂y and ∫ N_i N_j in the plane, each (i, j, elements)."""
    by_x, by_y = (_local(_advection, basis, basis, trial_axis=axis) for axis in range(2))
    return by_x, by_y, _local(_mass, basis, basis)


def edge_products(basis: Basis, element: Element) -> Array:
    """∫ E_s · E_t, (s, t, elements), for the edge functions E of a Nédélec `element` in the plane.

    Side s runs from node s to the next, and the integral of E_s along it is one.
    """
    edges = _beside(basis, element, basis.dofs)  # a polygon has as many sides as nodes
    corners = element.refdom.p
    chords = np.roll(corners, -1, axis=1) - corners
    # scikit-fem's edge functions differ in sign between sides; their own integral fixes it.
    at_middles = np.array(
        [element.lbasis(corners + chords / 2, side)[0][:, side] for side in range(edges.Nbfun)]
    )
    integrals = (at_middles * chords.T).sum(axis=1)
    return _local(_vector_mass, edges, edges) / np.outer(integrals, integrals)[:, :, None]


def nodal_volumes(basis: Basis) -> Array:
    """∫ N_i, (i, elements)."""
    return _unit_load.elemental(basis).tolocal().T


def _beside(basis: Basis, element: Element, dofs: Any = None) -> Basis:
    """The basis of another element on the same mesh and quadrature points."""
    return _Basis(
        basis.mesh, element, basis.mapping, quadrature=basis.quadrature, dofs=dofs, disable_doflocs=True
    )


def _gradient_products(test: Basis, trial: Basis) -> Array:
    axes = len(test.X)
    products = np.empty((axes, test.Nbfun, axes, trial.Nbfun, test.nelems))
    for a, b in product(range(axes), repeat=2):
        if test is trial and b < a:
            products[a, :, b] = products[b, :, a].swapaxes(0, 1)
        else:
            products[a, :, b] = _local(_derivatives, test, trial, test_axis=a, trial_axis=b)
    return products


def _local(form: BilinearForm, test: Basis, trial: Basis, **parameters: int) -> Array:
    """A form's element matrices, (test functions, trial functions, elements)."""
    entries = form.elemental(trial, test, **parameters).data
    return entries.reshape(trial.Nbfun, test.Nbfun, -1).swapaxes(0, 1)
