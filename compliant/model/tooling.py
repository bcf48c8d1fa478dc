"""Locators, clamps, guns and welds as rows, with their errors as sources."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from compliant.assembly.line import Hold, Rows, Weld
from compliant.case import schema
from compliant.case.values import Error
from compliant.fem.attachment import upward
from compliant.fem.stiffness import cross_matrix
from compliant.fem.surface import unit
from compliant.mesh import Array
from compliant.model.points import PortBook
from compliant.sources.estimate import SourceBook, floating, independent


class Tooling:
    def __init__(self, book: PortBook, sources: SourceBook, station: schema.Station) -> None:
        self._book, self._sources, self._station = book, sources, station

    def holder(self, tool: schema.Locator | schema.Clamp) -> Hold:
        kind = "locator" if isinstance(tool, schema.Locator) else "clamp"
        directions = self._book.directions(tool.sheets[0], tool, tool.direction)
        rows = held_rows(self._book, tool)
        owner = f"{self._station.name}/{kind} {tool.name}"
        inputs = self._errors(owner, list(directions), tool)
        if isinstance(tool, schema.Locator) and tool.clearance:
            names = [f"{owner} float{suffix}" for suffix in directions]
            inputs.append(self._sources.add("tools", owner, names, floating(tool.clearance)).inputs)
        return self._hold(tool.name, rows, inputs)

    def weld(self, weld: schema.Weld) -> Weld:
        book, station = self._book, self._station
        middle, normal = weld_axis(book, weld)
        across = unit(np.cross(normal, np.eye(3)[np.abs(normal).argmin()]))
        frame = np.array([normal, across, np.cross(normal, across)])

        def at_middle(part: str) -> Rows:
            arm = middle - book.patch(part, weld).position
            return book.rows(
                part, weld, np.block([[frame, -frame @ cross_matrix(arm)], [np.zeros((3, 3)), frame]])
            )

        sheets = sorted(
            weld.parts, key=lambda part: round(float(book.patch(part, weld).position @ normal), 3)
        )
        joints = [at_middle(upper) - at_middle(lower) for lower, upper in pairwise(sheets)]
        if station.gun == "balanced" or isinstance(weld, schema.Tack):
            return Weld(
                weld.name, book.ports.stack(joints), self._hold(weld.name, [j[[0]] for j in joints], [])
            )
        axes, suffixes = (np.eye(3), ["-x", "-y", "-z"]) if station.gun == "nominal" else (normal[None], [""])
        error = weld if weld.is_given else station.gun_error or weld
        inputs = self._errors(f"{station.name}/gun {weld.name}", suffixes, error)
        gun = self._hold(weld.name, [book.rows(part, weld, axes) for part in sheets], inputs)
        return Weld(weld.name, book.ports.stack(joints), gun)

    def _errors(self, owner: str, suffixes: Sequence[str], error: Error) -> list[Array]:
        if not error.is_given:
            return []
        names = [owner + suffix for suffix in suffixes]
        return [self._sources.add("tools", owner, names, independent([error] * len(names))).inputs]

    def _hold(self, name: str, sheets: list[Rows], inputs: list[Array]) -> Hold:
        """Each sheet's rows are held at the sum of the inputs, one for each direction."""
        rows = self._book.ports.stack(sheets)
        count = rows.shape[0]
        columns = np.tile(np.array(inputs, dtype=np.int64).T.ravel(), len(sheets))
        entries = (np.ones(len(columns)), columns, np.arange(count + 1) * len(inputs))
        return Hold(name, rows, Rows(entries, shape=(count, self._sources.inputs)), len(sheets))


def held_rows(book: PortBook, tool: schema.Locator | schema.Clamp) -> list[Rows]:
    """For each of the tool's sheets."""
    axes = np.array(list(book.directions(tool.sheets[0], tool, tool.direction).values()))
    if isinstance(tool, schema.Locator) and tool.on:
        return [book.relative_rows(tool.part, tool.on, tool, axes)]
    return [book.rows(part, tool, axes) for part in tool.sheets]


def weld_axis(book: PortBook, weld: schema.Weld) -> tuple[Array, Array]:
    """The point midway between the sheets, and their mean normal; for a tack, that of the first."""
    patches = [book.patch(part, weld) for part in weld.parts]
    normals = [patch.normal * (1 if patch.normal @ patches[0].normal >= 0 else -1) for patch in patches]
    normal = normals[0] if isinstance(weld, schema.Tack) else unit(np.sum(normals, axis=0))
    return np.mean([patch.position for patch in patches], axis=0), upward(normal)
