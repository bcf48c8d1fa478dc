"""`compliant diagnose`: from the readings of built assemblies to what has moved, and the shims."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from compliant.cli.options import CasePath, NoReport, Out, out_folder
from compliant.cli.terminal import (
    figure,
    print_message,
    print_table,
    print_warnings,
    print_written,
    progress_bar,
)
from compliant.errors import InputError, counted

if TYPE_CHECKING:
    from compliant.design.diagnosis.answer import Diagnosis

_MOST_SHOWN = 10


def diagnose(
    case: CasePath,
    readings: Annotated[
        list[Path],
        typer.Argument(
            metavar="READINGS...",
            help="Files or folders of readings. Without dates, the oldest build comes first.",
            show_default=False,
        ),
    ],
    out: Out = None,
    shim_range: Annotated[
        float | None,
        typer.Option(
            "--range", metavar="MM", help="The largest shim. Default: the case's `shim_range`, or else 2."
        ),
    ] = None,
    no_report: NoReport = False,
) -> None:
    """Find what has moved, from readings, and the shims.

    The case's [diagnose] table says how to read the files, and which tools cannot be shimmed.
    """
    with progress_bar() as progress:
        from compliant.api import questions, saving
        from compliant.case.load import load
        from compliant.case.readings import MOST_SHIM
        from compliant.report.diagnosis import CASE_FILE

        if shim_range is not None and not 0 <= shim_range <= MOST_SHIM:
            raise InputError(f"--range {shim_range:g} is not possible. Give from 0 to {MOST_SHIM} mm.")
        loaded, folder = load(case), out_folder(out, case, "diagnosis")
        if shim_range is not None:
            loaded = loaded.updated({"diagnose.shim_range": shim_range})
        diagnosis = questions.diagnose(loaded, readings, progress=progress)
        notes = saving.save(diagnosis, folder, report=not no_report, progress=progress)
    _print_causes(diagnosis)
    _print_shims(diagnosis)
    print_warnings(diagnosis.warnings, "diagnosis.json")
    shimmed = f"; the case with the shims is {folder / CASE_FILE}" if diagnosis.moves else ""
    page = "" if no_report else f"; open {folder / 'diagnosis.html'}"
    print_written(f"{folder}{shimmed}{page}", notes)


def _print_causes(diagnosis: "Diagnosis") -> None:
    from compliant.report import diagnosis_words as words

    read = f"{counted(diagnosis.builds, 'build')} at {counted(len(diagnosis._readings), 'measure')}"
    print_message(f"{diagnosis.name}: {read}. {words.headline(diagnosis)}\n")
    rows = []
    for number, group in enumerate(diagnosis.findings, start=1):
        since, probability = words.since_text(group), words.probability_text(group.probability)
        if group.members[1:]:
            rows.append((str(number), f"One of these {len(group.members)}:", probability, "", "", since))
        for member in group.members[:_MOST_SHOWN]:
            figures = words.probability_text(member.probability), *words.size_text(member, group.effect)
            rows.append(
                ("", f"  {member.name}", *figures, "")
                if group.members[1:]
                else (str(number), member.name, *figures, since)
            )
    print_table(("", "Cause", "Probability", "Size", "95% interval", "Since"), rows, words=(1, 5))
    for number, group in enumerate(diagnosis.findings, start=1):
        if group.members[1:]:
            print_message(f"Cause {number}: {words.separating_text(group.separating)}\n")
    for sentence in diagnosis.unexplained:
        print_message(f"{sentence}\n")
    if hidden := words.hidden_tools(diagnosis):
        more = f" and {len(hidden) - 3:,} more" if hidden[3:] else ""
        print_message(
            f"These readings would not show a shift of {words.FAULT} mm of {', '.join(hidden[:3])}{more}.\n"
        )


def _print_shims(diagnosis: "Diagnosis") -> None:
    from compliant.report import diagnosis_words as words

    rows = [(move.name, f"{move.move:+.1f}", words.move_text(move), move.purpose) for move in diagnosis.moves]
    print_table(("Tool", "Shim", "Move it", "Purpose"), rows, words=(0, 2, 3))
    limited = [
        (name, m) for name, m in diagnosis.measures.items() if m.cpk is not None and m.cpk_after is not None
    ]
    worst = sorted(limited, key=lambda pair: min(pair[1].cpk or 0, pair[1].cpk_after or 0))[:_MOST_SHOWN]
    print_table(
        ("Lowest Cpk", "Mean", "σ", "Cpk", "Mean after", "Cpk after"),
        [
            (
                name if m.readings else f"{name} (predicted)",
                figure(m.mean),
                figure(m.std),
                figure(m.cpk, 2),
                figure(m.mean_after),
                figure(m.cpk_after, 2),
            )
            for name, m in worst
            if diagnosis.moves
        ],
    )
    print_message(("" if diagnosis.moves else "No shim is proposed. ") + words.limits_text(diagnosis))
    if diagnosis.nonlinear and (diagnosis.findings or diagnosis.moves):
        print_message("The shifts and the shims were confirmed on whole builds of the nonlinear model.")
