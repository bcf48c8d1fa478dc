"""The orders in which a line's spot welds can be set. Those that begin alike share that work."""

import math
import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, permutations, product

import numpy as np

from compliant.assembly.complementarity import contact_forces
from compliant.assembly.fixture import Welding
from compliant.assembly.plan import Stage
from compliant.assembly.process import Built, Underway
from compliant.assembly.restraint import Redundancy
from compliant.design.objective import Trials
from compliant.design.search import Candidate, Neighbours
from compliant.mesh import Array
from compliant.model.contact import Shields

KEPT_BYTES = 512 << 20  # of half-welded builds


@dataclass(frozen=True, eq=False)
class _Partly:
    """The builds after some welds of a station."""

    before: Built
    now: Underway
    compliance: Array
    held: Array
    shielded: Array

    @property
    def bytes(self) -> int:
        return self.compliance.nbytes + self.now.state.nbytes + self.now.locks.nbytes


class _Kept:
    """The latest half-welded builds, by station and by the welds that are set. A copy starts empty."""

    def __init__(self) -> None:
        self._builds: OrderedDict[tuple[int, Candidate], _Partly] = OrderedDict()
        self._bytes, self._lock = 0, threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Kept, ()

    def get(self, station: int, prefix: Candidate) -> _Partly | None:
        with self._lock:
            if partly := self._builds.get((station, prefix)):
                self._builds.move_to_end((station, prefix))
            return partly

    def add(self, station: int, prefix: Candidate, partly: _Partly) -> None:
        with self._lock:
            self._bytes += partly.bytes * (self._builds.setdefault((station, prefix), partly) is partly)
            while self._bytes > KEPT_BYTES or len(self._builds) > 500:
                self._bytes -= self._builds.popitem(last=False)[1].bytes


class Orders:
    """A candidate holds each chosen station's welds in turn, by their place in its present order."""

    def __init__(self, trials: Trials, stations: Sequence[int]) -> None:
        self._trials, model = trials, trials.solution.model
        self._models = trials.solution.process.stations
        counts = [len(model.tables.stations[index].spot_welds) for index in stations]
        ends = np.cumsum([0, *counts]).tolist()
        self.spans = {index: range(*ends[place : place + 2]) for place, index in enumerate(stations)}
        self.start = tuple(chain(*map(range, counts)))
        self.size = math.prod(map(math.factorial, counts))
        self._redundancy = {i: Redundancy.of(model.line.ports, self._models[i].plan.rows) for i in stations}
        self._shields = {
            index: Shields.of_station(model.tables, index, model.geometry, model.contacts)
            for index in stations
        }
        self._kept = _Kept()

    def rms(self, candidate: Candidate) -> Array:
        first, done, partly = self._furthest(candidate)
        built, inputs = partly.before if partly else Built(), self._trials.inputs
        for index, model in list(enumerate(self._models))[first:]:
            if (span := self.spans.get(index)) is None:
                built = model.build(inputs, built, contact_forces)[1]
                continue
            if partly is None:
                partly, done = self._clamped(index, built), span.start
                self._kept.add(index, candidate[:done], partly)
            for place in range(done, span.stop):
                partly = self._welded(index, partly, candidate[place])
                if place < span.stop - 2:  # later, no other order begins so
                    self._kept.add(index, candidate[: place + 1], partly)
            if len(self._shields[index].groups) > len(span):
                partly = self._welded(index, partly, len(span))  # the tacks of its seam welds
            built, partly = model.unload(inputs, built, partly.now, contact_forces)[0], None
        return self._trials.rms(built.released)

    def levels(self) -> list[list[Neighbours]]:
        """A weld changes places with the next; or it moves anywhere, or changes places with any."""
        places = [(span, place) for span in self.spans.values() for place in reversed(span)]
        return [
            [partial(_swapped, place, [place + 1]) for span, place in places if place + 1 in span],
            [
                *(partial(_moved, place, span) for span, place in places),
                *(partial(_swapped, place, range(place + 1, span.stop)) for span, place in places),
            ],
        ]

    def kicked(self, candidate: Candidate, random: np.random.Generator) -> Candidate:
        """Some welds of one station are shuffled."""
        kicked, span = np.array(candidate), [*self.spans.values()][random.integers(len(self.spans))]
        places = random.permutation(np.array(span))[: random.integers(3, 7)]
        kicked[places] = kicked[np.roll(places, 1)]
        return tuple(kicked.tolist())

    def everything(self) -> Iterator[Candidate]:
        each = (permutations(range(len(span))) for span in self.spans.values())
        return (tuple(chain(*orders)) for orders in product(*each))

    def _clamped(self, index: int, before: Built) -> _Partly:
        model, shields, inputs = self._models[index], self._shields[index], self._trials.inputs
        now, shielded = model.load(inputs, before), shields.earlier | shields.clamps
        if model.station.clamps:
            now = model.weld(inputs, now, model.weldings[0], shielded, contact_forces, False)[0]
        return _Partly(before, now, model.fixture.compliance, model.plan.clamped, shielded)

    def _welded(self, index: int, partly: _Partly, group: int) -> _Partly:
        model, shielded = self._models[index], partly.shielded | self._shields[index].groups[group]
        rows = model.plan.steps[bool(model.station.clamps) + group]
        stage = Stage.of(self._redundancy[index], *rows, partly.held)
        welding = Welding(model.fixture, stage, partly.compliance, partly.held)
        now = model.weld(self._trials.inputs, partly.now, welding, shielded, contact_forces, False)[0]
        held = np.append(partly.held, stage.joining)
        return _Partly(partly.before, now, welding.joined(partly.compliance), held, shielded)

    def _furthest(self, candidate: Candidate) -> tuple[int, int, _Partly | None]:
        """The station, the number of the candidate's welds that are set, and the builds at that point."""
        for index, span in reversed(self.spans.items()):
            for done in reversed(span):
                if partly := self._kept.get(index, candidate[:done]):
                    return index, done, partly
        return 0, 0, None


def _swapped(place: int, others: Sequence[int], order: Candidate) -> Iterator[Candidate]:
    for other in others:
        changed = list(order)
        changed[place], changed[other] = order[other], order[place]
        yield tuple(changed)


def _moved(place: int, span: range, order: Candidate) -> Iterator[Candidate]:
    rest = order[:place] + order[place + 1 :]
    return ((*rest[:other], order[place], *rest[other:]) for other in span)
