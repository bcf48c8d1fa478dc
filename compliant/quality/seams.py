"""The seam appearance quality loss (Lee, Lee and Yim, 2011), as formulas for the kernel."""

from collections.abc import Mapping, Sequence

from compliant.case.formula import Formula, Name, folded
from compliant.case.seams import SeamGroup, Weights

TERMS = ("s", "p", "u_h", "u_v", "u_a")
LABELS = {"s": "S", "p": "P", "u_h": "U_h", "u_v": "U_v", "u_a": "U_a", "saql": "SAQL"}


def loss_formulas(
    prefix: str,
    group: SeamGroup,
    weights: Weights,
    deviations: Mapping[str, Sequence[Formula]],
    gaps: Mapping[str, float],
) -> dict[str, Formula]:
    """`prefix` + each of TERMS and "saql", after the steps that they share.

    `deviations` are each seam's points less their nominal value. Each seam is scaled by its own nominal gap,
    which gives the paper's terms where all gaps are equal. A term without a pair of seams is zero.
    """
    formulas: dict[str, Formula] = {}
    size: dict[str, Formula] = {}
    ranges: list[Formula] = []
    for seam in group.seams:
        points = list(deviations[seam])
        formulas[f"{prefix}size/{seam}"] = (*folded("mean", points), gaps[seam], "/")
        size[seam] = (Name(f"{prefix}size/{seam}"),)
        ranges.append((*_range(points), gaps[seam], "/"))
    terms = {
        "s": [(*formula, "abs") for formula in size.values()],
        "p": ranges,
        "u_h": [(*size[one], *size[other], "-", "abs") for one, other in group.horizontal],
        "u_v": [(*size[one], *size[other], "-", "abs") for one, other in group.vertical],
        "u_a": [_range(list(size.values()))],
    }
    formulas |= {prefix + term: folded("mean", parts or [(0.0,)]) for term, parts in terms.items()}
    weighted: list[Formula] = [(Name(prefix + term), float(getattr(weights, term)), "*") for term in TERMS]
    return formulas | {f"{prefix}saql": folded("sum", [*weighted, (float(weights.constant),)])}


def _range(values: list[Formula]) -> Formula:
    return (*folded("max", values), *folded("min", values), "-")
