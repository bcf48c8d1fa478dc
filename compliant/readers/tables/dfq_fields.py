"""The K-fields and lines of values of a Q-DAS file, sorted into exports and their characteristics."""

import io
import re
from dataclasses import dataclass, field

from compliant.errors import InputError
from compliant.readers.tables import limits
from compliant.readers.tables.cells import shown, tidy
from compliant.readers.tables.numbers import is_number

_NEXT_CHARACTERISTIC, _NEXT_FIELD = "\x0f", "\x14"
_FIELD = re.compile(r"(K\d{4})((?:/\d{1,9})*)(?:\s(.*))?", re.ASCII | re.IGNORECASE)

VALUE, ATTRIBUTE, TIME, SERIAL = "K0001", "K0002", "K0004", "K0014"
NUMBER = "K2001"
NAME = "K2002"
KIND = "K2004"
QUANTITY = "K2009"
TARGET, NOMINAL, LOWER, UPPER = "K2100", "K2101", "K2110", "K2111"
UNIT = "K2142"
_START = "K0100"
PART_NAMES = ("K1001", "K1002")
# A line of values that leaves out its date, batch, nest, operator, machine or gauge keeps the one before.
_CARRIED = ("K0004", "K0006", "K0007", "K0008", "K0010", "K0012")
_IN_A_LINE = (VALUE, ATTRIBUTE, "K0004", "K0005", "K0006", "K0007", "K0008", "K0010", "K0011", "K0012")


@dataclass(slots=True)
class Value:
    line: int
    fields: dict[str, str]
    carried: frozenset[str] = frozenset()  # the fields that are those of an earlier line


@dataclass
class Characteristic:
    part: dict[str, str]
    fields: dict[str, str] = field(default_factory=dict)
    values: list[Value] = field(default_factory=list)
    lasting: dict[str, str] = field(default_factory=dict)  # the fields that carry over to the next line
    axis: str = ""  # that ends its name


class Export:
    """One description with its values. A file may hold several, one after another."""

    def __init__(self, kept: set[str], earlier: "Export | None" = None):
        self.kept = kept  # the fields of a value that are needed
        self.earlier = earlier
        self.parts: dict[int, dict[str, str]] = {}
        self.characteristics: dict[int, Characteristic] = {}
        self.common: dict[str, str] = {}  # given with the index 0
        self.given_to_all: dict[str, int] = {}  # the last line in which a value's field had the index 0
        self.part = 1
        self.start: int = earlier.size if earlier else 0
        self.size: int = self.start  # counts the values of the whole file
        self.has_trials = False

    def ends_at(self, key: str, indices: list[int]) -> bool:
        """Whether the field starts another export."""
        again = key in PART_NAMES and key in self.parts.get(indices[0] if indices else self.part, {})
        return self.size > self.start and (key == _START or again)

    def _inherit(self) -> None:
        """Take over the characteristics of the export before, if this one has none.

        Values that follow a part's name alone are of the characteristics above it.
        """
        if self.earlier and not self.characteristics:
            self.common = self.earlier.common | self.common
            earlier = self.earlier.characteristics
            parts = {id(each.part): each.part | self.parts.get(self.part, {}) for each in earlier.values()}
            for index, each in earlier.items():
                self.characteristics[index] = Characteristic(parts[id(each.part)], dict(each.fields))
                self.size += 1

    def field(self, key: str, indices: list[int], text: str, line: int) -> None:
        if key[1] == "1":
            index = indices[0] if indices else self.part
            self.part = index or self.part
            if key in PART_NAMES and self.parts.get(index, {}).get(key, tidy(text)) != tidy(text):
                self.parts[index] = {}  # another part under the same index
            self.parts.setdefault(index, {})[key] = tidy(text)
            return
        self.has_trials |= key == VALUE and any(indices[2:])
        # Without an index, one line gives the field of each characteristic in turn.
        for index, entry in [(indices[0], text)] if indices else enumerate(_entries(text), 1):
            if key[1] == "2":
                self._describe(index, key, tidy(entry))
            elif key in self.kept:
                self._value_field(index, indices[1] if len(indices) > 1 else 0, key, tidy(entry), line)

    def _describe(self, index: int, key: str, text: str) -> None:
        fields = self.common
        if index:
            part = self.parts.setdefault(self.part, {})
            each = self.characteristics.setdefault(index, Characteristic(part))
            if (
                key in (NUMBER, NAME)
                and key in each.fields
                and all(each.part is not p for p in self.parts.values())
            ):
                each = self.characteristics[index] = Characteristic(part)  # of an export without values
            fields = each.fields
        if text and fields.setdefault(key, text) != text and key in (NUMBER, NAME, NOMINAL, UNIT):
            raise InputError(
                f"{key}/{index} is {shown(text)} here and {shown(fields[key])} above. "
                "Give each characteristic an index of its own."
            )

    def _described(self, index: int) -> Characteristic:
        if index not in self.characteristics:
            raise InputError(
                f"there is a value for characteristic {index}, which is not described above it. "
                "Export the description (K2001, K2002) with the values."
            )
        return self.characteristics[index]

    def _value_field(self, index: int, position: int, key: str, text: str, line: int) -> None:
        self._inherit()
        if key == VALUE and not index:
            raise InputError("K0001/0 gives one value to all characteristics. Give each value its index.")
        targets = [self._described(index)] if index else list(self.characteristics.values())
        self.size += len(targets)
        if not index and not position:
            # For all that were measured since the field was last given so.
            since, self.given_to_all[key] = self.given_to_all.get(key, 0), line
            targets = [each for each in targets if each.values and each.values[-1].line > since]
            if not targets and text:
                raise InputError(f"{key}/0 follows no new value. Put it after the values that it is for.")
        for values in (each.values for each in targets):
            if key == VALUE:
                self._pad(values, position or len(values) + 1, line)
            if len(values) < max(position, 1):
                if index and text:
                    raise InputError(f"{key}/{index} comes before its value K0001. Put it after the value.")
                continue
            value = values[position - 1]
            if key == VALUE:
                if VALUE in value.fields:
                    raise InputError(
                        f"value {position} of characteristic {index} is given twice. Remove one."
                    )
                value.line = line
            value.fields[key] = text

    def _pad(self, values: list[Value], count: int, line: int) -> None:
        self.size += max(0, count - len(values))
        if self.size > limits.CELLS or count > limits.ROWS:
            raise InputError("there are more values than the limit allows. Export only what the study needs.")
        values.extend(Value(line, {}) for _ in range(count - len(values)))

    def line_of_values(self, text: str, line: int) -> None:
        """Take in one part's line of values. A characteristic that it lacks gets a missing reading."""
        self._inherit()
        count = max((len(each.values) for each in self.characteristics.values()), default=0) + 1
        for each in self.characteristics.values():
            self._pad(each.values, count, line)
        for index, entry in enumerate(_entries(text), 1):
            if entry.strip():
                each, pairs = self._described(index), zip(_IN_A_LINE, entry.split(_NEXT_FIELD), strict=False)
                fields = {
                    key: tidy(cell)
                    for key, cell in pairs
                    if key in self.kept and (key == VALUE or cell.strip())
                }
                each.values[-1] = Value(
                    line, each.lasting | fields, frozenset(each.lasting.keys() - fields.keys())
                )
                each.lasting |= {key: fields[key] for key in _CARRIED if key in fields}


def parse(exports: list[Export], text: str, place: str) -> None:
    """Continue the last of `exports`, and add any that start in the text."""
    limits.check_size(place, cells=text.count("\n") + text.count(_NEXT_CHARACTERISTIC))
    number, export = 0, exports[-1]
    try:
        for number, raw in enumerate(io.StringIO(text), 1):
            line = tidy(raw).lstrip("\x1a")
            if match := _FIELD.fullmatch(line):
                key, indices = match[1].upper(), [int(index) for index in match[2].split("/")[1:]]
                if export.ends_at(key, indices):
                    exports.append(export := Export(export.kept, export))
                export.field(key, indices, match[3] or "", number)
            elif _NEXT_CHARACTERISTIC in line or _NEXT_FIELD in line or is_number(line):
                export.line_of_values(line, number)
            elif line:
                raise InputError(
                    f"{shown(line)} is neither a K-field nor a line of values. Export the file again."
                )
            if export.size > limits.CELLS or len(export.characteristics) > limits.COLUMNS:
                break
    except InputError as error:
        raise InputError(f"{place}, line {number}: {error}") from None
    limits.check_size(place, columns=len(export.characteristics), cells=export.size)


def _entries(text: str) -> list[str]:
    return text.split(_NEXT_CHARACTERISTIC, limits.COLUMNS)
