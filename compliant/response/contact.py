"""The response of a line with contact or tools that yield, in which every sample is built."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from compliant.assembly.solver import Builds, LineSolver, Sensitivity
from compliant.fem.condensation import PartState
from compliant.mesh import Array
from compliant.response.base import AssemblyResponse, ForceTallies, Sampled
from compliant.response.fields import FIELD_SAMPLES, sampled_moments
from compliant.response.forces import ForceOutputs, ForceReadings
from compliant.response.line import PROBES_AT_ONCE
from compliant.response.readout import Readout
from compliant.sampling.distribution import SampleSet
from compliant.sampling.stream import StreamTally
from compliant.sampling.tally import Tally

SAMPLES = 10_000
BUILDS_AT_ONCE = 125
SLOPE_SAMPLES = 8, 200  # over which S is averaged: the fewest, and the most
_SLOPE_WORK = 1e12  # samples x measure points x points of contact squared
_SLOPES_AT_ONCE = 25
_MOST_KEPT = 50_000_000  # readings of measures, at 8 bytes each


@dataclass(frozen=True, eq=False)
class _ContactBlock:
    """What a block of builds with contact gave. Each array has a column for each build."""

    measures: Array
    earlier: Array
    unconverged: int
    rocking: Array  # (stations,): counts of builds
    forces: ForceReadings | None
    states: dict[int, PartState]


@dataclass(frozen=True, eq=False)
class _Builder:
    """Plain data that builds blocks of samples, on this machine or on another."""

    solver: LineSolver
    readout: Readout
    samples: SampleSet
    tallied: list[int]
    outputs: ForceOutputs | None = None
    field_samples: int = 0

    def __call__(self, block: range) -> _ContactBlock:
        builds = self._builds(block, with_forces=self.outputs is not None)
        deviations = self.readout.deviations(builds.stations, builds.count)
        return _ContactBlock(
            measures=self.readout.evaluate(deviations, builds.inputs)[self.tallied],
            earlier=self.readout.earlier_deviations(builds.stations, builds.count),
            unconverged=int(np.count_nonzero(~builds.converged)),
            rocking=np.array([np.count_nonzero(result.rocking) for result in builds.stations]),
            forces=self.outputs.read(self.outputs.components(builds)) if self.outputs else None,
            states=self.solver.final_states(builds) if block.start < self.field_samples else {},
        )

    def summed_slopes(self, block: range) -> Sensitivity:
        """The measure points' slopes summed over some samples, each with its state of contact held."""
        builds, probes = self._builds(block, with_forces=True), self.readout.probes
        total = Sensitivity.zeros(self.solver, len(probes))
        at_once = max(2 * PROBES_AT_ONCE // max(len(probes), 1), 1)
        for first in range(0, builds.count, at_once):
            count = min(at_once, builds.count - first)
            touching = self.solver.touching(builds, slice(first, first + count))
            total.add(self.solver.sensitivity(probes * count, touching))
        return total

    def _builds(self, block: range, *, with_forces: bool) -> Builds:
        inputs = self.readout.lookups.extended(self.samples.values(block.start, len(block)))
        return self.solver.build(inputs, with_forces=with_forces)


class ContactResponse(AssemblyResponse):
    @cached_property
    def sensitivity(self) -> Sensitivity:
        return self.kept("mean slopes", self._mean_slopes)

    def _mean_slopes(self) -> Sensitivity:
        line, count = self.line, self.slope_samples
        blocks = self.samples.blocks(min(_SLOPES_AT_ONCE, -(-count // 2), line.solver.builds_at_once), count)
        sums = line.workers.stream("Finding mean slopes", self._builder.summed_slopes, blocks, remote=True)
        total = next(sums)
        for slopes in sums:
            total.add(slopes)
        return Sensitivity(*(slopes / count for slopes in total.arrays))

    @property
    def slope_samples(self) -> int:
        """How many samples S is averaged over. A large model can afford few."""
        if not self.samples.distribution.loadings.nnz:
            return 1
        work = len(self.model.measure_points) * sum(
            len(station.contact.clearance) ** 2 for station in self.model.line.stations
        )
        return min(self.samples.count, int(np.clip(_SLOPE_WORK / max(work, 1), *SLOPE_SAMPLES)))

    def sample(self, *, with_fields: bool) -> Sampled:
        if not self.line.workers.stages.keeps or len(self.model.tallied) * self.samples.count > _MOST_KEPT:
            return self._sampled(with_fields, keeps_readings=False)[0]
        # The readings are kept, so that new limits only have them counted again.
        sampled, readings = self.kept("builds", lambda: self._sampled(with_fields, True), with_fields)
        measures = StreamTally(self.limits, with_covariance=True)
        for block, values in zip(self._blocks, readings, strict=True):
            measures.add(values, block.start)
        return replace(sampled, measures=measures.tally)

    def _sampled(self, with_fields: bool, keeps_readings: bool) -> tuple[Sampled, list[Array]]:
        outputs = ForceOutputs(self.model, self.line.solver)
        builder = replace(self._builder, outputs=outputs, field_samples=FIELD_SAMPLES if with_fields else 0)
        measures, earlier, forces = (
            StreamTally(self.limits, with_covariance=True),
            StreamTally(),
            ForceTallies(outputs),
        )
        states, readings, unconverged, field_samples = [], [], 0, None
        rocking = np.zeros(len(self.model.line.stations), dtype=np.int64)
        for block, built in zip(
            self._blocks,
            self.line.workers.stream("Sampling", builder, self._blocks, remote=True),
            strict=True,
        ):
            assert built.forces
            measures.add(built.measures, block.start)
            earlier.add(built.earlier, block.start)
            forces.add(built.forces, block.start)
            unconverged += built.unconverged
            rocking += built.rocking
            if keeps_readings:
                readings.append(built.measures)
            if built.states:
                states.append(built.states)
                field_samples = block.stop
        parts = sampled_moments(self.line, states) if states else {}
        return Sampled(
            measures.tally,
            forces,
            earlier.tally.mean,
            earlier.tally.std,
            parts,
            field_samples,
            unconverged,
            tuple(rocking.tolist()),
        ), readings

    def tally_measures(self, task: str) -> Tally:
        measures = StreamTally(self.limits)
        for block, built in zip(
            self._blocks,
            self.line.workers.stream(task, self._builder, self._blocks, remote=True),
            strict=True,
        ):
            measures.add(built.measures, block.start)
        return measures.tally

    def measures(self, first: int, count: int) -> Array:
        return self._builder(range(first, first + count)).measures

    def inputs_of_sample(self, number: int) -> Array:
        return self.line.inputs(self.samples, number, 1)

    @property
    def _builder(self) -> _Builder:
        return _Builder(self.line.solver, self.line.readout, self.samples, self.model.tallied)

    @property
    def _blocks(self) -> list[range]:
        return self.samples.blocks(min(BUILDS_AT_ONCE, self.line.solver.builds_at_once))
