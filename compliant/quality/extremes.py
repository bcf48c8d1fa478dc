"""The least and the greatest value of a curved formula within its tolerance bands, by search."""

from collections.abc import Callable

import numpy as np

from compliant.mesh import Array

_STARTS = 256
_FINEST = 1e-5  # step, in half-widths
_MOST_MOVES = 300
_POLE = 100  # times the usual spread of the values


def greatest(function: Callable[[Array], Array], slopes: Array) -> Array | None:
    """The place in [−1, 1]ⁿ with the greatest value found. None if it is undefined there, or has a pole.

    `function` takes (n, places), and has the `slopes` at the middle. From the best of some corners and inner
    points, the search moves along the axes in ever smaller steps. That is exact for a formula that rises or
    falls steadily with each dimension.
    """

    def values(places: Array) -> Array:
        return np.nan_to_num(function(places), nan=-np.inf)

    size = len(slopes)
    inner = np.random.default_rng(0).uniform(-1, 1, (size, _STARTS))
    places = np.hstack([np.zeros((size, 1)), np.sign(np.nan_to_num(slopes))[:, None], np.sign(inner), inner])
    heights = values(places)
    if not np.isfinite(heights).all():
        return None
    usual, spread = np.median(heights), np.ptp(np.percentile(heights, [2, 98]))
    at, best, step = places[:, [heights.argmax()]], heights.max(), 2.0
    for _ in range(_MOST_MOVES):
        places = np.clip(at + step * np.hstack([np.eye(size), -np.eye(size)]), -1, 1)
        up, down = np.split(values(places), 2)
        together = np.clip(
            at + step * np.where(np.maximum(up, down) > best, np.where(up > down, 1, -1), 0)[:, None], -1, 1
        )
        places, heights = np.hstack([places, together]), np.concatenate([up, down, values(together)])
        if heights.max() > best:
            at, best = places[:, [heights.argmax()]], heights.max()
        elif (step := step / 4) < _FINEST:
            break
    return None if best - usual > _POLE * spread > 0 else at[:, 0]
