"""Strict JSON, and CSV that a spreadsheet reads as it was meant."""

import csv
import io
import json
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import lru_cache
from importlib import metadata
from json.encoder import encode_basestring_ascii
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from compliant.mesh import Array

FORMAT = 1  # of the JSON files
_encode = json.JSONEncoder(allow_nan=False, check_circular=False).encode

# A spreadsheet set to a European language starts a new cell at a semicolon, whatever the quotes say.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)"
_NUMBER_OR_DATE = re.compile(
    rf"\s*(\.?\d[\d.,:/ -]*(e[+-]?\d+|%)?|{_MONTH}[ -]?\d+|\d+[ -]?{_MONTH}|true|false)\s*", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class MatrixRows:
    """The rows of a matrix, each after its name. Only one at a time is turned into a list."""

    names: Sequence[str]
    matrix: Array

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[list[Any]]:
        return ([name, *row.tolist()] for name, row in zip(self.names, self.matrix, strict=True))


class Table(NamedTuple):
    """What a CSV file and a worksheet both hold."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]] | MatrixRows


def version() -> str:
    try:
        return metadata.version("compliant")
    except metadata.PackageNotFoundError:  # run from a checkout
        return "unknown"


def public_fields(record: Any, without: Collection[str] = ()) -> dict[str, Any]:
    names = (field.name for field in fields(record))
    return {name: getattr(record, name) for name in names if name[0] != "_" and name not in without}


def plain(value: Any) -> Any:
    """`value` in the types of JSON. Dataclasses give their public fields; NaN and infinity become None."""
    if isinstance(value, float):
        return float(value) + 0.0 if math.isfinite(value) else None
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, list | tuple):
        # Histograms hold most of a large case's numbers.
        types = set(map(type, value))
        if types == {int}:
            return list(value)
        if types == {float} and math.isfinite(sum(value)):
            return [number + 0.0 for number in value]
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if is_dataclass(value):
        value = public_fields(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, Path):
        return str(value)
    raise TypeError(f"{type(value).__name__} has no form in JSON")


def write_json(path: Path, contents: dict[str, Any]) -> None:
    """Write the contents as JSON, under the format and the version.

    The file is in ASCII, which every reader decodes alike. Numbers fill whole lines.
    """
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(_json_pieces({"format": FORMAT, "version": version()} | contents, "\n", 2))
        file.write("\n")


def _json_pieces(value: Any, margin: str, levels: int) -> Iterator[str]:
    """The outer `levels` are written entry by entry, so that no copy of the whole is held."""
    items: Iterable[tuple[str, Any]]
    if levels and isinstance(value, dict) and value:
        brackets, items = "{}", ((f"{_encode(str(key))}: ", item) for key, item in value.items())
    elif levels and isinstance(value, list | tuple) and value and is_dataclass(value[0]):
        brackets, items = "[]", (("", item) for item in value)
    else:
        yield _json_text(plain(value), margin)
        return
    for number, (label, item) in enumerate(items):
        yield f"{',' if number else brackets[0]}{margin}  {label}"
        yield from _json_pieces(item, margin + "  ", levels - 1)
    yield margin + brackets[1]


def _json_text(value: Any, margin: str) -> str:
    """The JSON text of a plain value."""
    if type(value) in (float, int):
        return repr(value)
    inner = margin + "  "
    if isinstance(value, dict) and value:
        entries = [
            f"{inner}{encode_basestring_ascii(key)}: {_json_text(item, inner)}" for key, item in value.items()
        ]
        return f"{{{','.join(entries)}{margin}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict | list | str):
        return f"[{','.join(inner + _json_text(item, inner) for item in value)}{margin}]"
    return "null" if value is None else _encode(value)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write a table as CSV.

    Strings stay text and numbers stay numbers; None, NaN and infinity leave the cell empty.
    """
    # Without the byte-order mark Excel reads UTF-8 as the local code page.
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        if not isinstance(rows, MatrixRows) or not np.isfinite(rows.matrix).all():
            writer.writerows(map(_cell, row) for row in rows)
            return
        # The same, several times as fast.
        numbers = ",%.15g" * rows.matrix.shape[1] + "\r\n"
        for name, row in zip(rows.names, rows.matrix, strict=True):
            csv.writer(label := io.StringIO()).writerow([_cell(name)])
            file.write(label.getvalue().removesuffix("\r\n") + numbers % tuple((row + 0.0).tolist()))


def write_matrix(path: Path, corner: str, rows: Sequence[str], columns: Sequence[str], matrix: Array) -> None:
    """A matrix with names down the first column and along the first row. `corner` says what it holds."""
    write_csv(path, [corner, *columns], MatrixRows(rows, matrix))


def _cell(value: Any) -> Any:
    if isinstance(value, (float, np.floating)):
        # Fifteen digits are all that Excel keeps.
        return "0" if value == 0 else f"{value:.15g}" if math.isfinite(value) else ""
    if isinstance(value, str):
        return _text_cell(value)
    return value


def cell_text(cell: str) -> str:
    """The text that `write_csv` wrote as this cell."""
    plain_text = re.sub(r"(^|[;\t\r\n])'", r"\1", cell)
    return plain_text if _text_cell(plain_text) == cell else cell


@lru_cache(maxsize=4096)
def _text_cell(text: str) -> str:
    return f"'{text}" if _NUMBER_OR_DATE.fullmatch(text) else _FORMULA.sub(r"\1'", text)
