"""The text of a drafted case, with its guesses marked."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import tomlkit

from compliant.case.schema import FORMAT
from compliant.case.toml_writing import inline_text
from compliant.design.draft.flanges import PITCHES
from compliant.design.draft.guesses import MARK, Guess, Guesses
from compliant.design.draft.reading import Stock
from compliant.design.draft.schemes import Scheme
from compliant.design.draft.tree import Workpiece
from compliant.design.placing import Written
from compliant.fem.sheet import Sheet
from compliant.variation.springback import has_bends

PAD_SIGMA, SOLID_SIGMA, BOW = 0.05, 0.1, 0.2  # mm. The last is of a flat sheet, over its length
RATIO = 0.0013  # the σ of a bend's springback in mild steel, as a share of its angle

_MEASURES = Guess("measures", "points spread over flanges and edges, without limits. Put in the drawing's.")
_YIELD = Guess(
    "yield strength", "a usual yield strength for this modulus. Springback is in proportion to it."
)
_DATUMS = Guess(
    "datums", "the part's shape is defined on a pin, a slot and three pads. Put in the drawing's."
)
_SPRINGBACK = Guess("variation", "springback is estimated from the bends; no part has been measured.")
_MIXED = Guess("variation", "the part has several materials, so its bends scatter as those of mild steel.")
_FLAT = Guess("variation", f"a flat sheet has no bends, so it bows by about σ = {BOW} mm over its length.")
_SOLID = Guess("variation", f"a solid has no springback, so it bows and twists by σ = {SOLID_SIGMA} mm.")
_ORDER = Guess("order of assembly", "small parts are welded to larger ones first.")
_LOCATORS = Guess("locators", f"an N-2-1 scheme on flat areas, whose pads have σ = {PAD_SIGMA} mm.")
_GAUGE = Guess("gauge", "a perfect N-2-1 checking fixture, without gravity.")
_NO_HOLES = Guess("pins", "no two holes suit, so a pin or its slot stands on the sheet.")
_WELDS = Guess(
    "welds", f"along the mating flanges, mostly {PITCHES[0]:g} mm apart. Gun access is not checked."
)

_HEADING = f"""\
# A first draft, made from the meshes alone. Its figures are no better than its guesses.
# Each guess is marked {MARK}. Correct it here or in `compliant edit`, and then remove its mark."""


@dataclass(frozen=True, eq=False)
class DraftLine:
    stations: Mapping[Workpiece, str]  # the welding stations with their names, in order
    gauge: str
    finished: Sequence[Workpiece]  # what goes into the gauge
    schemes: Mapping[Workpiece, Scheme]  # of every part and subassembly
    measures: Sequence[Written]
    has_table: bool  # of welds
    table: str | None  # the name of a table that holds exactly the welds of the one station


@dataclass(frozen=True, eq=False)
class CaseWriter:
    stock: Stock
    line: DraftLine
    guesses: Guesses

    def text(self, name: str) -> str:
        blocks = [
            [_HEADING, *_keys({"format": FORMAT, "name": f"{name} (draft)"})],
            [self.guesses.comment(_MEASURES), *_listed("measures", self.line.measures)],
            *map(self._material, self.stock.materials),
            *map(self._part, self.stock.parts),
            *map(self._variation, self.stock.parts),
            *map(self._station, self.line.stations),
            self._gauge(),
        ]
        return "\n\n".join("\n".join(lines) for lines in blocks) + "\n"

    def _marked(self, entry: Written, guesses: Mapping[str, Guess], place: str) -> Iterator[str]:
        for key, value in entry.items():
            mark = f"  {self.guesses.comment(guesses[key], place)}" if key in guesses else ""
            yield f"{key} = {inline_text(value)}{mark}"

    def _material(self, name: str) -> Iterator[str]:
        yield f"[materials.{tomlkit.key(name).as_string()}]"
        yield from self._marked(self.stock.materials[name], {"yield_strength": _YIELD}, name)

    def _part(self, name: str) -> Iterator[str]:
        scheme = next(scheme for held, scheme in self.line.schemes.items() if held.parts == (name,))
        yield f"[parts.{tomlkit.key(name).as_string()}]"
        yield from self._marked(self.stock.parts[name], self.stock.guesses[name], name)
        yield self.guesses.comment(_DATUMS, name)
        datums = ({key: value for key, value in datum.items() if key != "part"} for datum in scheme.datums)
        yield from _listed("datums", datums)

    def _variation(self, name: str) -> Iterator[str]:
        part, keys = self.stock.features[name], dict[str, object](model="springback")
        if not part.surface.is_shell:
            guess, keys = _SOLID, {"model": "modes", "sigma": SOLID_SIGMA}
        elif not has_bends(Sheet.of(part.mesh)):
            guess, keys["curvature"] = _FLAT, min(float(f"{8 * BOW / part.mesh.size**2:.1g}"), 0.1)
        elif "material" not in self.stock.parts[name]:
            guess, keys["ratio"] = _MIXED, RATIO
        else:
            guess = _SPRINGBACK
        yield from ("[[variation]]", *_keys({"part": name}), self.guesses.comment(guess, name), *_keys(keys))

    def _station(self, station: Workpiece) -> Iterator[str]:
        name = self.line.stations[station]
        yield from self._head(name, station.loaded, {"parts": _ORDER} if len(self.line.stations) > 1 else {})
        yield self.guesses.comment(_LOCATORS, name)
        yield from self._locators(station.loaded, {"sigma": PAD_SIGMA})
        listed = [weld for weld in station.welds if not weld.get("is_connector")]
        if len(listed) < len(station.welds):
            yield f"connectors = true  # {len(station.welds) - len(listed):,} of the deck's welds"
        if self.line.table:
            yield from _keys({"welds": self.line.table})
        elif listed:
            yield (
                "# Copied from the table of welds."
                if self.line.has_table
                else self.guesses.comment(_WELDS, name)
            )
            yield from _listed(
                "welds", ({key: weld[key] for key in weld if key != "origin"} for weld in listed)
            )

    def _gauge(self) -> Iterator[str]:
        yield from self._head(self.line.gauge, self.line.finished, {})
        yield self.guesses.comment(_GAUGE)
        yield from self._locators(self.line.finished, {})

    def _head(self, name: str, loaded: Sequence[Workpiece], guesses: Mapping[str, Guess]) -> Iterator[str]:
        yield "[[stations]]"
        yield from self._marked({"name": name, "parts": list(map(self._name, loaded))}, guesses, name)

    def _name(self, held: Workpiece) -> str:
        return self.line.stations.get(held, held.parts[0])

    def _locators(self, loaded: Sequence[Workpiece], pad_error: Written) -> Iterator[str]:
        yield "locators = ["
        for held in loaded:
            name, scheme = self._name(held), self.line.schemes[held]
            if not scheme.is_in_holes:
                yield f"  {self.guesses.comment(_NO_HOLES, name)}"
            pins = ["pin"] if len(scheme.pin) == 1 else ["pin-1", "pin-2"]
            tools = dict(zip(pins, scheme.pin, strict=True)) | {"slot": scheme.slot}
            tools |= {f"pad-{number}": pad | pad_error for number, pad in enumerate(scheme.pads, start=1)}
            yield from _rows({"name": f"{name}-{role}"} | tool for role, tool in tools.items())
        yield "]"


def _keys(entry: Written) -> list[str]:
    return [f"{key} = {inline_text(value)}" for key, value in entry.items()]


def _rows(entries: Iterable[Written]) -> list[str]:
    return [f"  {inline_text(entry)}," for entry in entries]


def _listed(key: str, entries: Iterable[Written]) -> list[str]:
    return [f"{key} = [", *_rows(entries), "]"]
