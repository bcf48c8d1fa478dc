"""Everything that a diagnosis writes, and the words in which the page and the terminal give it."""

from pathlib import Path

from compliant.case.saving import write_case
from compliant.design.diagnosis.allowances import FAULT
from compliant.design.diagnosis.answer import CauseGroup, Diagnosis, Member, NewMeasure, ShimMove
from compliant.errors import counted, point_text
from compliant.report.exports import columns_of, write_records
from compliant.report.staging import staged
from compliant.report.text_files import public_fields, write_json
from compliant.runtime import Progress

CASE_FILE, DIAGNOSED_FILE = "shimmed.toml", "diagnosed.toml"


def write_diagnosis(diagnosis: Diagnosis, folder: Path, report: bool, progress: Progress) -> list[str]:
    """Write diagnosis.json, its CSV files and the two cases; with `report`, also diagnosis.html."""
    with staged(folder, "diagnosis") as stage:
        write_json(stage.path("diagnosis.json"), public_fields(diagnosis, without={"case", "diagnosed"}))
        write_records(stage, "causes.csv", [{"name": n} | columns_of(c) for n, c in diagnosis.causes.items()])
        write_records(stage, "shims.csv", list(map(columns_of, diagnosis.moves)))
        write_records(
            stage, "outlook.csv", [{"measure": n} | columns_of(m) for n, m in diagnosis.measures.items()]
        )
        for case, name in ((diagnosis.diagnosed, DIAGNOSED_FILE), (diagnosis.case, CASE_FILE)):
            write_case(case._given, case.path, folder / name, stage.path)
        if report:
            from compliant.report.page.diagnosis import write_diagnosis_page

            write_diagnosis_page(diagnosis, stage, progress)
    return stage.notes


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
    if effect == "shift":
        return f"{member.size:+.2f} mm", "{:+.2f} to {:+.2f}".format(*member.interval)
    size = f"σ × {member.size:.2f}" if member.kind == "part" else f"σ {member.size:.2f} mm"
    return size, "{:.2f} to {:.2f}".format(*member.interval)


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
    shifts = ", ".join(f"{shift:+.2f} for {name}" for name, shift in measure.shifts.items())
    return (
        f'To tell them apart, measure "{measure.part}" at {point_text(measure.at)} along '
        f'{direction_text(measure.direction)}, in station "{measure.station}"{frame}. It would be off by, in mm, {shifts}.'
    )


def direction_text(direction: tuple[float, ...]) -> str:
    axes = [
        f"{'+' if share > 0 else '-'}{axis}"
        for axis, share in zip("xyz", direction, strict=True)
        if abs(share) > 0.9999
    ]
    return axes[0] if axes else point_text(direction, 2)


def move_text(move: ShimMove) -> str:
    """Which way to move a tool, without a sign that could be misread."""
    toward = tuple(share * (1 if move.move > 0 else -1) + 0.0 for share in move.direction)
    return f"{abs(move.move):.1f} mm toward {direction_text(toward)}"


def limits_text(diagnosis: Diagnosis) -> str:
    """How many measures fall short of their Cpk, before the shims and after."""
    if not (limited := [measure for measure in diagnosis.measures.values() if measure.wanted_cpk]):
        return "No measure has limits."
    before, after = (sum(measure.falls_short(shimmed=each) for measure in limited) for each in (False, True))
    words = f"{before} of {counted(len(limited), 'measure')} with limits {'falls' if before == 1 else 'fall'} short of the wanted Cpk"
    words += f", and {after} after the shims." if diagnosis.moves else "."
    if too_wide := sum(measure.falls_short(shimmed=True) and measure.is_too_wide for measure in limited):
        words += f" The scatter of {too_wide} is too wide for any shim."
    return words


def hidden_tools(diagnosis: Diagnosis) -> list[str]:
    """The tools whose faults these readings would not show."""
    tools = {name: each for name, each in diagnosis.causes.items() if each.kind in ("locator", "clamp")}
    return [
        name for name, each in tools.items() if (each.least_shift or 2 * FAULT) > FAULT and not each.shift
    ]
