"""The layouts of a line's locators and clamps. Each station is condensed once, with all their places."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from compliant.assembly.complementarity import contact_forces
from compliant.assembly.plan import numbered
from compliant.assembly.process import Built, StationModel
from compliant.assembly.restraint import Redundancy, unstopped
from compliant.design.objective import Trials
from compliant.design.regions import Mover
from compliant.design.search import Candidate, Neighbours
from compliant.mesh import Array
from compliant.model.contact import Shields
from compliant.model.tooling import held_rows
from compliant.response.line import Solution
from compliant.variation.estimates import spread_evenly

_NEAREST, _SPREAD = 8, 6  # places in the coarse descent


class Layouts:
    """A candidate holds the number of each mover's place."""

    def __init__(self, trials: Trials, movers: Sequence[Mover]) -> None:
        self._trials, self._movers, solution = trials, movers, trials.solution
        self.start, self.size = (0,) * len(movers), math.prod(len(own.places) for own in movers)
        moved = sorted({station for own in movers for station in own.tools})
        self._stations = {index: _Station(solution, index, movers) for index in moved}
        self._first, self._before = moved[0], Built()
        for model in solution.process.stations[: self._first]:
            self._before = model.build(trials.inputs, self._before, contact_forces)[1]
        self._spacing = solution.model.tables.optimize.spacing - 1e-6
        self._apart = {
            (one, other): cdist(first.places, second.places) >= self._spacing
            for (one, first), (other, second) in product(enumerate(movers), repeat=2)
            if one < other and first.tools.keys() & second.tools.keys()
            if set(first.tool.touched) & set(second.tool.touched)
        }
        for apart in self._apart.values():
            apart[0, 0] = True  # the user's own layout is allowed
        self._free = [self._clear_places(own) for own in movers]

    def rms(self, candidate: Candidate) -> Array:
        built, models = self._before, self._trials.solution.process.stations
        chosen = [
            self._stations[index].model(candidate) if index in self._stations else models[index]
            for index in range(self._first, len(models))
            if self._is_spaced(candidate)
        ]
        if not chosen or None in chosen:
            return np.full(len(self._trials.objective.outputs), np.inf)
        for model in filter(None, chosen):
            built = model.build(self._trials.inputs, built, contact_forces)[1]
        return self._trials.rms(built.released)

    def levels(self) -> list[list[Neighbours]]:
        """One tool moves: to a near place or one of a few far ones, or anywhere."""
        return [[partial(self._moved, own, far) for own in range(len(self._movers))] for far in (False, True)]

    def kicked(self, candidate: Candidate, random: np.random.Generator) -> Candidate:
        """A few tools jump."""
        for mover in random.permutation(len(candidate))[: random.integers(2, 5)].tolist():
            options = list(self._moved(mover, True, candidate))
            candidate = options[random.integers(len(options))]
        return candidate

    def everything(self) -> Iterator[Candidate]:
        return filter(self._is_spaced, product(*(free.tolist() for free in self._free)))

    def _moved(self, mover: int, anywhere: bool, candidate: Candidate) -> Iterator[Candidate]:
        free, places = self._free[mover], self._movers[mover].places
        if not anywhere:
            nearest = np.argsort(
                np.linalg.norm(places[free] - places[candidate[mover]], axis=1), kind="stable"
            )
            free = free[np.union1d(nearest[: _NEAREST + 1], spread_evenly(places[free], places[:1], _SPREAD))]
        options = ((*candidate[:mover], place, *candidate[mover + 1 :]) for place in free.tolist())
        return filter(self._is_spaced, options)

    def _is_spaced(self, candidate: Candidate) -> bool:
        return all(apart[candidate[one], candidate[other]] for (one, other), apart in self._apart.items())

    def _clear_places(self, mover: Mover) -> Array:
        """Those that keep their distance from the welds and the standing tools on its parts."""
        moving = {id(tool) for own in self._movers for tool in own.tools.values()}
        stations = [self._trials.solution.model.tables.stations[index] for index in mover.tools]
        standing = [
            spot.at
            for station in stations
            for spot in (*station.locators, *station.clamps, *station.welds)
            if id(spot) not in moving and set(spot.touched) & set(mover.tool.touched)
        ]
        clear = (cdist(mover.places, np.reshape(standing, (-1, 3))) >= self._spacing).all(axis=1)
        return np.union1d([0], np.flatnonzero(clear))


class _Station:
    """The rows of all the places follow those of the plan."""

    def __init__(self, solution: Solution, index: int, movers: Sequence[Mover]) -> None:
        model, self._own = solution.model, solution.process.stations[index]
        self._entry, plan = model.tables.stations[index], self._own.plan
        self._movers = {number: own for number, own in enumerate(movers) if index in own.tools}
        self._tools = {
            n: [own.at(index, p) for p in range(len(own.places))] for n, own in self._movers.items()
        }
        self._rows: dict[int, tuple[Array, Array]] = {}  # the mover's in the plan, and those of each place
        blocks, count = [plan.rows], plan.rows.shape[0]
        for number, mover in self._movers.items():
            holds = getattr(self._own.station, mover.kind)
            listed = [hold.name for hold in holds].index(mover.tool.name)
            own = getattr(plan, mover.kind)[numbered([hold.rows.shape[0] for hold in holds])[listed]]
            blocks += [rows for tool in self._tools[number] for rows in held_rows(model.geometry, tool)]
            self._rows[number] = own, count + np.arange(len(mover.places) * len(own)).reshape(-1, len(own))
            count += self._rows[number][1].size
        rows = model.line.ports.stack(blocks)
        self._coupling = solution.process.coupling(index, rows)
        self._redundancy = Redundancy.of(model.line.ports, rows)
        self._others = np.arange(count, len(self._coupling.rigid))
        self._shields = Shields.of_station(model.tables, index, model.geometry, model.contacts)

    def model(self, candidate: Candidate) -> StationModel | None:
        """None if the layout leaves a part loose."""
        if not any(candidate[number] for number in self._movers):
            return self._own
        plan, station, rows = self._own.plan, self._own.station, np.arange(self._own.plan.rows.shape[0])
        for number, (own, places) in self._rows.items():
            rows[own] = places[candidate[number]]
        coupling = self._coupling.take(np.append(rows, self._others))
        for more in (plan.clamps, plan.locks):
            if len(unstopped(coupling.rigid[np.concatenate([plan.earlier_locks, plan.locators, more])])):
                return None
        if len(station.clearance):
            moved = {
                (mover.kind, mover.tool.name): self._tools[number][candidate[number]]
                for number, mover in self._movers.items()
            }
            locators, clamps = (
                [moved.get((kind, tool.name), tool) for tool in getattr(self._entry, kind)]
                for kind in ("locators", "clamps")
            )
            station = replace(station, shielded=self._shields.steps(locators, clamps))
        return StationModel(
            station, plan.without_repeats(self._redundancy.take(rows)), coupling, self._own.slips
        )
