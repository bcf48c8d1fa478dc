"""From the lists of cells that mesh files hold to a Model."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from compliant.errors import InputError
from compliant.mesh import SHELLS, Array
from compliant.readers.decks.model import NOTHING, DeckModel, merged_points
from compliant.readers.decks.sentences import UNUSED
from compliant.readers.decks.shapes import CORNERS, LEFT_OUT
from compliant.readers.decks.sources import DeckFiles, shorten

_KIND = re.compile(r"(triangle|quad|tetra|pyramid|wedge|hexahedron)(6|8|9|10|13|14|15|18|20|27)?")
_SKINS = "surface cells that only cover the solids are left out: {}. Give them a thickness to keep them."
_TWICE = "cells that the file lists more than once are read once: {}."


class CellList(NamedTuple):
    kind: str  # as meshio names it
    nodes: Array  # rows of the points, in meshio's order
    ids: Array
    thickness: Array


@dataclass(eq=False)
class CellLists:
    """A mesh file's content. A group holds positions, counted through all the lists."""

    points: Array
    lists: list[CellList]
    point_thickness: Array | None = None
    properties: dict[int, Array] = field(default_factory=dict)
    names: list[tuple[str, Array]] = field(default_factory=list)

    def model(self, sources: DeckFiles, merge: bool = False) -> DeckModel:
        """The model of these cells, with equal nodes made one if `merge`.

        That is for graphics formats, which repeat a node wherever its normal or colour changes.
        """
        shapes = [
            _shape(sources, cells.kind, cells.nodes) if len(cells.nodes) else None for cells in self.lists
        ]
        kept = [(shape, cells) for shape, cells in zip(shapes, self.lists, strict=True) if shape]
        if any(cells.nodes.min() < 0 or cells.nodes.max() >= len(self.points) for _, cells in kept):
            raise InputError(
                f"{sources.path}: a cell uses a node that the file lacks. Export the file again."
            )
        ids = np.concatenate([NOTHING, *(cells.ids for _, cells in kept)])
        model = DeckModel(sources, self.points, [(shape, cells.nodes) for shape, cells in kept], ids)
        model.thickness = np.concatenate([np.zeros(0), *(cells.thickness for _, cells in kept)])
        if self.point_thickness is not None:
            at_nodes = model.corner_means(self.point_thickness)
            model.thickness = np.where(np.isnan(model.thickness), at_nodes, model.thickness)
        if merge:
            model.points, rows = merged_points(self.points)
            model.batches = [(shape, rows[nodes]) for shape, nodes in model.batches]
        is_kept = (
            np.repeat([shape is not None for shape in shapes], [len(cells.ids) for cells in self.lists]) > 0
        )
        position = np.full(len(is_kept), -1)
        position[is_kept] = _drop_repeats_and_skins(model)

        def placed(members: Array) -> Array:
            return position[members[is_kept[members]]]

        model.properties = {tag: placed(members) for tag, members in self.properties.items() if tag}
        for name, members in self.names:
            model.names.add(name, placed(members))
            model.sets.add(name, placed(members))
        return model


def _shape(sources: DeckFiles, kind: str, nodes: Array) -> str | None:
    if kind == "polygon":
        kind = {3: "triangle", 4: "quad"}.get(nodes.shape[1], kind)
    if (match := _KIND.fullmatch(kind)) and nodes.shape[1] == int(match[2] or CORNERS[match[1]]):
        return match[1]
    if kind.startswith("line"):
        sources.tally(UNUSED, "line cells", len(nodes))
    elif kind != "vertex":
        sources.tally(LEFT_OUT, f"{shorten(kind)} cells", len(nodes))
    return None


def _drop_repeats_and_skins(model: DeckModel) -> Array:
    """Mark repeated cells and the faces of solids as dropped.

    Gmsh lists a cell once for each of its groups, and the faces of a solid beside it. Returns the position of
    the element that stands for each element.
    """
    same = np.arange(len(model.ids))
    in_solid = np.zeros(len(model.points), dtype=bool)
    for shape, nodes in model.batches:
        in_solid[nodes] |= shape not in SHELLS
    for wanted, count in CORNERS.items():
        spans = [(nodes[:, :count], span) for shape, nodes, span in model.spans() if shape == wanted]
        if not spans:
            continue
        corners = np.sort(np.concatenate([nodes for nodes, _ in spans]), axis=1)
        which = np.concatenate([same[span] for _, span in spans])
        _, first, inverse = np.unique(corners, axis=0, return_index=True, return_inverse=True)
        same[which] = which[first][inverse.ravel()]
        repeated = same[which] != which
        np.fmax.at(model.thickness, same[which], model.thickness[which])  # any copy may carry the value
        skin = in_solid[corners].all(axis=1) & ~(model.thickness[which] > 0) & (wanted in SHELLS) & ~repeated
        model.sources.tally(_TWICE, f"{wanted} cells", repeated.sum())
        model.sources.tally(_SKINS, f"{wanted} cells", skin.sum())
        model.dropped[which] = repeated | skin
    return same
