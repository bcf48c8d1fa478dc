"""Tells which of a deck's bars, rigid links and solids are spot welds, and joins those that are stacked."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from compliant.mesh import SHELLS, Array
from compliant.readers.decks.deck import Connector, Point
from compliant.readers.decks.model import NOTHING, DeckModel, grouped
from compliant.readers.decks.sentences import LOOSE, UNUSED
from compliant.readers.decks.shapes import CORNERS
from compliant.readers.decks.sheets import Foot, Sheets, components, flattened

MOST_NODES = 5  # of a rigid link: one on each of four sheets, and one at the centre
_MOST_SOLIDS = 48  # of a nugget: sixteen in each of three gaps
# In the two sheets' joint thickness:
_LONGEST = 2.0
_WIDEST = 10.0
_PARALLEL = 0.8  # the least cosine between the sheets' normals
_SLANT = 4.0  # where the meshes do not match, a link from node to node leans: its run over its rise
_OBLONG = 2.5  # a longer patch of solids is a bead
_SOFTEST = 0.05  # a nugget's modulus over the sheet's; adhesives have 0.01


class Pin(NamedTuple):
    """A bar or a rigid link, which may be a weld."""

    kind: str  # its card, as warnings count it
    name: str
    nodes: Sequence[int]  # rows of the model's points; -1 for one that is not there
    diameter: float = 0.0
    declared: bool = False  # the deck calls it a weld, so its shape is not questioned
    tied: bool = False  # its ends need not be nodes of the sheets


class _Link(NamedTuple):
    name: str
    feet: Sequence[Foot]
    diameter: float


class WeldSearch:
    def __init__(self, model: DeckModel, spiders: Mapping[int, Sequence[int]] | None = None) -> None:
        self._model, self._spiders = model, spiders
        self._links: list[_Link] = []
        self.nodes: set[int] = set()  # of the pins and nuggets that are welds

    @cached_property
    def sheets(self) -> Sheets:
        return Sheets(self._model, self._spiders)

    def add(self, name: str, feet: Sequence[Foot], diameter: float) -> None:
        self._links.append(_Link(name, feet, diameter))

    def leave_out(self, kind: str, name: str, declared: bool = True) -> None:
        self._model.sources.tally(LOOSE if declared else UNUSED, kind)
        self._model.not_welds.append(name)

    def add_pins(self, pins: Sequence[Pin]) -> None:
        has_shells = self._model.is_shell().any()
        fits = [has_shells and 2 <= len(pin.nodes) <= MOST_NODES and min(pin.nodes) >= 0 for pin in pins]
        ends = [([row], pin.tied) for pin, fit in zip(pins, fits, strict=True) if fit for row in pin.nodes]
        landed = iter(self.sheets.land([e for e, _ in ends], np.array([t for _, t in ends])) if ends else ())
        for pin, fit in zip(pins, fits, strict=True):
            if fit and (feet := self._pin_feet(pin, [next(landed) for _ in pin.nodes])):
                self.add(pin.name, feet, pin.diameter)
                self.nodes.update(pin.nodes)
            else:
                self.leave_out(pin.kind, pin.name, pin.declared)

    def _pin_feet(self, pin: Pin, landed: Sequence[Foot | None]) -> list[Foot]:
        feet = [foot for foot in landed if foot is not None]
        if len(feet) < 2:
            return []
        if pin.declared:
            is_lost = pin.tied and len(self.sheets.layers(feet)) < 2  # both ends have found one sheet
            return [] if is_lost or self._is_brace(feet) else feet
        centre = np.mean([foot.point for foot in feet], axis=0)
        spread = np.linalg.norm(self._model.points[list(pin.nodes)] - centre, axis=1).max()
        stack = self.sheets.layers(feet)
        is_compact = len(feet) == len(landed) or spread <= _LONGEST * self.sheets.thickness[feet[0].shells[0]]
        return stack if is_compact and len(stack) == len(feet) and self._is_spot(stack, pin.diameter) else []

    def _is_brace(self, feet: Sequence[Foot]) -> bool:
        """Whether the feet are too far apart for a weld: braces and long bolts borrow the welds' cards."""
        shells = [foot.shells[0] for foot in feet]
        reach = max(_WIDEST * self.sheets.thickness[shells].sum(), 2 * self.sheets.radii[shells].max())
        return any(math.dist(foot.point, feet[0].point) > reach for foot in feet)

    def add_nuggets(self, word: str, declared: Array, tied: Array) -> None:
        """Take the small clusters of solids that lie between sheets. The masks run over all elements."""
        model = self._model
        corners = np.zeros((len(model.ids), 8), dtype=np.int64)
        for shape, rows, span in model.spans():
            if shape not in SHELLS:
                corners[span] = rows[:, np.arange(8) % CORNERS[shape]]
        solids = np.flatnonzero(~model.is_shell())
        if len(solids) in (0, len(model.ids)):
            return
        is_held = (np.diff(self.sheets.attached.indptr) > 0)[corners].all(axis=1)
        edges = corners[solids, :-1].ravel(), corners[solids, 1:].ravel()
        clusters = []
        for cluster in grouped(components(*edges, len(model.points))[corners[solids, 0]]).values():
            members = solids[cluster]
            if len(members) <= _MOST_SOLIDS and (tied[members] | is_held[members]).all():
                clusters.append(members)
            elif declared[members].any():
                self.leave_out("clusters of solids", f"{word} {model.ids[members].min()}")
        if not clusters:
            return
        landed = self._solid_feet(corners, np.concatenate(clusters), tied)
        for members in clusters:
            name, rows = f"{word} {model.ids[members].min()}", np.unique(corners[members])
            feet = self.sheets.layers([foot for solid in members for foot in landed.get(solid, ())])
            diameter = self._nugget_diameter(members, rows, feet) if len(feet) > 1 else 0.0
            # Adhesives have material models of their own, whose modulus is not read.
            is_metal = not np.isnan(model.material[members, 0]).any() or not tied[members].any()
            if diameter and (declared[members].all() or (is_metal and self._is_spot(feet, diameter))):
                self.add(name, feet, diameter)
                self.nodes.update(rows.tolist())
            elif declared[members].any():
                self.leave_out("clusters of solids", name)
            else:
                model.not_welds.append(name)

    def _solid_feet(self, corners: Array, solids: Array, tied: Array) -> dict[int, list[Foot]]:
        """The feet of the two faces of each solid that lie along the sheet beside it."""
        points, ends, owners = self._model.points, [], []
        nodes = [sorted(set(solid_corners)) for solid_corners in corners[solids].tolist()]
        for solid, rows, foot in zip(solids, nodes, self.sheets.land(nodes, tied[solids]), strict=True):
            if foot is not None:
                heights = points[rows] @ self.sheets.normals[foot.shells[0]]
                if (is_upper := heights > heights.mean()).any() and not is_upper.all():
                    ends += [list(compress(rows, ~is_upper)), list(compress(rows, is_upper))]
                    owners += [solid, solid]
        feet_by_solid: dict[int, list[Foot]] = {}
        for solid, foot in zip(owners, self.sheets.land(ends, tied[owners]), strict=True):
            if foot is not None:
                feet_by_solid.setdefault(solid, []).append(foot)
        return feet_by_solid

    def _nugget_diameter(self, members: Array, rows: Array, feet: Sequence[Foot]) -> float:
        """The diameter of a circle with the nugget's area; zero for a bead or an adhesive."""
        from scipy.spatial import ConvexHull, QhullError

        shell, moduli = feet[0].shells[0], self._model.material[:, 0]
        arms, normal = (
            self._model.points[rows] - self._model.points[rows].mean(axis=0),
            self.sheets.normals[shell],
        )
        along, extents, _ = np.linalg.svd(arms - np.outer(arms @ normal, normal), full_matrices=False)
        if extents[0] > _OBLONG * extents[1] or abs(moduli[members[0]]) < _SOFTEST * moduli[shell]:
            return 0.0
        try:
            return equal_circle(ConvexHull(along[:, :2] * extents[:2]).volume)
        except QhullError:
            return 0.0

    def _is_spot(self, stack: Sequence[Foot], diameter: float) -> bool:
        """Whether each sheet lies flat and close on the next, and the link runs across them."""
        sheets = self.sheets
        for first, second in pairwise(stack):
            cosines = np.abs(sheets.normals[first.shells] @ sheets.normals[second.shells].T)
            i, j = np.unravel_index(cosines.argmax(), cosines.shape)
            pair, span = [first.shells[i], second.shells[j]], second.point - first.point
            rise, both = abs(span @ sheets.normals[pair[0]]), sheets.thickness[pair].sum()
            run = np.sqrt(max(span @ span - rise**2, 0))
            is_across = run <= min(_SLANT * rise, sheets.radii[pair].max()) + 0.05 * both
            is_small = rise <= _LONGEST * both and diameter <= _WIDEST * both
            if not (is_across and is_small and cosines[i, j] >= _PARALLEL):
                return False
        return True

    def connectors(self) -> list[Connector]:
        connectors, names = [], Counter[str]()
        for links in self._stacks() if self._links else ():
            feet = [foot for link in links for foot in link.feet]
            if len(links) > 1 and len(layers := self.sheets.layers(feet)) > 1:
                feet = layers
            names[name := links[0].name] += 1
            connectors.append(
                Connector(
                    name if names[name] == 1 else f"{name} ({names[name]})",
                    _point(np.mean([foot.point for foot in feet], axis=0)),
                    min((link.diameter for link in links if link.diameter > 0), default=None),
                    tuple(foot.ids or _distinct(self._model.ids[foot.shells]) for foot in feet),
                    tuple(_point(foot.point) for foot in feet),
                    tuple(_distinct(foot.shells) for foot in feet),
                    tuple(link.name for link in links) if len(links) > 1 else (),
                )
            )
        return connectors

    def _stacks(self) -> list[list[_Link]]:
        """The links grouped into welds: those that meet a sheet at one place are one weld."""
        from scipy.spatial import KDTree

        feet = [foot for link in self._links for foot in link.feet]
        owners = np.repeat(np.arange(len(self._links)), [len(link.feet) for link in self._links])
        points, thickness = (
            np.array([foot.point for foot in feet]),
            self.sheets.thickness[[foot.shells[0] for foot in feet]],
        )
        radii = np.array([link.diameter / 2 for link in self._links])[owners].clip(thickness, 3 * thickness)
        first, second = flattened(KDTree(points).query_ball_point(points, 0.999 * radii))
        pairs = np.column_stack([first, second])[owners[first] != owners[second]]
        met = owners[pairs[[self.sheets.is_one_layer(feet[a], feet[b]) for a, b in pairs] or NOTHING]]
        stacks = grouped(components(met[:, 0], met[:, 1], len(self._links))).values()
        return [
            [self._links[index] for index in stack] for stack in sorted(stacks, key=lambda stack: stack[0])
        ]


def equal_circle(area: float) -> float:
    """The diameter of a circle of this area."""
    return float(np.sqrt(4 * max(area, 0) / np.pi))


def _point(values: Array) -> Point:
    x, y, z = values.tolist()
    return x, y, z


def _distinct(numbers: Array) -> tuple[int, ...]:
    return tuple(dict.fromkeys(numbers.tolist()))
