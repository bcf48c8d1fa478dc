"""The response of a line without contact, whose measure points are linear in its inputs."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from compliant.assembly.solver import Sensitivity
from compliant.fem.condensation import PartState
from compliant.mesh import Array
from compliant.response.base import AssemblyResponse, ForceTallies, Sampled
from compliant.response.fields import FIELD_SAMPLES, PartMoments, final_states, sampled_moments
from compliant.response.forces import ForceOutputs, ForceReadings
from compliant.sampling.distribution import SourceDistribution
from compliant.sampling.draws import Draws
from compliant.sampling.loadings import Loadings
from compliant.sampling.merged_normals import MergedNormals
from compliant.sampling.monte_carlo import Sampler, monte_carlo
from compliant.sampling.tally import Tally

SAMPLES = 100_000
FORCE_SAMPLES = 10_000  # in a small model. A large one takes as many as its fields
MOST_EXACT_INPUTS = 2000  # in a small model, whose fields are exact


class _LinearBlock(NamedTuple):
    forces: ForceReadings
    states: dict[int, PartState]


class LinearResponse(AssemblyResponse):
    @property
    def sensitivity(self) -> Sensitivity:
        return self.line.sensitivity

    def sample(self, *, with_fields: bool) -> Sampled:
        measures = self.tally_measures("Sampling")
        sampled = self.kept("forces and fields", lambda: self._sampled(measures, with_fields), with_fields)
        return replace(sampled, measures=measures)

    def _sampled(self, measures: Tally, with_fields: bool) -> Sampled:
        earlier_mean, earlier_std = self._earlier_moments()
        outputs = ForceOutputs(self.model, self.line.solver)
        if not outputs.channels:
            return Sampled(measures, None, earlier_mean, earlier_std, {})
        if self.line.solver.input_count <= MOST_EXACT_INPUTS:
            parts = self._exact_parts() if with_fields else {}
            return Sampled(measures, self._forces_by_matrix(outputs), earlier_mean, earlier_std, parts)
        forces, parts = self._built(outputs, with_fields)
        count = min(self.samples.count, FIELD_SAMPLES) if with_fields else None
        return Sampled(measures, forces, earlier_mean, earlier_std, parts, count)

    def tally_measures(self, task: str) -> Tally:
        samples, workers = self.samples, self.line.workers
        sampler = Sampler(self._merged.variables, lambda draws: [self._measures_of(draws)])
        return monte_carlo(
            sampler,
            samples.count,
            samples.seed,
            workers.threads,
            [self.limits],
            workers.progress,
            task,
            with_covariance=not self.linearised.has_exact_covariance,
        )[0]

    def measures(self, first: int, count: int) -> Array:
        return self._measures_of(Draws(self._merged.variables, self.samples.seed).block(first, count))

    def inputs_of_sample(self, number: int) -> Array:
        merged = Draws(self._merged.variables, self.samples.seed).block(number, 1)
        draws = self._merged.expanded(merged, self.samples.draws.block(number, 1))
        return self.model.lookups.extended(self.samples.distribution.values(draws))

    @cached_property
    def _merged(self) -> MergedNormals:
        linearised, variables = self.linearised, self.samples.distribution.variables
        return self.kept(
            "merged normals", lambda: MergedNormals(variables, linearised.loadings, linearised.weld_variables)
        )

    @cached_property
    def _loadings(self) -> Loadings | sparse.csr_array:
        """The loadings of the merged draws; sparse if mostly zeros, as for a stack of dimensions."""
        dense = self._merged.loadings
        return sparse.csr_array(dense) if np.count_nonzero(dense) < 0.05 * dense.size else Loadings(dense)

    def _measures_of(self, draws: Array) -> Array:
        inputs = self.linearised.with_welds(self.linearised.centre + self._loadings @ draws)
        return self.model.measure_formulas.evaluate(inputs)[self.model.tallied]

    @cached_property
    def _input_moments(self) -> SourceDistribution:
        """A mean and loadings for all the line's inputs, which hold for what the parts do.

        A weld moves them only through its values, so those may count as independent of the sources.
        """
        sources, welds = self.samples.distribution, self.weld_values
        if welds is None:
            return sources
        loadings = sparse.block_diag([sources.loadings, welds.root], format="csr")
        return SourceDistribution(np.append(sources.mean, welds.values.mean), sparse.csr_array(loadings), [])

    def _earlier_moments(self) -> tuple[Array, Array]:
        moments, means, stds = self._input_moments, [np.zeros(0)], [np.zeros(0)]
        for block in self.line.sweeps("Tracing measures", self.line.readout.earlier_probes):
            means.append(moments.mean @ block.to_inputs)
            stds.append(np.linalg.norm(moments.per_draw(block.to_inputs.T), axis=1))
        return np.concatenate(means), np.concatenate(stds)

    def _forces_by_matrix(self, outputs: ForceOutputs) -> ForceTallies:
        """Tally the forces as a matrix times the inputs.

        With few inputs it is quicker to build a unit of each than to build the samples.
        """
        line, count, size = self.line, self.line.solver.input_count, self.line.solver.builds_at_once

        def unit_components(first: int) -> Array:
            return outputs.components(
                line.solver.build(np.eye(count, min(size, count - first), -first), with_forces=True)
            )

        matrix = np.hstack(line.workers.each("Finding forces", unit_components, range(0, count, size)))
        used = np.flatnonzero(matrix.any(axis=0))
        matrix, tallies, blocks = (
            matrix[:, used],
            ForceTallies(outputs),
            self.samples.blocks(2 * size, FORCE_SAMPLES),
        )

        def read(block: range) -> ForceReadings:
            return outputs.read(matrix @ line.inputs(self.samples, block.start, len(block))[used])

        for block, readings in zip(blocks, line.workers.stream("Sampling forces", read, blocks), strict=True):
            tallies.add(readings, block.start)
        return tallies

    def _exact_parts(self) -> dict[int, PartMoments]:
        moments, size = self._input_moments, self.line.solver.builds_at_once
        columns = np.column_stack([moments.mean, moments.loadings.toarray()])
        blocks = [
            final_states(self.line, columns[:, first : first + size])
            for first in range(0, columns.shape[1], size)
        ]
        states = {part: PartState.side_by_side([block[part] for block in blocks]) for part in blocks[0]}
        return {
            part: PartMoments(state.take(np.arange(1)), state.take(slice(1, None)).compressed())
            for part, state in states.items()
        }

    def _built(self, outputs: ForceOutputs, with_fields: bool) -> tuple[ForceTallies, dict[int, PartMoments]]:
        """Build the first samples, for their forces and the scatter of their parts."""
        line, tallies, states = self.line, ForceTallies(outputs), []
        blocks = self.samples.blocks(line.solver.builds_at_once // 2, FIELD_SAMPLES)

        def build(block: range) -> _LinearBlock:
            builds = line.solver.build(line.inputs(self.samples, block.start, len(block)), with_forces=True)
            return _LinearBlock(
                outputs.read(outputs.components(builds)),
                line.solver.final_states(builds) if with_fields else {},
            )

        for block, built in zip(blocks, line.workers.stream("Sampling forces", build, blocks), strict=True):
            tallies.add(built.forces, block.start)
            states.append(built.states)
        if not with_fields:
            return tallies, {}
        return tallies, sampled_moments(line, states, final_states(line, self._input_moments.mean[:, None]))
