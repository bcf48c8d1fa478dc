"""Time read_deck against meshio on one curved sheet, written as each kind of deck.

python benchmarks/read_deck.py [--elements 100000] [--repeats 5]
"""

import argparse
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import meshio
import numpy as np
from timing import best_of

from compliant.readers.decks import read_deck

Rows = list[list[float]]


def sheet(elements: int) -> tuple[Rows, Rows]:
    """Rows of a number and three coordinates, and rows of a number and four nodes."""
    side = int(np.ceil(np.sqrt(elements))) + 1
    x, y = (2.5 * axis.ravel() for axis in np.mgrid[:side, :side])
    points = np.column_stack([x, y, 20 * np.sin(x / 90) * np.cos(y / 70)]).round(3)
    first = np.arange(1, side**2 + 1).reshape(side, side)[:-1, :-1].ravel()[:elements]
    quads = first[:, None] + [0, side, side + 1, 1]
    return [[n, *p] for n, p in enumerate(points.tolist(), 1)], [
        [n, *q] for n, q in enumerate(quads.tolist(), 1)
    ]


def nastran(nodes: Rows, quads: Rows, *, grid: str, quad: str) -> Iterator[str]:
    yield "BEGIN BULK"
    yield from (grid.format(*row) for row in nodes)
    yield from (quad.format(*row) for row in quads)
    yield "PSHELL,1,1,1.2,1\nMAT1,1,207000.,,.3\nENDDATA"


def abaqus(nodes: Rows, quads: Rows) -> Iterator[str]:
    yield "*NODE"
    yield from (", ".join(map(str, row)) for row in nodes)
    yield "*ELEMENT, TYPE=S4R, ELSET=SHEET"
    yield from (", ".join(map(str, row)) for row in quads)
    yield "*MATERIAL, NAME=STEEL\n*ELASTIC\n207000., 0.3\n*SHELL SECTION, ELSET=SHEET, MATERIAL=STEEL\n1.2"


def lsdyna(nodes: Rows, quads: Rows) -> Iterator[str]:
    yield "*KEYWORD\n*PART\nsheet\n1,1,1\n*SECTION_SHELL\n1\n1.2\n*MAT_ELASTIC\n1,0.,207000.,0.3\n*NODE"
    yield from ("{:8}{:16}{:16}{:16}".format(*row) for row in nodes)
    yield "*ELEMENT_SHELL"
    yield from ("{:8}       1{:8}{:8}{:8}{:8}".format(*row) for row in quads)
    yield "*END"


SMALL_QUAD = "CQUAD4  {:8}       1{:8}{:8}{:8}{:8}"
LARGE_GRID = "GRID*   {:16}                {:16.8E}{:16.8E}*\n*       {:16.8E}"
DECKS = {
    "small-field.bdf": partial(nastran, grid="GRID    {:8}        {:8}{:8}{:8}", quad=SMALL_QUAD),
    "large-field.bdf": partial(nastran, grid=LARGE_GRID, quad=SMALL_QUAD),
    "free-field.bdf": partial(nastran, grid="GRID,{},,{},{},{}", quad="CQUAD4,{},1,{},{},{},{}"),
    "abaqus.inp": abaqus,
    "ls-dyna.k": lsdyna,
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Time read_deck against meshio.")
    parser.add_argument("--elements", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    nodes, quads = sheet(options.elements)
    print(f"{len(quads):,} quads; seconds, best of {options.repeats}")
    print(f"{'deck':<18}{'read_deck':>10}{'meshio':>10}{'ratio':>8}")
    with tempfile.TemporaryDirectory() as folder:
        for name, write in DECKS.items():
            path = Path(folder, name)
            path.write_text("\n".join(write(nodes, quads)) + "\n")
            if read_deck(path).mesh.element_count != len(quads):
                raise SystemExit(f"{name} is misread")
            readers = (
                [read_deck] if path.suffix == ".k" else [read_deck, meshio.read]
            )  # meshio has no LS-DYNA
            ours, *other = best_of(options.repeats, *(partial(read, path) for read in readers))
            print(f"{name:<18}{ours:>10.2f}" + "".join(f"{t:>10.2f}{ours / t:>8.2f}" for t in other))


if __name__ == "__main__":
    main()
