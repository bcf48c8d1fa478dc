"""An elastic-plastic solid in equilibrium as its temperature changes.

Each step minimises a convex energy: Newton's method, with BFGS updates between factorisations and a search
along each direction. An element has one temperature, the mean of its nodes'.
"""

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from compliant.fem.forms import energy, strain_operator
from compliant.fem.solid import KINDS, solid_gradients
from compliant.mesh import Array
from compliant.welding import plasticity
from compliant.welding.material import Metal
from compliant.welding.plasticity import NODAL, UNKNOWNS
from compliant.welding.stepping import in_steps

TOLERANCE = 1e-3  # of the unbalanced forces against the elements' own
MOST_FACTORISATIONS = 8  # in one step
MOVES, FIRST_MOVES = 10, 3  # with each factorisation, and with that of the step before


class WeldedBody:
    def __init__(self, points: Array, hexahedra: Array, held: Array, metal: Metal, start: float) -> None:
        """Set up a body that is free of stress at `start` °C.

        `points` are (nodes, 3) in mm, and `hexahedra` are (shapes, copies, 8), as in a prism. The stiffness
        is factorised as a band, which the numbering of the nodes must keep narrow.
        """
        gradients, self._volumes = solid_gradients(points[hexahedra[:, 0]], "hexahedron")
        hexahedra = hexahedra.reshape(-1, 8)
        self.positions = KINDS["hexahedron"].shapes()[2] @ points[hexahedra]  # (elements, points, 3)
        self._hexahedra, self._metal, self._start = hexahedra, metal, start
        self._strains = np.ascontiguousarray(
            strain_operator(gradients) * np.repeat([1, 0.5**0.5], 3)[:, None]
        )
        by_row = len(gradients), -1, UNKNOWNS
        self._to_strains = self._strains.reshape(by_row).transpose(0, 2, 1).copy()
        self._to_forces = (self._strains * self._volumes[:, :, None, None]).reshape(by_row)
        self._bulk = 2 * (1 + metal.poisson_ratio) / (3 - 6 * metal.poisson_ratio)  # over the shear modulus
        hooke = 2 * np.eye(6) + (self._bulk - 2 / 3) * np.outer(*[np.arange(6) < 3] * 2)
        self._elastic = energy(self._strains, hooke[None], self._volumes)[:, None].repeat(2, axis=1)
        for stiffness in self._elastic[:, 1]:
            plasticity.sweep(stiffness)

        count, self._nodal = len(hexahedra), points.size
        nodal = (3 * hexahedra[:, :, None] + np.arange(3)).reshape(count, NODAL)
        modes = self._nodal + np.arange(count * (UNKNOWNS - NODAL)).reshape(count, -1)
        self._places = np.hstack([nodal, modes])
        self._held, self._free = np.flatnonzero(held), np.flatnonzero(~held)
        self._rows = np.where(held.ravel(), -1, np.cumsum(~held) - 1)[nodal]
        lowest = np.where(self._rows < 0, len(self._free), self._rows).min(axis=1)
        self._band = np.empty((len(self._free), (self._rows.max(axis=1) - lowest).max() + 1))
        self._modes = np.empty((count, UNKNOWNS - NODAL, UNKNOWNS))

        self._u = np.zeros(self._nodal + modes.size)
        self._plastic, self._flows = np.zeros((count, 8, 7)), np.zeros((count, 8, 8))
        self._temperature = np.full(count, float(start))
        self._laws = self._laws_at(self._temperature)
        # Forces below those of a strain of 10⁻⁵ are small, however little stress there is.
        self._least_force = (
            1e-5 * metal.youngs_modulus * float(np.linalg.norm(self.volumes.sum(axis=1) ** (2 / 3)))
        )
        self._is_factorised = False
        self.cutbacks = 0

    @property
    def displacements(self) -> Array:
        return self._u[: self._nodal].reshape(-1, 3)

    @property
    def plastic_strains(self) -> Array:
        """The plastic strains, (elements, points, 6): xx, yy, zz, then √2 times xy, xz and yz."""
        return self._plastic[:, :, :6]

    @property
    def volumes(self) -> Array:
        """The volume in mm³ that each quadrature point stands for, (elements, points)."""
        return self._volumes.repeat(len(self._hexahedra) // len(self._volumes), axis=0)

    def heat_to(self, temperatures: Array, when: str = "") -> None:
        """Follow the nodes to these temperatures, evenly."""
        start, end = self._temperature, temperatures[self._hexahedra].mean(axis=1)
        self.cutbacks += in_steps(
            lambda share: self._settle(start + share * (end - start)), f"equilibrium{when}"
        )

    def _settle(self, temperature: Array) -> bool:
        self._laws = self._laws_at(temperature)
        u = self._u.copy()
        forces, allowed = self._unbalanced(u)
        for attempt in range(MOST_FACTORISATIONS):
            # The last step's tangent knows where the metal flows; the new temperatures alone do not.
            if (attempt or not self._is_factorised) and not self._factorise():
                return False
            updates: list[tuple[Array, Array]] = []
            for _ in range(MOVES if attempt else FIRST_MOVES):
                if np.linalg.norm(forces) <= allowed:
                    self._accept(u, temperature)
                    return True
                move, after, allowed = self._search(u, self._direction(forces, updates), forces)
                if not np.isfinite(allowed):
                    return False
                if move @ (after - forces) > 0:
                    updates.append((move, after - forces))
                u, forces = u + move, after
        self._is_factorised = False
        return False

    def _accept(self, u: Array, temperature: Array) -> None:
        self._u, self._temperature = u, temperature
        self._plastic[:, :, :6] += self._flows[:, :, :6] * self._flows[:, :, 6:7]
        self._plastic[:, :, 6] += (2 / 3) ** 0.5 * self._flows[:, :, 6]
        self._plastic[temperature >= self._metal.melting_point, :, 6] = 0  # a melt forgets its hardening

    def _laws_at(self, temperature: Array) -> Array:
        metal = self._metal
        shear = metal.modulus_at(temperature) / (2 + 2 * metal.poisson_ratio)
        share = metal.strength_share(temperature)
        strengths = share * metal.yield_strength, share * metal.hardening_modulus
        return np.column_stack(
            [shear, self._bulk * shear, *strengths, metal.expansion(temperature, self._start)]
        )

    def _unbalanced(self, u: Array) -> tuple[Array, float]:
        """The forces at the unknowns that are free, and the size of them that counts as equilibrium."""
        values = u[self._places].reshape(len(self._strains), -1, UNKNOWNS) @ self._to_strains
        plasticity.return_to_yield(self._laws, self._plastic, values.reshape(-1, 8, 6), self._flows)
        element_forces = (values @ self._to_forces).ravel()
        forces = np.bincount(self._places.ravel(), element_forces)
        forces[self._held] = 0
        return forces, TOLERANCE * max(float(np.linalg.norm(element_forces)), self._least_force)

    def _factorise(self) -> bool:
        self._band[:] = 0
        geometry = (self._strains, self._volumes, self._elastic, self._rows)
        plasticity.tangent(*geometry, self._laws, self._flows, self._band, self._modes)
        self._is_factorised = dpbtrf(self._band.T, lower=1, overwrite_ab=1)[1] == 0
        return self._is_factorised

    def _direction(self, forces: Array, updates: list[tuple[Array, Array]]) -> Array:
        """−K⁻¹ forces, with K corrected by the updates (a move, and the change of force that it made)."""
        direction, weights = -forces, []
        for move, change in reversed(updates):
            weights.append(move @ direction / (move @ change))
            direction -= weights[-1] * change
        nodal = self._places[:, :NODAL]
        passed = (direction[self._places[:, None, NODAL:]] @ self._modes)[:, 0]
        direction[: self._nodal] += np.bincount(nodal.ravel(), passed[:, :NODAL].ravel())
        direction[self._free] = dpbtrs(self._band.T, direction[self._free], lower=1)[0]
        direction[self._held] = 0
        direction[self._nodal :] = (self._modes @ direction[self._places][:, :, None]).ravel()
        for (move, change), weight in zip(updates, reversed(weights), strict=True):
            direction += (weight - change @ direction / (move @ change)) * move
        return direction

    def _search(self, u: Array, direction: Array, forces: Array) -> tuple[Array, Array, float]:
        """A move along `direction` that does not overshoot the least energy by much, and what follows it."""
        falling, share = float(direction @ forces), 1.0
        for _ in range(12):
            move = share * direction
            after, allowed = self._unbalanced(u + move)
            if not (rising := float(direction @ after)) > -0.5 * falling:
                break
            share *= max(falling / (falling - rising), 0.2)
        return move, after, allowed
