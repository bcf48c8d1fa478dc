"""Measurement tables with one row for each reading, or for each point of each part."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.readers.tables.by_part import SERIAL
from compliant.readers.tables.cells import Fault, Row, fold, is_missing, shown, some
from compliant.readers.tables.headings import (
    COMPONENTS,
    COORDINATES,
    NUMBERED,
    UNIT,
    Keys,
    Vocabulary,
    squash,
)
from compliant.readers.tables.labels import hints_at_summary, is_nominal, is_note, is_summary, summaries
from compliant.readers.tables.numbers import Numbers, is_number, vector_in
from compliant.readers.tables.readings import (
    AXES,
    SAME_WAY,
    FileContents,
    Offer,
    Request,
    Series,
    Values,
    Vector,
    axis_vector,
    choose,
    direction_of,
    name_key,
    number_serials,
    split_axis,
)
from compliant.readers.tables.search import Fit, Rating
from compliant.readers.tables.table import Table
from compliant.readers.tables.times import times_in
from compliant.readers.tables.units import is_length, is_unit

_DEVIATION = "(?:deviation|dev|delta|diff|difference|abweichung|abw|δ)"
_ACTUAL = "(?:actual|act|measured|meas|ist|istwert|istmass)"
_NOMINAL = "(?:nominal|nom|target|soll|sollwert|sollmass|nennmass)"
_POINT = "(?:(?:measurement|measuring|meas)?point|messpunkt|punkt|mp)"
# Under these headings, "Y" and "X" are ticks.
_TICK = re.compile(r"ok|\bi\.?o\b|valid|gültig|a[ck]tiv|pass|good|gut|check|use|tol|spec\b|flag|status|\?")
# What measuring programs write for an axis where a point is read along its own direction.
_OWN_WAY = re.compile(r"[tnv]|normale?|vector|vektor|ijk|surface|flush|gap|")

VOCABULARY: Vocabulary = {
    "point": [f"{_POINT}{NUMBERED}", f"(?:feature|characteristic|merkmal|element){NUMBERED}", "name|label"],
    "serial": SERIAL,
    "axis": [
        "(?:meas|measuring|measurement)?axis|ax|achse|axe|eje|asse|eksen|oś|ось|축|軸|轴",
        "(?:meas|measuring|measurement)?(?:direction|dir)|(?:mess)?richtung|направление|(?:측정)?방향|(?:測定|测量)?方向",
    ],
    "deviation": [f"{_DEVIATION}(?:value)?"],
    "actual": [f"{_ACTUAL}(?:value)?"],
    "nominal": [f"{_NOMINAL}(?:value)?"],
    "value": ["value|reading|messwert|wert", "measurement"],
    **{f"d{axis}": [f"(?:d|{_DEVIATION}){axis}|{axis}{_DEVIATION}"] for axis in AXES},
    **{f"actual{axis}": [f"{_ACTUAL}{axis}|{axis}{_ACTUAL}"] for axis in AXES},
    **{f"nominal{axis}": [f"{_NOMINAL}{axis}|{axis}{_NOMINAL}"] for axis in AXES},
    **COORDINATES,
    **COMPONENTS,
    **UNIT,
}


class _Channel(NamedTuple):
    """A column of readings."""

    key: str
    values: Values | None
    nominal: str  # the key of its nominals
    axis: str = ""


def keys_of(request: Request) -> tuple[Keys, Request]:
    """The table's keys, and the request with only the mapping of points' names."""
    names = {name_key(name) for name in request.names or ()}
    key_columns = {
        k: v for k, v in request.columns.items() if squash(k) in VOCABULARY and name_key(k) not in names
    }
    others = {key: heading for key, heading in request.columns.items() if key not in key_columns}
    return Keys.of(VOCABULARY, key_columns, request.place), replace(request, columns=others)


def names_points(headings: list[str]) -> bool:
    """Whether a heading says that its column holds the names of points."""
    return "point" in Keys({"point": VOCABULARY["point"][:2]}, {}).candidates(headings)


def rate(keys: Keys, headings: list[str]) -> Rating:
    candidates = keys.candidates(headings)
    return Rating(
        Fit.CERTAIN if "point" in candidates and _channels(candidates, None) else Fit.PARTIAL, len(candidates)
    )


def _channels(
    columns: Mapping[str, object], values: Values | None, mapped: Collection[str] = ()
) -> list[_Channel]:
    """The columns to read: those that the user mapped, else those of the kind asked for, else deviations."""
    kinds: list[tuple[str, str, Values | None]] = [
        ("deviation", "d", "deviation"),
        ("actual", "actual", "actual"),
        ("value", "", None),
    ]
    groups: list[list[_Channel]] = []
    for key, prefix, kind in kinds:
        group = [_Channel(key, kind, "nominal")]
        # Beside one column of readings, plain x, y and z say where the point is.
        if prefix or (not groups and key not in columns):
            group += [_Channel(prefix + axis, kind, f"nominal{axis}", axis) for axis in AXES]
        if group := [channel for channel in group if channel.key in columns]:
            groups.append(group)
    return max(
        groups,
        key=lambda group: (
            any(channel.key in mapped for channel in group),
            group[0].values == (values or "deviation"),
        ),
        default=[],
    )


def read(table: Table, request: Request) -> FileContents:
    keys, request = keys_of(request)
    candidates = keys.candidates(table.headings)
    channels = _channels(candidates, request.values, keys.mapped)
    columns = table.resolve(keys, _needed(candidates, channels))
    if "point" not in columns or not channels:
        lacking = "deviation" if "point" in columns else "point"
        raise InputError(
            f"{table.place()}: no column is found for {lacking}. The headings are "
            f"{some((shown(text) for text in table.headings if text), 16)}. Say which to use, as in "
            f'columns = {{ {lacking} = "heading" }}. If the parts run across the table, transpose it.'
        )
    measured = [columns[channel.key] for channel in channels]
    every_row, nominal_rows = _sort_rows(table, columns, measured)
    rows = table.select(every_row, request.where)
    table.check_rows(rows, columns.values())
    table.check_one_unit(measured, keys)
    texts = ("point", "serial", "axis", "unit")
    numbers = table.numbers(every_row, [column for key, column in columns.items() if key not in texts])
    reader = _Reader(table, keys, columns, numbers, table.unit_column(columns.get("unit"), rows))

    _mention_axes(table, rows, columns)
    groups = _group(table, rows, columns, channels)
    nominal_groups = _group(table, nominal_rows, columns, channels)
    entries = list(groups.items())
    axes = Counter(point for point, _ in groups)
    offers = []
    for (point, axis), (_, point_rows) in entries:
        name = point_rows[0].cell(columns["point"])
        full = name if not axis or point.endswith(f"-{axis.lstrip('-')}") else f"{name}-{axis.lstrip('-')}"
        offers.append(Offer(full) if axes[point] > 1 else Offer(name, (full,)))

    series, labels = [], []
    for name, indices in choose(offers, request, table.grid.place).items():
        if len(indices) > 1:
            rivals = some(entries[index][1][1][0].number for index in indices)
            raise InputError(f"{table.grid.place}: rows {rivals} each give {shown(name)}. Rename one.")
        key, (channel, point_rows) = entries[indices[0]]
        if request.names is None and not reader.holds_lengths(point_rows):
            table.warn(point_rows[:1], f"{shown(name)} is left out, since it is not a length.")
            continue
        readings = reader.column(point_rows, channel.key)
        values = channel.values if channel.values == "deviation" else request.values or channel.values
        nominals = reader.nominals(point_rows, channel, nominal_groups.get(key, (channel, []))[1], values)
        place, direction = reader.place(point_rows[0], channels), reader.direction(point_rows, key[1], name)
        if direction and key[1].startswith("-") and np.nan_to_num(nominals).any():
            table.warn(
                point_rows[:1], f"the actual values of {shown(name)} are taken to grow along {key[1]}."
            )
        row_numbers, axis = [row.number for row in point_rows], offers[indices[0]].axis
        series.append(Series(name, [], readings, nominals, row_numbers, values, place, direction, axis))
        labels.append([row.cell(columns.get("serial")) for row in point_rows])
    serials = _serials(table, series, labels, "serial" in columns)
    times = times_in(table, rows, series) if request.dated else {}
    return FileContents(table.grid.place, serials, series, table.warnings, times=times)


def _mention_axes(table: Table, rows: Sequence[Row], columns: Mapping[str, int]) -> None:
    """Warn of a column of axes under an unknown heading."""
    for column, heading in enumerate(table.headings if "axis" not in columns else ()):
        cells = {fold(row.cell(column)) for row in rows[:200]} - {""}
        is_tick = cells in ({"x"}, {"y"}) and _TICK.search(fold(heading))
        if cells and column not in columns.values() and not is_tick and all(map(axis_vector, cells)):
            table.warnings.append(
                f"{table.place()}: the column {shown(heading)} is ignored. If it gives the readings' axes, "
                f"add columns = {{ axis = {shown(heading)} }}."
            )


def _needed(candidates: Mapping[str, list[int]], channels: Sequence[_Channel]) -> dict[str, list[int]]:
    """The candidate columns without those that are not read, whose headings then need not be clear."""
    needed = {"point", "serial", "axis", "unit"} | {key for c in channels for key in (c.key, c.nominal)}
    located = {*"xyzijk", *(f"nominal{axis}" for axis in AXES)}
    return {
        k: columns for k, columns in candidates.items() if k in needed or (k in located and len(columns) == 1)
    }


def _sort_rows(
    table: Table, columns: Mapping[str, int], measured: Sequence[int]
) -> tuple[list[Row], list[Row]]:
    """The rows of readings and those of nominals. An empty serial or point is that of the row above."""
    serial, point = columns.get("serial"), columns["point"]
    body = table.body(measured)
    not_parts = summaries(row.cell(serial) for row in body)
    rows, nominal_rows, doubtful = [], [], []
    readings_of = Counter(row.cell(point) for row in body)
    last = Row(0, [])
    for row in body:
        cells = [row.cell(column) for column in measured]
        numeric = any(is_number(cell) or isinstance(cell, Fault) for cell in cells)
        named = bool(row.cell(point) and (serial is None or row.cell(serial)))
        aside = is_summary(row.label) or is_note(row.label)
        # Without serials, a point's name alone keeps the place of a missing reading.
        lone = len(set(row.cells) - {""}) < 2 and not (named and readings_of[row.cell(point)] > 1)
        if (aside and not named) or (not numeric and (is_note(row.label) or lone)):
            table.notes.append(row)
            doubtful += [row] * (not aside)
            continue
        if not row.cell(point) and not row.cell(columns.get("axis")):
            raise InputError(
                f"{table.place(row)}: the row names no point. Fill in the cell, or remove the row."
            )
        for column in (serial, point):
            if column is not None and not table.text(row, column):
                if not last.cell(column):
                    raise InputError(f"{table.place(row, column)}: the cell is empty. Fill it in.")
                row.cells.extend([""] * (column + 1 - len(row.cells)))
                row.cells[column] = last.cell(column)
        last = row
        if is_nominal(row.cell(serial)):
            nominal_rows.append(row)
        elif row.cell(serial) not in not_parts:
            rows.append(row)
    table.warn(doubtful, "left out for lack of readings.")
    first_rows = {row.cell(serial): row for row in reversed(rows)}
    odd = [label for label in first_rows if hints_at_summary(label) or not any(map(str.isdigit, label))]
    if 2 * len(odd) <= len(first_rows) and len(first_rows) > 2:
        unlike = f"read as a part, though its serial is unlike the others ({some(map(shown, odd[::-1]))})."
        table.warn([first_rows[label] for label in odd[::-1]], unlike)
    return rows, nominal_rows


def _group(
    table: Table, rows: Sequence[Row], columns: Mapping[str, int], channels: Sequence[_Channel]
) -> dict[tuple[str, str], tuple[_Channel, list[Row]]]:
    """The column and the rows of each point and axis."""
    groups: dict[tuple[str, str], tuple[_Channel, list[Row]]] = {}
    for row in rows:
        point = name_key(row.cell(columns["point"]))
        stated = table.text(row, columns.get("axis"))
        stated = "" if is_missing(stated) else fold(stated)
        if vector := stated and axis_vector(stated):
            stated = "-" * (min(vector) < 0) + "xyz"[int(np.flatnonzero(vector)[0])]
        for channel in channels:
            axis = channel.axis or stated
            groups.setdefault((point, axis), (channel, []))[1].append(row)
    # Beside dx and dy, a column dz may be empty for some points.
    return {
        key: (channel, group_rows)
        for key, (channel, group_rows) in groups.items()
        if len(channels) == 1 or not all(is_missing(row.cell(columns[channel.key])) for row in group_rows)
    }


class _Reader(NamedTuple):
    table: Table
    keys: Keys
    columns: Mapping[str, int]
    numbers: Numbers
    units: int | None

    def holds_lengths(self, rows: Sequence[Row]) -> bool:
        unit = rows[0].cell(self.units)
        return is_length(unit) or not is_unit(unit)

    def column(self, rows: Sequence[Row], key: str) -> Array:
        if key not in self.columns:
            return np.full(len(rows), np.nan)
        scale = None if key in COMPONENTS else self.table.keyed_scale(self.columns[key], self.keys)
        return np.array(self.table.values(rows, self.columns[key], self.numbers, scale, self.units))

    def nominals(
        self, rows: Sequence[Row], channel: _Channel, nominal_rows: Sequence[Row], values: Values | None
    ) -> Array:
        """The nominal in mm of each of a point's readings, (rows,); NaN where there is none.

        A nominal that is written once holds for all the readings of its point.
        """
        if values == "deviation":
            return np.full(len(rows), np.nan)
        nominals = self.column(rows, channel.nominal)
        given = np.unique(np.concatenate([nominals, self.column(nominal_rows, channel.key)]))
        given = given[~np.isnan(given)]
        return np.where(np.isnan(nominals), given[0], nominals) if len(given) == 1 else nominals

    def place(self, row: Row, channels: Sequence[_Channel]) -> Vector | None:
        read = {channel.key for channel in channels}
        for keys in ([f"nominal{each}" for each in AXES], list(AXES)):
            if all(key in self.columns and key not in read for key in keys):
                x, y, z = (float(self.column([row], key)[0]) for key in keys)
                return None if np.isnan(x + y + z) else (x, y, z)
        return None

    def direction(self, rows: Sequence[Row], axis: str, name: str) -> Vector | None:
        """The direction of a point's readings, if the table states one.

        It goes by the axis of its rows or of its name, else by a vector in the axis's cell or under i, j and
        k.
        """
        if along := axis_vector(axis) or AXES.get(split_axis(rows[0].cell(self.columns["point"]))[1]):
            # An axis in the name alone is left to `assemble`, unless i, j and k would be taken in its place.
            return along if axis or "i" in self.columns else None
        if components := vector_in(axis, self.numbers):
            return direction_of(components)
        if not _OWN_WAY.fullmatch(axis):
            self.table.warn(
                rows[:1], f"{shown(axis)} is no axis. Check that {shown(name)} is a deviation of position."
            )
        vectors = np.array([self.column(rows, key) for key in "ijk"]).T
        given = np.flatnonzero(np.linalg.norm(vectors, axis=1) > 0)
        if not given.size:
            return None
        units = vectors[given] / np.linalg.norm(vectors[given], axis=1, keepdims=True)
        if (cosines := units @ units[0]).min() < SAME_WAY:
            raise InputError(
                f"{self.table.place(rows[given[cosines.argmin()]])}: {shown(name)} has another direction "
                f"than in row {rows[given[0]].number}. Give all its readings the same one."
            )
        return direction_of(map(float, units[0]))


def _serials(
    table: Table, series: Sequence[Series], labels: Sequence[Sequence[str]], named: bool
) -> list[str]:
    """Set the parts of each series, and return their serials in the order of the table."""
    if named:
        pairs = (
            zip(each.rows, series_labels, strict=True)
            for each, series_labels in zip(series, labels, strict=True)
        )
        label_of = dict(sorted(pair for series_pairs in pairs for pair in series_pairs))
        serials, parts = number_serials([str(label) for label in label_of.values()])
        part_of = dict(zip(label_of, parts, strict=True))
        for each in series:
            each.parts = [part_of[number] for number in each.rows]
        return serials
    counts = {len(each.rows): each.name for each in series}
    if len(counts) > 1:
        listed = some(f"{count} of {shown(name)}" for count, name in counts.items())
        raise InputError(
            f"{table.place()}: no column of serials is found, and the points have different numbers of "
            f'readings ({listed}). Name the column, as in columns = {{ serial = "heading" }}.'
        )
    count = max(counts, default=0)
    for each in series:
        each.parts = range(count)
    table.warn(
        [table.header] * (count > 1),
        "no column of serials is found, so each point's first reading is the first part's, and so on.",
    )
    return [str(number + 1) for number in range(count)]
