"""The orders in which a line's spot welds can be set, and its gripping clamps closed."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, permutations, product
from typing import NamedTuple

import numpy as np

from compliant.case.schema import Station
from compliant.design.objective import Trials
from compliant.design.search import Candidate, Neighbours
from compliant.design.variants import VariedStation
from compliant.mesh import Array
from compliant.response.line import CondensedLine


class Turns(NamedTuple):
    """Some tools of a station that take turns."""

    station: int
    key: str  # of the station, which gives their order: "order" or "clamp_order"
    names: tuple[str, ...]  # in their present order


def turns_of(number: int, entry: Station) -> list[Turns]:
    """The clamps and the spot welds of a station, each if there are two or more that take turns."""
    clamps = tuple(entry.clamps[group[0]].name for group in entry.clamp_groups)
    welds = tuple(weld.name for weld in chain(*entry.weld_groups))[: len(entry.spot_welds)]
    both = Turns(number, "clamp_order", clamps), Turns(number, "order", welds)
    return [turns for turns in both if turns.names[1:]]


class Orders:
    """The search space of orders.

    A candidate holds each varied station's clamps and welds in turn, by their place in its present order.
    """

    def __init__(self, line: CondensedLine, trials: Trials) -> None:
        self._trials, self._stations = (
            trials,
            {number: VariedStation(line, number) for number in line.variants},
        )
        turns = [each for number, varied in self._stations.items() for each in turns_of(number, varied.entry)]
        counts = [len(each.names) for each in turns]
        ends = np.cumsum([0, *counts]).tolist()
        self.spans = {each: range(*ends[place : place + 2]) for place, each in enumerate(turns)}
        self.start = tuple(chain(*map(range, counts)))
        self.size = math.prod(map(math.factorial, counts))

    def rms(self, candidate: Candidate) -> Array:
        orders: dict[int, dict[str, Candidate]] = {}
        for turns, span in self.spans.items():
            if (order := candidate[span.start : span.stop]) != self.start[span.start : span.stop]:
                orders.setdefault(turns.station, {})[turns.key] = order
        changed = {}
        for number, by_key in orders.items():
            station, welds = self._stations[number].solver.station, by_key.get("order", ())
            present = station.clamp_groups
            clamps = [present[place] for place in by_key.get("clamp_order", range(len(present)))]
            tacks = range(len(welds), len(station.weld_groups))  # they stay last
            changed[number] = self._stations[number].with_order(clamps, [*welds, *tacks])
        return self._trials.rms(changed)

    def levels(self) -> list[list[Neighbours]]:
        """The changes of order: a tool swaps with the next; then it moves anywhere, or swaps with any."""
        places = [(span, place) for span in self.spans.values() for place in reversed(span)]
        return [
            [partial(_swapped, place, [place + 1]) for span, place in places if place + 1 in span],
            [
                *(partial(_moved, place, span) for span, place in places),
                *(partial(_swapped, place, range(place + 1, span.stop)) for span, place in places),
            ],
        ]

    def perturb(self, candidate: Candidate, random: np.random.Generator) -> Candidate:
        """The candidate with some welds or clamps of one station shuffled."""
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
