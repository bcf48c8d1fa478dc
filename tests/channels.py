"""A synthetic hat channel whose true surface is known for any bend angles, and a scanner for tests."""

import numpy as np
from grids import shell_grid
from scipy.spatial.transform import Rotation

import compliant
from cases import point, write_case
from compliant.fem.sheet import Sheet
from compliant.fem.surface import Surface, unit

LENGTH, THICKNESS, RADIUS, ANGLE = 240.0, 1.2, 8.0, np.radians(80)
# From the middle of the web to the edge of a flange: web, bend, wall, bend, flange.
WIDTHS = np.array([30, RADIUS * ANGLE, 40, RADIUS * ANGLE, 20])
ENDS = np.concatenate([[0], np.cumsum(WIDTHS)])


def section(s, opening=0.0):
    """y, z and the slope at the arc length s from the middle. The upper bends open by the share `opening`."""
    fine = np.linspace(0, ENDS[-1], 4001)
    turned = -ANGLE * np.cumsum([0, 0, 1 - opening, 0, -1, 0])
    slope = np.interp((fine[1:] + fine[:-1]) / 2, ENDS, turned)
    y, z = (np.append(0, np.cumsum(of(slope))) * fine[1] for of in (np.cos, np.sin))
    side = np.sign(s)
    return (
        side * np.interp(abs(s), fine, y),
        np.interp(abs(s), fine, z),
        side * np.interp(abs(s), ENDS, turned),
    )


def on_channel(x, s, opening=0.0, side=0):
    """Points on the face at `side`: 1 above the web, -1 below it, 0 the mid-surface."""
    y, z, slope = section(np.asarray(s, float), opening)
    offset = side * THICKNESS / 2
    return np.stack(np.broadcast_arrays(x, y - offset * np.sin(slope), z + offset * np.cos(slope)), axis=-1)


def channel(refine=1, kind="quad"):
    rows = np.concatenate([[0], np.cumsum([3, 3, 4, 3, 2])])

    def surface(u, v):
        row = (2 * v - 1) * rows[-1]
        return on_channel(LENGTH * u, np.sign(row) * np.interp(abs(row), rows, ENDS)).T

    return shell_grid(surface, 20 * refine, 2 * rows[-1] * refine, kind, thickness=THICKNESS)


FLANGE, WALL = ENDS[-1] - 8, ENDS[2] + 25
LOCATORS = [((30, 15, 0), "xyz"), ((210, 15, 0), "yz"), ((120, -20, 0), "z")]
MEASURES = [
    (on_channel(20, FLANGE), "z"),
    (on_channel(130, -FLANGE), "z"),
    (on_channel(220, FLANGE), "y"),
    (on_channel(100, WALL), "y"),
]


def channel_case(folder, *variation, mesh=None, locators=LOCATORS, measures=MEASURES, **tables):
    """One part on its locators, so that a measure reads its free shape."""

    def listed(name, places):
        return [point(f"{name}{n}", "channel", map(float, at), way) for n, (at, way) in enumerate(places, 1)]

    return compliant.load(
        write_case(
            folder,
            {"channel": mesh or channel()},
            variation=[{"part": "channel", **entry} for entry in variation],
            stations=[{"name": "gauge", "parts": ["channel"], "locators": listed("L", locators)}],
            measures=listed("M", measures),
            **tables,
        )
    )


def exact(case):
    """The mean and the σ of each measure, and the results."""
    results = compliant.simulate(case, samples=2, seed=1)
    figures = [(measure.exact.mean, measure.exact.std) for measure in results.measures.values()]
    return *np.array(figures).T, results


def channel_face(rng, count=15_000, opening=0.0, side=1):
    return on_channel(rng.uniform(0, LENGTH, count), rng.uniform(-1, 1, count) * ENDS[-1], opening, side)


def mesh_face(rng, mesh, deviations, count, side=1):
    """Points on one face of any shell mesh whose nodes deviate. The face is rounded over the mesh's folds."""
    surface, moved = Surface.of(mesh), mesh.points + deviations
    sheet = Sheet.of(type(mesh)(moved, mesh.blocks))
    normals = np.zeros_like(moved)
    np.add.at(normals, sheet.node, sheet.normals[sheet.element])
    areas = np.linalg.norm(surface.area_vectors, axis=1)
    chosen, shares = rng.choice(len(areas), count, p=areas / areas.sum()), rng.dirichlet(np.ones(3), count)
    middle, normal = (
        np.einsum("pk,pkx->px", shares, (surface.from_nodes @ values)[surface.triangles[chosen]])
        for values in (moved, unit(normals))
    )
    return middle + side * surface.thickness[chosen, None] / 2 * unit(normal)


def scanned(rng, points, noise=0.02, strays=0.01, hole=15.0, shift=2.0, degrees=0.5):
    """As a scanner gives them: with noise, stray points and a hole, and only roughly in position."""
    points = points[np.linalg.norm(points - points[0], axis=1) >= hole]
    points = points + rng.normal(0, noise, points.shape)
    stray = rng.random(len(points)) < strays
    points[stray] += rng.uniform(1, 15, (stray.sum(), 1)) * unit(rng.normal(size=(stray.sum(), 3)))
    centre, turn = points.mean(axis=0), Rotation.from_rotvec(np.radians(degrees) * unit(rng.normal(size=3)))
    return turn.apply(points - centre) + centre + shift * unit(rng.normal(size=3))


def write_scans(folder, clouds):
    (folder / "scans").mkdir(parents=True, exist_ok=True)
    for number, cloud in enumerate(clouds, 1):
        np.savetxt(folder / "scans" / f"part-{number}.xyz", cloud, "%.4f")
    return {"model": "scans", "files": "scans/*.xyz"}
