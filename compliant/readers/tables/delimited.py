"""Text tables: CSV and its relatives."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from compliant.errors import InputError
from compliant.readers.tables import limits
from compliant.readers.tables.cells import Grid, Row, tidy
from compliant.readers.tables.numbers import DecimalMark, is_number

_SEPARATORS = "\t;|,"  # where they split equally well, the first is the likeliest
_DECLARATION = re.compile(r'\s{0,9}"?sep ?=([^\n])"?[,;\t ]*(?=\n)', re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [\[(][^\s\])]{1,20}[\])])?)')
_KEPT_AS_TEXT = re.compile(r"""="([^"]*)"|'([-+]?\d[^']*)""")
_RULE = re.compile(r"[-=_+|:*\s]+")


def splits(text: str, place: str, decimal: DecimalMark | None) -> Iterator[Grid]:
    """The text split by each separator that it may have, the likeliest first."""
    limits.check_size(place, rows=text.count("\n"))
    if declared := _DECLARATION.match(text):
        if declared[1] == '"':
            raise InputError(f"{place}, row 1: a quote cannot separate cells. Correct the sep= line.")
        yield _grid("\n" * declared[0].count("\n") + text[declared.end() :], place, declared[1])
        return
    counts = {separator: _count_numbers(text, separator) for separator in _SEPARATORS if separator in text}
    ranked = sorted(counts, key=lambda separator: -counts[separator])
    order = [separator for separator in ranked if counts[separator] or separator == ranked[0]]
    order += [" ", "\0"]  # the last never occurs, and so leaves one column
    if decimal == "," and "," in order and '"' not in text:
        order.append(order.pop(order.index(",")))
    for separator in order:
        yield _grid(text, place, separator)


def _count_numbers(text: str, separator: str) -> int:
    lines = islice(io.StringIO(text[:1_000_000]), 2 * limits.ROWS_ABOVE_HEADINGS)
    cells = (cell for line in lines if separator in line for cell in _loose_split(line, separator))
    return sum(is_number(tidy(cell)) for cell in islice(cells, 20_000))


def _loose_split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _grid(text: str, place: str, separator: str) -> Grid:
    if separator != " ":
        limits.check_size(place, cells=text.count(separator))
    rows, size = [], 0
    for number, raw in _words(text) if separator == " " else _records(text, place, separator):
        size += len(raw)
        limits.check_size(place, columns=len(raw), cells=size)
        cells = [_unwrapped(tidy(cell)) for cell in raw]
        if any(cells) and not _RULE.fullmatch("".join(cells)):
            rows.append(Row(number, cells))
    return Grid(place, rows, separator=separator)


def _unwrapped(cell: str) -> str:
    """The cell without the wrapping that makes a spreadsheet keep 007 as text."""
    if cell[:1] in ("=", "'") and (match := _KEPT_AS_TEXT.fullmatch(cell)):
        return match[1] or match[2] or ""
    return cell


def _words(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(io.StringIO(text), 1):
        # The "#" before headings or a comment is no column of its own.
        words = islice(_WORD.finditer(re.sub(r"^#\s+", "#", line)), limits.COLUMNS + 1)
        yield number, [word[1] or word[2] or "" for word in words]


def _records(text: str, place: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == "\0":
        yield from ((number, [line.strip().strip('"')]) for number, line in enumerate(io.StringIO(text), 1))
        return
    if '"' in text:
        text = re.sub(rf'"[ \u00a0]+(?={re.escape(separator)}|\n|\Z)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            # Two stray quotes make one cell of all the rows between them.
            if reader.line_num > number and any(
                "\n" in cell and cell.count(separator) >= max(2, len(cells) - 1) for cell in cells
            ):
                raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{place}, row {number}: a quote is not closed where its cell ends, or a cell is far too long. "
            'Remove the quote, or double it ("") inside a quoted cell.'
        ) from None
