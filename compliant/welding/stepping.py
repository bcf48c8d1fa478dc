"""Steps that are cut back when they fail."""

from collections.abc import Callable

MOST_HALVINGS = 8


class NotConverged(ArithmeticError):
    """An analysis that found no solution, even in its smallest steps."""


def in_steps(advance: Callable[[float], bool], what: str) -> int:
    """Call `advance` with rising shares of a step, up to 1, halving what fails. Returns the cutbacks."""
    done, size, cutbacks = 0.0, 1.0, 0
    while done < 1:
        if advance(done + size):
            done += size
            size *= 1 if done % (2 * size) else 2
        elif size <= 0.5**MOST_HALVINGS:
            raise NotConverged(f"{what} did not converge, even in 1/{2**MOST_HALVINGS} of a step")
        else:
            size, cutbacks = size / 2, cutbacks + 1
    return cutbacks
