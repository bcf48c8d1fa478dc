"""Adds up the sources' shares of a variance by part, tool, dimension and weld."""

from collections.abc import Mapping
from typing import get_args

import numpy as np

from compliant.model.build import AssemblyModel
from compliant.model.inputs import Kind
from compliant.quality.capability import NO_SCATTER
from compliant.response.linearised import LinearisedMeasure
from compliant.results.shares import NameIndex, RankedShares
from compliant.results.types import Contributions

MOST_PLAIN_SHARES = 8_000_000  # measures x sources, up to which the sources' shares are plain dictionaries


class Contributors:
    def __init__(self, model: AssemblyModel) -> None:
        self._sources = NameIndex([name for group in model.inputs for name in group.names])
        self._are_plain = len(self._sources.names) * len(model.outputs) <= MOST_PLAIN_SHARES
        owners: dict[tuple[str, str], int] = {}
        numbers = [owners.setdefault((group.kind, group.owner), len(owners)) for group in model.inputs]
        self._owner = np.repeat(
            np.array(numbers, dtype=np.int64), [len(group.names) for group in model.inputs]
        )
        self._of_kind = {
            kind: {owner: number for (its_kind, owner), number in owners.items() if its_kind == kind}
            for kind in get_args(Kind)
        }

    def of(self, linear: LinearisedMeasure, std: float) -> Contributions:
        """A measure's shares of variance by part, tool, dimension, weld and source.

        `std` is the measure's sampled σ.
        """
        explained = None if linear.exact or std < NO_SCATTER else linear.variance / std**2
        by_source: Mapping[str, float] = (ranked := RankedShares(self._sources, linear.shares[1:]))
        if self._are_plain:
            by_source = ranked.leading(len(self._owner))
        totals = np.bincount(self._owner, linear.shares[1:])
        by_kind = {
            kind: RankedShares(NameIndex(list(owners)), totals[list(owners.values())]).leading(len(owners))
            for kind, owners in self._of_kind.items()
        }
        return Contributions(**by_kind, sources=by_source, explained=explained)
