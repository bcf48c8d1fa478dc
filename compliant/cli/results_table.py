"""The results as the terminal shows them."""

import typer

from compliant.cli.seams_table import print_seams, print_sorting
from compliant.cli.terminal import figure, print_message, print_table
from compliant.quality.capability import FEW_SAMPLES, FIGURES
from compliant.report.figures import METHODS, decimals_for, method_ranges
from compliant.results.types import Contributions, Measure, Results

MOST_STACK_UPS = 10  # shown method by method


def print_results(results: Results) -> None:
    print_message(f"{results.name}: {results.samples:,} samples, seed {results.seed}, lengths in mm\n")
    on_seams = {name for seam in results.seams.values() if seam.parts for name in (*seam.gap, *seam.flush)}
    measures = {
        name if m.unit in ("mm", "") else f"{name} ({m.unit})": m
        for name, m in results.measures.items()
        if name not in on_seams
    }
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
            _main_cause(m.contributions),
        )
        for name, m in measures.items()
    ]
    headings = ("Measure", "Mean", "σ", "6σ", "0.135%", "99.865%", "Cp", "Cpk", "Out", "Target", "Main cause")
    print_table(headings, rows, words=(0, 9, 10))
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
    if contact := results.contact:
        typer.echo(
            f"Contact at {contact.points:,} of {contact.candidates:,} points; deepest overlap between them "
            f"{contact.penetration:.3f} mm; {contact.unconverged:,} samples not converged.\n"
            "With contact, S and the causes are linear approximations.\n"
        )


def _print_stack_up(name: str, measure: Measure) -> None:
    decimals, rows = decimals_for(measure.std), []
    for found in method_ranges(measure):
        linearised = ", linearised" * (found.method == "worst_case" and measure.extremes is not None)
        row = [METHODS[found.method] + linearised, figure(found.low, decimals), figure(found.high, decimals)]
        if own := found.estimate:
            row.append(figure(own.std, decimals))
            row += [figure(value, 2) for value in (own.cp, own.cpk, own.z_bench, own.z_bench_long_term)]
            row += [figure(ppm, 0 if (ppm or 0) >= 100 else 2) for ppm in (own.ppm, own.ppm_long_term)]
        rows.append(row if own else row + [""] * 7)
    print_table((name, "Low", "High", "σ", "Cp", "Cpk", "Z.bench", "Long-term", "ppm", "Long-term"), rows)


def _print_prototypes(measures: dict[str, Measure]) -> None:
    rows = []
    for name, measure in measures.items():
        if own := measure.prototypes:
            decimals, predicted = decimals_for(own.std), measure.exact or measure
            row = [name, str(own.count)]
            for value, (low, high), expected, agrees in (
                (own.mean, own.mean_interval, predicted.mean, own.mean_agrees),
                (own.std, own.std_interval, predicted.std, own.std_agrees),
            ):
                row.append("{} ({} to {})".format(*(figure(x, decimals) for x in (value, low, high))))
                row += [figure(expected, decimals), "agrees" if agrees else "DIFFERS"]
            rows.append(row)
    headings = ("Prototypes", "n", "Mean (95%)", "Predicted", "", "σ (95%)", "Predicted", "")
    print_table(headings, rows, words=(0, 4, 7))


def _print_welds(results: Results) -> None:
    rows = [
        (
            name,
            ", ".join(f"{key} {own.mean:.4g} (σ {own.std:.3g})" for key, own in weld.parameters.items()),
            f"{weld.outside:,}",
        )
        for name, weld in results.welds.items()
    ]
    print_table(("Weld", "Parameters", "Samples outside its database"), rows, words=(0, 1))


def _verdict(measure: Measure) -> str:
    if (target := measure.target) is None:
        return ""
    return f"{FIGURES[target.figure]} {target.wanted:g} {'met' if target.met else 'MISSED'}"


def _main_cause(shares: Contributions) -> str:
    owners = [*shares.parts.items(), *shares.tools.items(), *shares.dimensions.items(), *shares.welds.items()]
    return "{} ({:.0f}%)".format(*max(owners, key=lambda owner: owner[1])) if owners else ""
