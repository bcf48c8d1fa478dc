"""`compliant check`: find a case's faults without solving it."""

from compliant.cli.options import CasePath, Out, out_folder
from compliant.cli.terminal import print_message, print_table, print_warnings, print_written, progress_bar
from compliant.errors import InputError, counted


def check(case: CasePath, out: Out = None) -> None:
    """List all the faults of a case, and draw its stations.

    Nothing is solved.
    """
    with progress_bar() as progress:
        from compliant.api import questions, saving

        folder = out_folder(out, case, "check")
        checked = questions.check(case, progress=progress)
        notes = saving.save(checked, folder, progress=progress)
    if checked.stations:
        is_loaded = any(station.loads for station in checked.stations)
        rows = [
            (
                *map(str, (row.name, row.parts, row.locators, row.clamps, row.welds, row.contact_points)),
                str(row.loads) if is_loaded else "",
                "" if row.temperature is None else f"{row.temperature:g}",
            )
            for row in checked.stations
        ]
        print_table(
            ("Station", "Parts", "Locators", "Clamps", "Welds", "Contact points", "Loads", "°C"), rows
        )
        print_written(folder, notes)
    print_warnings(checked.warnings)
    if checked.faults:
        count = counted(len(checked.faults), "fault")
        raise InputError("\n".join([f"{case}: {count}.", *(f"- {fault}" for fault in checked.faults)]))
    sources, measures = counted(len(checked.sources), "source"), counted(len(checked.measures), "measure")
    print_message(f"{case}: no faults. {sources}, {measures}.")
