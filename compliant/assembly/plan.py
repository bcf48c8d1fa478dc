"""All the rows of a station, each with its law: a target, a compliance, bounds on its force, and its steps.

In a step in which it acts, a row's motion u and force f obey u + compliance x f = target, unless f would pass
a bound. Its load comes on top of f. Every kind of row is an instance of this one law:

| Row                | Target       | Bounds          | Load           | Steps                           |
| ------------------ | ------------ | --------------- | -------------- | ------------------------------- |
| Locator            | its error    | none, or 0 to ∞ |                | all                             |
| Clamp              | its error    | none, or ±force |                | from its closing to the release |
| Gun                | its error    | none            |                | that of its weld                |
| Grip of a clamp    | as it is set | none            |                | its clamp's, but for the first  |
| Lock of a weld     | as it is set | none            |                | those after that of its weld    |
| Gap                | −clearance   | 0 to ∞          |                | those in which it is active     |
| Weight, heat, load |              | 0 to 0          | from an input  | all                             |
| Shrinkage          |              | 0 to 0          | from an input  | from a release on               |
| Frozen gap         |              | 0 to 0          | its last force | all                             |
| Probe              |              |                 |                | none                            |

A lock that is a spring has its compliance, and one that is free acts in no step.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from compliant.assembly.line import CONSTANT, Line
from compliant.assembly.ports import Rows, numbered, stack
from compliant.assembly.redundancy import Redundancy
from compliant.mesh import Array

# In mm/N at each contact point and each tool that yields: a thousand newtons press it in by a millionth of a
# millimetre. It keeps the forces unique where points crowd, or lie on a weld or on a rigid part.
CONTACT_COMPLIANCE = 1e-9


@dataclass(frozen=True, eq=False)
class RowKinds:
    """The numbers of a plan's rows of each kind. The kinds follow each other in this order."""

    locks: Array
    locators: Array
    clamps: Array
    guns: Array
    grips: Array
    gaps: Array
    frozen_gaps: Array
    weight: Array
    heat: Array
    loads: Array
    shrinkage: Array
    probes: Array

    @property
    def holders(self) -> Array:
        """The rows of the locators and the clamps. They follow each other."""
        return np.concatenate([self.locators, self.clamps])

    @property
    def set_as_they_stand(self) -> Array:
        return np.concatenate([self.locks, self.grips])


@dataclass(frozen=True, eq=False)
class StationPlan:
    rows: Rows  # (rows, ports)
    targets: Rows  # (rows, inputs), in mm
    compliance: Array  # mm/N
    least_force: Array  # N
    most_force: Array
    loads: Rows  # (rows, inputs), in N
    acts: Array  # (steps, rows). The last step is the release
    pressed_from: Array  # of a pad, the step from which a clamp presses its part on it until the release
    kinds: RowKinds
    owner: Array  # of a lock or a gun, the number of its group of welds; of a clamp or a grip, of its clamp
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
            [clamp.grips for clamp in station.clamps],
            *([rows] for rows in (contact.gaps, contact.frozen, station.weight, station.heat, station.loads)),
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
        loaded = np.concatenate([kinds.weight, kinds.heat, kinds.loads, kinds.shrinkage])
        constants = np.full(len(kinds.weight) + len(kinds.heat), CONSTANT)
        load_inputs = np.concatenate([constants, station.load_inputs, *(seam.inputs for seam in seams)])

        compliance, least, most = np.zeros((3, count))
        two_sided = np.concatenate([kinds.set_as_they_stand, kinds.guns])
        least[two_sided], most[two_sided], most[kinds.gaps] = -np.inf, np.inf, np.inf
        holders = [*station.locators, *station.clamps]
        row_counts = [tool.rows.shape[0] for tool in holders]
        least[kinds.holders] = np.repeat([tool.least_force for tool in holders], row_counts)
        most[kinds.holders] = np.repeat([tool.most_force for tool in holders], row_counts)
        compliance[np.isfinite(least) & (most > least)] = CONTACT_COMPLIANCE
        compliance[kinds.locks] = np.concatenate([[], *(weld.compliance for weld in station.welds)])

        owner, clamps = np.full(count, -1), np.arange(len(station.clamps))
        groups = np.repeat(np.arange(len(station.weld_groups)), [len(g) for g in station.weld_groups])
        owner[kinds.locks] = np.repeat(groups, [weld.locks.shape[0] for weld in station.welds])
        owner[kinds.guns] = np.repeat(groups, [gun.rows.shape[0] for gun in guns])
        owner[kinds.clamps] = np.repeat(clamps, [clamp.rows.shape[0] for clamp in station.clamps])
        owner[kinds.grips] = np.repeat(clamps, [clamp.grips.shape[0] for clamp in station.clamps])
        is_fresh = np.array([seam.station == number for seam in seams for _ in seam.inputs], dtype=bool)
        unscheduled = cls(
            rows=rows,
            targets=targets,
            compliance=compliance,
            least_force=least,
            most_force=most,
            loads=_on_inputs(loaded, load_inputs, np.ones(len(loaded)), shape),
            acts=np.zeros((0, count), dtype=bool),
            pressed_from=np.full(count, len(contact.active)),
            kinds=kinds,
            owner=owner,
            step_of_group=np.zeros(0, dtype=np.int64),
            fresh_shrinkage=kinds.shrinkage[is_fresh],
        )
        return unscheduled.scheduled(station.clamp_groups, range(len(station.weld_groups)), contact.active)

    @property
    def release(self) -> int:
        """The number of the last step."""
        return len(self.acts) - 1

    @property
    def restraints(self) -> Array:
        """The rows of the welds and the tools: locks, locators, clamps, guns and grips. They come first."""
        return np.arange(len(self.kinds.set_as_they_stand) + len(self.kinds.holders) + len(self.kinds.guns))

    def holds(self, steps: range) -> Array:
        """Whether each row holds both ways, with any force, in each of these steps, (steps, rows)."""
        numbers = np.array(steps)[:, None]
        is_pressed = (numbers >= self.pressed_from) & (numbers < self.release)
        return self.acts[steps.start : steps.stop] & (np.isneginf(self.least_force) | is_pressed)

    def scheduled(
        self, clamp_groups: Sequence[Sequence[int]], order: Sequence[int], contact_active: Array
    ) -> "StationPlan":
        """The plan with these groups of clamps, the groups of welds in this order, and these gaps active.

        `contact_active` is (steps, points).
        """
        kinds, steps = self.kinds, np.arange(len(contact_active))[:, None]
        step_of_group = np.argsort(order) + len(clamp_groups)
        step_of_clamp = np.zeros(sum(map(len, clamp_groups)), dtype=np.int64)
        for step, clamps in enumerate(clamp_groups):
            step_of_clamp[list(clamps)] = step
        acts = np.zeros((len(steps), len(self.compliance)), dtype=bool)
        for always in (kinds.locators, kinds.frozen_gaps, kinds.weight, kinds.heat, kinds.loads):
            acts[:, always] = True
        acts[:, kinds.shrinkage], acts[:-1, self.fresh_shrinkage] = True, False
        acts[:-1, kinds.clamps] = steps[:-1] >= step_of_clamp[self.owner[kinds.clamps]]
        acts[:-1, kinds.grips] = steps[:-1] > step_of_clamp[self.owner[kinds.grips]]
        acts[:, kinds.guns] = steps == step_of_group[self.owner[kinds.guns]]
        acts[:, kinds.locks] = steps > step_of_group[self.owner[kinds.locks]]
        acts[:, np.isinf(self.compliance)] = False
        acts[:, kinds.gaps] = contact_active
        return replace(self, acts=acts, step_of_group=step_of_group)

    def locks_set_in(self, step: int) -> Array:
        return self.kinds.locks[self.step_of_group[self.owner[self.kinds.locks]] == step]

    def without_repeats(self, redundancy: Redundancy) -> "StationPlan":
        """The plan in which a row that only repeats others does not act, and so carries no force.

        Welds of earlier stations go before locators, those before clamps, those before the station's welds,
        and those before guns. In the release all the welds go first. A spring or a bounded clamp repeats
        nothing, and a pad only rigid rows. But a pad holds in the place of a rigid clamp that lies on it.
        """
        kinds, acts, restraints = self.kinds, self.acts.copy(), self.restraints
        rigid = restraints[self.compliance[restraints] == 0]
        locators, clamps, guns, settable = (
            rows[self.compliance[rows] == 0]
            for rows in (kinds.locators, kinds.clamps, kinds.guns, kinds.set_as_they_stand)
        )
        pads, pressed_from = (
            kinds.locators[self.least_force[kinds.locators] == 0],
            np.full(acts.shape[1], len(acts)),
        )

        def act(step: int, held: Array) -> None:
            acts[step, rigid], acts[step, pads] = False, False
            acts[step, held] = True
            acts[step, redundancy.each_independent(pads, held)] = True

        def starting(rows: Array, step: int) -> Array:
            return rows[self.acts[step, rows] & ~(self.acts[step - 1, rows] & (step > 0))]

        act(-1, redundancy.independent(np.concatenate([settable[self.acts[-1, settable]], locators])))
        held = redundancy.independent(locators) if self.release else locators
        for step in range(self.release):
            held = np.append(held, redundancy.independent(starting(settable, step), held))
            if len(closing := starting(clamps, step)):
                clear = redundancy.each_independent(pads, held)
                pressed = np.setdiff1d(clear, redundancy.each_independent(clear, np.append(held, closing)))
                held = np.append(held, redundancy.independent(np.append(pressed, closing), held))
                pressed_from[np.intersect1d(pressed, held)] = step
            act(step, np.append(held, redundancy.independent(guns[self.acts[step, guns]], held)))
        return replace(self, acts=acts, pressed_from=pressed_from)


def _on_inputs(rows: Array, inputs: Array, values: Array, shape: tuple[int, int]) -> Rows:
    return Rows((values, (rows, inputs.astype(np.int64))), shape=shape)
