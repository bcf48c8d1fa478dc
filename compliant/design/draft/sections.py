"""The units, the thickness and the material of a drafted part: from its deck, or else guessed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compliant.design.draft.guesses import Guess
from compliant.design.placing import Written
from compliant.mesh import Array, Mesh
from compliant.model.parts import UNITS, Units, is_material
from compliant.readers.decks import Deck

USUAL_THICKNESS = 1.0  # mm
_STEEL = {"youngs_modulus": 207_000, "poisson_ratio": 0.3, "density": 7850}
_FAMILIES = {"steel": (170_000, 230_000, 300), "aluminium": (60_000, 80_000, 130)}  # E and yield, in MPa
_YIELD_STRAIN = 0.002  # of any other material
_THICKNESSES = 0.25, 25.0  # mm, of sheet
_SIZES = 15.0, 20_000.0  # mm, of an assembly


@dataclass(frozen=True, eq=False)
class Section:
    keys: Written  # of the part's entry, but for its material
    family: str  # of the material, which names it
    material: Written | None  # its entry; None where the deck gives the part several
    guesses: dict[str, Guess]  # by the key that they concern


def units_of(decks: Sequence[Deck]) -> list[tuple[str, Guess | None]]:
    """The units of each deck, and what is guessed of them.

    A thickness or a material tells them. Meshes with neither take the same ones as the rest, or else the
    first in which their common size is that of an assembly.
    """
    told = {deck: _told_units(deck) for deck in decks}
    bare = [deck.mesh.points for deck, units in told.items() if not units]
    size = float(np.linalg.norm(np.ptp(np.vstack(bare), axis=0))) if bare else 0.0
    lengths = {UNITS[units].length for units in told.values() if units}
    fitting = [name for name in ("mm", "m", "inch") if _is_within(size * UNITS[name].length, _SIZES)]
    shared = [
        name
        for name in ("mm", "m", "inch")
        if UNITS[name].length in lengths and size * UNITS[name].length < _SIZES[1]
    ]
    assumed = next(iter(shared or fitting), "mm")
    return [
        (units, None if units == "mm" else Guess("units", f"the deck's numbers fit {UNITS[units].words}."))
        if units
        else (assumed, Guess("units", "nothing in the mesh tells them, so check the size of the parts."))
        for units in told.values()
    ]


def _told_units(deck: Deck) -> str | None:
    """The first system of units in which a deck's thickness and material are those of real parts."""
    if deck.element_sizes:  # CAD states its unit, and is meshed in mm
        return "mm"
    thickness, modulus = _values(deck.mesh, "thickness"), _values(deck.mesh, "youngs_modulus")
    if not (len(thickness := thickness[thickness > 0]) or (modulus > 0).any()):
        return None

    def fits_lengths(units: Units) -> bool:
        is_sheet = not len(thickness) or _is_within(np.median(thickness) * units.length, _THICKNESSES)
        return is_sheet and deck.mesh.size * units.length < _SIZES[1]

    by_length = [name for name, units in UNITS.items() if fits_lengths(units)]
    by_material = [name for name in by_length if is_material(deck.mesh, UNITS[name], as_far_as_given=True)]
    return next(iter(by_material or by_length), None)


def section_of(mesh: Mesh, units: str, units_guess: Guess | None) -> Section:
    keys, guesses = dict[str, object](), dict[str, Guess]()
    if units_guess:
        keys["units"], guesses["units"] = units, units_guess
    if mesh.blocks[0].is_shell and not ((thickness := _values(mesh, "thickness")) > 0).all():
        given = thickness[thickness > 0] * UNITS[units].length
        keys["thickness"] = _rounded(np.median(given)) if len(given) else USUAL_THICKNESS
        lack = "gives only some elements a thickness" if len(given) else "gives no thickness"
        guesses["thickness"] = Guess("thickness", f"the deck {lack}. Stiffness goes with its cube.")
    factors = {"youngs_modulus": UNITS[units].modulus, "poisson_ratio": 1, "density": UNITS[units].density}
    columns = {key: _values(mesh, key) * factor for key, factor in factors.items()}
    if not np.isfinite([columns["youngs_modulus"], columns["poisson_ratio"]]).all():
        guesses["material"] = Guess("material", "the deck gives no material, so it is steel.")
        return Section(keys, "steel", _STEEL | {"yield_strength": _FAMILIES["steel"][2]}, guesses)
    if np.ptp(columns["youngs_modulus"]) or np.ptp(columns["poisson_ratio"]):
        return Section(keys, "", None, guesses)
    material = {key: _rounded(column[0]) for key, column in columns.items() if (column == column[0]).all()}
    if not material.get("density", 0) > 0:
        material.pop("density", None)
    modulus = material["youngs_modulus"]
    family = next((name for name, row in _FAMILIES.items() if _is_within(modulus, row[:2])), "material")
    strength = _FAMILIES[family][2] if family in _FAMILIES else _rounded(_YIELD_STRAIN * modulus)
    return Section(keys, family, material | {"yield_strength": strength}, guesses)


def _values(mesh: Mesh, key: str) -> Array:
    return np.concatenate([getattr(block, key) for block in mesh.blocks])


def _is_within(value: float, bounds: tuple[float, ...]) -> bool:
    return bool(bounds[0] <= value <= bounds[1])


def _rounded(value: float) -> float:
    """Six digits, as an integer where it is whole."""
    rounded = float(f"{value:.6g}")
    return int(rounded) if rounded.is_integer() else rounded
