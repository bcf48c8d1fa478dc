"""`compliant new`: draft a first case from meshes."""

import os
from pathlib import Path
from typing import Annotated

import typer

from compliant.cli.terminal import print_message, print_warnings, progress_bar
from compliant.errors import InputError, counted

_MOST_NAMED = 4


def new(
    meshes: Annotated[
        list[Path],
        typer.Argument(metavar="MESH...", help="Solver decks, meshes or CAD files.", show_default=False),
    ],
    out: Annotated[
        Path, typer.Option(metavar="CASE", help="The case file to write. It must be new.", show_default=False)
    ],
    welds: Annotated[
        Path | None,
        typer.Option(
            metavar="TABLE", help="A list of welds. Default: the decks' connectors, or else proposed welds."
        ),
    ] = None,
) -> None:
    """Draft a case from meshes alone, and list its guesses."""
    if os.path.lexists(out):
        raise InputError(f"{out} exists, and is never overwritten. Give --out the name of a new file.")
    with progress_bar() as progress:
        from compliant.design.draft.draft import draft_case
        from compliant.design.draft.guesses import MARK
        from compliant.readers.decks.sources import listing
        from compliant.runtime import default_threads
        from compliant.workers import Workers

        draft = draft_case(meshes, welds, out, Workers(default_threads(), progress))
    _write_new(out, draft.text)
    print_warnings(draft.warnings)
    counts = ", ".join(counted(count, noun) for noun, count in draft.counts.items())
    extent = " × ".join(f"{length:,.0f}" for length in draft.extent)
    print_message(f"{out}: {counts}. The parts span {extent} mm.\n")
    print_message(f"These are guesses, marked {MARK} in the file:")
    for guess, places in draft.guesses.items():
        where = f" of {listing(list(dict.fromkeys(places)), _MOST_NAMED)}" if places else ""
        print_message(f"- {guess.subject.capitalize()}{where}: {guess.advice}")
    print_message("\nCorrect them with `compliant edit`, and then use `compliant run`.")


def _write_new(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8", newline="\n") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another --out.") from None
