"""Case files of one synthetic flat panel, and its flexibility from a plain sparse solve."""

import json

import numpy as np
from grids import abaqus_text, plate
from scipy import sparse
from scipy.sparse.linalg import splu

import compliant
from compliant.design.covariance import part_covariances
from compliant.fem.attachment import attach
from compliant.fem.condensation import patch_ports
from compliant.fem.stiffness import stiffness_matrix
from compliant.fem.surface import Surface

AXES = dict(zip("xyz", np.eye(3), strict=True))
PANEL = plate(200, 100, 20, 10)
LOCATORS = [((10, 10, 0), "xyz"), ((10, 90, 0), "xz"), ((60, 10, 0), "z"), ((60, 90, 0), "z")]
PLACES = [(120, 20, 0), (120, 80, 0), (190, 15, 0), (185, 85, 0)]
WELDS = [(190, 20, 0), (190, 50, 0), (190, 80, 0)]


def points(places=PLACES, direction="z", name="P", **keys):
    return [
        {"name": f"{name}{number}", "at": at, "direction": direction, **keys}
        for number, at in enumerate(places, start=1)
    ]


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value.item() if isinstance(value, np.generic) else value)


def panel_case(folder, *variation, measures=None, mesh=PANEL, locators=LOCATORS, welds=()):
    """The panel on its locators. Without welds a measure reads its free shape; with them it joins a strip."""

    def held(part, places):
        return [
            {"name": f"{part}-{number}", "part": part, "at": at, "direction": direction}
            for number, (at, direction) in enumerate(places)
        ]

    meshes = {"panel": mesh}
    station = {"name": "weld", "locators": held("panel", locators), "gun": "nominal"}
    if welds:
        meshes["strip"] = plate(80, 100, 8, 10, origin=(180, 0, 1))
        pads = [((250, 10, 1), "xyz"), ((250, 90, 1), "xz"), ((220, 50, 1), "z")]
        station["locators"] += held("strip", pads)
        station["welds"] = [
            {"name": f"W{number}", "at": at, "parts": list(meshes)} for number, at in enumerate(welds, 1)
        ]
    parts = {}
    for name, part_mesh in meshes.items():
        (folder / f"{name}.inp").write_text(abaqus_text(part_mesh))
        gauge = {"thickness": 1.0} if part_mesh.blocks[0].is_shell else {}
        parts[name] = {"mesh": f"{name}.inp", "material": "steel", **gauge}
    tables = {
        "format": 1,
        "materials": {"steel": {"youngs_modulus": 207000, "poisson_ratio": mesh.blocks[0].poisson_ratio[0]}},
        "parts": parts,
        "variation": [{"part": "panel", **entry} for entry in variation],
        "stations": [station | {"parts": list(meshes)}],
        "measures": [{"part": "panel", **entry} for entry in measures or points()],
    }
    (folder / "case.toml").write_text("".join(f"{key} = {toml(value)}\n" for key, value in tables.items()))
    return compliant.load(folder / "case.toml")


def built(folder, *variation, samples=100, **keys):
    return compliant.simulate(panel_case(folder, *variation, **keys), samples=samples, seed=1, threads=1)


def estimated(folder, *variation, **keys):
    (covariance,), _ = part_covariances(panel_case(folder, *variation, **keys))
    return covariance


def exact_means(results):
    return np.array([measure.exact.mean for measure in results.measures.values()])


def write_table(folder, readings, names=None):
    """One row for each part; NaN is an empty cell."""
    names = names or [f"P{number + 1}" for number in range(len(readings[0]))]
    rows = [["serial", *names]]
    for number, row in enumerate(readings):
        rows.append([f"S{number}", *("" if np.isnan(value) else f"{value:.12f}" for value in row)])
    (folder / "readings.csv").write_text("".join(",".join(row) + "\n" for row in rows))
    return "readings.csv"


def rows_at(mesh, places):
    """Rows over the mesh's unknowns for pairs (point, axes)."""
    patches = attach(
        Surface.of(mesh), np.array([at for at, _ in places], float), np.full(len(places), np.nan)
    )
    chosen = [3 * index + "xyz".index(axis) for index, (_, axes) in enumerate(places) for axis in axes]
    return patch_ports(mesh, patches, [3] * len(places))[chosen]


def direct_flexibility(places, direction="z", mesh=PANEL, locators=LOCATORS):
    """Displacements of the places under 1 N on each in turn, with the locators as Lagrange multipliers."""
    held, loaded = rows_at(mesh, locators), rows_at(mesh, [(at, direction) for at in places])
    system = sparse.block_array([[stiffness_matrix(mesh), held.T], [held, None]], format="csc")
    loads = np.vstack([loaded.T.toarray(), np.zeros((held.shape[0], loaded.shape[0]))])
    return loaded @ splu(system).solve(loads)[: held.shape[1]]
