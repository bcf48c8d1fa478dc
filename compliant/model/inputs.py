"""The model's inputs, numbered and named. What their distributions are is left to `sources`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from compliant.case.dimensions import Dimension
from compliant.case.places import entry_place
from compliant.case.schema import CaseFile
from compliant.case.values import Error
from compliant.case.variation import Variation
from compliant.errors import Faults, InputError, suggestion
from compliant.mesh import Array

MOST_SOURCES = 200_000

Kind = Literal["parts", "tools", "dimensions", "welds"]


@dataclass(frozen=True)
class PinPlay:
    """A pin anywhere in its play: evenly across a slot, or over the disc of a hole."""

    clearance: float  # mm


@dataclass(frozen=True, eq=False)
class InputGroup:
    """Inputs that may be correlated with each other, and with no others."""

    kind: Kind
    owner: str  # the part, tool, dimension or weld
    names: tuple[str, ...]
    inputs: Array
    entry: Error | PinPlay | Dimension | Variation  # what the case says of them


class InputSlots:
    """Numbers the inputs. Input 0 is the constant 1."""

    def __init__(self) -> None:
        self.groups: list[InputGroup] = []
        self._names: set[str] = set()

    @property
    def count(self) -> int:
        return 1 + len(self._names)

    def add(
        self, kind: Kind, owner: str, names: Sequence[str], entry: Error | PinPlay | Dimension | Variation
    ) -> InputGroup:
        """Add a group of inputs, and return it. A name that is taken gets a number."""
        first = self.count
        if first + len(names) > MOST_SOURCES:
            raise InputError(
                f"the case has over {MOST_SOURCES:,} sources, which is the limit. Use fewer points."
            )
        distinct = tuple(distinct_name(name, self._names) for name in names)
        self.groups.append(InputGroup(kind, owner, distinct, first + np.arange(len(names)), entry))
        return self.groups[-1]


def distinct_name(name: str, taken: set[str]) -> str:
    """The name, with a number if it is taken. The result is then taken too."""
    free, repeat = name, 1
    while free in taken:
        free, repeat = f"{name} ({repeat + 1})", repeat + 1
    taken.add(free)
    return free


def check_selective(tables: CaseFile, groups: Sequence[InputGroup], faults: Faults) -> None:
    known, seen = [name for group in groups for name in group.names], set()
    of_welds = {name for group in groups if group.kind == "welds" for name in group.names}
    for entry in tables.selective:
        with faults.at(entry_place("", "selective", entry)):
            for name in entry.sources:
                if name in of_welds:
                    raise InputError(f'"{name}" is not known before the weld is made. Sort parts only.')
                if name not in known and not faults.may_have_removed(name):
                    raise InputError(
                        f'there is no source "{name}"; a tool is one only if it has an error. '
                        f"{suggestion(name, known)}"
                    )
                if name in seen:
                    raise InputError(
                        f'"{name}" is sorted twice. Put all that it is paired with in one entry.'
                    )
                seen.add(name)
