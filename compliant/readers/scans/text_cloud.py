"""Point clouds as text: one point on a line, with x, y and z among its columns."""

import io
import re
from pathlib import Path

import numpy as np

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.readers.decks import limits
from compliant.readers.decks.sources import shorten
from compliant.readers.text import read_text

_HEAD = 100_000  # characters in which the points must start
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
_AXIS = re.compile(
    r"(?:(?:pos(?:ition)?|points?|coord(?:inate)?)[_.:-]?)?([xyz])(?:[_-]?(?:mm|m|in|coord\w*))?"
)
_ROLES = {
    "actual": re.compile(r"act(?:ual)?|meas(?:ured)?|ist"),
    "nominal": re.compile(r"nom(?:inal)?|ref(?:erence)?|soll|cad"),
}
_UNIT = re.compile(r"\[.*?\]|\(.*?\)")
# A comma between digits, on a line whose columns are parted by something else and that has no decimal point.
_DECIMAL_COMMAS = re.compile(r'(?m)^[^.\n]*?\d,\d+(?:[eE][-+]?\d+)?(?:"?[; \t]+|",)"?[-+]?\d[^.\n]*$')


def read_text_cloud(path: Path) -> Array:
    """The points of a text file, (points, 3) in its own units. A point that the scanner missed may be NaN."""
    as_saved = read_text(path, limits.BYTES)
    text = _with_spaces(as_saved)
    lines = text[:_HEAD].split("\n")
    first = next((number for number in range(len(lines)) if _starts_points(lines[number:][:2])), None)
    if first is None:
        raise InputError(
            f"{path}: no line holds three numbers. Export the scan with x, y and z on each line."
        )
    columns = _columns(
        path,
        as_saved[:_HEAD].split("\n")[:first],
        [line.split() for line in lines[first:][:20] if line.strip()],
    )
    try:
        return np.loadtxt(io.StringIO(text), skiprows=first, usecols=columns, ndmin=2)
    except ValueError:
        return _line_by_line(path, text, first, columns)


def _with_spaces(text: str) -> str:
    """The text with decimal points, and with spaces between the columns."""
    tail = text[-2000:].partition("\n")[2] if len(text) > 2000 else text
    if 2 * len(_DECIMAL_COMMAS.findall(tail)) > len(tail.split("\n")) - 2 and "," in tail:
        text = text.replace('","', " ").replace(",", ".")
    for mark in ',;"':
        text = text.replace(mark, " ")
    return text.replace("//", "#").replace("\u2212", "-").replace("\xa0", " ")


def _starts_points(lines: list[str]) -> bool:
    """Whether these lines hold three numbers each, after a name at most."""
    fields = [line.split() for line in lines]
    return bool(fields[0]) and all(_first_number(row) is not None for row in fields if row)


def _first_number(fields: list[str]) -> int | None:
    for start in (0, 1):
        three = fields[start : start + 3]
        if len(three) == 3 and all(map(_NUMBER.fullmatch, three)) and not fields[0].startswith("#"):
            return start
    return None


def _columns(path: Path, heading: list[str], rows: list[list[str]]) -> list[int]:
    for line in reversed(heading):
        line = _UNIT.sub("", line.lower()).replace("#", " ").replace("//", " ").replace('"', "")
        for words in (re.split(r"[,;\t]", line.strip()), line.split()):
            if len(words) == len(rows[0]) and (columns := _named_axes(path, words)):
                return columns
    start = _first_number(rows[0]) or 0
    numbers = [row[0] for row in rows]
    is_numbered = all(map(str.isdecimal, numbers)) and bool((np.diff(np.array(numbers, float)) > 0).all())
    if is_numbered and len(rows[0]) in (4, 5, 7, 8):
        start = 1
    elif len(rows[0]) == 6 and all(field.lstrip("-").isdecimal() for row in rows for field in row):
        raise InputError(
            f"{path}: the commas may part columns or decimals. Export the scan with decimal points."
        )
    return [start, start + 1, start + 2]


def _named_axes(path: Path, headings: list[str]) -> list[int]:
    """The actual coordinates, where an inspection's export holds the nominal ones too."""
    named: dict[tuple[str, str], int] = {}
    for column, heading in enumerate(headings):
        role = next((role for role, words in _ROLES.items() if words.search(heading)), "")
        bare = _ROLES[role].sub("", heading) if role else heading
        if match := _AXIS.fullmatch(re.sub(r"\s+", "_", bare.strip(" _.:-\r"))):
            named.setdefault((role, match[1]), column)
    for role in ("actual", "", "nominal"):
        if all((role, axis) in named for axis in "xyz"):
            if role == "nominal":
                raise InputError(
                    f"{path}: its only coordinates are the nominal ones. Export the actual ones."
                )
            return [named[role, axis] for axis in "xyz"]
    return []


def _line_by_line(path: Path, text: str, first: int, columns: list[int]) -> Array:
    """The points (points, 3), read one line at a time.

    This is slow, but it names the faulty line, and passes over the counts that start each block of a PTS
    file.
    """
    points = []
    for number, line in enumerate(text.split("\n")[first:], first + 1):
        fields = line.partition("#")[0].split()
        if not fields or (len(fields) == 1 and fields[0].isdecimal()):
            continue
        try:
            points.append([float(fields[column]) for column in columns])
        except (ValueError, IndexError):
            raise InputError(
                f'{path}, line {number}: "{shorten(line.strip())}" does not hold x, y and z. Correct or '
                "delete the line. If it is the last one, the file may be cut short."
            ) from None
    return np.array(points)
