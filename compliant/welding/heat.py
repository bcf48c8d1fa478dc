"""Transient heat conduction in a joint under a moving torch.

The unknown is each node's enthalpy H, which takes up the latent heat. With φ = ∫ k dT the conduction is
linear: V dH/dt + L φ + h A (T − T∞) = q, for lumped volumes V and surfaces A and the Laplacian L.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import cg
from scipy.special import ndtr
from skfem.models import laplace, unit_load

from compliant.mesh import Array
from compliant.welding.joints import Joint
from compliant.welding.material import Metal
from compliant.welding.stepping import NotConverged, in_steps

MOST_ITERATIONS = 30
EVEN = 1.0  # K between the hottest and the coldest node, from where on the joint cools as one
COOLING_GROWTH = 0.5  # of each step over the last, divided by the steps for one element
_SETTLED = 1e-3  # K
_MOST_COOLING_STEPS = 5000
_SKFEM_HEX = [0, 4, 3, 1, 7, 5, 2, 6]


@dataclass(frozen=True)
class Torch:
    """A Gaussian ellipsoid whose density falls to 5% at `radius` across the weld and at `reach` along it.

    It starts before the joint and stops after it, as on run-on tabs, so every section gets the same heat.
    """

    heat_input: float  # J/mm that enter the metal
    speed: float  # mm/s
    radius: float
    reach: float


class Conductor:
    """A joint's matrices, which hold for any torch."""

    def __init__(self, joint: Joint, metal: Metal, convection: float, ambient: float) -> None:
        """Assemble the matrices of a joint that starts at the `ambient` temperature in °C.

        `convection` is in W/(m² K).
        """
        self.joint, self.ambient = joint, ambient
        self.temperatures, self.enthalpies, self.potentials = metal.heat_tables
        self.capacities = np.diff(self.enthalpies) / np.diff(self.potentials)
        self.resistivities = np.diff(self.temperatures) / np.diff(self.potentials)
        mesh = skfem.MeshHex1(joint.points.T.copy(), joint.hexahedra.reshape(-1, 8)[:, _SKFEM_HEX].T.copy())
        element = skfem.ElementHex1()
        # Integrated at the nodes, heat flows only from hot to cold, however flat the elements are.
        basis = skfem.Basis(mesh, element, quadrature=(element.doflocs.T, np.full(8, 1 / 8)))
        self.volumes, conduction = unit_load.assemble(basis), sparse.csr_array(laplace.assemble(basis))
        conduction.data[np.abs(conduction.data) < 1e-12 * conduction.data.max()] = 0
        conduction.eliminate_zeros()
        self.conduction = conduction
        outer = mesh.facets_satisfying(lambda x: x[0] > 0, boundaries_only=True)
        self.losses = convection * 1e-6 * unit_load.assemble(skfem.FacetBasis(mesh, element, facets=outer))

    def temperature(self, enthalpy: Array) -> Array:
        return np.interp(enthalpy, self.enthalpies, self.temperatures)

    def solve(self, guess: Array, known: Array, span: float) -> Array | None:
        """The H with V H + span (L φ + h A (T − T∞)) = `known`, by Newton's method; None if it fails."""
        enthalpy = guess
        for _ in range(MOST_ITERATIONS):
            piece = np.searchsorted(self.enthalpies, enthalpy).clip(1, len(self.capacities)) - 1
            potential = np.interp(enthalpy, self.enthalpies, self.potentials)
            flow = self.conduction @ potential + self.losses * (self.temperature(enthalpy) - self.ambient)
            residual = known - self.volumes * enthalpy - span * flow
            lumped = self.volumes * self.capacities[piece] + span * self.losses * self.resistivities[piece]
            diagonal = lumped + span * self.conduction.diagonal()
            # What is left is stored where it stands, so that no energy is lost.
            if (
                np.abs(residual / (self.volumes * self.capacities[piece]) * self.resistivities[piece]).max()
                < _SETTLED
            ):
                return enthalpy + residual / self.volumes
            matrix = span * self.conduction + sparse.diags_array(lumped)
            change, _ = cg(matrix, residual, rtol=1e-3, maxiter=2000, M=sparse.diags_array(1 / diagonal))
            # Of the moves along the tangent and along the curve, the shorter. Either alone can go round in
            # circles where the capacity jumps.
            tangent = self.capacities[piece] * change
            curve = np.interp(potential + change, self.potentials, self.enthalpies) - enthalpy
            enthalpy = enthalpy + np.where(np.abs(curve) < np.abs(tangent), curve, tangent)
        return None


class Heating:
    """One pass of a torch, and the cooling after it, by the second-order backward difference."""

    def __init__(self, conductor: Conductor, torch: Torch, steps: int) -> None:
        """Start a pass in which the torch takes `steps` to pass one element."""
        self._conductor, self.torch, self._steps, joint = conductor, torch, steps, conductor.joint
        self._shares = _section_shares(joint, torch.radius) * torch.heat_input * joint.torch_share
        self._edges = np.concatenate([[0], (joint.places[1:] + joint.places[:-1]) / 2, [joint.length]])
        # A whole number of elements, so that the steps meet the nodes alike at any speed.
        self._lead = np.ceil(torch.reach / joint.places[1]) * joint.places[1]
        self.time, self.lost, self.cutbacks = 0.0, 0.0, 0  # s; J to the air
        self.temperature = np.full(len(joint.points), conductor.ambient)
        self.enthalpy = np.interp(self.temperature, conductor.temperatures, conductor.enthalpies)
        self._given = np.zeros(len(joint.points))
        # Of the last step: its length, the energy that flowed into each node, and the loss.
        self._span, self._flowed, self._loss = 0.0, np.zeros(len(joint.points)), 0.0

    @property
    def position(self) -> float:
        """The torch's position along z, in mm."""
        return self.torch.speed * self.time - self._lead

    def history(self) -> Iterator[Array]:
        """The nodes' temperatures after each step, until they are even."""
        joint = self._conductor.joint
        span = joint.places[1] / self._steps / self.torch.speed
        for _ in range(round((joint.length + 2 * self._lead) / joint.places[1]) * self._steps):
            yield self._step(span)
        for _ in range(_MOST_COOLING_STEPS):
            if np.ptp(self.temperature) < EVEN:
                return
            span *= 1 + COOLING_GROWTH / self._steps
            yield self._step(span)
        raise NotConverged("the joint did not cool")

    def _step(self, span: float) -> Array:
        start = self.time
        self.cutbacks += in_steps(
            lambda share: self._advance(start + share * span), f"the heat flow at {start:.1f} s"
        )
        return self.temperature

    def _advance(self, time: float) -> bool:
        conductor, span = self._conductor, time - self.time
        # The formula is stable while a step is at most about twice the last. Otherwise it starts afresh.
        ratio = span / self._span if span < 2.1 * self._span else 0.0
        memory, weight = ratio**2 / (1 + 2 * ratio), (1 + ratio) / (1 + 2 * ratio)
        given = self._given_by(time)
        stored = conductor.volumes * self.enthalpy + given - self._given
        guess = (stored + ratio * self._flowed) / conductor.volumes
        if (enthalpy := conductor.solve(guess, stored + memory * self._flowed, weight * span)) is None:
            return False
        flowed = conductor.volumes * enthalpy - stored
        self.time, self.enthalpy, self.temperature = time, enthalpy, conductor.temperature(enthalpy)
        self._loss = memory * self._loss + weight * span * conductor.losses @ (
            self.temperature - conductor.ambient
        )
        self._span, self._flowed, self._given, self.lost = span, flowed, given, self.lost + self._loss
        return True

    def _given_by(self, time: float) -> Array:
        """The energy that each node has had from the torch, integrated exactly."""
        spread, end = self.torch.reach / 6**0.5, self._conductor.joint.length + self._lead

        def passed(position: float) -> Array:
            behind = (position - self._edges) / spread
            return -spread * np.diff(behind * ndtr(behind) + np.exp(-(behind**2) / 2) / (2 * np.pi) ** 0.5)

        start = passed(-self._lead)
        share = (passed(min(self.torch.speed * time - self._lead, end)) - start) / (passed(end) - start)
        return np.outer(share * np.diff(self._edges), self._shares).ravel()


def _section_shares(joint: Joint, radius: float) -> Array:
    """Each node's share of the heat that a section gets."""
    mesh = skfem.MeshQuad1(joint.section.T.copy(), joint.quads.T.copy())

    @skfem.LinearForm
    def gaussian(v: Array, w: Any) -> Array:
        return v * np.exp(-3 * ((w.x - joint.arc[:, None, None]) ** 2).sum(axis=0) / radius**2)

    shares = gaussian.assemble(skfem.Basis(mesh, skfem.ElementQuad1(), intorder=15))
    return np.asarray(shares / shares.sum())
