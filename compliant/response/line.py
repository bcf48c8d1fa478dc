"""A model with its parts factorised: builds assemblies from any inputs."""

import copy
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from compliant.assembly.process import Outcome, Process
from compliant.cluster import spread
from compliant.errors import at_place
from compliant.fem.normals import NodeNormals
from compliant.mesh import Array
from compliant.model.build import Model
from compliant.response.weld_values import SampledWelds
from compliant.results.scene import PartField
from compliant.runtime import Progress, Result, in_threads, silent
from compliant.sampling.draws import Draws
from compliant.sources.estimate import Sources
from compliant.sources.selective import sorted_sources

SLOPE_SAMPLES = 200  # over which S is averaged with contact
FIELD_SAMPLES = 2000  # from which the fields are estimated with contact
BUILDS_AT_ONCE = 125  # with contact


class Solution:
    def __init__(self, model: Model, threads: int, progress: Progress = silent) -> None:
        self.model, self.threads, self.progress = model, threads, progress
        ports, shaped = model.line.ports, {shape.part for shape in model.line.shapes}
        parts = [
            part for index, part in enumerate(ports.parts) if index in shaped or index not in ports.unbending
        ]
        parts.sort(key=lambda part: -len(part.mesh.points))

        def condense(index: int) -> None:
            with at_place(f'{model.case.path.name}: parts "{parts[index].name}"'):
                _ = parts[index].flexibility

        self.each("Factorising parts", condense, len(parts))
        with at_place(model.case.path.name):
            if shapes := model.line.mesh_shapes:
                self.each("Shaping parts", lambda index: shapes[index].patterns(), len(shapes))
            self.unsorted = Sources.of(model.sources)
            self.sources, self.sortings = sorted_sources(model.tables, self.unsorted)
        self.process = Process(model.line)
        self.has_contact = model.line.has_contact
        # Every reading: each gauge where it is read, then each gauge in the stations before.
        self.earlier = [
            (row, station) for row, gauge in enumerate(model.gauges) for station in list(gauge.probes)[:-1]
        ]
        self._places = [max(gauge.probes.items()) for gauge in model.gauges]
        self._places += [(station, model.gauges[row].probes[station]) for row, station in self.earlier]
        self._nominals = [gauge.nominal for gauge in model.gauges]
        self._nominals += [model.gauges[row].nominal for row, _ in self.earlier]
        # The line's inputs that the program takes as they are, after the gauges.
        taken = [*model.lookups.inputs, *range(len(self.sources.mean), model.line.inputs)]
        self.taken = np.array([*taken, *(group.inputs[0] for group in model.dimensions)], dtype=np.int64)

    def __getstate__(self) -> dict[str, object]:
        """A copy shows no progress: it may be on another machine."""
        return vars(self) | {"progress": silent}

    def without_sorting(self) -> "Solution":
        other = copy.copy(self)
        other.sources, other.progress = self.unsorted, self.progress
        return other

    def inputs(self, seed: int, start: int, count: int) -> Array:
        return self.inputs_of(Draws(self.sources.variables, seed).block(start, count))

    def inputs_of(self, draws: Array) -> Array:
        return self.model.lookups.extended(self.sources.inputs(draws))

    def readings(self, released: Sequence[Array], constant: Array) -> Array:
        """(gauges, then `earlier`; builds), from each station's probes and the first row of the inputs."""
        probed = [released[station][probe] for station, probe in self._places]
        return np.array(probed).reshape(-1, len(constant)) + np.outer(self._nominals, constant)

    def evaluate(self, readings: Array, inputs: Array) -> Array:
        """All the rows of the program."""
        return self.model.program.evaluate(
            np.vstack([readings[: len(self.model.gauges)], inputs[self.taken]])
        )

    def affine(self, inputs: Array) -> Array:
        """Readings (readings, inputs) as a linear function of the inputs, about one column of them."""
        slopes = self.readings(
            [outcome.released for outcome in self.process.tangent(inputs)], np.eye(1, len(inputs))[0]
        )
        slopes[:, 0] -= slopes[:, 1:] @ inputs[1:]
        return slopes

    def mean_affine(self, seed: int, samples: int) -> Array:
        """The same, exact without contact; with it, the mean over the first samples."""
        if not self.has_contact:
            return self.linear(
                lambda inputs, built: self.readings([own.released for own in built], inputs[0])
            )
        count = min(samples, SLOPE_SAMPLES) if self.sources.loadings.nnz else 1
        inputs = self.inputs(seed, 0, count)
        slopes = self.each("Linearising contact", lambda index: self.affine(inputs[:, index]), count, True)
        return np.mean(slopes, axis=0)

    def linear(self, read: Callable[[Array, list[Outcome]], Array]) -> Array:
        """Without contact, the matrix that turns inputs into what is `read` from them and their outcomes."""
        count = self.model.line.inputs

        def columns(first: int) -> Array:
            inputs = np.eye(count, min(count - first, 2 * BUILDS_AT_ONCE), -first)
            return read(inputs, self.process.build(inputs))

        return np.hstack([*in_threads(columns, range(0, count, 2 * BUILDS_AT_ONCE), self.threads)])

    def moments(self, welds: SampledWelds | None) -> tuple[Array, sparse.csr_array]:
        """A mean and loadings for the inputs, which hold for what the parts do.

        A weld moves them only through its values, so those may count as independent of the sources.
        """
        mean, loadings = self.sources.mean, self.sources.loadings
        if welds is None:
            return mean, loadings
        return np.append(mean, welds.values.mean), sparse.block_diag([loadings, welds.root], format="csr")

    def fields(
        self, seed: int, samples: int, welds: SampledWelds | None, worst: Array | None
    ) -> dict[str, PartField]:
        """From the inputs' moments; with contact, from those of the port forces in the first samples.

        `worst` is the column of inputs of the worst sample.
        """
        parts, single = self.model.line.ports.parts, None if worst is None else self._last_states(worst)
        if self.has_contact:
            count = min(samples, FIELD_SAMPLES)
            starts = range(0, count, BUILDS_AT_ONCE)
            blocks = self.each(
                "Sampling fields",
                lambda index: self._last_states(
                    self.inputs(seed, starts[index], min(BUILDS_AT_ONCE, count - starts[index]))
                ),
                len(starts),
                True,
            )
            sampled = [np.hstack(own) for own in zip(*blocks, strict=True)]
            means = [states.mean(axis=1, keepdims=True) for states in sampled]
            spreads = [
                (states - mean) / np.sqrt(count - 1) for states, mean in zip(sampled, means, strict=True)
            ]
        else:
            centre, loadings = self.moments(welds)
            both = self._last_states(np.column_stack([centre, loadings.toarray()]))
            means, spreads = [states[:, :1] for states in both], [states[:, 1:] for states in both]

        def field(index: int) -> PartField:
            part, patterns = parts[index], self.model.line.patterns_of(index)
            mean = part.shapes(means[index], patterns)[:, :, 0]
            sample = None if single is None else part.shapes(single[index], patterns)[:, :, 0]
            normals = NodeNormals.of(part.mesh)
            std = part.spread(spreads[index], patterns, normals.vectors)
            return PartField(mean, std[:, :3], normals, std[:, 3], sample)

        return dict(zip(self.model.book.meshes, self.each("Solving fields", field, len(parts)), strict=True))

    def _last_states(self, inputs: Array) -> list[Array]:
        outcomes: list[Outcome] = self.process.build(inputs)
        last = {
            part: index for index, station in enumerate(self.model.line.stations) for part in station.parts
        }
        return [
            self.process.part_states(part, last[part], inputs, outcomes[last[part]]) for part in sorted(last)
        ]

    def each(
        self, task: str, work: Callable[[int], Result], count: int, builds: bool = False
    ) -> list[Result]:
        """Work that `builds` with contact may go to a cluster."""
        done, numbers = [], range(count)
        self.progress(task, 0, count)
        for result in (
            spread(work, self.threads)(numbers) if builds else in_threads(work, numbers, self.threads)
        ):
            done.append(result)
            self.progress(task, len(done), count)
        return done
