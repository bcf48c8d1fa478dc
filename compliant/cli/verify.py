"""`compliant verify`: compare the condensed model with the full one."""

import math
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

    A few samples are solved both ways. The exit status is 1 if they differ by over 1e-6 mm, or in a measure
    that is a force by over 0.01 N.
    """
    with progress_bar() as progress:
        from compliant.api import questions
        from compliant.case.load import load
        from compliant.design.verification import AGREEMENT, AGREEMENT_OF_FORCES

        verified = questions.verify(load(case), samples=samples, seed=seed, progress=progress)
    rows = [
        (
            row.station,
            figure(row.largest_deviation),
            f"{row.largest_difference:.1e}",
            f"{row.force_difference:.1e}" if row.force_difference else "",
        )
        for row in verified.stations
    ]
    print_table(("Station", "Largest deviation (mm)", "Largest difference (mm)", "In forces (N)"), rows)
    typer.echo(
        f"Largest difference in {samples} samples: {_judged(verified.largest_difference, AGREEMENT, 'mm')}."
    )
    if of_forces := [row.force_difference for row in verified.stations if row.force_difference]:
        largest = math.nan if any(map(math.isnan, of_forces)) else max(of_forces)
        typer.echo(f"In the measures that are forces: {_judged(largest, AGREEMENT_OF_FORCES, 'N')}.")
    if not verified.agrees:
        raise typer.Exit(FAILED)


def _judged(difference: float, limit: float, unit: str) -> str:
    return f"{difference:.1e} {unit}, {'within' if difference <= limit else 'NOT within'} {limit:g} {unit}"
