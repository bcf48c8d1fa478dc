"""The layouts of a line's locators and clamps. Each station is condensed once, with all their places."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from compliant.assembly.ports import Rows, numbered
from compliant.assembly.restraint import free_motions, least_lever, linkage_modes
from compliant.assembly.station import StationSolver
from compliant.design.objective import Trials
from compliant.design.regions import Mover
from compliant.design.search import Candidate, Neighbours
from compliant.design.variants import VariedStation
from compliant.mesh import Array
from compliant.model.build import AssemblyModel
from compliant.model.tooling import gripped_rows, held_rows
from compliant.response.line import CondensedLine
from compliant.variation.estimates import spread_evenly

_NEAREST, _SPREAD = 8, 6  # places in the coarse descent


class Layouts:
    """The search space of tool layouts. A candidate holds the number of each mover's place."""

    def __init__(
        self, line: CondensedLine, trials: Trials, movers: Sequence[Mover], spares: Mapping[int, Rows]
    ) -> None:
        """Set up the layouts of the movers.

        `spares` are the `spare_rows` with which the line was condensed.
        """
        self._trials, self._movers, self._entries = trials, movers, line.model.tables.stations
        self.start, self.size = (0,) * len(movers), math.prod(len(mover.places) for mover in movers)
        self._stations = {
            number: _StationLayouts(line, number, movers, rows) for number, rows in spares.items()
        }
        self._spacing = line.model.tables.optimize.spacing - 1e-6
        self._apart = {
            (one, other): cdist(first.places, second.places) >= self._spacing
            for (one, first), (other, second) in product(enumerate(movers), repeat=2)
            if one < other and first.tools.keys() & second.tools.keys()
            if set(first.tool.touched) & set(second.tool.touched)
        }
        for apart in self._apart.values():
            apart[0, 0] = True  # the user's own layout is allowed
        self._free = [self._clear_places(mover) for mover in movers]

    def rms(self, candidate: Candidate) -> Array:
        unbuildable, changed = np.full(len(self._trials.objective.outputs), np.inf), {}
        if not self._is_spaced(candidate):
            return unbuildable
        for number, station in self._stations.items():
            if (solver := station.solver(candidate)) is None:
                return unbuildable
            changed[number] = solver
        return self._trials.rms(changed)

    def levels(self) -> list[list[Neighbours]]:
        """The moves of one tool: first to a near place or one of a few far ones, then anywhere."""
        return [
            [partial(self._moved, number, far) for number in range(len(self._movers))]
            for far in (False, True)
        ]

    def perturb(self, candidate: Candidate, random: np.random.Generator) -> Candidate:
        """The candidate with a few tools moved to random places."""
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
        """The numbers of a mover's places that are clear of the welds and the standing tools on its parts.

        Its present place always counts.
        """
        moving = {id(tool) for other in self._movers for tool in other.tools.values()}
        stations = [self._entries[index] for index in mover.tools]
        standing = [
            spot.at
            for station in stations
            for spot in (*station.locators, *station.clamps, *station.welds)
            if id(spot) not in moving and set(spot.touched) & set(mover.tool.touched)
        ]
        clear = (cdist(mover.places, np.reshape(standing, (-1, 3))) >= self._spacing).all(axis=1)
        return np.union1d([0], np.flatnonzero(clear))


def spare_rows(model: AssemblyModel, movers: Sequence[Mover]) -> dict[int, Rows]:
    """For each station with a tool that moves, the rows of all its places, one mover after another."""
    return {
        station: model.line.ports.stack(
            rows
            for mover in movers
            if station in mover.tools
            for place in range(len(mover.places))
            for rows_of in (held_rows, gripped_rows)
            for rows in rows_of(model.geometry, mover.at(station, place))
        )
        for station in sorted({station for mover in movers for station in mover.tools})
    }


class _StationLayouts:
    def __init__(self, line: CondensedLine, number: int, movers: Sequence[Mover], spares: Rows) -> None:
        self._varied = VariedStation(line, number, spares)
        ports, plan, station = line.model.line.ports, self._varied.solver.plan, self._varied.solver.station
        self._movers = {index: mover for index, mover in enumerate(movers) if number in mover.tools}
        self._tools = {
            index: [mover.at(number, place) for place in range(len(mover.places))]
            for index, mover in self._movers.items()
        }
        self._rows: dict[int, Array] = {}  # of each mover in the plan
        self._places: dict[int, Array] = {}  # its restraints at each place, (places, rows)
        count = len(plan.restraints)
        for index, mover in self._movers.items():
            tools = getattr(station, mover.kind)
            listed = [tool.name for tool in tools].index(mover.tool.name)
            self._rows[index] = getattr(plan.kinds, mover.kind)[
                numbered(tool.rows.shape[0] for tool in tools)[listed]
            ]
            if mover.kind == "clamps":
                grips = plan.kinds.grips[plan.owner[plan.kinds.grips] == listed]
                self._rows[index] = np.append(self._rows[index], grips)
            self._places[index] = count + np.arange(len(mover.places) * len(self._rows[index])).reshape(
                len(mover.places), -1
            )
            count += self._places[index].size
        on_parts = self._varied.restraints @ ports.rigid
        self._arriving, self._leaving = (
            on_parts @ linkage_modes(ports, linkage) for linkage in (station.arriving, station.leaving)
        )

    def solver(self, candidate: Candidate) -> StationSolver | None:
        """The station in a layout; None if that leaves a part loose."""
        if not any(candidate[index] for index in self._movers):
            return self._varied.solver
        kinds, restraints = self._varied.solver.plan.kinds, self._varied.solver.plan.restraints
        for index, rows in self._rows.items():
            restraints[rows] = self._places[index][candidate[index]]
        station, released = self._varied.solver.station, restraints[kinds.locators]
        first = released if station.closes_clamps_in_turn else restraints[kinds.holders]
        if len(free_motions(self._arriving[first], least_lever(station.arriving))) or len(
            free_motions(self._leaving[released], least_lever(station.leaving))
        ):
            return None
        moved = {
            (mover.kind, mover.tool.name): self._tools[index][candidate[index]]
            for index, mover in self._movers.items()
        }
        locators, clamps = (
            [moved.get((kind, tool.name), tool) for tool in getattr(self._varied.entry, kind)]
            for kind in ("locators", "clamps")
        )
        return self._varied.with_tools(restraints, locators, clamps)
