"""How much each bend of a springback part moves each measure."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from compliant.assembly.complementarity import tangent_forces
from compliant.assembly.line import MeshShape
from compliant.assembly.process import Process
from compliant.case import variation as models
from compliant.case.schema import CaseFile
from compliant.fem.sheet import Sheet
from compliant.mesh import Array
from compliant.response.line import BUILDS_AT_ONCE
from compliant.response.linearised import Readings
from compliant.sources.parts import PartVariation
from compliant.sources.patterns import SeatedPart, bend_ratios
from compliant.variation.bends import Bend, bends_of
from compliant.variation.springback import opening_response

MOST_BENDS = 120  # of one part
MOST_IN_ALL = 4000
CONTACT_SAMPLES = 20  # over which the effects are averaged


@dataclass(frozen=True, eq=False)
class BendEffect:
    part: str
    name: str
    bend: Bend
    angle_std: float  # degrees
    per_degree: Array  # of each measure, when the bend opens evenly along its length
    std: Array  # of each measure, if only this bend varied. That of a curved formula is from its RMS slope


def bend_effects(readings: Readings) -> list[BendEffect]:
    """Each bend becomes one more input of the line, and the assembly is built with it opened."""
    model = readings.solution.model
    springing = dict[str, list[PartVariation]]()
    for variation in model.variations:
        if isinstance(variation.model, models.Springback) and variation.findings.figures["ratio"]:
            springing.setdefault(variation.model.part, []).append(variation)
    effects, shapes = list[BendEffect](), []
    for part, variations in springing.items():
        on, sheet = variations[0].on, Sheet.of(variations[0].on.mesh)
        length = min(variation.findings.figures["correlation_length"] for variation in variations)
        bends = bends_of(sheet, on.areas, length, min(MOST_BENDS, MOST_IN_ALL // len(springing)))
        ratios = np.zeros(len(on.mesh.points))
        ratios[sheet.node] = np.linalg.norm([_ratios(each, model.tables) for each in variations], axis=0)[
            sheet.element
        ]
        inputs = model.line.inputs + len(effects) + np.arange(len(bends))
        shapes += [MeshShape(model.book.number[part], partial(_opened, on, bends), inputs)] * bool(bends)
        for number, bend in enumerate(bends, start=1):
            angle_std = np.degrees(bend.angle) * np.average(ratios[bend.nodes], weights=bend.sizes)
            effects.append(
                BendEffect(part, f"bend {number}", bend, float(angle_std), np.zeros(0), np.zeros(0))
            )
    if not effects or not model.gauges:
        return []
    gauged = _gauged(readings, shapes, len(effects))
    means, squares = np.zeros((2, len(model.outputs), len(effects)))
    for index, output in enumerate(model.outputs):
        at = readings.mean[:, None] if readings.program.is_linear[output.row] else readings.probes
        used, slopes = readings.gauge_slopes(output.row, at)
        means[index] = slopes.mean(axis=1) @ gauged[used]
        squares[index] = (gauged[used] * (slopes @ slopes.T @ gauged[used])).sum(axis=0) / slopes.shape[1]
    return [
        replace(effect, per_degree=mean, std=effect.angle_std * np.sqrt(np.maximum(square, 0)))
        for effect, mean, square in zip(effects, means.T, squares.T, strict=True)
    ]


def _ratios(variation: PartVariation, tables: CaseFile) -> Array:
    assert isinstance(variation.model, models.Springback)
    return bend_ratios(variation.model, tables, variation.on.mesh, variation.findings.figures["ratio"])


def _opened(on: SeatedPart, bends: list[Bend]) -> Array:
    """The free shapes with each bend opened by one degree."""
    shares = np.zeros((len(on.mesh.points), len(bends)))
    for column, bend in enumerate(bends):
        shares[bend.nodes, column] = 1 / np.degrees(bend.angle)
    return opening_response(on.solver(), shares)


def _gauged(readings: Readings, shapes: list[MeshShape], count: int) -> Array:
    """(gauges, count): the slopes to the further inputs, which follow those of the line."""
    solution, line = readings.solution, readings.solution.model.line
    process = Process(replace(line, inputs=line.inputs + count, mesh_shapes=(*line.mesh_shapes, *shapes)))
    samples = solution.inputs(readings.seed, 0, CONTACT_SAMPLES if solution.has_contact else 1)
    slopes = np.zeros((readings.gauges, count))
    for first in range(0, count, 2 * BUILDS_AT_ONCE):
        some = np.arange(first, min(first + 2 * BUILDS_AT_ONCE, count))
        columns = np.zeros((line.inputs + count, 1 + len(some)))
        columns[line.inputs + some, 1 + some - first] = 1
        for sample in samples.T:
            columns[: line.inputs, 0] = sample
            released = [outcome.released for outcome in process.build(columns, tangent_forces)]
            slopes[:, some] += solution.readings(released, columns[0])[: readings.gauges, 1:]
    return slopes / samples.shape[1]
