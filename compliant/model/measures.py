"""What a case reports: its measure points, its formulas, and the losses of its seams."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import numpy as np

from compliant.case.formula import Formula, Name, folded, names_in, parse
from compliant.case.measures import FormulaMeasure, Limited
from compliant.case.places import entry_place
from compliant.case.schema import CaseFile
from compliant.case.seams import Weights
from compliant.errors import Faults, InputError, suggestion
from compliant.model.measure_points import MeasurePoint
from compliant.model.weld_lookups import WeldLookups
from compliant.quality.formulas import MeasureFormulas
from compliant.quality.seams import LABELS, loss_formulas


@dataclass(frozen=True, eq=False)
class ReportedMeasure:
    """One reported measure."""

    name: str
    entry: Limited
    row: int  # of the model's `measure_formulas`
    nominal: float | None  # None where the formula is undefined for nominal parts
    target: tuple[str, float] | None

    @property
    def unit(self) -> str:
        return getattr(self.entry, "unit", "mm")

    @property
    def limits(self) -> tuple[float | None, float | None]:
        return self.entry.limits(self.nominal or 0.0)


@dataclass(frozen=True, eq=False)
class Loss:
    """The gap or the flush of a group of seams, as rows of the formulas."""

    weights: Weights
    terms: dict[str, int]
    points: dict[str, list[int]]  # by seam


def outputs_of(
    tables: CaseFile, measure_points: Sequence[MeasurePoint], lookups: WeldLookups, faults: Faults
) -> tuple[MeasureFormulas, list[ReportedMeasure], dict[tuple[str, str], Loss]]:
    of_welds = [*lookups.parameter_names, *lookups.value_names]
    inputs = [*(point.name for point in measure_points), *of_welds, *tables.dimensions]
    reported: dict[str, Limited] = {
        point.name: point.measure for point in measure_points if point.is_reported
    }
    for name in tables.dimensions.keys() & {point.name for point in measure_points}:
        faults.add(f'dimensions "{name}": a measure has this name too. Rename one of them.')
    for name in set(of_welds) & {*reported, *tables.dimensions}:
        faults.add(f'"{name}" is the name of a weld\'s value too. Rename the measure or the dimension.')
    formulas: dict[str, Formula] = {}
    for measure in dict.fromkeys(point.measure for point in measure_points if not point.is_reported):
        formulas[measure.name] = folded("hypot", [(Name(f"{measure.name}-{axis}"),) for axis in "xyz"])
        reported[measure.name] = measure
    entries = [entry for entry in tables.measures if isinstance(entry, FormulaMeasure)]
    aspects = _aspects(tables, [*reported, *(entry.name for entry in entries)], faults)
    for (group, aspect), (weights, points) in aspects.items():
        gaps = {seam.name: float(seam.gap) for seam in tables.seams}
        deviations: dict[str, list[Formula]] = {
            seam: [(Name(name), gaps[seam] if aspect == "gap" else 0.0, "-") for name in names]
            for seam, names in points.items()
        }
        formulas |= loss_formulas(
            _prefix(group, aspect), tables.seam_groups[group], weights, deviations, gaps
        )

    known = dict.fromkeys([*inputs, *formulas, *(entry.name for entry in entries), *lookups.offered()])
    for name in formulas.keys() & set(inputs):
        faults.add(
            f'measures "{name}": a dimension or a seam group\'s term has this name too. Rename one of them.'
        )
    for entry in entries:
        with faults.at(entry_place("", "measures", entry)):
            if entry.name in tables.dimensions and parse(entry.formula) == (Name(entry.name),):
                reported[entry.name] = entry  # it reports the dimension itself
            elif entry.name in inputs or entry.name in formulas:
                raise InputError("a dimension or another measure goes by this name. Rename one of them.")
            elif (formula := _resolved(entry.formula, known, faults)) is not None:
                formulas[entry.name], reported[entry.name] = formula, entry
    measure_formulas = MeasureFormulas(inputs, _in_order(formulas, set(inputs), faults))

    sizes = [
        *(point.nominal for point in measure_points),
        *lookups.nominals,
        *[0.0] * len(lookups.value_names),
    ]
    sizes += [dimension.nominal for dimension in tables.dimensions.values()]
    nominals = measure_formulas.evaluate(np.array(sizes, dtype=float)[:, None])[:, 0].tolist()
    rows = {name: row for row, name in enumerate(measure_formulas.names)}
    listed = {entry.name: place for place, entry in enumerate(tables.measures)}
    outputs = []
    for name in sorted(
        reported.keys() & rows.keys(), key=lambda name: (listed[reported[name].name], rows[name])
    ):
        limited, nominal = reported[name], nominals[rows[name]]
        if math.isnan(nominal) and limited.tolerance:
            faults.add(
                f"{entry_place('', 'measures', limited)}: the formula is undefined at the nominal sizes, so "
                "`tolerance` has no middle. Give `lsl` and `usl`."
            )
        target = (limited.target or tables.target) if limited.limits(0) != (None, None) else None
        outputs.append(
            ReportedMeasure(name, limited, rows[name], None if math.isnan(nominal) else nominal, target)
        )
    losses = {
        key: Loss(
            weights,
            {term: rows[_prefix(*key) + term] for term in LABELS},
            {seam: [rows[name] for name in names] for seam, names in points.items()},
        )
        for key, (weights, points) in aspects.items()
        if _prefix(*key) + "saql" in rows
    }
    return measure_formulas, outputs, losses


def _prefix(group: str, aspect: str) -> str:
    return f"{group}/" if aspect == "gap" else f"{group}/flush/"


def _aspects(
    tables: CaseFile, measures: Sequence[str], faults: Faults
) -> dict[tuple[str, str], tuple[Weights, dict[str, tuple[str, ...]]]]:
    """The weights and each seam's measures: for each group's gap, and its flush if all seams have one."""
    seams, known = {seam.name: seam for seam in tables.seams}, set(measures)
    for seam in tables.seams:
        for name in (*seam.measures, *seam.flush_measures):
            if name not in known and not faults.may_have_removed(name):
                faults.add(
                    f'{entry_place("", "seams", seam)}: there is no measure "{name}". '
                    f"{suggestion(name, measures)}"
                )
    aspects = {}
    for name, group in tables.seam_groups.items():
        for aspect, weights in (("gap", group.weights), ("flush", group.flush_weights or group.weights)):
            points = {seam: seams[seam].names(aspect) for seam in group.seams}
            if all(points.values()):
                aspects[name, aspect] = weights, points
    return aspects


def _resolved(text: str, known: Collection[str], faults: Faults) -> Formula | None:
    """The formula with π put in. None if it lacks a name that an earlier fault may have removed."""
    formula = parse(text)
    for name in names_in(formula):
        if name not in known and name.lower() not in ("pi", "π"):
            if faults.may_have_removed(name):
                return None
            unquoted = [other for other in known if re.match(rf"{re.escape(name)}\W", other)]
            meant = next((other for other in unquoted if other in text), unquoted[0] if unquoted else None)
            cure = (
                f"Put a name with signs or spaces in backticks: `{meant}`."
                if meant
                else suggestion(name, known)
            )
            raise InputError(f'the formula uses "{name[:200]}", which is no dimension or measure. {cure}')
    return tuple(math.pi if isinstance(step, Name) and step.name not in known else step for step in formula)


def _in_order(formulas: Mapping[str, Formula], inputs: set[str], faults: Faults) -> dict[str, Formula]:
    """Each formula after those that it uses, and without those that use a faulty one."""
    uses = {name: names_in(formula) for name, formula in formulas.items()}
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        circle = " uses ".join(f'"{name}"' for name in error.args[1][:-9:-1])
        faults.add(f"measures: formulas go round in a circle: {circle}. Rewrite one of them.")
        return {}
    ordered: dict[str, Formula] = {}
    for name in order:
        if name in formulas and all(used in inputs or used in ordered for used in uses[name]):
            ordered[name] = formulas[name]
    return ordered
