"""`compliant allocate`: the cheapest tolerances."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from compliant.cli.options import CasePath, NoReport, Out, Samples, Scheduler, Seed, out_folder
from compliant.cli.terminal import (
    figure,
    print_message,
    print_table,
    print_warnings,
    print_written,
    progress_bar,
)
from compliant.cluster import connected

if TYPE_CHECKING:
    from compliant.design.allocation import Allocation


# As in compliant.case, which is too slow to import for --help.
Stack = Literal["worst-case", "rss"]
Cost = Literal["simple", "accumulated-scrap"]


def allocate(
    case: CasePath,
    out: Out = None,
    stack: Annotated[Stack | None, typer.Option(help="Default: the case's, or else worst-case.")] = None,
    cost: Annotated[Cost | None, typer.Option(help="Default: the case's, or else simple.")] = None,
    samples: Samples = None,
    seed: Seed = None,
    no_report: NoReport = False,
    scheduler: Scheduler = None,
) -> None:
    """Find the cheapest tolerances that meet the limits."""
    with progress_bar() as progress, connected(scheduler):
        from compliant.case.load import load
        from compliant.design import allocation
        from compliant.report.allocation import CASE_FILE, write_allocation

        loaded, folder = load(case), out_folder(out, case, "allocation")
        found = allocation.allocate(loaded, stack, cost, samples, seed, progress)
        notes = write_allocation(found, folder, not no_report)
    _print(found)
    print_warnings(found.warnings)
    print_written(f"{folder}; the new case is {folder / CASE_FILE}", notes)


def _print(found: "Allocation") -> None:
    from compliant.cli.results_table import print_results

    stacked = f"{found.stack} stacks, " * any(own.kind != "target" for own in found.constraints)
    before = "" if found.cost_before is None else f" (before: {found.cost_before:.6g})"
    print_message(f"{found.name}: {stacked}{found.cost_model} cost {found.cost:.6g}{before}\n")
    print_table(
        ("Tolerance", "Process", "Before", "Allocated", "At", "Cost", "Scrapped", "Scrap cost"),
        [
            (
                own.name,
                own.process or "",
                "" if own.before is None else f"{own.before:.4g}",
                f"{own.tolerance:.4g}",
                own.bound or "",
                figure(own.cost),
                "" if own.scrap_share is None else f"{own.scrap_share:.1%}",
                figure(own.scrap_cost) if found.scrap_cost else "",
            )
            for own in found.tolerances
        ],
        words=(0, 1, 4),
    )
    if binding := [own for own in found.constraints if own.binding]:
        print_table(
            ("Binding", "Kind", "Limit", "Saving if 1% wider"),
            [
                (own.name, own.kind, f"{'σ ' * (own.kind == 'target')}{own.limit:.4g}", figure(own.saving))
                for own in binding
            ],
            words=(0, 1),
        )
    typer.echo("A fresh run with these tolerances:")
    print_results(found.confirmation)
