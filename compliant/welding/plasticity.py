"""J2 plasticity in hexahedra: the return mapping and its tangent, in Numba.

Strains and stresses are vectors of six, with √2 on the shears. An element has 33 unknowns: its nodes'
translations, then its nine incompatible modes. Each row of `laws` is one element's shear modulus, bulk
modulus, yield strength, hardening modulus and thermal strain.
"""

import math

import numpy as np

from compliant.mesh import Array
from compliant.runtime import kernel

NODAL, UNKNOWNS, POINTS = 24, 33, 8
SHEAR, BULK, STRENGTH, HARDENING, EXPANSION = range(5)
# The tangent keeps this share of the stiffness along the flow, or steps overshoot where the metal unloads.
# That steers the search, and leaves its result alone.
_FLOW_STIFFNESS = 0.1


@kernel
def return_to_yield(laws: Array, plastic: Array, values: Array, flows: Array) -> None:
    """Overwrite the strains in `values` (elements, points, 6) with the stresses.

    `plastic` (elements, points, 7) holds the plastic strain and its accumulated size at the start of the
    step. `flows` (elements, points, 8) gets the direction of the flow, its length, and the share of the trial
    deviator that is left.
    """
    for e in range(len(laws)):
        shear, hardening = laws[e, SHEAR], laws[e, HARDENING]
        for q in range(POINTS):
            mean, size = (values[e, q, 0] + values[e, q, 1] + values[e, q, 2]) / 3, 0.0
            for i in range(6):
                values[e, q, i] = 2 * shear * (values[e, q, i] - plastic[e, q, i] - (mean if i < 3 else 0.0))
                size += values[e, q, i] ** 2
            radius = math.sqrt(2 / 3) * (laws[e, STRENGTH] + hardening * plastic[e, q, 6])
            flows[e, q, 6], flows[e, q, 7] = 0.0, 1.0
            if size > radius**2:
                size = math.sqrt(size)
                flow = (size - radius) / (2 * shear + 2 / 3 * hardening)
                left = 1 - 2 * shear * flow / size
                flows[e, q, 6], flows[e, q, 7] = flow, left
                for i in range(6):
                    flows[e, q, i] = values[e, q, i] / size
                    values[e, q, i] *= left
            for i in range(3):
                values[e, q, i] += 3 * laws[e, BULK] * (mean - laws[e, EXPANSION])


@kernel
def sweep(k: Array) -> None:
    """Exchange each mode of an element's stiffness with its force, by Gauss and Jordan.

    For nodes u and modes a, the blocks become Kuu − Kua Kaa⁻¹ Kau, Kua Kaa⁻¹, −Kaa⁻¹ Kau and Kaa⁻¹.
    """
    row = np.empty(UNKNOWNS)
    for m in range(NODAL, UNKNOWNS):
        inverse = 1 / k[m, m]
        for j in range(UNKNOWNS):
            row[j] = -k[m, j] * inverse
        for i in range(UNKNOWNS):
            factor = k[i, m]
            for j in range(UNKNOWNS):
                k[i, j] += factor * row[j]
            k[i, m] = factor * inverse
        for j in range(UNKNOWNS):
            k[m, j] = row[j]
        k[m, m] = inverse


@kernel
def tangent(
    strains: Array,
    volumes: Array,
    elastic: Array,
    rows: Array,
    laws: Array,
    flows: Array,
    band: Array,
    modes: Array,
) -> None:
    """Add the consistent tangent to `band` (unknowns, diagonals), with the incompatible modes swept out.

    The elements come in equal runs of one shape. `strains` (shapes, points, 6, 33) and `volumes` belong to
    the shapes, as does the `elastic` stiffness for a shear modulus of 1, (shapes, 2, 33, 33) before and after
    its sweep. `rows` are the elements' rows in the band, negative where held. `modes` gets their swept rows.
    """
    k, lost, run = np.empty((UNKNOWNS, UNKNOWNS)), np.empty((POINTS, 6, UNKNOWNS)), len(rows) // len(strains)
    for e in range(len(rows)):
        shape, shear = e // run, laws[e, SHEAR]
        swept = elastic[shape, 1]
        if flows[e, :, 6].any():
            _softening(strains[shape], volumes[shape], laws[e], flows[e], lost)
            np.dot(strains[shape].reshape(-1, UNKNOWNS).T, lost.reshape(-1, UNKNOWNS), k)
            for i in range(UNKNOWNS):
                for j in range(UNKNOWNS):
                    k[i, j] = elastic[shape, 0, i, j] - k[i, j]
            sweep(k)
            swept = k
        for m in range(NODAL, UNKNOWNS):
            for j in range(UNKNOWNS):
                modes[e, m - NODAL, j] = swept[m, j] if j < NODAL else swept[m, j] / shear
        for i in range(NODAL):
            for j in range(NODAL):
                if 0 <= rows[e, i] <= rows[e, j]:
                    band[rows[e, i], rows[e, j] - rows[e, i]] += shear * swept[i, j]


@kernel
def _softening(strains: Array, volumes: Array, law: Array, flows: Array, lost: Array) -> None:
    """(elastic − consistent moduli) x strains x volume at an element's points, over its shear modulus."""
    onto = np.empty(UNKNOWNS)
    for q in range(POINTS):
        left, b = flows[q, 7], strains[q]
        along = left * (1 - _FLOW_STIFFNESS) - law[HARDENING] / (3 * law[SHEAR] + law[HARDENING])
        onto[:] = 0
        for i in range(6 if flows[q, 6] > 0 else 0):
            normal = along * flows[q, i]
            for j in range(UNKNOWNS):
                onto[j] += normal * b[i, j]
        for i in range(6):
            softening, flowing = 2 * volumes[q] * (1 - left), 2 * volumes[q] * flows[q, i]
            third = 1 / 3 if i < 3 else 0.0
            for j in range(UNKNOWNS):
                lost[q, i, j] = (
                    softening * (b[i, j] - third * (b[0, j] + b[1, j] + b[2, j])) + flowing * onto[j]
                )
