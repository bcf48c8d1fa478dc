"""The tree of subassemblies as the page uses it: what lies on each branch, and its shares of the variance."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from compliant.mesh import Array
from compliant.report.figures import largest_shares
from compliant.report.page.packing import packed
from compliant.report.page.verdict import Cause, Finding, condensed, worst_first
from compliant.report.page.view import marker_of
from compliant.report.subassemblies import FEW_PARTS, Branch, assembly_tree
from compliant.results.scene import Scene

MOST_SINGLES = 30  # tools, and sources, that are kept for each measure


class Tree:
    """Branches are numbered from the whole, 0, so that those below a branch follow it directly."""

    def __init__(self, name: str, scene: Scene, findings: Sequence[Finding]) -> None:
        self.branches = list(assembly_tree(name, scene.stations).walk())
        self._findings = findings
        self._numbers = {branch: number for number, branch in enumerate(self.branches)}
        self._of_part = {b.name: number for b, number in self._numbers.items() if b.kind == "part"}
        self._of_station = {name: number for b, number in self._numbers.items() for name in b.stations}
        self._measures = {marker.name: marker for marker in scene.markers if marker.kind == "measure"}
        self._ends = np.array([n + sum(1 for _ in b.walk()) for b, n in self._numbers.items()])
        self._of_owner: dict[tuple[str, str], int] = {}
        self._shares = np.array([self._direct_shares(finding) for finding in findings])

    @classmethod
    def of(cls, name: str, scene: Scene, findings: Sequence[Finding]) -> "Tree | None":
        parts = {part for loaded in scene.stations.values() for part in loaded}
        return cls(name, scene, findings) if len(parts) > FEW_PARTS and findings else None

    def numbers(self, parts: Iterable[str]) -> list[int]:
        return [self._of_part[part] for part in parts if part in self._of_part]

    def places(self, finding: Finding) -> list[int]:
        """The branches of the parts on which a measure is read."""
        marker = marker_of(finding, self._measures)
        return self.numbers(marker.parts) if marker else []

    def main_causes(self, chosen: Sequence[Finding]) -> list[tuple[int, Cause]]:
        """Each main branch's number and mean share in those of the measures that vary, largest first."""
        rows = [finding.number for finding in chosen if finding.causes]
        shares = self._shares[rows].sum(axis=0) / max(len(rows), 1)
        causes = [(0, Cause("tool", "Tools and welds of the whole", float(shares[0])))]
        for branch in self.branches[0].branches:
            first = self._numbers[branch]
            causes.append(
                (first, Cause(branch.kind, branch.name, float(shares[first : self._ends[first]].sum())))
            )
        return sorted(causes, key=lambda pair: -pair[1].share)

    def data(self) -> dict[str, Any]:
        """The tree as data for tree.js. `shares` has a row for each measure and a column for each branch."""
        return {
            "branches": [self._branch(branch) for branch in self.branches],
            "shares": packed(self._shares, "f4"),
            "ranked": [finding.number for finding in worst_first(condensed(self._findings))],
            "measures": [self._measure(finding) for finding in self._findings],
        }

    def _branch(self, branch: Branch) -> dict[str, Any]:
        return {
            "kind": branch.kind,
            "name": branch.name,
            "stations": branch.stations,
            "branches": [self._numbers[inner] for inner in branch.branches],
            "end": self._ends[self._numbers[branch]],
        }

    def _measure(self, finding: Finding) -> dict[str, Any]:
        """One measure's data for tree.js.

        `singles` and `sources` are the leading tools and welds, and sources: name, share, kind, branch.
        """
        measure = finding.measure
        singles = [cause for cause in finding.causes if cause.kind in ("tool", "weld")][:MOST_SINGLES]
        sources = largest_shares(measure.contributions.sources, MOST_SINGLES)
        return {
            "places": self.places(finding),
            "standing": finding.standing,
            "cpk": measure.cpk,
            "singles": [(c.name, round(c.share, 2), c.kind, self._owner(c.kind, c.name)) for c in singles],
            "sources": [
                (name, round(share, 2), "", self._owner("source", name)) for name, share in sources.items()
            ],
        }

    def _direct_shares(self, finding: Finding) -> Array:
        """Each branch's direct share of a measure's variance, (branches,) in per cent.

        A part has it by its shape, a subassembly by the tools and welds of its stations.
        """
        shares = [0.0] * len(self.branches)
        for kind, name, share in finding.causes:
            if (branch := self._owner(kind, name)) >= 0:
                shares[branch] += share
        return np.array(shares)

    def _owner(self, kind: str, name: str) -> int:
        """The branch of a cause or a source, or -1. Those in a station or on a part begin with its name."""
        if (known := self._of_owner.get((kind, name))) is not None:
            return known
        branch = self._of_part.get(name, -1) if kind == "part" else -1
        if kind in ("tool", "weld", "source"):
            holder = name
            while branch < 0 and (holder := holder.rpartition("/")[0]):
                of_part = self._of_part.get(holder, -1) if kind == "source" else -1
                branch = of_part if of_part >= 0 else self._of_station.get(holder, -1)
        self._of_owner[kind, name] = branch
        return branch
