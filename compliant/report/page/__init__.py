"""report.html and allocation.html: each one file that works offline.

A section is `templates/sections/NAME.html`, listed in SECTIONS. It sets `title`, and is left out if it gives
no text. Its charts are drawn by `NAME.js` beside it, from the data of `charts.py`. The 3D view's script is
put together from `templates/view`. The sections of an allocation are in `templates/allocation`.
"""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from compliant.case.provenance import provenance_of, short_name
from compliant.design.allocation import Allocation
from compliant.quality.capability import FIGURES
from compliant.report.figures import METHODS, aspects, method_ranges
from compliant.report.page import formats, selective, stack_ups, verdict
from compliant.report.page.charts import allocation_data, chart_data
from compliant.report.page.seam_drawing import drawings
from compliant.report.page.view import FORCE_KINDS, force_markers, marker_key, view_data
from compliant.report.page.weld_units import PARAMETER_UNITS
from compliant.report.pictures.spec import Picture
from compliant.report.staging import Stage
from compliant.report.text_files import plain, version
from compliant.report.variation import BENDS_SHOWN, FOLDER, BendRow
from compliant.results.scene import PartField, Scene
from compliant.results.seams import NOMINAL_BUILD
from compliant.results.types import Results

SECTIONS = (
    "summary",
    "view",
    "measures",
    "seams",
    "selective",
    "welds",
    "stack-ups",
    "prototypes",
    "distribution",
    "contributions",
    "variation",
    "stations",
    "forces",
    "contact",
    "pictures",
    "matrices",
    "run",
)
ALLOCATION_SECTIONS = ("summary", "tolerances", "constraints", "curves", "confirmation", "run")
_SHARED: dict[str, Any] = {
    "BENDS_SHOWN": BENDS_SHOWN,
    "FIGURES": FIGURES,
    "FORCE_KINDS": FORCE_KINDS,
    "METHODS": METHODS,
    "NOMINAL_BUILD": NOMINAL_BUILD,
    "PARAMETER_UNITS": PARAMETER_UNITS,
    "aspects": aspects,
    "drawings": drawings,
    "marker_key": marker_key,
    "method_ranges": method_ranges,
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
    results: Results,
    scene: Scene,
    fields: dict[str, PartField],
    bends: dict[str, list[BendRow]],
    pictures: Sequence[Picture],
    stage: Stage,
) -> None:
    """Call it last: the page lists the files and the notes that the stage holds."""
    findings, inputs = verdict.findings(results), provenance_of(results._files)
    embedded = [(picture, _embedded(picture, stage)) for picture in pictures]
    view = view_data(scene, fields, findings, results.forces)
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
        "charts": plain(chart_data(results, findings) | {"view": view}),
        "force_markers": force_markers(scene) if view else {},
        "pictures": [pair for pair in embedded if not pair[0]["file"].startswith(FOLDER)],
        "variation_pictures": [pair for pair in embedded if pair[0]["file"].startswith(FOLDER)],
        "patterns": {name: each for entry in results.variation for name, each in entry.patterns.items()},
        "bends": bends,
    }
    _write("report.html", "sections", SECTIONS, context, stage)


def write_allocation_page(allocation: Allocation, stage: Stage) -> None:
    """Call it last, like `write_page`."""
    charts = plain(allocation_data(allocation))
    context = {
        "name": allocation.name,
        "subject": "tolerance allocation",
        "subtitle": "Least-cost tolerances",
        "allocation": allocation,
        "findings": verdict.findings(allocation.confirmation),
        "numbers": {choice["name"]: number for number, choice in enumerate(charts["choices"])},
        "charts": charts,
    }
    _write("allocation.html", "allocation", ALLOCATION_SECTIONS, context, stage)


def _write(file: str, folder: str, names: Sequence[str], context: dict[str, Any], stage: Stage) -> None:
    environment = Environment(
        loader=PackageLoader(__name__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= formats.FILTERS
    environment.globals |= _SHARED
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


def _embedded(picture: Picture, stage: Stage) -> str:
    return "data:image/png;base64," + base64.b64encode(stage.path(picture["file"]).read_bytes()).decode()
