"""`compliant view`: the fields of a run in a window."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer

from compliant.cli.terminal import print_warnings, progress_bar
from compliant.errors import InputError, printable


def view(
    results: Annotated[
        Path,
        typer.Argument(
            metavar="RESULTS", help="A results folder, or a case file to run first.", show_default=False
        ),
    ],
) -> None:
    """Show the mean, 6σ, the worst sample and stress in a window.

    Drag to turn the parts, drag with Shift to move them, and scroll to zoom. Click a line of the menu, or
    press its key. Nothing is written.
    """
    if results.name in ("results.json", "fields") and (results.parent / "results.json").exists():
        _view_folder(results.parent)
    elif results.is_dir():
        _view_folder(results)
    elif results.suffix.lower() == ".toml":
        _view_case(results)
    else:
        fault = "this file cannot be viewed" if results.exists() else "there is no such folder"
        raise InputError(f"{results}: {fault}. Name a results folder, or a case that ends in .toml.")


def _view_folder(folder: Path) -> None:
    from compliant.report.saved import read_results
    from compliant.report.viewer.contents import read_contents
    from compliant.report.viewer.launch import check_display, open_window

    read_contents(folder)  # its faults come before those of the display
    name = read_results(folder).text("name") if (folder / "results.json").exists() else ""
    check_display()
    open_window(folder, printable(name or folder.resolve().name)[:200])


def _view_case(case: Path) -> None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        with progress_bar() as progress:
            from compliant import simulation
            from compliant.case.load import load
            from compliant.cli.results_table import print_results
            from compliant.report.fields import nodal_fields, write_fields
            from compliant.report.staging import Stage
            from compliant.report.viewer.launch import check_display, open_window
            from compliant.results.fields import solve_fields
            from compliant.runtime import default_threads
            from compliant.workers import Workers

            loaded = load(case)
            if not loaded._tables.stations:
                raise InputError(
                    f"{case}: the case has no stations, so no parts to show. Use `compliant run`."
                )
            check_display()
            results = simulation.run(loaded, None, None, None, progress)
            fields = solve_fields(results._parts, Workers(default_threads(), progress))
            write_fields(nodal_fields(results, fields), Stage(Path(scratch)))
        print_results(results)
        print_warnings(results.warnings)
        open_window(Path(scratch), printable(results.name))
