"""Synthetic curved sheets on point supports, solved here and by CalculiX."""

import shutil
import subprocess
from dataclasses import dataclass, field, replace

import numpy as np
from grids import STEEL, abaqus_text, shell_grid
from tools import require

from cases import point, run, weld
from compliant.mesh import Mesh

POINT = 0.2  # mm, the diameter of a support


def cylinder(offset):
    """Each shape gives the surface at u and v from 0 to 1, and about how long it is each way."""

    def surface(u, v):
        angle = 1.6 * (u - 0.5)
        return (100 + offset) * np.sin(angle), 120 * (v - 0.5), (100 + offset) * np.cos(angle)

    return surface, (160, 120)


def hat(offset):
    """Radii of 8 mm, swept along an arc. Nodes are evenly spaced, and so miss the ends of the radii."""
    ends = np.cumsum([0, 20, 9.8, 25, 9.8, 40, 9.8, 25, 9.8, 20])
    slopes = np.radians([0, 0, 70, 70, 0, 0, -70, -70, 0, 0])
    fine = np.linspace(0, ends[-1], 4001)
    middles = np.interp((fine[1:] + fine[:-1]) / 2, ends, slopes)
    xs, zs = (np.append(0, np.cumsum(of(middles))) * fine[1] for of in (np.cos, np.sin))

    def surface(u, v):
        s, turn = u * ends[-1], 0.3 * (v - 0.5)
        slope = np.interp(s, ends, slopes)
        radius = 800 + np.interp(s, fine, zs) + offset * np.cos(slope)
        return (
            np.interp(s, fine, xs) - offset * np.sin(slope),
            radius * np.sin(turn),
            radius * np.cos(turn) - 800,
        )

    return surface, (ends[-1], 240)


def skin(radius):
    def surface(u, v):
        x, y = 600 * (u - 0.5), 400 * (v - 0.5)
        return x, y, -(x**2 + 1.5 * y**2) / (2 * radius)

    return surface, (600, 400)


def strip(length):
    return (lambda u, v: (length * u, 40 * v, 0 * u)), (length, 40)


@dataclass(frozen=True)
class Problem:
    """Places are (part, u, v), with u and v in quarters, so that CalculiX's meshes have nodes there."""

    shapes: dict
    thickness: float
    supports: list  # (place, axes, travel)
    measures: list  # (place, axis)
    gravity: bool = False
    tables: dict = field(default_factory=dict)

    def at(self, place):
        return [float(value) for value in self.shapes[place[0]][0](*np.array(place[1:], float))]

    def meshes(self, size, kind="quad", multiple=1):
        """The second part's elements are a sixth smaller, so that the meshes do not match."""
        meshes = {}
        for scale, (name, (surface, lengths)) in zip((1, 1.2), self.shapes.items(), strict=False):
            counts = (multiple * max(round(length * scale / size / multiple), 1) for length in lengths)
            meshes[name] = shell_grid(surface, *counts, kind, thickness=self.thickness)
        return meshes

    def solved(self, folder, size, kind="quad", multiple=1, samples=2, **station):
        locators = [
            point(f"L{n}", place[0], self.at(place), axes, diameter=POINT, mean=travel)
            for n, (place, axes, travel) in enumerate(self.supports)
        ]
        station |= {
            "name": "rig",
            "parts": list(self.shapes),
            "locators": locators,
            "contact": len(self.shapes) > 1,
        }
        return run(
            folder,
            self.meshes(size, kind, multiple),
            samples,
            stations=[station | ({"gravity": "-z"} if self.gravity else {})],
            measures=[
                point(f"M{n}", p[0], self.at(p), axis, diameter=POINT)
                for n, (p, axis) in enumerate(self.measures)
            ],
            **self.tables,
        )

    def by_calculix(self, folder, size, *, large=False):
        require(shutil.which("ccx"), "CalculiX (ccx) is not installed")
        meshes, lines, first = self.meshes(size, multiple=4), [], 1
        starts = dict(
            zip(meshes, np.cumsum([0, *(len(mesh.points) for mesh in meshes.values())]), strict=False)
        )
        quads = np.vstack([mesh.blocks[0].nodes + starts[name] for name, mesh in meshes.items()])
        block = meshes[next(iter(meshes))].blocks[0].of("quad", quads)

        def node(place):
            distances = np.linalg.norm(meshes[place[0]].points - self.at(place), axis=1)
            assert distances.min() < 1e-6
            return starts[place[0]] + distances.argmin() + 1

        for (name, mesh), face in zip(meshes.items(), ("SPOS", "SNEG"), strict=False):
            lines += [f"*ELSET, ELSET=E{name}, GENERATE\n{first}, {first + mesh.element_count - 1}"]
            lines += [f"*SURFACE, NAME=S{name}\nE{name}, {face}"] * (len(meshes) > 1)
            first += mesh.element_count
        lines += [
            f"*MATERIAL, NAME=STEEL\n*ELASTIC\n{STEEL['youngs_modulus']}, 0.3\n*DENSITY\n7.85e-9",
            f"*SHELL SECTION, ELSET=EALL, MATERIAL=STEEL\n{self.thickness}",
        ]
        if len(meshes) > 1:
            lines += [
                "*SURFACE INTERACTION, NAME=HARD\n*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR\n2e3",
                "*CONTACT PAIR, INTERACTION=HARD, TYPE=SURFACE TO SURFACE\nSouter, Sinner",
            ]
        lines += ["*STEP, INC=500" + ", NLGEOM" * large, "*STATIC\n0.25, 1, 1e-5, 0.25", "*BOUNDARY"]
        lines += [
            f"{node(p)}, {'xyz'.index(a) + 1},, {travel}" for p, axes, travel in self.supports for a in axes
        ]
        lines += ["*DLOAD\nEALL, GRAV, 9810, 0, 0, -1"] * self.gravity + [
            "*NODE PRINT, NSET=NALL\nU\n*END STEP\n"
        ]
        points = np.vstack([mesh.points for mesh in meshes.values()])
        (folder / "job.inp").write_text(abaqus_text(Mesh(points, (block,))) + "\n".join(lines))
        subprocess.run(["ccx", "job"], cwd=folder, check=True, capture_output=True, timeout=3000)
        rows = [line.split() for line in (folder / "job.dat").read_text().splitlines()]
        moved = {int(row[0]): row[1:] for row in rows if len(row) == 4}  # the last increment's
        return np.array([float(moved[node(place)]["xyz".index(axis)]) for place, axis in self.measures])


def means(results):
    return np.array([measure.mean for measure in results.measures.values()])


def nested(shape, clearance=0.5):
    """The outer of two sheets is pushed 1 mm against the inner, in its middle."""
    feet = [((0, 0), "xyz"), ((0, 1), "xz"), ((1, 0), "z"), ((1, 1), "z")]
    return Problem(
        {"inner": shape(0), "outer": shape(0.8 + clearance)},
        0.8,
        [
            *(((part, *at), axes, 0.0) for part in ("inner", "outer") for at, axes in feet),
            (("outer", 0.5, 0.5), "z", -1.0),
        ],
        [
            (("inner", 0.5, 0.5), "z"),
            (("inner", 0, 0.5), "z"),
            (("inner", 1, 1), "x"),
            (("outer", 0, 0.5), "z"),
        ],
    )


def welded(shape):
    """Two sheets that touch, of which the outer arrives varying and is welded on. Also the station's keys."""
    plain = nested(shape, 0)
    places = [("outer", u, v) for u in (0.05, 0.5, 0.95) for v in (0.2, 0.8)]
    points = [
        {
            "at": plain.at(place),
            "direction": "normal",
            "mean": 0.3 * (place[1] != 0.5),
            "sigma": 0.2,
            "diameter": 20,
        }
        for place in places
    ]
    welds = [
        weld(f"W{u}{v}", plain.shapes, plain.at(("inner", u, v))) for u in (0.07, 0.93) for v in (0.35, 0.65)
    ]
    feet = [((0, 0), "xyz"), ((0, 1), "xz"), ((1, 0.5), "z")]
    problem = replace(
        plain,
        supports=[((part, *at), axes, 0.0) for part in plain.shapes for at, axes in feet],
        tables={"variation": [{"part": "outer", "model": "points", "points": points}]},
    )
    return problem, {"welds": welds}


def pushed_skin(radius, travel, at=(0.5, 0.5)):
    """On eight pads and pushed in its middle, or on four with one corner moved."""
    pads = {(0, 0): "xyz", (1, 0): "yz", (1, 1): "z", (0, 1): "z"}
    if at not in pads:
        pads |= dict.fromkeys([(0.5, 0), (0.5, 1), (0, 0.5), (1, 0.5), at], "z")
    places = [(0.25, 0.5), (0.5, 0.25), (0.75, 0.75), (0.25, 0), (1, 0.25)]
    supports = [(("skin", *place), axes, travel * (place == at)) for place, axes in pads.items()]
    return Problem({"skin": skin(radius)}, 0.7, supports, [(("skin", *place), "z") for place in places])


def sagging_strip(length, far_end):
    """Pinned at one end. `far_end` is held along these axes."""
    ends = [((0, 0), "xyz"), ((0, 1), "xz"), ((1, 0), far_end), ((1, 1), far_end)]
    supports = [(("strip", *place), axes, 0.0) for place, axes in ends]
    return Problem({"strip": strip(length)}, 0.8, supports, [(("strip", 0.5, 0.5), "z")], gravity=True)


def twisted_hat(travel):
    feet = [((0, 0), "xyz", 0.0), ((0, 1), "xz", 0.0), ((1, 0), "z", 0.0), ((1, 1), "z", travel)]
    supports = [(("hat", *place), axes, moved) for place, axes, moved in feet]
    return Problem({"hat": hat(0)}, 0.8, supports, [(("hat", 0.5, 0.5), "z"), (("hat", 0.5, 1), "x")])
