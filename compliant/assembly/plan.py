"""All the rows of a station, each with its law: a target, a compliance, bounds on its force, and its steps.

In a step in which it acts, a row's motion u and force f obey u + compliance x f = target, unless f would pass
a bound. Its load comes on top of f. Every kind of row is an instance of this one law:

| Row                 | Target       | Bounds   | Load           | Steps                          |
| ------------------- | ------------ | -------- | -------------- | ------------------------------ |
| Locator             | its error    | none     |                | all                            |
| Clamp               | its error    | none     |                | all but the release            |
| Gun                 | its error    | none     |                | that of its weld               |
| Lock of a weld      | as it is set | none     |                | those after that of its weld   |
| Gap                 | −clearance   | 0 to ∞   |                | those in which it is active    |
| Weight or shrinkage |              | 0 to 0   | from an input  | all, or from a release on      |
| Frozen gap          |              | 0 to 0   | its last force | all                            |
| Probe               |              |          |                | none                           |
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from compliant.assembly.line import CONSTANT, Line
from compliant.assembly.ports import Rows, numbered, stack
from compliant.assembly.redundancy import Redundancy
from compliant.mesh import Array

# In mm/N at each contact point: a thousand newtons press it in by a millionth of a millimetre. It keeps the
# contact problem well posed where points crowd, or lie on a weld.
CONTACT_COMPLIANCE = 1e-9


@dataclass(frozen=True, eq=False)
class RowKinds:
    """The numbers of a plan's rows of each kind. The kinds follow each other in this order."""

    locks: Array
    locators: Array
    clamps: Array
    guns: Array
    gaps: Array
    frozen_gaps: Array
    weight: Array
    shrinkage: Array
    probes: Array


@dataclass(frozen=True, eq=False)
class StationPlan:
    rows: Rows  # (rows, ports)
    targets: Rows  # (rows, inputs), in mm
    compliance: Array  # mm/N
    least_force: Array  # N
    most_force: Array
    loads: Rows  # (rows, inputs), in N
    acts: Array  # (steps, rows). The last step is the release
    kinds: RowKinds
    group_of: Array  # of each lock or gun, the number of its group of welds; −1 for other rows
    step_of_group: Array  # the step in which each group is welded
    fresh_shrinkage: Array  # the rows of this station's seam welds, which act only in the release

    @classmethod
    def of(cls, line: Line, number: int) -> "StationPlan":
        """The plan of a station with every row acting, also one that repeats others."""
        station, contact = line.stations[number], line.stations[number].contact
        seams = [s for s in line.shrinkages if s.station <= number and s.parts[0] in station.parts]
        guns = [weld.gun for weld in station.welds]
        blocks = [
            [weld.locks for weld in station.welds],
            *([tool.rows for tool in tools] for tools in (station.locators, station.clamps, guns)),
            [contact.gaps],
            [contact.frozen],
            [station.weight],
            [seam.loads for seam in seams],
            [station.probes],
        ]
        kinds = RowKinds(*numbered(sum(rows.shape[0] for rows in block) for block in blocks))
        rows = line.ports.stack(rows for block in blocks for rows in block)
        count, shape = rows.shape[0], (rows.shape[0], line.input_count)

        tool_targets = [tool.targets for tool in (*station.locators, *station.clamps, *guns)]
        rest = count - len(kinds.locks) - sum(targets.shape[0] for targets in tool_targets)
        targets = stack([Rows((len(kinds.locks), 1)), *tool_targets, Rows((rest, 1))], line.input_count)
        targets += _on_inputs(kinds.gaps, np.full(len(kinds.gaps), CONSTANT), -contact.clearance, shape)
        loaded = np.concatenate([kinds.weight, kinds.shrinkage])
        load_inputs = np.concatenate([np.full(len(kinds.weight), CONSTANT), *(seam.inputs for seam in seams)])

        compliance, least, most = np.zeros((3, count))
        two_sided = np.concatenate([kinds.locks, kinds.locators, kinds.clamps, kinds.guns])
        least[two_sided], most[two_sided] = -np.inf, np.inf
        compliance[kinds.gaps], most[kinds.gaps] = CONTACT_COMPLIANCE, np.inf

        group_of = np.full(count, -1)
        groups = np.repeat(np.arange(len(station.weld_groups)), [len(g) for g in station.weld_groups])
        group_of[kinds.locks] = np.repeat(groups, [weld.locks.shape[0] for weld in station.welds])
        group_of[kinds.guns] = np.repeat(groups, [gun.rows.shape[0] for gun in guns])
        is_fresh = np.array([seam.station == number for seam in seams for _ in seam.inputs], dtype=bool)
        unscheduled = cls(
            rows=rows,
            targets=targets,
            compliance=compliance,
            least_force=least,
            most_force=most,
            loads=_on_inputs(loaded, load_inputs, np.ones(len(loaded)), shape),
            acts=np.zeros((0, count), dtype=bool),
            kinds=kinds,
            group_of=group_of,
            step_of_group=np.zeros(0, dtype=np.int64),
            fresh_shrinkage=kinds.shrinkage[is_fresh],
        )
        return unscheduled.scheduled(range(len(station.weld_groups)), contact.active)

    @property
    def release(self) -> int:
        """The number of the last step."""
        return len(self.acts) - 1

    @property
    def restraints(self) -> Array:
        """The rows that hold both ways: locks, locators, clamps and guns. They come first."""
        return np.flatnonzero(np.isneginf(self.least_force) & np.isposinf(self.most_force))

    def scheduled(self, order: Sequence[int], contact_active: Array) -> "StationPlan":
        """The plan with the groups of welds in this order, and the gaps active in (steps, points)."""
        kinds, steps = self.kinds, np.arange(len(contact_active))[:, None]
        step_of_group = np.argsort(order) + (len(steps) - 1 - len(order))
        acts = np.zeros((len(steps), len(self.compliance)), dtype=bool)
        for always in (kinds.locators, kinds.frozen_gaps, kinds.weight, kinds.shrinkage):
            acts[:, always] = True
        acts[:-1, self.fresh_shrinkage] = False
        acts[:-1, kinds.clamps] = True
        acts[:, kinds.guns] = steps == step_of_group[self.group_of[kinds.guns]]
        acts[:, kinds.locks] = steps > step_of_group[self.group_of[kinds.locks]]
        acts[:, kinds.gaps] = contact_active
        return replace(self, acts=acts, step_of_group=step_of_group)

    def locks_set_in(self, step: int) -> Array:
        return self.kinds.locks[self.step_of_group[self.group_of[self.kinds.locks]] == step]

    def without_repeats(self, redundancy: Redundancy) -> "StationPlan":
        """The plan in which a row that only repeats others does not act, and so carries no force.

        Welds of earlier stations go before locators, those before clamps, those before the station's welds,
        and those before guns. In the release all the welds go first.
        """
        kinds, acts = self.kinds, self.acts.copy()
        acts[:, self.restraints] = False
        acts[-1, redundancy.independent(np.concatenate([kinds.locks, kinds.locators]))] = True
        if self.release:
            held = redundancy.independent(np.concatenate([kinds.locators, kinds.clamps]))
        for step in range(self.release):
            acts[step, held] = True
            acts[step, redundancy.independent(kinds.guns[self.acts[step, kinds.guns]], held)] = True
            if step + 1 < self.release:
                held = np.concatenate([held, redundancy.independent(self.locks_set_in(step), held)])
        return replace(self, acts=acts)


def _on_inputs(rows: Array, inputs: Array, values: Array, shape: tuple[int, int]) -> Rows:
    return Rows((values, (rows, inputs.astype(np.int64))), shape=shape)
