"""`compliant run`: simulate a case."""

from typing import Annotated

import typer

from compliant.cli.options import FAILED, CasePath, NoReport, Out, Samples, Scheduler, Seed, out_folder
from compliant.cli.terminal import print_warnings, print_written, progress_bar
from compliant.cluster import connected
from compliant.errors import InputError


def run(
    case: CasePath,
    out: Out = None,
    samples: Samples = None,
    seed: Seed = None,
    no_report: NoReport = False,
    require_targets: Annotated[
        bool, typer.Option("--require-targets", help="Exit with status 1 if a measure misses its target.")
    ] = False,
    scheduler: Scheduler = None,
) -> None:
    """Simulate a case, and write its results and report."""
    with progress_bar() as progress, connected(scheduler):
        from compliant import simulation
        from compliant.case.load import load
        from compliant.cli.results_table import print_results
        from compliant.report import write_results

        loaded, folder = load(case), out_folder(out, case, "results")
        if require_targets and not any(entry.target for entry in (loaded._tables, *loaded._tables.measures)):
            raise InputError(
                f"{case}: --require-targets needs a target. Give `target_cpk` or `target_z_bench`."
            )
        results = simulation.run(loaded, samples, seed, None, progress, with_fields=not no_report)
        notes = write_results(results, folder, not no_report, progress)
    print_results(results)
    print_warnings(results.warnings, "results.json")
    print_written(folder if no_report else f"{folder}; open {folder / 'report.html'}", notes)
    if require_targets and not all(m.target.met for m in results.measures.values() if m.target):
        raise typer.Exit(FAILED)
