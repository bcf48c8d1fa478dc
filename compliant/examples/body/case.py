"""The body's case file: its stations, from a skin with its hats to the check of the whole."""

import itertools
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from compliant.examples.body import Contact
from compliant.examples.body.geometry import Body, Point

PAD_SIGMA, PART_SIGMA, TOLERANCE = 0.05, 0.3, 1.5  # mm

Entry = dict[str, Any]

HEADING = """\
# A synthetic car body of {parts} parts, {welds:,} spot welds and {nodes:,} nodes.
#
# Each skin gets its hat sections in a station "on-SKIN". The skins are lapped into six faces, which "framing"
# joins into a closed box. Four respot stations add the remaining welds, and "check" measures the body under
# gravity. The geometry, the variation and the limits are made up: no real car has them."""


@dataclass(frozen=True)
class BodyStation:
    name: str
    loaded: list[str]  # parts, and earlier stations
    locators: list[Entry]


def case_text(body: Body, deck_name: str, contact: Contact | None) -> str:
    """The text of the body's case file. With `contact`, every welding station has that value of the key."""
    heading = HEADING.format(
        parts=len(body.parts),
        welds=sum(map(len, body.welds.values())),
        nodes=sum(len(part.nodes) for part in body.parts.values()),
    )
    measures = (
        {"name": f"M{number}"} | _entry(point) | {"tolerance": TOLERANCE}
        for number, point in enumerate(body.measures, start=1)
    )
    lines = [heading, "format = 1", 'name = "Synthetic body"', f"measures = {_array(measures)}"]
    for number, name in enumerate(body.parts, start=1):
        lines.append(f'\n[parts.{name}]\nmesh = "{deck_name}"\nproperty = {number}')
    for name in body.parts:
        lines.append(f'\n[[variation]]\npart = "{name}"\nmodel = "unit-load"\nsigma = {PART_SIGMA}')
    weld_numbers = itertools.count(1)
    for station in _stations(body):
        lines += ["\n[[stations]]", f'name = "{station.name}"', f"parts = {json.dumps(station.loaded)}"]
        lines.append(f"locators = {_array(station.locators)}")
        if station.name == "check":
            lines.append('gravity = "-z"')
            continue
        welds = (
            {"name": f"W{next(weld_numbers)}", "parts": weld.parts, "at": weld.at.round(3).tolist()}
            for weld in body.welds.get(station.name, [])
        )
        lines.append(f"welds = {_array(welds)}")
        if contact:
            lines.append("contact = true" if contact == "true" else f'contact = "{contact}"')
    return "\n".join(lines) + "\n"


def _stations(body: Body) -> Iterator[BodyStation]:
    for name in sorted(body.loaded, key=lambda name: not name.startswith("on-")):
        parts = [body.parts[loaded.removeprefix("on-")] for loaded in body.loaded[name]]
        locators = [locator for part in parts for locator in _locators(part.pins, part.pads)]
        yield BodyStation(name, body.loaded[name], locators)
    locators = []
    for face in body.faces:
        loaded = body.loaded[face.name]
        skins = [body.parts[name.removeprefix("on-")] for name in loaded if name.startswith("on-")]
        pads = [pad for skin in skins for pad in skin.pads]
        locators += _locators([skins[0].pins[0], skins[-1].pins[1]], pads)
    yield BodyStation("framing", [face.name for face in body.faces], locators)
    respots = sorted(name for name in body.welds if name.startswith("respot"))
    for before, name in itertools.pairwise(["framing", *respots, "check"]):
        yield BodyStation(name, [before], _pallet(body))


def _pallet(body: Body) -> list[Entry]:
    """The locators of the framed body: the outer pins of the floor's four corner rails."""
    ends = (0, 0), (body.layout.tiles[0] - 1, 1)
    pins = [
        body.parts[f"rail-floor-{side}-{rail}"].pins[pin] for side in ("left", "right") for rail, pin in ends
    ]
    return [
        _entry(pin) | {"direction": axes} for pin, axes in zip(pins, ("xyz", "yz", "z", "z"), strict=True)
    ]


def _locators(pins: list[Point], pads: list[Point]) -> list[Entry]:
    """The entries of some locators. Pads have errors; pins and slots have none."""
    return [*map(_entry, pins), *(_entry(pad) | {"sigma": PAD_SIGMA} for pad in pads)]


def _entry(point: Point) -> Entry:
    return {"part": point.part, "at": point.at.round(3).tolist(), "direction": point.direction}


def _array(entries: Iterable[Entry]) -> str:
    """A TOML array with an inline table on each line."""
    rows = (", ".join(f"{key} = {json.dumps(value)}" for key, value in entry.items()) for entry in entries)
    return "[\n" + "".join(f"  {{ {row} }},\n" for row in rows) + "]"
