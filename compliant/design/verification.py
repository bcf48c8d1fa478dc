"""The full sparse model: its matrices, and a comparison with the condensed model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from compliant.assembly.direct import DirectBuilds
from compliant.assembly.full_model import FullModel, Springs, eliminate, independent_rows
from compliant.assembly.line import WeldConstraint
from compliant.assembly.ports import Rows, numbered
from compliant.assembly.solver import naming_case
from compliant.case.load import Case, require_case
from compliant.errors import InputError, suggestion
from compliant.mesh import Array
from compliant.model.build import AssemblyModel, build_model
from compliant.runtime import Progress, default_threads, silent
from compliant.sampling.distribution import SampleSet
from compliant.simulation import condensed
from compliant.workers import Workers

MOST_NODES = 200_000  # in one station of the full model
AGREEMENT = 1e-6  # mm
AGREEMENT_OF_FORCES = 1e-2  # N, which that distance makes at a stiff locator


@dataclass(frozen=True, eq=False)
class Stiffness:
    """A station's sparse stiffness on its locators, in N and mm, before and after welding.

    The unknowns u of all the nodes follow from the independent ones q of each matrix as u = basis @ q, so
    that `welded` = welded_basisᵀ @ `free` @ welded_basis, and likewise for `unwelded`. Joints with a
    `stiffness` add their springs to both, and pads count as holding both ways.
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
    line = _assembly(require_case(case)).line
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
    full, locators = FullModel(line.ports, chosen.parts), [tool.rows for tool in chosen.locators]

    before = line.stations[: line.stations.index(chosen)]
    earlier = [weld for other in before for weld in other.welds if (weld.locks @ full.ports).nnz]

    def held_by(welds: Sequence[WeldConstraint]) -> tuple[Rows, Rows]:
        """The stiffness on the locators with these welds, and its basis."""
        rows = line.ports.stack([*(weld.rigid_locks for weld in welds), *locators]) @ full.ports
        basis = eliminate(rows[independent_rows(rows)])[1]
        compliance = np.concatenate([[], *(weld.compliance for weld in welds)])
        sprung = np.flatnonzero(compliance)
        springs = Springs(line.ports.stack(weld.locks for weld in welds)[sprung], 1 / compliance[sprung])
        return (basis.T @ (full.stiffness + springs.matrix(full)) @ basis).tocsr(), basis

    parts = [line.ports.parts[index] for index in chosen.parts]
    spans = numbered([part.ports.shape[1] for part in parts])
    return Stiffness(
        full.stiffness,
        *held_by(earlier),
        *held_by([*earlier, *chosen.welds]),
        {part.name: part.mesh.points for part in parts},
        {part.name: span.reshape(len(part.mesh.points), -1) for part, span in zip(parts, spans, strict=True)},
    )


@dataclass(frozen=True)
class Agreement:
    """How the condensed and the full model agree after one station.

    The figures are in mm, over the measures and the parts' extreme nodes.
    """

    station: str
    largest_deviation: float
    largest_difference: float
    force_difference: float = 0.0  # in N, the largest among the measures that are forces


@dataclass(frozen=True)
class Verification:
    stations: tuple[Agreement, ...]

    @property
    def largest_difference(self) -> float:
        return float(np.max([station.largest_difference for station in self.stations]))

    @property
    def agrees(self) -> bool:
        forces_agree = all(station.force_difference <= AGREEMENT_OF_FORCES for station in self.stations)
        return self.largest_difference <= AGREEMENT and forces_agree


def verify(case: Case, samples: int, seed: int | None, progress: Progress = silent) -> list[Agreement]:
    """Solve some samples on the condensed model and on the full one, and compare them station by station."""
    workers = Workers(default_threads(), progress)
    with threadpool_limits(1), naming_case(case.path.name):
        model = _assembly(case)
        _check_size(model)
        line, sources = condensed(model, workers)
        inputs = line.inputs(
            SampleSet(sources.distribution, model.tables.seed if seed is None else seed, samples), 0, samples
        )
        builds = line.solver.build(inputs)
        if builds.rocking.all():
            raise InputError(
                f"{case.path.name}: a part can rock between its tools in each of these samples, so two "
                "solvers need not agree on its place. Try more samples, or settle it with a load."
            )
        if builds.rocking.any():
            builds = line.solver.build(inputs := inputs[:, ~builds.rocking])
    agreements: list[Agreement] = []
    task, stations = "Solving the full model", model.line.stations
    progress(task, 0, len(stations))
    directly = DirectBuilds(model.line, sources.patterns, inputs).stations()
    for station, result, direct in zip(stations, builds.stations, directly, strict=True):
        is_force, differences = np.diff(station.reactions.indptr) > 0, direct - result.probes
        figures = direct[~is_force], differences[~is_force], differences[is_force]
        agreements.append(Agreement(station.name, *(float(np.abs(each).max(initial=0)) for each in figures)))
        progress(task, len(agreements), len(stations))
    return agreements


def _check_size(model: AssemblyModel) -> None:
    for station in model.tables.stations:
        if (nodes := sum(len(model.geometry.meshes[part].points) for part in station.parts)) > MOST_NODES:
            raise InputError(
                f'{model.case.path.name}: station "{station.name}" has {nodes:,} nodes, and the full model '
                f"takes {MOST_NODES:,}. Verify a case that ends before this station."
            )


def _assembly(case: Case) -> AssemblyModel:
    model = build_model(case)
    if not model.line.stations:
        raise InputError(f"{case.path.name}: the case has no assembly. Add `parts` and `stations`.")
    return model
