"""The tools that move each measure most, whether or not they have an error."""

import numpy as np

from compliant.model.shims import tool_axes
from compliant.response.base import AssemblyResponse

MOST_TOOLS = 5  # for each measure
_NOTABLE = 0.001  # for each mm of shim


class ShimSlopes:
    def __init__(self, response: AssemblyResponse) -> None:
        self._response, self._axes = response, tool_axes(response.model)
        self._is_gauge = np.array([axis.is_gauge for axis in self._axes], dtype=bool)

    def of(self, row: int) -> tuple[dict[str, float], dict[str, float]]:
        """A row's largest slopes to the tools of the line, and those to the tools of a gauge."""
        slopes = self._response.shim_slopes(row)
        ranked = np.argsort(-np.abs(slopes).round(9), kind="stable")
        ranked = ranked[np.abs(slopes[ranked]) >= _NOTABLE]
        of_line, of_gauge = (
            {self._axes[number].name: float(slopes[number]) for number in ranked[chosen][:MOST_TOOLS]}
            for chosen in (~self._is_gauge[ranked], self._is_gauge[ranked])
        )
        return of_line, of_gauge
