"""The plain path: the same line on the full sparse stiffness, one factorisation for each step.

It shares the elements and the ports with the condensed model. It follows the stations by itself, chooses the
rows that repeat others by itself, and uses none of that model's solvers.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from compliant.assembly.full_model import FreeMotions, FullModel, HeldModel, Springs, independent_rows
from compliant.assembly.line import CONSTANT, Constraint, Line
from compliant.assembly.ports import Rows, stack
from compliant.assembly.resting import SHORT_LEVER, stopping_rows
from compliant.assembly.restraint import free_motions
from compliant.fem.surface import unit
from compliant.mesh import Array


class _Laws(NamedTuple):
    """Some rows over the ports, with the law of each."""

    rows: Rows
    targets: Array  # (rows, builds)
    compliance: Array
    bounds: Array  # (rows, 2)

    @classmethod
    def of(
        cls,
        rows: Rows,
        targets: Array,
        compliance: Array | float = 0.0,
        bounds: tuple[float, float] = (-np.inf, np.inf),
    ) -> "_Laws":
        return cls(rows, targets, np.full(len(targets), compliance), np.tile(bounds, (len(targets), 1)))

    @property
    def is_rigid(self) -> Array:
        return (self.compliance == 0) & np.isinf(self.bounds[:, 0])

    def take(self, marked: Array) -> "_Laws":
        chosen = np.flatnonzero(marked)
        return _Laws(self.rows[chosen], self.targets[chosen], self.compliance[chosen], self.bounds[chosen])

    def slipped(self, slips: Array) -> "_Laws":
        return self._replace(targets=self.targets + self.rows @ slips)

    def adding(self, model: FullModel, candidates: Array) -> Array:
        """Those of the candidate rows that each add something to the rigid ones."""
        on_mesh, rigid = self.rows @ model.ports, np.flatnonzero(self.is_rigid)
        adds = [len(rigid) in independent_rows(on_mesh[np.append(rigid, row)]) for row in candidates]
        return candidates[np.array(adds, dtype=bool)]


class _Outcome(NamedTuple):
    motions: Array  # (ports, builds)
    forces: Array  # (rows, builds), of the rigid rows and the tools that yield


class DirectBuilds:
    """Takes builds (inputs, builds) down a line on the full sparse stiffness.

    `patterns` go with the line's `pattern_inputs`.
    """

    def __init__(self, line: Line, patterns: Mapping[int, Array], inputs: Array) -> None:
        self._line, self._inputs, ports = line, inputs, line.ports
        # V over the unknowns of all the parts, and what the shapes of rigid parts add to their ports.
        self._free = np.zeros((ports.on_meshes.shape[1], inputs.shape[1]))
        self._fixed = np.zeros((ports.count, inputs.shape[1]))
        self._add_free_shapes(patterns)
        self._locks = self._joined([])  # of all the welds so far, with their offsets
        self._contact: dict[int, Array] = {}  # by pair: the loads on the ports at its last release

    def stations(self) -> Iterator[Array]:
        """The probes of each station in turn, after its release."""
        return map(self._weld_station, range(len(self._line.stations)))

    def _add_free_shapes(self, patterns: Mapping[int, Array]) -> None:
        ports, inputs = self._line.ports, self._inputs
        for shape in self._line.shapes:
            is_rigid = shape.part in ports.rigid_parts
            model = FullModel(ports.elastic if is_rigid else ports, [shape.part])
            targets = np.vstack([np.zeros((shape.datums.shape[0], inputs.shape[1])), inputs[shape.inputs]])
            held = HeldModel(model, ports.stack([shape.datums, shape.rows]))
            u = held.settle(targets, np.zeros((len(model.unknowns), 1)))
            if is_rigid:
                self._fixed += model.ports @ u
            else:
                self._free[model.unknowns] += u
        for part, amplitudes in self._line.pattern_inputs.items():
            moved = patterns[part] @ inputs[amplitudes]
            if part in ports.rigid_parts:
                self._fixed[ports.spans[part]] += ports.parts[part].reading(moved)
            else:  # a pattern has no rotations: it is straight between its nodes
                self._free[FullModel(ports, [part]).unknowns.reshape(len(moved), -1)[:, :3]] += moved

    def _weld_station(self, number: int) -> Array:
        line, station = self._line, self._line.stations[number]
        model, locks = FullModel(line.ports, station.parts), self._locks
        parts = line.ports.part_of[locks.rows.indices[locks.rows.indptr[:-1]]]
        arriving, fresh = locks.take(np.isin(parts, station.parts)), locks.take(parts < 0)
        locators = self._joined(map(self._tool, station.locators))
        holding = self._joined([arriving, locators])
        for step, group in enumerate(station.clamp_groups):
            clamps = [station.clamps[clamp] for clamp in group]
            holding = self._clamped(model, holding, self._joined(map(self._tool, clamps)))
            if (grips := line.ports.stack(clamp.grips for clamp in clamps)).shape[0]:
                gripped = _Laws.of(grips, grips @ self._settle(model, number, step, holding).motions)
                holding = self._joined([holding, gripped])
        for step, welds in enumerate(station.weld_groups, start=len(station.clamp_groups)):
            closed = self._joined([holding, fresh, *(self._tool(weld.gun) for weld in welds)])
            rows = line.ports.stack(weld.locks for weld in welds)
            compliance = np.concatenate([weld.compliance for weld in welds])
            welded = _Laws.of(rows, rows @ self._settle(model, number, step, closed).motions, compliance)
            fresh = self._joined([fresh, welded.take(np.isfinite(compliance))])

        slips = line.slips(number) @ self._inputs
        self._locks = self._joined([locks, fresh]).slipped(slips)
        welded = self._joined([arriving, fresh]).slipped(slips)
        released = self._settle(
            model, number, len(station.contact.active) - 1, self._joined([welded, locators])
        )
        forces = station.reactions @ released.forces[len(welded.targets) :]
        return station.in_frames(station.probes @ released.motions) + forces

    def _tool(self, tool: Constraint) -> _Laws:
        targets = stack([tool.targets], len(self._inputs)) @ self._inputs
        return _Laws.of(tool.rows, targets, 0.0, (tool.least_force, tool.most_force))

    def _joined(self, laws: Iterable[_Laws]) -> _Laws:
        rows, *arrays = zip(_Laws.of(self._line.ports.stack([]), self._inputs[:0]), *laws, strict=True)
        return _Laws(self._line.ports.stack(rows), *map(np.concatenate, arrays))

    def _clamped(self, model: FullModel, holding: _Laws, closing: _Laws) -> _Laws:
        """What holds once more clamps have closed. A pad that they press a part on then holds both ways."""
        both, bounds = self._joined([holding, closing]), holding.bounds.copy()
        pads = np.flatnonzero(bounds[:, 0] == 0)
        bounds[np.setdiff1d(holding.adding(model, pads), both.adding(model, pads))] = -np.inf, np.inf
        return self._joined([holding._replace(bounds=bounds), closing])

    def _settle(self, model: FullModel, number: int, step: int, laws: _Laws) -> _Outcome:
        """One step of a station, in which these rows act. The rigid ones are listed by precedence."""
        line, station, contact = self._line, self._line.stations[number], self._line.stations[number].contact
        is_release, misfits = step == len(contact.active) - 1, laws.targets - laws.rows @ self._fixed
        rigid, sprung = np.flatnonzero(laws.is_rigid), np.flatnonzero(laws.compliance)
        rigid = rigid[independent_rows(laws.rows[rigid] @ model.ports)]
        pads = laws.adding(model, np.flatnonzero(laws.bounds[:, 0] == 0))
        yielding = np.append(pads, np.flatnonzero(np.isfinite(laws.bounds[:, 1])))
        supports = self._supports(station.parts, laws.rows, np.append(rigid, sprung), yielding)
        fixed = np.append(rigid, supports)
        fixed = fixed[independent_rows(laws.rows[fixed] @ model.ports)] if len(supports) else fixed
        springs = Springs(laws.rows[sprung], 1 / laws.compliance[sprung])
        held = HeldModel(model, laws.rows[fixed], springs)

        loads = line.strain_loads(number, released=is_release) @ self._inputs
        loads += np.outer(station.weight.sum(axis=0), self._inputs[CONSTANT])
        loads += station.loads.T @ self._inputs[station.load_inputs]
        loads += sum(self._contact[pair] for pair in contact.frozen_pairs)
        loads += springs.rows.T @ (springs.stiffness[:, None] * misfits[sprung])
        loads, free = model.ports.T @ loads, self._free[model.unknowns]
        u = held.settle(misfits[fixed], free, loads)

        nominal = np.zeros((len(u), 1))
        shapes = held.settle(np.eye(len(fixed), len(fixed) - len(rigid), -len(rigid)), nominal)
        stiffness = held.reactions(shapes, nominal, nominal)[len(rigid) :]
        motions = FreeMotions(shapes, stiffness, -held.reactions(u, free, loads)[len(rigid) :])
        active = np.flatnonzero(contact.active[step])
        gaps, pairs = contact.gaps[active], contact.pair[active]
        bounded = line.ports.stack([laws.rows[yielding], gaps]) @ model.ports
        clearance = np.vstack([-misfits[yielding], contact.clearance[active, None] + gaps @ self._fixed])
        u, pushes = held.apart(u, bounded, clearance, laws.bounds[yielding], motions)
        for pair in np.unique(contact.pair).tolist() if is_release else ():
            self._contact[pair] = gaps.T @ (pushes[len(yielding) :] * (pairs == pair)[:, None])
        forces = np.zeros(misfits.shape)
        forces[rigid] = held.reactions(u, free, loads + bounded.T @ pushes)[: len(rigid)]
        forces[yielding] = pushes[: len(yielding)]
        return _Outcome(self._fixed + model.ports @ u, forces)

    def _supports(self, parts: Sequence[int], rows: Rows, holding: Array, yielding: Array) -> Array:
        """As many of the `yielding` rows as stop the motions that the `holding` ones leave nearly free."""
        if not len(yielding):
            return yielding
        levers = (rows @ self._line.ports.rigid)[:, (6 * np.array(parts)[:, None] + np.arange(6)).ravel()]
        free = free_motions(levers[holding].toarray(), SHORT_LEVER)
        return yielding[stopping_rows(unit(levers[yielding].toarray()) @ free.T)]
