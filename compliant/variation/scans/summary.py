"""What came of one scan, as the results state it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ScanSummary:
    file: str
    points: int
    face: str
    moved: float  # mm, by the alignment
    misfit: float  # mm: the root mean square distance of the kept points from the fitted face
    coverage: float  # share of the part's area
    strays: float  # share of the points that is thrown out as too far from the face
    beside: float  # share of the points that is thrown out as beyond the rim or off a corner of the mesh
    largest_deviation: float  # mm
