"""Lists of welds, locators, clamps and measures."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from compliant.errors import InputError, at_place
from compliant.readers.tables.cells import Row, fold, is_missing, shown, some, tidy
from compliant.readers.tables.headings import (
    NUMBERED,
    Columns,
    Keys,
    stem,
)
from compliant.readers.tables.labels import is_note, is_summary
from compliant.readers.tables.list_headings import ON_REQUEST, SHEETS, VOCABULARIES, Kind
from compliant.readers.tables.numbers import DecimalMark, Numbers, is_number, vector_in
from compliant.readers.tables.search import Fit, Rating, find_table, grids, loaded
from compliant.readers.tables.table import Table, plain_value
from compliant.readers.tables.tool_columns import FLAGS, SPRINGS, UNITS, flag, unit_size
from compliant.readers.tables.unheaded import is_entry, unheaded_table, weld_layout
from compliant.readers.tables.units import millimetres

_LENGTHS = ("x", "y", "z", "diameter", "mean", "sigma", "tolerance", "clearance", "shim", "lsl", "usl")
_RATIOS = ("i", "j", "k", "skewness", "truncate", "target_cpk", "target_z_bench")
_SCALARS = (*_LENGTHS[3:], *_RATIOS[3:])
_OPTIONAL = (*_SCALARS, "distribution", "station", "formula", "part3", *FLAGS, *SPRINGS)
# Headings that are related to an optional key, but whose sign or multiple would be a guess.
_RELATED = {
    **dict.fromkeys(("lowertol", "minimum", "min"), "lsl"),
    **dict.fromkeys(("uppertol", "maximum", "max"), "usl"),
    "sheet3": "part3",
    "stiffness": "normal_stiffness",
}
_ORDER = re.compile(f"(?:weld(?:ing)?)?(?:order|sequence|seq){NUMBERED}|(?:schweiss|reihen)folge")
_SIGNS = {"tolerance": re.compile(r"^(?:±|\+/?-) ?"), "diameter": re.compile(r"^[Øø⌀] ?")}


@dataclass(frozen=True)
class Listing:
    entries: list[dict[str, Any]]  # each as it would be written in the case file
    places: list[str]  # one for each entry
    warnings: tuple[str, ...]


def read_list(
    path: Path,
    kind: Kind,
    *,
    sheet: str | None = None,
    columns: Columns | None = None,
    where: Mapping[str, str] | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    parts: Collection[str] = (),
) -> Listing:
    """The entries of a text table or a workbook, with lengths in mm.

    `columns` maps keys to the table's headings or columns' numbers, and `where` keeps the rows that match.
    `parts` are the names that the case knows, which tell the code page, and the columns without headings.
    """
    keys = Keys.of({**VOCABULARIES[kind], **dict.fromkeys(ON_REQUEST[kind], ())}, columns or {}, path.name)

    def rate(headings: list[str], _below: Sequence[Row]) -> Rating:
        columns = keys.candidates(headings)
        # A column that is given by its number is found in any row, also in a title or an entry.
        places = [headings[columns[axis][0]] for axis in "xyz" if axis in columns]
        fits = not _lacking(kind, columns) and all(places) and not any(map(is_number, places))
        return Rating(Fit.CERTAIN if fits else Fit.PARTIAL, len(columns))

    known = set(map(plain_value, parts))

    def names_parts(cell: str) -> bool:
        return not known.isdisjoint(
            map(plain_value, [cell, *([] if is_number(cell) else _split_parts(cell, True))])
        )

    words = [*parts, *map(str, [*keys.mapped.values(), *(where or {}), *(where or {}).values()])]
    with loaded(path, encoding, words) as (content, warnings):
        table = find_table(content, path.name, rate, sheet, decimal, usual_sheet=kind)
        is_headed = rate(table.headings, []).fit
        if not is_headed and (
            bare := unheaded_table(grids(content, path.name, sheet, decimal), decimal, names_parts)
        ):
            table, keys = bare, _by_position(bare, keys, kind, names_parts)
        elif not is_headed and is_entry(table.header) and not _lacking(kind, keys.candidates(table.headings)):
            raise InputError(
                f"{table.place()}: this row holds numbers. Put a row of headings above the {kind}."
            )
        table.warnings += warnings
        return _listing(table, keys, kind, where or {})


def _by_position(table: Table, keys: Keys, kind: Kind, names_parts: Callable[[str], bool]) -> Keys:
    """The keys of a list without headings: the user's, or those of a weld list whose layout is plain."""
    if not _lacking(kind, keys.candidates(table.headings)):
        return keys
    if kind == "welds" and not keys.mapped and (layout := weld_layout(table, names_parts)):
        columns = ", ".join(f"{key} = {number}" for key, number in layout.items())
        table.warn(
            [table.header], f"there are no headings, so the list is read as columns = {{ {columns} }}."
        )
        return replace(keys, mapped=layout)
    example = (
        "part1 = 2, part2 = 3, x = 4, y = 5, z = 6"
        if kind == "welds"
        else "part = 2, x = 3, y = 4, z = 5, direction = 6"
    )
    raise InputError(
        f"{table.place()}: the list has no headings. Add a row of them, or give every column by its number, "
        f"as in columns = {{ name = 1, {example} }}."
    )


def _listing(table: Table, keys: Keys, kind: Kind, where: Mapping[str, str]) -> Listing:
    columns = _columns(table, keys, kind)
    every_row = _data_rows(table, columns)
    rows = table.select(every_row, where)
    if not rows:
        raise InputError(f"{table.place()}: there are no {kind} below these headings. Add a row for each.")
    table.check_rows(rows, columns.values())
    numbers, values = _numbers(table, keys, columns, every_row, rows)

    entries = []
    for index, row in enumerate(rows):
        texts = {key: table.text(row, column) for key, column in columns.items() if key not in values}
        texts.setdefault("name", f"{kind[:-1]}-{row.number}")
        given = {key: column[index] for key, column in values.items() if not math.isnan(column[index])}
        with at_place(table.place(row)):
            entries.append(_entry(kind, texts, given, numbers))
    _check_names(table, rows, entries)
    if kind == "welds":
        _mention_order(table, rows)
    return Listing(entries, [table.place(row) for row in rows], tuple(dict.fromkeys(table.warnings)))


def _lacking(kind: Kind, columns: Mapping[str, list[int]]) -> list[str]:
    """The keys that a list of this kind needs and does not have."""
    lacking = ["name"] if kind == "measures" and "name" not in columns else []
    if "formula" in columns and not columns.keys() & set("xyz"):
        return lacking
    lacking += [axis for axis in "xyz" if axis not in columns]
    if kind == "welds":
        return lacking + [key for key in SHEETS[:2] if key not in columns and "parts" not in columns]
    if not columns.keys() & {"part", "parts", "part1"}:
        lacking.append("part")
    if columns.keys() & set("ijk"):
        return lacking + [key for key in "ijk" if key not in columns and "direction" not in columns]
    return lacking if "direction" in columns else [*lacking, "direction"]


def _columns(table: Table, keys: Keys, kind: Kind) -> dict[str, int]:
    candidates = keys.candidates(table.headings)
    if len(candidates.get("parts", ())) > 1 and "part1" not in candidates:
        # One heading merged over a column for each sheet.
        candidates |= {key: [column] for key, column in zip(SHEETS, candidates.pop("parts"), strict=False)}
    if "part1" in candidates and "part2" in candidates and "parts" not in keys.mapped:
        candidates.pop("parts", None)  # beside the sheets' own columns, "Sheets" is their count
    columns = table.resolve(keys, candidates)
    if lacking := _lacking(kind, candidates):
        raise InputError(
            f"{table.place()}: no column is found for {some(lacking)}. The headings are "
            f"{some((shown(text) for text in table.headings if text), 16)}. "
            f'Say which to use, as in columns = {{ {lacking[0]} = "heading" }}.'
        )
    if not columns.keys() >= set("ijk"):
        columns = {key: column for key, column in columns.items() if key not in set("ijk")}
    if "name" not in columns:
        table.warn(
            [table.header],
            f"no column of names is found, so the {kind} are named after their rows. "
            'If there is one, add columns = { name = "heading" }.',
        )
    _mention_ignored(table, kind, columns)
    return columns


def _mention_ignored(table: Table, kind: Kind, columns: Mapping[str, int]) -> None:
    absent = {key: key for key in _OPTIONAL if key in VOCABULARIES[kind] and key not in columns}
    absent |= {text: key for text, key in _RELATED.items() if key in absent}
    unasked = Keys({key: patterns for key, patterns in ON_REQUEST[kind].items() if key not in columns}, {})
    meant = {column: key for key, rivals in unasked.candidates(table.headings).items() for column in rivals}
    for column, heading in enumerate(table.headings):
        if column not in columns.values() and (key := meant.get(column) or _resembled(stem(heading), absent)):
            table.warnings.append(
                f"{table.place()}: the column {shown(heading)} is ignored. "
                f"If it is meant, add columns = {{ {key} = {shown(heading)} }}."
            )


def _resembled(text: str, keys: Mapping[str, str]) -> str | None:
    """The key whose word the text resembles, if any. `keys` gives the key that each word stands for."""
    if not 2 < len(text) < 40:
        return None
    close = (
        get_close_matches(text, keys, n=1, cutoff=0.75)
        or [word for word in keys if word[3:] and word in text]
        or [word for word in keys if sorted(word) == sorted(text)]
    )
    return keys[close[0]] if close and (keys[close[0]] != "part3" or text.endswith("3")) else None


def _mention_order(table: Table, rows: Sequence[Row]) -> None:
    for column, heading in enumerate(table.headings):
        if _ORDER.fullmatch(stem(heading)):
            steps = [int(cell) for row in rows if re.fullmatch("[0-9]{1,9}", cell := row.cell(column))]
            if steps != sorted(steps):
                table.warnings.append(
                    f"{table.place()}: the welds are listed in the order of their rows, not by the column "
                    f'{shown(heading)}. Sort the table if the station has sequence = "listed".'
                )


def _data_rows(table: Table, columns: Mapping[str, int]) -> list[Row]:
    """The rows that are entries, or were meant to be: those are not dropped for a fault in them."""
    located = [columns[axis] for axis in "xyz" if axis in columns]
    owners = [columns[key] for key in ("part", "parts", *SHEETS, "direction", "i") if key in columns]
    rows, doubtful = [], []
    for row in table.body(located or [columns["formula"]]):
        filled = len(set(filter(None, row.cells)))
        coordinates = sum(is_number(row.cell(column)) for column in located)
        owned = any(row.cell(column) not in ("", row.label) for column in owners)
        is_formula = not is_missing(row.cell(columns.get("formula"))) and filled > 1
        if (coordinates == 3 and owned) or (is_formula and not is_note(row.label)):
            rows.append(row)
        elif (is_summary(row.label) or is_note(row.label)) and not (owned and coordinates > 1):
            table.notes.append(row)
            doubtful += [row] * (owned or is_formula)
        elif coordinates or filled > 2 or owned:
            rows.append(row)
        else:
            table.notes.append(row)
            doubtful.append(row)
    if doubtful:
        table.warn(doubtful, f"left out for lack of coordinates ({some(shown(r.label) for r in doubtful)}).")
    return rows


def _numbers(
    table: Table, keys: Keys, columns: Mapping[str, int], every_row: list[Row], rows: list[Row]
) -> tuple[Numbers, dict[str, list[float]]]:
    """For each key that holds numbers, its value in each of `rows`."""
    numeric = {key: column for key, column in columns.items() if key in (*_LENGTHS, *_RATIOS, *UNITS)}
    for key, sign in _SIGNS.items():
        for row in every_row if key in columns else ():
            if sign.match(row.cell(columns[key])):
                row.cells[columns[key]] = sign.sub("", row.cells[columns[key]])
    numbers = table.numbers(every_row, numeric.values())
    units = table.unit_column(columns.get("unit"), rows)
    table.check_one_unit([columns[axis] for axis in "xyz" if axis in columns], keys)
    scales = {key: table.keyed_scale(column, keys) for key, column in numeric.items() if key in _LENGTHS}
    values = {
        key: table.values(rows, column, numbers, scales.get(key), units) for key, column in numeric.items()
    }
    for key in values.keys() & UNITS.keys():
        is_in_mm = scales["x"] == 1 and all(
            millimetres(row.cell(units)) == 1 for row in rows if not is_missing(row.cell(units))
        )
        size = unit_size(table, key, columns[key], is_in_mm=is_in_mm)
        values[key] = [size * value for value in values[key]]
    return numbers, values


def _entry(kind: Kind, texts: dict[str, str], values: dict[str, float], numbers: Numbers) -> dict[str, Any]:
    if not texts["name"]:
        raise InputError("the name is empty. Give each row one.")
    entry: dict[str, Any] = {"name": texts["name"]}
    texts = {key: text for key, text in texts.items() if not is_missing(text)}
    if "formula" in texts:
        if values.keys() & set("xyz"):
            raise InputError("the row has both a formula and coordinates. Keep one of them.")
        entry["formula"] = texts["formula"]
    else:
        entry |= _parts(kind, texts)
        if lacking := [axis for axis in "xyz" if axis not in values]:
            raise InputError(f"{shown(entry['name'])} has no {some(lacking)}. Give all three coordinates.")
        entry["at"] = [values[axis] for axis in "xyz"]
        if kind != "welds":
            entry["direction"] = _direction(texts.get("direction", ""), values, numbers)
    entry |= {key: values[key] for key in (*_SCALARS, "force") if key in values}
    entry |= {key: True for key in FLAGS if key in texts and flag(texts[key], numbers)}
    if springs := {spring: values[key] for key, spring in SPRINGS.items() if key in values}:
        entry["stiffness"] = springs
    if "axis" in texts:
        entry["axis"] = _direction(texts["axis"], {}, numbers)
    if "distribution" in texts:
        entry["distribution"] = fold(texts["distribution"])
    return entry | {key: texts[key] for key in ("station", "on", "frame") if key in texts}


def _parts(kind: Kind, texts: Mapping[str, str]) -> dict[str, Any]:
    parts = [texts[key] for key in SHEETS if key in texts]
    if "parts" in texts:
        parts = _split_parts(texts["parts"], at_spaces=kind == "welds")
    if kind == "welds":
        if not 2 <= len(parts) <= len(SHEETS):
            listed = f" ({some(map(shown, parts))})" if parts else ""
            raise InputError(
                f"a weld joins 2 to {len(SHEETS)} parts, and the row names {len(parts)}{listed}. Correct it."
            )
        return {"parts": parts}
    if "part" in texts and texts["part"] not in parts:
        parts.insert(0, texts["part"])
    if not parts:
        raise InputError("the row names no part. Fill in the cell, even if the row above has the same.")
    return {"parts": parts} if len(parts) > 1 else {"part": parts[0]}


def _split_parts(cell: str, at_spaces: bool) -> list[str]:
    """Split at the strongest separator only, so that "A/B; C" names two parts."""
    if cell.startswith("[") and cell.endswith("]"):
        cell = cell[1:-1]
    separators = ["\n", ";", "|", ",", "+", "&", "/", " - ", *[" "] * at_spaces]
    separator = next((each for each in separators if each in cell), "\n")
    names = (tidy(name).strip("\"'") for name in cell.split(separator))
    return [name for name in names if not is_missing(name)]


def _direction(cell: str, values: Mapping[str, float], numbers: Numbers) -> str | list[float]:
    text = fold(cell)
    if text in ("", "normal", "vector") and values.keys() & set("ijk"):
        if lacking := [key for key in "ijk" if key not in values]:
            raise InputError(f"the direction has no {some(lacking)}. Give all three components.")
        return [values[key] for key in "ijk"]
    if not text:
        raise InputError('the row has no direction. Write "x", "y", "z", several of them, or "normal".')
    if signed := re.fullmatch(r"- ?([xyz])|([xyz]) ?-", text):
        return [-1.0 if axis == (signed[1] or signed[2]) else 0.0 for axis in "xyz"]
    if re.fullmatch(r"[xyz+,;/& ]+", text):
        return re.sub(r"[^xyz]", "", text)
    return vector_in(text, numbers) or text


def _check_names(table: Table, rows: Sequence[Row], entries: Sequence[Mapping[str, Any]]) -> None:
    first: dict[str, Row] = {}
    for row, entry in zip(rows, entries, strict=True):
        if (earlier := first.setdefault(entry["name"], row)) is not row:
            raise InputError(
                f"{table.place(row)}: the name {shown(entry['name'])} is also in row {earlier.number}. "
                "Rename or remove one, or keep one group of rows with `where`."
            )
