"""Interpolation in a table over a grid of parameters, as a tensor product of splines, in Numba."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from compliant.mesh import Array
from compliant.runtime import kernel
from compliant.welding.database import WeldDatabase
from compliant.welding.material import MELTING_RANGE

_STEP = 1e-5  # of an axis's range, over which slopes are taken


@dataclass(frozen=True)
class Melt:
    """A stretch of the melting range on a database's axis of peak temperature.

    The peak temperature lingers in the melting range while the heat rises, so distortion jumps there. It is
    smooth along an axis on which that range is stretched.
    """

    axis: int
    point: float  # °C
    stretch: float  # K

    @classmethod
    def of(cls, database: WeldDatabase) -> "Melt | None":
        """The stretch with which the stored heat inputs near the melting point lie on one line."""
        peaks, point = database.axes.get("peak_temperature"), database.fixed.get("melting_point")
        if peaks is None or point is None or database.heat is None:
            return None
        axis, near = list(database.axes).index("peak_temperature"), np.argsort(abs(peaks - point))[:5]
        heats = np.moveaxis(database.heat[..., 0], axis, 0).reshape(len(peaks), -1).mean(axis=1)
        terms = np.column_stack([np.ones(len(peaks)), peaks, _molten(peaks, point)])
        (_, slope, jump), _, rank, _ = np.linalg.lstsq(terms[near], heats[near])
        return cls(axis, point, jump / slope) if rank == 3 and slope > 0 < jump else None

    def stretched(self, peaks: Array) -> Array:
        return peaks + self.stretch * _molten(peaks, self.point)


def _molten(peaks: Array, point: float) -> Array:
    return np.clip((peaks - point) / MELTING_RANGE + 0.5, 0, 1)


class Spline:
    """A tensor-product spline through a table. A parameter beyond its axis is read at that axis's end."""

    def __init__(self, axes: Sequence[Array], table: Array, degree: int, melt: Melt | None = None) -> None:
        """Fit the spline to a `table` (*grid, values).

        An axis with too few values for the `degree` gets a lower one.
        """
        self._melt, axes = melt, list(axes)
        if melt:
            axes[melt.axis] = melt.stretched(axes[melt.axis])
        self._degrees = np.array([min(degree, len(axis) - 1) for axis in axes], dtype=np.int64)
        self._counts = np.array([len(axis) for axis in axes], dtype=np.int64)
        self._knots = np.zeros((len(axes), self._counts.max(initial=0) + degree + 1))
        self._steps = np.array([_STEP * np.ptp(axis) for axis in axes])
        for number, axis in enumerate(axes):
            spline = make_interp_spline(axis, np.moveaxis(table, number, 0), k=self._degrees[number])
            self._knots[number, : len(spline.t)], table = spline.t, np.moveaxis(spline.c, 0, number)
        self._coefficients = np.array(table, dtype=float, order="C").reshape(self._counts.prod(), -1)

    @classmethod
    def of(cls, database: WeldDatabase, table: Array, degree: int = 3) -> "Spline":
        return cls(list(database.axes.values()), table, degree, Melt.of(database))

    def __call__(self, parameters: Array) -> Array:
        """The interpolated values (values, samples) at the parameters (axes, samples)."""
        values = np.zeros((parameters.shape[1], self._coefficients.shape[1]))
        at = np.array(parameters, float, order="C")
        if self._melt:
            at[self._melt.axis] = self._melt.stretched(at[self._melt.axis])
        _interpolate(self._knots, self._degrees, self._counts, self._coefficients, at, values)
        return values.T

    def slopes(self, parameters: Array, axis: int) -> Array:
        """The slopes (values, samples) of the values along one axis, at the parameters (axes, samples)."""
        step = np.eye(len(self._steps))[:, [axis]] * self._steps[axis]
        return (self(parameters + step) - self(parameters - step)) / (2 * self._steps[axis])


@kernel
def _basis(knots: Array, degree: int, count: int, x: float, basis: Array) -> int:
    """Fill `basis` with the B-splines that reach x, by Cox and de Boor. Returns the first one's number."""
    x = min(max(x, knots[degree]), knots[count])
    span = degree + np.searchsorted(knots[degree + 1 : count], x, side="right")
    basis[0] = 1.0
    for order in range(1, degree + 1):
        carried = 0.0
        for i in range(order):
            left, right = knots[span + i + 1 - order], knots[span + i + 1]
            share = basis[i] / (right - left)
            basis[i], carried = carried + (right - x) * share, (x - left) * share
        basis[order] = carried
    return int(span - degree)


@kernel
def _interpolate(
    knots: Array, degrees: Array, counts: Array, coefficients: Array, parameters: Array, values: Array
) -> None:
    corners = (degrees + 1).prod()
    basis, weights, rows = np.empty(4), np.empty(corners), np.empty(corners, dtype=np.int64)
    for sample in range(len(values)):
        weights[0], rows[0], used = 1.0, 0, 1
        for axis in range(len(degrees)):
            first = _basis(knots[axis], degrees[axis], counts[axis], parameters[axis, sample], basis)
            for i in range(degrees[axis], -1, -1):  # the first corners are read by all, so they go last
                for corner in range(used):
                    weights[i * used + corner] = weights[corner] * basis[i]
                    rows[i * used + corner] = rows[corner] * counts[axis] + first + i
            used *= degrees[axis] + 1
        for corner in range(used):
            for value in range(values.shape[1]):
                values[sample, value] += weights[corner] * coefficients[rows[corner], value]
