"""How each sort of marker is named and drawn, alike in the pictures, the report and the window."""

from dataclasses import dataclass

from compliant.report.pictures.spec import Symbol
from compliant.results.scene import Marker


@dataclass(frozen=True)
class Sign:
    kind: str  # of its markers
    name: str
    symbol: Symbol
    colour: str
    traits: tuple[str, ...] = ()


# Most colours are from Okabe and Ito's set for colour-blind readers. The symbols alone tell tools apart too.
SIGNS = {
    "locator": Sign("locator", "Locator", "triangle", "#0072b2"),
    "pad": Sign("locator", "One-sided pad", "wedge", "#2a9fd6", ("one-sided",)),
    "clamp": Sign("clamp", "Clamp", "square", "#009e73"),
    "limited-clamp": Sign("clamp", "Force-limited clamp", "hourglass", "#009e73", ("limited force",)),
    "gripping-clamp": Sign("clamp", "Gripping clamp", "plus", "#00563f", ("grips",)),
    "limited-gripping-clamp": Sign(
        "clamp", "Force-limited gripping clamp", "bow tie", "#00563f", ("grips", "limited force")
    ),
    "load": Sign("load", "Load", "pentagon", "#aa3377"),
    "weld": Sign("weld", "Spot weld", "circle", "#d55e00"),
    "spring-joint": Sign("weld", "Spring joint", "star", "#8c510a", ("springs",)),
    "seam-weld": Sign("seam-weld", "Seam weld", "dot", "#d55e00"),
    "measure": Sign("measure", "Measure", "diamond", "#000000"),
}
_KEYS = {(sign.kind, frozenset(sign.traits)): key for key, sign in SIGNS.items()}


def sign_of(marker: Marker) -> str:
    """The marker's key in SIGNS. With traits of a later release it is that of its kind."""
    return _KEYS.get((marker.kind, frozenset(marker.traits)), marker.kind)
