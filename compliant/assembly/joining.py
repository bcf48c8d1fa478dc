"""Welds subassemblies together: their locks are condensed out, two subassemblies at a time."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from compliant.assembly.influence import Influence, condensed
from compliant.assembly.ports import Rows
from compliant.assembly.subassembly import Subassembly, gathered
from compliant.fem.surface import unit
from compliant.mesh import Array

_NO_LEVER = 1e-9  # of a lock on a rigid motion
# Hinges that are slightly out of line stop their turn with less of a lever than this. Its flexibility would
# swamp all others, so it stays a rigid motion, which has a slight stiffness.
_SLIGHT_LEVER = 3e-3


@dataclass(frozen=True, eq=False)
class Join:
    parts: frozenset[int]
    influence: Influence  # it holds locks, and the rigid motions that they stop


@dataclass(frozen=True, eq=False)
class Locks:
    """The locks that a station adds."""

    numbers: Array
    compliance: Array
    slips: Rows | None  # (numbers of the line, locks): how far a unit load on a row moves each lock's target
    leave_motions_free: bool = False  # whether some of the station's joints do


def join_order(numbers: list[Array], locks: Array) -> list[tuple[tuple[int, ...], Array]]:
    """Each join's subassemblies and locks, by their places. The smallest matrix comes first.

    `numbers` are those of each subassembly. A join's result takes the place of its first subassembly.
    """
    ends, sizes = np.full((len(locks), 2), -1), [len(each) for each in numbers]
    for place, each in enumerate(numbers):
        touching = np.isin(locks, each)
        ends[touching, 1] = place
        ends[touching & (ends[:, 0] < 0), 0] = place
    order, waiting = [], np.arange(len(locks))
    pairs = Counter(map(tuple, ends.tolist()))
    while pairs:
        first, second = min(pairs, key=lambda pair: sum(sizes[end] for end in set(pair)) - 2 * pairs[pair])
        inside = np.isin(ends[waiting], (first, second)).all(axis=1)
        order.append((tuple(sorted({first, second})), waiting[inside]))
        sizes[first] = sum(sizes[end] for end in {first, second}) - 2 * int(inside.sum())
        waiting, before, pairs = waiting[~inside], pairs, Counter()
        ends[ends == second] = first
        for pair, count in before.items():
            if (merged := sorted(first if end == second else end for end in pair)) != [first, first]:
                pairs[tuple(merged)] += count
    return order


def joined(
    subassemblies: list[Subassembly], locks: Locks, needed: Array, row_count: int, threads: int
) -> list[Join]:
    """Weld the subassemblies in the list, which changes so that each is freed as soon as it is used up.

    `needed` marks the numbers that stay. Those from `row_count` on are rigid motions.
    """
    needed = needed.copy()
    needed[locks.numbers] = True
    order = join_order([each.numbers[needed[each.numbers]] for each in subassemblies], locks.numbers)
    standing, joins = dict(enumerate(subassemblies)), []
    subassemblies.clear()
    for places, chosen in order:
        pair = [standing.pop(place) for place in places]
        numbers = np.unique(np.concatenate([each.numbers for each in pair]))
        rigid_motions = numbers[numbers >= row_count]
        stopped, levers = _stopped_motions(pair, locks.numbers[chosen], rigid_motions)
        is_sprung = bool(gathered(pair, rigid_motions, rigid_motions).any())
        if locks.leave_motions_free and (levers < _SLIGHT_LEVER).any() and _can_give(pair, locks, chosen):
            stopped, is_sprung = stopped[levers >= _SLIGHT_LEVER], True
        held = np.concatenate([locks.numbers[chosen], stopped])
        needed[held] = False
        kept, slips = numbers[needed[numbers]], None
        if locks.slips is not None:
            slips = locks.slips[kept][:, chosen]
            slips.resize((len(kept), len(held)))
        compliance = np.append(locks.compliance[chosen], np.zeros(len(stopped)))
        influence, flexibility = condensed(pair, held, kept, compliance, slips, threads, lower_only=True)
        if not is_sprung:
            rigid = slice(kept.searchsorted(row_count), None)
            flexibility[rigid, rigid] = 0  # rounding would tie the subassembly to the ground
        joins.append(Join(frozenset().union(*(each.parts for each in pair)), influence))
        standing[places[0]] = Subassembly(joins[-1].parts, kept, flexibility)
        del pair, flexibility
    subassemblies += standing.values()
    return joins


def _stopped_motions(pair: list[Subassembly], locks: Array, rigid_motions: Array) -> tuple[Array, Array]:
    """As many of the rigid motions as the locks stop, and the lever of each. The others move both sides."""
    levers = gathered(pair, locks, rigid_motions)
    levers = unit(levers[np.linalg.norm(levers, axis=1) > _NO_LEVER])
    if not len(levers):
        return rigid_motions[:0], np.zeros(0)
    triangle, order = qr(levers, mode="r", pivoting=True)
    sizes = np.abs(triangle.diagonal())
    count = np.count_nonzero(sizes > 1e3 * _NO_LEVER)
    return rigid_motions[order[:count]], sizes[:count]


def _can_give(pair: list[Subassembly], locks: Locks, chosen: Array) -> bool:
    """Whether the locks can bind without an infinite force, as they cannot between rigid parts."""
    numbers = locks.numbers[chosen]
    is_rigid = gathered(pair, numbers, numbers).diagonal() + locks.compliance[chosen] == 0
    levers = gathered(pair, numbers[is_rigid], np.unique(np.concatenate([each.numbers for each in pair])))
    return not is_rigid.any() or bool(np.linalg.svd(unit(levers), compute_uv=False)[-1] > _SLIGHT_LEVER)
