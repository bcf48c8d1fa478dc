"""How the page writes numbers. A figure that does not exist becomes a dash."""

import math
from collections.abc import Callable, Sequence

from compliant.errors import axis_text, counted
from compliant.report.figures import decimals_for
from compliant.results.types import Target

MISSING = "–"


def fixed(value: float | None, decimals: int = 3) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def signed(value: float, decimals: int = 3) -> str:
    return ("+" if round(value, decimals) > 0 else "") + fixed(value, decimals)


def given(value: float | None) -> str:
    """A number as the user typed it."""
    return MISSING if value is None else f"{value + 0.0:.10g}".replace("-", "−")


def share(value: float | None) -> str:
    """A share of 1. One that is small but not zero is never written as zero."""
    if value is None or not math.isfinite(value):
        return MISSING
    if value in (0, 1):
        return f"{value:.0%}"
    if value < 1e-6:
        return "< 1 ppm"
    if value < 1e-4:
        return f"{value * 1e6:.0f} ppm"
    return f"{value:.{1 if value >= 0.01 else 2 if value >= 0.001 else 3}%}"


def significant(value: float | None, digits: int = 4) -> str:
    """A number to so many significant digits, for figures of any size such as slopes and costs."""
    if value is None or not math.isfinite(value):
        return MISSING
    if abs(value) >= 10 ** (digits - 1):
        return fixed(value, 0) if abs(value) < 1e12 else f"{value:.{digits}g}".replace("-", "−")
    return f"{value + 0.0:.{digits}g}".replace("-", "−")


def ppm(value: float | None) -> str:
    if value is not None and 0 < value < 0.01:
        return "< 0.01"
    return fixed(value, 2 if value and value < 100 else 0)


def reached(target: Target) -> str:
    """The figure that a measure reached, with as many places as show that a missed target is missed."""
    if target.reached is None:
        return MISSING
    places = (n for n in range(2, 7) if target.met or round(target.reached, n) != target.wanted)
    return fixed(target.reached, next(places, 6))


def direction(vector: Sequence[float]) -> str:
    """A unit vector as text: an axis by its name, and any other by its components."""
    return axis_text(vector).replace("-", "−") or "; ".join(fixed(component, 2) for component in vector)


def count(number: int, noun: str = "") -> str:
    return counted(number, noun) if noun else f"{number:,}"


FILTERS: dict[str, Callable[..., object]] = {
    "fixed": fixed,
    "signed": signed,
    "given": given,
    "direction": direction,
    "share": share,
    "count": count,
    "significant": significant,
    "ppm": ppm,
    "reached": reached,
    "decimals": decimals_for,
}
