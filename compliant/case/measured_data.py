"""The readings of a "measured" or "blend" model, matched to its points."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from compliant.case.files import files_of
from compliant.case.variation import MOST_POINTS, Data, MeasuredPoint, SourcePoint
from compliant.errors import InputError, point_text
from compliant.mesh import Array

_SAME_WAY = 0.9  # cosine
_ALIGNED = 0.985  # cosine of 10°
_SAME_PLACE = 10.0  # mm
READING_KEYS = {"sheet", "columns", "where", "decimal", "values", "encoding"}
_OUTLIER, _PARTS_FOR_OUTLIERS = 8, 10  # σ, and the fewest parts that can tell

Vector = tuple[float, float, float]


def read_points(model: Data, case: Path, warnings: list[str]) -> tuple[list[SourcePoint], Array, Array]:
    """The points; their deviations (parts, directions of the points), with NaN where one is missing; and the
    direction along which the file says that each was read, or zeros.
    """
    from compliant.readers.tables import read_measurements

    paths, nominals, directions = files_of(model, case, warnings), dict[str, float](), dict[str, Vector]()
    source = source_name(paths)
    names = [name for point in model.points for name in _columns(point)]
    for point in model.points:
        nominals |= _nominals(point)
        directions |= _directions(point)
    options = model.model_dump(include=READING_KEYS)
    table = read_measurements(paths, names or None, nominals=nominals, directions=directions, **options)
    warnings += [f"{source}: {caution}" for caution in _misplaced(model.points, table.points)]
    warnings += [f"{source}: {caution}" for caution in _askew(directions, table.directions)]
    warnings += table.warnings
    points: list[SourcePoint] = list(model.points)
    readings = table.deviations
    if not points:
        names = [name for name in table.names if name in table.points]
        if not 0 < len(names) <= MOST_POINTS:
            raise InputError(
                f"{source} gives the place of {len(names):,} readings; 1 to {MOST_POINTS:,} are needed. "
                "List the `points` to use, each with its `name`, `at` and `direction`."
            )
        if left := len(table.names) - len(names):
            warnings.append(
                f"{source}: {left} of its readings have no place and direction, and are left out."
            )
        for name in names:
            at, direction = (tuple(map(float, vector)) for vector in table.points[name])
            points.append(SourcePoint.model_construct(name=name, at=at, direction=direction))
        readings = readings[:, [table.names.index(name) for name in names]]

    readings = readings[~np.isnan(readings).all(axis=1)]
    counts = (~np.isnan(readings)).sum(axis=0)
    if counts.min() < 2:
        raise InputError(
            f'{source} has {counts.min()} readings of "{names[counts.argmin()]}", and scatter needs two. '
            "Measure more parts, or leave that point out."
        )
    if missing := int(np.isnan(readings).sum()):
        warnings.append(
            f"{source}: {missing} of {readings.size} readings are missing, and are estimated from the others."
        )
    warnings += [f"{source}: {caution}" for caution in _outliers(readings, names)]
    if len(readings) <= len(names) and getattr(model, "model", "") == "measured":
        warnings.append(
            f"{source}: {len(readings)} parts show at most {len(readings) - 1} patterns of deviation "
            f'among {len(names)} readings. model = "blend" fills in the others from the part\'s mechanics.'
        )
    return points, readings, np.array([table.directions.get(name, (0.0, 0.0, 0.0)) for name in names])


def source_name(paths: Sequence[Path]) -> str:
    """What messages call the files."""
    return paths[0].name if len(paths) == 1 else f"the set {paths[0].name} to {paths[-1].name}"


def _misplaced(points: Sequence[MeasuredPoint], in_file: Mapping[str, tuple[Vector, Vector]]) -> list[str]:
    """The point that the file puts furthest from where the case has it."""
    pairs = [(point, in_file[name][0]) for point in points for name in _columns(point) if name in in_file]
    if not (far := [(point, at) for point, at in pairs if math.dist(point.at, at) > _SAME_PLACE]):
        return []
    point, at = max(far, key=lambda pair: math.dist(pair[0].at, pair[1]))
    return [
        f'"{point.name}" was measured at {point_text(np.array(at))}, {math.dist(point.at, at):.0f} mm from '
        "its `at`, where the readings are used. Check both."
    ]


def _askew(in_case: Mapping[str, Vector], in_file: Mapping[str, Vector]) -> list[str]:
    """A warning of the reading whose direction differs most from the case's, if any differs.

    Readings that are refused for their direction do not count.
    """
    cosines = {name: abs(np.dot(way, in_file[name])) for name, way in in_case.items() if name in in_file}
    if not (askew := [(cosine, name) for name, cosine in cosines.items() if _SAME_WAY <= cosine < _ALIGNED]):
        return []
    cosine, name = min(askew)
    return [
        f'"{name}" was read along {point_text(np.array(in_file[name]), 2)}, '
        f"{math.degrees(math.acos(cosine)):.0f}° from its `direction`, along which the readings are used as "
        "they are. Give it the file's `direction`."
    ]


def _outliers(readings: Array, names: list[str]) -> list[str]:
    """The reading that lies furthest out, by the σ of the other parts at its point."""
    counts, centred = (
        (~np.isnan(readings)).sum(axis=0),
        np.nan_to_num(readings - np.nanmean(readings, axis=0)),
    )
    apart = np.abs(centred) * counts / (counts - 1)
    others = np.maximum((centred**2).sum(axis=0) - np.abs(centred) * apart, 0) / np.maximum(counts - 2, 1)
    scores = np.where(counts >= _PARTS_FOR_OUTLIERS, apart / np.maximum(np.sqrt(others), 0.01), 0)
    row, column = np.unravel_index(scores.argmax(), scores.shape)
    if scores[row, column] < _OUTLIER:
        return []
    return [
        f'the deviation {readings[row, column]:.4g} of "{names[column]}" lies {scores[row, column]:.0f}σ '
        "from those of the other parts. It counts in full, so correct or delete it if it is a slip."
    ]


def sign_along(direction: Array, in_file: Array, name: str) -> float:
    """−1 where the file reads a point against the case's direction."""
    if in_file.any() and abs(direction @ in_file) < _SAME_WAY:
        axis = f" (the {'xyz'[np.abs(in_file).argmax()]} axis)" if np.count_nonzero(in_file) == 1 else ""
        raise InputError(
            f'the file reads "{name}" along {point_text(in_file, 2)}{axis}, and the case along '
            f"{point_text(direction, 2)}. Give it the file's `direction`."
        )
    return -1.0 if direction @ in_file < 0 else 1.0


def _columns(point: MeasuredPoint) -> list[str]:
    several = isinstance(point.direction, str) and point.direction != "normal" and len(point.direction) > 1
    return [f"{point.name}-{axis}" for axis in point.direction] if several else [point.name]


def _directions(point: MeasuredPoint) -> dict[str, Vector]:
    """The unit vector of each of a point's readings; zeros for "normal", which only the mesh tells."""
    from compliant.readers.tables.readings import AXES, direction_of

    if not isinstance(point.direction, str):
        return {point.name: unit} if (unit := direction_of(point.direction)) else {}
    if point.direction == "normal":
        return {point.name: (0.0, 0.0, 0.0)}
    return {name: AXES[axis] for name, axis in zip(_columns(point), point.direction, strict=True)}


def _nominals(point: MeasuredPoint) -> dict[str, float]:
    """A point's `nominal`: one value for all its readings, or [x, y, z]."""
    columns = _columns(point)
    if point.nominal is None:
        return {}
    if not isinstance(point.nominal, tuple):
        return dict.fromkeys(columns, point.nominal)
    if not isinstance(point.direction, str) or point.direction == "normal":
        raise InputError(
            f'point "{point.name}" is read along one direction. Give its `nominal` as one number.'
        )
    return {
        name: point.nominal["xyz".index(axis)] for name, axis in zip(columns, point.direction, strict=True)
    }
