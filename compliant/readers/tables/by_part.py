"""Measurement tables with one row for each part and one column for each point."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.readers.tables.cells import Fault, Row, fold, is_missing, shown, some
from compliant.readers.tables.headings import NUMBERED, UNIT, Keys, squash, stem
from compliant.readers.tables.labels import (
    hints_at_summary,
    is_nominal,
    is_note,
    is_only_summary,
    is_summary,
    summaries,
)
from compliant.readers.tables.numbers import Numbers, is_number
from compliant.readers.tables.readings import (
    FileContents,
    Offer,
    Request,
    Series,
    Vector,
    axis_vector,
    choose,
    direction_of,
    name_key,
    number_serials,
    split_axis,
)
from compliant.readers.tables.search import Fit, Rating
from compliant.readers.tables.table import Table, same_value
from compliant.readers.tables.times import times_in
from compliant.readers.tables.units import is_length, is_unit, split_remark

_OWN_SERIAL = f"(?:part)?(?:serial|serien){NUMBERED}|sn|vin|jsn"
SERIAL = [
    _OWN_SERIAL,
    f"(?:sample|piece|specimen|body|job|workpiece|probe){NUMBERED}",
    "(?:part|teil|bauteil)id",
    f"(?:part|panel|teil|bauteil){NUMBERED}",
    "id|no|nr|number|#",
]
_ASIDE = re.compile(
    "|".join(SERIAL)
    + r"|(?:date|time|datetime|timestamp|datum|zeit|uhrzeit|year|month|week|day|shift|schicht|operator"
    r"|inspector|machine|cmm|gauge|fixture|line|station|cavity|die|tool|coil|batch|lot|charge|order|run"
    rf"|subgroup|index|row|temp|temperature|humidity|status|result|comments?|remarks?|notes?|rev){NUMBERED}"
    r"|unnamed\d+|name|units?"
)


def _split(heading: str) -> tuple[str, str]:
    """A heading's name and unit."""
    name, remark = split_remark(heading)
    return (name, remark) if is_unit(remark) else (heading, "")


def _keys(request: Request, headings: Sequence[str]) -> tuple[Keys, Request]:
    """The keys for the columns that are not points, and the request with only the points' mapping."""
    vocabulary = {"serial": SERIAL, **UNIT}
    key_columns = {
        squash(key): heading for key, heading in request.columns.items() if squash(key) in vocabulary
    }
    others = {
        key: Row(0, [*headings]).cell(heading - 1) or heading if isinstance(heading, int) else heading
        for key, heading in request.columns.items()
        if squash(key) not in vocabulary
    }
    return Keys(vocabulary, key_columns), replace(request, columns=others)


def rate(request: Request, headings: list[str], below: Sequence[Row]) -> Rating:
    keys, request = _keys(request, headings)
    has_serial = "serial" in keys.candidates(headings)
    if request.names is not None:
        here = {name_key(form) for heading in headings if heading for form in (heading, _split(heading)[0])}
        here |= {split_axis(key)[0] for key in here}
        count = sum(name_key(request.name_in_file(name)) in here for name in request.names)
        # Over a row of axes, the two rows together are the better headings.
        over_axes = count > 0 and any(
            sum(map(bool, map(axis_vector, row.cells[:50]))) > 1 and not any(map(is_number, row.cells[:50]))
            for row in below[:1]
        )
        fit = Fit.CERTAIN if count == len(request.names) else Fit.PARTIAL
        return Rating(fit, 2 * (count - over_axes) + has_serial)
    if is_note(next(filter(None, headings), "")) and not has_serial and len(headings) < 3:
        return Rating(Fit.PARTIAL, 0)
    points = {
        heading
        for column, heading in enumerate(headings)
        if not (is_missing(heading) or is_unit(heading) or heading.endswith(":"))
        and (has_serial or not is_number(heading))
        and any(is_number(row.cell(column)) for row in below)
    }
    # A title stands over fewer columns than the rows of numbers have.
    widest = max((sum(map(is_number, row.cells)) for row in below[:5]), default=0)
    fits = points and (has_serial or 2 * len(points) > widest)
    return Rating(Fit.LIKELY if fits else Fit.PARTIAL, 2 * len(points) + has_serial if fits else 0)


def read(table: Table, request: Request) -> FileContents:
    keys, request = _keys(request, table.headings)
    candidates = keys.candidates(table.headings)
    for heading in keys.mapped.values():
        table.column(heading)
    _refuse_transposed(table, request)
    serial = candidates.get("serial", [None])[0]
    points = _points(table, request, serial if "serial" in keys.mapped or request.names is None else None)
    columns = [column for column, _, _ in points.values()]
    if serial is None or serial in columns:
        serial = _unnamed_serial(table, columns)

    every_row, nominal_rows = _sort_rows(table, serial, columns)
    numbers = table.numbers(every_row + nominal_rows, columns)
    rows = _without_statistics(table, table.select(every_row, request.where), serial, columns, numbers)
    table.check_rows(rows, columns)
    for heading, wanted in request.where.items():
        at = table.column(heading)
        nominal_rows = [
            row for row in nominal_rows if row.cell(at) in ("", row.label) or same_value(row.cell(at), wanted)
        ]

    serials, parts = _serials(table, rows, serial, certain="serial" in keys.mapped)
    units = table.unit_column(candidates.get("unit", [None])[0], rows)
    row_numbers = [row.number for row in rows]
    series = []
    for name, (column, unit, axis) in points.items():
        scale = table.scale(column, unit)
        readings = np.array(table.values(rows, column, numbers, scale, units))
        nominals = {v for v in table.values(nominal_rows, column, numbers, scale, units) if not np.isnan(v)}
        if len(nominals) > 1:
            raise InputError(
                f"{table.place(nominal_rows[-1], column)}: rows {some(row.number for row in nominal_rows)} "
                "give different nominals. Keep one row of nominals."
            )
        nominal = np.full(len(rows), nominals.pop() if nominals else np.nan)
        direction = _direction(table, column, numbers)
        series.append(Series(name, parts, readings, nominal, row_numbers, direction=direction, axis=axis))
    times = times_in(table, rows, series) if request.dated else {}
    return FileContents(table.grid.place, serials, series, table.warnings, times=times)


def _direction(table: Table, column: int, numbers: Numbers) -> Vector | None:
    """A column's direction, from a row of axes or from the rows i, j and k, above or among the parts."""
    rows = {squash(row.label): row for row in (*table.above, table.header, *table.notes)}
    if axis := next(filter(None, (axis_vector(row.cell(column)) for row in rows.values())), None):
        return axis if not axis_vector(table.headings[column]) else None
    for labels in ("ijk", ("nx", "ny", "nz")):
        if all(label in rows for label in labels):
            return direction_of(table.values([rows[label] for label in labels], column, numbers, None))
    return None


def _points(table: Table, request: Request, serial: int | None) -> dict[str, tuple[int, str, str]]:
    """The column, the unit and the axis of each name."""
    columns = [column for column, heading in enumerate(table.headings) if heading and column != serial]
    filters = {table.column(heading) for heading in request.where}
    offers = []
    for column in columns:
        heading = table.headings[column]
        name, unit = _split(heading)
        listed = column not in filters and not _ASIDE.fullmatch(stem(heading))
        if request.names is None:
            listed = listed and _holds_lengths(table, column, unit, has_serial=serial is not None)
        offers.append(Offer(name, (heading,), listed))
    points = {}
    asked = {fold(name) for name in request.names or ()}
    for name, offered in choose(offers, request, table.place()).items():
        rivals = [columns[index] for index in offered]
        whole = [c for c in rivals if fold(table.headings[c]) == fold(request.name_in_file(name))]
        column = table.one_of(whole or rivals, name, "Rename or remove one of them.")
        _refuse_subheadings(table, name, column)
        heading = table.headings[column]
        # The end of a point's own name, as in "flange_in", is no unit.
        is_name = fold(heading) in asked and not heading.endswith(("]", ")"))
        points[name] = column, "" if is_name else _split(heading)[1], offers[columns.index(column)].axis
    if not points:
        raise InputError(
            f"{table.place()}: no column of readings is found. The table needs a row of the points' names, "
            "and a row of numbers for each part."
        )
    return points


def _refuse_transposed(table: Table, request: Request) -> None:
    wanted = {name_key(request.name_in_file(name)) for name in request.names or ()}
    rows = [table.header, *table.below]
    if len(wanted) > 1 and len(wanted & {name_key(_split(text)[0]) for text in table.headings}) < 2:
        for column in range(3):
            if wanted <= {name_key(row.cell(column)) for row in rows}:
                raise InputError(
                    f"{table.grid.place}: the points run down column {column + 1}. If each part has a "
                    "column, transpose the table. If each row is one reading, name the columns, as in "
                    'columns = { point = "heading", deviation = "heading" }.'
                )


def _refuse_subheadings(table: Table, name: str, column: int) -> None:
    """A heading over several columns is written in the first of them, which need not hold the readings."""
    if not table.below or Row(0, table.headings).cell(column + 1):
        return
    under = table.below[0]
    cells = under.cells[column : column + 2]
    if len(cells) == 2 and not any(is_missing(c) or is_number(c) for c in cells) and not is_unit(cells[1]):
        raise InputError(
            f"{table.place()}: {shown(table.headings[column])} stands over several columns in row "
            f"{under.number} ({some(map(shown, cells))}). Name the one to read, as in "
            f"columns = {{ {shown(name)} = {shown(f'{table.headings[column]} {cells[1]}')} }}."
        )


def _holds_lengths(table: Table, column: int, unit: str, has_serial: bool) -> bool:
    """Whether a column that nobody asked for by name is one of readings."""
    heading = table.headings[column]
    cells = [cell for row in table.below if not is_missing(cell := row.cell(column))]
    numeric = [cell for cell in cells if is_number(cell) or isinstance(cell, Fault)]
    if not numeric or (len(heading.split()) == 1 and heading.isalpha() and is_summary(heading)):
        return False
    unit = unit or next(filter(is_unit, cells[:2]), "")
    counts = len(numeric) > 1 and all(map(str.isdigit, numeric)) and len(set(numeric)) == len(numeric)
    if unit and not is_length(unit):
        reason = f"{shown(unit)} is not a length"
    elif 2 * len(numeric) < len(cells) - 4:
        reason = "it is mostly text"
    elif counts and not has_serial and not any(table.headings[:column]) and any(table.headings[column + 1 :]):
        reason = "it seems to number the parts"
    else:
        return True
    table.warnings.append(f"{table.place(column=column)}: not read as a point, since {reason}.")
    return False


def _unnamed_serial(table: Table, columns: Sequence[int]) -> int | None:
    """The first column before the points that holds text or a count, if any."""
    for column in range(min(columns)):
        cells = [cell for row in table.below if (cell := row.cell(column))]
        if cells and not all(is_number(cell) and not cell.isdigit() for cell in cells):
            return column
    return None


def _label(row: Row, serial: int | None, columns: Sequence[int]) -> str:
    if row.cell(serial):
        return row.cell(serial)
    return (
        ""
        if is_number(row.label) or is_missing(row.label) or row.cell(columns[0]) == row.label
        else row.label
    )


def _sort_rows(table: Table, serial: int | None, columns: Sequence[int]) -> tuple[list[Row], list[Row]]:
    """The rows of parts, and those of nominals."""
    body = table.body(columns)
    labels = [_label(row, serial, columns) for row in body]
    not_parts = summaries(labels)
    numeric = [any(is_number(c) or isinstance(c, Fault) for c in map(row.cell, columns)) for row in body]
    filled = [i for i, label in enumerate(labels) if numeric[i] and label not in not_parts]
    inside = range(filled[0], filled[-1] + 1) if filled else range(0)
    shapes = {re.sub(r"\d+", "", fold(labels[i])) for i in filled} - {""}

    rows, doubtful, between = [], [], []
    for index, (row, label) in enumerate(zip(body, labels, strict=True)):
        is_serial = bool(label) and (label.isdigit() or re.sub(r"\d+", "", fold(label)) in shapes)
        complete = all(is_number(row.cell(column)) for column in columns) if is_note(label) else True
        # Text among the parts is more likely a damaged part than a remark, and so it must be refused.
        among = index in inside and (serial is None or len(set(row.cells) - {""}) > 1)
        if label in not_parts or (is_note(label or row.label) and not (numeric[index] and complete)):
            table.notes.append(row)
            between += [row] * (index in inside and numeric[index])
        elif numeric[index] or is_serial or among:
            rows.append(row)
        else:
            table.notes.append(row)
            doubtful += [row] * (not all(map(is_missing, row.cells)))
    table.warn(between, "left out as a summary, though parts follow.")
    table.warn(doubtful, "left out for lack of readings.")
    if len(columns) > 1:
        above = [row for row in table.above if all(is_number(row.cell(column)) for column in columns)]
        table.warn([row for row in above if not is_summary(row.label)], "left out, being above the headings.")
    return rows, [row for row in (*table.above, *table.notes) if is_nominal(_label(row, serial, columns))]


def _without_statistics(
    table: Table, rows: list[Row], serial: int | None, columns: Sequence[int], numbers: Numbers
) -> list[Row]:
    """The rows without those that are statistics or limits of the others.

    The few rows that are labelled unlike the others are judged by their values.
    """
    odd = {row.number for row in rows if not any(map(str.isdigit, row.cell(serial)))}
    if len(rows) - len(odd) < max(2, len(odd)):
        odd = set()
    aside = set(range(min(columns)))
    worded = {row.number for row in rows if any(hints_at_summary(row.cell(column)) for column in aside)}
    worded |= {row.number for row in rows if any(map(is_only_summary, row.cells[max(columns) + 1 :][-5:]))}
    if 2 * len(worded) <= len(rows):
        odd |= worded
    if not odd or len(rows) - len(odd) < max(2, len(odd)):
        return rows
    values = np.array([table.values(rows, column, numbers, 1.0) for column in columns]).T
    parts = np.ma.masked_invalid(values[[row.number not in odd for row in rows]])
    spread = [parts.std(axis=0, ddof=ddof) * multiple for ddof in (0, 1) for multiple in (1, 3, 6)]
    statistics = [
        parts.mean(axis=0),
        parts.sum(axis=0),
        parts.count(axis=0),
        np.ma.ptp(parts, axis=0),
        *spread,
    ]
    if len(columns) > 2:
        statistics += [parts.min(axis=0), parts.max(axis=0)]
    if len(columns) > 1:
        statistics.append(np.zeros(len(columns)))  # the nominals of deviations
    # Limits lie beyond all the parts at every point, and outside the run of their rows.
    lowest, highest = (np.ma.filled(each, np.nan) for each in (parts.min(axis=0), parts.max(axis=0)))
    run = [row.number for row in rows if row.number not in odd]
    beyond = [(row_values < lowest).all() or (row_values > highest).all() for row_values in values]
    dropped = [
        row
        for row, row_values, is_limit in zip(rows, values, beyond, strict=True)
        if row.number in odd
        and (
            (is_limit and not run[0] < row.number < run[-1])
            or any(_rounds_to(each, row_values) for each in statistics)
        )
    ]
    numbers_dropped = {row.number for row in dropped}
    table.warn(dropped, "left out, since the values are a statistic or a limit of the other rows.")
    kept = [row for row in rows if row.number in odd - numbers_dropped]
    labels = some(shown(row.cell(serial)) for row in kept)
    table.warn(kept, f"read as a part, though its serial is unlike the others ({labels}).")
    return [row for row in rows if row.number not in numbers_dropped]


def _rounds_to(statistic: Array, values: Array) -> bool:
    given = ~np.isnan(values)
    if not given.any():
        return False
    decimals = next((n for n in range(2, 6) if np.array_equal(values[given].round(n), values[given])), 6)
    return bool(
        (
            np.abs(np.ma.filled(statistic.astype(float), np.inf) - values)[given] <= 0.51 * 10.0**-decimals
        ).all()
    )


def _serials(
    table: Table, rows: Sequence[Row], column: int | None, certain: bool
) -> tuple[list[str], list[int]]:
    """The serials, and the index of each row's own."""
    labels = [table.text(row, column) or f"row {row.number}" for row in rows]
    if column is not None and len(set(map(fold, labels))) < len(labels):
        heading = table.headings[column] if column < len(table.headings) else ""
        is_serial = any(re.fullmatch(pattern, stem(heading)) for pattern in SERIAL)
        one_name = len(set(map(fold, labels))) == 1 and not re.fullmatch(_OWN_SERIAL, stem(heading))
        if not certain and (one_name or not is_serial):
            # A part number, a date or a batch: it says nothing about which rows are the same part.
            labels = [f"row {row.number}" for row in rows]
    return number_serials(labels)
