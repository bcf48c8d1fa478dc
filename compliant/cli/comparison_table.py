"""Two runs as the terminal shows them."""

import typer

from compliant.cli.terminal import MOST_ROWS, WORST_ROWS, Marked, figure, print_table
from compliant.errors import counted, printable
from compliant.quality.capability import NO_SCATTER
from compliant.quality.differences import ENOUGH_SAMPLES, FALSE_ALARMS
from compliant.report.comparison import Comparison, Pair, Row
from compliant.report.figures import decimals_for, with_unit

MOST_FORCES = 10
_HEADINGS = {"mean": "Mean", "std": "6σ", "cpk": "Cpk", "out": "Out %"}
_FACTORS = {"std": 6, "out": 100}


def print_comparison(comparison: Comparison, *, every_measure: bool = False) -> None:
    a, b, rows = comparison.a, comparison.b, comparison.rows
    for letter, run in (("A", a), ("B", b)):
        facts = [run.name, f"{run.samples:,} samples", f"seed {run.seed}"]
        facts.append(counted(run.warnings, "warning") if run.warnings else "")
        typer.echo(printable(f"{letter}: {run.file} ({', '.join(filter(None, facts))})"))
    typer.echo("Lengths in mm. Δ is B − A.\n")
    for warning in comparison.warnings:
        typer.echo(printable(warning) + "\n")
    measures, losses, forces = ([r for r in rows if r.kind == kind] for kind in ("measure", "loss", "force"))
    remarks = {}
    if len(measures) > MOST_ROWS and not every_measure:
        notable = sorted((row for row in measures if row.differs or row.remarks), key=_change_in_sigmas)[::-1]
        _print_rows("Measure", notable[:WORST_ROWS])
        if len(notable) > WORST_ROWS:
            remarks["Measures"] = f" The {WORST_ROWS} largest changes are shown; --all shows every measure."
        else:
            remarks["Measures"] = " Those without a change are left out; --all shows every measure."
    else:
        _print_rows("Measure", measures)
    _print_rows("Weighted seam loss", losses)
    changed = sorted((row for row in forces if row.differs), key=_largest_change, reverse=True)
    _print_rows("Force (N)", changed[:MOST_FORCES], decimals=1)
    if len(changed) > MOST_FORCES:
        remarks["Forces"] = f" The {MOST_FORCES} largest changes are shown."

    for title, compared in (("Measures", measures), ("Seam losses", losses), ("Forces", forces)):
        if compared:
            typer.echo(f"{title}: {_counts(compared)}.{remarks.get(title, '')}")
    typer.echo(
        "* Beyond sampling error, and large enough to matter. The chance that sampling alone gives any star "
        f"is about {FALSE_ALARMS:.0%} at most."
    )
    if min(a.samples, b.samples) < ENOUGH_SAMPLES:
        typer.echo(
            f"Below {ENOUGH_SAMPLES} samples that chance is larger for skewed figures, such as forces."
        )
    if any(q.figures["mean"].samples is None for run in (a, b) for q in run.quantities.values()):
        typer.echo("Linear measures show their exact mean, 6σ and Cpk, which have no sampling error.")
    unmarked = any(pair.difference and not pair.is_real for row in rows for pair in row.pairs.values())
    if a.seed == b.seed and unmarked:
        typer.echo("With one seed the runs share their samples, so a Δ without a star may still be real.")


def _largest_change(row: Row) -> float:
    return max(abs(pair.difference or 0) * _FACTORS.get(key, 1) for key, pair in row.pairs.items())


def _change_in_sigmas(row: Row) -> float:
    """The shift of the worse end of the range of ±3σ, over the larger σ. Units then do not matter."""
    mean, std = row.pairs["mean"], row.pairs["std"]
    shift = abs(mean.difference or 0) + 3 * abs(std.difference or 0)
    return shift / max(std.a or 0, std.b or 0, NO_SCATTER)


def _counts(rows: list[Row]) -> str:
    only_a = sum(row.pairs["mean"].b is None for row in rows)
    only_b = sum(row.pairs["mean"].a is None for row in rows)
    shared = len(rows) - only_a - only_b
    counts = [f"{sum(row.differs for row in rows):,} of {shared:,} differ" if shared else "none in both"]
    counts += [f"{count:,} only in {letter}" for letter, count in (("A", only_a), ("B", only_b)) if count]
    return ", ".join(counts)


def _print_rows(title: str, rows: list[Row], decimals: int | None = None) -> None:
    widest: dict[str, float] = {}
    for row in rows:
        widest[row.unit] = max(widest.get(row.unit, 0), row.pairs["std"].a or 0, row.pairs["std"].b or 0)
    table = []
    for row in rows:
        cells = [with_unit(row.name, row.unit) if row.kind == "measure" else row.name]
        for key in _HEADINGS:
            places = 2 if key in ("cpk", "out") else decimals or decimals_for(widest[row.unit])
            cells += _cells(row.pairs[key], _FACTORS.get(key, 1), places)
        table.append([*cells, "; ".join(row.remarks)])
    headings = [title]
    for key, heading in _HEADINGS.items():
        # An empty column is left out, and the first that stays names the figure.
        has_a = any(row.pairs[key].a is not None for row in rows)
        headings += [f"{heading} A", "B" if has_a else f"{heading} B", "Δ", ""]
    print_table([*headings, ""], table, words=(0, len(headings)))


def _cells(pair: Pair, factor: float, decimals: int) -> list[str]:
    cells = [figure(None if value is None else factor * value, decimals) for value in (pair.a, pair.b)]
    if pair.difference is None:
        return [*cells, "", ""]
    difference = factor * pair.difference
    if round(difference, decimals):
        text = f"{difference:+.{decimals}f}"
    else:
        text = f"{difference:+.0e}" if pair.is_real else figure(0, decimals)
    return [*cells, Marked(text), Marked("*")] if pair.is_real else [*cells, text, ""]
