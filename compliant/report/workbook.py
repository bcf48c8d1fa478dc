"""results.xlsx: a sheet for each CSV file, and one that records the run."""

import math
import re
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from compliant.errors import printable
from compliant.report.figures import decimals_for
from compliant.report.staging import Stage
from compliant.report.text_files import MatrixRows, Table, version
from compliant.results.types import RunResults

MOST_CELLS = 150_000  # of a sheet: a few seconds' work, and far within Excel's 1,048,576 rows
MOST_COLUMNS, LONGEST_TEXT = 16_384, 32_767  # Excel's
_WIDEST, _OF_NUMBERS = 45, 12  # characters in a column

# For each sheet: how many columns name a row, and what it holds.
_SHEETS = {
    "measures": (1, "Each measure, in the unit that its row states. Points are in mm."),
    "contributions": (1, "Per cent of each measure's variance, by part, tool, dimension, weld and source."),
    "shim-slopes": (2, "The tools that move each measure most, for each mm of shim along their direction."),
    "stations": (2, "Each measure after each station, in mm unless its row states a unit."),
    "forces": (3, "Forces on the tools and the welds, in N."),
    "openings": (3, "How often a part is clear of a pad or a clamp stays open, and by how many mm."),
    "stresses": (2, "Each part's peak von Mises stress and its yield strength, in MPa. Points are in mm."),
    "buckling": (1, "The lowest buckling factor of the mean build in a station. Points are in mm."),
    "stack-ups": (3, "Each formula by each method, in the unit that its row states."),
    "seams": (3, "The terms of the seam appearance loss, which has no unit."),
    "scans": (2, "How well each scan fits its part. Lengths are in mm."),
    "sensitivity": (1, "S: a row for each measure and a column for each source. Cell A1 gives the unit."),
    "measure-covariance": (1, "The covariance of the measures. Cell A1 gives the unit."),
    "source-covariance": (1, "The covariance of the sources. Cell A1 gives the unit."),
}
_FORMATS = {
    r"out_.*|over_limit|unsorted_out_counted|share": "0.000%",
    r"per_cent|stress|yield_strength": "0.0",
    r"ppm.*": "#,##0.0",
    r"(prototypes_)?cpk?(_.*)?|z_bench.*|target_.*|skewness|weight|factor": "0.00",
    r".*_error": "0.0E+00",
    r"point_at_.": "0.0",
    r"point_direction_.": "0.000",
}
_BOLD, _SHADE = Font(name="Calibri", size=11, bold=True), PatternFill("solid", fgColor="DDE2E8")
_WRAPPED = Alignment(horizontal="left", vertical="top", wrap_text=True)


def write_workbook(results: RunResults, tables: Mapping[str, Table], stage: Stage) -> None:
    """Write results.xlsx, with a sheet for each table.

    `tables` are named as their CSV files. One that is too large for a sheet is left to that file.
    """
    book = Workbook(write_only=True)
    book.properties.creator = f"compliant {version()}"
    fitting = {
        stem: table
        for stem, table in tables.items()
        if len(table.header) <= MOST_COLUMNS and len(table.header) * len(table.rows) <= MOST_CELLS
    }
    contents = [
        (stem, _SHEETS[stem][1] if stem in fitting else f"Too large for a sheet: see {stem}.csv.")
        for stem in tables
    ]
    if "sensitivity" not in tables:
        contents.append(("sensitivity", "Too large for a sheet: see sensitivity.npz."))
    _write_run(book.create_sheet("run"), results, contents)
    for stem, table in fitting.items():
        _write_table(book.create_sheet(stem), table)
    book.save(stage.path("results.xlsx"))
    if left_out := [f"{stem}.csv" for stem in tables if stem not in fitting]:
        stage.notes.append(f"results.xlsx leaves out what is too large for a sheet: {', '.join(left_out)}.")


def _write_run(sheet: Any, results: RunResults, contents: Iterable[tuple[str, str]]) -> None:
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 22, 100
    rows: list[tuple[str, Any]] = [
        ("case", results.name),
        ("version", version()),
        ("samples", results.samples),
        # Excel keeps fifteen digits of a number.
        ("seed", results.seed if results.seed < 10**15 else str(results.seed)),
        *(("warning", warning) for warning in results.warnings),
        *contents,
    ]
    for label, value in rows:
        cells = [_cell(sheet, label), _cell(sheet, value)]
        cells[0].font = _BOLD
        for cell in cells:
            cell.alignment = _WRAPPED
        sheet.append(cells)


def _write_table(sheet: Any, table: Table) -> None:
    is_matrix = isinstance(table.rows, MatrixRows)
    in_mm = sheet.title == "stations" and "unit" not in table.header
    header = [f"{key} (mm)" if in_mm and key in ("mean", "std") else key for key in table.header]
    for index, column in enumerate(zip(header, *islice(table.rows, 1000), strict=True)):
        longest = max(len(value) for value in column if isinstance(value, str))
        width = min(max(longest + 3, _OF_NUMBERS), _WIDEST)
        sheet.column_dimensions[get_column_letter(index + 1)].width = width
    sheet.freeze_panes = f"{get_column_letter(_SHEETS[sheet.title][0] + 1)}2"
    if not is_matrix:
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(header))}{len(table.rows) + 1}"
    headings = [_cell(sheet, heading) for heading in header]
    for cell in headings:
        cell.font, cell.fill = _BOLD, _SHADE
    sheet.append(headings)

    if sheet.title.endswith("covariance"):
        # Bare numbers are written faster, and Excel's general format suits their wide range.
        for name, *numbers in table.rows:
            sheet.append([_cell(sheet, name), *(x if math.isfinite(x) else None for x in numbers)])
        return
    formats = ["0.0000" if is_matrix else _format_of_column(key) for key in header]
    for row in table.rows:
        usual = "" if is_matrix else _format_of_row(dict(zip(table.header, row, strict=True)))
        sheet.append([_cell(sheet, value, style or usual) for value, style in zip(row, formats, strict=True)])


def _format_of_column(key: str) -> str | None:
    return next((style for keys, style in _FORMATS.items() if re.fullmatch(keys, key)), None)


def _format_of_row(record: Mapping[str, Any]) -> str:
    """The number format of a row, with enough decimals to show its scatter."""
    if "kind" in record and record["unit"] == "N":
        return "#,##0.0"
    std = record.get("std") or ((record.get("high") or 0) - (record.get("low") or 0)) / 6
    return "0." + "0" * decimals_for(std if math.isfinite(std) else 0)


def _cell(sheet: Any, value: Any, number_format: str = "General") -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _text(value))
        # openpyxl takes "=1+1" for a formula and "#N/A" for an error. The prefix outlasts an edit.
        cell.data_type, cell.quotePrefix = "s", True
    elif isinstance(value, float):
        cell = WriteOnlyCell(sheet, value + 0.0 if math.isfinite(value) else None)
        cell.number_format = number_format
    else:
        cell = WriteOnlyCell(sheet, value)
    return cell


def _text(text: str) -> str:
    lines = "\n".join(map(printable, text.split("\n")))
    # Excel reads _x0041_ as "A", unless the first underscore is written that way itself.
    safe = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", lines)
    units = safe.encode("utf-16-le")  # Excel counts in these
    if len(units) <= 2 * LONGEST_TEXT:
        return safe
    return units[: 2 * LONGEST_TEXT - 2].decode("utf-16-le", errors="ignore") + "…"
