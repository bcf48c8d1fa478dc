"""The forces of a build, and how far its parts move."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compliant.assembly.line import Hold
from compliant.assembly.plan import numbered
from compliant.assembly.process import Outcome, Process
from compliant.case.places import station_place
from compliant.mesh import Array
from compliant.model.build import Model
from compliant.model.stations import EXTREMES
from compliant.model.tooling import weld_axis
from compliant.model.tooling_warnings import Holder
from compliant.response.line import Solution
from compliant.results.statistics import statistics
from compliant.results.types import Force, SignedForce
from compliant.runtime import kernel
from compliant.sampling.tally import Tally

_LINEAR_RANGE = 0.05  # of the size of an elastic solid, beyond which it turns too far


@dataclass(frozen=True)
class Watched:
    station: str
    kind: str  # those of results.Force, or "travel" for the largest displacement of the part `name`
    name: str
    limit: float | None = None
    at: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class _Signed:
    station: int
    step: int
    rows: Array  # of the plan, one for each sheet
    sign: int
    direction: Array


class Watch:
    """Reads one size from each build for every entry of `watched`."""

    def __init__(self, model: Model, process: Process) -> None:
        self.watched: list[Watched] = []
        self._readers: list[tuple[int, Array, slice]] = []  # station, rows (sheets, directions), steps
        self._signed: dict[int, _Signed] = {}  # by the place in `watched`
        self._travel: list[tuple[int, Array]] = []
        for index, (entry, built) in enumerate(zip(model.tables.stations, process.stations, strict=True)):
            station, plan = built.station, built.plan
            spots = station.welds[: len(entry.spot_welds)]  # the force on a tack depends on their pitch
            places = {weld.name: weld_axis(model.book, weld) for weld in entry.spot_welds}
            holders: list[tuple[str, Sequence[Holder], Sequence[Hold], Array, int]] = [
                ("locator", entry.locators, station.locators, plan.locators, -1),
                ("clamp", entry.clamps, station.clamps, plan.clamps, -2),
            ]
            for kind, tools, holds, rows, step in holders:
                for tool, hold, held in zip(tools, holds, _by_hold(holds, rows), strict=True):
                    part = tool.sheets[0]
                    at = tuple(model.book.patch(part, tool).position.tolist())
                    axes = list(model.book.directions(part, tool, tool.direction).values())
                    if len(axes) == 1:
                        self._signed[len(self.watched)] = _Signed(index, step, held[:, 0], 1, axes[0])
                    self.watched.append(Watched(entry.name, kind, hold.name, None, at))
                    self._readers.append((index, held, slice(None)))
            for weld, held in zip(spots, _by_hold([weld.gun for weld in spots], plan.guns), strict=True):
                at = tuple(places[weld.name][0].tolist())
                self.watched.append(Watched(entry.name, "gun", weld.name, entry.gun_force, at))
                self._readers.append((index, held, slice(None)))
            for weld, rows in zip(spots, numbered([w.lock.shape[0] for w in spots]), strict=True):
                joints, (middle, normal) = plan.locks[rows].reshape(-1, 6), places[weld.name]
                if len(joints) == 1:
                    self._signed[len(self.watched)] = _Signed(index, -1, joints[:, 0], -1, normal)
                for kind, chosen in (("weld-normal", joints[:, :1]), ("weld-shear", joints[:, 1:3])):
                    self.watched.append(Watched(entry.name, kind, weld.name, None, tuple(middle.tolist())))
                    self._readers.append((index, chosen, slice(-1, None)))
        for index, (entry, station) in enumerate(
            zip(model.tables.stations, model.line.stations, strict=True)
        ):
            sizes = [3 * min(EXTREMES, len(model.book.meshes[part].points)) for part in entry.parts]
            for part, rows in zip(entry.parts, numbered(sizes), strict=True):
                if model.book.surfaces[part].is_shell or model.tables.parts[part].rigid:
                    continue  # study.linear_limits estimates their error
                limit = _LINEAR_RANGE * model.book.meshes[part].size
                self.watched.append(Watched(entry.name, "travel", part, limit))
                self._travel.append((index, rows.reshape(-1, 3) + station.probes.shape[0] - sum(sizes)))

    def read(self, outcomes: Sequence[Outcome]) -> Array:
        """(watched, and then the signed forces; builds)"""
        sizes = [np.sqrt((vectors**2).sum(axis=1).max(axis=0)) for vectors in self._vectors(outcomes)]
        return np.vstack([*sizes, self._with_sign(outcomes)])

    def _with_sign(self, outcomes: Sequence[Outcome]) -> Array:
        forces = [
            s.sign * outcomes[s.station].forces[s.step, s.rows].sum(axis=0) for s in self._signed.values()
        ]
        return np.array(forces).reshape(-1, outcomes[0].released.shape[1])

    def reader(self, solution: Solution) -> Callable[[Array], Array]:
        """Without contact: the same, straight from the inputs."""

        def components(inputs: Array, built: list[Outcome]) -> Array:
            vectors = [each.reshape(-1, inputs.shape[1]) for each in self._vectors(built)]
            return np.vstack([*vectors, self._with_sign(built)])

        nominal = solution.process.build(np.eye(solution.model.line.inputs, 1))
        counts, sizes = np.array([own.shape[:2] for own in self._vectors(nominal)]).T
        vector = np.arange(counts.sum()).repeat(sizes.repeat(counts))
        owner = np.arange(len(counts)).repeat(counts * sizes)
        station = np.array([own[0] for own in (*self._readers, *self._travel)])[owner]
        # A gun has no force in most steps, and an early station meets few of the inputs.
        (matrix, signed), blocks = np.split(solution.linear(components), [len(owner)]), []
        signed = sparse.csr_array(signed) if np.count_nonzero(signed) < 0.1 * signed.size else signed
        loaded = matrix.any(axis=1)
        for index in np.unique(station):
            rows = np.flatnonzero(loaded & (station == index))
            used = np.flatnonzero(matrix[rows].any(axis=0))
            blocks.append((matrix[np.ix_(rows, used)], used, vector[rows], owner[rows]))

        def read(inputs: Array) -> Array:
            squares = np.zeros((len(counts), inputs.shape[1]))
            for block, used, vectors, owners in blocks:
                _largest_squares(block @ inputs[used], vectors, owners, squares)
            return np.vstack([np.sqrt(squares), signed @ inputs])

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
        upper += [np.inf] * len(self._signed)
        return np.array([[-np.inf] * len(upper), upper])

    def summarise(self, tally: Tally, warnings: list[str]) -> tuple[Force, ...]:
        forces, travelled = [], set()
        sizes = statistics(tally)
        signed = {
            row: SignedForce(
                figures["mean"],
                figures["std"],
                tuple(entry.direction.tolist()),
                figures["low_quantile"],
                figures["high_quantile"],
            )
            for (row, entry), figures in zip(self._signed.items(), sizes[len(self.watched) :], strict=True)
        }
        for row, (watched, figures) in enumerate(zip(self.watched, sizes, strict=False)):
            over = None if watched.limit is None else float(tally.outside[row, 1] / figures["samples"])
            place = station_place(watched.station)
            if watched.kind != "travel":
                forces.append(Force(**figures, **vars(watched), over_limit=over, signed=signed.get(row)))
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


def _by_hold(holds: Sequence[Hold], rows: Array) -> list[Array]:
    """The plan's rows of each, as (sheets, directions)."""
    runs = numbered([hold.rows.shape[0] for hold in holds])
    return [rows[run].reshape(hold.sheets, -1) for hold, run in zip(holds, runs, strict=True)]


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
