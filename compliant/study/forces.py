"""The forces of a build, and how far its parts move."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from compliant.assembly.line import Hold
from compliant.assembly.plan import numbered
from compliant.assembly.process import Outcome, Process
from compliant.case.places import station_place
from compliant.mesh import Array
from compliant.runtime import kernel
from compliant.sampling.tally import Tally
from compliant.study.model import Model
from compliant.study.results import Force
from compliant.study.solution import Solution
from compliant.study.stations import EXTREMES
from compliant.study.summary import statistics


@dataclass(frozen=True)
class Watched:
    station: str
    kind: str  # those of results.Force, or "travel" for the largest displacement of the part `name`
    name: str
    limit: float | None = None


class Watch:
    """Reads one size from each build for every entry of `watched`."""

    def __init__(self, model: Model, process: Process) -> None:
        self.watched: list[Watched] = []
        self._readers: list[tuple[int, Array, slice]] = []  # station, rows (sheets, directions), steps
        self._travel: list[tuple[int, Array]] = []
        for index, (entry, built) in enumerate(zip(model.tables.stations, process.stations, strict=True)):
            station, plan = built.station, built.plan
            spots = station.welds[: len(entry.spot_welds)]  # the force on a tack depends on their pitch
            self._holds(index, Watched(entry.name, "locator", ""), station.locators, plan.locators)
            self._holds(index, Watched(entry.name, "clamp", ""), station.clamps, plan.clamps)
            self._holds(
                index, Watched(entry.name, "gun", "", entry.gun_force), [w.gun for w in spots], plan.guns
            )
            for weld, rows in zip(spots, numbered([w.lock.shape[0] for w in spots]), strict=True):
                joints = plan.locks[rows].reshape(-1, 6)
                for kind, chosen in (("weld-normal", joints[:, :1]), ("weld-shear", joints[:, 1:3])):
                    self.watched.append(Watched(entry.name, kind, weld.name))
                    self._readers.append((index, chosen, slice(-1, None)))
        for index, (entry, station) in enumerate(
            zip(model.tables.stations, model.line.stations, strict=True)
        ):
            sizes = [3 * min(EXTREMES, len(model.book.meshes[part].points)) for part in entry.parts]
            for part, rows in zip(entry.parts, numbered(sizes), strict=True):
                self.watched.append(Watched(entry.name, "travel", part, _linear_range(model, part)))
                self._travel.append((index, rows.reshape(-1, 3) + station.probes.shape[0] - sum(sizes)))

    def _holds(self, station: int, like: Watched, holds: Sequence[Hold], rows: Array) -> None:
        for hold, own in zip(holds, numbered([hold.rows.shape[0] for hold in holds]), strict=True):
            self.watched.append(Watched(like.station, like.kind, hold.name, like.limit))
            self._readers.append((station, rows[own].reshape(hold.sheets, -1), slice(None)))

    def read(self, outcomes: Sequence[Outcome]) -> Array:
        """(watched, builds)"""
        return np.array([np.sqrt((own**2).sum(axis=1).max(axis=0)) for own in self._vectors(outcomes)])

    def reader(self, solution: Solution) -> Callable[[Array], Array]:
        """Without contact: the same, straight from the inputs."""

        def components(inputs: Array, built: list[Outcome]) -> Array:
            return np.vstack([own.reshape(-1, inputs.shape[1]) for own in self._vectors(built)])

        nominal = solution.process.build(np.eye(solution.model.line.inputs, 1))
        counts, sizes = np.array([own.shape[:2] for own in self._vectors(nominal)]).T
        vector = np.arange(counts.sum()).repeat(sizes.repeat(counts))
        owner = np.arange(len(counts)).repeat(counts * sizes)
        station = np.array([own[0] for own in (*self._readers, *self._travel)])[owner]
        # A gun has no force in most steps, and an early station meets few of the inputs.
        matrix, blocks = solution.linear(components), []
        loaded = matrix.any(axis=1)
        for index in np.unique(station):
            rows = np.flatnonzero(loaded & (station == index))
            used = np.flatnonzero(matrix[rows].any(axis=0))
            blocks.append((matrix[np.ix_(rows, used)], used, vector[rows], owner[rows]))

        def read(inputs: Array) -> Array:
            squares = np.zeros((len(counts), inputs.shape[1]))
            for block, used, vectors, owners in blocks:
                _largest_squares(block @ inputs[used], vectors, owners, squares)
            return np.sqrt(squares)

        return read

    def _vectors(self, outcomes: Sequence[Outcome]) -> Iterator[Array]:
        """For each entry, those of which the longest counts: (vectors, directions, builds)."""
        for station, rows, steps in self._readers:
            own = outcomes[station].forces[steps, rows]
            yield own.reshape(-1, *own.shape[2:])
        for station, rows in self._travel:
            yield np.vstack([outcomes[station].clamped[rows], outcomes[station].released[rows]])

    @property
    def limits(self) -> Array:
        """Lower and upper, (2, watched)."""
        upper = [np.inf if watched.limit is None else watched.limit for watched in self.watched]
        return np.array([[-np.inf] * len(upper), upper])

    def summarise(self, tally: Tally, warnings: list[str]) -> tuple[Force, ...]:
        forces, travelled = [], set()
        for row, (watched, figures) in enumerate(zip(self.watched, statistics(tally), strict=True)):
            over = None if watched.limit is None else float(tally.outside[row, 1] / figures["samples"])
            place = station_place(watched.station)
            if watched.kind != "travel":
                forces.append(Force(**figures, **vars(watched), over_limit=over))
                if over:
                    warnings.append(
                        f'{place}, weld "{watched.name}": the gun\'s {watched.limit:g} N cannot close the '
                        f"gap in {over:.2%} of the samples, which need up to {figures['max']:,.0f} N. The "
                        "results assume that it does."
                    )
            elif over and over > 0.00135 and watched.name not in travelled:
                travelled.add(watched.name)
                warnings.append(
                    f'{place}: part "{watched.name}" moves by up to {figures["high_quantile"]:.1f} mm. That '
                    f"is too large for linear theory, which holds to about {watched.limit:.1f} mm here; "
                    "treat the results as rough."
                )
        return tuple(forces)


@kernel
def _largest_squares(components: Array, vector: Array, owner: Array, squares: Array) -> None:
    """Each row of `components` belongs to a `vector`, and that to an `owner`, which is a row of `squares`."""
    total = np.zeros(components.shape[1])
    for row in range(len(vector)):
        for build in range(len(total)):
            total[build] += components[row, build] ** 2
        if row + 1 == len(vector) or vector[row + 1] != vector[row]:
            largest = squares[owner[row]]
            for build in range(len(total)):
                largest[build], total[build] = max(largest[build], total[build]), 0.0


def _linear_range(model: Model, part: str) -> float:
    """Beyond a few thicknesses a sheet stretches as it bends, and beyond 5% of its size it turns too far."""
    mesh, thickness = model.book.meshes[part], model.book.surfaces[part].thickness.min()
    stretches = thickness and not model.tables.parts[part].rigid
    return float(min(5 * thickness if stretches else np.inf, 0.05 * mesh.size))
