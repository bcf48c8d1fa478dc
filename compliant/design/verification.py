"""The full sparse model: its matrices, and a comparison with the condensed model."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from compliant.assembly.direct import FullModel, build_directly, eliminate
from compliant.assembly.plan import Plan, numbered
from compliant.assembly.restraint import Redundancy
from compliant.case.load import Case
from compliant.errors import InputError, suggestion
from compliant.mesh import Array
from compliant.model.build import AssemblyModel, build_model
from compliant.response.line import Solution
from compliant.runtime import Progress, default_threads, silent


@dataclass(frozen=True, eq=False)
class Stiffness:
    """A station's sparse stiffness on its locators, in N and mm, before and after welding.

    The unknowns u of all the nodes follow from the independent ones q of each matrix as u = basis @ q, so
    that `welded` = welded_basisᵀ @ `free` @ welded_basis, and likewise for `unwelded`.
    """

    free: sparse.csr_array  # the parts with nothing holding them
    unwelded: sparse.csr_array  # K_u
    unwelded_basis: sparse.csr_array
    welded: sparse.csr_array  # K_w
    welded_basis: sparse.csr_array
    points: dict[str, Array]  # each part's nodes, (nodes, 3)
    unknowns: dict[str, Array]  # their places in u: x, y, z, and on a shell three rotations


def stiffness(case: Case, *, station: str | None = None) -> Stiffness:
    """K_u and K_w of the named station, or of the last one."""
    line = _assembly(case).line
    stations = {entry.name: entry for entry in line.stations}
    if station is not None and station not in stations:
        raise InputError(
            f'{case.path.name}: there is no station "{station}". {suggestion(station, stations)}'
        )
    chosen = stations[station] if station else line.stations[-1]
    if rigid := [line.ports.parts[part].name for part in chosen.parts if part in line.ports.rigid_parts]:
        raise InputError(
            f'{case.path.name}: part "{rigid[0]}" is rigid, and has no stiffness. Remove `rigid`.'
        )
    full, plan = FullModel(line.ports, chosen.parts), Plan.of(line, chosen)
    before = Redundancy.of(line.ports, plan.rows).new(np.append(plan.earlier_locks, plan.locators))
    unwelded, welded = (eliminate(plan.rows[rows] @ full.ports)[1] for rows in (before, plan.released))
    parts = [line.ports.parts[index] for index in chosen.parts]
    spans = numbered([part.ports.shape[1] for part in parts])
    return Stiffness(
        full.stiffness,
        (unwelded.T @ full.stiffness @ unwelded).tocsr(),
        unwelded,
        (welded.T @ full.stiffness @ welded).tocsr(),
        welded,
        {part.name: part.mesh.points for part in parts},
        {part.name: span.reshape(len(part.mesh.points), -1) for part, span in zip(parts, spans, strict=True)},
    )


@dataclass(frozen=True)
class Agreement:
    """In mm, over the measures and the parts' extreme nodes after one station."""

    station: str
    largest_deviation: float
    largest_difference: float


def verify(case: Case, samples: int, seed: int | None, progress: Progress = silent) -> list[Agreement]:
    with threadpool_limits(1):
        model = _assembly(case)
        solution = Solution(model, default_threads(), progress)
        inputs = solution.inputs(model.tables.seed if seed is None else seed, 0, samples)
        outcomes = solution.process.build(inputs)
    found: list[Agreement] = []
    task, stations = "Solving the full model", model.line.stations
    progress(task, 0, len(stations))
    for station, outcome, direct in zip(stations, outcomes, build_directly(model.line, inputs), strict=True):
        difference = np.abs(direct - outcome.released).max()
        found.append(Agreement(station.name, float(np.abs(direct).max()), float(difference)))
        progress(task, len(found), len(stations))
    return found


def _assembly(case: Case) -> AssemblyModel:
    model = build_model(case)
    if not model.line.stations:
        raise InputError(f"{case.path.name}: the case has no assembly. Add `parts` and `stations`.")
    return model
