"""The results as the terminal shows them."""

from collections import Counter

import typer

from compliant.cli.seams_table import print_seams, print_sorting
from compliant.cli.terminal import MOST_ROWS, WORST_ROWS, figure, print_message, print_table
from compliant.quality.capability import FEW_SAMPLES, FIGURES, margins
from compliant.report.figures import (
    METHODS,
    OPENING_KINDS,
    decimals_for,
    main_cause,
    method_ranges,
    nonlinearities,
    occurring_openings,
    with_unit,
)
from compliant.report.standing import CAPABLE, severity, standing
from compliant.results.types import Measure, RunResults

MOST_STACK_UPS = 10  # shown method by method
MOST_OPENINGS = 10


def print_results(results: RunResults) -> None:
    print_message(f"{results.name}: {results.samples:,} samples, seed {results.seed}, lengths in mm\n")
    on_seams = {name for seam in results.seams.values() if seam.parts for name in (*seam.gap, *seam.flush)}
    measures = {with_unit(name, m.unit): m for name, m in results.measures.items() if name not in on_seams}
    is_cut = len(measures) > MOST_ROWS
    listed = list(measures.items())
    if is_cut:
        typer.echo(f"{_headline(list(measures.values()))}\n")
        listed = sorted(listed, key=lambda pair: severity(pair[1]))[:WORST_ROWS]
    decimals = {
        unit: decimals_for(max(m.std for m in measures.values() if m.unit == unit))
        for unit in {m.unit for m in measures.values()}
    }
    rows = [
        (
            name,
            *(
                figure(x, decimals[m.unit])
                for x in (m.mean, m.std, m.six_sigma, m.low_quantile, m.high_quantile)
            ),
            figure(m.cp, 2),
            figure(m.cpk, 2),
            "" if m.out_counted is None else f"{m.out_counted:.2%}",
            _verdict(m),
            main_cause(m.contributions),
        )
        for name, m in listed
    ]
    headings = ("Measure", "Mean", "σ", "6σ", "0.135%", "99.865%", "Cp", "Cpk", "Out", "Target", "Main cause")
    print_table(headings, rows, words=(0, 9, 10))
    if is_cut:
        typer.echo(f"These are the worst {WORST_ROWS}. All {len(results.measures):,} are in measures.csv.\n")
    if results.samples < FEW_SAMPLES:
        typer.echo(
            f"{results.samples:,} samples are too few to show the tails: the two quantiles and Out are "
            f"rough. Run at least {FEW_SAMPLES:,}.\n"
        )
    if (
        len(stacked := [name for name, m in measures.items() if m.methods and not m.contributions.welds])
        <= MOST_STACK_UPS
    ):
        for name in stacked:
            _print_stack_up(name, measures[name])
    print_seams(results)
    _print_prototypes(results.measures)
    print_sorting(results)
    _print_welds(results)
    _print_openings(results)
    if contact := results.contact:
        typer.echo(
            f"Contact at {contact.points:,} of {contact.candidates:,} points; deepest overlap between them "
            f"{contact.penetration:.3f} mm; {contact.unconverged:,} samples not converged."
        )
    if causes := nonlinearities(results):
        typer.echo(f"With {causes}, S and the causes are linear approximations.\n")


def _headline(measures: list[Measure]) -> str:
    counts = Counter(map(standing, measures))
    limited = len(measures) - counts["unlimited"]
    if not limited:
        return f"None of the {len(measures):,} measures has limits. Those that vary most come first."
    goal = "limits or targets" if any(measure.target for measure in measures) else "limits"
    sentences = [f"Measures that miss their {goal}: {counts['misses']:,} of {limited:,}."]
    if counts["marginal"]:
        sentences.append(f"Marginal, with Cpk below {CAPABLE}: {counts['marginal']:,}.")
    if counts["unlimited"]:
        sentences.append(f"Without limits: {counts['unlimited']:,} more.")
    lines = [" ".join(sentences)]
    if displaced := [measure for measure in measures if _has_mean_outside(measure)]:
        shifted = Counter(by for m in displaced for by in ("gravity", "temperature") if _is_mostly_by(by, m))
        cause = "".join(f", in {count:,} mostly by {by}" for by, count in shifted.items())
        lines.append(
            f"The mean itself is out of limits in {len(displaced):,}{cause}. "
            "The main cause below is that of the scatter."
        )
    return "\n".join(lines)


def _has_mean_outside(measure: Measure) -> bool:
    return min(margins(measure.mean, measure.lsl, measure.usl), default=0) < 0


def _is_mostly_by(cause: str, measure: Measure) -> bool:
    shift = measure.mean - (measure.nominal or 0)
    return abs(shift - measure.mean_causes.get(cause, 0)) < abs(shift) / 2


def _print_stack_up(name: str, measure: Measure) -> None:
    decimals, rows = decimals_for(measure.std), []
    for band in method_ranges(measure):
        linearised = ", linearised" if band.method == "worst_case" and measure.extremes else ""
        row = [METHODS[band.method] + linearised, figure(band.low, decimals), figure(band.high, decimals)]
        if estimate := band.estimate:
            row.append(figure(estimate.std, decimals))
            row += [
                figure(value, 2)
                for value in (estimate.cp, estimate.cpk, estimate.z_bench, estimate.z_bench_long_term)
            ]
            row += [
                figure(ppm, 0 if (ppm or 0) >= 100 else 2) for ppm in (estimate.ppm, estimate.ppm_long_term)
            ]
        rows.append(row if estimate else row + [""] * 7)
    print_table((name, "Low", "High", "σ", "Cp", "Cpk", "Z.bench", "Long-term", "ppm", "Long-term"), rows)


def _print_prototypes(measures: dict[str, Measure]) -> None:
    rows = []
    for name, measure in measures.items():
        if built := measure.prototypes:
            decimals, predicted = decimals_for(built.std), measure.exact or measure
            row = [with_unit(name, measure.unit), str(built.count)]
            for value, (low, high), expected, agrees in (
                (built.mean, built.mean_interval, predicted.mean, built.mean_agrees),
                (built.std, built.std_interval, predicted.std, built.std_agrees),
            ):
                row.append("{} ({} to {})".format(*(figure(x, decimals) for x in (value, low, high))))
                row += [figure(expected, decimals), "agrees" if agrees else "DIFFERS"]
            rows.append(row)
    headings = ("Prototypes", "n", "Mean (95%)", "Predicted", "", "σ (95%)", "Predicted", "")
    if len(rows) <= MOST_ROWS:
        print_table(headings, rows, words=(0, 4, 7))
        return
    differing = [row for row in rows if "DIFFERS" in row[1:]]
    print_table(headings, differing[:WORST_ROWS], words=(0, 4, 7))
    typer.echo(
        f"The prototypes differ from the prediction in {len(differing):,} of {len(rows):,} measures. "
        "All are in measures.csv.\n"
    )


def _print_welds(results: RunResults) -> None:
    rows = [
        (
            name,
            ", ".join(
                f"{key} {value.mean:.4g} (σ {value.std:.3g})" for key, value in weld.parameters.items()
            ),
            f"{weld.outside:,}",
        )
        for name, weld in results.welds.items()
    ]
    print_table(("Weld", "Parameters", "Samples outside its database"), rows, words=(0, 1))


def _print_openings(results: RunResults) -> None:
    occurring = occurring_openings(results)
    rows = [
        (
            f"{OPENING_KINDS[opening.kind]} {opening.name}",
            opening.station,
            opening.when,
            f"{opening.share:.2%}",
            *map(figure, (opening.mean, opening.high_quantile, opening.max)),
        )
        for opening in occurring[:MOST_OPENINGS]
    ]
    print_table(
        ("Open tool", "Station", "When", "Samples", "Mean if open", "99.865%", "Max"), rows, (0, 1, 2)
    )
    if len(occurring) > MOST_OPENINGS:
        typer.echo(f"These are the most frequent of {len(occurring):,}. All are in openings.csv.\n")


def _verdict(measure: Measure) -> str:
    if (target := measure.target) is None:
        return ""
    return f"{FIGURES[target.figure]} {target.wanted:g} {'met' if target.met else 'MISSED'}"
