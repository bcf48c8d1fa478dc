"""A model with its line condensed: it builds assemblies from any inputs, and knows no distribution."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from compliant.assembly.condensing import PlannedLine, condense_line
from compliant.assembly.ports import Rows
from compliant.assembly.solver import LineSolver, Sensitivity
from compliant.assembly.station import StationVariants
from compliant.errors import at_place
from compliant.mesh import Array
from compliant.model.build import AssemblyModel
from compliant.model.condensing import condense_parts
from compliant.response.memory import check_memory
from compliant.response.readout import Probe, Readout
from compliant.runtime import once
from compliant.sampling.distribution import SampleSet
from compliant.workers import Workers

PROBES_AT_ONCE = 150  # that are swept backward together


def plan_line(
    model: AssemblyModel, workers: Workers, spares: Mapping[int, Rows] | None = None
) -> PlannedLine:
    """Number the line's rows, and refuse a model that would not fit in memory."""
    planned = workers.stages.of_model(
        "plan", (model.line, spares), lambda: PlannedLine.of(model.line, spares)
    )
    check_memory(model, planned, workers.threads)
    return planned


@dataclass(frozen=True, eq=False)
class CondensedLine:
    model: AssemblyModel
    patterns: Mapping[int, Array]  # by part, for the line's `pattern_inputs`
    solver: LineSolver
    variants: dict[int, StationVariants]  # of the stations that a search varies
    readout: Readout
    workers: Workers

    @classmethod
    def of(
        cls, model: AssemblyModel, planned: PlannedLine, patterns: Mapping[int, Array], workers: Workers
    ) -> "CondensedLine":
        with at_place(model.case.path.name):
            condense_parts(model, workers)
        return cls(model, patterns, *condense_line(planned, patterns, workers), Readout.of(model), workers)

    @property
    def has_contact(self) -> bool:
        return self.model.line.has_contact

    @property
    def is_linear(self) -> bool:
        return self.model.line.is_linear

    def inputs(self, samples: SampleSet, first: int, count: int) -> Array:
        """The line's inputs in some samples, (inputs, count)."""
        return self.readout.lookups.extended(samples.values(first, count))

    @once
    def sensitivity(self) -> Sensitivity:
        """The exact slopes of the measure points of a linear line."""
        return self.slopes("Finding sensitivities", self.readout.probes)

    def slopes(self, task: str, probes: Sequence[Probe]) -> Sensitivity:
        """The slopes of some probes of a linear line. They hold for any sizes, and so are kept."""

        def swept() -> Sensitivity:
            return Sensitivity.side_by_side(list(self.sweeps(task, probes)), self.solver)

        return self.workers.stages.of_model(task, (self.solver, probes), swept)

    def sweeps(self, task: str, probes: Sequence[Probe]) -> Iterator[Sensitivity]:
        """The slopes of some probes of a linear line, a block of them at a time."""
        blocks = [probes[first : first + PROBES_AT_ONCE] for first in range(0, len(probes), PROBES_AT_ONCE)]
        return self.workers.stream(task, self.solver.sensitivity, blocks)

    def nominal_inputs(self) -> Array:
        """The inputs of one build with nominal parts and tools, (inputs, 1)."""
        return np.eye(self.solver.input_count, 1)
