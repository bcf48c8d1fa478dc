"""What every response offers: how a model's measures, forces and fields vary over a set of samples."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compliant.assembly.solver import Sensitivity
from compliant.mesh import Array
from compliant.response.fields import PartMoments
from compliant.response.forces import ForceOutputs, ForceReadings
from compliant.response.line import CondensedLine
from compliant.response.linearised import Linearisation
from compliant.response.weld_values import SampledWelds
from compliant.sampling.distribution import SampleSet
from compliant.sampling.stream import StreamTally
from compliant.sampling.tally import Tally
from compliant.stages import Outcome


class ForceTallies:
    def __init__(self, outputs: ForceOutputs) -> None:
        self.outputs, self.sizes, self.signed = outputs, StreamTally(outputs.limits), StreamTally()

    def add(self, readings: ForceReadings, first: int) -> None:
        self.sizes.add(readings.sizes, first)
        self.signed.add(readings.signed, first)


@dataclass(frozen=True, eq=False)
class Sampled:
    """What the samples gave."""

    measures: Tally  # of the model's `tallied` rows
    forces: ForceTallies | None  # None without tools
    earlier_mean: Array  # of the deviations at the readout's `earlier_probes`
    earlier_std: Array
    parts: dict[int, PartMoments]  # empty unless fields were asked for
    field_samples: int | None = None  # None where the parts' scatter is exact
    unconverged: int = 0  # samples
    rocking: tuple[int, ...] = ()  # for each station, the samples in which a part can rock between its tools


class AssemblyResponse(ABC):
    def __init__(self, line: CondensedLine, samples: SampleSet) -> None:
        self.line, self.samples, self.model = line, samples, line.model

    @property
    @abstractmethod
    def sensitivity(self) -> Sensitivity:
        """The slopes of the measure points; their mean over some samples where they vary."""

    @abstractmethod
    def sample(self, *, with_fields: bool) -> Sampled:
        """Run all the samples."""

    @abstractmethod
    def tally_measures(self, task: str) -> Tally:
        """Run all the samples for the model's `tallied` rows alone."""

    @abstractmethod
    def measures(self, first: int, count: int) -> Array:
        """The model's `tallied` rows in some of the samples, (rows, count)."""

    @abstractmethod
    def inputs_of_sample(self, number: int) -> Array:
        """The line's inputs in one sample, (inputs, 1)."""

    def kept(self, stage: str, compute: Callable[[], Outcome], *given: object) -> Outcome:
        """The outcome of a stage that follows from the line, the samples and `given`, and from no limit."""
        key = self.line.solver, self.samples.distribution, self.samples.seed, self.samples.count, given
        return self.line.workers.stages.of_model(stage, key, compute)

    def shim_slopes(self, row: int) -> Array:
        """The mean slopes of a row of the formulas to the line's shims."""
        used, slopes = self.linearised.mean_point_slopes(row)
        return self.sensitivity.to_shims[:, used] @ slopes

    @cached_property
    def linearised(self) -> Linearisation:
        return Linearisation(self.line, self.samples, self.sensitivity.to_inputs.T)

    @cached_property
    def weld_values(self) -> SampledWelds | None:
        lookups = self.model.lookups
        return SampledWelds.of(lookups, self.samples, self.line.workers.threads) if lookups.items else None

    @property
    def limits(self) -> Array:
        """The lower and the upper limit of each tallied row, (2, rows); infinite where it has none."""
        limits = np.full((2, len(self.model.tallied)), np.nan)
        limits[:, : len(self.model.outputs)] = np.array(
            [output.limits for output in self.model.outputs], dtype=float
        ).T
        return np.where(np.isnan(limits), [[-np.inf], [np.inf]], limits)
