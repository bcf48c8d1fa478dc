"""Seams in pictures: a row of dots and one label, in place of two labelled measures at every point."""

import re
from collections.abc import Iterable

import numpy as np

from compliant.report.pictures.spec import Marks
from compliant.results.scene import Marker

_SEAM_POINT = re.compile(r"(.+)/(?:gap|flush)-(\d+)", re.DOTALL)  # as case.seams.Seam names them
_COLOUR = "#7b2d8e"


def split_seams(markers: Iterable[Marker], *, arrows: bool) -> tuple[list[Marker], list[Marks]]:
    """The markers that are on no seam, and the marks of the seams.

    With `arrows`, each seam's labelled point shows the directions of its gap and its flush.
    """
    others: list[Marker] = []
    seams: dict[str, dict[str, list[Marker]]] = {}
    for marker in markers:
        if (
            marker.kind == "measure"
            and len(marker.parts) == 2
            and (named := _SEAM_POINT.fullmatch(marker.name))
        ):
            seams.setdefault(named[1], {}).setdefault(named[2], []).append(marker)
        else:
            others.append(marker)
    if not seams:
        return others, []
    points = [markers[0].position for seam in seams.values() for markers in seam.values()]
    labelled = [_clearest(list(seam.values()), others) for seam in seams.values()]
    return others, [
        Marks(legend=f"Seam point ({len(points)})", symbol="dot", colour=_COLOUR, positions=np.array(points)),
        Marks(
            legend=f"Seam ({len(seams)})",
            symbol="diamond",
            colour=_COLOUR,
            positions=np.array([markers[0].position for markers in labelled]),
            labels=list(seams),
            directions=[
                np.vstack([marker.directions for marker in markers]) for markers in labelled if arrows
            ],
        ),
    ]


def _clearest(points: list[list[Marker]], others: list[Marker]) -> list[Marker]:
    """The point that is furthest from the seam's ends and from other symbols."""
    at = np.array([markers[0].position for markers in points])
    taken = np.array([at[0], at[-1], *(marker.position for marker in others)])
    return points[int(np.linalg.norm(at[:, None] - taken, axis=2).min(axis=1).argmax())]
