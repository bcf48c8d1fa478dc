"""The measure points that best tell the faults of the tools apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count as numbers

import numpy as np
from threadpoolctl import threadpool_limits

from compliant.assembly.solver import LoosePartError, naming_case
from compliant.case.load import Case
from compliant.case.provenance import without_folders
from compliant.case.schema import MOST_MEASURES
from compliant.design.diagnosis import allowances
from compliant.design.diagnosis.allowances import FAULT
from compliant.design.diagnosis.choosing import PointPool
from compliant.design.diagnosis.findings import UNSEEN
from compliant.design.diagnosis.prediction import Prediction
from compliant.design.diagnosis.survey import Survey
from compliant.errors import InputError
from compliant.mesh import Array
from compliant.model.build import AssemblyModel, build_model
from compliant.workers import Workers

BUILDS = 30  # from which a fault is to be told
MOST_CHOSEN = 300
POOL, FEWEST_ON_PART = 1200, 4  # points among which they are chosen
SAMPLES = 2000
_MOST_ALIKE = 5


@dataclass(frozen=True)
class ChosenPoint:
    name: str
    part: str
    at: tuple[float, ...]
    direction: tuple[float, ...]
    frame: str | None


@dataclass(frozen=True)
class ToolVisibility:
    """What some measures make of a tool that has moved by 0.5 mm, in 30 builds."""

    least_shift: float | None  # in mm, that shows; None if over 10 mm
    shows: bool
    alike: tuple[str, ...]  # some of the candidates from which it cannot be told

    @property
    def is_named(self) -> bool:
        return self.shows and not self.alike


@dataclass(frozen=True, eq=False, repr=False)
class MeasurePlan:
    name: str
    points: tuple[ChosenPoint, ...]
    keeps: bool  # whether the case's measures are read too
    before: dict[str, ToolVisibility]  # with the case's measures
    after: dict[str, ToolVisibility]
    pool: int  # points that were tried
    warnings: tuple[str, ...]
    case: Case  # with the points among its measures

    def __repr__(self) -> str:
        named = sum(tool.is_named for tool in self.after.values())
        points, faults = len(self.points), len(self.after)
        return f"<MeasurePlan of {self.name!r}: {points} points name {named} of {faults} faults>"


def plan_measures(case: Case, count: int, keep: bool, workers: Workers) -> MeasurePlan:
    with threadpool_limits(1), naming_case(case.path.name):
        model = build_model(case, workers=workers)
        if not model.line.stations:
            raise InputError(f"{case.path.name}: the case has no assembly. Add `parts` and `stations`.")
        if len(model.tables.measures) + count > MOST_MEASURES:
            raise InputError(
                f"{case.path.name}: it would have over {MOST_MEASURES:,} measures. Choose fewer."
            )
        prediction = Prediction(model, workers)
        surveys = _surveys(prediction, max(POOL, 5 * count))
        offered = [(survey, point) for survey in surveys.values() for point in range(len(survey.positions))]
        if len(offered) < count:
            raise InputError(f"{case.path.name}: its meshes offer only {len(offered)} points. Choose fewer.")
        present = [number for number in _readable(model) if np.isfinite(prediction.mean[number])]
        pool, given = _pool(prediction, surveys, present), len(offered) + np.arange(len(present))
        workers.progress("Choosing points", 0, 1)
        chosen = pool.best(count, np.arange(len(offered)), kept := given.tolist() if keep else [])
        names = [candidate.name for candidate in prediction.candidates]
        before, after = (_visibility(pool, points, names) for points in (given.tolist(), [*kept, *chosen]))
    points = tuple(_points(model, [offered[number] for number in sorted(chosen)]))
    entries = {
        ("measures", point.name): {key: value for key, value in vars(point).items() if value is not None}
        for point in points
    }
    return MeasurePlan(
        name=case.name,
        points=points,
        keeps=keep,
        before=before,
        after=after,
        pool=len(offered),
        warnings=without_folders(case, dict.fromkeys(prediction.warnings)),
        case=case.updated(entries),
    )


def _readable(model: AssemblyModel) -> Iterator[int]:
    """The outputs that a gauge reads by themselves."""
    for number, output in enumerate(model.outputs):
        if output.row < len(model.measure_points) and not model.measure_points[output.row].is_force:
            yield number


def _surveys(prediction: Prediction, points: int) -> dict[int, Survey]:
    """Points on all the parts, in proportion to the root of their area."""
    line, surfaces = prediction.line, prediction.model.geometry.surfaces
    parts = sorted({part for station in line.model.line.stations for part in station.parts})
    sizes = np.sqrt([surfaces[line.model.line.ports.parts[part].name].node_areas.sum() for part in parts])
    counts = dict(
        zip(parts, np.maximum(points * sizes / sizes.sum(), FEWEST_ON_PART).astype(int).tolist(), strict=True)
    )
    surveys = line.workers.each("Surveying parts", lambda part: Survey.of(line, part, counts[part]), parts)
    return dict(zip(parts, surveys, strict=True))


def _pool(prediction: Prediction, surveys: dict[int, Survey], outputs: Sequence[int]) -> PointPool:
    """The surveys' points and then some outputs. A fault's signature is what it does to the mean build."""
    line, samples, count = prediction.line, prediction.response.samples, len(prediction.candidates)
    mean, size = samples.distribution.mean[:, None], max(line.solver.builds_at_once // 2, 1)

    def read(sources: Array, sizes: Array) -> Array:
        builds = prediction.builds(sources, sizes, with_forces=True)
        states = line.solver.final_states(builds)
        return np.vstack(
            [
                *(survey.read(states[part]) for part, survey in surveys.items()),
                prediction.outputs_of(builds)[outputs],
            ]
        )

    def signatures(block: range) -> Array:
        try:
            return (read(mean, FAULT * np.eye(count, len(block), -block.start)) - unmoved) / FAULT
        except LoosePartError:  # such a fault would not go unnoticed
            singly = (
                [signatures(range(number, number + 1)) for number in block] if block[1:] else [0 * unmoved]
            )
            return np.hstack(singly)

    def sampled(block: range) -> Array:
        return read(samples.values(block.start, len(block)), np.zeros((count, 1)))

    unmoved = read(mean, np.zeros((count, 1)))
    blocks = [range(first, min(first + size, count)) for first in range(0, count, size)]
    effects = np.hstack(line.workers.each("Moving each tool", signatures, blocks))
    builds = np.hstack(line.workers.each("Sampling", sampled, samples.blocks(size, SAMPLES)))
    noise = prediction.model.tables.diagnose.gauge_sigma or allowances.USUAL_NOISE
    return PointPool(
        signatures=effects,
        faults=sum(candidate.axis is not None for candidate in prediction.candidates),
        scatter=(builds - builds.mean(axis=1, keepdims=True)) / np.sqrt(BUILDS * (builds.shape[1] - 1)),
        noise=float(noise / np.sqrt(BUILDS)),
    )


def _visibility(pool: PointPool, points: Sequence[int], names: Sequence[str]) -> dict[str, ToolVisibility]:
    leasts, tools = pool.least_shifts(points), {}
    for name, least, apart in zip(names, leasts.tolist(), pool.separations(points), strict=False):
        nearest = np.argsort(apart.round(6), kind="stable")[:_MOST_ALIKE]
        alike = tuple(
            names[other] for other in nearest if apart[other] < allowances.TOLD_APART and least <= FAULT
        )
        tools[name] = ToolVisibility(least if least < UNSEEN else None, least <= FAULT, alike)
    return tools


def _points(model: AssemblyModel, chosen: Sequence[tuple[Survey, int]]) -> Iterator[ChosenPoint]:
    taken = {*model.measure_formulas.names, *(measure.name for measure in model.tables.measures)}
    names = (name for number in numbers(1) if (name := f"D{number}") not in taken)
    last = {part: station for station in model.line.stations for part in station.parts}
    for survey, point in chosen:
        is_framed = last[model.geometry.number[survey.part]].field_frame is not None
        at, direction = survey.place(point)
        yield ChosenPoint(
            next(names), survey.part, at, direction, model.tables.frame_of_fields if is_framed else None
        )
