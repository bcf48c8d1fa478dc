"""Everything that a run writes."""

from pathlib import Path

from compliant.report.exports import write_numbers, write_records
from compliant.report.fields import field_pictures, is_stressed, nodal_fields, write_fields
from compliant.report.pictures.launch import draw
from compliant.report.setup import station_pictures
from compliant.report.staging import Stage, staged
from compliant.report.subassemblies import assembly_tree
from compliant.report.surfaces import surfaces_of
from compliant.report.variation import bend_records, leading_bends, variation_pictures
from compliant.results.fields import solve_fields
from compliant.results.scene import Scene
from compliant.results.types import RunResults
from compliant.runtime import Progress, default_threads
from compliant.workers import Workers

MOST_STATIONS, STATIONS_DRAWN = 20, 8  # of more than the first, the second have pictures


def write_results(results: RunResults, folder: Path, report: bool, progress: Progress) -> list[str]:
    """Write results.json and the CSV files; with `report`, also VTU fields, pictures and report.html."""
    with staged(folder, "results") as stage:
        progress("Writing the numbers", 0, 1)
        write_numbers(results, stage, workbook=report)
        if report:
            _write_report(results, stage, progress)
    return stage.notes


def _write_report(results: RunResults, stage: Stage, progress: Progress) -> None:
    from compliant.report.page import write_page

    scene, fields = results._scene, solve_fields(results._parts, Workers(default_threads(), progress))
    progress("Writing the fields", 0, 1)
    write_fields(nodal := nodal_fields(results, fields), stage)
    surfaces = surfaces_of(scene, fields)
    keys = ["std", "mean", "stress"] if is_stressed(nodal.values.values()) else ["std", "mean"]
    wanted = field_pictures(nodal, surfaces.for_pictures, keys)
    stations = list(scene.stations)
    if len(stations) > MOST_STATIONS:
        stations = _main_stations(results.name, scene)
        stage.notes.append(
            f"Only {len(stations)} of the {len(scene.stations)} stations are drawn: the last, and those "
            "that form the largest subassemblies. `compliant check` draws all."
        )
    wanted += station_pictures(scene, "pictures/", stations, surfaces.for_pictures)
    effects = results._bends
    write_records(stage, "bends.csv", bend_records(bends := leading_bends(results, effects)))
    wanted += variation_pictures(results, scene, effects)
    pictures = draw(wanted, stage, progress)
    progress("Writing the report", 0, 1)
    write_page(results, scene, fields, surfaces, bends, pictures, stage)


def _main_stations(name: str, scene: Scene) -> list[str]:
    """The last station, and the first one of each of the largest subassemblies."""
    branches = sorted(assembly_tree(name, scene.stations).walk(), key=lambda branch: -len(branch.parts))
    firsts = [branch.stations[0] for branch in branches if branch.stations]
    return list(dict.fromkeys([list(scene.stations)[-1], *firsts]))[:STATIONS_DRAWN]
