"""What a search for locators or for a weld order writes."""

from pathlib import Path

from compliant.case.saving import write_case
from compliant.design.optimization import Optimization
from compliant.report.staging import staged
from compliant.report.text_files import public_fields, write_json

CASE_FILE = "optimized.toml"


def write_optimization(optimization: Optimization, folder: Path) -> list[str]:
    """Write optimization.json and the changed case. Returns notes for the user."""
    with staged(folder, "optimization") as stage:
        write_json(stage.path("optimization.json"), public_fields(optimization, without={"case"}))
        write_case(optimization.case._given, optimization.case.path, folder / CASE_FILE, stage.path)
    return stage.notes
