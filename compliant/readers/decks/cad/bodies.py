"""The bodies of a CAD file: its solids and its sewn surfaces, in mm and in their places in the assembly."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from netgen import occ

from compliant.errors import point_text
from compliant.readers.decks.sheets import components, flattened

Shape = Any  # of OpenCASCADE

SEWING_GAP = 0.05  # mm
_FEW_SHELLS = 24  # more than these are the loose faces of a part, and too slow to intersect
_NO_NAME = re.compile(
    r"|none|compound|solid|shell|face|(?:nauo)?\d+|=>.*|open cascade .*|next assembly.*", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Body:
    faces: list[Shape]
    names: list[str]  # of its part, of its instance, and its name in the part
    volume: float | None  # None for an open surface

    @property
    def area(self) -> float:
        return float(sum(face.mass for face in self.faces))


def read_bodies(path: str, products: Mapping[str, str], warnings: list[str]) -> list[Body]:
    """The bodies in a file. `products` gives the name of the part that each instance places."""
    geometry = occ.OCCGeometry(path)
    leaves = list(_leaves(tree)) if (tree := geometry.GetAssemblyTree()) else []
    if sum(len(distinct(shape.faces)) for _, shape in leaves) < len(distinct(geometry.shape.faces)):
        leaves = [("", geometry.shape)]
    parts, loose = [], []
    for label, shape in leaves:
        names = _names(products.get(label.strip()), label)
        # IGES has no parts: each face is an entry at the top, whatever its label.
        if len(shape.faces) == 1 and (not names or path.endswith(".iges")):
            shape.faces.name = names[0] if names else shape.faces[0].name
            loose.append(shape)
        else:
            parts.append((names, shape))
    if loose:
        parts.append(([], occ.Compound(loose)))
    return [body for names, shape in parts for body in _bodies_of_part(shape, names, warnings)]


def distinct(shapes: Sequence[Shape]) -> list[Shape]:
    return list(dict.fromkeys(shapes))


def place_of(shape: Shape) -> str:
    """The middle of a shape's bounding box, for a message."""
    return point_text(bounds(shape).mean(axis=0))


def bounds(shape: Shape) -> Any:
    """The lowest and the highest corner of a box around a shape, (2, 3)."""
    return np.array([[corner.x, corner.y, corner.z] for corner in shape.bounding_box])


def connected(faces: Sequence[Shape]) -> list[list[int]]:
    """The positions of the faces in each group that hangs together by shared edges."""
    numbers: dict[Shape, int] = {}
    owners, edges = flattened([[numbers.setdefault(e, len(numbers)) for e in face.edges] for face in faces])
    groups = defaultdict(list)
    for face, group in enumerate(components(owners, len(faces) + edges, len(faces) + len(numbers))):
        if face < len(faces):
            groups[group].append(face)
    return list(groups.values())


def _leaves(node: Any) -> Iterator[tuple[str, Shape]]:
    if not node.is_assembly and node.shape is not None:
        yield node.name, node.shape
    for child in node.children:
        yield from _leaves(child)


def _names(*names: str | None) -> list[str]:
    return list(
        dict.fromkeys(name.strip() for name in names if name and not _NO_NAME.fullmatch(name.strip()))
    )


def _shared_name(faces: Sequence[Shape]) -> str | None:
    names = {face.name for face in faces}
    return names.pop() if len(names) == 1 else None


def _bodies_of_part(shape: Shape, names: list[str], warnings: list[str]) -> list[Body]:
    solids = distinct(shape.solids)
    in_solids = {face for solid in solids for face in solid.faces}
    others = [face for face in distinct(shape.faces) if face not in in_solids]
    pieces = [(distinct(solid.faces), solid.name) for solid in solids] + _surfaces(others, warnings)
    return [
        # The only body of a part is named for its last feature, which tells nothing.
        _body(faces, names if names and len(pieces) == 1 else _names(*names, name))
        for faces, name in pieces
    ]


def _surfaces(faces: list[Shape], warnings: list[str]) -> list[tuple[list[Shape], str | None]]:
    """The faces and the name of each surface that the faces of one part make."""
    shells = [[faces[i] for i in group] for group in connected(faces)]
    if 1 < len(shells) <= _FEW_SHELLS and _glued(shells) is None:
        warnings.append(
            f"{len(shells)} surfaces near {place_of(occ.Compound(faces))} are not sewn to each other, since "
            "some of them overlap. Each is a body. If they are one sheet, trim and sew them in CAD."
        )
        return [(shell, _shared_name(shell)) for shell in shells]
    by_name = defaultdict(list)
    for shell in shells:
        by_name[_shared_name(shell) if len(shell) > 1 else None].append(shell)
    surfaces = []
    for group in by_name.values():
        joined = _joined(group)
        if sum(len(shell) > 1 for shell in group) > len(joined):
            warnings.append(
                f"separate surfaces near {place_of(occ.Compound(group[0]))} touch, and are joined as one "
                "sheet. If they are different parts, export them as an assembly."
            )
        surfaces += [(shell, _name_after_joining(shell, group)) for shell in joined]
    return surfaces


def _name_after_joining(faces: list[Shape], shells: list[list[Shape]]) -> str | None:
    """The name of a joined surface. Sewing makes new faces, and these have lost their names."""
    low, high = bounds(occ.Compound(faces))
    centres = ((face, bounds(face).mean(axis=0)) for shell in shells for face in shell)
    return _shared_name([face for face, at in centres if (low <= at).all() and (at <= high).all()])


def _joined(shells: list[list[Shape]]) -> list[list[Shape]]:
    """The shells, sewn where their edges meet and glued where one ends on a face of another."""
    if len(shells) == 1:
        return shells
    given = [face for shell in shells for face in shell]
    faces = distinct(occ.Sew(given, SEWING_GAP, non_manifold=True).faces)
    if not _keeps_area(given, faces):
        return shells
    shells = [[faces[i] for i in group] for group in connected(faces)]
    if 1 < len(shells) <= _FEW_SHELLS and (glued := _glued(shells)):
        return [[glued[i] for i in group] for group in connected(glued)]
    return shells


def _glued(shells: list[list[Shape]]) -> list[Shape] | None:
    """The faces, split and joined where they meet; None if some lie on each other and would become one."""
    given = [face for shell in shells for face in shell]
    try:
        faces = distinct(occ.Glue([occ.Compound(shell) for shell in shells]).faces)
    except Exception:  # OpenCASCADE's errors have no common class
        return given
    if not faces:
        return given
    return faces if _keeps_area(given, faces) else None


def _keeps_area(before: Sequence[Shape], after: Sequence[Shape]) -> bool:
    return bool(np.isclose(sum(f.mass for f in after), sum(f.mass for f in before), rtol=2e-3))


def _body(faces: list[Shape], names: list[str]) -> Body:
    """A solid if the faces close, or else a surface. A solid often comes through IGES as its faces."""
    uses = Counter(edge for face in faces for edge in face.edges)
    if any(count == 1 and edge.mass > SEWING_GAP for edge, count in uses.items()):
        return Body(faces, names, None)
    volumes = sorted(abs(occ.Solid(shell).mass) for shell in occ.Sew(faces, SEWING_GAP).shells)
    return Body(faces, names, float(volumes[-1] - sum(volumes[:-1])) if volumes else 0.0)
