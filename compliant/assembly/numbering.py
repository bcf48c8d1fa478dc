"""Numbers the distinct rows of a line, and finds the last station that needs each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from compliant.assembly.line import Line
from compliant.assembly.plan import StationPlan
from compliant.assembly.ports import Rows
from compliant.mesh import Array


@dataclass(frozen=True, eq=False)
class RowNumbering:
    """One number for each distinct row of a line, and the last station that needs it.

    The numbers from `row_count` on stand for the parts' rigid motions.
    """

    rows: Rows  # (distinct rows, ports)
    last_station: Array  # of each row
    of_plans: list[Array]  # for each station, the number of each row of its plan
    of_spares: dict[int, Array]
    part_count: int

    @classmethod
    def of(cls, line: Line, plans: Sequence[StationPlan], spares: Mapping[int, Rows]) -> "RowNumbering":
        """Number the rows of all the stations' plans.

        `spares` are further rows of some stations, which a search may put in the place of others.
        """
        known: dict[bytes, int] = {}
        blocks, last_station, of_plans, of_spares = [], list[int](), [], {}
        for station, plan in enumerate(plans):
            rows = line.ports.stack([plan.rows, spares[station]]) if station in spares else plan.rows
            # A lock ends with its station's welding, so only that station's guns may share its number.
            locks: dict[bytes, int] = {}
            lock_count, guns = len(plan.kinds.locks), set(plan.kinds.guns.tolist())
            numbers, new = [], []
            for place, key in enumerate(_keys(rows)):
                if place < lock_count:
                    number = locks[key] = len(last_station)
                elif place in guns and key in locks:
                    number = locks[key]
                else:
                    number = known.setdefault(key, len(last_station))
                if number == len(last_station):
                    last_station.append(station)
                    new.append(place)
                last_station[number] = station
                numbers.append(number)
            blocks.append(rows[np.array(new, dtype=np.int64)])
            of_plan, of_spares[station] = np.split(np.array(numbers, dtype=np.int64), [plan.rows.shape[0]])
            of_plans.append(of_plan)
        return cls(
            line.ports.stack(blocks), np.array(last_station), of_plans, of_spares, len(line.ports.parts)
        )

    @property
    def row_count(self) -> int:
        return self.rows.shape[0]

    @property
    def size(self) -> int:
        return self.row_count + 6 * self.part_count

    def rigid_motions(self, parts: Sequence[int]) -> Array:
        """The numbers of the parts' rigid motions, six for each."""
        return (self.row_count + 6 * np.array(parts, dtype=np.int64)[:, None] + np.arange(6)).ravel()

    def needed_after(self, station: int) -> Array:
        """Whether each number is a rigid motion, or a row that a later station needs."""
        return np.append(self.last_station > station, np.ones(6 * self.part_count, dtype=bool))


def _keys(rows: Rows) -> Iterator[bytes]:
    """For each row, bytes that are the same only for an equal row."""
    entries = np.column_stack([rows.indices, rows.data + 0.0]).tobytes()
    return (entries[16 * start : 16 * end] for start, end in pairwise(rows.indptr.tolist()))
