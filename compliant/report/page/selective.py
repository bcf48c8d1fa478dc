"""What sorting parts into bins gains."""

from collections.abc import Sequence

from compliant.quality.capability import NO_SCATTER
from compliant.report.page.verdict import Finding

NOTICEABLE = 0.005  # change of σ


def change(before: float, after: float) -> float | None:
    """The change from `before` to `after` in per cent; None if `before` is about zero."""
    return 100 * (after / before - 1) if abs(before) > NO_SCATTER else None


def changed(findings: Sequence[Finding]) -> list[Finding]:
    """The measures whose σ sorting changes, most first. Of a seam's gap or flush, the first such point."""
    sizes = {
        finding.number: abs(change(finding.measure.unsorted.std, finding.measure.std) or 0)
        for finding in findings
        if finding.measure.unsorted
    }
    chosen: dict[object, Finding] = {}
    for finding in sorted(findings, key=lambda finding: -sizes.get(finding.number, 0)):
        if sizes.get(finding.number, 0) > 100 * NOTICEABLE:
            chosen.setdefault(finding.seam or finding.number, finding)
    return list(chosen.values())
