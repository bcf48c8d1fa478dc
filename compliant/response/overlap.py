"""Where parts overlap between the points of contact, and how well the meshes tell their clearance."""

from dataclasses import replace
from functools import partial

import numpy as np

from compliant.assembly.complementarity import contact_forces
from compliant.assembly.contact_search import refined
from compliant.assembly.process import Built
from compliant.errors import point_text
from compliant.mesh import Array
from compliant.model.build import build_model
from compliant.model.contact import ContactPair
from compliant.response.line import Solution
from compliant.response.linearised import Readings
from compliant.results.types import Contact

CHECKED_SAMPLES = 8  # whose overlap is checked at every point
DEEP = 0.05  # mm of overlap, above which the run warns
# Points are added for samples of their own, so that the model does not depend on the run's seed.
_REFINING_SEED, _REFINING_SAMPLES = 2**62, 16
_MOST_ROUNDS = 4
_TOO_DEEP, _WORTH_A_POINT = 0.02, 0.005  # mm of overlap that start a round, and that get a point in it
_MOST_POINTS = 2000  # between two parts
_NOTABLE = 0.05, 0.02  # of the largest reading, and mm


def refined_solution(solution: Solution) -> Solution:
    """With more points of contact where parts overlap, apart from pairs that are given a `spacing`."""
    spaced = [set(entry.parts) for entry in solution.model.tables.contacts if entry.spacing]
    for _ in range(_MOST_ROUNDS if solution.has_contact else 0):
        model = solution.model
        is_open = [
            set(p.parts) not in spaced and len(p.used) < min(len(p.interface), _MOST_POINTS)
            for p in model.contacts
        ]
        if not any(is_open):
            break
        depths = overlaps(solution, solution.inputs(_REFINING_SEED, 0, _REFINING_SAMPLES))
        pairs = [
            replace(
                pair, used=refined(pair.interface, pair.used, depth * (depth > _WORTH_A_POINT))[:_MOST_POINTS]
            )
            if may_grow and depth.max() > _TOO_DEEP
            else pair
            for pair, depth, may_grow in zip(model.contacts, depths, is_open, strict=True)
        ]
        if all(len(new.used) == len(old.used) for new, old in zip(pairs, model.contacts, strict=True)):
            break
        finer = build_model(model.case, contacts=pairs)
        for part, before in zip(finer.line.ports.parts, model.line.ports.parts, strict=True):
            part.share_factor(before)
        solution = Solution(finer, solution.threads, solution.progress)
    return solution


def overlaps(solution: Solution, inputs: Array) -> list[Array]:
    """For each pair, the deepest overlap at each place where it faces, in any step of these builds."""
    model, process, outcomes = solution.model, solution.process, solution.process.build(inputs)
    stations = [index for index, station in enumerate(model.tables.stations) if station.contact]
    touching = {model.book.number[name] for pair in model.contacts for name in pair.parts}
    parts = [model.line.ports.parts[part] for part in sorted(touching - model.line.ports.unbending)]
    # The cache holds no factors, and the stations would each find those of the parts that they share.
    solution.each("Factorising parts", lambda index: parts[index].factor, len(parts))

    def in_station(number: int) -> list[Array]:
        index, moved, depths = stations[number], dict[str, Array](), []
        station, steps = model.tables.stations[index], range(len(outcomes[index].forces))
        for pair in model.contacts:
            if station.name not in pair.shielded:
                depths.append(np.zeros(len(pair.interface)))
                continue
            for name in set(pair.parts) - set(moved):
                part = model.book.number[name]
                states = np.hstack(
                    [process.part_states(part, index, inputs, outcomes[index], s) for s in steps]
                )
                motions = model.line.ports.parts[part].motions(states, model.line.patterns_of(part))
                moved[name] = motions.reshape(-1, states.shape[1])
            gaps = pair.interface.gaps(*(moved[name] for name in pair.parts))
            is_shielded = pair.shielded[station.name].T.repeat(inputs.shape[1], axis=1)
            depths.append(np.maximum(-gaps * ~is_shielded, 0).max(axis=1))
        return depths

    by_station = solution.each("Checking overlap", in_station, len(stations))
    return [np.max(depths, axis=0) for depths in zip(*by_station, strict=True)]


def checked_contact(readings: Readings, unconverged: int, warnings: list[str]) -> Contact:
    solution, checked = readings.solution, min(readings.samples, CHECKED_SAMPLES)
    pairs, inputs = solution.model.contacts, solution.inputs(readings.seed, 0, checked)
    depths = overlaps(solution, inputs)
    depth, pair, point = max(
        ((float(each.max()), pair, int(each.argmax())) for pair, each in zip(pairs, depths, strict=True)),
        key=lambda deepest: deepest[0],
    )
    if unconverged:
        warnings.append(
            f"Contact did not converge in {unconverged:,} of {readings.samples:,} samples. They count as "
            "they stood, with some overlap left. Look for tools that press parts into each other."
        )
    if depth > DEEP:
        warnings.append(
            f"{_named(pair, point)}: they overlap by up to {depth:.3f} mm between the points at which "
            "contact is solved. Look for tools that force them into each other, or give a smaller `spacing`."
        )
    warnings += _unresolved(solution, inputs)
    points, candidates = sum(len(pair.used) for pair in pairs), sum(len(pair.interface) for pair in pairs)
    return Contact(points, candidates, unconverged, depth, checked)


def _unresolved(solution: Solution, inputs: Array) -> list[str]:
    """Builds again with the clearances as wide and as narrow as the flat elements leave open."""
    model, gauges = solution.model, len(solution.model.gauges)
    if not gauges or max(pair.interface.doubt[pair.used].max() for pair in model.contacts) < _NOTABLE[1]:
        return []

    def built(sign: int) -> tuple[Array, tuple[float, ContactPair, int]]:
        done, worst = Built(), (0.0, model.contacts[0], 0)
        for station in solution.process.stations:
            points = [
                (p, point) for p in model.contacts if station.station.name in p.shielded for point in p.used
            ]
            doubts = np.array([pair.interface.doubt[point] for pair, point in points])
            change = np.maximum(sign * doubts, -station.station.clearance)
            outcome, done = station.build(inputs, done, partial(_with_gaps_changed, change))
            if points:
                weights = np.abs(change) * np.max(outcome.contact_forces, axis=(0, 2))
                if weights.max() > worst[0]:
                    pair, point = points[weights.argmax()]
                    worst = float(weights.max()), pair, point
        return solution.readings(done.released, 0 * inputs[0])[:gauges], worst

    usual, (wide, one), (narrow, other) = built(0)[0], built(1), built(-1)
    changes = np.maximum(np.abs(wide - usual), np.abs(narrow - usual)).max(axis=1)
    if changes.max() <= max(_NOTABLE[0] * np.abs(usual).max(), _NOTABLE[1]):
        return []
    _, pair, point = max(one, other, key=lambda each: each[0])
    return [
        f"{_named(pair, point)}: the meshes are too coarse to resolve the clearance, so the measure "
        f'"{model.gauges[changes.argmax()].name}" may be off by {changes.max():.2g} mm. Refine them there, '
        "or give the pair's `clearance` in [[contacts]]."
    ]


def _with_gaps_changed(change: Array, compliance: Array, gaps: Array, guess: Array) -> tuple[Array, Array]:
    return contact_forces(compliance, gaps + change[:, None], guess)


def _named(pair: ContactPair, point: int) -> str:
    return (
        f'contact of "{pair.parts[0]}" and "{pair.parts[1]}" at {point_text(pair.interface.position[point])}'
    )
