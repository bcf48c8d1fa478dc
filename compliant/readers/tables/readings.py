"""From the readings of any format to one matrix of deviations."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from compliant.errors import InputError, suggestion
from compliant.mesh import Array
from compliant.readers.tables import limits
from compliant.readers.tables.cells import fold, shown, some
from compliant.readers.tables.headings import Columns
from compliant.readers.tables.numbers import DecimalMark

Values = Literal["deviation", "actual"]
Vector = tuple[float, float, float]

AXES: dict[str, Vector] = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}

# In mm. A point's usual deviation, or any one, that is larger needs `values` to confirm it.
USUAL_DEVIATION = 10.0
SINGLE_DEVIATION = 25.0
LARGEST_DEVIATION = 100.0
SAME_WAY = 0.9  # the least cosine between two directions that count as one

_AXIS = re.compile(r"(.*?[^-._ :/\[(])[-._ :/\[(]+d?([xyz])[\])]?")
_SIGNED_AXIS = re.compile(
    r"([-+]?) ?[dδ]?([xyz])(?:[- ]?(?:axis|achse|dir|direction|축|軸|轴|방향|方向))? ?([-+]?)"
)


@dataclass(frozen=True, eq=False)
class Measurements:
    names: tuple[str, ...]
    serials: tuple[str, ...]
    deviations: Array  # (serials, names) in mm; NaN for a missing reading
    points: dict[str, tuple[Vector, Vector]]  # nominal location and unit direction, where the file has them
    warnings: tuple[str, ...]
    directions: dict[str, Vector] = field(default_factory=dict)  # of each reading, where the file tells it
    times: tuple[str, ...] = ()  # of each part as the file writes it, or empty


@dataclass(frozen=True)
class Request:
    """What the user asked for."""

    place: str
    names: Sequence[str] | None
    columns: Columns
    where: Mapping[str, str]
    decimal: DecimalMark | None
    values: Values | None
    nominals: Mapping[str, float]
    directions: Mapping[str, Vector] = field(default_factory=dict)  # unit vectors, or zeros for "normal"
    encoding: str | None = None
    forces: Collection[str] = ()  # names of readings that are no lengths, and so may be of any size
    partial: bool = False  # whether other files may have the names that this one lacks
    dated: bool = False  # whether the parts' times are wanted

    @property
    def words(self) -> list[str]:
        """What the file should spell, which tells its code page."""
        return [*(self.names or ()), *map(str, [*self.columns.values(), *self.where, *self.where.values()])]

    def axis(self, name: str) -> str:
        """The axis that the case reads a name along, either way; else nothing."""
        vector = self.directions.get(name, (0.0, 0.0, 0.0))
        return next((axis for axis, share in zip(AXES, vector, strict=True) if abs(share) > SAME_WAY), "")

    def name_in_file(self, name: str) -> str:
        alike = (theirs for ours, theirs in self.columns.items() if name_key(ours) == name_key(name))
        return str(self.columns.get(name) or next(alike, name))


class Offer(NamedTuple):
    """A reading that a file has."""

    name: str
    aliases: tuple[str, ...] = ()
    listed: bool = True  # whether it is read when no names are asked for

    @property
    def axis(self) -> str:
        """The axis that ends one of its names, if any."""
        return next(filter(None, (split_axis(name)[1] for name in (self.name, *self.aliases))), "")


@dataclass
class Series:
    """The readings of one name, in mm."""

    name: str
    parts: Sequence[int]  # indices of the serials
    readings: Array
    nominals: Array  # NaN where the file gives none
    rows: Sequence[int]  # for messages
    values: Values | None = None  # where the file says which they are
    at: Vector | None = None
    direction: Vector | None = None  # where a field of the file states it
    axis: str = ""  # that ends its name in the file
    from_mean: bool = False  # whether the mean of its readings in all the files stands for its nominal


@dataclass
class FileContents:
    """What a format's reader took from one file or export: serials, and the readings of each name."""

    place: str
    serials: list[str]
    series: list[Series]
    warnings: list[str] = field(default_factory=list)
    row_word: str = "row"
    part_number: str = ""  # of the kind of part, where the file has one and `where` does not choose
    times: dict[int, str] = field(default_factory=dict)  # by the index of the serial


Reader = Callable[[Request], FileContents]


@lru_cache(maxsize=16384)
def split_axis(name: str) -> tuple[str, str]:
    """The folded name of the point, and the axis that follows it, if any."""
    text = fold(name)
    match = _AXIS.fullmatch(text) if len(text) < 200 else None
    return (match[1], match[2]) if match else (text, "")


def name_key(name: str) -> str:
    """A key that is the same for names that differ only in case, spaces and the way of adding an axis."""
    point, axis = split_axis(name)
    return point.replace(" ", "") + (f"-{axis}" if axis else "")


def usual_name(name: str) -> str:
    """A reading's name in its usual form: NAME-x for "NAME.X", "NAME_x" and "NAME X"."""
    match = re.fullmatch(_AXIS.pattern, name, re.IGNORECASE) if len(name) < 200 else None
    return f"{match[1]}-{match[2].lower()}" if match else name


def axis_vector(cell: str) -> Vector | None:
    """The direction that a cell such as "Z", "-z", "dZ" or "Z axis" names."""
    if not (match := _SIGNED_AXIS.fullmatch(fold(cell))):
        return None
    x, y, z = AXES[match[2]]
    return (0 - x, 0 - y, 0 - z) if "-" in match[1] + match[3] else (x, y, z)


def direction_of(vector: Iterable[float]) -> Vector | None:
    x, y, z = vector
    length = float(np.linalg.norm([x, y, z]))
    return (x / length, y / length, z / length) if length > 0 else None


def number_serials(labels: Sequence[str]) -> tuple[list[str], list[int]]:
    """The distinct labels, whatever their case and spacing, and each label's index among them."""
    serials: list[str] = []
    index: dict[str, int] = {}
    parts = []
    for label in labels:
        parts.append(index.setdefault(fold(label), len(serials)))
        if parts[-1] == len(serials):
            serials.append(label)
    return serials, parts


def choose(offers: Sequence[Offer], request: Request, place: str) -> dict[str, list[int]]:
    """For each name of the result, the offers that go by it: the caller settles or refuses several."""
    by_name: dict[str, list[int]] = {}
    other: dict[str, list[int]] = {}
    without_axis: dict[str, list[int]] = {}
    for index, offer in enumerate(offers):
        by_name.setdefault(name_key(offer.name), []).append(index)
        for key in {name_key(alias) for alias in offer.aliases if alias}:
            other.setdefault(key, []).append(index)
        for key in {name_key(point) for point, axis in map(split_axis, (offer.name, *offer.aliases)) if axis}:
            without_axis.setdefault(key, []).append(index)

    def find(name: str) -> list[int]:
        theirs = request.name_in_file(name)
        exact = by_name.get(name_key(theirs)) or other.get(name_key(theirs))
        indices = exact or without_axis.get(name_key(theirs), [])
        along = [index for index in indices if offers[index].axis == request.axis(name) != ""]
        if along or exact or len(indices) == 1 or (request.partial and not indices):
            return along or indices
        hint = suggestion(theirs, (offer.name[:60] for offer in offers if offer.listed))
        if indices:
            axes = some(shown(offers[index].name) for index in indices)
            hint = f"The file has {axes}: give the point one of these directions, or map it in `columns`."
        raise InputError(f"{place}: there are no readings of {shown(theirs)}. {hint}")

    if request.names is None:
        renamed = {matched[0]: name for name in request.columns if (matched := find(name))}
        chosen = {
            renamed.get(matched[0], usual_name(offers[matched[0]].name)): matched
            for matched in by_name.values()
            if offers[matched[0]].listed or matched[0] in renamed
        }
    else:
        chosen = {name: matched for name in request.names if (matched := find(name))}
    taken: dict[int, str] = {}
    for name in filter(chosen.__contains__, request.names or chosen):
        if chosen[name][0] in taken:
            raise InputError(
                f"{place}: {shown(taken[chosen[name][0]])} and {shown(name)} ask for the same readings. "
                "Give each point readings of its own."
            )
        taken[chosen[name][0]] = name
    return chosen


def assemble(contents: FileContents, request: Request) -> Measurements:
    limits.check_size(contents.place, cells=len(contents.serials) * len(contents.series))
    _subtract_nominals(contents, request)
    deviations = np.full((len(contents.serials), len(contents.series)), np.nan)
    repeats: list[int] = []
    for column, series in zip(deviations.T, contents.series, strict=True):
        _check_size(contents, series, request)
        repeats += _place_readings(contents, series, column)
    measured = ~np.isnan(deviations).all(axis=1)
    if not measured.any():
        raise InputError(
            f"{contents.place}: there are no readings. Export the measured values with the names."
        )

    def warn(items: Sequence[object], message: str) -> None:
        if items:
            contents.warnings.append(f"{contents.place}: {message}: {some(items)}.")

    warn(sorted(set(repeats)), f"equal readings of the same part count once; see {contents.row_word}")
    warn(
        [shown(contents.serials[i]) for i in np.flatnonzero(~measured)], "parts with no reading are left out"
    )
    empty = np.flatnonzero(np.isnan(deviations).all(axis=0))
    warn([shown(contents.series[i].name) for i in empty], "every reading is missing for")
    directions = {each.name: way for each in contents.series if (way := _direction(contents, each, request))}
    return Measurements(
        tuple(series.name for series in contents.series),
        tuple(serial for serial, kept in zip(contents.serials, measured, strict=True) if kept),
        deviations[measured],
        {
            each.name: (each.at, directions[each.name])
            for each in contents.series
            if each.at and each.name in directions
        },
        tuple(dict.fromkeys(contents.warnings)),
        directions,
        tuple(contents.times.get(part, "") for part in np.flatnonzero(measured).tolist()),
    )


def _direction(contents: FileContents, series: Series, request: Request) -> Vector | None:
    """The direction of a series: as the file states it, or else as the name says.

    The case's own name for a point is weaker evidence.
    """
    if series.direction or not series.axis or request.names is None or series.at:
        return series.direction or AXES.get(series.axis)
    if split_axis(series.name)[1] != series.axis:
        return AXES[series.axis]
    fact = f"{contents.place}: {shown(series.name)} is named for the axis {series.axis}"
    if request.axis(series.name) == series.axis:
        if min(request.directions[series.name]) < -SAME_WAY:
            contents.warnings.append(f"{fact} and the case reads it the other way, so its signs are changed.")
        return AXES[series.axis]
    if series.name in request.directions:
        contents.warnings.append(f"{fact}, but is taken along the case's `direction`. Check that.")
    return None


def _place_readings(contents: FileContents, series: Series, column: Array) -> list[int]:
    """Fill in the column, and return the rows that only repeat a reading."""
    given = np.flatnonzero(~np.isnan(series.readings))
    parts = np.asarray(series.parts, dtype=int)[given]
    _, first, group = np.unique(parts, return_index=True, return_inverse=True)
    earlier = given[first[group]]
    differing = np.flatnonzero(series.readings[given] != series.readings[earlier])
    if differing.size:
        at = differing[0]
        word = contents.row_word
        raise InputError(
            f"{contents.place}, {word} {series.rows[given[at]]}: part {shown(contents.serials[parts[at]])} "
            f"has another reading of {shown(series.name)} in {word} {series.rows[earlier[at]]}. If it was "
            "measured twice, remove one or choose with `where`; if these are two parts, give each a serial."
        )
    column[parts] = series.readings[given]
    return [series.rows[index] for index in given[given != earlier]]


def typical(values: Array) -> float:
    """The median size of the values that are given; NaN if there are none."""
    given = values[~np.isnan(values)]
    return float(np.median(np.abs(given))) if given.size else np.nan


def _subtract_nominals(contents: FileContents, request: Request) -> None:
    stated = {name_key(name): value for name, value in request.nominals.items()}
    for series in contents.series:
        if name_key(series.name) in stated:
            series.nominals = np.full(len(series.readings), float(stated[name_key(series.name)]))
    unsaid = [series for series in contents.series if series.values is None]
    inferred = request.values or _infer(contents, unsaid, set(stated))
    # A row or column of nominals with a gap is a fault; nominals on some points of a case are not.
    in_file = any(name_key(s.name) not in stated and typical(s.nominals) >= 0 for s in unsaid)
    unused = []
    for series in contents.series:
        lacking = np.flatnonzero(np.isnan(series.nominals) & ~np.isnan(series.readings))
        if (series.values or inferred) == "deviation":
            series.values = "deviation"
            unused += [shown(series.name)] * (name_key(series.name) in stated)
        elif not lacking.size:
            series.values = "actual"
            series.readings = series.readings - series.nominals
        elif series.values or request.values or in_file:
            raise InputError(
                f"{contents.place}, {contents.row_word} {series.rows[lacking[0]]}: {shown(series.name)} is "
                "an actual value with no nominal. Give the point a `nominal`, or add it to the file; "
                'if the values are deviations, set values = "deviation".'
            )
    if unused:
        contents.warnings.append(
            f"{contents.place}: the values are deviations, so `nominal` is not used for {some(unused)}."
        )


def _infer(contents: FileContents, unsaid: Sequence[Series], stated: set[str]) -> Values:
    """Whether values that have nominals lie around them or around zero."""
    with_nominal = [s for s in unsaid if typical(s.nominals) > 0 and typical(s.readings - s.nominals) >= 0]
    telling = [s for s in with_nominal if typical(s.nominals) > USUAL_DEVIATION]
    judged = telling or [s for s in with_nominal if name_key(s.name) not in stated]
    small = [
        s for s in judged if typical(s.readings) < min(typical(s.readings - s.nominals), USUAL_DEVIATION)
    ]
    if not small:
        return "actual" if with_nominal else "deviation"
    if telling and len(small) == len(telling):
        return "deviation"
    raise InputError(
        f"{contents.place}: the values of {shown(small[0].name)} are nearer to zero than to their nominal, "
        'so they may be deviations or actual values. Set values = "deviation" or values = "actual".'
    )


def _check_size(contents: FileContents, series: Series, request: Request) -> None:
    """Refuse coordinates, and marks such as 9999, that pass for deviations."""
    sizes = np.nan_to_num(np.abs(series.readings))
    if not sizes.any() or name_key(series.name) in map(name_key, request.forces):
        return
    at, usual = int(sizes.argmax()), typical(series.readings)
    if usual <= USUAL_DEVIATION and sizes[at] <= SINGLE_DEVIATION:
        return
    fact = (
        f"{contents.place}, {contents.row_word} {series.rows[at]}: {shown(series.name)} would deviate by "
        f"{series.readings[at]:.6g} mm"
    )
    possible = sizes[at] <= LARGEST_DEVIATION
    if request.values and possible:
        contents.warnings.append(f"{fact}, which is a lot for sheet metal.")
        return
    if usual <= USUAL_DEVIATION:
        cure = "If this marks a failed reading, leave it empty."
    elif series.values == "actual":
        cure = 'Check its nominal and its unit; if the values are deviations, set values = "deviation".'
    else:
        cure = (
            "These look like coordinates, or are not in mm. Give their nominals, in the file or as "
            "`nominal` on each point, or state their unit."
        )
    confirm = f' If it is true, set values = "{series.values or "deviation"}".' if possible else ""
    raise InputError(f"{fact}. {cure}{confirm}")
