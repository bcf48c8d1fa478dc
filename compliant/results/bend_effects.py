"""How much each bend of a springback part moves each measure."""

import numpy as np

from compliant.fem.sheet import Sheet
from compliant.mesh import Array
from compliant.model.datums import PartOnDatums
from compliant.model.pattern_bases import SpringbackBasis
from compliant.response.base import AssemblyResponse
from compliant.results.scene import BendEffect
from compliant.sources.estimate import Sources
from compliant.sources.parts import PartVariation
from compliant.sources.patterns import over_bends
from compliant.variation.bends import Bend, bends_of
from compliant.variation.springback import opening_response

MOST_BENDS = 120  # of one part
MOST_IN_ALL = 4000


def bend_effects(response: AssemblyResponse, sources: Sources) -> list[BendEffect]:
    """The effect on each measure of opening each bend, which is taken as one more free shape."""
    model, linearised, springing = response.model, response.linearised, dict[str, list[PartVariation]]()
    for variation in sources.variations:
        if isinstance(variation.inputs.basis, SpringbackBasis) and variation.findings.figures["ratio"]:
            springing.setdefault(variation.entry.part, []).append(variation)
    if not springing or not model.measure_points:
        return []

    def opened(name: str) -> tuple[list[Bend], Array]:
        """The part's bends, and the measure points' slopes to each, (points, bends)."""
        on, part = springing[name][0].on, response.line.solver.parts[model.geometry.number[name]]
        length = min(variation.findings.figures["correlation_length"] for variation in springing[name])
        bends = bends_of(Sheet.of(on.mesh), on.areas, length, min(MOST_BENDS, MOST_IN_ALL // len(springing)))
        if not bends:
            return [], np.zeros((len(model.measure_points), 0))
        motions = part.rows @ on.part.reading(_opened(on, bends))
        return bends, response.sensitivity.to_free_motions[part.numbers].T @ motions

    by_part = response.line.workers.each("Opening bends", opened, list(springing))
    at_points = np.hstack([slopes for _, slopes in by_part])
    means, squares = np.zeros((2, len(model.outputs), at_points.shape[1]))
    for index, output in enumerate(model.outputs):
        at = (
            linearised.mean[:, None]
            if model.measure_formulas.is_linear[output.row]
            else linearised.sampled_inputs
        )
        used, slopes = linearised.point_slopes(output.row, at)
        at_used = at_points[used]
        means[index] = slopes.mean(axis=1) @ at_used
        squares[index] = (at_used * (slopes @ slopes.T @ at_used)).sum(axis=0) / slopes.shape[1]
    effects: list[BendEffect] = []
    for (name, variations), (bends, _) in zip(springing.items(), by_part, strict=True):
        ratios = _ratios_at_nodes(variations)
        for number, bend in enumerate(bends, start=1):
            angle_std = float(np.degrees(bend.angle) * np.average(ratios[bend.nodes], weights=bend.sizes))
            std = angle_std * np.sqrt(np.maximum(squares[:, len(effects)], 0))
            effects.append(BendEffect(name, f"bend {number}", bend, angle_std, means[:, len(effects)], std))
    return effects


def _ratios_at_nodes(variations: list[PartVariation]) -> Array:
    """The σ of the share by which the bends at each node open, from all of a part's entries."""
    mesh, by_entry = variations[0].on.mesh, []
    sheet = Sheet.of(mesh)
    for variation in variations:
        basis = variation.inputs.basis
        assert isinstance(basis, SpringbackBasis)
        by_entry.append(basis.ratios * variation.findings.figures["ratio"] / over_bends(basis.ratios, sheet))
    ratios = np.zeros(len(mesh.points))
    ratios[sheet.node] = np.linalg.norm(by_entry, axis=0)[sheet.element]
    return ratios


def _opened(on: PartOnDatums, bends: list[Bend]) -> Array:
    """The free shapes with each bend opened by one degree."""
    shares = np.zeros((len(on.mesh.points), len(bends)))
    for column, bend in enumerate(bends):
        shares[bend.nodes, column] = 1 / np.degrees(bend.angle)
    return opening_response(on.solver(), shares)
