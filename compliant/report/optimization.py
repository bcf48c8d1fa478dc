"""What a search for locators, a weld order or measure points writes."""

from pathlib import Path

from compliant.case.saving import write_case
from compliant.design.diagnosis.placement import MeasurePlan
from compliant.design.optimization import Optimization
from compliant.report.exports import write_records
from compliant.report.staging import staged
from compliant.report.text_files import public_fields, write_json

CASE_FILE = "optimized.toml"


def write_optimization(optimization: Optimization, folder: Path) -> list[str]:
    """Write optimization.json and the changed case. Returns notes for the user."""
    with staged(folder, "optimization") as stage:
        write_json(stage.path("optimization.json"), public_fields(optimization, without={"case"}))
        write_case(optimization.case._given, optimization.case.path, folder / CASE_FILE, stage.path)
    return stage.notes


def write_measure_plan(plan: MeasurePlan, folder: Path) -> list[str]:
    """Write measure-plan.json, the points as a list of measures, and the case with them."""
    points = [
        {"name": point.name, "part": point.part}
        | dict(zip("xyzijk", (*point.at, *point.direction), strict=True))
        | {"frame": point.frame}
        for point in plan.points
    ]
    with staged(folder, "optimization") as stage:
        write_json(stage.path("measure-plan.json"), public_fields(plan, without={"case"}))
        write_records(stage, "points.csv", points)
        write_case(plan.case._given, plan.case.path, folder / CASE_FILE, stage.path)
    return stage.notes
