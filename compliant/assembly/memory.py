"""How much memory a line will need, from the numbers of its rows alone."""

import numpy as np

from compliant.assembly.condensing import PlannedLine
from compliant.assembly.joining import join_order
from compliant.mesh import Array


def matrix_bytes(planned: PlannedLine) -> int:
    """The most that the dense matrices of the parts, subassemblies, joins and fixtures take at one time."""
    line = planned.line
    kept = sum(part.port_count**2 for part in line.ports.parts)
    standing: dict[int, Array] = {}  # the rows of each subassembly, by one of its parts
    entered, peak = set[int](), kept
    for number, (station, plan) in enumerate(zip(line.stations, planned.plans, strict=True)):
        standing |= {part: planned.rows_of_parts[part] for part in station.parts if part not in entered}
        entered.update(station.parts)
        waiting = sum(len(rows) ** 2 for rows in standing.values())
        for acts in (plan.acts[:-1], np.delete(plan.acts[-1:], plan.kinds.locks, axis=1)):
            rows, gaps = int(acts.any(axis=0).sum()), len(plan.kinds.gaps)
            peak = max(peak, kept + waiting + rows**2 + 3 * gaps**2)
            kept += (
                len(acts) * gaps * (gaps + len(plan.kinds.frozen_gaps))
                + (rows - gaps - len(plan.kinds.frozen_gaps)) * rows
            )
        locks = planned.numbering.of_plans[number][plan.kinds.locks[plan.acts[-1, plan.kinds.locks]]]
        needed, keys = planned.needed_in_release(number), [key for key in standing if key in station.parts]
        needed[locks] = True
        for places, chosen in join_order([standing[key][needed[standing[key]]] for key in keys], locks):
            pair = [standing.pop(keys[place]) for place in places]
            needed[locks[chosen]] = False
            numbers = np.unique(np.concatenate(pair))
            numbers = numbers[needed[numbers]]
            kept += len(chosen) * (len(chosen) + len(numbers))
            peak = max(peak, kept + waiting + len(numbers) * (len(numbers) + len(chosen)))
            waiting += len(numbers) ** 2 - sum(len(before) ** 2 for before in pair)
            standing[keys[places[0]]] = numbers
    return 8 * max(peak, kept)
