"""Draw, respond, tally: the Monte Carlo loop, on all cores."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from compliant.mesh import Array
from compliant.runtime import Progress, in_threads, silent
from compliant.sampling.draws import Draws, Variable
from compliant.sampling.tally import HistogramBins, Tally


@dataclass(frozen=True, eq=False)
class Sampler:
    """Turns a block of draws (variables, samples) into groups of readings, each (readings, samples).

    The sizes of a block and of a thread's task belong to the sampler, not to the machine. Tasks are added up
    in order, so that even the rounding is the same on any number of threads.
    """

    variables: Sequence[Variable]
    respond: Callable[[Array], Sequence[Array]]
    block: int = 992  # in rows of 1,024 samples, every variable would fall on the same sets of the CPU cache
    blocks_in_task: int = 32


def monte_carlo(
    sampler: Sampler,
    samples: int,
    seed: int,
    threads: int,
    limits: Sequence[Array] = (),
    progress: Progress = silent,
    task: str = "Sampling",
    *,
    with_covariance: bool = True,
) -> list[Tally]:
    """A tally for each group of readings; `with_covariance`, the first keeps its covariance.

    `limits` holds the lower and the upper limits, (2, readings), of the first groups.
    """
    draws, block = Draws(sampler.variables, seed), sampler.block

    def respond(first: int) -> Sequence[Array]:
        return sampler.respond(draws.block(first, min(block, samples - first)))

    progress(task, 0, samples)
    pilot = {0: respond(0)}  # kept until it is tallied, and no longer
    binnings = [HistogramBins.from_pilot(group, bounds) for group, bounds in zip_longest(pilot[0], limits)]

    def new_tallies() -> list[Tally]:
        return [Tally(binning, with_covariance and index == 0) for index, binning in enumerate(binnings)]

    def add(tallies: list[Tally], groups: Sequence[Array], first: int) -> None:
        for tally, readings in zip(tallies, groups, strict=True):
            tally.add(readings, first)

    stride = block * sampler.blocks_in_task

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
