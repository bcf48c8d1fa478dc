"""Finding the table in a file: its sheet, its separator and its row of headings."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from compliant.errors import InputError
from compliant.readers.patterns import expand
from compliant.readers.tables import limits
from compliant.readers.tables.cells import Grid, Row, fold, shown, some
from compliant.readers.tables.delimited import splits
from compliant.readers.tables.headings import squash
from compliant.readers.tables.labels import EASTERN_WORDS
from compliant.readers.tables.markup import declared_encoding
from compliant.readers.tables.numbers import DecimalMark, is_number
from compliant.readers.tables.table import Table
from compliant.readers.tables.units import split_remark
from compliant.readers.tables.workbook import worksheets
from compliant.readers.text import decode, read_bytes

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SUBHEADING = re.compile(r"d?[xyz]|[1-4]|nom(?:inal)?|act(?:ual)?|meas(?:ured)?|dev(?:iation)?|soll|ist|abw")
_ROWS_AHEAD = 30
_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".dfq", ".dfd", ".dfx", ".qif", ".xml")


class Fit(IntEnum):
    PARTIAL = 0  # enough to say what is lacking
    LIKELY = 1  # a later row may fit better
    CERTAIN = 2


class Rating(NamedTuple):
    fit: Fit
    score: int


# Rates headings, given the first rows below them.
Rate = Callable[[list[str], Sequence[Row]], Rating]


class _Find(NamedTuple):
    rating: Rating
    grid: Grid
    position: int  # in grid.rows
    headings: list[str]


def table_files(entries: Iterable[Path], warnings: list[str]) -> list[Path]:
    """The files that paths, folders and patterns name."""
    files = expand(entries, _SUFFIXES, "file", "table", warnings)
    if len(files) > limits.FILES:
        raise InputError(f"`file` names {len(files):,} files; the limit is {limits.FILES:,}. Name fewer.")
    return files


@contextmanager
def loaded(
    path: Path, encoding: str | None = None, names: Iterable[str] = ()
) -> Iterator[tuple[bytes | str, tuple[str, ...]]]:
    """The bytes of a workbook or the text of any other file, and warnings, which an error inside repeats.

    `names` are words that the file may hold, which tell its code page.
    """
    data = read_bytes(path, limits.FILE_BYTES)
    if data.startswith(_OLD_OFFICE):
        raise InputError(
            f"{path.name}: this is an old xls workbook, or one with a password. "
            "Save it as xlsx without a password, or as CSV."
        )
    if data.startswith(_ZIP):
        yield data, ()
        return
    text, guess = decode(data, path, encoding or declared_encoding(data), [*names, *EASTERN_WORDS])
    if not guess:
        yield text, ()
        return
    doubt = f"is read as {guess}. If that is wrong, save it as UTF-8, or name its `encoding` in the case."
    try:
        yield text, (f"{path.name} {doubt}",)
    except InputError as error:
        raise type(error)(f"{error} The file {doubt}") from None


def grids(content: bytes | str, place: str, sheet: str | None, decimal: DecimalMark | None) -> Iterable[Grid]:
    """A workbook's sheets, or the ways to split a text, the likeliest first."""
    if decimal not in (None, ".", ","):
        raise InputError(f'{place}: decimal is {shown(str(decimal))}. Write "." or ",".')
    if isinstance(content, bytes):
        return worksheets(content, place, sheet)
    if sheet is not None:
        raise InputError(f"{place}: this is a text file, and has no sheet {shown(sheet)}. Remove `sheet`.")
    return splits(content, place, decimal)


def find_table(
    content: bytes | str,
    place: str,
    rate: Rate,
    sheet: str | None,
    decimal: DecimalMark | None,
    usual_sheet: str = "",
) -> Table:
    """The table whose headings rate best. Of several sheets that fit, `usual_sheet` is taken unasked."""
    candidates = grids(content, place, sheet, decimal)
    if isinstance(content, bytes):
        best = _best_sheet(candidates, place, rate, usual_sheet)
    else:
        best = _best_split(candidates, rate)
    if best is None:
        raise InputError(f"{place}: the table is empty. Give it a row of headings and rows of data.")
    rows, at = best.grid.rows, best.position
    return Table(best.grid, rows[at], best.headings, rows[:at], rows[at + 1 :], decimal)


def _best_split(grids: Iterable[Grid], rate: Rate) -> _Find | None:
    best = None
    for grid in grids:
        find = _best_row(grid, rate)
        if find and (best is None or find.rating > best.rating):
            best = find
        # A split that is less likely must not win by cutting headings such as "P1 left" into words.
        if best and (best.rating.fit or (best.rating.score > 0 and len(best.headings) > 1)):
            break
    return best


def _best_sheet(grids: Iterable[Grid], place: str, rate: Rate, usual_sheet: str) -> _Find | None:
    finds = [find for grid in grids if (find := _best_row(grid, rate))]
    fitting = [find for find in finds if find.rating.fit]
    if len(fitting) > 1:
        usual = [find for find in fitting if squash(find.grid.sheet or "") == usual_sheet != ""]
        if len(usual) == 1:
            return usual[0]
        titles = [shown(find.grid.sheet or "") for find in fitting]
        raise InputError(
            f"{place}: the sheets {some(titles)} could each be meant. Choose one, as in sheet = {titles[0]}."
        )
    return max(finds, key=lambda find: find.rating, default=None)


def _best_row(grid: Grid, rate: Rate) -> _Find | None:
    best = None
    for position, row in enumerate(grid.rows[: limits.ROWS_ABOVE_HEADINGS + 1]):
        if best and best.rating.fit == Fit.CERTAIN and position > best.position + 1:
            break
        if best and _is_data(row):
            continue
        ahead = grid.rows[position + 1 : position + 1 + _ROWS_AHEAD]
        for headings in _headings(row, grid.rows[position - 1] if position else None, grid.separator):
            rating = rate(headings, ahead)
            if best is None or rating > best.rating:
                best = _Find(rating, grid, position, headings)
    return best


def _is_data(row: Row) -> bool:
    """Whether the row has numbers that no point is named by, which spares rating it."""
    return sum(cell.startswith(("-", "0.", "0,")) and is_number(cell) for cell in row.cells[:40]) > 1


def _headings(row: Row, above: Row | None, separator: str | None) -> Iterator[list[str]]:
    """The row's cells as headings: alone, and as the lower of two rows of headings."""
    cells = [str(cell) for cell in row.cells]
    cells[0] = cells[0].lstrip("# ") or cells[0]
    if above is None or separator == " " or not any(above.cells[1:]) or any(map(is_number, above.cells)):
        yield cells
        return
    cells += [""] * (len(above.cells) - len(cells))
    filled, stacked, group = [], [], ""
    for column, cell in enumerate(cells):
        group = above.cell(column) or group
        filled.append(cell or above.cell(column))
        is_sub = group and _SUBHEADING.fullmatch(fold(split_remark(cell)[0]))
        if is_sub:
            name, unit = split_remark(group)
            stacked.append(f"{name} {cell}" + (f" [{unit}]" if unit and not split_remark(cell)[1] else ""))
        else:
            stacked.append(filled[-1])
    yield cells
    if filled != cells:
        yield filled
    if stacked != filled:
        yield stacked
