"""Arguments that several commands share."""

import re
from pathlib import Path
from typing import Annotated

import typer

# The command ran, and its answer is no.
FAILED = 1

CasePath = Annotated[Path, typer.Argument(metavar="CASE", help="The case file.", show_default=False)]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Where to write. Default: a folder named after the case, in the current one."
    ),
]
Samples = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Default: the case's `samples`, or else 100000, and 10000 with contact or tools that yield.",
    ),
]
Seed = Annotated[int | None, typer.Option(metavar="S", help="Default: the case's `seed`, or else 0.")]
NoReport = Annotated[
    bool, typer.Option("--no-report", help="Write no pictures, fields, workbook or HTML page.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Spread the costly work over the cluster of this Dask scheduler."),
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The worksheet, if several fit.")]
Decimal = Annotated[
    str | None, typer.Option(metavar="MARK", help='"." or ",", where the table leaves it open.')
]


def with_options(message: str) -> str:
    """A table reader's message, with the command's options in place of the keys of a case file."""
    return re.sub(r'\b(decimal|sheet) = (?=")', r"--\1 ", message).replace("`sheet`", "--sheet")


def out_folder(out: Path | None, case: Path, purpose: str) -> Path:
    """The folder to write to, found writable before any long work starts."""
    from compliant.report import check_folder

    folder = out or Path(f"{case.stem}-{purpose}")
    check_folder(folder)
    return folder
