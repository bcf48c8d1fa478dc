"""Draw, respond, tally: the Monte Carlo loop, on all cores."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from compliant.cluster import spread
from compliant.mesh import Array
from compliant.runtime import Progress, in_threads, silent
from compliant.sampling.draws import Draws, Variable
from compliant.sampling.tally import Ruler, Tally


@dataclass(frozen=True, eq=False)
class Response:
    """Turns a block of draws (variables, samples) into groups of readings, each (readings, samples).

    The sizes of a block and of a thread's task belong to the response, not to the machine. Tasks are added up
    in order, so that even the rounding is the same on any number of threads.
    """

    variables: Sequence[Variable]
    respond: Callable[[Array], Sequence[Array]]
    block: int = 1024
    blocks_in_task: int = 32
    is_costly: bool = False  # then each block is a task, and may go to a cluster


def without_spare_normals(
    variables: Sequence[Variable], loadings: Array, kept: Sequence[int] | Array = ()
) -> tuple[list[Variable], Array]:
    """Variables and loadings that give `loadings @ draws` the same joint distribution from fewer draws.

    Any number of normal variables act on r readings as r of them do. The covariance may be singular.
    The variables with the numbers `kept` keep their own draws.
    """
    normal = _mergeable(variables, kept)
    if normal.sum() <= len(loadings):
        return list(variables), loadings
    # The symmetric root is unique, so that a small change of the case is a small change of each sample.
    left, sizes, _ = np.linalg.svd(loadings[:, normal], full_matrices=False)
    merged = [Variable(f"merged normal {index}") for index in range(len(loadings))]
    others = [variables[index] for index in np.flatnonzero(~normal).tolist()]
    return merged + others, np.hstack([(left * sizes) @ left.T, loadings[:, ~normal]])


def with_spare_normals(
    variables: Sequence[Variable], loadings: Array, kept: Sequence[int] | Array, merged: Array, own: Array
) -> Array:
    """Draws of all the variables that give the same readings as the `merged` ones.

    What the readings leave open is taken from `own`, which are independent draws of all the variables.
    """
    normal, count = _mergeable(variables, kept), len(loadings)
    if normal.sum() <= count:
        return merged
    left, _, right = np.linalg.svd(loadings[:, normal], full_matrices=False)
    draws = own.copy()
    draws[normal] += right.T @ (left.T @ merged[:count] - right @ own[normal])
    draws[~normal] = merged[count:]
    return draws


def _mergeable(variables: Sequence[Variable], kept: Sequence[int] | Array) -> Array:
    normal = np.array([variable.kind == "normal" for variable in variables], dtype=bool)
    normal[np.array(kept, dtype=np.int64)] = False
    return normal


def monte_carlo(
    response: Response,
    samples: int,
    seed: int,
    threads: int,
    limits: Sequence[Array] = (),
    progress: Progress = silent,
    task: str = "Sampling",
) -> list[Tally]:
    """A tally for each group of readings; the first keeps its covariance.

    `limits` holds the lower and the upper limits, (2, readings), of the first groups.
    """
    draws, block = Draws(response.variables, seed), response.block

    def read(first: int) -> Sequence[Array]:
        return response.respond(draws.block(first, min(block, samples - first)))

    progress(task, 0, samples)
    pilot = read(0)
    bounds = [
        *limits,
        *(np.repeat([[-np.inf], [np.inf]], len(group), axis=1) for group in pilot[len(limits) :]),
    ]
    rulers = [
        Ruler.from_pilot(group, *np.ascontiguousarray(bound))
        for group, bound in zip(pilot, bounds, strict=True)
    ]

    def tally_from(start: int) -> list[Tally]:
        tallies = [Tally(ruler, with_covariance=index == 0) for index, ruler in enumerate(rulers)]
        for first in range(start, min(start + stride, samples), block):
            for tally, readings in zip(tallies, read(first) if first else pilot, strict=True):
                tally.add(readings, first)
        return tallies

    stride = block * response.blocks_in_task
    total = tally_from(samples)
    if response.is_costly:  # the readings of a block are far smaller than its tallies
        firsts = range(0, samples, block)
        for first, groups in zip(firsts, chain([pilot], spread(read, threads)(firsts[1:])), strict=True):
            for tally, readings in zip(total, groups, strict=True):
                tally.add(readings, first)
            progress(task, min(first + block, samples), samples)
        return total
    for done, tallies in enumerate(in_threads(tally_from, range(0, samples, stride), threads), start=1):
        for whole, part in zip(total, tallies, strict=True):
            whole.merge(part)
        progress(task, min(done * stride, samples), samples)
    return total
