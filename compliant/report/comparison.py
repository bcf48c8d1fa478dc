"""Two saved runs, figure by figure. docs/method/statistics.md states the statistics."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from compliant.case.values import MOST_SAMPLES
from compliant.quality import differences
from compliant.quality.capability import NO_SCATTER
from compliant.quality.differences import Figure
from compliant.quality.seams import LABELS
from compliant.report.exports import document_of, with_leading_shares
from compliant.report.saved import Saved, read_results
from compliant.report.text_files import plain
from compliant.results.types import RunFigures

if TYPE_CHECKING:
    import pandas

# Differences up to these are the solver's rounding: a share of σ, and a force in N.
_ROUNDING, _NO_FORCE = 1e-6, 1e-6
# Smaller ones get no star: a share of σ, and what a gauge resolves. For σ that is a sixth, since 6σ is shown.
_SLIGHT, _LEAST = 0.01, {"mm": 0.002, "N": 0.1}
_TESTS: dict[str, Callable[[Figure, Figure], float]] = {
    "mean": differences.chance_of_difference,
    "std": differences.chance_of_ratio,
    "cpk": differences.chance_of_difference,
    "out": differences.chance_of_shares,
}


@dataclass(frozen=True)
class Quantity:
    """A measure, a term of a seam loss or a force, in one run."""

    figures: dict[str, Figure]  # under those keys of _TESTS that it has
    unit: str | None  # None where the file does not say
    terms: dict[str, object]  # what it is judged by, in so far as the file says: limits, formula or weight


@dataclass(frozen=True)
class Run:
    file: Path
    name: str
    samples: int
    seed: int
    warnings: int
    quantities: dict[tuple[str, str], Quantity]  # by kind ("measure", "loss" or "force") and name
    datums: dict[str, list[list[float]]] = field(default_factory=dict)  # by part, in so far as the file says


@dataclass(frozen=True)
class Pair:
    a: float | None
    b: float | None
    difference: float | None = None  # b − a, where the two can be compared
    chance: float | None = None  # of so large a one by sampling alone; None where nothing is sampled
    is_real: bool = False
    is_slight: bool = False  # too small to matter, however sure it is


@dataclass(frozen=True)
class Row:
    kind: str
    name: str
    unit: str
    pairs: dict[str, Pair]
    remarks: tuple[str, ...]

    @property
    def differs(self) -> bool:
        return any(pair.is_real for pair in self.pairs.values())


@dataclass(frozen=True, eq=False)
class Comparison:
    a: Run
    b: Run
    rows: list[Row]
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, a: Run, b: Run) -> "Comparison":
        names = ", ".join(f'"{part}"' for part in moved_datums(a, b))
        warning = (
            f"The datums of {names} differ, so other parts arrive in B than in A, and Δ holds that "
            "change too. To compare fixtures on the same parts, give both cases the same `datums`."
        )
        return cls(a, b, compare_runs(a, b), (warning,) if names else ())

    def table(self) -> "pandas.DataFrame":
        """A row for each measure, seam loss and force, indexed by its name."""
        import pandas

        records = []
        for row in self.rows:
            record: dict[str, object] = {"name": row.name, "kind": row.kind, "unit": row.unit}
            for key, pair in row.pairs.items():
                values = {"a": pair.a, "b": pair.b, "difference": pair.difference}
                record |= {f"{key}_{end}": math.nan if x is None else x for end, x in values.items()}
                record[f"{key}_differs"] = pair.is_real
            records.append(record | {"differs": row.differs, "remarks": "; ".join(row.remarks)})
        return pandas.DataFrame(records).set_index("name")

    def __repr__(self) -> str:
        return f"<Comparison: {sum(row.differs for row in self.rows):,} of {len(self.rows):,} rows differ>"


def run_of(results: RunFigures | str | os.PathLike[str]) -> Run:
    """The figures to compare, of results in memory or in a folder."""
    if isinstance(results, RunFigures):
        saved = Saved(plain(document_of(with_leading_shares(results))), Path("results.json"))
    elif isinstance(results, str | os.PathLike):
        saved = read_results(Path(results))
    else:
        raise TypeError(f"a {type(results).__name__} cannot be compared. Give results, or their folder.")
    samples = int(saved.number("samples", 2, MOST_SAMPLES))
    quantities = {
        ("measure", name): _measure(measure, samples) for name, measure in saved.by_name("measures").items()
    }
    quantities |= {("loss", name): loss for name, loss in _losses(saved, samples)}
    for force in saved.listed("forces"):
        name = f"{force.text('station')}, {force.text('kind')} {force.text('name')}"
        quantities["force", name] = Quantity(_moments(force, samples), "N", {})
    seed, warnings = int(saved.number("seed")), len(saved.texts("warnings"))
    listed = saved.child("datums")
    datums = {part: listed.rows(part, 6) for part in listed.entries} if listed else {}
    return Run(saved.file, saved.text("name"), samples, seed, warnings, quantities, datums)


def moved_datums(a: Run, b: Run) -> list[str]:
    """The parts that vary in both runs, but on other datums."""

    def held(datums: list[list[float]]) -> set[tuple[float, ...]]:
        return {(*(round(x, 1) for x in row[:3]), *(round(abs(x), 2) for x in row[3:])) for row in datums}

    return [part for part, datums in a.datums.items() if held(b.datums.get(part, datums)) != held(datums)]


def _samples(saved: Saved, of_run: int) -> int:
    return int(saved.optional("samples", 2, MOST_SAMPLES) or of_run)


def _moments(saved: Saved, of_run: int) -> dict[str, Figure]:
    if exact := saved.child("exact"):
        return {"mean": Figure(exact.number("mean")), "std": Figure(exact.number("std", 0))}
    mean, std, samples = saved.number("mean"), saved.number("std", 0), _samples(saved, of_run)
    return {
        "mean": Figure(mean, saved.optional("mean_error", 0) or std / math.sqrt(samples), samples),
        "std": differences.sampled_std(std, saved.optional("std_error", 0), samples),
    }


def _measure(saved: Saved, of_run: int) -> Quantity:
    figures, limits = _moments(saved, of_run), (saved.optional("lsl"), saved.optional("usl"))
    if cpk := differences.cpk_of(figures["mean"], figures["std"], saved.optional("skewness") or 0, *limits):
        figures["cpk"] = cpk
    if (out := saved.optional("out_counted", 0, 1)) is not None:
        figures["out"] = Figure(out, samples=_samples(saved, of_run))
    terms: dict[str, object] = {}
    if saved.entries.keys() & {"lsl", "usl"}:
        terms["limits"] = [None if limit is None else round(limit, 9) for limit in limits]
    if "formula" in saved.entries:
        terms["formula"] = "".join(saved.text("formula").split())
    return Quantity(figures, saved.text("unit").strip() if "unit" in saved.entries else None, terms)


def _losses(saved: Saved, of_run: int) -> Iterator[tuple[str, Quantity]]:
    for name, group in saved.by_name("seam_groups").items():
        for aspect, appearance in (("gap", group), ("flush", group.child("flush"))):
            for key, label in LABELS.items():
                if term := appearance and appearance.child(key):
                    weight, raw = term.number("weight"), _moments(term, of_run)
                    figures = {
                        moment: Figure(
                            by * raw[moment].value, abs(by) * raw[moment].error, raw[moment].samples
                        )
                        for moment, by in (("mean", weight), ("std", abs(weight)))
                    }
                    yield f"{name}, {aspect}, {label}", Quantity(figures, "", {"weight": weight})


def compare_runs(a: Run, b: Run) -> list[Row]:
    """A row for each quantity of either run, in the order of the first."""
    rows = [_row(*key, a.quantities.get(key), b.quantities.get(key)) for key in a.quantities | b.quantities]
    chances = [pair.chance for row in rows for pair in row.pairs.values() if pair.chance is not None]
    largest = differences.largest_real_chance(chances)

    def judged(pair: Pair) -> Pair:
        return replace(
            pair,
            is_real=bool(pair.difference)
            and not pair.is_slight
            and (pair.chance is None or pair.chance <= largest),
        )

    return [replace(row, pairs={key: judged(pair) for key, pair in row.pairs.items()}) for row in rows]


def _row(kind: str, name: str, a: Quantity | None, b: Quantity | None) -> Row:
    units = list(dict.fromkeys(side.unit for side in (a, b) if side and side.unit is not None))
    values = {
        key: [side.figures[key].value if side and key in side.figures else None for side in (a, b)]
        for key in _TESTS
    }
    pairs = {key: Pair(first, second) for key, (first, second) in values.items()}
    if a is None or b is None:
        return Row(kind, name, "".join(units), pairs, (f"only in {'A' if a else 'B'}",))
    remarks = [f"{term} changed" for term, value in a.terms.items() if b.terms.get(term, value) != value]
    comparable = a.figures.keys() & b.figures.keys()
    if len(units) > 1:
        remarks.insert(0, f"A in {units[0] or 'no unit'}, B in {units[1] or 'no unit'}")
        comparable -= {"mean", "std"}
    std, size = (max(abs(side.figures[key].value) for side in (a, b)) for key in ("std", "mean"))
    noise = max(_NO_FORCE if units == ["N"] else NO_SCATTER, _ROUNDING * std, 1e-12 * size)
    rounding = {"mean": noise, "std": noise, "cpk": 10 * _ROUNDING, "out": 0.0}
    least = max(_SLIGHT * std, _LEAST.get(units[0], 0) if units else 0)
    slight = {"mean": least, "std": max(_SLIGHT * std, least / 6), "cpk": 0.01, "out": 0.0}
    for key in comparable:
        first, second = a.figures[key], b.figures[key]
        difference = second.value - first.value
        chance = _TESTS[key](first, second) if first.samples or second.samples else None
        if abs(difference) <= rounding[key]:
            difference, chance = 0.0, None if chance is None else 1.0
        pairs[key] = Pair(
            first.value, second.value, difference, chance, is_slight=abs(difference) < slight[key]
        )
    if all(pairs[key].is_slight for key in ("mean", "std")) and not remarks and "cpk" in comparable:
        pairs["cpk"] = replace(pairs["cpk"], is_slight=True)
    return Row(kind, name, units[0] if len(units) == 1 else "", pairs, tuple(remarks))
