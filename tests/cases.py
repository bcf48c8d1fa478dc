"""Small cases for tests, written as users write them."""

from pathlib import Path

import tomlkit
from grids import STEEL, abaqus_text, plate

import compliant

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared" / "reference"


def write_case(folder, meshes=(), **tables):
    """The case file for `tables`. Each of `meshes` becomes a steel part, with the keys that `parts` adds."""
    folder.mkdir(exist_ok=True)
    parts = {}
    for name, mesh in dict(meshes).items():
        (folder / f"{name}.inp").write_text(abaqus_text(mesh))
        block = mesh.blocks[0]
        gauge = {"thickness": float(block.thickness[0])} if block.is_shell else {}
        parts[name] = {"mesh": f"{name}.inp", "material": "steel", **gauge}
    for name, keys in tables.pop("parts", {}).items():
        parts[name] = parts.get(name, {}) | keys
    given = {"materials": {"steel": STEEL}, "parts": parts} if parts else {}
    path = folder / "case.toml"
    path.write_text(tomlkit.dumps({"format": 1, **given, **tables}), encoding="utf-8")
    return path


def run(folder, meshes=(), samples=2, **tables):
    return compliant.simulate(compliant.load(write_case(folder, meshes, **tables)), samples=samples, seed=1)


def point(name, part, at, direction="z", **keys):
    """A locator, a clamp or a measure."""
    return {"name": name, "part": part, "at": list(at), "direction": direction, **keys}


def weld(name, parts, at, **keys):
    return {"name": name, "parts": list(parts), "at": list(at), **keys}


def deviations(part, *places, direction="z", **error):
    points = [
        {"name": f"P{n}", "at": list(at), "direction": direction, **error} for n, at in enumerate(places)
    ]
    return {"part": part, "model": "points", "points": points}


def seated(part, near, far, z=0.0, **error):
    """A pin, a slot and four pads on a sheet that is 60 wide, at x = `near` and `far`."""
    pads = [(x, y, z) for x in (near, far) for y in (10, 50)]
    return [
        point(f"{part}-pin", part, (near, 30, z), "xy", **error),
        point(f"{part}-slot", part, (far, 30, z), "y", **error),
        *(point(f"{part}-pad-{n}", part, at, **error) for n, at in enumerate(pads)),
    ]


def lap_meshes(kind="quad"):
    """Two sheets that overlap from x = 80 to 100, on meshes that do not match."""
    return {
        "lower": plate(100, 60, 12, 8, kind, thickness=0.8),
        "upper": plate(100, 60, 11, 7, kind, origin=(80, 0, 1), thickness=1.2),
    }


def lap_joint(**station):
    """The tables of a joint of `lap_meshes` with three welds. The sheets' edges are apart on average."""
    seam = (10, 30, 50)
    return {
        "measures": [
            point("seam", "upper", (90, 20, 1), tolerance=1.0),
            point("edge", "lower", (99, 58, 0), "xz"),
        ],
        "variation": [
            deviations("lower", *((90, y, 0) for y in seam), mean=-0.3, sigma=0.2),
            deviations("upper", *((90, y, 1) for y in seam), mean=0.2, sigma=0.1),
        ],
        "stations": [
            {
                "name": "weld",
                "parts": ["lower", "upper"],
                "locators": seated("lower", 10, 40) + seated("upper", 170, 140, z=1),
                "welds": [weld(f"W{n}", ("lower", "upper"), (90, y, 0.5)) for n, y in enumerate(seam, 1)],
                **station,
            }
        ],
    }


def rewrite(case, old, new):
    """Replaces some text of a case file."""
    text = case.read_text("utf-8")
    assert old in text
    case.write_text(text.replace(old, new), "utf-8")
