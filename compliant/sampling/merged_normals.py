"""Fewer normal draws that give some readings the same joint distribution."""

from collections.abc import Sequence

import numpy as np

from compliant.mesh import Array
from compliant.sampling.draws import Variable


class MergedNormals:
    """Fewer normal variables that give some readings the same joint distribution.

    Any number of normal variables act on r readings as r of them do. The covariance may be singular.
    """

    def __init__(
        self, variables: Sequence[Variable], loadings: Array, kept: Sequence[int] | Array = ()
    ) -> None:
        """Merge the normal variables of the readings `loadings @ draws`.

        `loadings` is (readings, variables). The variables with the numbers `kept` keep their draws.
        """
        self.variables, self.loadings = list(variables), loadings
        self._is_merged = np.array([variable.kind == "normal" for variable in variables], dtype=bool)
        self._is_merged[np.array(kept, dtype=np.int64)] = False
        self._rotation: Array | None = None  # (readings, merged variables), with orthonormal rows
        if self._is_merged.sum() > len(loadings):
            # The symmetric root is unique, so a small change of the case is a small change of each sample.
            right, sizes, left = np.linalg.svd(loadings[:, self._is_merged].T, full_matrices=False)
            others = [variables[index] for index in np.flatnonzero(~self._is_merged).tolist()]
            self.variables = [
                *(Variable(f"merged normal {index}") for index in range(len(loadings))),
                *others,
            ]
            self.loadings = np.hstack([(left.T * sizes) @ left, loadings[:, ~self._is_merged]])
            self._rotation = left.T @ right.T

    def expanded(self, merged: Array, independent: Array) -> Array:
        """Draws of all the variables that give the same readings as the `merged` draws.

        What the readings leave open is taken from `independent` draws of all the variables.
        """
        if self._rotation is None:
            return merged
        draws, count = independent.copy(), len(self._rotation)
        draws[self._is_merged] += self._rotation.T @ (
            merged[:count] - self._rotation @ draws[self._is_merged]
        )
        draws[~self._is_merged] = merged[count:]
        return draws
