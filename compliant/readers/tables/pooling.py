"""The parts of several files or exports, as one matrix of deviations."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.readers.tables import limits
from compliant.readers.tables.cells import fold, shown, some
from compliant.readers.tables.readings import (
    SAME_WAY,
    FileContents,
    Measurements,
    Request,
    Series,
    Vector,
    name_key,
)

_SAME_PLACE = 1.0  # mm

Source = tuple[FileContents, Measurements]


class _Part(NamedTuple):
    serial: str
    is_count: bool  # whether the serial only counts the parts of its file
    readings: Array
    listed: frozenset[str]  # the points of its file
    time: str


def centre_on_means(results: Sequence[FileContents]) -> None:
    """Set the nominals that a mean stands for. Each file's mean would hide the scatter between the files."""
    groups: dict[str, list[tuple[FileContents, Series]]] = {}
    for contents in results:
        for series in contents.series:
            if series.from_mean:
                groups.setdefault(name_key(series.name), []).append((contents, series))
    for group in groups.values():
        mean = np.nanmean(np.concatenate([series.readings for _, series in group]))
        for contents, series in group:
            series.nominals = np.full(len(series.readings), mean)
            contents.warnings.append(
                f"{contents.place}: {shown(series.name)} has no nominal (K2101), so its deviations are from "
                f"its own mean, {mean:g} mm."
            )


def pooled(sources: Sequence[Source], request: Request, warnings: list[str]) -> Measurements:
    """The parts of all the files as one table.

    A point that a file lacks is a missing reading of its parts.
    """
    names: dict[str, str] = {}
    for name in request.names or (name for _, table in sources for name in table.names):
        names.setdefault(name_key(name), name)
    read = {name_key(name) for _, table in sources for name in table.names}
    if not sources or names.keys() - read:
        lacking = some(shown(name) for key, name in names.items() if key not in read) or "any point"
        raise InputError(
            f"{request.place}: neither these results nor the others have readings of {lacking}. "
            "Check the names, or map them in `columns`."
        )
    if len(sources) == 1:
        return replace(sources[0][1], warnings=(*sources[0][1].warnings, *_condensed(warnings)))
    _check_one_kind([contents for contents, _ in sources])
    limits.check_size(request.place, cells=len(names) * sum(len(table.serials) for _, table in sources))

    columns = {key: column for column, key in enumerate(names)}
    points: dict[str, tuple[Vector, Vector]] = {}
    directions: dict[str, Vector] = {}
    parts: list[_Part] = []
    for contents, table in sources:
        block = np.full((len(table.serials), len(names)), np.nan)
        for spelling, readings in zip(table.names, table.deviations.T, strict=True):
            name, sign = names[name_key(spelling)], 1.0
            if direction := table.directions.get(spelling):
                sign = float(np.dot(directions.setdefault(name, direction), direction))
            point = table.points.get(spelling)
            moved = point and math.dist(points.setdefault(name, point)[0], point[0]) > _SAME_PLACE
            if moved or abs(sign) < SAME_WAY:
                raise InputError(
                    f"{contents.place}: {shown(name)} has another nominal "
                    f"{'place' if moved else 'direction'} "
                    "than in the results before. Keep to the files of one part and one measuring plan."
                )
            block[:, columns[name_key(spelling)]] = np.sign(sign) * readings
        listed = frozenset(map(name_key, table.names))
        for number, (serial, time, row) in enumerate(zip(table.serials, table.times, block, strict=True), 1):
            is_count = serial == str(number) or serial.startswith(("row ", "result "))
            parts.append(_Part(serial, is_count, row, listed, time))
        warnings += table.warnings
    parts = _by_serial(parts, request.place, warnings)
    serials, times = tuple(part.serial for part in parts), tuple(part.time for part in parts)
    deviations = np.array([part.readings for part in parts])
    return Measurements(
        (*names.values(),), serials, deviations, points, _condensed(warnings), directions, times
    )


def _check_one_kind(results: Sequence[FileContents]) -> None:
    numbered = [contents for contents in results if contents.part_number]
    for contents in numbered:
        if fold(contents.part_number) != fold(numbered[0].part_number):
            raise InputError(
                f"{contents.place}: the results are of several kinds of part, ({numbered[0].part_number}) "
                f"and ({contents.part_number}). Choose one, as in where = {{ {contents.part_number} }}."
            )


def _by_serial(parts: Sequence[_Part], place: str, warnings: list[str]) -> list[_Part]:
    """The distinct parts.

    Readings of other points under the same serial are of the same part, and so are equal ones.
    """
    distinct, repeated, copied = [], [], []
    first: dict[str, tuple[Array, frozenset[str]]] = {}
    for part in parts:
        serial, is_count, row, listed, _ = part
        earlier, earlier_listed = first.setdefault(fold(serial), (row, listed))
        # Files of the same points each count from 1, even where their gaps happen to interlock.
        if earlier is not row and not (is_count and listed & earlier_listed):
            both = ~np.isnan(earlier + row)
            if not both.any() or (not is_count and np.array_equal(earlier[both], row[both])):
                np.copyto(earlier, row, where=np.isnan(earlier))
                if both.any():
                    copied.append(shown(serial))
                continue
            if not is_count:
                repeated.append(shown(serial))
        distinct.append(part)
    for labels, message in (
        (copied, "equal readings of the same part count once"),
        (repeated, "each measurement counts as a part, though serials repeat"),
    ):
        if labels:
            warnings.append(f"{place} and the other results: {message}: {some(dict.fromkeys(labels))}.")
    return distinct


def _condensed(warnings: Sequence[str]) -> tuple[str, ...]:
    """The warnings, with those that differ only in the file name that starts them given once."""
    alike: dict[str, list[str]] = {}
    for warning in dict.fromkeys(warnings):
        alike.setdefault(re.sub(r"^.*?\.\w+(?=[:, ])", "", warning), []).append(warning)
    return tuple(
        first + (f" The same holds for {len(others)} more." if others else "")
        for first, *others in alike.values()
    )
