"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from compliant.errors import InputError
from compliant.readers.tables.cells import DASHES, Exact, Fault, is_missing, shown
from compliant.readers.tables.units import is_unit, millimetres

DecimalMark = Literal[".", ","]

_LARGEST = 1e15
_ASCII = DASHES | {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)} | {ord("’"): "'"}
_NUMBER = re.compile(r"([-+]?) ?([.,]?\d(?:[\d.,' ]*\d)?\.?)(?:[eEdD]([-+]?\d{1,4}))?(-?) ?(\D*)", re.ASCII)
_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
# One number has one mark of thousands, so the comma of "1 270,125" is a decimal mark.
_DIGITS = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}([,' ])\d{3}(?:\1\d{3})*)(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}([.' ])\d{3}(?:\1\d{3})*)(?:,\d*)?"),
}
_OTHER_MARK = {".": ",", ",": "."}
# Most cells are like this; three decimals are excluded where they could be thousands.
_PLAIN = re.compile(
    r"[-+]?(?:0\.\d{1,20}|\d{1,9}\.(?:\d{1,2}|\d{4,20})|\d\.\d{1,20}[eE][-+]?\d{1,3})", re.ASCII
)
_PLAIN_COMMA = re.compile(_PLAIN.pattern.replace(r"\.", ","), re.ASCII)


class _Written(NamedTuple):
    sign: str
    digits: str
    exponent: str
    unit: str
    marks: str  # the decimal marks under which the digits make sense


def _parse(cell: str) -> _Written | None:
    match = _NUMBER.fullmatch(cell if cell.isascii() else cell.translate(_ASCII)) if len(cell) < 64 else None
    if not match:
        return None
    sign, digits, exponent, minus, unit = match.groups("")
    marks = "".join(mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(digits))
    if (exponent or isinstance(cell, Exact)) and (either := _EITHER.fullmatch(digits)):
        marks = either[1]
    if not marks or (sign and minus) or (unit and not is_unit(unit)):
        return None
    return _Written(sign or minus, digits, exponent, unit, marks)


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell) or _PLAIN_COMMA.fullmatch(cell) or _parse(cell))


class Numbers:
    """Reads the numbers of one table. Those that can be read in one way only settle the others."""

    def __init__(self, cells: Iterable[str], decimal: DecimalMark | None, separator: str | None = None):
        self.decimal = decimal
        self.marks: set[str] = set()  # decimal marks in use
        self.groupings: set[str] = set()  # marks of thousands in use
        whole = False
        for cell in () if decimal else cells:
            if isinstance(cell, Exact):
                continue
            if _PLAIN.fullmatch(cell):
                self.marks.add(".")
            elif _PLAIN_COMMA.fullmatch(cell):
                self.marks.add(",")
            elif written := _parse(cell):
                whole = whole or written.digits.isdigit()
                if len(written.marks) == 1:
                    self.marks.add(written.marks)
                    self.groupings.update(set(written.digits) & {_OTHER_MARK[written.marks]})
        # "1.234" could be thousands only beside whole numbers such as "980", where commas are free.
        if not self.marks and (separator == "," or not whole):
            self.marks.add(".")

    def read(self, cell: str, scale: float | None = 1.0) -> float:
        """The cell's value, NaN if it is missing. `scale` is mm in the column's unit; None for a ratio."""
        if self.decimal != "," and _PLAIN.fullmatch(cell):
            value = float(cell)
        elif self.decimal != "." and _PLAIN_COMMA.fullmatch(cell):
            value = float(cell.replace(",", "."))
        elif written := _parse(cell):
            mark = "." if isinstance(cell, Exact) else self._mark(cell, written)
            digits = re.sub(rf"[^\d{mark}]", "", written.digits).replace(",", ".")
            value = float(f"{written.sign}{digits}e{written.exponent or 0}")
            if written.unit:
                if scale is None:
                    raise InputError(f"{shown(cell)} is a plain number here. Remove its unit.")
                scale = millimetres(written.unit)
        elif is_missing(cell):
            return math.nan
        elif isinstance(cell, Fault):
            raise InputError(cell)
        else:
            raise InputError(
                f"{shown(cell)} is not a number. Write one such as -1.25, or leave the cell empty."
            )
        if abs(value) > _LARGEST:
            raise InputError(f"{shown(cell)} is too large to be meant. Correct it, or leave the cell empty.")
        # The rounding keeps 0.27 m at 270 mm to the last bit.
        return value if scale in (None, 1.0) else float(f"{value * (scale or 1.0):.15g}")

    def _mark(self, cell: str, written: _Written) -> str:
        if self.decimal:
            if self.decimal not in written.marks:
                raise InputError(
                    f'{shown(cell)} is not a number with decimal = "{self.decimal}". '
                    "Correct the cell or the option."
                )
            return self.decimal
        either = _EITHER.fullmatch(written.digits)
        if not either or len(written.marks) == 1:
            return written.marks[0]
        mark, other = either[1], _OTHER_MARK[either[1]]
        if self.marks == {mark}:
            return mark
        if self.marks == {other} and mark in self.groupings:
            return other
        small, large = (written.sign + written.digits.replace(mark, new) for new in (".", ""))
        raise InputError(
            f'{shown(cell)} may be {small} or {large}. Set decimal = "{mark}" for the first, '
            f'or decimal = "{other}" for the second.'
        )


def vector_in(text: str, numbers: Numbers) -> list[float] | None:
    """The three components in a cell such as "0.6 0 0.8" or "(0; 0; 1)"."""
    for separator in (";", ", ", " ", ","):
        components = [each.strip() for each in text.strip("[]()").split(separator) if each.strip()]
        if len(components) == 3 and all(map(is_number, components)):
            reader = Numbers(components, numbers.decimal if separator != "," else ".", ",")
            return [reader.read(each, None) for each in components]
    return None
