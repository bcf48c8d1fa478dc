"""The orders in which a line's spot welds can be set."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, permutations, product

import numpy as np

from compliant.design.objective import Trials
from compliant.design.search import Candidate, Neighbours
from compliant.design.variants import VariedStation
from compliant.mesh import Array
from compliant.response.line import CondensedLine


class Orders:
    """The search space of weld orders.

    A candidate holds each varied station's welds in turn, by their place in its present order.
    """

    def __init__(self, line: CondensedLine, trials: Trials) -> None:
        self._trials, self._stations = (
            trials,
            {number: VariedStation(line, number) for number in line.variants},
        )
        counts = [len(station.entry.spot_welds) for station in self._stations.values()]
        ends = np.cumsum([0, *counts]).tolist()
        self.spans = {number: range(*ends[place : place + 2]) for place, number in enumerate(self._stations)}
        self.start = tuple(chain(*map(range, counts)))
        self.size = math.prod(map(math.factorial, counts))

    def rms(self, candidate: Candidate) -> Array:
        changed = {}
        for number, span in self.spans.items():
            station, order = self._stations[number], candidate[span.start : span.stop]
            if order != self.start[span.start : span.stop]:
                tacks = range(len(span), len(station.solver.plan.step_of_group))  # they stay last
                changed[number] = station.with_order([*order, *tacks])
        return self._trials.rms(changed)

    def levels(self) -> list[list[Neighbours]]:
        """The changes of order: a weld swaps with the next; then it moves anywhere, or swaps with any."""
        places = [(span, place) for span in self.spans.values() for place in reversed(span)]
        return [
            [partial(_swapped, place, [place + 1]) for span, place in places if place + 1 in span],
            [
                *(partial(_moved, place, span) for span, place in places),
                *(partial(_swapped, place, range(place + 1, span.stop)) for span, place in places),
            ],
        ]

    def perturb(self, candidate: Candidate, random: np.random.Generator) -> Candidate:
        """The candidate with some welds of one station shuffled."""
        order, span = np.array(candidate), [*self.spans.values()][random.integers(len(self.spans))]
        places = random.permutation(np.array(span))[: random.integers(3, 7)]
        order[places] = order[np.roll(places, 1)]
        return tuple(order.tolist())

    def everything(self) -> Iterator[Candidate]:
        each = (permutations(range(len(span))) for span in self.spans.values())
        return (tuple(chain(*orders)) for orders in product(*each))


def _swapped(place: int, others: Sequence[int], order: Candidate) -> Iterator[Candidate]:
    for other in others:
        changed = list(order)
        changed[place], changed[other] = order[other], order[place]
        yield tuple(changed)


def _moved(place: int, span: range, order: Candidate) -> Iterator[Candidate]:
    rest = order[:place] + order[place + 1 :]
    return ((*rest[:other], order[place], *rest[other:]) for other in span)
