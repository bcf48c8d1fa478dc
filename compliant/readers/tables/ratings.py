"""Ratings: one row for each build, with its label, what was measured on it, and each rater's score."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.readers.tables.cells import Fault, Row, fold, shown, some
from compliant.readers.tables.headings import NUMBERED, named, squash, stem
from compliant.readers.tables.labels import is_nominal, is_note, is_summary
from compliant.readers.tables.numbers import DecimalMark, is_number
from compliant.readers.tables.search import Fit, Rating, find_table, loaded
from compliant.readers.tables.table import Table, is_numeric
from compliant.readers.tables.units import is_length, is_unit, split_remark

_LABEL = re.compile(
    rf"(?:build|case|sample|serial|specimen|assembly|body|part|item|muster|probe|teil|fall|lfd)?{NUMBERED}"
)
_NO_RATER = re.compile(
    r"index|row|order|sequence|date|time|year|batch|lot|rank|notes?|remarks?|comments?|datum|unnamed\d+"
    r"|saql|g0|.*(?:gap|flush|spalt)\d*"
)
_MEAN = re.compile(r"mean|average|avg|mittel|moyenne|평균")
_FILLER = re.compile(r"standard|dev|of|the|all|per|grand|overall|scores?|ratings?|raters?|builds?|values?")


@dataclass(frozen=True, eq=False)
class Ratings:
    place: str
    builds: tuple[str, ...]
    places: tuple[str, ...]  # one for each build
    measured: Array  # (builds, quantities); lengths are in mm
    raters: tuple[str, ...]
    scores: Array  # (builds, raters), NaN where missing
    label: str | None  # the heading over the builds' labels
    unused: tuple[str, ...]  # the headings of the other columns that hold anything
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Quantities:
    """What the table must give for each build."""

    names: Sequence[str]
    are_lengths: bool
    cure: str  # for a table that lacks some
    others: Collection[str] = ()  # headings of further quantities, which are not needed and are no raters


def read_ratings(
    path: Path,
    quantities: Quantities,
    *,
    raters: Sequence[str] = (),
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
) -> Ratings:
    """Read a table of ratings.

    Without `raters`, the raters are the columns of numbers that have no other meaning.
    """

    def rate(headings: list[str], _below: Sequence[Row]) -> Rating:
        stems = set(map(stem, headings))
        count = sum(stem(name) in stems for name in quantities.names)
        fit = Fit.CERTAIN if count == len(quantities.names) else Fit.PARTIAL
        # Of two rows of headings, joined or not, the form that leaves fewer columns unnamed is better.
        return Rating(fit, count + (sum(map(bool, headings)) if fit else 0))

    with loaded(path) as (content, warnings):
        table = find_table(content, path.name, rate, sheet, decimal, usual_sheet="ratings")
        table.warnings += warnings
        return _ratings(table, quantities, raters)


def _ratings(table: Table, quantities: Quantities, chosen: Sequence[str]) -> Ratings:
    measured = _measured_columns(table, quantities)
    rows = _builds(table, measured)
    table.check_rows(rows, range(len(table.header.cells)))
    table.headings += [""] * (max(len(row.cells) for row in rows) - len(table.headings))
    raters = list(dict.fromkeys(map(table.column, chosen)))
    if both := [column for column in raters if column in measured]:
        raise InputError(f"{table.place(column=both[0])}: this is no rater. Name only columns of scores.")
    free = [
        column
        for column in range(len(table.headings))
        if column not in measured and column not in raters and any(row.cell(column) for row in rows)
    ]
    label = _label_column(table, rows, free)
    free = [column for column in free if column != label]
    raters = raters or _rater_columns(table, rows, free, quantities.others)

    numbers = table.numbers(rows, [*measured, *raters])
    scores = np.array([table.values(rows, column, numbers, None) for column in raters]).T
    rated = ~np.isnan(scores).all(axis=1)
    if not rated.any():
        raise InputError(f"{table.place(column=raters[0])}: there are no scores. Fill them in.")
    table.warn(
        [row for row, is_rated in zip(rows, rated, strict=True) if not is_rated], "no scores, so left out."
    )
    rows = [row for row, is_rated in zip(rows, rated, strict=True) if is_rated]
    values = np.array(
        [table.values(rows, column, numbers, _scale(table, column, quantities)) for column in measured]
    ).T
    for row, column in np.argwhere(np.isnan(values))[:1]:
        raise InputError(
            f"{table.place(rows[row], measured[column])}: the value is missing. Give it, or remove the row."
        )

    builds = [table.text(row, label) or f"row {row.number}" for row in rows]
    counts = Counter(builds)
    table.warn(
        [row for row, build in zip(rows, builds, strict=True) if counts[build] > 1],
        "a label is repeated. Each row counts as a build of its own.",
    )
    return Ratings(
        place=table.grid.place,
        builds=tuple(builds),
        places=tuple(map(table.place, rows)),
        measured=values,
        raters=tuple(_heading(table, column) for column in raters),
        scores=scores[rated],
        label=None if label is None else _heading(table, label),
        unused=tuple(_heading(table, column) for column in free if column not in raters),
        warnings=tuple(dict.fromkeys(table.warnings)),
    )


def _heading(table: Table, column: int) -> str:
    text = " ".join(table.headings[column].split())
    is_own = text and table.headings.count(table.headings[column]) == 1
    return text if is_own else f"{text} (column {column + 1})" if text else f"column {column + 1}"


def _measured_columns(table: Table, quantities: Quantities) -> list[int]:
    candidates = {
        name: named(name, table.headings)
        or [column for column, heading in enumerate(table.headings) if stem(heading) == stem(name)]
        for name in quantities.names
    }
    if lacking := [shown(name) for name, columns in candidates.items() if not columns]:
        raise InputError(
            f"{table.place()}: there is no column for {some(lacking)} among "
            f"{some(map(shown, filter(None, table.headings)))}. {quantities.cure}"
        )
    return [table.one_of(columns, name, "Rename one of them.") for name, columns in candidates.items()]


def _scale(table: Table, column: int, quantities: Quantities) -> float | None:
    remark = split_remark(table.headings[column])[1]
    if quantities.are_lengths:
        return table.scale(column, remark)
    if unit := next(filter(is_unit, [remark, *(row.cell(column) for row in table.unit_rows)]), None):
        raise InputError(
            f"{table.place(column=column)}: a term has no unit, but this one is in {shown(unit)}. "
            "Give it as a fraction of the nominal gap."
        )
    return None


def _is_statistic(label: str) -> bool:
    """Whether the label is "Mean score" or the like. A build may be called "Nominal" or "Max gap"."""
    words = [
        word for word in re.findall(r"[^\W_]+", fold(split_remark(label)[0])) if not _FILLER.fullmatch(word)
    ]
    return bool(words) and all(map(is_summary, words)) and not is_nominal(label)


def _builds(table: Table, measured: Sequence[int]) -> list[Row]:
    """The rows of builds, without footers and rows of statistics."""
    rows, statistics, empty = [], [], []
    for row in table.body(measured):
        has_values = any(is_number(cell) or isinstance(cell, Fault) for cell in map(row.cell, measured))
        if _is_statistic(next((cell for cell in row.cells if cell and not is_number(cell)), "")):
            statistics += [row] * has_values
        elif has_values:
            rows.append(row)
        elif is_note(row.label) or is_summary(row.label):
            table.notes.append(row)
        elif sum(map(is_number, row.cells[1:])):
            rows.append(row)
        else:
            table.notes.append(row)
            empty += [row] * (len(row.cells) > 1)
    table.warn(statistics, "left out as a statistic of the builds. If it is a build, give it another label.")
    table.warn(empty, "no numbers, so left out.")
    if not rows:
        raise InputError(f"{table.place()}: there are no builds below these headings. Add a row for each.")
    return rows


def _counts_up(rows: Sequence[Row], column: int) -> bool:
    """Whether the column numbers the rows."""
    cells = [row.cell(column).lstrip("0") or "0" for row in rows]
    return any(cells == [str(first + n) for n in range(len(rows))] for first in (0, 1))


def _label_column(table: Table, rows: Sequence[Row], free: Sequence[int]) -> int | None:
    headed = [column for column in free if (word := stem(table.headings[column])) and _LABEL.fullmatch(word)]
    if headed:
        return min(headed, key=lambda column: is_numeric(rows, column))
    cells = [row.cell(0) for row in rows]
    if 0 in free and len(free) > 1 and all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells):
        if not _counts_up(rows, 0):
            table.warn([table.header], "the first column is taken for labels. Put a label before any scores.")
        return 0
    return next((column for column in free if not is_numeric(rows, column)), None)


def _rater_columns(
    table: Table, rows: Sequence[Row], free: Sequence[int], others: Collection[str]
) -> list[int]:
    stems = {column: stem(table.headings[column]) for column in free}
    known = set(map(stem, others))
    numeric = [
        column
        for column, word in stems.items()
        if is_numeric(rows, column)
        and not (word in known or _NO_RATER.fullmatch(word) or _LABEL.fullmatch(word))
        and not _counts_up(rows, column)
        and not is_length(split_remark(table.headings[column])[1])
    ]
    # Max is a rater unless Min is there too.
    names = set() if {"min", "minimum"} & set(stems.values()) else {"max"}
    raters = [c for c in numeric if stems[c] in names or not _is_statistic(table.headings[c])]
    raters = raters or [column for column in numeric if _MEAN.search(squash(table.headings[column]))][:1]
    if not raters:
        raise InputError(
            f"{table.place()}: no column holds scores. Add a column of numbers for each rater, "
            "with the rater's name as its heading."
        )
    doubtful = [
        shown(_heading(table, column))
        for column in free
        if not (stems[column] and is_numeric(rows, column))
        and not _NO_RATER.fullmatch(stems[column])
        and any(is_number(row.cell(column)) for row in rows)
    ]
    if doubtful:
        table.warn(
            [table.header], f"not taken as raters, for want of a heading or of numbers: {some(doubtful)}."
        )
    return raters
