"""report.html, allocation.html and diagnosis.html: each one file that works offline.

A section is `templates/sections/NAME.html`, listed in SECTIONS. It sets `title`, and is left out if it gives
no text. Its charts are drawn by `NAME.js` beside it, from the data of `charts.py`. The 3D view's script is
put together from `templates/view`. The other pages have their sections in folders of their names.
"""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from PIL import Image
from plotly.offline import get_plotlyjs

from compliant.case.provenance import provenance_of, short_name
from compliant.design.allocation import Allocation
from compliant.design.diagnosis.answer import Diagnosis
from compliant.quality.capability import FIGURES
from compliant.report import diagnosis_words
from compliant.report.figures import (
    METHODS,
    OPENING_KINDS,
    aspects,
    method_ranges,
    nonlinearities,
    occurring_openings,
)
from compliant.report.page import formats, selective, stack_ups, verdict
from compliant.report.page.charts import MOST_MEASURES, allocation_data, chart_data
from compliant.report.page.diagnosis import diagnosis_data, ranked_measures, suspect_markers
from compliant.report.page.forces import MOST_FORCES, force_tables
from compliant.report.page.seam_drawing import drawings
from compliant.report.page.tree import Tree
from compliant.report.page.view import FORCE_KINDS, force_markers, marker_key, view_data
from compliant.report.page.weld_units import PARAMETER_UNITS
from compliant.report.pictures.spec import Picture
from compliant.report.signs import SIGNS
from compliant.report.staging import Stage
from compliant.report.standing import STANDINGS
from compliant.report.surfaces import Surfaces
from compliant.report.text_files import plain, version
from compliant.report.variation import BENDS_SHOWN, FOLDER, BendRow
from compliant.results.scene import PartField, Scene
from compliant.results.seams import NOMINAL_BUILD
from compliant.results.types import RunResults

SECTIONS = (
    "summary",
    "subassemblies",
    "view",
    "measures",
    "seams",
    "selective",
    "welds",
    "stack-ups",
    "prototypes",
    "distribution",
    "contributions",
    "shim-slopes",
    "variation",
    "stations",
    "forces",
    "openings",
    "stress",
    "contact",
    "pictures",
    "matrices",
    "run",
)
ALLOCATION_SECTIONS = ("summary", "tolerances", "constraints", "curves", "confirmation", "run")
DIAGNOSIS_SECTIONS = ("summary", "causes", "shims", "view", "means", "measures", "suspects", "run")
MOST_PICTURE_BYTES = 5_000_000
_SHARED: dict[str, Any] = {
    "BENDS_SHOWN": BENDS_SHOWN,
    "FIGURES": FIGURES,
    "FORCE_KINDS": FORCE_KINDS,
    "METHODS": METHODS,
    "MOST_FORCES": MOST_FORCES,
    "MOST_MEASURES": MOST_MEASURES,
    "NOMINAL_BUILD": NOMINAL_BUILD,
    "OPENING_KINDS": OPENING_KINDS,
    "PARAMETER_UNITS": PARAMETER_UNITS,
    "SIGNS": SIGNS,
    "STANDINGS": STANDINGS,
    "aspects": aspects,
    "drawings": drawings,
    "marker_key": marker_key,
    "method_ranges": method_ranges,
    "nonlinearities": nonlinearities,
    "occurring_openings": occurring_openings,
    "selective": selective,
    "short_name": short_name,
    "stack_ups": stack_ups,
    "verdict": verdict,
}


@dataclass(frozen=True)
class _Section:
    name: str
    title: str
    body: Markup


def write_page(
    results: RunResults,
    scene: Scene,
    fields: dict[str, PartField],
    surfaces: Surfaces,
    bends: dict[str, list[BendRow]],
    pictures: Sequence[Picture],
    stage: Stage,
) -> None:
    """Write report.html. Call it last: the page lists the files and the notes that the stage holds."""
    findings, inputs = verdict.findings(results), provenance_of(results._files)
    embedded = _embedded(pictures, stage)
    view = view_data(scene, fields, surfaces, findings, results.forces, results.openings)
    tree = Tree.of(results.name, scene, findings)
    context = {
        "name": results.name,
        "subject": "dimensional variation",
        "subtitle": f"Dimensional variation in {formats.count(results.samples, 'sample')}",
        "results": results,
        "inputs": inputs,
        "warnings": list(results.warnings),
        "scene": scene,
        "findings": findings,
        "condensed": verdict.condensed(findings),
        "ranked": verdict.worst_first(verdict.condensed(findings)),
        "stations": verdict.stations_in_order(results, scene),
        "charts": plain(chart_data(results, findings) | {"view": view, "tree": tree and tree.data()}),
        "tree": tree,
        "force_tables": force_tables(results.forces, scene),
        "force_markers": force_markers(scene) if view else {},
        "stresses": sorted(results.stresses, key=lambda peak: -peak.stress / peak.yield_strength),
        "pictures": [pair for pair in embedded if not pair[0]["file"].startswith(FOLDER)],
        "variation_pictures": [pair for pair in embedded if pair[0]["file"].startswith(FOLDER)],
        "patterns": {name: each for entry in results.variation for name, each in entry.patterns.items()},
        "bends": bends,
    }
    _write("report.html", "sections", SECTIONS, context, stage)


def write_allocation_page(allocation: Allocation, stage: Stage) -> None:
    """Write allocation.html. Call it last: the page lists the files and the notes that the stage holds."""
    charts = plain(allocation_data(allocation))
    context = {
        "name": allocation.name,
        "subject": "tolerance allocation",
        "subtitle": "Least-cost tolerances",
        "allocation": allocation,
        "tree": None,
        "findings": verdict.findings(allocation.confirmation),
        "numbers": {choice["name"]: number for number, choice in enumerate(charts["choices"])},
        "charts": charts,
    }
    _write("allocation.html", "allocation", ALLOCATION_SECTIONS, context, stage)


def write_diagnosis_page(diagnosis: Diagnosis, fields: dict[str, PartField], stage: Stage) -> None:
    """Write diagnosis.html. Call it last: the page lists the files and the notes that the stage holds."""
    builds, measures = (
        formats.count(diagnosis.builds, "build"),
        formats.count(len(diagnosis._readings), "measure"),
    )
    context = {
        "name": diagnosis.name,
        "subject": "diagnosis",
        "subtitle": f"Diagnosis from {builds} at {measures}",
        "diagnosis": diagnosis,
        "words": diagnosis_words,
        "tree": None,
        "ranked": ranked_measures(diagnosis),
        "numbers": {name: number for number, name in enumerate(diagnosis.measures)},
        "markers": suspect_markers(diagnosis),
        "charts": plain(diagnosis_data(diagnosis, fields)),
    }
    _write("diagnosis.html", "diagnosis", DIAGNOSIS_SECTIONS, context, stage)


def page_environment(*packages: str) -> Environment:
    """The report's templates, with those of other packages that build a page from them."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package) for package in (*packages, __name__)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= formats.FILTERS
    environment.tests["vtu"] = lambda file: file.endswith(".vtu")
    environment.globals |= _SHARED
    environment.policies["json.dumps_kwargs"] = {"sort_keys": True, "separators": (",", ":")}
    return environment


def _write(file: str, folder: str, names: Sequence[str], context: dict[str, Any], stage: Stage) -> None:
    environment = page_environment()
    context = context | {"notes": stage.notes, "files": stage.files(), "version": version()}
    sections = []
    for name in names:
        rendered: Any = environment.get_template(f"{folder}/{name}.html").make_module(context)
        if body := Markup(rendered).strip():
            sections.append(_Section(name, rendered.title, body))
    page = environment.get_template("report.html").render(
        context, folder=folder, sections=sections, plotly=Markup(get_plotlyjs())
    )
    stage.path(file).write_text(page, encoding="utf-8", errors="replace", newline="\n")


def _embedded(pictures: Sequence[Picture], stage: Stage) -> list[tuple[Picture, str]]:
    """Each picture with its data URL. Where the PNG files would weigh the page down, they become JPEG."""
    paths = [stage.path(picture["file"]) for picture in pictures]
    is_heavy = sum(path.stat().st_size for path in paths) > MOST_PICTURE_BYTES
    sources = []
    for path in paths:
        kind, content = "png", path.read_bytes()
        if is_heavy:
            with Image.open(path) as image:
                image.save(jpeg := io.BytesIO(), "JPEG", quality=75, optimize=True)
            kind, content = "jpeg", jpeg.getvalue()
        sources.append(f"data:image/{kind};base64,{base64.b64encode(content).decode()}")
    return list(zip(pictures, sources, strict=True))
