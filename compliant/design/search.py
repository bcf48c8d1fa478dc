"""The search that locators and weld orders share: descents from random kicks, then all that is left if few.

Its path depends on the seed alone. The clock and the user only cut it short.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, Literal, Protocol

import numpy as np

from compliant.cluster import spread
from compliant.design.objective import Objective
from compliant.mesh import Array
from compliant.runtime import Progress

MOST_TRIED_IN_FULL = 10_000  # candidates
PATIENCE = 30  # kicks in a row that find nothing better

Candidate = tuple[int, ...]
Neighbours = Callable[[Candidate], Iterable[Candidate]]
Ending = Literal["exhausted", "settled", "time", "interrupted"]


class Space(Protocol):
    @property
    def start(self) -> Candidate: ...

    @property
    def size(self) -> int:
        """An upper bound on the number of candidates."""

    def rms(self, candidate: Candidate) -> Array:
        """The RMS deviation of each measure, (measures,); infinite for a candidate that cannot be built."""

    def levels(self) -> Sequence[Sequence[Neighbours]]:
        """Sets of small changes, from the coarsest to the fullest."""

    def perturb(self, candidate: Candidate, random: np.random.Generator) -> Candidate: ...

    def everything(self) -> Iterator[Candidate]: ...


class _OutOfTime(Exception):
    pass


class Search:
    def __init__(self, space: Space, objective: Objective, threads: int, progress: Progress) -> None:
        self._space, self._objective, self._progress = space, objective, progress
        self._rms_of = spread(space.rms, threads)
        self.tried: dict[Candidate, Array] = {space.start: space.rms(space.start)}
        self.best = space.start
        self._began = self._seconds = 0.0

    def run(self, seconds: float, seed: int) -> Ending:
        self._began, self._seconds = time.monotonic(), seconds
        try:
            self.explore(np.random.default_rng(seed))
            if self._space.size > MOST_TRIED_IN_FULL:
                return "settled"
            waiting = self._space.everything()
            while some := list(islice(waiting, 120)):
                self._try(some)
        except _OutOfTime:
            return "time"
        except KeyboardInterrupt:
            return "interrupted"
        return "exhausted"

    def explore(self, random: np.random.Generator) -> None:
        levels, fruitless, at = self._space.levels(), 0, self._space.start
        while fruitless < PATIENCE:
            before = self.best
            for level in levels:
                at = self._descend(at, level, lambda candidate: self._objective.smooth(self.tried[candidate]))
            self._descend(at, levels[-1], self._rank)
            self._descend(self.best, levels[-1], self._rank)
            fruitless = fruitless + 1 if self.best == before else 0
            at = self._space.perturb(self.best, random)

    def _descend(
        self, at: Candidate, level: Sequence[Neighbours], key: Callable[[Candidate], Any]
    ) -> Candidate:
        still, turn = 0, 0
        while still < len(level):
            near = [at, *level[turn % len(level)](at)]
            self._try(near)
            moved = min(near, key=key)
            at, still, turn = moved, 1 if moved != at else still + 1, turn + 1
        return at

    def _rank(self, candidate: Candidate) -> tuple[float, int]:
        """A key that sorts candidates by their objective, and equal ones by their number of changes."""
        changes = sum(choice != first for choice, first in zip(candidate, self._space.start, strict=True))
        return float(f"{self._objective(self.tried[candidate]):.8e}"), changes

    def _try(self, candidates: Sequence[Candidate]) -> None:
        new = [candidate for candidate in dict.fromkeys(candidates) if candidate not in self.tried]
        for candidate, rms in zip(new, self._rms_of(new), strict=True):
            self.tried[candidate] = rms
            self.best = min(self.best, candidate, key=self._rank)
            if (spent := time.monotonic() - self._began) > self._seconds:
                raise _OutOfTime
            task = f"Searching: {self._rank(self.best)[0]:.4g} so far"
            self._progress(task, int(10 * spent), int(10 * self._seconds) + 1)
