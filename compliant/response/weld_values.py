"""What a case's welds do in its samples, and how many of those leave their databases."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from compliant.mesh import Array
from compliant.model.weld_lookups import Lookup, Lookups
from compliant.results.types import Moments, Weld, WeldSetting
from compliant.sampling.monte_carlo import Response, monte_carlo
from compliant.sampling.tally import Tally
from compliant.sources.estimate import Sources

if TYPE_CHECKING:
    from compliant.response.linearised import Readings


@dataclass(frozen=True, eq=False)
class SampledWelds:
    """The draws are those of the whole study, since they follow from the seed and the sources' names."""

    lookups: Lookups
    values: Tally
    outside: Tally  # whether each lookup is outside its database; then the parameters of each, with limits
    samples: int

    @classmethod
    def of(cls, lookups: Lookups, sources: Sources, samples: int, seed: int, threads: int) -> "SampledWelds":
        rows = sources.loadings[lookups.inputs]
        drawn = np.unique(rows.indices)
        mean, loadings = sources.mean[lookups.inputs, None], rows[:, drawn]
        ranges = [
            np.array([axis[[0, -1]] for axis in own.procedure.database.axes.values()]).reshape(-1, 2)
            for own in lookups.each
        ]

        def respond(draws: Array) -> list[Array]:
            parameters = mean + loadings @ draws
            each = [parameters[own.parameters] for own in lookups.each]
            beyond = [
                ((x < ends[:, :1]) | (x > ends[:, 1:])).any(axis=0)
                for x, ends in zip(each, ranges, strict=True)
            ]
            return [lookups.values(parameters), np.vstack([*beyond, *each], dtype=float)]

        free = np.tile([-np.inf, np.inf], (len(lookups.value_names), 1))
        limits = [free.T, np.vstack([np.tile([0.0, 0.5], (len(ranges), 1)), *ranges]).T]
        response = Response([sources.variables[column] for column in drawn], respond)
        values, outside = monte_carlo(response, samples, seed, threads, limits)
        return cls(lookups, values, outside, samples)

    @property
    def root(self) -> Array:
        """Of the values' covariance."""
        std = np.where(self.values.std > 0, self.values.std, 1)  # their sizes are far apart
        variances, vectors = np.linalg.eigh(self.values.covariance / np.outer(std, std))
        return std[:, None] * vectors * np.sqrt(variances.clip(0))

    def results(self, readings: "Readings") -> dict[str, Weld]:
        outputs = readings.solution.model.outputs
        shifts = {own.name: readings.weld_effects(own.row, self.values.mean) for own in outputs}
        found, row = {}, len(self.lookups.each)
        for number, own in enumerate(self.lookups.each):
            moved = {name: float(effects[own.values].sum()) for name, effects in shifts.items()}
            found[own.owner] = Weld(
                welding=own.procedure.name,
                database=own.procedure.entry.database,
                outside=int(self.outside.outside[number, 1]),
                parameters=dict(self._settings(own, row)),
                values={
                    name: Moments(float(self.values.mean[value]), float(self.values.std[value]))
                    for name, value in zip(own.columns, own.values, strict=True)
                },
                shifts={name: shift for name, shift in moved.items() if abs(shift) > 1e-9},
            )
            row += len(own.parameters)
        return found

    def _settings(self, lookup: Lookup, first: int) -> Iterator[tuple[str, WeldSetting]]:
        tally = self.outside
        for row, (name, axis) in enumerate(lookup.procedure.database.axes.items(), start=first):
            moments, ends = (float(tally.mean[row]), float(tally.std[row])), (float(axis[0]), float(axis[-1]))
            yield name, WeldSetting(*moments, ends, *tally.outside[row].tolist())


def weld_doubts(welds: Mapping[str, Weld], samples: int) -> Iterator[str]:
    for name, weld in welds.items():
        sides = [
            f"{parameter} {side} {end:g} in {count:,}"
            for parameter, own in weld.parameters.items()
            for side, end, count in zip(("below", "above"), own.range, (own.below, own.above), strict=True)
            if count
        ]
        if sides:
            yield (
                f'welding "{weld.welding}"{f", {name}" * (name != weld.welding)}: {weld.outside:,} of '
                f"{samples:,} samples lie outside the database ({'; '.join(sides)}). They are read at its "
                "edge, which understates the scatter. Build a wider database if they matter."
            )
