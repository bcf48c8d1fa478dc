"""The Monte Carlo kernel against plain chunked NumPy: 10⁶ samples of 78 sources and 21 measures."""

import time
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits
from timing import best_of

from compliant.runtime import default_threads
from compliant.sampling.draws import Variable
from compliant.sampling.loadings import Loadings
from compliant.sampling.merged_normals import MergedNormals
from compliant.sampling.monte_carlo import Sampler, monte_carlo

SAMPLES, SOURCES, MEASURES, CHUNK = 1_000_000, 78, 21, 10_000
LOADINGS = np.random.default_rng(0).normal(size=(MEASURES, SOURCES)) / np.sqrt(SOURCES)


def plain_numpy(kind):
    rng = np.random.default_rng(1)
    total, squares = np.zeros(MEASURES), np.zeros(MEASURES)
    counts = np.zeros((MEASURES, 60), dtype=np.int64)
    for _ in range(SAMPLES // CHUNK):
        shape = (SOURCES, CHUNK)
        draws = rng.standard_normal(shape) if kind == "normal" else rng.uniform(-(3**0.5), 3**0.5, shape)
        readings = LOADINGS @ draws
        total += readings.sum(axis=1)
        squares += (readings**2).sum(axis=1)
        for row, values in zip(counts, readings, strict=True):
            row += np.histogram(values, 60, (-6, 6))[0]
    return np.sqrt(squares / SAMPLES - (total / SAMPLES) ** 2)


def kernel(kind, with_covariance=False):
    """A run samples the covariance only where some measure is not linear."""
    merged = MergedNormals([Variable(str(i), kind) for i in range(SOURCES)], LOADINGS)
    variables, loadings = merged.variables, Loadings(merged.loadings)
    limits = [np.repeat([[-3.0], [3.0]], MEASURES, axis=1)]
    with threadpool_limits(1):
        sampler = Sampler(variables, lambda draws: [loadings @ draws])
        return monte_carlo(sampler, SAMPLES, 1, default_threads(), limits, with_covariance=with_covariance)[
            0
        ].std


if __name__ == "__main__":
    for kind in ("normal", "uniform"):
        np.testing.assert_allclose(kernel(kind), plain_numpy(kind), rtol=0.01)
        # NumPy's BLAS threads spin for a while after their work, and would take a core from the kernel.
        pause = partial(time.sleep, 0.2)
        jobs = partial(plain_numpy, kind), pause, partial(kernel, kind), partial(kernel, kind, True)
        slow, _, fast, full = best_of(7, *jobs)
        print(
            f"{kind}: NumPy {slow:.3f} s, kernel {fast:.3f} s: {slow / fast:.1f} times as fast; "
            f"with the covariance {full:.3f} s: {slow / full:.1f}"
        )
