"""Everything that a diagnosis writes."""

from pathlib import Path

from compliant.case.saving import write_case
from compliant.design.diagnosis.answer import Diagnosis
from compliant.report.exports import columns_of, write_records
from compliant.report.staging import staged
from compliant.report.text_files import public_fields, write_json
from compliant.results.fields import solve_fields
from compliant.runtime import Progress, default_threads
from compliant.workers import Workers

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
            from compliant.report.page import write_diagnosis_page

            fields = solve_fields(diagnosis._parts, Workers(default_threads(), progress))
            progress("Writing the page", 0, 1)
            write_diagnosis_page(diagnosis, fields, stage)
    return stage.notes
