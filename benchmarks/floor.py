"""A synthetic floor of any size: ribbed strips, lapped side by side and spot-welded.

One bay is as large as the cross member: 4 parts, 12,000 nodes and 25 welds. Its strips are welded in pairs,
and the pairs married. Then the bays are framed into one floor, which is checked under gravity.
"""

from pathlib import Path

import numpy as np
import tomlkit

LENGTH, WIDTH, LAP, THICKNESS = 900.0, 220.0, 20.0, 1.5
NODES = (6800, 3000, 1500, 700)  # of a bay's strips


def write_floor(folder: Path, bays=1, nodes=1.0, welds=1, contact=None, **welding) -> Path:
    """`nodes` and `welds` multiply those of a bay. `contact` is the spacing of contact points in mm."""
    folder.mkdir(parents=True, exist_ok=True)
    parts, stations = {}, []
    for strip in range(4 * bays):
        (folder / f"{_name(strip)}.inp").write_text(_deck(strip, nodes * NODES[strip % 4]))
        parts[_name(strip)] = {"mesh": f"{_name(strip)}.inp", "thickness": THICKNESS, "material": "steel"}

    def station(name, taken, held, seams, count):
        joined = [weld for strip in seams for weld in _welds(strip, count * welds)]
        locators = [locator for strips in held for locator in _locators(*strips)]
        stations.append({"name": name, "parts": taken, "locators": locators, "welds": joined})
        stations[-1] |= welding | {"contact": bool(contact)} if joined else {"gravity": "-z"}

    firsts = range(0, 4 * bays, 4)
    for first in firsts:
        for one in (first, first + 2):
            station(f"pair-{one}", [_name(one), _name(one + 1)], [(one, one), (one + 1, one + 1)], [one], 8)
        pairs = [(first, first + 1), (first + 2, first + 3)]
        station(f"bay-{first}", [f"pair-{one}" for one, _ in pairs], pairs, [first + 1], 6 if first else 9)
    whole = [(first, first + 3) for first in firsts]
    if bays > 1:
        station(
            "framing", [f"bay-{first}" for first in firsts], whole, [first - 1 for first in firsts[1:]], 3
        )
    station("check", [stations[-1]["name"]], [(one, one + 1) for one in range(0, 4 * bays, 2)], [], 0)
    case = {
        "format": 1,
        "measures": [
            _point(f"M{strip}-{x}", strip, x, 0.5, "z") for strip in range(4 * bays) for x in (0, 450)
        ],
        "materials": {"steel": {"youngs_modulus": 210_000, "poisson_ratio": 0.3, "density": 7850}},
        "parts": parts,
        "variation": [{"part": part, "model": "unit-load", "sigma": 0.5} for part in parts],
        "stations": stations,
        "contacts": [
            {"parts": [_name(strip), _name(strip + 1)], "spacing": contact}
            for strip in range(4 * bays - 1 if contact else 0)
        ],
    }
    (folder / "floor.toml").write_text(tomlkit.dumps(case))
    return folder / "floor.toml"


def _name(strip):
    return f"strip-{strip}"


def _place(strip, x, share):
    """The point at a share of the strip's width. Every second strip lies on top."""
    rib = 25 * np.sin(np.pi * np.clip((share - 0.2) / 0.6, 0, 1)) ** 2
    return x + 0 * share, strip * (WIDTH - LAP) + share * WIDTH, strip % 2 * THICKNESS + rib


def _deck(strip, nodes):
    across = round((nodes * WIDTH / LENGTH) ** 0.5)
    along = round(nodes / across)
    x, share = np.meshgrid(np.linspace(0, LENGTH, along), np.linspace(0, 1, across), indexing="ij")
    points = np.stack(_place(strip, x, share), axis=-1).reshape(-1, 3).tolist()
    first = np.arange(1, len(points) + 1).reshape(along, across)[:-1, :-1].ravel().tolist()
    lines = ["*NODE", *(f"{n}, {x:.5f}, {y:.5f}, {z:.5f}" for n, (x, y, z) in enumerate(points, start=1))]
    lines += ["*ELEMENT, TYPE=S4", *(f"{n}, {n}, {n + across}, {n + across + 1}, {n + 1}" for n in first)]
    return "\n".join(lines) + "\n"


def _point(name, strip, x, share, direction):
    at = [float(coordinate) for coordinate in _place(strip, x, share)]
    return {"name": name, "part": _name(strip), "at": at, "direction": direction}


def _locators(first, last):
    """A pin, a slot and four pads for the strips from `first` to `last`."""
    pads = [(strip, x, share) for strip, share in ((first, 0.16), (last, 0.84)) for x in (150, 750)]
    return [
        _point(f"pin-{first}", first, 100, 0.5, "xy"),
        _point(f"slot-{first}", first, 800, 0.5, "y"),
        *(_point(f"pad-{first}-{number}", *pad, "z") for number, pad in enumerate(pads)),
    ]


def _welds(strip, count):
    y = (strip + 1) * (WIDTH - LAP) + LAP / 2
    return [
        {"name": f"W{strip}-{number}", "parts": [_name(strip), _name(strip + 1)], "at": [x, y, THICKNESS / 2]}
        for number, x in enumerate(np.linspace(30, LENGTH - 30, count).tolist())
    ]
