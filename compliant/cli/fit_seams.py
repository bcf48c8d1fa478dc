"""`compliant fit-seams`: the weights of the seam appearance loss, from a table of ratings."""

import json
import math
import re
from pathlib import Path
from typing import Annotated, Any, Literal, cast

import typer

from compliant.cli.options import Decimal, Sheet, with_options
from compliant.cli.terminal import figure, print_message, print_table, print_warnings
from compliant.errors import InputError


def fit_seams(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE", help="A CSV or xlsx file with one row for each rated build.", show_default=False
        ),
    ],
    case: Annotated[
        Path | None,
        typer.Option("--case", metavar="CASE", help="The table gives the gaps at this case's seam points."),
    ] = None,
    group: Annotated[
        str | None, typer.Option(metavar="NAME", help="The seam group, where the case has several.")
    ] = None,
    rater: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HEADING",
            help="A column of scores; repeat for each. Default: the other columns of numbers.",
        ),
    ] = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of a summary.")] = False,
) -> None:
    """Fit the weights of the seam loss to ratings.

    Each row has a label, each rater's score (higher is worse), and the terms S, P, U_h, U_v and U_a or, with
    --case, the gaps under names such as top/gap-1. Nothing is written to disk.
    """
    if group is not None and case is None:
        raise InputError("--group names a group of a case's seams. Give --case too, or remove --group.")
    from compliant.case.load import load
    from compliant.design.ratings import fit_ratings, group_of
    from compliant.quality.seams import LABELS, TERMS

    loaded = None if case is None else load(case)
    group = None if loaded is None else group_of(loaded, group)
    mark = cast(Literal[".", ","] | None, decimal)
    try:
        ratings, terms, fit = fit_ratings(table, loaded, group, raters=rater or (), sheet=sheet, decimal=mark)
    except InputError as error:
        raise InputError(with_options(str(error))) from None
    builds = zip(ratings.builds, terms.tolist(), fit.scores.tolist(), fit.fitted.tolist(), strict=True)
    summary: dict[str, Any] = {
        "group": group,
        "label_column": ratings.label,
        "raters": fit.raters,
        "unused_columns": [*ratings.unused, *(name for name in ratings.raters if name not in fit.raters)],
        "scale": fit.scale,
        "r_squared": fit.r_squared,
        "residual_std": fit.residual_std,
        "weights": {key: weight.value for key, weight in fit.weights.items()},
        "intervals": {key: weight.interval for key, weight in fit.weights.items()},
        "builds": [
            {"label": label, **dict(zip(TERMS, values, strict=True)), "score": score, "fitted": fitted}
            for label, values, score, fitted in builds
            if not math.isnan(score)
        ],
        "warnings": [*ratings.warnings, *(f"{ratings.place}: {warning}" for warning in fit.warnings)],
    }
    if as_json:
        typer.echo(json.dumps(summary, indent=2, allow_nan=False))
    else:
        _print_summary(summary, LABELS)
    print_warnings(summary["warnings"])


def _print_summary(summary: dict[str, Any], labels: dict[str, str]) -> None:
    raters, (low, high) = summary["raters"], summary["scale"]
    labelled = f', labelled by "{summary["label_column"]}"' if summary["label_column"] else ""
    print_message(f"Builds: {len(summary['builds'])}{labelled}")
    print_message(f"Raters: {', '.join(raters)}")
    if summary["unused_columns"]:
        print_message(f"Columns not used: {', '.join(summary['unused_columns'])}")
    treatment = "standardised for each rater" if len(raters) > 1 else "one column, taken as it is"
    typer.echo(f"Scores: {low:g} to {high:g}, {treatment}\n")
    rows = [
        (
            labels.get(key, key),
            figure(summary["weights"][key]),
            " to ".join(map(figure, interval)) if interval else "not fitted",
        )
        for key, interval in summary["intervals"].items()
    ]
    print_table(("Term", "Weight", "95% interval"), rows)
    typer.echo(f"R² = {figure(summary['r_squared'])}, residual σ = {figure(summary['residual_std'])}\n")
    name = summary["group"] or "NAME"
    key = name if re.fullmatch(r"[\w-]+", name, re.ASCII) else json.dumps(name, ensure_ascii=False)
    weights = ", ".join(f"{term} = {figure(value)}" for term, value in summary["weights"].items())
    typer.echo(f"For [seam_groups.{key}]:\nweights = {{ {weights} }}")
