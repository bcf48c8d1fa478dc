"""Refuses a model that cannot fit in this machine's memory, before any part is factorised."""

from contextlib import suppress
from pathlib import Path

from compliant.assembly.condensing import PlannedLine
from compliant.assembly.memory import matrix_bytes
from compliant.errors import InputError
from compliant.fem.factor_store import KEPT_BYTES
from compliant.model.build import AssemblyModel

_PROGRAM_BYTES = 300e6
_NODE_BYTES = 4000  # the mesh, its surface, its patches, some builds and the fields
_FACTOR_BYTES = 12_000  # a node
_COPIES_OF_S = 6
_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


def needed_bytes(model: AssemblyModel, planned: PlannedLine, threads: int) -> float:
    """An estimate of a run's peak memory."""
    nodes = sorted((len(mesh.points) for mesh in model.geometry.meshes.values()), reverse=True)
    factors = min(_FACTOR_BYTES * sum(nodes), KEPT_BYTES + _FACTOR_BYTES * sum(nodes[:threads]))
    sensitivity = 8 * _COPIES_OF_S * model.measure_formulas.inputs * model.line.input_count
    return _PROGRAM_BYTES + _NODE_BYTES * sum(nodes) + factors + matrix_bytes(planned) + sensitivity


def check_memory(model: AssemblyModel, planned: PlannedLine, threads: int) -> None:
    if (needed := needed_bytes(model, planned, threads)) > 2 * _PROGRAM_BYTES and needed > (
        limit := usable_bytes()
    ):
        cures = ["coarsen the largest meshes"]
        if model.line.has_contact:
            cures.insert(0, "give [[contacts]] a larger `spacing`")
        raise InputError(
            f"{model.case.path.name}: the run would need about {needed / 1e9:.1f} GB of memory, and this "
            f"process may use {limit / 1e9:.1f} GB. Use a larger machine, {', '.join(cures)}, or study a "
            "subassembly alone."
        )


def usable_bytes() -> int:
    """The machine's memory, or less if its container or this process has a limit."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    if hasattr(psutil, "RLIMIT_AS"):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)
