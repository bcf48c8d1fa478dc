"""The rows of a table of weld distortion, and the numbers in them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.readers.tables.cells import Fault, Row
from compliant.readers.tables.labels import is_note, is_summary
from compliant.readers.tables.numbers import Numbers, is_number
from compliant.readers.tables.table import Table, is_numeric
from compliant.readers.tables.weld_columns import Columns, is_row_of_units, parameter_columns, scales

CHOOSE = "choose the parameters with --parameter HEADING"


def data_rows(table: Table, columns: Columns, chosen: Sequence[str]) -> tuple[list[Row], Columns]:
    """The rows without footers and statistics, and the columns with the parameters among them."""
    rows: list[Row] = []
    for row in table.body(columns.results):
        if any(is_number(cell) or isinstance(cell, Fault) for cell in reversed(row.cells)):
            rows.append(row)
        elif not rows and is_row_of_units(row, columns.shrinkage):
            table.unit_rows.append(row)
        else:
            table.notes.append(row)
    sample = rows[:: len(rows) // 1000 + 1]
    columns = replace(columns, parameters=parameter_columns(table, sample, columns, chosen))
    is_remark = cache(lambda label: not is_number(label) and (is_summary(label) or is_note(label)))
    holds_numbers = cache(partial(is_numeric, sample))
    remarks = [
        row
        for row in rows
        if is_remark(row.label)
        and (
            holds_numbers(row.cells.index(row.label))
            or not all(is_number(row.cell(column)) for column in columns.parameters.values())
        )
    ]
    table.warn(remarks, "left out as a statistic or a remark.")
    left_out = {row.number for row in remarks}
    rows = [row for row in rows if row.number not in left_out]
    if not rows:
        raise InputError(f"{table.place()}: there are no runs below these headings. Add their rows.")
    table.check_rows(rows, [*columns.results, *columns.parameters.values()])
    return rows, replace(columns, unit=table.unit_column(columns.unit, rows))


def column_values(table: Table, rows: Sequence[Row], columns: Columns) -> dict[int, Array]:
    """The numbers of each column in use. A cell that comes again, as most do, is read once."""
    lengths, factors = scales(table, columns)
    units = [row.cell(columns.unit) for row in rows]
    firsts, sources = {}, {}
    for column in (*columns.parameters.values(), *columns.results):
        seen: dict[object, int] = {}
        cells = [row.cell(column) for row in rows]
        # A workbook's number 1.234 and its text "1.234" need not be the same.
        keys = zip(cells, map(type, cells), units, strict=True)
        at, sources[column] = np.unique(
            [seen.setdefault(key, n) for n, key in enumerate(keys)], return_inverse=True
        )
        firsts[column] = [rows[n] for n in at.tolist()]
    numbers = Numbers(
        (row.cell(column) for column, first_rows in firsts.items() for row in first_rows),
        table.decimal,
        table.grid.separator,
    )
    values = {}
    for column, first_rows in firsts.items():
        read = np.array(table.values(first_rows, column, numbers, lengths.get(column), columns.unit))
        for n in np.flatnonzero(np.isnan(read))[:1]:
            cure = "" if column in columns.results else f" If this is no parameter, {CHOOSE}."
            raise InputError(f"{table.place(first_rows[n], column)}: the value is missing. Give it.{cure}")
        values[column] = factors.get(column, 1.0) * read[sources[column]]
    return values
