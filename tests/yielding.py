"""Synthetic cases with pads, weak and gripping clamps, loads, spring joints and heat."""

import numpy as np
from grids import STEEL, plate

from cases import lap_joint, lap_meshes, point, seated

E, WIDTH, SPAN, OVERHANG = 207000, 8, 20, 300
BEAM_STEEL = {"steel": {"youngs_modulus": E, "poisson_ratio": 0.0, "density": 7850, "expansion": 12e-6}}
METALS = {
    "steel": STEEL | {"expansion": 12e-6},
    "aluminium": {"youngs_modulus": 70000.0, "poisson_ratio": 0.33, "density": 2700.0, "expansion": 23e-6},
}


def tip_stiffness(gauge=1.0):
    """Of a `cantilever` in N/mm. With ν = 0 it bends exactly as a beam that overhangs two supports."""
    return 3 * E * WIDTH * gauge**3 / 12 / (OVERHANG**2 * (OVERHANG + SPAN))


def cantilever(part, gauge=1.0):
    """The mesh and the locators of a strip whose tip is at the origin."""
    length = SPAN + OVERHANG
    mesh = plate(length + 8, WIDTH, 82, 2, origin=(-4 - length, -WIDTH / 2, 0), thickness=gauge)
    return mesh, [
        point(f"{part}-1", part, (-length, 0, 0), "xyz", diameter=2),
        point(f"{part}-2", part, (-OVERHANG, -2, 0), "yz", diameter=2),
        point(f"{part}-3", part, (-OVERHANG, 2, 0), "z", diameter=2),
    ]


def resting(part, places, z=0.0, width=60, **error):
    """A pin, a slot, and a one-sided pad at each of the places."""
    (near, _), (far, _) = places[0], places[-1]
    return [
        point(f"{part}-pin", part, (near, width / 2, z), "xy"),
        point(f"{part}-slot", part, (far, width / 2, z), "y"),
        *(point(f"{part}-pad-{n}", part, (*at, z), one_sided=True, **error) for n, at in enumerate(places)),
    ]


def gripped_joint(**station):
    """The lap joint with three clamps that grip, in which the order of closing matters."""
    clamps = [
        point("C1", "lower", (70, 8, 0), "y", mean=0.002, grips=True),
        point("C2", "lower", (72, 52, 0), mean=-0.6, sigma=0.05, grips=True),
        point("C3", "upper", (110, 30, 1), mean=0.1, force=40, grips=True),
    ]
    return lap_joint(**{"clamps": clamps} | station)


def random_line(seed):
    """The meshes and tables of a lap joint in two stations, with a random choice of all these features."""
    rng = np.random.default_rng(seed)

    def maybe(share=0.5, **keys):
        return keys if rng.random() < share else {}

    def springs():
        sizes = {"normal": 50.0, "shear": 3000.0, "bending": 2000.0, "torsion": 500.0}
        chosen = {key: size * rng.choice([0, 1, 20]) for key, size in sizes.items() if rng.random() < 0.7}
        return maybe(stiffness=chosen | {"shear": 800.0}, **maybe(0.3, axis=[1, 0.5, 1]))

    def pressing(part, x, z):
        return point(f"{part}-press", part, (x, 28, z), "-z", mean=60, sigma=3)

    lower, upper = seated("lower", 10, 40, sigma=0.03), seated("upper", 170, 140, z=1, sigma=0.03)
    loads = [point("push", "upper", (110, 50, 1), (0.5, 0, 1), mean=0.5, sigma=0.3)]
    if rng.random() < 0.6:
        upper = resting("upper", [(x, y) for x in (175, 105) for y in (4, 56)], z=1, sigma=0.1)
        loads.append(pressing("upper", 138, 1))
    if rng.random() < 0.5:
        lower.append(point("rest", "lower", (60, 14, 0), one_sided=True, sigma=0.2))
    clamps = [
        point("C1", "lower", (60, 14, 0), sigma=0.1, **maybe(force=15), **maybe(0.3, grips=True)),
        point(
            "C2",
            "upper",
            (120, 40, 1),
            (0.2, 0, 1),
            sigma=0.1,
            **maybe(0.7, force=6),
            **maybe(0.3, grips=True),
        ),
        {"name": "C3", "parts": ["lower", "upper"], "at": [96, 42, 0.5], "direction": "z", "force": 5},
    ]
    tables = lap_joint(
        locators=lower + upper,
        clamps=clamps[: rng.integers(4)],
        loads=loads,
        gun=str(rng.choice(["balanced", "position", "none"])),
        contact=bool(rng.random() < 0.4),
        **maybe(sequence="listed"),
        **maybe(temperature=45),
        **maybe(gravity="-z"),
    )
    first = tables["stations"][0]
    first["welds"] = [first["welds"][0], *(joint | springs() for joint in first["welds"][1:])]
    gauge = {"name": "gauge", "parts": ["weld"], "contact": first["contact"], "gravity": "-z"}
    gauge["locators"] = seated("lower", 10, 40)
    gauge["loads"] = [point("seal", "upper", (97, 40, 1), mean=2, sigma=1, on="lower")]
    if rng.random() < 0.6:
        places = [(10, 5), (10, 55), (170, 5), (170, 55)]
        pads = [
            point(f"P{n}", "lower" if x < 90 else "upper", (x, y, float(x > 90)), one_sided=True, sigma=0.1)
            for n, (x, y) in enumerate(places)
        ]
        gauge["locators"] = gauge["locators"][:2] + pads
        gauge["loads"].append(pressing("lower", 70, 0) | {"mean": 8, "sigma": 0.5})
    tables["stations"].append(gauge | maybe(0.3, temperature=-10))
    tables["measures"] += [
        {"name": "bearing", "locator": gauge["locators"][-1]["name"]},
        {"name": "first", "locator": upper[-1]["name"], "station": "weld"},
        {"name": "pin", "locator": "lower-pin", "station": "weld"},
    ]
    others = {"materials": METALS, "parts": {"upper": {"material": "aluminium"}}, "slopes": "nodes"}
    return lap_meshes(str(rng.choice(["quad", "mixed"]))), tables | others
