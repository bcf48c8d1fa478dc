"""Writes a part as a flat Abaqus deck, in mm, MPa and t/mm³."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from patches import Mesh

ELEMENT_TYPES = {4: "S4", 3: "S3", 8: "C3D8"}  # by their number of nodes
MATERIALS = {
    "STEEL": ("*ELASTIC", "207000., 0.3", "*DENSITY", "7.85e-9"),
    "ALUMINIUM": ("*ELASTIC", "70000., 0.33", "*DENSITY", "2.7e-9"),
}


@dataclass(frozen=True)
class Part:
    name: str  # of the file, without its suffix
    title: str
    mesh: Mesh
    thickness: float | None = None  # None for a solid
    material: str = "STEEL"


def write_deck(part: Part, folder: Path) -> Path:
    path = folder / f"{part.name}.inp"
    path.write_text("".join(f"{line}\n" for line in _lines(part)), encoding="ascii", newline="\n")
    return path


def _lines(part: Part) -> Iterator[str]:
    yield f"** {part.title}. The geometry is synthetic, made by generate.py."
    yield "** Units: mm, MPa, t/mm3."
    yield "*NODE"
    for number, point in enumerate(part.mesh.points.tolist(), start=1):
        yield ", ".join([str(number), *map(_coordinate, point)])
    yield from _elements(part.mesh)
    if part.thickness is None:
        yield f"*SOLID SECTION, ELSET=BODY, MATERIAL={part.material}"
    else:
        yield f"*SHELL SECTION, ELSET=BODY, MATERIAL={part.material}"
        yield str(part.thickness)
    yield f"*MATERIAL, NAME={part.material}"
    yield from MATERIALS[part.material]


def _elements(mesh: Mesh) -> Iterator[str]:
    written = 0
    for size, name in ELEMENT_TYPES.items():
        block = [nodes for nodes in mesh.elements if len(nodes) == size]
        if block:
            yield f"*ELEMENT, TYPE={name}, ELSET=BODY"
        for number, nodes in enumerate(block, start=written + 1):
            yield ", ".join([str(number), *(str(node + 1) for node in nodes)])
        written += len(block)


def _coordinate(value: float) -> str:
    # Rounding twice keeps the last bits, which differ between platforms, from deciding a tie.
    # Adding zero turns -0.0 into 0.0.
    return str(round(round(value, 8), 4) + 0.0)
