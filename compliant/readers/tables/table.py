"""A table: its headings, the rows below them, and the units and numbers in its columns."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from compliant.errors import InputError, at_place, suggestion
from compliant.readers.tables import limits
from compliant.readers.tables.cells import Fault, Grid, Row, fold, is_missing, shown, some
from compliant.readers.tables.headings import Keys, named, squash
from compliant.readers.tables.labels import is_note
from compliant.readers.tables.numbers import DecimalMark, Numbers, is_number
from compliant.readers.tables.units import (
    is_length,
    is_unit,
    mentioned_unit,
    millimetres,
    split_remark,
    stated_units,
)

_COMMENT = re.compile(r"#(?![\d#]|N/?[AV]|[A-Z/0]+[!?])|//")
_HARMLESS_REMARK = re.compile(r"global|car|vehicle|body|cad|nom|nominal|abs|absolute|optional|[xyz]|")


class NoMatchError(InputError):
    """`where` keeps nothing of a file, which is no fault if it keeps something of another."""


@dataclass
class Table:
    grid: Grid
    header: Row
    headings: list[str]  # the header's cells, joined with those above where the headings take two rows
    above: list[Row]
    below: list[Row]
    decimal: DecimalMark | None
    warnings: list[str] = field(default_factory=list)
    unit_rows: list[Row] = field(default_factory=list)
    notes: list[Row] = field(default_factory=list)  # rows below the headings that are not data

    def place(self, row: Row | None = None, column: int | None = None) -> str:
        text = f"{self.grid.place}, row {(row or self.header).number}"
        return text if column is None else f"{text}, column {shown(self.headings[column])}"

    def warn(self, rows: Sequence[Row], message: str) -> None:
        if rows:
            numbers = some(row.number for row in rows)
            self.warnings.append(f"{self.grid.place}, row{'s' * (len(rows) > 1)} {numbers}: {message}")

    def choices(self, heading: str) -> str:
        return suggestion(heading, (text[:60] for text in self.headings if text))

    def column(self, heading: str | int) -> int:
        """The column that an option names."""
        matches = named(heading, self.headings)
        if isinstance(heading, int):
            if not matches:
                raise InputError(
                    f"{self.place()}: there is no column {heading}. Count from 1 to {len(self.headings)}."
                )
            return matches[0]
        if not matches:
            raise InputError(f"{self.place()}: there is no column {shown(heading)}. {self.choices(heading)}")
        return self.one_of(matches, heading, "Rename one of them.")

    def one_of(self, columns: Sequence[int], meaning: str, cure: str) -> int:
        """The one column among several of like heading, if the others are empty or say the same."""
        if len(columns) == 1:
            return columns[0]
        contents: dict[tuple[str, ...], int] = {}
        for column in columns:
            if any(cells := [row.cell(column) for row in self.below]):
                contents.setdefault((split_remark(self.headings[column])[1], *cells), column)
        if len(contents) > 1:
            rivals = some(f"{shown(self.headings[c])} (column {c + 1})" for c in contents.values())
            raise InputError(f"{self.place()}: {shown(meaning)} could be any of {rivals}. {cure}")
        return next(iter(contents.values()), columns[0])

    def resolve(self, keys: Keys, candidates: Mapping[str, list[int]]) -> dict[str, int]:
        """One column for each key that was found."""
        for heading in keys.mapped.values():
            self.column(heading)
        cure = 'Rename one, or choose with columns = {{ {} = "heading" }}.'
        return {key: self.one_of(columns, key, cure.format(key)) for key, columns in candidates.items()}

    def body(self, numeric: Collection[int]) -> list[Row]:
        """The rows below the headings, without comments, rows of units and repeated headings."""
        limits.check_size(self.grid.place, cells=len(self.below) * len(numeric))
        rows: list[Row] = []
        comments = []
        for row in self.below:
            if all(fold(row.cell(column)) == fold(self.header.cell(column)) for column in numeric):
                self._check_repeat(row)
            elif _holds_units(row, numeric):
                if rows and any(_holds_numbers(earlier, numeric) for earlier in rows):
                    self._check_units_stay(row, numeric)
                self.unit_rows.append(row)
            else:
                rows.append(row)
                if _COMMENT.match(row.label):
                    comments.append(row)
        # Where all rows of numbers start with "#", it is part of their names.
        numbers = {row.number for row in comments}
        if not any(_holds_numbers(row, numeric) for row in rows if row.number not in numbers):
            comments = [row for row in comments if not _holds_numbers(row, numeric)]
            numbers = {row.number for row in comments}
        self.warn([row for row in comments if _holds_numbers(row, numeric)], "left out as a comment.")
        self.notes += comments
        return [row for row in rows if row.number not in numbers]

    def _check_repeat(self, row: Row) -> None:
        ours, theirs = ([fold(cell) for cell in each.cells if cell] for each in (self.header, row))
        if ours != theirs and sorted(ours) == sorted(theirs):
            raise InputError(
                f"{self.place(row)}: the headings come again in another order. Keep to one table."
            )

    def _check_units_stay(self, row: Row, numeric: Iterable[int]) -> None:
        for column in numeric:
            unit = row.cell(column)
            earlier = self._unit(column, split_remark(self.headings[column])[1]) or "mm"
            if is_length(unit) and is_length(earlier) and millimetres(unit) != millimetres(earlier):
                raise InputError(
                    f"{self.place(row, column)}: the unit changes to {shown(unit)} here. "
                    "State one unit for the column, in its heading."
                )

    def select(self, rows: list[Row], where: Mapping[str, str]) -> list[Row]:
        """The rows whose cells match `where`."""
        for heading, wanted in where.items():
            column = self.column(heading)
            cells = [self.text(row, column) for row in rows]
            kept = [row for row, cell in zip(rows, cells, strict=True) if same_value(cell, wanted)]
            if rows and not kept:
                hint = suggestion(str(wanted), filter(None, cells))
                raise NoMatchError(
                    f"{self.grid.place}: no row has {shown(str(wanted))} under {shown(heading)}. {hint}"
                )
            if wanted != "":
                empty = [row for row in rows if not row.cell(column)]
                self.warn(empty, f"left out by `where`, since the cell under {shown(heading)} is empty.")
            rows = kept
        return rows

    def check_rows(self, rows: Sequence[Row], used: Collection[int]) -> None:
        """Refuse rows of data whose cells may have slipped sideways, and mention doubtful ones."""
        for mark in ("hidden", "struck through"):
            marked = [row for row in rows if self.grid.marks.get(row.number) == mark]
            self.warn(marked, f"{mark} in the workbook, and read all the same.")
        separator, width = self.grid.separator, len(self.header.cells)
        if separator is None:
            return
        fitting = [row for row in rows if len(row.cells) == width]
        last_is_empty = bool(fitting) and not any(row.cells[-1] for row in fitting)
        for row in rows:
            spilt = len(row.cells) > width and any(row.cells[width - last_is_empty :])
            if spilt or (separator == " " and len(row.cells) < width):
                cure = {
                    ",": "If commas are also decimal marks, save the table with semicolons between cells.",
                    " ": "Between spaces, write n/a for an empty cell, and quote names that have spaces.",
                }.get(separator, "Give each column a heading, and quote cells that hold the separator.")
                raise InputError(
                    f"{self.place(row)}: the row has {len(row.cells)} cells, and the headings in row "
                    f"{self.header.number} have {width}. {cure}"
                )
        last = max(used)
        self.warn(
            [row for row in rows if len(row.cells) <= last], "cut short; the last cells count as empty."
        )
        if separator == "," and last + 1 < width and is_note(self.header.cells[last + 1]):
            self.warn(
                [row for row in rows if is_number(row.cell(last + 1))],
                f"there is a number under {shown(self.header.cells[last + 1])}. "
                "Check that no decimal comma has pushed it there.",
            )

    def text(self, row: Row, column: int | None) -> str:
        cell = row.cell(column)
        if isinstance(cell, Fault):
            raise InputError(f"{self.place(row, column)}: {cell}")
        return str(cell)

    def numbers(self, rows: Sequence[Row], columns: Collection[int]) -> Numbers:
        cells = (row.cell(column) for row in rows for column in columns)
        return Numbers(cells, self.decimal, self.grid.separator)

    def values(
        self,
        rows: Sequence[Row],
        column: int,
        numbers: Numbers,
        scale: float | None,
        unit_column: int | None = None,
    ) -> list[float]:
        """The column's numbers, NaN where they are missing; lengths are in mm."""
        values = []
        try:
            for row in rows:
                unit = row.cell(unit_column)
                row_scale = scale if scale is None or is_missing(unit) else millimetres(unit)
                if row_scale != scale and scale != 1.0:
                    raise InputError(f"the row's unit {shown(unit)} is not the column's. Keep one of them.")
                values.append(numbers.read(row.cell(column), row_scale))
        except InputError as error:
            raise InputError(f"{self.place(row, column)}: {error}") from None
        return values

    def unit_column(self, column: int | None, rows: Iterable[Row]) -> int | None:
        """The column, unless its "units" are numbered things such as the units of a fixture."""
        cells = {row.cell(column) for row in rows}
        numbered = any(letter.isdigit() for cell in cells for letter in cell)
        return None if numbered and not any(map(is_unit, cells)) else column

    def keyed_scale(self, column: int, keys: Keys) -> float:
        """Millimetres in the unit of a column that was found by its key."""
        heading = self.headings[column]
        remark = split_remark(heading)[1]
        if _HARMLESS_REMARK.fullmatch(squash(remark)) and not is_unit(remark):
            remark = ""
        elif not is_unit(remark) and any(
            column in named(heading_name, self.headings) for heading_name in keys.mapped.values()
        ):
            self.warnings.append(f"{self.place(column=column)}: {shown(remark)} is not taken for a unit.")
            remark = ""
        return self.scale(column, remark)

    def check_one_unit(self, columns: Sequence[int], keys: Keys) -> None:
        """Refuse components such as "x, y, z [m]", where one unit may be meant for all."""
        if len({self.keyed_scale(column, keys) for column in columns}) > 1:
            raise InputError(
                f"{self.place()}: the columns {some(shown(self.headings[c]) for c in columns)} are not in "
                "one unit. State the same unit in each of their headings."
            )

    def scale(self, column: int, own_unit: str) -> float:
        """Millimetres in the column's unit: its heading's, a row of units', or the one that a note states."""
        with at_place(self.place(column=column)):
            return millimetres(self._unit(column, own_unit))

    def own_units(self, column: int, own_unit: str) -> list[str]:
        """The units, of any kind, that the column's heading and the rows of units give it."""
        stated = [own_unit, *(row.cell(column) for row in self.unit_rows)]
        stated += [row.cell(column) for row in self.above if sum(map(is_unit, row.cells[:50])) > 1]
        return [unit for unit in stated if not is_missing(unit.strip("[]() "))]

    def _unit(self, column: int, own_unit: str) -> str:
        units = self.own_units(column, own_unit)
        if not units and self.above and len(set(filter(None, self.above[-1].cells))) > 1:
            # A heading over several columns is written in the first of them.
            group = next(filter(None, reversed(self.above[-1].cells[: column + 1])), "")
            units = stated_units(group)
        units = units or self._noted_units
        if len({millimetres(unit) for unit in units}) > 1:
            raise InputError(
                f"the table states several units ({some(dict.fromkeys(units))}). "
                'Give the column its own, as in "X [mm]", and remove any other from it.'
            )
        return units[0] if units else ""

    @cached_property
    def _noted_units(self) -> list[str]:
        units = []
        for row in (*self.above, *self.notes):
            cells = list(dict.fromkeys(filter(None, row.cells)))
            # A unit in brackets beside other cells belongs to them, as in "Probe [in]; 0.08".
            notes = cells if len(cells) == 1 else [re.sub(r"[\[(].*?[\])]", "", c[:500]) for c in cells]
            stated = stated_units("; ".join(notes)) or stated_units(" ".join(notes[:2]))
            if any(millimetres(unit) != 1.0 for unit in stated):
                self.warn([row], f"lengths with no unit of their own are taken to be in {shown(stated[0])}.")
            elif not stated and (other := mentioned_unit(" ".join(cells[:50]))):
                self.warn([row], f'{shown(other)} is not taken for the unit. If it is, write "Units: ...".')
            units += stated
        return units


def same_value(cell: str, wanted: object) -> bool:
    """Whether a cell matches a value of `where`: "010" and "10.0" match "10", but "1.10" is not "1.1"."""
    return plain_value(cell) == plain_value(wanted)


def plain_value(value: object) -> str:
    """A value as it is compared: folded, and without the zeros that a spreadsheet adds to a whole number."""
    return re.sub(r"^0*(\d+?)(?:[.,]0{1,2})?$", r"\1", fold(str(value))[:500])


def is_numeric(rows: Sequence[Row], column: int) -> bool:
    """Whether numbers make up half of the column, so that any text in it is a slip."""
    cells = [cell for row in rows if not is_missing(cell := row.cell(column))]
    return bool(cells) and 2 * sum(is_number(cell) or isinstance(cell, Fault) for cell in cells) >= len(cells)


def _holds_numbers(row: Row, columns: Iterable[int]) -> bool:
    return any(is_number(row.cell(column)) for column in columns)


def _holds_units(row: Row, columns: Collection[int]) -> bool:
    if _holds_numbers(row, columns):
        return False
    cells = [cell for column in columns if not is_missing((cell := row.cell(column)).strip("[]() "))]
    if len(cells) == 1 < len(columns) and squash(row.label) in ("unit", "units"):
        return False  # a note such as "Unit: inch", which holds for all columns
    return any(map(is_unit, cells)) or (bool(cells) and all(re.fullmatch(r"\[\D+\]", c) for c in cells))
