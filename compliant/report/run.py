"""Everything that a run writes."""

import os
from pathlib import Path

from compliant.report.exports import write_numbers
from compliant.report.fields import field_pictures, write_fields
from compliant.report.pictures.launch import draw
from compliant.report.setup import station_pictures
from compliant.report.staging import staged
from compliant.report.variation import leading_bends, variation_pictures, write_bends
from compliant.results.fields import solve_fields
from compliant.results.types import Results
from compliant.runtime import Progress, default_threads, silent
from compliant.workers import Workers


def save(results: Results, folder: str | os.PathLike[str], *, report: bool = True) -> list[str]:
    """Write results.json and the CSV files; with `report`, also VTU fields, pictures and report.html.

    Returns notes for the user. If anything fails, the folder stays as it was.
    """
    return write_results(results, Path(folder), report, silent)


def write_results(results: Results, folder: Path, report: bool, progress: Progress) -> list[str]:
    with staged(folder, "results") as stage:
        write_numbers(results, stage, workbook=report)
        if report:
            from compliant.report.page import write_page

            scene, fields = results._scene, solve_fields(results._parts, Workers(default_threads(), progress))
            write_fields(scene, fields, stage, results._worst)
            wanted = field_pictures(scene, fields) + station_pictures(scene, "pictures/")
            effects = results._bends
            write_bends(bends := leading_bends(results, effects), stage)
            wanted += variation_pictures(results, scene, effects)
            write_page(results, scene, fields, bends, draw(wanted, stage, progress), stage)
    return stage.notes
