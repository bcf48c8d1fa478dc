"""Weld distortion from another solver: a full grid of runs, with displacements or shrinkage for each."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np

from compliant.errors import InputError, point_text
from compliant.mesh import Array
from compliant.readers.tables.cells import Row, fold, shown, some
from compliant.readers.tables.numbers import DecimalMark
from compliant.readers.tables.search import find_table, loaded
from compliant.readers.tables.table import Table
from compliant.readers.tables.weld_columns import (
    SHRINKAGE,
    Columns,
    rate,
    result_columns,
)
from compliant.readers.tables.weld_rows import CHOOSE, column_values, data_rows

MOST_AXES = 6
MOST_RUNS = 10_000

_NOISE = 5e-7  # relative; a few steps of single precision
_WHOLE = re.compile(r"\+?(?:\d{1,15}[.,](?:0{0,2}|0{4,})|\d[.,]\d+[eE]\+?0?[01]?\d)", re.ASCII)


@dataclass(frozen=True, eq=False)
class WeldRuns:
    axes: dict[str, Array]  # the sorted values of each parameter that varies; their lengths are `grid`
    fixed: dict[str, float]  # the parameters that hold one value
    labels: tuple[str, ...]  # each node's number or name; empty where the table has none
    points: Array  # (nodes, 3) mm, or (*grid, nodes, 3) if they differ between runs; NaN if not given
    displacements: Array  # (*grid, nodes, 3) mm; NaN for a component that is not given
    shrinkage: Array | None  # (*grid, 4) in the order of SHRINKAGE: mm, degrees, N, N·mm
    warnings: tuple[str, ...]


class _Axis(NamedTuple):
    column: int
    values: Array  # sorted and distinct
    steps: Array  # for each row, the index of its value


def read_weld_runs(
    path: Path,
    *,
    parameters: Sequence[str] = (),
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
) -> WeldRuns:
    """Read a table of weld runs.

    Without `parameters`, the parameters are the columns of numbers that have no other meaning.
    """
    with loaded(path) as (content, warnings):
        table = find_table(content, path.name, partial(rate, chosen=parameters), sheet, decimal)
        table.warnings += warnings
        rows, columns = data_rows(table, result_columns(table, parameters), parameters)
        return _Runs(table, rows, columns).arranged()


def _levels(values: Array, floor: float) -> tuple[Array, Array]:
    """The values that differ by more than noise and `floor`, and the index of each value among them."""
    distinct, inverse = np.unique(values + 0.0, return_inverse=True)
    starts = np.r_[True, ~_same(distinct[1:], distinct[:-1], floor)]
    levels, bounds = distinct[starts], np.r_[np.flatnonzero(starts), len(distinct)]
    for n in np.flatnonzero(np.diff(bounds) > 1):
        # Of 3.5 and 3.4999999, the shorter is the one that was meant.
        levels[n] = min(distinct[bounds[n] : bounds[n + 1]].tolist(), key=lambda value: len(repr(value)))
    return levels, (np.cumsum(starts) - 1)[inverse]


def _same(ours: Array, theirs: Array, floor: float = 1e-12) -> Array:
    return np.abs(ours - theirs) <= np.maximum(_NOISE * np.maximum(np.abs(ours), np.abs(theirs)), floor)


def _ranks(first: Array, others: Iterable[Array]) -> Array:
    """For each row, the rank of its combination of indices; `first` must itself be a rank."""
    for indices in others:
        first = np.unique(first * (indices.max() + 1) + indices, return_inverse=True)[1]
    return first


def _natural(label: str) -> list[tuple[int, str]]:
    """A key that sorts "N2" before "N10"."""
    return [(len(part.lstrip("0")) if part.isdigit() else 0, part) for part in re.split(r"(\d+)", label)]


def _label(cell: str) -> str:
    """A node's label, with a whole number written plainly.

    Solvers that know only floats write node 12 as "12." or "1.2000E+01".
    """
    if _WHOLE.fullmatch(cell) and (number := float(cell.replace(",", "."))).is_integer():
        return str(int(number))
    return cell


class _Runs:
    """Gives each row its run and its node."""

    def __init__(self, table: Table, rows: list[Row], columns: Columns):
        self.table, self.rows, self.columns = table, rows, columns
        self.values = column_values(table, rows, columns)
        self.axes: dict[str, _Axis] = {}
        self.fixed: dict[str, float] = {}
        for name, column in columns.parameters.items():
            settings = self.values[column]
            axis = _Axis(column, *_levels(settings, 1e-12 * np.abs(settings).max()))
            if len(axis.values) > 1:
                self.axes[name] = axis
            else:
                self.fixed[name] = float(axis.values[0])
        self.grid = tuple(len(axis.values) for axis in self.axes.values())
        self.points = self._stacked(columns.coordinates or [None] * 3, math.nan)
        self.blur = _NOISE * np.abs(self.points).max()  # mm; the noise in a coordinate
        self.labels, self.node = self._nodes()

    def arranged(self) -> WeldRuns:
        at = self._rows_of_runs()
        self._check_shrinkage(at)
        moves, shrinkage = self.columns.displacements, self.columns.shrinkage
        names = list(dict.fromkeys(name for name, _ in moves))
        read = self._stacked([moves.get((name, axis)) for name in names for axis in range(3)], math.nan)
        labels = self.labels if self.columns.are_rows_nodes else names
        points = self.points[at]
        if not self.columns.coordinates:
            points = np.full((len(labels), 3), math.nan)
        elif self.columns.label is None or _same(points, points[0], self.blur).all():
            points = points[0]
        else:
            points = points.reshape(*self.grid, -1, 3)
        figures = self._stacked([shrinkage.get(name) for name in SHRINKAGE], 0.0)[at[:, 0]]
        return WeldRuns(
            axes={name: axis.values for name, axis in self.axes.items()},
            fixed=self.fixed,
            labels=tuple(labels),
            points=points,
            displacements=read[at].reshape(*self.grid, len(labels), 3),
            shrinkage=figures.reshape(*self.grid, 4) if shrinkage else None,
            warnings=tuple(dict.fromkeys(self.table.warnings)),
        )

    def _stacked(self, columns: Sequence[int | None], default: float) -> Array:
        stacked = np.full((len(self.rows), len(columns)), default)
        for n, column in enumerate(columns):
            if column is not None:
                stacked[:, n] = self.values[column]
        return stacked

    def _nodes(self) -> tuple[list[str], Array]:
        """The nodes' labels, in an order that the rows' order has no part in, and each row's node."""
        column = self.columns.label
        if column is None:
            steps = (_levels(self.values[c], self.blur)[1] for c in self.columns.coordinates)
            node = _ranks(np.zeros(len(self.rows), int), steps)
            return [""] * (node.max() + 1), node
        cells = [self.table.text(row, column) for row in self.rows]
        if "" in cells:
            place = self.table.place(self.rows[cells.index("")], column)
            raise InputError(f"{place}: the node has no label. Give it its number or name.")
        keys = {cell: fold(_label(cell)) for cell in sorted(set(cells), reverse=True)}
        spellings = {key: _label(cell) for cell, key in keys.items()}
        order = {key: n for n, key in enumerate(sorted(spellings, key=_natural))}
        return [spellings[key] for key in order], np.array([order[keys[cell]] for cell in cells])

    def _rows_of_runs(self) -> Array:
        """The index of the row of each run and node, (runs, nodes)."""
        steps = [axis.steps for axis in self.axes.values()]
        if not steps:
            remark = f"Only {some(self.fixed)} found, with one value. " if self.fixed else ""
            raise InputError(
                f"{self.table.place()}: no parameter varies. {remark}Add a column of numbers that differs "
                f"between the runs, such as speed, or {CHOOSE}."
            )
        if len(steps) > MOST_AXES:
            self._refuse(
                f"{len(steps)} parameters vary ({some(self.axes, 12)}); the limit is {MOST_AXES}.",
                "Keep the runs that share one value of the others.",
            )
        run = _ranks(steps[0], steps[1:])
        runs, wanted = int(run.max()) + 1, math.prod(self.grid)
        sizes = " × ".join(f"{len(axis.values):,} of {name}" for name, axis in self.axes.items())
        if wanted > MOST_RUNS:
            self._refuse(
                f"the values ({sizes}) make {wanted:,} combinations; the limit is {MOST_RUNS:,} runs.",
                "Give a full grid of fewer values.",
            )
        if runs < wanted:
            present = set(np.ravel_multi_index(steps, self.grid).tolist())
            gap = next(at for n, at in enumerate(product(*map(range, self.grid))) if n not in present)
            self._refuse(
                f"there is no run with {self._run_text(gap)}. The table has {runs:,} of the {wanted:,} "
                f"combinations of its values ({sizes}).",
                "Add the missing runs, or remove all runs with one of these values.",
            )
        _, first, inverse = np.unique(_ranks(run, [self.node]), return_index=True, return_inverse=True)
        self._check_repeats(first[inverse])
        if len(first) < runs * len(self.labels):
            self._refuse_missing_node(run, first)
        return first.reshape(runs, -1)

    def _check_repeats(self, first: Array) -> None:
        """Refuse rows that repeat a run and node with other values, and warn of those with the same.

        `first` is, for each row, the first row of the same run and node.
        """
        if clash := self._clash(first, self.columns.results):
            n, column = clash
            row, earlier = self.rows[n], self.rows[first[n]]
            used = {*self.values, self.columns.label}
            others = [
                shown(heading)
                for c, heading in enumerate(self.table.headings)
                if heading and c not in used and row.cell(c) != earlier.cell(c)
            ]
            node = f" at {self._node_text(n)}" if self.columns.are_rows_nodes else ""
            cure = f" They also differ under {some(others)}: if that is a parameter, give it numbers and"
            raise InputError(
                f"{self.table.place(row, column)}: the run with {self._run_of(n)}{node} has another value "
                f"in row {earlier.number}. Remove one of the rows."
                + (f"{cure} {CHOOSE}." if others else " Or add the column that tells them apart.")
            )
        repeats = np.flatnonzero(first != np.arange(len(first)))
        self.table.warn([self.rows[n] for n in repeats], "the same as an earlier row, so left out.")

    def _check_shrinkage(self, at: Array) -> None:
        first = np.arange(len(self.rows))
        first[at] = at[:, :1]
        if clash := self._clash(first, self.columns.shrinkage.values()):
            n, column = clash
            raise InputError(
                f"{self.table.place(self.rows[n], column)}: the run with {self._run_of(n)} has another value "
                f"in row {self.rows[first[n]].number}. Give one value on all rows of a run."
            )

    def _clash(self, other: Array, columns: Iterable[int]) -> tuple[int, int] | None:
        """A row and a column whose value is not that of the `other` row."""
        for column in columns:
            floor = self.blur if column in self.columns.coordinates else 1e-12
            for n in np.flatnonzero(~_same(self.values[column], self.values[column][other], floor))[:1]:
                return int(n), column
        return None

    def _refuse_missing_node(self, run: Array, first: Array) -> NoReturn:
        short = run == np.argmax(np.bincount(run[first]) < len(self.labels))
        n = int(np.argmax(~np.isin(self.node, self.node[short])))
        moving = ' If nodes move between runs, add a column "node".' if self.columns.label is None else ""
        self._refuse(
            f"the run with {self._run_of(int(np.argmax(short)))} has no row for {self._node_text(n)}, which "
            f"another run has in row {self.rows[n].number}.",
            f"Give every run the same nodes.{moving}",
        )

    def _refuse(self, fault: str, cure: str) -> NoReturn:
        if idle := [shown(self.table.headings[self.axes[name].column]) for name in self._idle_axes()]:
            cure += (
                f" The rows can be told apart without {some(idle)}: to leave out a result or a counter, "
                f"{CHOOSE}."
            )
        raise InputError(f"{self.table.grid.place}: {fault} {cure}")

    def _idle_axes(self) -> list[str]:
        """Parameters that follow from the others and the node. Those with most values are suspected first."""

        def count(names: Iterable[str]) -> int:
            return int(_ranks(self.node, (self.axes[name].steps for name in names)).max())

        total = count(self.axes)
        needed = sorted(self.axes, key=lambda name: len(self.axes[name].values))[: 2 * MOST_AXES]
        if count(needed) < total:
            return []
        for name in needed[::-1]:
            if (rest := [other for other in needed if other != name]) and count(rest) == total:
                needed = rest
        return [name for name in self.axes if name not in needed]

    def _run_text(self, steps: Iterable[int]) -> str:
        pairs = zip(self.axes.items(), steps, strict=True)
        return ", ".join(f"{name} = {axis.values[step]:.10g}" for (name, axis), step in pairs)

    def _run_of(self, row: int) -> str:
        return self._run_text(axis.steps[row] for axis in self.axes.values())

    def _node_text(self, row: int) -> str:
        label = self.labels[self.node[row]]
        return f"node {shown(label)}" if label else f"the node {point_text(self.points[row], 3)}"
