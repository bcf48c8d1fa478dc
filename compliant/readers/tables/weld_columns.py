"""The columns of a table of weld distortion: what each one holds, and in which unit."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from compliant.errors import InputError
from compliant.readers.tables.cells import Row, fold, shown, some
from compliant.readers.tables.headings import COORDINATES, NUMBERED, UNIT, Keys, named, squash, stem
from compliant.readers.tables.numbers import is_number
from compliant.readers.tables.search import Fit, Rating
from compliant.readers.tables.table import Table, is_numeric
from compliant.readers.tables.units import is_length, millimetres, split_remark

SHRINKAGE = ("transverse_shrinkage", "angular_distortion", "shrinkage_force", "shrinkage_moment")

_MOVE = "(?:directional|nodal)?(?:displacements?|displ?|deformation|deflection|translation|verschiebung)"
_NODE = rf"(?:node|knoten|grid|point|punkt)s?{NUMBERED}|nid"
_COUNTER = re.compile(
    rf"(?:run|(?:load)?case|job|sim|simulation|trial|experiment|sample|design|variant|row|lauf|lfd)?{NUMBERED}"
    r"|(?:run)?(?:index|idx)|unnamed\d+"
)
_MAGNITUDE = re.compile(
    rf".*(?:magnitude|usum|umag)|(?:total|resultant)?(?:u|{_MOVE})(?:sum|mag|res|abs|norm|tot|total)?|mag"
)
_OF_POINT = re.compile(r"(.*?[^\s_.:-])[\s_.:-]+(?:[ud]?([xyz])|u([123]))", re.IGNORECASE | re.DOTALL)
_PER_TIME = r"(?:[mc]?m|in|inch)(?:/|[ _](?:per[ _])?)(?:s|sec|min)"
# Units that end a heading without brackets. A single letter is one only after the quantity that it suits.
_BARE_UNIT = re.compile(
    rf"(.+?)[\s_/,-]+(?:in[\s_])?({_PER_TIME}|k?j[/_][mc]?m|kw|mrad|radians?|deg[ _]?[cf]|kelvin|celsius)"
    r"|(.*(?:force|moment))[\s_/,-]+(?:in[\s_])?(k?n(?:[\W_]?mm?)?)"
    r"|(.*temperature)[\s_/,-]+(?:in[\s_])?([ckf])",
    re.IGNORECASE,
)
_DEGREE = 180 / math.pi
# For each figure that is no length: its factors by the squashed unit, and the units that a message offers.
_FACTORS: dict[str, tuple[dict[str, float], str]] = {
    "angular_distortion": (
        dict.fromkeys(("deg", "degree", "degrees", "grad"), 1.0)
        | dict.fromkeys(("rad", "radian", "radians"), _DEGREE)
        | {"mrad": _DEGREE / 1e3},
        "deg, rad or mrad",
    ),
    "shrinkage_force": ({"n": 1.0, "newton": 1.0, "kn": 1e3}, "N or kN"),
    "shrinkage_moment": ({"nmm": 1.0, "nm": 1e3, "knmm": 1e3, "knm": 1e6}, "N·mm, N·m, kN·mm or kN·m"),
}


def _keys(first: int) -> Keys:
    """The keys, where the axes are numbered from `first`."""
    vocabulary = {"node": [_NODE, "name|label"], **UNIT}
    for number, axis in enumerate("xyz", first):
        vocabulary[axis] = [
            *COORDINATES[axis],
            f"(?:node|point){axis}|{axis}0|(?:coord)?coord?{number}|points{number}",
        ]
        vocabulary[f"u{axis}"] = [
            f"(?:{_MOVE}|u)?u(?:{axis}|{number})|{_MOVE}(?:in)?(?:d?{axis}|{number})|{axis}{_MOVE}",
            f"(?:d|delta){axis}",
        ]
    vocabulary |= {name: [squash(name).replace("shrinkage", "(?:shrinkage|tendon)")] for name in SHRINKAGE}
    return Keys(vocabulary, {})


_FROM_ZERO, _FROM_ONE = _keys(0), _keys(1)


@dataclass(frozen=True)
class Columns:
    parameters: dict[str, int]
    label: int | None
    unit: int | None
    coordinates: list[int]  # x, y and z, or none
    # By the point's name and the axis. The name is empty where each row is a node.
    displacements: dict[tuple[str, int], int]
    shrinkage: dict[str, int]

    @property
    def are_rows_nodes(self) -> bool:
        return self.label is not None or bool(self.coordinates)

    @property
    def results(self) -> list[int]:
        return [*self.coordinates, *self.displacements.values(), *self.shrinkage.values()]


def _split(heading: str) -> tuple[str, str]:
    """A heading's text and its unit."""
    if len(heading) < 200 and (match := _BARE_UNIT.fullmatch(heading)):
        text, unit = filter(None, match.groups())
        return text, unit
    text, remark = split_remark(heading)
    return (f"{text} {remark}", "") if fold(remark) in ("x", "y", "z") else (text, remark)


def _name(heading: str) -> str:
    return re.sub(r"\W+", "_", _split(heading)[0].lower()).strip("_")


def _chosen(wanted: str, headings: Sequence[str]) -> list[int]:
    return named(wanted, headings) or [c for c, text in enumerate(headings) if _name(text) == _name(wanted)]


def _claims(
    headings: Sequence[str], chosen: Sequence[str]
) -> tuple[dict[str, list[int]], dict[tuple[str, int], list[int]]]:
    """The columns that may hold each key, and those that may hold each axis of a named point."""
    taken = {column for wanted in chosen for column in _chosen(wanted, headings)}
    texts = ["" if column in taken else _split(text[:200])[0] for column, text in enumerate(headings)]
    from_zero = any(re.fullmatch(f"(?:u|{_MOVE})0", stem(text)) for text in texts)
    candidates = (_FROM_ZERO if from_zero else _FROM_ONE).candidates(texts)
    moves = [column for axis in "xyz" for column in candidates.get(f"u{axis}", ())]
    has_nodes = all(axis in candidates for axis in "xyz") or any(
        re.fullmatch(_NODE, stem(texts[column])) for column in candidates.get("node", ())
    )
    points: dict[tuple[str, int], list[int]] = {}
    spellings: dict[str, str] = {}
    for column, text in enumerate(texts):
        # "D-x" is a point's column as well as a spelling of "dx"; "displacement x" is only the latter.
        if (match := _OF_POINT.fullmatch(text)) and (column not in moves or fold(match[1]) in ("d", "u")):
            axis = "xyz".index(match[2].lower()) if match[2] else int(match[3]) - 1
            points.setdefault((spellings.setdefault(fold(match[1]), match[1]), axis), []).append(column)
    of_points = {column for columns in points.values() for column in columns}
    has_own_moves = not of_points.issuperset(moves) or ("node" in candidates and list(spellings) == ["u"])
    if has_own_moves or (has_nodes and (moves or len(spellings) < 2)):
        return candidates, {}
    return {key: columns for key, columns in candidates.items() if key in (*SHRINKAGE, *UNIT)}, points


def rate(headings: list[str], below: Sequence[Row], chosen: Sequence[str]) -> Rating:
    words = [column for column, text in enumerate(headings) if text and not is_number(text)]
    if len(words) < 2:
        return Rating(Fit.PARTIAL, 0)
    candidates, points = _claims(headings, chosen)
    results = [rivals for key, rivals in candidates.items() if key not in ("node", "unit", *"xyz")] + [
        *points.values()
    ]
    fits = any(is_number(row.cell(columns[0])) for columns in results for row in below)
    return Rating(Fit.LIKELY if fits else Fit.PARTIAL, len(words) + 2 * (len(candidates) + len(points)))


def result_columns(table: Table, chosen: Sequence[str]) -> Columns:
    """All columns but the parameters."""
    candidates, points = _claims(table.headings, chosen)
    cure = "Rename or remove one of them."
    keyed = {key: table.one_of(columns, key, cure) for key, columns in candidates.items()}
    moves = {("", n): keyed[f"u{axis}"] for n, axis in enumerate("xyz") if f"u{axis}" in keyed}
    of_points = {
        (name, n): table.one_of(rivals, f"{name}-{'xyz'[n]}", cure) for (name, n), rivals in points.items()
    }
    shrinkage = {name: keyed[name] for name in SHRINKAGE if name in keyed}
    coordinates = [keyed[axis] for axis in "xyz" if axis in keyed]
    label = keyed.get("node")
    among = f"among {some(map(shown, filter(None, table.headings)), 12)}"
    if not moves and (label is not None or coordinates or not (of_points or shrinkage)):
        raise InputError(
            f"{table.place()}: there are no displacements {among}. Head them ux, uy and uz where each row "
            f"is a node. Where each row is a run, head them B-y and the like, or give {some(SHRINKAGE)}."
        )
    if 0 < len(coordinates) < 3:
        lacking = some(axis for axis in "xyz" if axis not in keyed)
        raise InputError(f"{table.place()}: there is no coordinate {lacking} {among}. Give x, y and z.")
    if moves and label is None and not coordinates:
        raise InputError(
            f'{table.place()}: nothing tells the nodes apart {among}. Add a column "node", or x, y and z.'
        )
    if shrinkage and (absent := [name for name in SHRINKAGE if name not in shrinkage]):
        table.warn([table.header], f"taken as 0, for want of a column: {some(absent)}.")
    return Columns({}, label, keyed.get("unit"), coordinates, moves or of_points, shrinkage)


def parameter_columns(
    table: Table, sample: Sequence[Row], columns: Columns, chosen: Sequence[str]
) -> dict[str, int]:
    """The column of each parameter, by name and in the table's order.

    Unless chosen, they are the columns of numbers with no other meaning.
    """
    if chosen:
        selected = {c for wanted in chosen for c in _chosen(wanted, table.headings) or [table.column(wanted)]}
    else:
        known = [table.headings[c] for c in (*columns.results, columns.label) if c is not None]
        numeric = [c for c, text in enumerate(table.headings) if text not in known and is_numeric(sample, c)]
        stems = {column: stem(table.headings[column]) for column in numeric}
        selected = {
            c for c, word in stems.items() if not (_COUNTER.fullmatch(word) or _MAGNITUDE.fullmatch(word))
        }
        if unheaded := [column + 1 for column in numeric if column and not table.headings[column]]:
            table.warn([table.header], f"left out for want of a heading: column {some(unheaded)}.")
    rivals: dict[str, list[int]] = {}
    for column in sorted(selected):
        if not (name := _name(table.headings[column])):
            raise InputError(f"{table.place(column=column)}: a parameter needs a name. Give it a heading.")
        rivals.setdefault(name, []).append(column)
    parameters = {
        name: table.one_of(namesakes, name, "Rename one of them.") for name, namesakes in rivals.items()
    }
    for name, column in parameters.items():
        for unit in _units(table, column):
            if usual := _usual_unit(name, unit):
                table.warnings.append(
                    f"{table.place(column=column)}: the numbers stay in {shown(unit)}, though {name} is "
                    f"expected in {usual}. Convert the column, or give {name} in the same unit everywhere."
                )
    return parameters


def _usual_unit(name: str, unit: str) -> str:
    """The unit that such a parameter is expected in, if it is not `unit`."""
    if name == "speed" and not re.fullmatch("mm(?:per)?s(?:ec)?1?", squash(unit)):
        return "mm/s"
    if "temperature" in name and not re.fullmatch("(?:o|deg|degrees?|grad)?c(?:elsius)?", squash(unit)):
        return "°C"
    if name == "youngs_modulus" and squash(unit) not in ("mpa", "nmm2"):
        return "MPa"
    return "mm" if name == "plate_thickness" and is_length(unit) and millimetres(unit) != 1.0 else ""


def _units(table: Table, column: int) -> list[str]:
    return [unit.strip("[]() ") for unit in table.own_units(column, _split(table.headings[column])[1])]


def is_row_of_units(row: Row, shrinkage: Mapping[str, int]) -> bool:
    """Whether the row gives a unit of angle, force or moment, which other tables do not know."""
    return any(squash(row.cell(shrinkage.get(name))) in factors for name, (factors, _) in _FACTORS.items())


def scales(table: Table, columns: Columns) -> tuple[dict[int, float], dict[int, float]]:
    """The factors to mm of the columns of lengths, and those of the others to degrees, N and N·mm."""
    others = {
        column: _factor(table, column, name) for name, column in columns.shrinkage.items() if name in _FACTORS
    }
    lengths = {c: table.keyed_scale(c, _FROM_ONE) for c in columns.results if c not in others}
    for group in (columns.coordinates, list(columns.displacements.values())):
        if not all(_units(table, column) for column in group):
            table.check_one_unit(group, _FROM_ONE)
    if set(lengths.values()) - {1.0}:
        factors = lengths | others
        if bare := [shown(table.headings[c]) for c in factors if factors[c] == 1.0 and not _units(table, c)]:
            table.warn(
                [table.header],
                f"not all lengths are in mm, and no unit is stated for {some(bare)}. "
                "These are read in mm, degrees, N and N·mm.",
            )
    return lengths, others


def _factor(table: Table, column: int, name: str) -> float:
    factors, choices = _FACTORS[name]
    units = _units(table, column)
    # "N/mm" is a force for each length of seam, and no moment.
    stated = {None if "/" in unit else factors.get(squash(unit.replace("°", "deg"))) for unit in units}
    if None in stated or len(stated) > 1:
        raise InputError(
            f"{table.place(column=column)}: {name} cannot be read in {some(map(shown, units))}. "
            f"State one unit: {choices}."
        )
    return next(iter(stated), None) or 1.0
