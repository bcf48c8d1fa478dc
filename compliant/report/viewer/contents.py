"""What a results folder has to show: its fields' files, its markers and its worst sample."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from compliant.errors import InputError
from compliant.report.saved import Saved, read_results, read_saved
from compliant.results.scene import Marker, WorstSample

_SET_ASIDE = re.compile(r"\.kept(-\d+)?$")  # as staging names a user's own files


@dataclass(frozen=True)
class Contents:
    files: dict[str, Path]  # by part
    markers: tuple[Marker, ...]
    worst: WorstSample | None
    field_samples: int | None = None  # from which σ is estimated; None where it is exact, or not recorded
    field_frame: str | None = None


def read_contents(folder: Path) -> Contents:
    fields = folder / "fields"
    if not (fields / "scene.json").exists():
        return _of_earlier_release(folder)
    scene = read_saved(fields / "scene.json")
    if not (listed := scene.child("files")) or not listed.entries:
        raise scene.fault("files", "filled")
    files = {part: fields / Path(listed.text(part)).name for part in listed.entries}
    if missing := [file for file in files.values() if not file.is_file()]:
        raise InputError(f"{missing[0]}: the file is missing. Write it again with `compliant run`.")
    worst = scene.child("worst")
    return Contents(
        files,
        tuple(map(_marker, scene.listed("markers"))),
        WorstSample(int(worst.number("number")), worst.text("measure"), worst.number("value"))
        if worst
        else None,
        int(scene.number("field_samples")) if scene.entries.get("field_samples") else None,
        scene.text("field_frame") or None,
    )


def _marker(saved: Saved) -> Marker:
    directions = np.array(saved.points("directions"), dtype=float).reshape(-1, 3)
    kind, name, station = (saved.text(key) for key in ("kind", "name", "station"))
    position = np.array(saved.point("position"))
    return Marker(kind, name, station, saved.texts("parts"), position, directions, saved.texts("traits"))


def _of_earlier_release(folder: Path) -> Contents:
    """The contents of a folder from an earlier release, which has no scene.json.

    The files name the parts, and only the measures have known places.
    """
    listed = sorted((folder / "fields").glob("*.vtu"))
    files = {file.stem: file for file in listed if not _SET_ASIDE.search(file.stem) and file.name[0] != "."}
    if not files:
        raise InputError(
            f"{folder}: there are no fields in this folder. `compliant run` writes them for a case with "
            "stations, unless --no-report is given. Run it so, or name the case."
        )
    measures = read_results(folder).by_name("measures") if (folder / "results.json").exists() else {}
    markers = (
        Marker(
            "measure",
            name,
            at.text("station"),
            (at.text("part"),),
            np.array(at.point("at")),
            np.zeros((0, 3)),
        )
        for name, measure in measures.items()
        if (at := measure.child("point"))
    )
    return Contents(files, tuple(markers), None)
