"""The editor's page: the report's 3D view, with the editor's panels around it."""

from markupsafe import Markup
from plotly.offline import get_plotlyjs

from compliant.editor.entries import POINTS
from compliant.editor.runner import MOST_NODES
from compliant.editor.workbench import Workbench
from compliant.report.page import page_environment
from compliant.report.text_files import plain
from compliant.results.scene import Scene

_FAULT = {"kind": "fault", "name": "Fault", "outline": []}  # the sign of a free motion


def editor_page(workbench: Workbench) -> str:
    drawing = workbench.runner.outcome.drawing
    view = drawing and drawing.view | {"signs": drawing.view["signs"] | {"fault": _FAULT}}
    data: dict[str, object] = {
        "view": view,
        "measures": [],
        "drawing": drawing and drawing.checksum,
        "file": workbench.document.path.name,
        "notice": workbench.notice,
        "most_nodes": MOST_NODES,
    }
    template = page_environment(__package__).get_template("editor.html")
    return template.render(
        data=plain(data), scene=Scene({}, {}, (), ()), kinds=POINTS, plotly=Markup(get_plotlyjs())
    )
