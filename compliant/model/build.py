"""A case made ready to solve: its meshes, ports, line, inputs and measures. Nothing is factorised here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from compliant.case.load import Case
from compliant.case.provenance import without_folders
from compliant.case.sizes import SizedEntries, without_sizes
from compliant.errors import Faults, at_place
from compliant.fem.factor_store import FactorStore
from compliant.model.contact import ContactPair
from compliant.model.inputs import check_selective
from compliant.model.measures import Loss, ReportedMeasure, outputs_of
from compliant.model.points import PointRequest
from compliant.model.unsized import UnsizedModel, unsized_model
from compliant.quality.formulas import MeasureFormulas
from compliant.workers import Workers

NOTHING_MEASURED = "there is nothing to measure. Add `measures`, above the first [table]."


@dataclass(frozen=True, eq=False)
class AssemblyModel(UnsizedModel):
    """A model whose entries have their sizes and limits again."""

    case: Case
    unsized: UnsizedModel
    # Their arguments are the measure points, the welds' parameters and values, and the dimensions.
    measure_formulas: MeasureFormulas
    outputs: tuple[ReportedMeasure, ...]
    losses: dict[tuple[str, str], Loss]  # by the group, and "gap" or "flush"

    @property
    def tallied(self) -> list[int]:
        """The formulas' rows that are sampled: the outputs, then the terms of the losses."""
        terms = [row for loss in self.losses.values() for row in loss.terms.values()]
        return [output.row for output in self.outputs] + terms

    def is_read_on_parts(self, row: int) -> bool:
        """Whether a row of the formulas uses any measure point."""
        return bool((self.measure_formulas.uses[row] < len(self.measure_points)).any())


def build_model(
    case: Case,
    faults: Faults | None = None,
    *,
    workers: Workers | None = None,
    extra_points: Sequence[PointRequest] = (),
    contacts: Sequence[ContactPair] = (),
    factors: FactorStore | None = None,
) -> AssemblyModel:
    """Build a case's model, or give new sizes to the one that the workers have kept.

    With `faults`, return as much of the model as is sound; without, the first fault is raised. `contacts` and
    `factors` are those of an earlier model of the same case, perhaps with other points in use.
    """
    gathered, workers = faults or Faults(), workers or Workers()
    stages, unsized_case = workers.stages, replace(case, _tables=without_sizes(case._tables))

    def build() -> UnsizedModel:
        with stages.new_geometry():
            return unsized_model(unsized_case, gathered, workers, extra_points, contacts, factors)

    with at_place(case.path.name):
        key = (_key(unsized_case), extra_points, contacts) if stages.keeps else None
        unsized = stages.of_model("geometry", key, build)
        if gathered.messages:
            stages.drop_model()
        model = sized_model(unsized, case, gathered)
    if faults is None:
        gathered.raise_first(case.path.name)
    return model


def sized_model(unsized: UnsizedModel, case: Case, faults: Faults) -> AssemblyModel:
    """The model with the sizes and the limits of a case that differs from its own in nothing else."""
    entries = SizedEntries(unsized.given, case._tables)
    tables = entries.tables(unsized.tables)
    groups = {group: replace(group, entry=entries.of(group.entry)) for group in unsized.inputs}
    points = tuple(replace(point, measure=entries.of(point.measure)) for point in unsized.measure_points)
    measure_formulas, outputs, losses = outputs_of(tables, points, unsized.lookups, faults)
    check_selective(tables, unsized.inputs, faults)
    sized: dict[str, Any] = {
        "tables": tables,
        "inputs": tuple(groups.values()),
        "variations": tuple(
            replace(variation, entry=entries.of(variation.entry), group=groups[variation.group])
            for variation in unsized.variations
        ),
        "measure_points": points,
        "dimensions": tuple(groups[group] for group in unsized.dimensions),
        "warnings": without_folders(case, dict.fromkeys([*_case_warnings(case), *unsized.warnings])),
    }
    return AssemblyModel(
        **vars(unsized) | sized,
        case=case,
        unsized=unsized,
        measure_formulas=measure_formulas,
        outputs=tuple(outputs),
        losses=losses,
    )


def _case_warnings(case: Case) -> tuple[str, ...]:
    if outdated := case._outdated_list():
        return (
            *case._warnings,
            f"{outdated.name} has changed since the case was loaded. Its earlier rows are used.",
        )
    return case._warnings


def _key(case: Case) -> tuple[object, ...]:
    """All that the geometry depends on, besides files. A key that is left out may differ from its default."""
    meshes = {label: mesh.checksum for label, mesh in case._given.meshes.items()}
    return (
        case.path.parent.resolve(),
        meshes,
        case._tables.model_dump_json(exclude_unset=True, warnings=False),
    )
