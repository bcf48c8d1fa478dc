"""How much each bend of a springback part moves each measure."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from compliant.assembly.complementarity import tangent_forces
from compliant.assembly.line import MeshShape
from compliant.assembly.process import Process
from compliant.case import variation as models
from compliant.fem.sheet import Sheet
from compliant.mesh import Array
from compliant.study.part_fields import SeatedPart, bend_ratios
from compliant.study.readings import Readings
from compliant.study.solution import BUILDS_AT_ONCE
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

    @property
    def std(self) -> Array:
        """Of each measure, if only this bend varied."""
        return np.abs(self.per_degree) * self.angle_std


def bend_effects(readings: Readings) -> list[BendEffect]:
    """Each bend becomes one more input of the line, and the assembly is built with it opened."""
    model = readings.solution.model
    springing = {
        variation.model.part: variation
        for variation in model.variations
        if isinstance(variation.model, models.Springback) and variation.findings.figures["ratio"]
    }
    effects, shapes = list[BendEffect](), []
    for part, variation in springing.items():
        assert isinstance(variation.model, models.Springback)
        on, figures, sheet = variation.on, variation.findings.figures, Sheet.of(variation.on.mesh)
        most = min(MOST_BENDS, MOST_IN_ALL // len(springing))
        bends = bends_of(sheet, on.areas, figures["correlation_length"], most)
        ratios = np.zeros(len(on.mesh.points))
        ratios[sheet.node] = bend_ratios(variation.model, model.tables, on.mesh, figures["ratio"])[
            sheet.element
        ]
        inputs = model.line.inputs + len(effects) + np.arange(len(bends))
        shapes += [MeshShape(model.book.number[part], partial(_opened, on, bends), inputs)] * bool(bends)
        for number, bend in enumerate(bends, start=1):
            angle_std = np.degrees(bend.angle) * np.average(ratios[bend.nodes], weights=bend.sizes)
            effects.append(BendEffect(part, f"bend {number}", bend, float(angle_std), np.zeros(0)))
    if not effects or not model.gauges:
        return []
    gauged = _gauged(readings, shapes, len(effects))
    slopes = np.array([readings.gauge_slopes(output.row) for output in model.outputs]) @ gauged
    return [replace(effect, per_degree=column) for effect, column in zip(effects, slopes.T, strict=True)]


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
