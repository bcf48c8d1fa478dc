"""Wavefront OBJ: vertices, faces, and the names of objects and groups."""

from collections import defaultdict

import numpy as np

from compliant.readers.decks import limits
from compliant.readers.decks.cell_lists import CellList, CellLists
from compliant.readers.decks.deck import Deck
from compliant.readers.decks.fields import Table
from compliant.readers.decks.shapes import LEFT_OUT
from compliant.readers.decks.sources import DeckFiles
from compliant.readers.text import read_text


def read_obj(sources: DeckFiles) -> Deck:
    text = read_text(sources.path, limits.BYTES)
    limits.check_counts(sources.path, nodes=text.count("\nv "), elements=text.count("\nf "))
    vertices = Table(sources, "v")
    faces: dict[int, Table] = defaultdict(lambda: Table(sources, "f"))  # by their number of corners
    named: dict[str, list[int]] = defaultdict(list)  # the places of each name's faces
    current: dict[str, list[str]] = {"o": [], "g": []}
    with sources.reading(sources.path, text) as start:
        numbered = enumerate(text.split("\n"), start)
        for place, line in numbered:
            word, *fields = line.partition("#")[0].split() or [""]
            while fields and word in ("v", "f") and fields[-1].endswith("\\"):
                fields[-1:] = f"{fields[-1][:-1]} {next(numbered, (0, ''))[1]}".split()
            if word == "v":
                vertices.append(fields[:3], place)  # a weight or a colour may follow
            elif word == "f":
                faces[len(fields)].append([field.partition("/")[0] for field in fields], place)
                for name in (*current["o"], *current["g"]):
                    named[name].append(place)
            elif word in current:
                current[word] = [" ".join(fields)] if word == "o" else fields
            elif word in ("surf", "call"):
                sources.tally(LEFT_OUT, f'"{word}" statements')

    cells = CellLists(np.column_stack([vertices.reals(axis, "xyz"[axis]) for axis in range(3)]), [])
    places = np.array([place for table in faces.values() for place in table.places], dtype=np.int64)
    in_order = np.sort(places)
    for count, table in faces.items():
        if count < 3:
            raise table.card(0).error("a face needs three vertices. Export the file again.")
        numbers = np.column_stack([table.integers(column, "a vertex") for column in range(count)])
        # A negative number counts back from the vertices read so far.
        rows = numbers + np.where(numbers < 0, np.searchsorted(vertices.places, table.places)[:, None], -1)
        ids = np.searchsorted(in_order, table.places) + 1
        cells.lists.append(CellList("polygon", rows, ids, np.full(len(ids), np.nan)))
    order = np.argsort(places)
    cells.names = [
        (name, order[np.searchsorted(in_order, faces_named)]) for name, faces_named in named.items()
    ]
    return cells.model(sources, merge=True).deck("OBJ")
