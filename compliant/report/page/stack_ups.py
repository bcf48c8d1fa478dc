"""What the page lists for a formula."""

from typing import NamedTuple

from compliant.report.page.verdict import Finding

MOST_INPUTS = 10  # of a formula, before the rest are folded away
MOST_FOLDED = 5000  # rows of all formulas together; beyond it the rest are left to the files


class Input(NamedTuple):
    name: str
    kind: str  # "dimension", "part", "tool" or "weld"; empty for what has no share
    slope: float | None
    share: float | None  # of the variance, in per cent


def inputs(finding: Finding) -> list[Input]:
    """The inputs of a formula, with the largest share first.

    A point has a slope, but its share lies with the parts and tools that move it.
    """
    slopes = dict(finding.measure.slopes)
    varying = [
        Input(name, kind, slopes.pop(name, None) if kind == "dimension" else None, share)
        for kind, name, share in finding.causes
    ]
    return varying + [Input(name, "", slope, None) for name, slope in slopes.items()]
