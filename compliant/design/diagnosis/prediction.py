"""What a case predicts for its measures, and what each candidate would do to them."""

from functools import cached_property

import numpy as np

from compliant.assembly.solver import Builds
from compliant.design.diagnosis.allowances import NARROW_TOLERANCE
from compliant.design.diagnosis.candidates import candidates_of, moves_of
from compliant.design.diagnosis.inference import Expected
from compliant.mesh import Array
from compliant.model.build import AssemblyModel
from compliant.response.choice import response_of
from compliant.response.contact import BUILDS_AT_ONCE
from compliant.simulation import condensed
from compliant.workers import Workers

SAMPLES = 2000  # of a model that is not linear
PAIRED_SAMPLES = 200  # that are built with a fault and without it
_MOST_COLUMNS = 8  # that stand for all the variation of one part


class Prediction:
    """Its arrays have a row for each of the model's outputs."""

    def __init__(self, model: AssemblyModel, workers: Workers) -> None:
        line, self._sources = condensed(model, workers)
        self.response = response_of(line, self._sources.distribution, SAMPLES, None)
        self.line, self.model = self.response.line, self.response.model
        self.warnings = [*model.warnings, *self._sources.warnings]
        self.candidates = candidates_of(model, self._sources)
        linearised, rows = self.response.linearised, [output.row for output in model.outputs]
        self._slopes = np.reshape(
            [linearised.source_slopes(row) for row in rows], (len(rows), len(self._sources.names) + 1)
        )
        self._unmoved: dict[int, Array] = {}  # by the number of samples
        self.is_exact = linearised.has_exact_covariance
        if self.is_exact:
            per_draw = self._sources.distribution.per_draw(self._slopes)
            self.mean, self.covariance = linearised.at_mean[rows], per_draw @ per_draw.T
        else:
            self.mean, self.covariance = moments_of(self.built(np.zeros(len(self.candidates)), SAMPLES))
        to_shims = np.reshape(
            [self.response.shim_slopes(row) for row in rows], (len(rows), line.solver.shim_count)
        )
        others = [self._slopes[:, c.inputs] @ c.amounts for c in self.candidates if c.amounts is not None]
        self.signatures = np.column_stack([to_shims, *others])

    @cached_property
    def parts(self) -> dict[str, Array]:
        """For each part that varies, the loadings of the outputs on its variation."""
        by_part: dict[str, list[Array]] = {}
        for variation in self._sources.variations:
            loadings = (
                self._slopes[:, variation.inputs.group.inputs] @ variation.distribution.scatter.loadings
            )
            by_part.setdefault(variation.entry.part, []).append(loadings)
        return {part: np.hstack(loadings) for part, loadings in by_part.items() if any(map(np.any, loadings))}

    def expected(self, read: Array) -> Expected:
        """The prediction for some of the outputs."""
        covariance = self.covariance[np.ix_(read, read)]
        return Expected(
            mean=self.mean[read],
            nominal=self.nominals[read],
            mean_error=covariance * (0 if self.is_exact else 1 / SAMPLES),
            covariance=covariance,
            signatures=self.signatures[read],
            is_tool=np.array([c.kind not in ("pattern", "dimension") for c in self.candidates], dtype=bool),
            parts=[_compressed(loadings[read]) for loadings in self.parts.values()],
            scale=self.scale(read),
        )

    def scale(self, read: Array) -> float:
        """That of the allowances, which is below 1 if these outputs have narrow limits."""
        limits = [self.model.outputs[number].limits for number in read]
        widths = [usl - lsl for lsl, usl in limits if lsl is not None and usl is not None and usl > lsl]
        return min(1.0, float(np.median(widths)) / (2 * NARROW_TOLERANCE)) if widths else 1.0

    @property
    def nominals(self) -> Array:
        return np.array([output.nominal or 0.0 for output in self.model.outputs])

    def effect(self, sizes: Array, samples: int = PAIRED_SAMPLES) -> Array:
        """How far the outputs' means move when each candidate moves by its size."""
        if self.is_exact:
            return self.signatures @ sizes
        if samples not in self._unmoved:
            self._unmoved[samples] = self.built(0 * sizes, samples)
        return (
            np.ma.masked_invalid(self.built(sizes, samples) - self._unmoved[samples]).mean(axis=1).filled(0)
        )

    def built(self, sizes: Array, samples: int = PAIRED_SAMPLES) -> Array:
        """The outputs (outputs, samples) in the first samples, with each candidate moved by its size."""
        drawn, size = (
            self.response.samples,
            min(BUILDS_AT_ONCE, self.line.solver.builds_at_once, -(-samples // 2)),
        )

        def outputs(block: range) -> Array:
            return self.outputs_of(self.builds(drawn.values(block.start, len(block)), sizes[:, None]))

        return np.hstack(
            self.line.workers.each("Building with the causes", outputs, drawn.blocks(size, samples))
        )

    def builds(self, sources: Array, sizes: Array, *, with_forces: bool = False) -> Builds:
        """Builds from values of the sources and from sizes of the candidates. Either may have one column."""
        changes, shims = moves_of(self.candidates, sizes, len(sources))
        inputs, solver = self.line.readout.lookups.extended(sources + changes), self.line.solver
        state = solver.start(inputs, np.broadcast_to(shims, (len(shims), inputs.shape[1])))
        return solver.build(inputs, with_forces=with_forces, state=state)

    def outputs_of(self, builds: Builds) -> Array:
        readout = self.line.readout
        values = readout.evaluate(readout.deviations(builds.stations, builds.count), builds.inputs)
        return values[[output.row for output in self.model.outputs]]


def moments_of(samples: Array) -> tuple[Array, Array]:
    """The mean and the covariance of outputs (outputs, samples), which may be undefined in some."""
    values = np.ma.masked_invalid(samples)
    centred = (values - values.mean(axis=1, keepdims=True)).filled(0)
    return values.mean(axis=1).filled(np.nan), centred @ centred.T / (samples.shape[1] - 1)


def _compressed(loadings: Array) -> Array:
    """The few columns that give most of the covariance."""
    return loadings @ np.linalg.eigh(loadings.T @ loadings)[1][:, : -_MOST_COLUMNS - 1 : -1]
