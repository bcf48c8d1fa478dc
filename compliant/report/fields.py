"""The mean, σ, the worst sample and the stresses over the parts, as VTU files and pictures."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from compliant.errors import counted
from compliant.mesh import Array, Mesh
from compliant.report.pictures.spec import (
    MOST_LABELS,
    NEGLIGIBLE,
    Body,
    Marks,
    Panel,
    Picture,
    along_axes,
    body_of,
    both_sides,
    extreme,
    largest,
    scale_of,
)
from compliant.report.seam_marks import split_seams
from compliant.report.staging import FileNames, Stage
from compliant.report.text_files import write_json
from compliant.report.thinning import Skin
from compliant.results.scene import Marker, PartField, WorstSample
from compliant.results.types import RunResults
from compliant.vtu import write_vtu

MOST_PARTS = 9  # in the picture that shows them one by one
NEGLIGIBLE_STRESS = 0.01  # MPa
PEAK_STRESSES = {"mean": "mean_peak_stress", "worst": "worst_peak_stress"}  # the array of each build
_BUILDS = {"mean": "Mean build", "worst": "Worst sample"}
_TITLES = {"std": ("Standard deviation", "σ"), "mean": ("Mean deviation from nominal", "Mean deviation")}


@dataclass(frozen=True, eq=False)
class NodalFields:
    """Some parts with the arrays of their VTU files, and what is shown beside them."""

    meshes: dict[str, Mesh]
    values: dict[str, dict[str, Array]]  # by part
    markers: tuple[Marker, ...]
    worst: WorstSample | None
    samples: int | None  # from which σ is estimated; None where it is exact
    frame: str | None = None


def nodal_fields(results: RunResults, fields: Mapping[str, PartField]) -> NodalFields:
    meshes = {part: results._scene.meshes[part] for part in fields}
    values = {part: _nodal_values(field) for part, field in fields.items()}
    markers = results._scene.markers
    return NodalFields(meshes, values, markers, results._worst, results.field_samples, results.field_frame)


def _nodal_values(field: PartField) -> dict[str, Array]:
    values = {
        "mean": field.mean,
        "std": field.std,
        "mean_total": _total(field.mean),
        "std_total": _total(field.std),
        "normal": field.normals.vectors,
        "mean_normal": field.normals.component(field.mean),
        "std_normal": field.normal_std,
    }
    if field.worst is not None:
        values |= {"worst": field.worst, "worst_total": _total(field.worst)}
        values["worst_normal"] = field.normals.component(field.worst)
    return values | field.stresses


def is_stressed(parts: Iterable[Mapping[str, Array]]) -> bool:
    """Whether any of the parts, given by their nodal arrays, has a stress that is worth showing."""
    peaks = (arrays[key] for arrays in parts for key in PEAK_STRESSES.values() if key in arrays)
    return largest(peaks) > NEGLIGIBLE_STRESS


def write_fields(fields: NodalFields, stage: Stage) -> None:
    """A VTU file for each part, and scene.json with the names and markers that those cannot hold."""
    names = FileNames()
    files = {part: f"{names.of(part)}.vtu" for part in fields.meshes}
    for part, mesh in fields.meshes.items():
        write_vtu(stage.path(f"fields/{files[part]}"), mesh, fields.values[part])
    if files:
        contents = {
            "files": files,
            "worst": fields.worst,
            "markers": fields.markers,
            "field_samples": fields.samples,
            "field_frame": fields.frame,
        }
        write_json(stage.path("fields/scene.json"), contents)


def field_pictures(
    fields: NodalFields, skins: Mapping[str, Skin], keys: Sequence[str] = ("std", "mean")
) -> list[Picture]:
    """The pictures of "std", "mean" or "stress" over the parts. `skins` stand in for their parts' meshes."""
    bodies = {part: body_of(mesh, "#dde2e8", skins.get(part)) for part, mesh in fields.meshes.items()}
    marks = _measure_points(marker for marker in fields.markers if not bodies.keys().isdisjoint(marker.parts))
    pictures: list[Picture] = []
    for key in keys if bodies else ():
        if key == "stress":
            pictures.append(_stress_picture(fields, bodies))
            continue
        vectors = [values[key] for values in fields.values.values()]
        of_key = _pictures(key, *_TITLES[key], vectors, bodies, marks)
        if key == "std" and len(bodies) > 1 and largest(vectors) > NEGLIGIBLE:
            of_key.append(_part_by_part(list(map(_total, vectors)), bodies))
        for picture in of_key:
            if fields.frame:
                picture["title"] += f', in frame "{fields.frame}"'
            if key == "std" and fields.samples:
                picture["title"] += f" (estimated from {counted(fields.samples, 'sample')})"
        pictures += of_key
    return pictures


def _pictures(
    key: str, title: str, symbol: str, vectors: list[Array], bodies: dict[str, Body], marks: list[Marks]
) -> list[Picture]:
    """A picture of the length of the parts' vectors (nodes, 3), and one of their components."""
    totals = list(map(_total, vectors))
    peak, part = max((largest([values]), part) for part, values in zip(bodies, totals, strict=True))
    bare = Picture(
        file=f"pictures/{key}.png",
        title=title,
        subtitle="Zero everywhere.",
        bodies=list(bodies.values()),
        panels=both_sides(),
        marks=marks,
    )
    if peak <= NEGLIGIBLE:
        return [bare]
    total, components = bare.copy(), bare.copy()
    total["subtitle"] = f'x, y and z together, as a root sum of squares. Largest: {peak:.3g} mm, on "{part}".'
    total["panels"], total["scale"] = both_sides(totals), scale_of(f"{symbol} (mm)", totals, signed=False)
    peaks = [
        f"{extreme(part_vectors[:, n] for part_vectors in vectors):.3g} mm along {axis}"
        for n, axis in enumerate("xyz")
    ]
    components["file"], components["title"] = f"pictures/{key}-xyz.png", f"{title} along each axis"
    components["subtitle"], components["panels"] = f"Largest: {', '.join(peaks)}.", along_axes(vectors)
    components["scale"] = scale_of(f"{symbol} (mm)", vectors, signed=key == "mean")
    return [total, components]


def _stress_picture(fields: NodalFields, bodies: dict[str, Body]) -> Picture:
    """The peak stress of the mean build from both sides, and that of the worst sample if there is one."""
    picture = Picture(
        file="pictures/stress.png",
        title="Peak stress",
        subtitle="Zero everywhere.",
        bodies=list(bodies.values()),
        panels=both_sides(),
        marks=[],
    )
    if not is_stressed(parts := fields.values.values()):
        return picture
    panels = []
    for build, key in PEAK_STRESSES.items():
        if any(key in arrays for arrays in parts):
            values = [arrays.get(key, np.zeros(len(arrays["mean"]))) for arrays in parts]
            peak, part = max((largest([each]), part) for part, each in zip(bodies, values, strict=True))
            caption = f'{_BUILDS[build]}: up to {peak:,.1f} MPa, on "{part}"'
            panels.append(Panel(caption=caption, from_behind=False, values=values))
            panels.append(Panel(caption="From the opposite side", from_behind=True, values=values))
    picture["panels"], picture["subtitle"] = panels, "The largest von Mises stress in any step of the line."
    if any(PEAK_STRESSES["mean"] not in arrays for arrays in parts):
        picture["subtitle"] += " Rigid parts are drawn at zero."
    shown = (values for panel in panels for values in panel["values"])
    picture["scale"] = scale_of("Stress (MPa)", shown, signed=False)
    return picture


def _part_by_part(totals: list[Array], bodies: dict[str, Body]) -> Picture:
    """A picture of σ with a panel for each part, which shows those that others cover in the assembly."""
    peaks, names = [largest([values]) for values in totals], list(bodies)
    chosen = sorted(range(len(names)), key=lambda number: -peaks[number])[:MOST_PARTS]
    close_up = len(chosen) < len(names)  # one of many would be a speck at the scale of the whole
    return Picture(
        file="pictures/std-parts.png",
        title="Standard deviation, part by part",
        subtitle=f"The {len(chosen)} parts that vary most, each filling its panel."
        if close_up
        else "Each part as it lies in the assembly.",
        bodies=list(bodies.values()),
        panels=[
            Panel(
                caption=f"{names[n]}: up to {peaks[n]:.3g} mm",
                from_behind=False,
                values=totals,
                only=n,
                close_up=close_up,
            )
            for n in chosen
        ],
        marks=[],
        scale=scale_of("σ (mm)", totals, signed=False),
    )


def _total(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=1)


def _measure_points(markers: Iterable[Marker]) -> list[Marks]:
    measures, seams = split_seams((m for m in markers if m.kind == "measure"), arrows=False)
    if not measures:
        return seams
    positions, labels = np.array([marker.position for marker in measures]), [m.name for m in measures]
    if len(measures) > MOST_LABELS:
        legend = f"Measure point, where it can be seen ({len(measures):,} in all)"
        return [
            *seams,
            Marks(legend=legend, symbol="dot", colour="#000000", positions=positions, seen_only=True),
        ]
    return [
        *seams,
        Marks(legend="Measure point", symbol="diamond", colour="#000000", positions=positions, labels=labels),
    ]
