"""The `compliant` command. Each command imports what it needs as it runs, so that help comes at once."""

import io
import sys
from typing import Annotated

import typer

from compliant.cli import (
    allocate,
    calibrate,
    check,
    compare,
    covariance,
    diagnose,
    edit,
    example,
    fit_seams,
    inspect,
    new,
    optimize,
    run,
    schema,
    verify,
    view,
    weld_database,
)
from compliant.cli.terminal import print_message
from compliant.errors import OUT_OF_MEMORY, InputError
from compliant.runtime import tune_process

BAD_INPUT = 2

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for _command in (
    new.new,
    edit.edit,
    run.run,
    view.view,
    compare.compare,
    example.example,
    check.check,
    verify.verify,
    covariance.covariance,
    calibrate.calibrate,
    diagnose.diagnose,
    allocate.allocate,
    fit_seams.fit_seams,
    weld_database.weld_database,
    inspect.inspect,
    schema.schema,
):
    app.command()(_command)
app.add_typer(optimize.app, name="optimize")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"compliant {version('compliant')}")
        raise typer.Exit


@app.callback()
def _program(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Dimensional variation of assemblies of flexible sheet metal."""


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        tune_process()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # not every terminal has a σ
    try:
        app(arguments, prog_name="compliant")
    except InputError as error:
        print_message(error, err=True)
        sys.exit(BAD_INPUT)
    except MemoryError:
        typer.echo(OUT_OF_MEMORY, err=True)
        sys.exit(BAD_INPUT)
