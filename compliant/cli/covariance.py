"""`compliant covariance`: how each part varies, without the assembly."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from compliant.cli.options import CasePath, Out, out_folder
from compliant.cli.terminal import figure, print_table, print_warnings, print_written, progress_bar

if TYPE_CHECKING:
    from compliant.design.model_comparison import ModelComparison
    from compliant.variation.scans.summary import ScanSummary


def covariance(
    case: CasePath,
    out: Out = None,
    compare: Annotated[
        bool,
        typer.Option(
            "--compare", help="Also run the assembly under each model that needs no data, at one size."
        ),
    ] = False,
) -> None:
    """Write each part's covariance, and draw its patterns.

    Without --compare, the assembly is not run.
    """
    with progress_bar() as progress:
        from compliant.api import questions, saving
        from compliant.case.load import load

        loaded, folder = load(case), out_folder(out, case, "covariance")
        covariances = questions.covariance(loaded, compare=compare, progress=progress)
        notes = saving.save(covariances, folder, progress=progress)
    parts = covariances.parts.values()
    rows = [
        (
            part.part,
            " + ".join(part.models),
            str(len(part.sources)),
            figure(math.hypot(*(entry.largest_std for entry in part.variation))),
            ", ".join(f"{share:.0f}%" for share in part.shares),
        )
        for part in parts
    ]
    print_table(("Part", "Model", "Sources", "Largest σ (mm)", "Leading patterns"), rows, words=(0, 1, 4))
    if scans := [scan for part in parts for entry in part.variation for scan in entry.scans]:
        _print_scans(scans)
    if covariances.comparison:
        _print_comparison(covariances.comparison)
    print_warnings(covariances.warnings)
    print_written(folder, notes)


def _print_scans(scans: list["ScanSummary"]) -> None:
    rows = [
        (
            scan.file,
            scan.face,
            figure(scan.misfit),
            f"{scan.coverage:.0%}",
            f"{scan.strays + scan.beside:.1%}",
        )
        for scan in scans
    ]
    print_table(("Scan", "Face", "Misfit (mm)", "Coverage", "Thrown out"), rows, words=(0, 1))


def _print_comparison(comparison: "ModelComparison") -> None:
    from compliant.report.figures import with_unit

    sizes = ", ".join(f"{part} {size:.3g} mm" for part, size in comparison.sizes.items())
    where = ", which unit-load takes at the welds" if "unit-load" in comparison.models else ""
    typer.echo(f"Each part's largest σ{where}: {sizes}. Each measure's σ:")
    rows = [
        (
            with_unit(name, spread.unit),
            *(figure(std) for std in spread.std.values()),
            f"{figure(spread.least)} to {figure(spread.most)}",
            figure(spread.factor, 1),
        )
        for name, spread in comparison.measures.items()
    ]
    print_table(("Measure", *comparison.models, "Range", "Factor"), rows)
