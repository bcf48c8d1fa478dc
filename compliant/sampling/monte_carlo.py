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
    with_covariance: bool = True,
) -> list[Tally]:
    """A tally for each group of readings; the first keeps its covariance if `with_covariance`.

    `limits` holds the lower and the upper limits, (2, readings), of the first groups. The covariance takes
    (readings, readings) in every task, so leave it out for readings by the thousand.
    """
    draws, block = Draws(response.variables, seed), response.block

    def respond(first: int) -> Sequence[Array]:
        return response.respond(draws.block(first, min(block, samples - first)))

    progress(task, 0, samples)
    pilot = {0: respond(0)}  # kept until it is tallied, and no longer
    rulers = _rulers(pilot[0], limits)

    def new_tallies() -> list[Tally]:
        return [Tally(ruler, with_covariance and index == 0) for index, ruler in enumerate(rulers)]

    def add(tallies: list[Tally], groups: Sequence[Array], first: int) -> None:
        for tally, readings in zip(tallies, groups, strict=True):
            tally.add(readings, first)

    if response.is_costly:  # the readings of a block are far smaller than its tallies
        total, firsts = new_tallies(), range(0, samples, block)
        blocks = chain([pilot.pop(0)], spread(respond, threads)(firsts[1:]))
        for first, groups in zip(firsts, blocks, strict=True):
            add(total, groups, first)
            progress(task, min(first + block, samples), samples)
        return total

    stride = block * response.blocks_in_task

    def tally_from(start: int) -> list[Tally]:
        tallies = new_tallies()
        for first in range(start, min(start + stride, samples), block):
            add(tallies, respond(first) if first else pilot.pop(0), first)
        return tallies

    total = []
    for done, tallies in enumerate(in_threads(tally_from, range(0, samples, stride), threads), start=1):
        if done == 1:
            total = tallies
        else:
            for whole, part in zip(total, tallies, strict=True):
                whole.merge(part)
        progress(task, min(done * stride, samples), samples)
    return total or new_tallies()


def _rulers(pilot: Sequence[Array], limits: Sequence[Array]) -> list[Ruler]:
    """A ruler for each group of the pilot block. The groups beyond `limits` have no limits."""
    unlimited = [np.repeat([[-np.inf], [np.inf]], len(group), axis=1) for group in pilot[len(limits) :]]
    return [
        Ruler.from_pilot(group, *np.ascontiguousarray(bounds, dtype=float))
        for group, bounds in zip(pilot, [*limits, *unlimited], strict=True)
    ]
