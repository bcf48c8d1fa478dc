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
        from compliant.api import questions, saving
        from compliant.case.load import load
        from compliant.report.allocation import CASE_FILE

        loaded, folder = load(case), out_folder(out, case, "allocation")
        result = questions.allocate(
            loaded, stack=stack, cost=cost, samples=samples, seed=seed, progress=progress
        )
        notes = saving.save(result, folder, report=not no_report)
    _print(result)
    print_warnings(result.warnings)
    print_written(f"{folder}; the new case is {folder / CASE_FILE}", notes)


def _print(result: "Allocation") -> None:
    from compliant.cli.results_table import print_results

    has_stacks = any(constraint.kind != "target" for constraint in result.constraints)
    stacked = f"{result.stack} stacks, " if has_stacks else ""
    before = "" if result.cost_before is None else f" (before: {result.cost_before:.6g})"
    print_message(f"{result.name}: {stacked}{result.cost_model} cost {result.cost:.6g}{before}\n")
    print_table(
        ("Tolerance", "Process", "Before", "Allocated", "At", "Cost", "Scrapped", "Scrap cost"),
        [
            (
                item.name,
                item.process or "",
                "" if item.before is None else f"{item.before:.4g}",
                f"{item.tolerance:.4g}",
                item.bound or "",
                figure(item.cost),
                "" if item.scrap_share is None else f"{item.scrap_share:.1%}",
                figure(item.scrap_cost) if result.scrap_cost else "",
            )
            for item in result.tolerances
        ],
        words=(0, 1, 4),
    )
    if binding := [constraint for constraint in result.constraints if constraint.binding]:
        print_table(
            ("Binding", "Kind", "Limit", "Saving if 1% wider"),
            [
                (
                    constraint.name,
                    constraint.kind,
                    f"{'σ ' if constraint.kind == 'target' else ''}{constraint.limit:.4g}",
                    figure(constraint.saving),
                )
                for constraint in binding
            ],
            words=(0, 1),
        )
    typer.echo("A fresh run with these tolerances:")
    print_results(result.confirmation)
