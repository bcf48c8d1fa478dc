"""The inputs of each [[variation]] entry, and the free shapes that they stand for."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from compliant.assembly.line import FreeShape
from compliant.case import variation as models
from compliant.case.measured_data import read_points, sign_along
from compliant.case.schema import CaseFile
from compliant.case.tools import Weld
from compliant.errors import InputError
from compliant.mesh import Array
from compliant.model.datums import PartOnDatums
from compliant.model.inputs import InputGroup, InputSlots
from compliant.model.pattern_bases import Findings, PatternBasis, basis_of
from compliant.model.points import PortMap
from compliant.model.source_points import SourcePoints


@dataclass(frozen=True, eq=False)
class VariationPoints:
    """The points and readings of a [[variation]] entry, before the points are attached."""

    entry: models.Variation
    points: list[models.SourcePoint]
    readings: Array  # (measured parts, the first sources at points)
    read_along: Array  # (those sources, 3), as their file says

    @classmethod
    def of(
        cls, entry: models.Variation, welds: list[Weld], case: Path, warnings: list[str]
    ) -> "VariationPoints":
        """Gather an entry's points, and read its files. `welds` are those of the entry's part."""
        at_welds = [
            models.SourcePoint.model_construct(name=w.name, at=w.at, diameter=w.diameter) for w in welds
        ]
        if isinstance(entry, models.Measured | models.Blend):
            points, readings, read_along = read_points(entry, case, warnings)
            reaches_welds = isinstance(entry, models.Blend) and entry.prior == "unit-load"
            return cls(entry, [*points, *at_welds] if reaches_welds else points, readings, read_along)
        points = list(getattr(entry, "points", ()))
        if isinstance(entry, models.UnitLoad) and not (points := points or at_welds):
            raise InputError(f'part "{entry.part}" has no welds to put the unit loads on. Give `points`.')
        return cls(entry, points, np.empty((0, 0)), np.empty((0, 3)))


@dataclass(frozen=True, eq=False)
class PartInputs:
    """The inputs of a [[variation]] entry: the amplitudes of its patterns, and then deviations at points.

    Most entries have only one of the two kinds.
    """

    entry: models.Variation
    on: PartOnDatums
    group: InputGroup
    basis: PatternBasis | None
    points: list[models.SourcePoint]
    at_points: SourcePoints | None
    readings: Array  # (measured parts, the first sources at points), along the sources' directions
    findings: Findings

    @classmethod
    def of(
        cls,
        given: VariationPoints,
        tables: CaseFile,
        case: Path,
        geometry: PortMap,
        on: PartOnDatums,
        slots: InputSlots,
    ) -> "PartInputs":
        entry, readings, findings, at_points = given.entry, given.readings, Findings(given.entry.part), None
        basis = basis_of(entry, tables, case, on, findings)
        if given.points:
            at_points = SourcePoints.of(entry.part, given.points, geometry, on.datums)
            readings = readings * list(
                map(sign_along, at_points.directions, given.read_along, at_points.names)
            )
            stated = len(at_points.names) if isinstance(entry, models.Points) else readings.shape[1]
            _check_kept(entry, at_points.names[:stated], at_points.kept, findings)
            if isinstance(entry, models.Blend):  # a weld adds a source only where no reading stands for it
                at_points = at_points.without_repeats_after(stated)
        names = [f"{entry.part}/{name}" for kind in (basis, at_points) if kind for name in kind.names]
        group = slots.add("parts", entry.part, names, entry)
        return cls(entry, on, group, basis, given.points, at_points, readings, findings)

    @property
    def pattern_count(self) -> int:
        return len(self.basis.names) if self.basis else 0

    @property
    def shape(self) -> FreeShape | None:
        """The part's free shape through the entry's points; None if it has no points."""
        if (points := self.at_points) is None:
            return None
        inputs = self.group.inputs[self.pattern_count :][points.kept]
        return FreeShape(
            points.geometry.number[self.entry.part], points.rows[points.kept], self.on.datums.rows, inputs
        )


def _check_kept(entry: models.Variation, given: list[str], kept: Array, findings: Findings) -> None:
    """Refuse or warn of the `given` sources, whose values the user has stated, that are not `kept`."""
    if repeats := [name for index, name in enumerate(given) if index not in kept]:
        fault = (
            f'point "{repeats[0]}" lies on a locator or on other points, which already fix the shape there'
        )
        if isinstance(entry, models.Points):
            raise InputError(f"{fault}. Move or remove it, or refine the mesh.")
        more = f", and so do {len(repeats) - 1} more" if repeats[1:] else ""
        findings.warn(f"{fault}{more}. Its readings do not shape the part.")
    if not len(kept) or 0 < len(given) == len(repeats):
        raise InputError(
            "all its points lie on the part's locators, where it cannot deviate. Give other `points`."
        )
