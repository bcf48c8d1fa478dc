"""`compliant check`: find a case's faults without solving it."""

from compliant.cli.options import CasePath, Out, out_folder
from compliant.cli.terminal import print_message, print_table, print_warnings, print_written, progress_bar
from compliant.errors import Faults, InputError, counted


def check(case: CasePath, out: Out = None) -> None:
    """List all the faults of a case, and draw its stations.

    Nothing is solved.
    """
    with progress_bar() as progress:
        from compliant.case.load import read_case
        from compliant.case.places import variation_place
        from compliant.model.build import NOTHING_MEASURED, build_model
        from compliant.report import write_setup
        from compliant.results.geometry import scene_of
        from compliant.runtime import default_threads
        from compliant.sources.parts import PartVariation
        from compliant.workers import Workers

        faults = Faults()
        loaded, folder = read_case(case, faults), out_folder(out, case, "check")
        model = build_model(loaded, faults, workers=Workers(default_threads(), progress))
        for variation in model.variations:
            with faults.at(variation_place(variation.entry.part, variation.entry.model)):
                if scans := PartVariation(variation).scans:
                    scans.check_files()
        if not model.outputs and not faults.messages:
            faults.add(NOTHING_MEASURED)
        scene = scene_of(model)
        progress("Drawing stations", 0, 1)
        notes = write_setup(scene, folder) if scene.stations else []

    if stations := model.tables.stations:
        lists = [
            (s.parts, s.locators, s.clamps, (*s.spot_welds, *s.seam_welds), b.contact.clearance)
            for s, b in zip(stations, model.line.stations, strict=True)
        ]
        print_table(
            ("Station", "Parts", "Locators", "Clamps", "Welds", "Contact points"),
            [
                (s.name, *(str(len(entries)) for entries in columns))
                for s, columns in zip(stations, lists, strict=True)
            ],
        )
        print_written(folder, notes)
    print_warnings(model.warnings)
    if faults.messages:
        count = counted(len(faults.messages), "fault")
        raise InputError("\n".join([f"{case}: {count}.", *(f"- {fault}" for fault in faults.messages)]))
    sources = sum(len(group.names) for group in model.inputs)
    print_message(
        f"{case}: no faults. {counted(sources, 'source')}, {counted(len(model.outputs), 'measure')}."
    )
