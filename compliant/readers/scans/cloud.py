"""One scan file as points on the scanned face."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from compliant.errors import InputError, counted
from compliant.mesh import Array
from compliant.readers.decks.library import FORMATS, load_arrays
from compliant.readers.decks.sources import DeckFiles
from compliant.readers.decks.stl import stl_corners
from compliant.readers.scans.files import TEXT
from compliant.readers.scans.text_cloud import read_text_cloud

FEWEST_POINTS = 100
MOST_POINTS = 200_000  # that are kept of one scan
_LARGEST_COORDINATE = 1e15  # scanners mark a missed point with NaN or with a huge number


@dataclass(frozen=True, eq=False)
class Cloud:
    points: Array  # in random order, so that any first few cover the scan
    count: int  # of the file's points, or of its mesh's vertices


def read_cloud(path: Path) -> Cloud:
    """The points of a scan file, in its own units.

    A cloud is thinned at random. A mesh is sampled evenly over its area.
    """
    extension, random = path.suffix.lower(), np.random.default_rng(0)
    if extension in TEXT:
        points, triangles = read_text_cloud(path), np.zeros((0, 3), dtype=np.int64)
    elif extension == ".stl":
        points = stl_corners(DeckFiles(path))
        triangles = np.arange(len(points)).reshape(-1, 3)
    else:
        arrays = load_arrays(path, *FORMATS[extension], as_scan=True)
        points, triangles = arrays["points"], arrays["triangles"]
        if triangles.size and not 0 <= triangles.min() <= triangles.max() < len(points):
            raise InputError(f"{path}: a facet uses a point that the file lacks. Export the file again.")
    is_sound = np.abs(points).max(axis=1, initial=0) < _LARGEST_COORDINATE
    if not triangles.size:
        is_sound &= points.any(axis=1)  # others mark one with zeros
    if len(triangles := triangles[is_sound[triangles].all(axis=1)]):
        count = len(triangles) // 2 + 2 if extension == ".stl" else len(points)  # STL repeats its vertices
        return Cloud(_sampled(path, points, triangles, random), count)
    if (count := int(is_sound.sum())) < FEWEST_POINTS:
        raise InputError(
            f"{path}: the file holds {counted(count, 'point')}, and a scan needs {FEWEST_POINTS}. "
            'For a few points on each part, use `model = "measured"` or "blend".'
        )
    kept = random.choice(np.flatnonzero(is_sound), min(count, MOST_POINTS), replace=False)
    return Cloud(points[kept].astype(float), count)


def _sampled(path: Path, points: Array, triangles: Array, random: np.random.Generator) -> Array:
    if len(triangles) > 2 * MOST_POINTS:
        triangles = triangles[random.choice(len(triangles), 2 * MOST_POINTS, replace=False)]
    corners = points[triangles].astype(float)
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    if not areas.sum():
        raise InputError(f"{path}: its facets have no area. Export the file again.")
    evenly = (np.arange(MOST_POINTS) + 0.5) * (areas.sum() / MOST_POINTS)
    chosen = random.permutation(np.cumsum(areas).searchsorted(evenly))
    return np.einsum("pk,pkx->px", random.dirichlet(np.ones(3), MOST_POINTS), corners[chosen])
