"""One station's solver again, with its tools in other places or its welds in another order."""

from collections.abc import Sequence

import numpy as np

from compliant.assembly.plan import StationPlan
from compliant.assembly.ports import Rows
from compliant.assembly.redundancy import Redundancy
from compliant.assembly.station import StationSolver
from compliant.case.tools import Holder
from compliant.mesh import Array
from compliant.model.shields import Shields, welds_by_pair
from compliant.response.line import CondensedLine


class VariedStation:
    """A station that can be solved again with other tools or in another order.

    Its restraints are the locks and the tools of its plan, and then its spare rows.
    """

    def __init__(self, line: CondensedLine, number: int, spares: Rows | None = None) -> None:
        model, self._number, self._variants = line.model, number, line.variants[number]
        self.entry, self.solver = model.tables.stations[number], self._variants.solver
        ports, plan, station = model.line.ports, self.solver.plan, self.solver.station
        self.restraints = ports.stack([plan.rows[plan.restraints], *([] if spares is None else [spares])])
        self._numbers = np.append(self.solver.numbers[plan.restraints], self._variants.spare_numbers)
        self._redundancy = Redundancy.of(ports, self.restraints, station.earlier_locks)
        welds = welds_by_pair(model.tables.stations) if len(station.contact.clearance) else {}
        self._shields = [
            Shields(model.geometry, pair.parts, pair.interface.position[pair.used], welds)
            for pair in model.contacts
            if number in pair.active
        ]

    def with_order(self, clamp_groups: Sequence[Sequence[int]], order: Sequence[int]) -> StationSolver:
        """The station with its clamps closing in these groups, and its groups of welds in this order."""
        plan = self._scheduled(self.entry.locators, self.entry.clamps, clamp_groups, order)
        return self._variants.with_plan(plan.without_repeats(self._redundancy), self.solver.numbers)

    def with_tools(
        self, restraints: Array, locators: Sequence[Holder], clamps: Sequence[Holder]
    ) -> StationSolver:
        """The station with these of its restraints, which belong to these tools, in its plan."""
        order, numbers = range(len(self.solver.plan.step_of_group)), self.solver.numbers.copy()
        numbers[: len(restraints)] = self._numbers[restraints]
        plan = self._scheduled(locators, clamps, self.solver.station.clamp_groups, order)
        return self._variants.with_plan(plan.without_repeats(self._redundancy.take(restraints)), numbers)

    def _scheduled(
        self,
        locators: Sequence[Holder],
        clamps: Sequence[Holder],
        clamp_groups: Sequence[Sequence[int]],
        order: Sequence[int],
    ) -> StationPlan:
        closing = [[clamps[clamp] for clamp in group] for group in clamp_groups]
        active = [shields.active(self._number, locators, closing, order) for shields in self._shields]
        none = np.zeros((len(self.solver.plan.acts), 0), dtype=bool)
        return self.solver.plan.scheduled(clamp_groups, order, np.hstack([none, *active]))
