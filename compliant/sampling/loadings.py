"""The product of a matrix of loadings and a block of draws, which is most of a linear model's sampling."""

import numpy as np

from compliant.mesh import Array
from compliant.runtime import kernel
from compliant.sampling.draws import aligned_empty

# A tile of loadings stays in registers while a strip of samples passes through the first-level cache.
_ROWS, _COLUMNS, _STRIP = 3, 6, 512
_FEW_READINGS = 32  # beyond which BLAS has enough work to pay for copying the draws into its own layout


class Loadings:
    """A dense matrix (readings, variables) for `loadings @ draws`, with draws (variables, samples)."""

    def __init__(self, matrix: Array) -> None:
        self._matrix = matrix
        readings, variables = matrix.shape
        self._tiled = None
        if readings <= _FEW_READINGS:
            padding = (0, -readings % _ROWS), (0, -variables % _COLUMNS)
            self._tiled = np.ascontiguousarray(np.pad(matrix, padding), dtype=float)

    def __matmul__(self, draws: Array) -> Array:
        readings, variables = self._matrix.shape
        if self._tiled is None or draws.ndim != 2 or len(draws) != variables:
            return self._matrix @ draws
        product = aligned_empty(len(self._tiled), draws.shape[1])
        _multiply(self._tiled, np.ascontiguousarray(draws, dtype=float), product)
        return product[:readings]


@kernel
def _multiply(tiled: Array, draws: Array, product: Array) -> None:
    """Set `product` to `tiled @ draws`. The columns of zeros that fill the last tile meet the last draws."""
    last = len(draws) - 1
    for start in range(0, draws.shape[1], _STRIP):
        end = min(start + _STRIP, draws.shape[1])
        product[:, start:end] = 0
        for k in range(0, tiled.shape[1], _COLUMNS):
            z0, z1 = draws[k, start:end], draws[min(k + 1, last), start:end]
            z2, z3 = draws[min(k + 2, last), start:end], draws[min(k + 3, last), start:end]
            z4, z5 = draws[min(k + 4, last), start:end], draws[min(k + 5, last), start:end]
            for j in range(0, len(tiled), _ROWS):
                a, b, c = _six(tiled, j, k), _six(tiled, j + 1, k), _six(tiled, j + 2, k)
                ya, yb, yc = product[j, start:end], product[j + 1, start:end], product[j + 2, start:end]
                for i in range(end - start):
                    z = z0[i], z1[i], z2[i], z3[i], z4[i], z5[i]
                    ya[i] = _add_dot(ya[i], a, z)
                    yb[i] = _add_dot(yb[i], b, z)
                    yc[i] = _add_dot(yc[i], c, z)


@kernel
def _six(matrix: Array, j: int, k: int) -> tuple[float, ...]:
    row = matrix[j]
    return row[k], row[k + 1], row[k + 2], row[k + 3], row[k + 4], row[k + 5]


@kernel
def _add_dot(y: float, a: tuple[float, ...], z: tuple[float, ...]) -> float:
    return y + a[0] * z[0] + a[1] * z[1] + a[2] * z[2] + a[3] * z[3] + a[4] * z[4] + a[5] * z[5]
