"""Q-DAS transfer files: DFQ, or the description DFD with its values DFX."""

import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from compliant.errors import InputError, at_place, suggestion
from compliant.readers.tables import limits
from compliant.readers.tables.cells import fold, shown, some, tidy
from compliant.readers.tables.numbers import Numbers, is_number
from compliant.readers.tables.readings import (
    AXES,
    USUAL_DEVIATION,
    Found,
    Offer,
    Reader,
    Request,
    Series,
    choose,
    name_key,
    number_serials,
    typical,
)
from compliant.readers.tables.table import NoMatchError, same_value
from compliant.readers.tables.units import is_length, millimetres
from compliant.readers.text import decode, read_bytes

_NEXT_CHARACTERISTIC, _NEXT_FIELD = "\x0f", "\x14"
_FIELD = re.compile(r"(K\d{4})((?:/\d{1,9})*)(?:\s(.*))?", re.ASCII | re.IGNORECASE)
_FIRST_FIELD = re.compile(r"^[ \t]*K(?:0100|[12]\d{3})(?:/\d+)?[ \t]", re.MULTILINE | re.IGNORECASE)

VALUE, ATTRIBUTE, SERIAL = "K0001", "K0002", "K0014"
NUMBER = "K2001"
NAME = "K2002"
KIND = "K2004"
QUANTITY = "K2009"
TARGET, NOMINAL, LOWER, UPPER = "K2100", "K2101", "K2110", "K2111"
UNIT = "K2142"
_START = "K0100"
_PART_NAMES = ("K1001", "K1002")
_COORDINATES = {"120": "x", "121": "y", "122": "z"}  # values of QUANTITY
_NEUTRAL = {"K2144": (0,), "K2145": (0, 1)}  # a constant to add and a factor; 0 is written for none
# A line of values that leaves out its date, batch, nest, operator, machine or gauge keeps the one before.
_CARRIED = ("K0004", "K0006", "K0007", "K0008", "K0010", "K0012")
_IN_A_LINE = (VALUE, ATTRIBUTE, "K0004", "K0005", "K0006", "K0007", "K0008", "K0010", "K0011", "K0012")
_NOT_MEASURED = ("255", "256")


@dataclass(slots=True)
class _Value:
    line: int
    fields: dict[str, str]
    carried: bool = False  # whether a field is that of an earlier line


@dataclass
class _Characteristic:
    part: dict[str, str]
    fields: dict[str, str] = field(default_factory=dict)
    values: list[_Value] = field(default_factory=list)
    lasting: dict[str, str] = field(default_factory=dict)  # the fields that carry over to the next line
    axis: str = ""  # that ends its name


def is_dfq(path: Path, text: str) -> bool:
    suffix = path.suffix.lower()
    if suffix in (".dfq", ".dfd", ".dfx"):
        return True
    return suffix not in (".csv", ".tsv") and _FIRST_FIELD.match(text[:1000].lstrip()) is not None


def one_of_each_pair(paths: Sequence[Path]) -> list[Path]:
    """Without the DFX files whose DFD is among them, since that brings them along."""
    described = {path.with_suffix("") for path in paths if path.suffix.lower() == ".dfd"}
    return [path for path in paths if path.suffix.lower() != ".dfx" or path.with_suffix("") not in described]


class _Export:
    """One description with its values. A file may hold several, one after another."""

    def __init__(self, kept: set[str], earlier: "_Export | None" = None):
        self.kept = kept  # the fields of a value that are needed
        self.earlier = earlier
        self.parts: dict[int, dict[str, str]] = {}
        self.characteristics: dict[int, _Characteristic] = {}
        self.common: dict[str, str] = {}  # given with the index 0
        self.given_to_all: dict[str, int] = {}  # the last line in which a value's field had the index 0
        self.part = 1
        self.start: int = earlier.size if earlier else 0
        self.size: int = self.start  # counts the values of the whole file
        self.has_trials = False

    def ends_at(self, key: str, indices: list[int]) -> bool:
        """Whether the field starts another export."""
        again = key in _PART_NAMES and key in self.parts.get(indices[0] if indices else self.part, {})
        return self.size > self.start and (key == _START or again)

    def _inherit(self) -> None:
        """Values that follow a part's name alone are of the characteristics above it."""
        if self.earlier and not self.characteristics:
            self.common = self.earlier.common | self.common
            earlier = self.earlier.characteristics
            parts = {id(each.part): each.part | self.parts.get(self.part, {}) for each in earlier.values()}
            for index, each in earlier.items():
                self.characteristics[index] = _Characteristic(parts[id(each.part)], dict(each.fields))
                self.size += 1

    def field(self, key: str, indices: list[int], text: str, line: int) -> None:
        if key[1] == "1":
            index = indices[0] if indices else self.part
            self.part = index or self.part
            if key in _PART_NAMES and self.parts.get(index, {}).get(key, tidy(text)) != tidy(text):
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
            each = self.characteristics.setdefault(index, _Characteristic(part))
            if (
                key in (NUMBER, NAME)
                and key in each.fields
                and all(each.part is not p for p in self.parts.values())
            ):
                each = self.characteristics[index] = _Characteristic(part)  # of an export without values
            fields = each.fields
        if text and fields.setdefault(key, text) != text and key in (NUMBER, NAME, NOMINAL, UNIT):
            raise InputError(
                f"{key}/{index} is {shown(text)} here and {shown(fields[key])} above. "
                "Give each characteristic an index of its own."
            )

    def _described(self, index: int) -> _Characteristic:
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

    def _pad(self, values: list[_Value], count: int, line: int) -> None:
        self.size += max(0, count - len(values))
        if self.size > limits.CELLS or count > limits.ROWS:
            raise InputError("there are more values than the limit allows. Export only what the study needs.")
        values.extend(_Value(line, {}) for _ in range(count - len(values)))

    def line_of_values(self, text: str, line: int) -> None:
        """One line is one part, so a characteristic that it lacks gets a missing reading."""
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
                each.values[-1] = _Value(
                    line, each.lasting | fields, bool(each.lasting.keys() - fields.keys())
                )
                each.lasting |= {key: fields[key] for key in _CARRIED if key in fields}


def _parse(exports: list[_Export], text: str, place: str) -> None:
    """Continue the last of `exports`, and add any that start in the text."""
    limits.check_size(place, cells=text.count("\n") + text.count(_NEXT_CHARACTERISTIC))
    number, export = 0, exports[-1]
    try:
        for number, raw in enumerate(io.StringIO(text), 1):
            line = tidy(raw).lstrip("\x1a")
            if match := _FIELD.fullmatch(line):
                key, indices = match[1].upper(), [int(index) for index in match[2].split("/")[1:]]
                if export.ends_at(key, indices):
                    exports.append(export := _Export(export.kept, export))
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


def _texts(path: Path, text: str, request: Request) -> Iterator[tuple[str, str]]:
    """The text and the name of each file to parse, the description first."""
    other = {".dfd": ".dfx", ".dfx": ".dfd"}.get(path.suffix.lower())
    if other is None:
        yield text, path.name
        return
    spellings = [path.with_suffix(suffix) for suffix in (other, other.upper())]
    partner = next((each for each in spellings if each.exists()), None)
    if partner is None:
        raise InputError(f"{path.name}: {spellings[0].name} is needed too. Put it in the same folder.")
    decoded = decode(read_bytes(partner, limits.FILE_BYTES), partner, request.encoding, request.words)
    pair = [(text, path.name), (decoded.text, partner.name)]
    yield from pair if other == ".dfx" else reversed(pair)


def readers(path: Path, text: str, request: Request) -> list[Reader]:
    """One for each export in the file."""
    where = {key.strip().upper(): wanted for key, wanted in request.where.items()}
    for key in where:
        if not re.fullmatch(r"K(?:00|[12]\d)\d\d", key):
            raise InputError(
                f"{request.place}: `where` takes K-fields for this file, and {shown(key)} is none. "
                'Write where = { K1001 = "part number" }, for example.'
            )
    exports = [_Export({VALUE, ATTRIBUTE, SERIAL, *(key for key in where if key.startswith("K00"))})]
    for own_text, place in _texts(path, text, request):
        _parse(exports, own_text, place)
    filled = [export for export in exports if export.size > export.start] or exports[:1]
    return [partial(_read, export, where, place) for export in filled]


def _read(export: _Export, where: dict[str, str], place: str, request: Request) -> Found:
    found = Found(place, [], [], row_word="line")
    if not (chosen := _choose(_described(export, where, place), request, found)):
        return found
    if not any(key in where for key in _PART_NAMES):
        fields = next(iter(chosen.values())).fields
        found.part_number = ", ".join(
            f"{key} = {shown(fields[key])}" for key in _PART_NAMES if fields.get(key)
        )
    if export.has_trials:
        found.warnings.append(f"{place}: this is a gauge study, and each of its trials counts as a part.")
    parts = _align(list(chosen.values()), found, {k: v for k, v in where.items() if k.startswith("K00")})
    for (name, each), own in zip(chosen.items(), parts, strict=True):
        found.series.append(_series(name, each, own, request, found))
    return found


def _described(export: _Export, where: dict[str, str], place: str) -> list[_Characteristic]:
    """The characteristics that `where` keeps, each with the fields of its part and the common ones."""
    kept = [each for _, each in sorted(export.characteristics.items())]
    for each in kept:
        each.fields = export.parts.get(0, {}) | each.part | export.common | each.fields
    for key, wanted in where.items():
        if not key.startswith("K00"):
            hint = suggestion(str(wanted), (each.fields[key] for each in kept if key in each.fields))
            kept = [each for each in kept if same_value(each.fields.get(key, ""), wanted)]
            if not kept:
                raise NoMatchError(f"{place}: no characteristic has {key} = {shown(str(wanted))}. {hint}")
    return kept


def _choose(
    described: Sequence[_Characteristic], request: Request, found: Found
) -> dict[str, _Characteristic]:
    counts = Counter(name_key(each.fields.get(NAME, "")) for each in described)
    offers, unusable = [], []
    for index, each in enumerate(described, 1):
        name, number = each.fields.get(NAME, ""), each.fields.get(NUMBER, str(index))
        both = f"{number} {name}".strip()
        usable = each.fields.get(KIND, "0") == "0" and is_length(each.fields.get(UNIT, "mm"))
        measured = any(value.fields for value in each.values)
        own = name if name and counts[name_key(name)] == 1 else both
        axis = _COORDINATES.get(each.fields.get(QUANTITY, ""))
        with_axis = [f"{text}-{axis}" for text in (name, number) if text and axis]
        offers.append(Offer(own, (name, number, both, *with_axis), usable and measured))
        each.axis = offers[-1].axis
        unusable += [shown(own)] * (measured and not usable)
    if request.names is None and unusable:
        found.warnings.append(f"{found.place}: left out, as they are not measured lengths: {some(unusable)}.")

    several_parts = 'The file has several kinds of part: choose one with where = { K1001 = "part number" }.'
    chosen = {}
    for name, indices in choose(offers, request, found.place).items():
        each = chosen[name] = described[indices[0]]
        if len(indices) > 1:
            apart = len({id(described[index].part) for index in indices}) > 1
            rivals = some(shown(offers[index].name) for index in indices)
            cure = several_parts if apart else "Map the name to one of them in `columns`."
            raise InputError(f"{found.place}: {shown(name)} could be any of {rivals}. {cure}")
        if each.fields.get(KIND, "0") != "0":
            raise InputError(
                f"{found.place}: {shown(name)} is counted, not measured (K2004). Choose another."
            )
    if len({id(each.part) for each in chosen.values()}) > 1:
        raise InputError(f"{found.place}: the readings are not all of one part. {several_parts}")
    return chosen


def _align(chosen: Sequence[_Characteristic], found: Found, where: dict[str, str]) -> list[list[int]]:
    """Set the serials, and give the part of each value: by its position, or else by its serial."""
    columns = [each.values for each in chosen]
    by_position = len(set(map(len, columns))) <= 1
    rows = list(zip(*columns, strict=True)) if by_position else []
    by_position &= all(len({fold(v.fields.get(SERIAL, "")) for v in row} - {""}) <= 1 for row in rows)
    if by_position:
        labels = [next(filter(None, (value.fields.get(SERIAL) for value in row)), "") for row in rows]
        if repeated := [shown(label) for label, count in Counter(labels).items() if label and count > 1]:
            found.warnings.append(
                f"{found.place}: each measurement counts as a part, though serials repeat: {some(repeated)}."
            )
        found.serials = [label or str(position) for position, label in enumerate(labels, 1)]
        parts = [list(range(len(rows)))] * len(columns)
    else:
        for each in chosen:
            each.values = [value for value in each.values if value.fields]
        values = [value for each in chosen for value in each.values]
        if unnamed := [value.line for value in values if not value.fields.get(SERIAL)]:
            raise InputError(
                f"{found.place}, line {unnamed[0]}: the characteristics' values do not line up, and this "
                "one has no serial (K0014) to tell its part. Export missing values with the attribute 255."
            )
        found.serials, indices = number_serials([value.fields[SERIAL] for value in values])
        stream = iter(indices)
        parts = [[next(stream) for _ in each.values] for each in chosen]
    return _select(chosen, parts, found, where) if where else parts


def _select(
    chosen: Sequence[_Characteristic], parts: list[list[int]], found: Found, where: dict[str, str]
) -> list[list[int]]:
    """Keep the parts of which a value has each field of `where`."""
    pairs = [list(zip(own, each.values, strict=True)) for own, each in zip(parts, chosen, strict=True)]
    kept = set(range(len(found.serials)))
    for key, wanted in where.items():
        # A batch is written with a "#" before it.
        texts = [(part, value.fields.get(key, "").lstrip("#")) for own in pairs for part, value in own]
        kept &= {part for part, text in texts if same_value(text, str(wanted).lstrip("#"))}
        if not kept:
            hint = suggestion(str(wanted), (text for _, text in texts if text))
            raise NoMatchError(f"{found.place}: no part has {key} = {shown(str(wanted))}. {hint}")
    if carried := sorted(
        {value.line for own in pairs for part, value in own if part in kept and value.carried}
    ):
        found.warnings.append(
            f"{found.place}: `where` also keeps line {some(carried)}, which carry its field over from above."
        )
    renumbered = {part: index for index, part in enumerate(sorted(kept))}
    found.serials = [found.serials[part] for part in renumbered]
    for each, own in zip(chosen, pairs, strict=True):
        each.values = [value for part, value in own if part in kept]
    return [[renumbered[part] for part, _ in own if part in kept] for own in pairs]


def _number(text: str, scale: float) -> float:
    """The format has no marks of thousands, so a comma is a decimal mark."""
    return Numbers((), "," if "," in text else ".").read(text, scale)


def _series(name: str, each: _Characteristic, parts: list[int], request: Request, found: Found) -> Series:
    with at_place(f"{found.place}, characteristic {shown(name)}"):
        scale = millimetres(each.fields.get(UNIT, ""))
        nominal, target, lower, upper = (
            _number(each.fields.get(key, ""), scale) for key in (NOMINAL, TARGET, LOWER, UPPER)
        )
        for key, neutral in _NEUTRAL.items():
            if _number(each.fields.get(key) or "0", 1.0) not in neutral:
                found.warnings.append(
                    f"{found.place}: {key} of {shown(name)} is not applied; its values are read as written."
                )
    readings = np.full(len(each.values), np.nan)
    invalid = []
    for index, value in enumerate(each.values):
        attribute = value.fields.get(ATTRIBUTE, "").lstrip("0")
        if not attribute:
            with at_place(f"{found.place}, line {value.line}"):
                readings[index] = _number(value.fields.get(VALUE, ""), scale)
        elif attribute not in _NOT_MEASURED:
            invalid.append(value.line)
    if invalid:
        found.warnings.append(
            f"{found.place}: values of {shown(name)} that K0002 marks as not valid are left out, "
            f"in line {some(invalid)}."
        )

    stated = name_key(name) in map(name_key, request.nominals)
    from_mean = False
    if np.isnan(nominal) and not stated and request.values != "deviation":
        lacks = f"{found.place}: {shown(name)} has no nominal (K2101), so its deviations are from"
        if abs(target) > 0:
            nominal = target
            found.warnings.append(f"{lacks} its target (K2100), {nominal:g} mm.")
        elif lower * upper > 0:
            nominal = (lower + upper) / 2
            found.warnings.append(f"{lacks} the middle of its limits, {nominal:g} mm.")
        elif typical(readings) <= USUAL_DEVIATION and request.values is None:
            nominal = 0.0
        elif request.names is None and not np.isnan(readings).all():
            from_mean = True
    lines = [value.line for value in each.values]
    direction = AXES.get(_COORDINATES.get(each.fields.get(QUANTITY, ""), ""))
    nominals, values = np.full(len(lines), nominal), request.values or "actual"
    return Series(name, parts, readings, nominals, lines, values, None, direction, each.axis, from_mean)
