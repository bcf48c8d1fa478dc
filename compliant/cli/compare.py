"""`compliant compare`: two results side by side."""

from pathlib import Path
from typing import Annotated

import typer


def compare(
    a: Annotated[
        Path, typer.Argument(metavar="A", help="A results folder, or its results.json.", show_default=False)
    ],
    b: Annotated[Path, typer.Argument(metavar="B", help="The same, after a change.", show_default=False)],
    every_measure: Annotated[
        bool, typer.Option("--all", help="Show every measure, also where there are many.")
    ] = False,
) -> None:
    """Show two results side by side.

    Differences are B less A. A star marks those that exceed sampling error.
    """
    from compliant.api import questions
    from compliant.cli.comparison_table import print_comparison

    print_comparison(questions.compare(a, b), every_measure=every_measure)
