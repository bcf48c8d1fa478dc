"""A metal's properties against temperature. The defaults are carbon steel by EN 1993-1-2."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid

from compliant.mesh import Array

Curve = Sequence[tuple[float, float]]  # (°C, value); linear between its points, and level beyond them

# The standard lets strength and stiffness fall to zero. A melt keeps these shares, so that it stays solvable.
LEAST_YIELD, LEAST_MODULUS = 0.01, 0.01
MELTING_RANGE = 50.0  # K, about the melting point, over which the latent heat is taken up
HOTTEST = 1e5  # °C, where the tables of heat end

_HUNDREDS = range(100, 1300, 100)
YIELD_FACTOR = tuple(zip(_HUNDREDS, (1, 1, 1, 1, 0.78, 0.47, 0.23, 0.11, 0.06, 0.04, 0.02, 0), strict=True))
MODULUS_FACTOR = tuple(
    zip(_HUNDREDS, (1, 0.9, 0.8, 0.7, 0.6, 0.31, 0.13, 0.09, 0.0675, 0.045, 0.0225, 0), strict=True)
)
THERMAL_STRAIN = (
    *((t, 1.2e-5 * t + 0.4e-8 * t**2 - 2.416e-4) for t in (-100, 20, *range(100, 800, 100))),
    (750, 0.011),
    (860, 0.011),
    (1200, 0.0178),
)
CONDUCTIVITY = ((20, 53.334), (800, 27.3))
SPECIFIC_HEAT = (
    *((t, 425 + 0.773 * t - 1.69e-3 * t**2 + 2.22e-6 * t**3) for t in range(20, 600, 20)),
    *((t, 666 + 13002 / (738 - t)) for t in (*range(600, 720, 10), *range(720, 735))),
    *((t, 545 + 17820 / (t - 731)) for t in (*range(735, 750), *range(750, 900, 10))),
    (900, 650),
)


@dataclass(frozen=True)
class Metal:
    youngs_modulus: float = 210_000.0  # MPa
    poisson_ratio: float = 0.3
    yield_strength: float = 355.0  # MPa
    hardening_modulus: float = 0.0  # MPa of yield strength for a unit of plastic strain
    density: float = 7850.0  # kg/m³
    latent_heat: float = 270_000.0  # J/kg
    melting_point: float = 1450.0  # °C
    yield_factor: Curve = field(default=YIELD_FACTOR, repr=False)
    modulus_factor: Curve = field(default=MODULUS_FACTOR, repr=False)
    thermal_strain: Curve = field(default=THERMAL_STRAIN, repr=False)
    conductivity: Curve = field(default=CONDUCTIVITY, repr=False)  # W/(m K)
    specific_heat: Curve = field(default=SPECIFIC_HEAT, repr=False)  # J/(kg K)

    def modulus_at(self, temperature: Array) -> Array:
        return self.youngs_modulus * _read(self.modulus_factor, temperature, LEAST_MODULUS)

    def strength_share(self, temperature: Array) -> Array:
        """The factor on the yield strength and on the hardening at each temperature in °C."""
        return _read(self.yield_factor, temperature, LEAST_YIELD)

    def expansion(self, temperature: Array, start: float) -> Array:
        return _read(self.thermal_strain, temperature) - _read(self.thermal_strain, np.array(start))

    @cached_property
    def heat_tables(self) -> tuple[Array, Array, Array]:
        """Temperatures, the enthalpy in J/mm³ at each, and the integral of the conductivity in W/mm."""
        solidus, liquidus = self.melting_point - MELTING_RANGE / 2, self.melting_point + MELTING_RANGE / 2
        corners = [t for t, _ in (*self.specific_heat, *self.conductivity)]
        grid = np.unique([*np.arange(-270.0, 4000, 10), *corners, solidus, liquidus, HOTTEST])
        heat = cumulative_trapezoid(_read(self.specific_heat, grid), grid, initial=0)
        heat += np.interp(grid, [solidus, liquidus], [0, self.latent_heat])
        potential = cumulative_trapezoid(_read(self.conductivity, grid), grid, initial=0)
        return grid, heat * self.density * 1e-9, potential * 1e-3


CURVES = {field.name: field.default for field in fields(Metal) if isinstance(field.default, tuple)}


def _read(curve: Curve, temperature: Array, least: float = -np.inf) -> Array:
    known, values = np.array(curve, dtype=float).T
    return np.asarray(np.interp(temperature, known, np.maximum(values, least)))
