"""Shares of a variance by name, kept as arrays. A body has millions of them."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from compliant.mesh import Array

NEGLIGIBLE = 1e-9  # per cent


class NameIndex:
    """Names that many tables of shares have in common."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names

    @cached_property
    def places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names)}


class RankedShares(Mapping[str, float]):
    """A read-only mapping, with the largest share first and without the negligible ones."""

    def __init__(self, index: NameIndex, shares: Array) -> None:
        self._index, self._shares = index, shares

    def __getitem__(self, name: str) -> float:
        if abs(share := float(self._shares[self._index.places[name]])) <= NEGLIGIBLE:
            raise KeyError(name)
        return share

    def __len__(self) -> int:
        return int(np.count_nonzero(np.abs(self._shares) > NEGLIGIBLE))

    def __iter__(self) -> Iterator[str]:
        return (self._index.names[place] for place in self._ranked(np.arange(len(self._shares))))

    def __repr__(self) -> str:
        return f"<{len(self):,} shares, led by {self.leading(3)}>"

    def leading(self, count: int) -> dict[str, float]:
        """The `count` shares that are largest in absolute size, by name, with the largest share first."""
        places = np.arange(len(self._shares))
        if count < len(places):
            places = np.sort(np.argpartition(-np.abs(self._shares), count)[:count])
        ranked = self._ranked(places)
        return dict(
            zip([self._index.names[place] for place in ranked], self._shares[ranked].tolist(), strict=True)
        )

    def _ranked(self, places: Array) -> list[int]:
        places = places[np.abs(self._shares[places]) > NEGLIGIBLE]
        return places[np.argsort(-self._shares[places], kind="stable")].tolist()
