"""Q-DAS transfer files: DFQ, or the description DFD with its values DFX."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from compliant.errors import InputError, at_place, suggestion
from compliant.readers.tables import limits
from compliant.readers.tables.cells import fold, shown, some
from compliant.readers.tables.dfq_fields import (
    ATTRIBUTE,
    KIND,
    LOWER,
    NAME,
    NOMINAL,
    NUMBER,
    PART_NAMES,
    QUANTITY,
    SERIAL,
    TARGET,
    TIME,
    UNIT,
    UPPER,
    VALUE,
    Characteristic,
    Export,
    parse,
)
from compliant.readers.tables.numbers import Numbers
from compliant.readers.tables.readings import (
    AXES,
    USUAL_DEVIATION,
    FileContents,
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

_FIRST_FIELD = re.compile(r"^[ \t]*K(?:0100|[12]\d{3})(?:/\d+)?[ \t]", re.MULTILINE | re.IGNORECASE)

_COORDINATES = {"120": "x", "121": "y", "122": "z"}  # values of QUANTITY
_NEUTRAL = {"K2144": (0,), "K2145": (0, 1)}  # a constant to add and a factor; 0 is written for none
_NOT_MEASURED = ("255", "256")


def is_dfq(path: Path, text: str) -> bool:
    suffix = path.suffix.lower()
    if suffix in (".dfq", ".dfd", ".dfx"):
        return True
    return suffix not in (".csv", ".tsv") and _FIRST_FIELD.match(text[:1000].lstrip()) is not None


def one_of_each_pair(paths: Sequence[Path]) -> list[Path]:
    """The paths without the DFX files whose DFD is among them, since that brings them along."""
    described = {path.with_suffix("") for path in paths if path.suffix.lower() == ".dfd"}
    return [path for path in paths if path.suffix.lower() != ".dfx" or path.with_suffix("") not in described]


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
    """A reader for each export in the file."""
    where = {key.strip().upper(): wanted for key, wanted in request.where.items()}
    for key in where:
        if not re.fullmatch(r"K(?:00|[12]\d)\d\d", key):
            raise InputError(
                f"{request.place}: `where` takes K-fields for this file, and {shown(key)} is none. "
                'Write where = { K1001 = "part number" }, for example.'
            )
    kept = {VALUE, ATTRIBUTE, SERIAL, *(key for key in where if key.startswith("K00"))}
    exports = [Export(kept | {TIME} if request.dated else kept)]
    for own_text, place in _texts(path, text, request):
        parse(exports, own_text, place)
    filled = [export for export in exports if export.size > export.start] or exports[:1]
    return [partial(_read, export, where, place) for export in filled]


def _read(export: Export, where: dict[str, str], place: str, request: Request) -> FileContents:
    contents = FileContents(place, [], [], row_word="line")
    if not (chosen := _choose(_described(export, where, place), request, contents)):
        return contents
    if not any(key in where for key in PART_NAMES):
        fields = next(iter(chosen.values())).fields
        contents.part_number = ", ".join(
            f"{key} = {shown(fields[key])}" for key in PART_NAMES if fields.get(key)
        )
    if export.has_trials:
        contents.warnings.append(f"{place}: this is a gauge study, and each of its trials counts as a part.")
    aligned = _align(list(chosen.values()), contents, {k: v for k, v in where.items() if k.startswith("K00")})
    for (name, each), parts in zip(chosen.items(), aligned, strict=True):
        contents.series.append(_series(name, each, parts, request, contents))
        for part, value in zip(parts, each.values, strict=True):
            if time := value.fields.get(TIME):
                contents.times.setdefault(part, time)
    return contents


def _described(export: Export, where: dict[str, str], place: str) -> list[Characteristic]:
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
    described: Sequence[Characteristic], request: Request, contents: FileContents
) -> dict[str, Characteristic]:
    counts = Counter(name_key(each.fields.get(NAME, "")) for each in described)
    offers, unusable = [], []
    for index, each in enumerate(described, 1):
        name, number = each.fields.get(NAME, ""), each.fields.get(NUMBER, str(index))
        both = f"{number} {name}".strip()
        usable = each.fields.get(KIND, "0") == "0" and is_length(each.fields.get(UNIT, "mm"))
        measured = any(value.fields for value in each.values)
        label = name if name and counts[name_key(name)] == 1 else both
        axis = _COORDINATES.get(each.fields.get(QUANTITY, ""))
        with_axis = [f"{text}-{axis}" for text in (name, number) if text and axis]
        offers.append(Offer(label, (name, number, both, *with_axis), usable and measured))
        each.axis = offers[-1].axis
        unusable += [shown(label)] * (measured and not usable)
    if request.names is None and unusable:
        contents.warnings.append(
            f"{contents.place}: left out, as they are not measured lengths: {some(unusable)}."
        )

    several_parts = 'The file has several kinds of part: choose one with where = { K1001 = "part number" }.'
    chosen = {}
    for name, indices in choose(offers, request, contents.place).items():
        each = chosen[name] = described[indices[0]]
        if len(indices) > 1:
            apart = len({id(described[index].part) for index in indices}) > 1
            rivals = some(shown(offers[index].name) for index in indices)
            cure = several_parts if apart else "Map the name to one of them in `columns`."
            raise InputError(f"{contents.place}: {shown(name)} could be any of {rivals}. {cure}")
        if each.fields.get(KIND, "0") != "0":
            raise InputError(
                f"{contents.place}: {shown(name)} is counted, not measured (K2004). Choose another."
            )
    if len({id(each.part) for each in chosen.values()}) > 1:
        raise InputError(f"{contents.place}: the readings are not all of one part. {several_parts}")
    return chosen


def _align(
    chosen: Sequence[Characteristic], contents: FileContents, where: dict[str, str]
) -> list[list[int]]:
    """Set the serials, and give the part of each value: by its position, or else by its serial."""
    columns = [each.values for each in chosen]
    by_position = len(set(map(len, columns))) <= 1
    rows = list(zip(*columns, strict=True)) if by_position else []
    by_position &= all(len({fold(v.fields.get(SERIAL, "")) for v in row} - {""}) <= 1 for row in rows)
    if by_position:
        labels = [next(filter(None, (value.fields.get(SERIAL) for value in row)), "") for row in rows]
        if repeated := [shown(label) for label, count in Counter(labels).items() if label and count > 1]:
            contents.warnings.append(
                f"{contents.place}: each measurement counts as a part, though serials repeat: "
                f"{some(repeated)}."
            )
        contents.serials = [label or str(position) for position, label in enumerate(labels, 1)]
        parts = [list(range(len(rows)))] * len(columns)
    else:
        for each in chosen:
            each.values = [value for value in each.values if value.fields]
        values = [value for each in chosen for value in each.values]
        if unnamed := [value.line for value in values if not value.fields.get(SERIAL)]:
            raise InputError(
                f"{contents.place}, line {unnamed[0]}: the characteristics' values do not line up, and this "
                "one has no serial (K0014) to tell its part. Export missing values with the attribute 255."
            )
        contents.serials, indices = number_serials([value.fields[SERIAL] for value in values])
        stream = iter(indices)
        parts = [[next(stream) for _ in each.values] for each in chosen]
    return _select(chosen, parts, contents, where) if where else parts


def _select(
    chosen: Sequence[Characteristic], parts: list[list[int]], contents: FileContents, where: dict[str, str]
) -> list[list[int]]:
    """Keep the parts of which a value has each field of `where`."""
    pairs = [
        list(zip(value_parts, each.values, strict=True))
        for value_parts, each in zip(parts, chosen, strict=True)
    ]
    kept = set(range(len(contents.serials)))
    for key, wanted in where.items():
        # A batch is written with a "#" before it.
        texts = [
            (part, value.fields.get(key, "").lstrip("#"))
            for part_values in pairs
            for part, value in part_values
        ]
        kept &= {part for part, text in texts if same_value(text, str(wanted).lstrip("#"))}
        if not kept:
            hint = suggestion(str(wanted), (text for _, text in texts if text))
            raise NoMatchError(f"{contents.place}: no part has {key} = {shown(str(wanted))}. {hint}")
    if carried := sorted(
        {
            value.line
            for pairs_of_one in pairs
            for part, value in pairs_of_one
            if part in kept and value.carried & where.keys()
        }
    ):
        contents.warnings.append(
            f"{contents.place}: `where` also keeps line {some(carried)}, which carry its field over "
            "from above."
        )
    renumbered = {part: index for index, part in enumerate(sorted(kept))}
    contents.serials = [contents.serials[part] for part in renumbered]
    for each, part_values in zip(chosen, pairs, strict=True):
        each.values = [value for part, value in part_values if part in kept]
    return [[renumbered[part] for part, _ in part_values if part in kept] for part_values in pairs]


def _number(text: str, scale: float) -> float:
    """A field's number times `scale`. The format has no marks of thousands, so a comma is a decimal mark."""
    return Numbers((), "," if "," in text else ".").read(text, scale)


def _series(
    name: str, each: Characteristic, parts: list[int], request: Request, contents: FileContents
) -> Series:
    with at_place(f"{contents.place}, characteristic {shown(name)}"):
        scale = millimetres(each.fields.get(UNIT, ""))
        nominal, target, lower, upper = (
            _number(each.fields.get(key, ""), scale) for key in (NOMINAL, TARGET, LOWER, UPPER)
        )
        for key, neutral in _NEUTRAL.items():
            if _number(each.fields.get(key) or "0", 1.0) not in neutral:
                contents.warnings.append(
                    f"{contents.place}: {key} of {shown(name)} is not applied; its values are read "
                    "as written."
                )
    readings = np.full(len(each.values), np.nan)
    invalid = []
    for index, value in enumerate(each.values):
        attribute = value.fields.get(ATTRIBUTE, "").lstrip("0")
        if not attribute:
            with at_place(f"{contents.place}, line {value.line}"):
                readings[index] = _number(value.fields.get(VALUE, ""), scale)
        elif attribute not in _NOT_MEASURED:
            invalid.append(value.line)
    if invalid:
        contents.warnings.append(
            f"{contents.place}: values of {shown(name)} that K0002 marks as not valid are left out, "
            f"in line {some(invalid)}."
        )

    stated = name_key(name) in map(name_key, request.nominals)
    from_mean = False
    if np.isnan(nominal) and not stated and request.values != "deviation":
        lacks = f"{contents.place}: {shown(name)} has no nominal (K2101), so its deviations are from"
        if abs(target) > 0:
            nominal = target
            contents.warnings.append(f"{lacks} its target (K2100), {nominal:g} mm.")
        elif lower * upper > 0:
            nominal = (lower + upper) / 2
            contents.warnings.append(f"{lacks} the middle of its limits, {nominal:g} mm.")
        elif typical(readings) <= USUAL_DEVIATION and request.values is None:
            nominal = 0.0
        elif request.names is None and not np.isnan(readings).all():
            from_mean = True
    lines = [value.line for value in each.values]
    direction = AXES.get(_COORDINATES.get(each.fields.get(QUANTITY, ""), ""))
    nominals, values = np.full(len(lines), nominal), request.values or "actual"
    return Series(name, parts, readings, nominals, lines, values, None, direction, each.axis, from_mean)
