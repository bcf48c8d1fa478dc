"""The syntax of a Gmsh file: its sections, and their numbers as text or in binary."""

import re
import warnings
from collections.abc import Iterator

import numpy as np

from compliant.mesh import Array
from compliant.readers.decks.limits import LARGEST_INTEGER

_START = re.compile(rb"\$(\w+)[ \t\r]*\n")


class Section:
    """One section of a Gmsh file, which reads on from where it stopped. What is damaged raises ValueError."""

    def __init__(self, name: str, data: bytes, types: dict[str, str] | None) -> None:
        self.name, self._data, self._types = name, data, types  # no types in a text file
        self._at = 0  # in the bytes; in a text file, among the numbers once they are read
        self._numbers: Array | None = None

    def line(self) -> bytes:
        """The next line of text. Such lines come before any other numbers."""
        start, self._at = self._at, self._data.index(b"\n", self._at) + 1
        return self._data[start : self._at].strip()

    def lines(self) -> list[bytes]:
        """The next lines of text, which follow a line with their number."""
        return [self.line() for _ in range(int(self.line()))]

    def table(self, rows: int, *columns: tuple[str, int]) -> list[Array]:
        """For each ("int", "size" or "real", width), an array (rows, width)."""
        if rows < 0 or any(width < 0 for _, width in columns):
            raise ValueError("a count is negative")
        if self._types:
            record = np.dtype([("", self._types[kind], (width,)) for kind, width in columns])
            records = (
                np.frombuffer(self._data, record, rows, self._at)
                if record.itemsize
                else np.zeros(rows, record)
            )
            self._at += records.nbytes
            arrays = [records[name] for name in record.names or ()]
        else:
            ends = np.cumsum([width for _, width in columns])
            values = self._rest()[: rows * ends[-1]].reshape(rows, ends[-1])
            self._at += values.size
            arrays = np.split(values, ends[:-1], axis=1)
        return [
            array if kind == "real" else _whole(array)
            for (kind, _), array in zip(columns, arrays, strict=True)
        ]

    def take(self, kind: str, count: int = 1) -> list[int]:
        return [*self.table(1, (kind, count))[0][0].tolist()]

    def counted(self) -> list[int]:
        """Tags that follow their number."""
        return self.take("int", self.take("size")[0])

    def integers(self) -> Array:
        """All the numbers that are left."""
        count = (len(self._data) - self._at) // 4 if self._types else len(self._rest())
        return self.table(count, ("int", 1))[0][:, 0]

    def _rest(self) -> Array:
        """The numbers of a text file that are not taken yet."""
        if self._numbers is None:
            with warnings.catch_warnings(action="ignore"):
                self._numbers, self._at = np.fromstring(self._data[self._at :], sep=" "), 0
        return self._numbers[self._at :]

    @property
    def is_binary(self) -> bool:
        return self._types is not None


def _whole(values: Array) -> Array:
    if not ((np.abs(values) < LARGEST_INTEGER) & (values % 1 == 0)).all():
        raise ValueError("a tag is not a whole number")
    return values.astype(np.int64)


def sections(data: bytes) -> Iterator[Section]:
    at, types = 0, None
    while start := _START.search(data, at):
        name, end = start[1].decode(), data.find(b"$End" + start[1], start.end())
        if end < 0:
            raise ValueError(f"it has no $End{name}")
        body, at = data[start.end() : end], end + 4
        if name == "MeshFormat" and body.split()[1] == b"1":
            order = "<" if body.partition(b"\n")[2][0] == 1 else ">"
            types = {"int": f"{order}i4", "size": f"{order}u{int(body.split()[2])}", "real": f"{order}f8"}
        yield Section(name, body, types)
