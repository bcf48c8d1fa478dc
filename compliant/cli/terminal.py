"""Tables, notes and progress bars. Names from users' files are never read as markup or escape codes."""

import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import typer

from compliant.cli.progress_log import logged_progress, stage_of
from compliant.errors import printable
from compliant.runtime import Progress

MOST_ROWS, WORST_ROWS = 50, 20  # a table of more rows than the first is cut to the second
MOST_ALIKE, ALIKE_SHOWN = 10, 3  # likewise, of warnings of one kind
_FIRST_TASK = "Reading the case"
_NAMES_AND_NUMBERS = re.compile(r'(?:(?:"[^"]*"|[-+]?\d[\d.,]*(?:e[-+]?\d+)?)(?:, | and )?)+')


class Marked(str):
    """A cell that stands out where the terminal has colours. Its text must say so too."""


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """On a terminal, a bar on standard error that goes away when the work is done; elsewhere, plain lines."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if not console.is_terminal:
        with logged_progress(_FIRST_TASK, lambda line: typer.echo(printable(line), err=True)) as note:
            yield note
        return
    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=console, transient=True) as bar:
        shown = bar.add_task(_FIRST_TASK, total=None)

        def show(task: str, done: int, total: int) -> None:
            if stage_of(task) != stage_of(bar.tasks[0].description):
                bar.reset(shown)
            bar.update(shown, description=printable(task), completed=done, total=total)

        yield show


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]], words: Sequence[int] = (0,)) -> None:
    """Print a table without its empty columns.

    The columns in `words` are set to the left, and numbers to the right.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    if not rows:
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    filled = [index for index in range(len(headings)) if any(row[index] for row in rows)]
    for index in filled:
        table.add_column(printable(headings[index]), justify="left" if index in words else "right")
    for row in rows:
        cells = (row[index] for index in filled)
        table.add_row(*(Text(printable(c), "bold magenta" if isinstance(c, Marked) else "") for c in cells))
    console = Console(file=sys.stdout, markup=False, emoji=False, highlight=False, width=10_000)
    with console.capture() as captured:
        console.print(table)
    typer.echo("".join(f"{line.rstrip()}\n" for line in captured.get().splitlines()))


def figure(value: float | None, decimals: int = 3) -> str:
    return "" if value is None else f"{round(value, decimals) + 0.0:.{decimals}f}"


def print_message(message: object, *, err: bool = False) -> None:
    """Print lines that may hold names from users' files, with their control characters spelt out."""
    typer.echo("\n".join(map(printable, str(message).expandtabs().split("\n"))), err=err)


def print_warnings(warnings: Iterable[str], listed_in: str | None = None) -> None:
    """Print warnings; of many that differ only in names and numbers, only the first few.

    `listed_in` is a file that holds all.
    """
    kinds = [(_NAMES_AND_NUMBERS.sub("#", warning)[:70], warning) for warning in warnings]
    totals, seen = Counter(kind for kind, _ in kinds), Counter[str]()
    for kind, warning in kinds:
        seen[kind] += 1
        if totals[kind] <= MOST_ALIKE or seen[kind] <= ALIKE_SHOWN:
            print_message(f"Warning: {warning}", err=True)
        if totals[kind] > MOST_ALIKE and seen[kind] == ALIKE_SHOWN:
            where = f" {listed_in} lists them all." if listed_in else ""
            print_message(f"Warning: {totals[kind] - ALIKE_SHOWN:,} more like the last one.{where}", err=True)


def print_written(what: object, notes: Iterable[str]) -> None:
    for note in notes:
        print_message(f"Note: {note}", err=True)
    print_message(f"Written to {what}")
