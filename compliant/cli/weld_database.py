"""`compliant weld-database`: build, import or show a table of weld distortion."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, cast

import typer

from compliant.cli.options import FAILED, Decimal, Scheduler, Sheet, with_options
from compliant.cli.terminal import (
    figure,
    print_message,
    print_table,
    print_warnings,
    print_written,
    progress_bar,
)
from compliant.cluster import connected
from compliant.errors import InputError, counted, suggestion

if TYPE_CHECKING:
    from compliant.weld_database.building import Ended
    from compliant.welding.database import WeldDatabase

_MOST_ROWS, _MOST_POINTS = 200, 4  # that are shown


def weld_database(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A weld plan (.toml) to run, a table (CSV or xlsx) to import, or a database (.npz) to show.",
            show_default=False,
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.npz", help="Default: named after FILE, in the current folder."),
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=1024, help="Runs at a time. Default: one on each core."),
    ] = None,
    joint: Annotated[
        str | None,
        typer.Option(metavar="KIND", help='Of a table that is to drive seam welds: "t-joint" or "butt".'),
    ] = None,
    parameter: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HEADING",
            help="A table's column that is a parameter; repeat for each. Default: all spare numbers.",
        ),
    ] = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    scheduler: Scheduler = None,
) -> None:
    """Build, import or show a weld distortion database.

    A plan's welds are each analysed thermo-elasto-plastically. If the build is stopped, give the same command
    again: finished runs are kept.
    """
    kind = file.suffix.lower()
    of_tables: dict[str, object] = {
        "--joint": joint,
        "--parameter": parameter,
        "--sheet": sheet,
        "--decimal": decimal,
    }
    of_plans: dict[str, object] = {"--jobs": jobs, "--scheduler": scheduler}
    unfit = {".npz": of_tables | of_plans | {"--out": out}, ".toml": of_tables}.get(kind, of_plans)
    if jobs and scheduler:
        raise InputError("--jobs has no meaning with --scheduler, whose workers set the pace. Remove it.")
    if given := [option for option, value in unfit.items() if value]:
        raise InputError(f"{given[0]} has no meaning for a file like {file.name}. Remove it.")
    if kind == ".npz":
        from compliant.weld_database.files import read_database

        _print_database(read_database(file), with_runs=True)
        return
    path = out or Path(f"{file.stem}.npz")
    if path.suffix.lower() != ".npz":
        raise InputError(f"--out {path}: a database is a file that ends in .npz. Name it so.")
    if kind == ".toml":
        with connected(scheduler):
            database = _built(file, path, jobs)
    else:
        database = _imported(file, path, joint and joint.strip().lower(), parameter or [], sheet, decimal)
    _print_database(database, with_runs=False)
    print_written(path, [])


def _built(file: Path, path: Path, jobs: int | None) -> "WeldDatabase":
    from compliant.runtime import default_threads
    from compliant.weld_database.building import DatabaseBuild
    from compliant.weld_database.plans import read_plan

    build = DatabaseBuild(read_plan(file), path)
    print_warnings(build.plan.warnings)
    total, ended = math.prod(build.plan.grid), list["Ended"]()
    if kept := total - len(build.missing):
        typer.echo(f"{kept:,} of {total:,} runs are done already.", err=True)
    with progress_bar() as progress:

        def tell(run: "Ended") -> None:
            ended.append(run)
            outcome = "FAILED" if run.failure else f"{run.seconds:.0f} s"
            print(f"Run {kept + len(ended):,} of {total:,}: {run.parameters}: {outcome}", file=sys.stderr)
            progress("Welding", kept + len(ended), total)

        progress("Welding", kept, total)
        build.run(jobs or default_threads(), tell)
    if failed := [run for run in ended if run.failure]:
        lines = [
            f"{file}: {len(failed):,} of {total:,} runs failed, so no database is written.",
            *(f"- {run.parameters}: {run.failure}." for run in failed),
            f"Change or remove these values, or raise `steps` in [mesh]. The others stay in {build.folder}.",
        ]
        typer.echo("\n".join(lines), err=True)
        raise typer.Exit(FAILED)
    return build.finish()


def _imported(
    table: Path, path: Path, joint: str | None, parameters: list[str], sheet: str | None, decimal: str | None
) -> "WeldDatabase":
    from compliant.case.weld_plan import JOINT_SIZES
    from compliant.weld_database.importing import import_table

    if joint is not None and joint not in JOINT_SIZES:
        raise InputError(f'--joint: "{joint}" is not known. {suggestion(joint, JOINT_SIZES)}')
    try:
        mark = cast(Literal[".", ","] | None, decimal)
        database, warnings = import_table(table, path, joint, parameters, sheet, mark)
    except InputError as error:
        raise InputError(with_options(str(error))) from None
    print_warnings(warnings)
    return database


def _print_database(database: "WeldDatabase", with_runs: bool) -> None:
    import numpy as np

    from compliant.welding.database import described, varied

    count, named = math.prod(database.grid), dict(sorted(database.named.items())[:_MOST_POINTS])
    origin = (
        f"imported from {database.made['table']}" if "table" in database.made else "thermo-elasto-plastic"
    )
    nodes = f" of {counted(len(database.labels), 'node')}" if len(database.labels) else ""
    print_message(f"{database.joint or 'Joint'}, {origin}: {counted(count, 'run')}{nodes}")
    for name, values in database.axes.items():
        print_message(f"{name}: {len(values)} values from {values[0]:g} to {values[-1]:g}")
    if database.fixed:
        print_message(f"Fixed: {described(database.fixed)}")
    if not with_runs:
        return
    columns = [("Heat J/mm", database.heat, 0, 0), ("Peak °C", database.heat, 1, 0)]
    for column, heading in enumerate(("Shrinkage mm", "Angle °", "Force N", "Moment N·mm")):
        columns.append((heading, database.shrinkage, column, 3 if column < 2 else 0))
    if len(database.labels):
        sizes = np.linalg.norm(np.nan_to_num(database.displacements), axis=-1)
        columns.append(("Largest mm", sizes.max(axis=-1, keepdims=True), 0, 3))
    for name, node in named.items():
        moved = database.displacements[..., node, :]
        columns += [
            (f"{name}-{'xyz'[x]}", moved, x, 3) for x in range(3) if np.nan_to_num(moved[..., x]).any()
        ]
    rows = [
        [f"{value:g}" for value in varied(database.axes, index).values()]
        + ["" if table is None else figure(table[index][at], decimals) for _, table, at, decimals in columns]
        for index in list(np.ndindex(database.grid))[:_MOST_ROWS]
    ]
    typer.echo()
    print_table([*database.axes, *(column[0] for column in columns)], rows, words=())
    if count > _MOST_ROWS:
        typer.echo(f"And {count - _MOST_ROWS:,} more runs.")
