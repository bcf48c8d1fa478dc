"""Condenses all of a model's parts, side by side or on a cluster."""

from collections.abc import Callable

from scipy import sparse

from compliant.cluster import is_connected
from compliant.errors import at_place
from compliant.fem.condensation import CondensedPart
from compliant.fem.factor_store import FactorStore
from compliant.mesh import Array, Mesh
from compliant.model.build import AssemblyModel
from compliant.workers import Workers


def condense_parts(
    model: AssemblyModel, workers: Workers, while_factorised: Callable[[str], None] | None = None
) -> None:
    """Give each part that bends its flexibility. Each goes into the cache at once, so a killed run resumes.

    `while_factorised` is called with each part's name, for other work that needs the same factor.
    """
    ports, shaped = model.line.ports, {shape.part for shape in model.line.shapes}
    parts = sorted(ports.parts, key=lambda part: -len(part.mesh.points))
    bending = {
        part for number, part in enumerate(ports.parts) if number in shaped or number not in ports.rigid_parts
    }
    if is_connected():
        missing = [part for part in parts if part in bending and not part.load_flexibility()]
        jobs = [(part.name, part.mesh, part.ports) for part in missing]
        for part, flexibility in zip(
            missing, workers.stream("Condensing parts", _condensed, jobs, remote=True), strict=True
        ):
            part.keep_flexibility(flexibility)

    def condense(part: CondensedPart) -> None:
        if part in bending:
            with at_place(f'parts "{part.name}"'):
                _ = part.flexibility
        if while_factorised:
            while_factorised(part.name)

    workers.each("Condensing parts", condense, parts)


def _condensed(job: tuple[str, Mesh, sparse.csr_array]) -> Array:
    name, mesh, ports = job
    with at_place(f'parts "{name}"'):
        return FactorStore(0).factor_of(mesh).flexibility(ports)
