"""The parts' leading patterns and the bends that matter, as tables and pictures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from compliant.mesh import Array, Mesh
from compliant.report.pictures.spec import (
    NEGLIGIBLE,
    Marks,
    Picture,
    along_axes,
    body_of,
    both_sides,
    largest,
    scale_of,
)
from compliant.report.staging import FileNames
from compliant.results.scene import BendEffect, Scene
from compliant.results.types import RunResults

FOLDER = "pictures/variation/"
PARTS_DRAWN = 4
PATTERNS_DRAWN = 3
BENDS_LISTED = 20  # for each measure, in bends.csv
BENDS_SHOWN = 5  # for each measure, on the page
BENDS_LABELLED = 15


@dataclass(frozen=True)
class BendRow:
    measure: str
    part: str
    bend: str
    x: float
    y: float
    z: float
    length: float
    angle: float  # degrees
    angle_std: float
    per_degree: float
    std_alone: float


def leading_bends(results: RunResults, effects: Sequence[BendEffect]) -> dict[str, list[BendRow]]:
    """For each measure that bends move, those that give it most scatter."""
    rows: dict[str, list[BendRow]] = {}
    for column, measure in enumerate(results.measures if effects else ()):
        stds = np.array([effect.std[column] for effect in effects])
        for index in np.argsort(-stds.round(12), kind="stable")[:BENDS_LISTED]:
            if stds[index] > NEGLIGIBLE:
                effect, (x, y, z) = effects[index], effects[index].bend.position.tolist()
                angle, slope = float(np.degrees(effect.bend.angle)), float(effect.per_degree[column])
                figures = effect.bend.length, angle, effect.angle_std, slope, float(stds[index])
                rows.setdefault(measure, []).append(
                    BendRow(measure, effect.part, effect.name, x, y, z, *figures)
                )
    return rows


def bend_records(rows: dict[str, list[BendRow]]) -> list[dict[str, Any]]:
    """The rows of bends.csv."""
    return [vars(row) for listed in rows.values() for row in listed]


def variation_pictures(results: RunResults, scene: Scene, effects: Sequence[BendEffect]) -> list[Picture]:
    """Pictures of the patterns and bends of the parts that give the measures most of their variance."""
    weights = {entry.part: 0.0 for entry in results.variation if entry.patterns}
    for measure in results.measures.values():
        for part in weights:
            weights[part] += measure.contributions.parts.get(part, 0)
    names, pictures = FileNames(), []
    for part in sorted(weights, key=lambda part: -weights[part])[:PARTS_DRAWN]:
        stem, mesh = FOLDER + names.of(part), scene.meshes[part]
        patterns = [
            pair for entry in results.variation if entry.part == part for pair in entry.patterns.items()
        ]
        for number, (source, pattern) in enumerate(patterns[:PATTERNS_DRAWN], start=1):
            title = f"{source}: {pattern.form}, {pattern.share:.0f}% of the part's variance"
            shape = pattern.std * results._patterns[source]
            pictures.append(pattern_picture(f"{stem}-pattern-{number}.png", title, mesh, shape))
        if bends := [effect for effect in effects if effect.part == part]:
            pictures += _bend_picture(f"{stem}-bends.png", results, mesh, bends)
    return pictures


def pattern_picture(file: str, title: str, mesh: Mesh, shape: Array) -> Picture:
    peak = largest([np.linalg.norm(shape, axis=1)])
    return Picture(
        file=file,
        title=title,
        subtitle=f"At one standard deviation it moves the part by up to {peak:.3g} mm.",
        bodies=[body_of(mesh)],
        panels=along_axes([shape]),
        marks=[],
        scale=scale_of("Deviation (mm)", [shape], signed=True),
    )


def _bend_picture(file: str, results: RunResults, mesh: Mesh, bends: list[BendEffect]) -> list[Picture]:
    in_mm = [measure.unit == "mm" for measure in results.measures.values()]
    stds = np.array([effect.std[in_mm].max(initial=0) for effect in bends])
    if stds.max() <= NEGLIGIBLE:
        return []
    values = np.zeros(len(mesh.points))
    for effect, std in zip(bends, stds, strict=True):
        values[effect.bend.nodes] = std
    labelled = [bends[index] for index in np.argsort(-stds)[:BENDS_LABELLED]]
    marks = Marks(
        legend="Middle of a bend, with its number",
        symbol="dot",
        colour="#000000",
        positions=np.array([effect.bend.position for effect in labelled]),
        labels=[effect.name.removeprefix("bend ") for effect in labelled],
    )
    picture = Picture(
        file=file,
        title=f"{bends[0].part}: the bends that matter",
        subtitle="Each bend has the colour of the largest σ that it alone gives any measure.",
        bodies=[body_of(mesh)],
        panels=both_sides([values]),
        marks=[marks],
        scale=scale_of("σ (mm)", [values], signed=False),
    )
    return [picture]
