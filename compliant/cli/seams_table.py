"""Seams and selective assembly as the terminal shows them."""

import typer

from compliant.cli.terminal import figure, print_table
from compliant.quality.seams import LABELS
from compliant.results.types import RunResults, Term

MOST_GAINS = 8  # measures whose gain from sorting is listed


def print_seams(results: RunResults) -> None:
    rows: list[tuple[str, ...]] = []
    for name, seam in results.seams.items():
        for aspect, names in (("gap", seam.gap), ("flush", seam.flush)):
            if points := [results.measures[name] for name in names]:
                shares = [m.out_counted for m in points if m.out_counted is not None]
                verdicts = [m.target.met for m in points if m.target]
                rows.append(
                    (
                        f"{name}, {aspect}",
                        figure(seam.nominal_gap if aspect == "gap" else 0),
                        figure(min(m.low_quantile for m in points)),
                        figure(max(m.high_quantile for m in points)),
                        figure(max(m.std for m in points)),
                        figure(min((m.cpk for m in points if m.cpk is not None), default=None), 2),
                        f"{max(shares):.2%}" if shares else "",
                        ("met" if all(verdicts) else "MISSED") if verdicts else "",
                    )
                )
    print_table(
        ("Seam, worst of all points", "Nominal", "0.135%", "99.865%", "σ", "Cpk", "Out", "Target"),
        rows,
        (0, 7),
    )
    rows = []
    for name, group in results.seam_groups.items():
        for aspect, appearance in (("gap", group), ("flush", group.flush)):
            if appearance:
                terms: list[Term] = [getattr(appearance, term) for term in LABELS]
                causes = [f"{cause} ({share:.0f}%)" for cause, share in appearance.saql.causes.items()]
                rows.append(
                    (f"{name}, {aspect}", *(figure(t.weighted.mean, 2) for t in terms), ", ".join(causes[:2]))
                )
    print_table(("Mean weighted loss", *LABELS.values(), "Main causes"), rows, words=(0, 7))


def print_sorting(results: RunResults) -> None:
    for name, sorting in results.selective.items():
        typer.echo(
            f'Sorting "{name}" into {len(sorting.shares)} bins leaves {sorting.unmatched:.1%} of the parts '
            f"without a partner in batches of {sorting.batch:,}, and {sorting.unmatched_long_run:.1%} in the "
            "long run.\n"
        )
    losses = [
        (f"{name}, mean {LABELS[term]}", loss.weight * loss.unsorted.mean, loss.weighted.mean)
        for name, group in results.seam_groups.items()
        for term in ("saql", "p")
        if (loss := getattr(group, term)).unsorted
    ]
    spreads = [(f"{name}, σ", m.unsorted.std, m.std) for name, m in results.measures.items() if m.unsorted]
    spreads = sorted((row for row in spreads if row[1] > 1e-9), key=lambda row: -abs(row[2] / row[1] - 1))
    print_table(
        ("Gain from sorting", "Unsorted", "Sorted", "Change"),
        [
            (name, f"{before:.4g}", f"{after:.4g}", f"{after / before - 1:+.0%}" if before else "")
            for name, before, after in (*losses, *spreads[:MOST_GAINS])
        ],
    )
