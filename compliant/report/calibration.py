"""What `compliant calibrate` writes: the figures, and [[variation]] entries for a new part."""

import json
from collections.abc import Sequence
from pathlib import Path

from compliant.design.calibration import Calibration
from compliant.report.staging import staged
from compliant.report.text_files import write_json


def write_calibrations(
    calibrations: Sequence[Calibration], warnings: Sequence[str], folder: Path
) -> list[str]:
    """Write calibration.json and variation.toml. Returns notes for the user."""
    with staged(folder, "calibration") as stage:
        write_json(stage.path("calibration.json"), {"warnings": warnings, "calibrations": calibrations})
        comments = "".join(f"# Warning: {_printable(warning)}\n" for warning in warnings)
        text = "\n".join([*filter(None, [comments]), *map(variation_entry, calibrations)])
        stage.path("variation.toml").write_text(text, encoding="utf-8", newline="\n")
    return stage.notes


def variation_entry(calibration: Calibration) -> str:
    entry = calibration.entry(calibration.part)

    def key(name: str) -> str:
        interval = " to ".join(map(_number, getattr(calibration, name).interval))
        return f"{name} = {_number(float(entry[name]))}  # 95%: {interval}"

    lines = [
        f"# Fitted to {calibration.parts} parts at {calibration.points} points. Name the new part here.",
        "[[variation]]",
        f"part = {json.dumps(_printable(calibration.part), ensure_ascii=False)}",
        'model = "springback"',
        *map(key, ("ratio", "correlation_length", "curvature")),
    ]
    if calibration.scatter is not None:
        lines.append(
            f"# For another yield strength, in place of `ratio`: scatter = {_number(calibration.scatter)}"
        )
    return "\n".join(lines) + "\n"


def _number(value: float) -> str:
    return repr(float(f"{value:.3g}"))


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
