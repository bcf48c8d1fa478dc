"""Weld databases with known contents, and shell joints to use them on."""

import numpy as np
from grids import shell_grid

from cases import ROOT, point, run
from compliant.readers.tables import SHRINKAGE
from compliant.weld_database.files import read_database, write_database
from compliant.welding.database import WeldDatabase
from compliant.welding.lookup import Spline
from compliant.welding.points import displacements_at

SHIPPED = ROOT / "databases" / "t-joint.npz"
SPEEDS, HEATS = np.linspace(4, 8, 5), np.linspace(100, 400, 4)


def sag(speed, heat):
    """A cubic in each parameter, which the splines must therefore give exactly."""
    return -heat / 400 * (3 - 0.5 * speed + 0.002 * speed**3) - 1e-6 * heat**2


def write_table(folder, joint="t-joint", fixed=(), **shrinkage):
    """B moves by `sag` along y. The shrinkage is as given at a speed of 5, and goes with 10 − speed."""
    speed, heat = np.meshgrid(SPEEDS, HEATS, indexing="ij")
    moved = np.stack([np.full_like(speed, np.nan), sag(speed, heat), 0.01 * speed], axis=-1)
    database = WeldDatabase(
        axes={"speed": SPEEDS, "heat": HEATS},
        fixed=dict(fixed),
        joint=joint,
        labels=np.array(["B"]),
        points=np.array([[0.0, 5, 100]]),
        hexahedra=np.empty((0, 8), dtype=int),
        displacements=moved[:, :, None],
        shrinkage=(10 - speed[..., None]) / 5 * [shrinkage.get(name, 0.0) for name in SHRINKAGE],
    )
    write_database(database, folder / "table.npz")
    return {"mig": {"database": "table.npz", "parameters": {"speed": 5, "heat": 250}}}


def t_meshes(width=120, length=400, height=40, plate=3.0, web=2.0, size=10, kind="quad", **values):
    """In the axes of a database's joint, with the plate's mid-plane at y = 0. The meshes do not match."""

    def counts(across):
        return round(across / size), round(length / size)

    return {
        "plate": shell_grid(
            lambda u, v: (width * (u - 0.5), 0, length * v), *counts(width), kind, thickness=plate, **values
        ),
        "web": shell_grid(
            lambda u, v: (0, plate / 2 + height * u, length * v),
            *np.add(counts(height), 1),
            kind,
            thickness=web,
            **values,
        ),
    }


def butt_meshes(width=120, length=400, thickness=3.0, size=10, kind="quad", **values):
    def half(way, more):
        counts = round(width / 2 / size), round(length / size) + more
        return shell_grid(
            lambda u, v: (way * width / 2 * u, 0, length * v), *counts, kind, thickness=thickness, **values
        )

    return {"plate": half(-1, 0), "web": half(1, 3)}


def seam_station(length=400, second=(0, 30), **seam):
    """The plate stands on six locators, and the other part is clamped until it is welded."""
    near, far, (x, y) = 0.1 * length, 0.9 * length, second
    return {
        "name": "weld",
        "parts": ["plate", "web"],
        "locators": [
            point("pin", "plate", (-50, 0, near), "xyz"),
            point("slot", "plate", (-50, 0, far), "xy"),
            point("pad", "plate", (-20, 0, length / 2), "y"),
        ],
        "clamps": [
            point("one", "web", (x, y, near), "xyz"),
            point("two", "web", (x, y, far), "xy"),
            point("three", "web", (x / 2, y / 2, length / 2), "y" if x else "x"),
        ],
        "seam_welds": [
            {"name": "S", "parts": ["plate", "web"], "path": [[0, 0, 0], [0, 0, length]], "welding": "mig"}
            | seam
        ],
    }


def interpolation_errors(direct):
    """The shipped database's, as shares of a direct run's figures; "field" is over all the nodes."""
    database, solved = read_database(SHIPPED), direct.solve()
    at = np.array([[direct.parameters[name]] for name in database.axes])
    moved = Spline.of(database, database.displacements.reshape(*database.grid, -1))(at).reshape(-1, 3)
    missed = moved - solved.displacements
    errors = {"field": np.linalg.norm(missed) / np.linalg.norm(solved.displacements)}
    for name in ("B-y", "B-z", "C-y", "C-z"):
        place = database.named[name[0]], "xyz".index(name[2])
        # B-z passes through zero within the table, so it is set against B's whole displacement.
        size = (
            np.linalg.norm(solved.displacements[place[0]]) if name == "B-z" else solved.displacements[place]
        )
        errors[name] = missed[place] / size
    shrinkage = Spline.of(database, database.shrinkage)(at)[:, 0]
    return errors | dict(zip(SHRINKAGE, shrinkage / solved.shrinkage - 1, strict=True))


def shell_and_solid(folder, solid, displacements, shrinkage=None):
    """Figures of a T-joint in shells, and of its `displacements` in solids.

    The shells are loaded with the `shrinkage`, or else from the shipped database.
    Both are read from the plate's mid-plane, so that they do not depend on the supports.
    """
    sizes, joint = solid.parameters, solid.joint
    width, length, thickness = (sizes[f"plate_{size}"] for size in ("width", "length", "thickness"))
    xs, zs = np.linspace(-width / 2, width / 2, 5), np.linspace(0, length, 11)
    places = np.array([(x, 0, z) for x in xs for z in zs])
    meshes = t_meshes(width, length, sizes["stiffener_height"], thickness, sizes["stiffener_thickness"])
    parameters = {name: sizes[name] for name in ("peak_temperature", "speed")}
    welding = {"mig": {"database": str(SHIPPED), "parameters": parameters}}
    if shrinkage is not None:
        welding = write_table(folder, **dict(zip(SHRINKAGE, shrinkage, strict=True)))
    results = run(
        folder,
        meshes,
        welding=welding,
        stations=[seam_station(length)],
        measures=[point(f"P{n}", "plate", at.tolist(), "xyz", diameter=1) for n, at in enumerate(places)],
    )
    shell = np.array([measure.mean for measure in results.measures.values()])
    nodes = WeldDatabase({}, {}, "t-joint", [], joint.points, joint.hexahedra.reshape(-1, 8), displacements)
    in_solid = np.array([displacements_at(nodes, at) for at in places + np.array([0, thickness / 2, 0])])

    def figures(moved):
        lines = moved.reshape(len(xs), len(zs), 3)
        middle, quarter, edge = (lines[2:] + lines[2::-1]) / 2
        section = (middle + 2 * quarter + edge) / 4
        fold = 2 * np.degrees((edge - quarter)[:, 1] / (width / 4))
        return {
            "mean angle": np.trapezoid(fold, zs) / length,
            "angle halfway": fold[5],
            "angle at the end": fold[-1],
            "rise of the edge": np.trapezoid((edge - middle)[:, 1], zs) / length,
            "shortening": section[0, 2] - section[-1, 2],
        }

    return {name: (of_shell, figures(in_solid)[name]) for name, of_shell in figures(shell).items()}


PLAN = """format = 1
joint = "butt"
[parameters]
plate_width = 60
plate_length = 24
plate_thickness = 4
bead_width = 8
heat_input = [100, 130]
speed = [5, 8]
[mesh]
layers = 3
along = 6
across = 4
steps = 1
"""


def plan(folder, *changes):
    text = PLAN
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        text = text.replace(old, new)
    (folder / "plan.toml").write_text(text)
    return folder / "plan.toml"
