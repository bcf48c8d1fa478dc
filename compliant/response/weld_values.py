"""What a case's welds do in its samples, and how many of those leave their databases."""

from dataclasses import dataclass

import numpy as np

from compliant.mesh import Array
from compliant.model.weld_lookups import WeldLookups
from compliant.sampling.distribution import SampleSet
from compliant.sampling.monte_carlo import Sampler, monte_carlo
from compliant.sampling.tally import Tally


@dataclass(frozen=True, eq=False)
class SampledWelds:
    """Tallies of the welds' values over the samples, and of how often they leave their databases.

    The draws are those of the whole run, since they follow from the seed and the sources' names.
    """

    lookups: WeldLookups
    values: Tally
    outside: Tally  # whether each lookup is outside its database; then the parameters of each, with limits

    @classmethod
    def of(cls, lookups: WeldLookups, samples: SampleSet, threads: int) -> "SampledWelds":
        sources = samples.distribution
        rows = sources.loadings[lookups.inputs]
        drawn = np.unique(rows.indices)
        mean, loadings = sources.mean[lookups.inputs, None], rows[:, drawn]
        ranges = [
            np.array([axis[[0, -1]] for axis in lookup.procedure.database.axes.values()]).reshape(-1, 2)
            for lookup in lookups.items
        ]

        def respond(draws: Array) -> list[Array]:
            parameters = mean + loadings @ draws
            each = [parameters[lookup.parameters] for lookup in lookups.items]
            beyond = [
                ((x < ends[:, :1]) | (x > ends[:, 1:])).any(axis=0)
                for x, ends in zip(each, ranges, strict=True)
            ]
            return [lookups.values(parameters), np.vstack([*beyond, *each], dtype=float)]

        free = np.tile([-np.inf, np.inf], (len(lookups.value_names), 1))
        limits = [free.T, np.vstack([np.tile([0.0, 0.5], (len(ranges), 1)), *ranges]).T]
        sampler = Sampler([sources.variables[column] for column in drawn], respond)
        values, outside = monte_carlo(sampler, samples.count, samples.seed, threads, limits)
        return cls(lookups, values, outside)

    @property
    def root(self) -> Array:
        """A square root of the values' covariance."""
        std = np.where(self.values.std > 0, self.values.std, 1)  # their sizes are far apart
        variances, vectors = np.linalg.eigh(self.values.covariance / np.outer(std, std))
        return std[:, None] * vectors * np.sqrt(variances.clip(0))
