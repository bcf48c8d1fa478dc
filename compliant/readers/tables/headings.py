"""Which column holds which key."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from compliant.errors import InputError, suggestion
from compliant.readers.tables.cells import fold, shown
from compliant.readers.tables.units import is_unit, split_remark

# For each key, patterns of its squashed headings. An earlier pattern is preferred to a later one.
Vocabulary = Mapping[str, Sequence[str]]

# For each key, a heading or the number of a column, from 1.
Columns = Mapping[str, str | int]

NUMBERED = "(?:id|name|no|nr|num|number|nummer|label|#)?"
_PLACE = "(?:pos|position|coord|coords|coordinate|coordinates|koord|koordinate|loc|location|global|at)?"
_VECTOR = "(?:n|normal|dir|direction|vector|vec)"

COORDINATES: Vocabulary = {axis: [f"{_PLACE}{axis}{_PLACE}"] for axis in "xyz"}
COMPONENTS: Vocabulary = {
    key: [f"{_VECTOR}?{key}|{_VECTOR}{axis}|{axis}{_VECTOR}"] for key, axis in zip("ijk", "xyz", strict=True)
}
UNIT: Vocabulary = {"unit": ["units?|uom|einheit"]}


def squash(heading: str) -> str:
    """Only the letters and digits, in lower case."""
    return "#" if heading == "#" else re.sub(r"[\W_]+", "", fold(heading))


@lru_cache(maxsize=4096)
def stem(heading: str) -> str:
    """The squashed heading without its unit or remark; an axis or a number in brackets is kept."""
    text, remark = split_remark(heading)
    return squash(heading if re.fullmatch(r"[xyzijk\d]", fold(remark)) else text)


def named(wanted: str | int, headings: Sequence[str]) -> list[int]:
    """The columns that the user means by `wanted`: those of the closest kind of match."""
    if isinstance(wanted, int):
        return [wanted - 1] if 0 < wanted <= len(headings) else []
    remark = split_remark(wanted)[1]
    for form in (str, fold, squash) if remark else (str, fold, squash, stem):
        if (target := form(wanted)) and (
            columns := [
                column
                for column, heading in enumerate(headings)
                if form(heading) == target and (form is not stem or is_unit(split_remark(heading)[1]))
            ]
        ):
            return columns
    return []


@dataclass(frozen=True)
class Keys:
    """The keys of one kind of table, with the user's `columns`."""

    vocabulary: Vocabulary
    mapped: Columns

    @classmethod
    def of(cls, vocabulary: Vocabulary, columns: Columns, place: str) -> "Keys":
        spelt = {squash(key): key for key in vocabulary}
        for key in columns:
            if squash(key) not in spelt:
                hint = suggestion(key, vocabulary)
                raise InputError(f"{place}: {shown(key)} is not a key of `columns` for this table. {hint}")
        return cls(vocabulary, {spelt[squash(key)]: heading for key, heading in columns.items()})

    def candidates(self, headings: Sequence[str]) -> dict[str, list[int]]:
        """For each key that is found, the columns with an equal claim to it."""
        by_key = {key: named(heading, headings) for key, heading in self.mapped.items()}
        taken = {column for columns in by_key.values() for column in columns}
        stems = {column: stem(text) for column, text in enumerate(headings) if text and column not in taken}
        for key, patterns in self.vocabulary.items():
            for pattern in () if key in self.mapped else patterns:
                matches = re.compile(pattern).fullmatch
                if columns := [column for column, text in stems.items() if matches(text)]:
                    by_key[key] = columns
                    stems = {column: text for column, text in stems.items() if column not in columns}
                    break
        return {key: columns for key, columns in by_key.items() if columns}
