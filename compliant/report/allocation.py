"""Everything that an allocation writes."""

from pathlib import Path

from compliant.case.saving import write_case
from compliant.design.allocation import Allocation
from compliant.report.exports import write_records
from compliant.report.staging import staged
from compliant.report.text_files import public_fields, write_csv, write_json

CASE_FILE = "allocated.toml"
_CONFIRMED = (
    "mean",
    "std",
    "lsl",
    "usl",
    "cpk",
    "z_bench",
    "out_counted",
    "worst_case",
    "rss",
    "extremes",
    "target",
)


def write_allocation(allocation: Allocation, folder: Path, report: bool) -> list[str]:
    """Write an allocation's JSON, CSV files and case; with `report`, also allocation.html.

    Returns notes for the user.
    """
    fresh = allocation.confirmation
    measures = {name: {key: getattr(m, key) for key in _CONFIRMED} for name, m in fresh.measures.items()}
    confirmation = {"samples": fresh.samples, "seed": fresh.seed, "measures": measures}
    with staged(folder, "allocation") as stage:
        document = public_fields(allocation, without={"case"}) | {"confirmation": confirmation}
        write_json(stage.path("allocation.json"), document)
        write_case(allocation.case._given, allocation.case.path, folder / CASE_FILE, stage.path)
        write_records(stage, "tolerances.csv", [public_fields(item) for item in allocation.tolerances])
        write_records(stage, "constraints.csv", [public_fields(item) for item in allocation.constraints])
        write_csv(
            stage.path("cost-curves.csv"),
            ["name", "process", "tolerance", "cost"],
            (
                (item.name, item.process, *point)
                for item in allocation.tolerances
                for point in zip(*item._curve, strict=True)
            ),
        )
        if report:
            from compliant.report.page import write_allocation_page

            write_allocation_page(allocation, stage)
    return stage.notes
