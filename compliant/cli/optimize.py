"""`compliant optimize`: better locators, a better weld order, or better measure points."""

import math
import re
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from compliant.cli.options import CasePath, Out, Scheduler, Seed, out_folder
from compliant.cli.terminal import (
    figure,
    print_message,
    print_table,
    print_warnings,
    print_written,
    progress_bar,
)
from compliant.cluster import connected
from compliant.errors import InputError, point_text

if TYPE_CHECKING:
    from compliant.design.optimization import Optimization

app = typer.Typer(
    help="Find better locators, weld orders or measure points.", no_args_is_help=True, rich_markup_mode=None
)

Seconds = Annotated[
    float,
    typer.Option(
        "--time", metavar="SECONDS", help="The most that the search may take. Ctrl+C ends it sooner."
    ),
]
Fresh = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Fresh samples on which the gain is checked. Default: 100000, and 2000 with contact or tools "
        "that yield.",
    ),
]
_MOST_SHOWN = 12
_ENDINGS = {
    "exhausted": "which are all there are",
    "settled": "until no more gain was found",
    "time": "until the time was up; more --time may gain more",
    "interrupted": "until it was interrupted",
}


@app.command()
def locators(
    case: CasePath,
    out: Out = None,
    seconds: Seconds = 60,
    samples: Fresh = None,
    seed: Seed = None,
    scheduler: Scheduler = None,
) -> None:
    """Move locators and clamps within the case's [[optimize.moves]]."""
    _optimize("locators", case, out, seconds, samples, seed, scheduler)


@app.command()
def sequence(
    case: CasePath,
    out: Out = None,
    seconds: Seconds = 60,
    samples: Fresh = None,
    seed: Seed = None,
    scheduler: Scheduler = None,
) -> None:
    """Search the order of the spot welds, and of clamps that grip."""
    _optimize("sequence", case, out, seconds, samples, seed, scheduler)


@app.command()
def measures(
    case: CasePath,
    count: Annotated[int, typer.Option(metavar="N", help="How many points to choose.", show_default=False)],
    keep: Annotated[
        bool, typer.Option("--keep", help="Choose them to be read beside the case's measures.")
    ] = False,
    out: Out = None,
) -> None:
    """Choose the measure points that best tell the faults of the tools apart."""
    with progress_bar() as progress, _in_options():
        from compliant.api import questions, saving
        from compliant.case.load import load
        from compliant.cli.measure_plan import print_plan
        from compliant.report.optimization import CASE_FILE

        loaded, folder = load(case), out_folder(out, case, "measures")
        plan = questions.optimize_measures(loaded, count, keep=keep, progress=progress)
        notes = saving.save(plan, folder)
    print_plan(plan)
    print_warnings(plan.warnings)
    print_written(f"{folder}; the case with these points is {folder / CASE_FILE}", notes)


def _optimize(
    kind: str,
    case: Path,
    out: Path | None,
    seconds: float,
    samples: int | None,
    seed: int | None,
    scheduler: str | None,
) -> None:
    with progress_bar() as progress, _terminable(), connected(scheduler), _in_options():
        from compliant.api import questions, saving
        from compliant.case.load import load
        from compliant.report.optimization import CASE_FILE

        loaded, folder = load(case), out_folder(out, case, kind)
        search = questions.optimize_locators if kind == "locators" else questions.optimize_sequence
        result = search(loaded, seconds=seconds, samples=samples, seed=seed, progress=progress)
        notes = saving.save(result, folder)
    _print(result)
    print_warnings(result.warnings)
    print_written(
        f"{folder}; the {'new' if result.changes else 'unchanged'} case is {folder / CASE_FILE}", notes
    )


@contextmanager
def _in_options() -> Iterator[None]:
    """Name the command's options in the messages that name the function's arguments."""
    try:
        yield
    except InputError as error:
        raise InputError(
            re.sub("^(samples|count) =", r"--\1", re.sub("^seconds =", "--time", str(error)))
        ) from None


@contextmanager
def _terminable() -> Iterator[None]:
    """Make a request to terminate, as from a batch queue, act as Ctrl+C does."""
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, usual)


def _print(result: "Optimization") -> None:
    from compliant.design.optimization import Moved
    from compliant.report.figures import decimals_for

    noun = "layouts" if result.kind == "locators" else "orders"
    print_message(
        f"{result.name}: {result.trials:,} {noun} tried in {result.seconds:.0f} s, "
        f"{_ENDINGS[result.ended]}.\n"
    )
    moves = [change for change in result.changes if isinstance(change, Moved)]
    print_table(
        ("Station", "Tool", "From", "To", "mm"),
        [
            (move.station, f"{move.kind} {move.name}", *map(point_text, ends), figure(math.dist(*ends), 1))
            for move in moves
            if (ends := (move.before, move.after))
        ],
        words=range(4),
    )
    for change in result.changes:
        if not isinstance(change, Moved):
            what = "Order of the clamps" if change.key == "clamp_order" else "Order"
            print_message(f'{what} in "{change.station}": {", ".join(change.after)}\n')
    if (gain := result.gain) is None:
        print_message("The check on fresh samples was interrupted, so no gain is confirmed.")
        return
    decimals = decimals_for(gain.before / 10)
    before, after = figure(gain.before, decimals), figure(gain.after, decimals)
    low, high = (figure(100 * end / (gain.before or 1), 1) for end in gain.interval)
    objective = "largest RMS deviation" if result.objective == "largest" else "weighted sum of RMS deviations"
    if not result.changes:
        tried = f" The best found gives {after}: a gain of {low}% to {high}% with 95% confidence."
        print_message(f"No gain: the {objective} stays at {before}.{tried if any(gain.interval) else ''}")
        return
    largest = sorted(gain.measures.items(), key=lambda item: -max(item[1].before, item[1].after))
    rows = [(name, figure(rms.before, decimals), figure(rms.after, decimals)) for name, rms in largest]
    print_table(("Largest RMS deviations", "Before", "After"), rows[:_MOST_SHOWN])
    print_message(
        f"On {gain.samples:,} fresh samples the {objective} falls from {before} to {after}: a gain of "
        f"{1 - gain.after / gain.before:.1%} ({low}% to {high}% with 95% confidence)."
    )
