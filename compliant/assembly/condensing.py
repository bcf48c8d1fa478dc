"""Condenses a line, station by station. Each weld is eliminated once, in the station that sets it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from compliant.assembly.fixture import Fixture
from compliant.assembly.free_shapes import FreePart
from compliant.assembly.influence import bordered
from compliant.assembly.joining import Locks, joined
from compliant.assembly.line import Line
from compliant.assembly.numbering import RowNumbering
from compliant.assembly.plan import StationPlan
from compliant.assembly.ports import Rows
from compliant.assembly.redundancy import Redundancy
from compliant.assembly.solver import LineSolver
from compliant.assembly.station import StationSolver, StationVariants, travel_reader
from compliant.assembly.subassembly import Subassembly
from compliant.mesh import Array
from compliant.workers import Workers


@dataclass(frozen=True, eq=False)
class PlannedLine:
    """A line with its rows numbered. It follows from the geometry alone."""

    line: Line
    plans: list[StationPlan]  # without the rows that repeat others
    numbering: RowNumbering
    rows_of_parts: list[Array]  # the numbers of the rows that touch each part
    searched: frozenset[int]  # the stations that a search will vary

    @classmethod
    def of(cls, line: Line, spares: Mapping[int, Rows] | None = None) -> "PlannedLine":
        """Plan each station and number the line's rows.

        The stations in `spares` can be varied later, also with these further rows as tools.
        """
        plans = []
        for number, station in enumerate(line.stations):
            plan = StationPlan.of(line, number)
            redundancy = Redundancy.of(line.ports, plan.rows[plan.restraints], station.earlier_locks)
            plans.append(plan.without_repeats(redundancy))
        numbering = RowNumbering.of(line, plans, spares or {})
        by_port = numbering.rows.tocsc()
        touching = [
            np.unique(by_port.indices[by_port.indptr[span.start] : by_port.indptr[span.stop]]).astype(
                np.int64
            )
            for span in line.ports.spans
        ]
        return cls(line, plans, numbering, touching, frozenset(spares or ()))

    def rows_on(self, part: int) -> Rows:
        """The rows that touch a part, over its ports."""
        return self.numbering.rows[self.rows_of_parts[part]][:, self.line.ports.spans[part]]

    def numbers_of(self, station: int) -> Array:
        """The numbers of a station's places: the rows of its plan, and its parts' rigid motions."""
        rigid_motions = self.numbering.rigid_motions(self.line.stations[station].parts)
        return np.concatenate([self.numbering.of_plans[station], rigid_motions])

    def needed_in_release(self, station: int) -> Array:
        """Whether each number is needed once the station's welds are set."""
        plan, numbers, needed = (
            self.plans[station],
            self.numbers_of(station),
            self.numbering.needed_after(station),
        )
        ending = np.concatenate([plan.kinds.locks, plan.kinds.clamps, plan.kinds.guns, plan.kinds.grips])
        needed[np.delete(numbers, ending)] = True
        needed[self.numbering.of_spares[station]] = True
        return needed


def condense_line(
    planned: PlannedLine, patterns: Mapping[int, Array], workers: Workers
) -> tuple[LineSolver, dict[int, StationVariants]]:
    """The line's solver, and the variants of the stations that are searched.

    `patterns` are each part's shapes (nodes, 3, amplitudes) that go with the line's `pattern_inputs`.
    """
    line, stages = planned.line, workers.stages

    def free_part(part: int) -> FreePart:
        numbers, rigid_motions = planned.rows_of_parts[part], planned.numbering.rigid_motions([part])
        return stages.of_model(
            ("free shapes", part),
            (planned, patterns.get(part)),
            lambda: FreePart.of(
                line, part, numbers, planned.rows_on(part), rigid_motions, patterns.get(part)
            ),
        )

    parts = tuple(workers.each("Shaping parts", free_part, range(len(line.ports.parts))))
    stations, variants = stages.of_model("stations", planned, lambda: _condense_stations(planned, workers))
    solver = LineSolver(parts, stations, planned.numbering.size, line.input_count)
    return stages.of_model("solver", (parts, stations), lambda: solver), variants


def _condense_stations(
    planned: PlannedLine, workers: Workers
) -> tuple[tuple[StationSolver, ...], dict[int, StationVariants]]:
    waiting: list[Subassembly] = []
    line, solvers, variants, entered = planned.line, [], {}, set[int]()
    for number, station in enumerate(line.stations):
        workers.progress("Joining subassemblies", number, len(line.stations))
        taken = [subassembly for subassembly in waiting if not subassembly.parts.isdisjoint(station.parts)]
        waiting = [subassembly for subassembly in waiting if subassembly.parts.isdisjoint(station.parts)]
        taken += [_alone(planned, part) for part in station.parts if part not in entered]
        entered.update(station.parts)
        solver, variant = _condense_station(planned, number, taken, workers.threads)
        solvers.append(solver)
        if variant:
            variants[number] = variant
        waiting += taken
    return tuple(solvers), variants


def _alone(planned: PlannedLine, part: int) -> Subassembly:
    ports = planned.line.ports
    flexibility = bordered(ports.parts[part], planned.rows_on(part), is_rigid=part in ports.rigid_parts)
    numbers = np.concatenate([planned.rows_of_parts[part], planned.numbering.rigid_motions([part])])
    return Subassembly(frozenset([part]), numbers, flexibility)


def _condense_station(
    planned: PlannedLine, number: int, subassemblies: list[Subassembly], threads: int
) -> tuple[StationSolver, StationVariants | None]:
    """Solve one station. The list of the subassemblies that arrive becomes that of those that leave."""
    station, plan, numbers = planned.line.stations[number], planned.plans[number], planned.numbers_of(number)
    spares, pair = planned.numbering.of_spares[number], station.contact.pair

    def for_search() -> list[Subassembly]:
        rows = np.concatenate([numbers, spares])
        return [each.reduced_to(rows) for each in subassemblies] if number in planned.searched else []

    arriving, clamped, reader = for_search(), None, None
    if plan.release:
        clamped = Fixture(subassemblies, plan, numbers, range(plan.release), pair, threads)
        reader = travel_reader(clamped, subassemblies, station, plan, numbers)
    needed, row_count = planned.needed_in_release(number), planned.numbering.row_count
    joins = joined(subassemblies, _locks(planned, number), needed, row_count, threads)
    released = Fixture(subassemblies, plan, numbers, range(plan.release, plan.release + 1), pair, threads)
    solver = StationSolver(station, plan, numbers, clamped, tuple(joins), released, reader)
    return solver, StationVariants(solver, arriving, for_search(), spares) if arriving else None


def _locks(planned: PlannedLine, station: int) -> Locks:
    """The station's locks that act in its release, and how seam welds here and later make them slip."""
    line, plan, numbering = planned.line, planned.plans[station], planned.numbering
    locks = plan.kinds.locks[plan.acts[-1, plan.kinds.locks]]
    slips = None
    if later := [seam for seam in line.shrinkages if seam.station >= station]:
        loaded = np.concatenate(
            [
                numbering.of_plans[index][planned.plans[index].fresh_shrinkage]
                for index in sorted({seam.station for seam in later})
            ]
        )
        by_load = (line.ports.stack(seam.slips for seam in later) @ plan.rows[locks].T).tocoo()
        slips = Rows((by_load.data, (loaded[by_load.row], by_load.col)), shape=(numbering.size, len(locks)))
    return Locks(
        numbering.of_plans[station][locks],
        plan.compliance[locks],
        slips,
        bool(np.isinf(plan.compliance).any()),
    )
