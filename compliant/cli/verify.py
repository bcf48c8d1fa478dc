"""`compliant verify`: compare the condensed model with the full one."""

from typing import Annotated

import typer

from compliant.cli.options import FAILED, CasePath, Seed
from compliant.cli.terminal import figure, print_table, progress_bar


def verify(
    case: CasePath,
    samples: Annotated[
        int, typer.Option(metavar="N", min=1, max=100, help="Samples to solve both ways.")
    ] = 3,
    seed: Seed = None,
) -> None:
    """Compare the condensed model with the full sparse one.

    A few samples are solved both ways. The exit status is 1 if they differ by over 1e-6 mm.
    """
    with progress_bar() as progress:
        from compliant.api import questions
        from compliant.case.load import load
        from compliant.design.verification import AGREEMENT

        verified = questions.verify(load(case), samples=samples, seed=seed, progress=progress)
    print_table(
        ("Station", "Largest deviation (mm)", "Largest difference (mm)"),
        [
            (row.station, figure(row.largest_deviation), f"{row.largest_difference:.1e}")
            for row in verified.stations
        ],
    )
    largest, verdict = verified.largest_difference, "within" if verified.agrees else "NOT within"
    typer.echo(f"Largest difference in {samples} samples: {largest:.1e} mm, {verdict} {AGREEMENT:g} mm.")
    if not verified.agrees:
        raise typer.Exit(FAILED)
