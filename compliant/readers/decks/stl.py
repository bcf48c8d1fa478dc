"""STL files, binary or text. Their facets repeat each corner, so equal corners are merged into nodes."""

import re

import numpy as np

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.readers.decks import limits
from compliant.readers.decks.deck import Deck
from compliant.readers.decks.fields import Table
from compliant.readers.decks.model import DeckModel, Groups, merged_points
from compliant.readers.decks.sources import DeckFiles
from compliant.readers.text import read_bytes, read_text

_HEADER = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_WORD = re.compile(r"end\s*(?:solid|loop|facet)|facet|outer", re.IGNORECASE)


def read_stl(sources: DeckFiles) -> Deck:
    names = Groups()
    points, rows = merged_points(stl_corners(sources, names))
    model = DeckModel(sources, points, [("triangle", rows.reshape(-1, 3))], np.arange(1, len(rows) // 3 + 1))
    model.names = names
    return model.deck("STL")


def stl_corners(sources: DeckFiles, names: Groups | None = None) -> Array:
    """The corners of an STL file's facets, (3 x facets, 3).

    The facets of each named solid are added to `names`.
    """
    data = read_bytes(sources.path, limits.BYTES)
    count = int.from_bytes(data[80:_HEADER], "little")
    # The header of a binary file may start with "solid" too, so only the size tells. Some writers pad it.
    if 0 <= len(data) - _HEADER - count * _FACET.itemsize < _FACET.itemsize:
        limits.check_counts(sources.path, elements=count)
        corners = np.frombuffer(data, _FACET, count, _HEADER)["corners"].reshape(-1, 3).astype(float)
        if not np.isfinite(corners).all():
            raise InputError(f"{sources.path}: some coordinates are not numbers. Export the file again.")
    elif b"facet" not in data[:4000].replace(b"\0", b"").lower():
        raise InputError(
            f"{sources.path}: this is neither a text STL file nor a binary one of the size that its header "
            "states. It may be cut short; export it again."
        )
    else:
        corners = _text_corners(
            sources, read_text(sources.path, limits.BYTES), Groups() if names is None else names
        )
    return corners


def _text_corners(sources: DeckFiles, text: str, names: Groups) -> Array:
    limits.check_counts(sources.path, elements=text.count("endfacet"))
    corners = Table(sources, "vertex")
    name, first, closed, ended = "", 0, 0, False
    with sources.reading(sources.path, text) as start:
        for place, line in enumerate(text.split("\n"), start):
            word, *rest = line.split() or [""]
            if word.lower() == "vertex" and len(rest) == 3:
                corners.append(rest, place)
            elif word.lower() == "solid":
                name, first, ended = " ".join(rest), len(corners), False
            elif known := _WORD.match(line.lstrip()):
                if known[0].lower().endswith("loop") and len(corners) != (closed := closed + 3):
                    raise sources.error(
                        place, "this facet does not have three corners. Export the file again."
                    )
                if known[0].lower().endswith("solid"):
                    names.add(name, np.arange(first // 3, len(corners) // 3))
                    ended = True
            elif word:
                raise sources.error(place, "this line is not part of an STL file. Correct or delete it.")
        if not ended or len(corners) != closed:
            raise sources.error(
                place, 'the file ends before "endsolid", so it is cut short. Export it again.'
            )
    return np.column_stack([corners.reals(axis, "a coordinate") for axis in range(3)])
