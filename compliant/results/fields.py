"""The parts' states as plain data, and the fields over their meshes that follow from them."""

from collections.abc import Mapping
from dataclasses import dataclass

from scipy import sparse

from compliant.fem.condensation import CondensedPart, PartState
from compliant.fem.factor_store import FactorStore
from compliant.fem.load_history import BUILDS, LoadHistory
from compliant.fem.normals import NodeNormals
from compliant.mesh import Array, Mesh
from compliant.results.scene import PartField
from compliant.workers import Workers


@dataclass(frozen=True, eq=False)
class PartOutcome:
    """One part after its last station. It holds no factor, so its field costs one factorisation."""

    mesh: Mesh
    ports: sparse.csr_array
    patterns: Array | None  # (nodes, 3, amplitudes)
    mean: PartState
    scatter: PartState  # its columns are independent variations of one σ
    worst: PartState | None
    history: LoadHistory | None = None  # of the mean build and the worst sample; None for a rigid part


def part_field(outcome: PartOutcome, factors: FactorStore | None = None) -> PartField:
    part, patterns = (
        CondensedPart("", outcome.mesh, outcome.ports, factors or FactorStore(0)),
        outcome.patterns,
    )
    normals = NodeNormals.of(outcome.mesh)
    std = part.std_field(outcome.scatter, patterns, normals.vectors)
    worst = None if outcome.worst is None else part.translations(outcome.worst, patterns)[:, :, 0].copy()
    mean, stresses = part.translations(outcome.mean, patterns)[:, :, 0].copy(), dict[str, Array]()
    if outcome.history:
        stress = outcome.history.stress(part)
        for build, final, peak in zip(BUILDS, stress.final.T.copy(), stress.peak.T.copy(), strict=False):
            stresses |= {f"{build}_stress": final, f"{build}_peak_stress": peak}
    return PartField(mean, std[:, :3], normals, std[:, 3], worst, stresses)


def solve_fields(
    outcomes: Mapping[str, PartOutcome], workers: Workers, factors: FactorStore | None = None
) -> dict[str, PartField]:
    """The parts' fields. The `factors` of their model spare factorising them again."""
    from threadpoolctl import threadpool_limits

    largest_first = sorted(outcomes, key=lambda part: -len(outcomes[part].mesh.points))
    with threadpool_limits(1):
        fields = workers.each(
            "Solving fields", lambda part: part_field(outcomes[part], factors), largest_first
        )
    by_part = dict(zip(largest_first, fields, strict=True))
    return {part: by_part[part] for part in outcomes}
