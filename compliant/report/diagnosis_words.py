"""The words in which the page and the terminal give a diagnosis."""

import math

from compliant.design.diagnosis.allowances import FAULT
from compliant.design.diagnosis.answer import CauseGroup, Diagnosis, Member, NewMeasure, ShimMove
from compliant.errors import axis_text, counted, point_text


def headline(diagnosis: Diagnosis) -> str:
    causes = counted(sum(group.is_in_model for group in diagnosis.findings), "cause")
    return {
        "fits": "The readings fit the case, and show no cause.",
        "explained": f"The readings differ from the case, and show {causes}.",
        "partly explained": f"The readings show {causes}, and more that the model does not explain.",
        "unexplained": "The readings differ from the case, and nothing in the model explains them.",
    }[diagnosis.verdict]


def probability_text(probability: float) -> str:
    """A probability is never written as certain."""
    return "> 99%" if probability > 0.99 else "< 1%" if probability < 0.01 else f"{probability:.0%}"


def size_text(member: Member, effect: str) -> tuple[str, str]:
    """A cause's size and its interval."""
    (low, high), sign = member.interval, "+" if effect == "shift" else ""
    form = f"{sign}.{2 if high - low >= 0.03 else 3 if high - low >= 0.003 else 4}f"
    size = f"{member.size:{form}} mm"
    if effect != "shift":
        size = f"σ × {member.size:{form}}" if member.kind == "part" else f"σ {size}"
    return size, f"{low:{form}} to {high:{form}}"


def since_text(group: CauseGroup) -> str:
    if (since := group.since) is None:
        return "the first build"
    doubt = f"; {since.earliest} to {since.latest}" if since.earliest < since.latest else ""
    serial = f'"{since.serial}"' if since.serial != str(since.build) else ""
    return f"build {since.build}" + (f" ({(serial + doubt).lstrip('; ')})" if serial or doubt else "")


def separating_text(measure: NewMeasure | None) -> str:
    if measure is None:
        return "No point on the parts would tell them apart. Check each of them directly."
    frame = f', in frame "{measure.frame}"' if measure.frame else ""
    shifts = ", ".join(f"{shift:+.2f} mm for {name}" for name, shift in measure.shifts.items())
    return (
        f'To tell them apart, measure "{measure.part}" at {point_text(measure.at)} along '
        f'{direction_text(measure.direction)}, in station "{measure.station}"{frame}. '
        f"It would be off by {shifts}."
    )


def direction_text(direction: tuple[float, ...]) -> str:
    return axis_text(direction) or point_text(direction, 2)


def toward(move: ShimMove) -> tuple[float, ...]:
    """The unit vector along which a tool is to be moved."""
    return tuple(share * (1 if move.move > 0 else -1) + 0.0 for share in move.direction)


def move_text(move: ShimMove) -> str:
    """Which way to move a tool, without a sign that could be misread."""
    return f"{abs(move.move):.1f} mm toward {direction_text(toward(move))}"


def limits_text(diagnosis: Diagnosis) -> str:
    """How many measures fall short of their Cpk, before the shims and after."""
    limited = [each for each in diagnosis.measures.values() if each.wanted_cpk and not math.isnan(each.mean)]
    if not limited:
        return "No measure has limits."
    before, after = (sum(measure.falls_short(shimmed=each) for measure in limited) for each in (False, True))
    verb = "falls" if before == 1 else "fall"
    words = f"{before} of {counted(len(limited), 'measure')} with limits {verb} short of the wanted Cpk"
    words += f", and {after} after the shims." if diagnosis.moves else "."
    if too_wide := sum(measure.falls_short(shimmed=True) and measure.is_too_wide for measure in limited):
        words += f" The scatter of {too_wide} is too wide for any shim."
    return words


def hidden_tools(diagnosis: Diagnosis) -> list[str]:
    """The tools of the line whose faults these readings would not show. One of a gauge does no harm then."""
    return [
        name
        for name, suspect in diagnosis.causes.items()
        if suspect.kind in ("locator", "clamp") and not (suspect.in_gauge or suspect.shift)
        if suspect.least_shift is None or suspect.least_shift > FAULT
    ]
