"""The chosen measure points in the terminal, and which faults they tell apart."""

from compliant.cli.terminal import MOST_ROWS, WORST_ROWS, figure, print_message, print_table
from compliant.design.diagnosis.allowances import FAULT
from compliant.design.diagnosis.placement import BUILDS, MeasurePlan, ToolVisibility
from compliant.errors import counted, point_text
from compliant.report.diagnosis_words import direction_text


def print_plan(plan: MeasurePlan) -> None:
    print_message(f"{plan.name}: {counted(len(plan.points), 'point')} chosen from {plan.pool:,}.\n")
    points = [
        (each.name, each.part, point_text(each.at), direction_text(each.direction)) for each in plan.points
    ]
    print_table(("Measure", "Part", "At", "Direction"), points[:MOST_ROWS], words=range(4))
    doubtful = [(name, tool) for name, tool in plan.after.items() if not tool.is_named]
    print_table(
        ("Not told apart", "Least shift (mm)", "Looks like"),
        [
            (name, figure(tool.least_shift, 2) or "none shows", ", ".join(tool.alike[:2]))
            for name, tool in (doubtful if len(doubtful) <= MOST_ROWS else doubtful[:WORST_ROWS])
        ],
        words=(0, 2),
    )
    chosen = "The case's measures and these points" if plan.keeps else "These points alone"
    print_table(
        (f"Of {len(plan.after):,} shifts of {FAULT} mm, in {BUILDS} builds", "Shown", "Told apart"),
        [("The case's measures", *_counts(plan.before)), (chosen, *_counts(plan.after))],
    )


def _counts(tools: dict[str, ToolVisibility]) -> tuple[str, str]:
    return (
        f"{sum(tool.shows for tool in tools.values()):,}",
        f"{sum(tool.is_named for tool in tools.values()):,}",
    )
