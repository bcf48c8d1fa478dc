"""Each part's mesh in mm, with its thickness and material."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from compliant.case.files import beside
from compliant.case.load import Case
from compliant.case.schema import Part, Station
from compliant.case.tools import Weld
from compliant.errors import Faults, InputError, counted, point_text
from compliant.fem.cracks import COINCIDENT, merged, unmerged
from compliant.fem.soundness import check_mesh, sound_surface
from compliant.mesh import Cells, Mesh
from compliant.model.connectors import DeckPart, deck_welds
from compliant.readers.decks import Deck, is_cad, read_deck
from compliant.stages import Stages

if TYPE_CHECKING:
    from compliant.readers.decks.objects import MeshObject

MOST_NODES = 1_000_000  # of one part


@dataclass(frozen=True)
class Units:
    """What a deck's numbers are multiplied by to give mm, MPa and kg/m³."""

    length: float
    modulus: float
    density: float
    words: str


UNITS = {
    "mm": Units(1, 1, 1e12, "mm, MPa and t/mm³"),
    "m": Units(1000, 1e-6, 1, "m, Pa and kg/m³"),
    "inch": Units(25.4, 4.4482216152605 / 25.4**2, 4.4482216152605 / 0.0254**4, "inch, psi and lbf s²/in⁴"),
    "mm-ms-kg": Units(1, 1e3, 1e9, "mm, GPa and kg/mm³"),
    "mm-ms-g": Units(1, 1, 1e6, "mm, MPa and g/mm³"),
    "mm-s-kg": Units(1, 1e-3, 1e9, "mm, kPa and kg/mm³"),
}
# From plastics to carbides. Outside these ranges a wrong unit is far likelier than a strange material.
_MODULI = (500, 1e6)
_DENSITIES = (100, 25_000)
_SOLID_DENSITIES = (800, 25_000)  # without foams, so that no two systems of units fit
_YIELD_STRAINS = (3e-4, 2e-2)
_EXPANSIONS = (1e-7, 3e-4)


class PartReader:
    """Reads each deck once, however many parts it holds."""

    def __init__(self, case: Case, warnings: list[str], stages: Stages) -> None:
        self._case, self._path, self._objects = case._tables, case.path, case._given.meshes
        self._warnings, self._stages = warnings, stages
        self._decks: dict[tuple[Path, float | None], Deck] = {}  # by file and element size
        self.meshes: dict[str, Mesh] = {}

    def read_all(self, faults: Faults) -> None:
        placed = {part for station in self._case.stations for part in station.parts}
        weighed = {part for station in self._case.stations if station.gravity for part in station.parts}
        # A rigid part needs its section only for its weight, its clearance or its free shape.
        others = {part for station in self._case.stations if station.contact for part in station.parts}
        others |= {model.part for model in self._case.variation}
        for name, material in self._case.materials.items():
            if not _MODULI[0] <= material.youngs_modulus <= _MODULI[1]:
                self._warnings.append(
                    f'materials "{name}": youngs_modulus = {material.youngs_modulus:g} is unusual in MPa '
                    "(steel has 207000). Forces and sag depend on it."
                )
            strain = (material.yield_strength or 0) / material.youngs_modulus
            if strain and not _YIELD_STRAINS[0] <= strain <= _YIELD_STRAINS[1]:
                self._warnings.append(
                    f'materials "{name}": yield_strength = {material.yield_strength:g} is unusual in MPa '
                    "(sheet steel has 140 to 1500). Springback depends on it."
                )
            if material.expansion and not _EXPANSIONS[0] <= abs(material.expansion) <= _EXPANSIONS[1]:
                self._warnings.append(
                    f'materials "{name}": expansion = {material.expansion:g} is unusual per kelvin (steel '
                    "has 12e-6). Distortion by heat depends on it."
                )
            if material.density and not _DENSITIES[0] <= material.density <= _DENSITIES[1]:
                self._warnings.append(
                    f'materials "{name}": density = {material.density:g} is unusual in kg/m³ (steel has '
                    "7850). Sag depends on it."
                )
        for name, part in self._case.parts.items():
            if name not in placed:
                self._warnings.append(f'Part "{name}" is in no station and is left out.')
                continue
            excused = bool(faults.invalid & {("parts", name), ("materials", str(part.material))})
            with faults.at(f'parts "{name}"', ("parts", name)):
                is_bare = part.rigid and name not in weighed | others
                self._read(name, part, name in weighed, excused or is_bare, is_bare)

    def connector_welds(self, station: Station) -> list[Weld]:
        """The decks' connectors that this station welds."""
        welds = self._deck_welds.get(station.name, [])
        if not welds and set(station.parts) <= set(self.meshes):
            raise InputError(
                "`connectors` is set, but no connector is left that joins two of its parts. Take the parts "
                "from the deck that holds the welds, which `compliant inspect` counts, or list the welds."
            )
        return welds

    def weld_order(self, station: Station, welds: Sequence[Weld]) -> tuple[str, ...]:
        """Its `order`, in which any of some stacked connectors stands for their one weld."""
        if not (station.connectors and station.order):
            return station.order
        stacks = {
            name: c.name for deck in self._decks.values() for c in deck.connectors for name in c.stacked
        }
        names, order = {weld.name for weld in welds}, list[str]()
        for name in station.order:
            if name not in stacks or (name in names and stacks[name] != name):
                order.append(name)
            elif stacks[name] in names and stacks[name] not in order:
                order.append(stacks[name])
        return tuple(order)

    @cached_property
    def _deck_welds(self) -> dict[str, list[Weld]]:
        welds: dict[str, list[Weld]] = {}
        stations = [station for station in self._case.stations if station.connectors]
        for (path, _), deck in self._decks.items():
            parts = {
                name: DeckPart(
                    deck.members(properties=part.property, sets=part.set, names=part.name),
                    UNITS[part.units or "mm"].length,
                )
                for name, part in self._case.parts.items()
                if name in self.meshes and beside(self._path, part.mesh) == path
            }
            for station, weld in deck_welds(deck, parts, stations, self._warnings):
                welds.setdefault(station, []).append(weld)
        return welds

    def _read(self, name: str, part: Part, weighed: bool, excused: bool, is_bare: bool) -> None:
        deck = self._deck(part)

        def prepared() -> tuple[Mesh, list[str]]:
            warnings: list[str] = []
            mesh = self._mesh(deck, part, weighed, excused, is_bare, warnings)
            return mesh, warnings + (_cracks(name, mesh) if part.merge_nodes != 0 and not is_bare else [])

        key = deck, part, self._case.materials.get(part.material or ""), weighed, excused, is_bare
        self.meshes[name], warnings = self._stages.of_part("mesh", name, key, prepared)
        self._warnings += warnings

    def _deck(self, part: Part) -> Deck:
        path, given = beside(self._path, part.mesh), self._objects.get(part.mesh)
        if part.element_size and (given or not is_cad(path)):
            raise InputError(
                f"{path.name} is a mesh already, and only STEP and IGES files are meshed. Remove "
                "`element_size`."
            )
        if (source := (path, part.element_size)) not in self._decks:
            self._decks[source] = kept_deck(path, self._stages, part.element_size, given)
            self._warnings += [text for text in self._decks[source].warnings if text not in self._warnings]
        return self._decks[source]

    def _units(self, part: Part, mesh: Mesh, weighed: bool, warnings: list[str]) -> Units:
        """The units of a part's deck: as given, or else as its material suggests.

        Crash decks are in mm too, and only one such system makes a real material of E and density.
        """
        if part.units:
            return UNITS[part.units]
        fitting = [name for name, units in UNITS.items() if units.length == 1 and is_material(mesh, units)]
        if len(fitting) != 1 or fitting == ["mm"]:
            return UNITS["mm"]
        if part.material is None or weighed:
            warnings.append(
                f"{Path(part.mesh).name} is read in {UNITS[fitting[0]].words}, which its Young's modulus and "
                f'density fit. To confirm this, give its parts units = "{fitting[0]}".'
            )
        return UNITS[fitting[0]]

    def _mesh(
        self, deck: Deck, part: Part, weighed: bool, excused: bool, is_bare: bool, warnings: list[str]
    ) -> Mesh:
        path = deck.path
        mesh = deck.select(properties=part.property, sets=part.set, names=part.name)
        if len(mesh.points) > MOST_NODES:
            raise InputError(
                f"{path.name} has {len(mesh.points):,} nodes; the limit is {MOST_NODES:,}. Coarsen it."
            )
        units = UNITS["mm"] if deck.element_sizes else self._units(part, mesh, weighed, warnings)
        if deck.element_sizes and UNITS[part.units or "mm"].length != 1:
            warnings.append(
                f'{path.name} states its unit of length, so units = "{part.units}" is not used. Remove it.'
            )
        mesh = Mesh(
            mesh.points * units.length, tuple(self._cells(block, part, units) for block in mesh.blocks)
        )
        try:
            mesh = sound_surface(mesh) if is_bare else mesh
            if part.merge_nodes and mesh.blocks and np.isfinite(mesh.points).all():
                mesh = merged(mesh, part.merge_nodes)
            check_mesh(mesh, bends=not is_bare)
            if not excused:
                _check_section(mesh, part, units, weighed)
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
        if (
            not part.rigid
            and 2 * sum(len(block) for block in mesh.blocks if block.kind in ("tetra", "wedge"))
            > mesh.element_count
        ):
            warnings.append(
                f"{path.name} is mostly linear tetrahedra or wedges, which are far too stiff in bending. If "
                "the part's flexibility matters, mesh it in quadratic tetrahedra or in hexahedra."
            )
        if is_bare:  # without a thickness, the mesh is the part's face
            blocks = (
                replace(block, thickness=np.nan_to_num(block.thickness).clip(0)) for block in mesh.blocks
            )
            return Mesh(mesh.points, tuple(blocks))
        if excused:  # stand-ins let the rest of the case be checked
            return Mesh(mesh.points, tuple(block.having(thickness=1, density=1) for block in mesh.blocks))
        return mesh

    def _cells(self, block: Cells, part: Part, units: Units) -> Cells:
        block = replace(
            block,
            thickness=block.thickness * units.length,
            youngs_modulus=block.youngs_modulus * units.modulus,
            density=block.density * units.density,
        )
        if part.thickness is not None:
            block = block.having(thickness=part.thickness)
        if material := self._case.materials.get(part.material or ""):
            block = block.having(
                **material.model_dump(exclude_none=True, exclude={"yield_strength", "expansion"})
            )
        return block


def kept_deck(
    path: Path, stages: Stages, element_size: float | None = None, given: "MeshObject | None" = None
) -> Deck:
    """The deck of a file, or of a mesh that is `given` in its place. It is read once for all its parts."""
    return stages.of_part(
        "deck",
        (path, element_size),
        given and given.checksum,
        lambda: given.deck if given else read_deck(path, element_size),
    )


def is_material(mesh: Mesh, units: Units, *, as_far_as_given: bool = False) -> bool:
    """Whether every element has the modulus and the density of a real solid in these units."""
    return all(
        ((low < values) & (values < high) | as_far_as_given & ~(values > 0)).all()
        for block in mesh.blocks
        for values, (low, high) in (
            (block.youngs_modulus * units.modulus, _MODULI),
            (block.density * units.density, _SOLID_DENSITIES),
        )
    )


def _cracks(name: str, mesh: Mesh) -> list[str]:
    if not len(pairs := unmerged(mesh)):
        return []
    places = mesh.points[pairs[:, 0]]
    ends = dict.fromkeys(
        point_text(places[pick(places[:, np.ptp(places, axis=0).argmax()])])
        for pick in (np.argmin, np.argmax)
    )
    return [
        f'Part "{name}": its nodes coincide but are not merged at {counted(len(pairs), "place")}, '
        f"{'from' if len(ends) > 1 else 'near'} {' to '.join(ends)}. The mesh opens there like a crack. Give "
        f"the part `merge_nodes = {COINCIDENT}`, or `merge_nodes = 0` if it is a real slit."
    ]


def _check_section(mesh: Mesh, part: Part, units: Units, weighed: bool) -> None:
    def first_outside(key: str, low: float, high: float) -> tuple[int, float] | None:
        for block in mesh.blocks:
            values = getattr(block, key)
            if len(bad := np.flatnonzero(~((values > low) & (values < high)))):
                return int(block.ids[bad[0]]), float(values[bad[0]])
        return None

    other_units = 'If the deck is in other units, give the part units = "m", "inch" or "mm-ms-kg".'
    if not mesh.blocks[0].is_shell and part.thickness is not None:
        raise InputError("the mesh is of solids, which have no thickness. Remove `thickness`.")
    if mesh.blocks[0].is_shell:
        if (bad := first_outside("thickness", 0, np.inf)) is not None:
            raise InputError(
                f"element {bad[0]} has no thickness above zero. Give the part a `thickness` in mm."
            )
        if part.thickness is None and (bad := first_outside("thickness", 0.02, 500)):
            raise InputError(f"element {bad[0]} is {bad[1]:g} mm thick. {other_units}")
        if (bad := first_outside("thickness", 0, mesh.size / 2)) is not None:
            raise InputError(
                f"the part measures {mesh.size:.4g} mm across and is {bad[1]:g} mm thick. Is the mesh in "
                "metres? " + other_units
            )
    by_case = "Give the part a `material`."
    if part.material is None:
        if (bad := first_outside("youngs_modulus", -np.inf, np.inf)) is not None:
            raise InputError(f"element {bad[0]} has no material. {by_case}")
        if (bad := first_outside("youngs_modulus", *_MODULI)) is not None:
            raise InputError(
                f"read as {units.words}, element {bad[0]} has a Young's modulus of {bad[1]:.4g} MPa. "
                f"{other_units} Otherwise give it a `material`."
            )
        if (bad := first_outside("poisson_ratio", -1, 0.5)) is not None:
            raise InputError(f"element {bad[0]} has the impossible Poisson's ratio {bad[1]:g}. {by_case}")
    if weighed and (bad := first_outside("density", 0, np.inf)):
        raise InputError(
            f"gravity needs a density, and element {bad[0]} has none. Give its `material` one, in kg/m³."
        )
    if weighed and part.material is None and (bad := first_outside("density", *_DENSITIES)):
        raise InputError(
            f"read as {units.words}, element {bad[0]} has a density of {bad[1]:.4g} kg/m³. {by_case}"
        )
