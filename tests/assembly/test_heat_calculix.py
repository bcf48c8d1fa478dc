"""The shipped roof, bonded hot and read cold, against CalculiX.

CalculiX gets the case file's numbers and the generator's surfaces, and nothing of the model that is built
here. Its sheets are quadratic shells. Its adhesive is a continuous bead of bricks, and each spot weld a steel
brick; its own *TIE holds them to the sheets' faces. It starts free of stress at the oven's temperature, and
cools.

The roof's tolerances are those of its coarse meshes. Halving CalculiX's elements moves its measures by up to
0.054 mm, or 2.4% of the largest, and to within 0.011 mm of those here on elements a quarter the size. One bay
of the skin, on a finer mesh and without joints, is held to tighter ones.
"""

import shutil
import subprocess
import sys
import tomllib
from dataclasses import dataclass, field
from itertools import pairwise
from types import SimpleNamespace

import meshio
import numpy as np
import pytest
from grids import shell_grid
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree
from tools import require

import compliant
from cases import ROOT, point, run

pytestmark = pytest.mark.slow

ROOF = tomllib.loads((ROOT / "cases/roof.toml").read_text("utf-8"))
FRAME, OVEN, GAUGE = ROOF["stations"]
ROOM, WARMING = 20.0, 10.0
BEAD_WIDTH, BEAD_HEIGHT, BRICK_LENGTH = 12.0, 3.0, 12.0


def generated(folder, refine):
    """The roof's case file in a folder, with each element of its meshes divided."""
    script = [sys.executable, "-B", ROOT / "meshes/generate.py", "--out", folder / "meshes"]
    subprocess.run([*script, "--refine", str(refine)], check=True, capture_output=True)
    (folder / "cases").mkdir()
    return folder / shutil.copy(ROOT / "cases/roof.toml", folder / "cases")


@dataclass(frozen=True)
class Sheet:
    points: np.ndarray
    elements: list  # of each, the rows of its corners and then of the middles of its sides
    thickness: float

    @classmethod
    def of(cls, coarse_file, fine_file):
        """Quadratic elements on one mesh, with the middles of their sides from a mesh twice as fine."""
        coarse, fine = meshio.read(coarse_file), meshio.read(fine_file)
        elements = []
        for block in coarse.cells:
            corners = coarse.points[block.data]
            wanted = np.hstack([corners, (corners + np.roll(corners, -1, axis=1)) / 2])
            elements += list(KDTree(fine.points).query(wanted)[1])
        used = np.unique(np.concatenate(elements))
        thickness = float(coarse_file.read_text().partition("*SHELL SECTION")[2].splitlines()[1])
        return cls(fine.points[used], [np.searchsorted(used, nodes) for nodes in elements], thickness)

    def node(self, at):
        return np.linalg.norm(self.points - at, axis=1).argmin()

    def facing(self, places, toward):
        """The elements near some places that look along a direction or against it, each with that face."""
        centres = np.array([self.points[nodes].mean(axis=0) for nodes in self.elements])
        for element in np.flatnonzero(KDTree(places).query(centres)[0] < 45):
            a, b, c = self.points[self.elements[element][:3]]
            if abs(cosine := unit(np.cross(b - a, c - b)) @ toward) > 0.9:
                yield element, "SPOS" if cosine > 0 else "SNEG"


def unit(vector):
    return vector / np.linalg.norm(vector)


def normal_at(at):
    """Of the styled surface, to which all the joints' faces are parallel."""
    return unit(np.array([(at[0] - 750) / 8000, at[1] / 3000, 1]))


def row(*values):
    return ", ".join(f"{value:.9g}" for value in values)


def static_step(start, end):
    """From one temperature to another."""
    return [
        f"*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, {start}",
        f"*STEP\n*STATIC\n*TEMPERATURE\nNALL, {end}",
        "*NODE PRINT, NSET=NALL\nU\n*EL PRINT, ELSET=skin\nS\n*END STEP",
    ]


def motions_in(printed):
    return np.array([words[1:] for words in map(str.split, printed.splitlines()) if len(words) == 4], float)


def relative_rms(ours, theirs):
    return np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)


def calculix(folder, lines):
    (folder / "job.inp").write_text("\n".join(lines) + "\n")
    done = subprocess.run(["ccx", "job"], cwd=folder, check=True, capture_output=True, timeout=900)
    assert b"no tied MPC" not in done.stdout
    return (folder / "job.dat").read_text()


@dataclass
class Deck:
    sheets: dict
    lines: list = field(default_factory=list)
    first_node: dict = field(default_factory=dict)
    first_element: dict = field(default_factory=dict)
    nodes: int = 0
    elements: int = 0

    def add_nodes(self, points):
        first, self.nodes = self.nodes + 1, self.nodes + len(points)
        self.lines += ["*NODE, NSET=NALL", *(row(n, *point) for n, point in enumerate(points, first))]
        return np.arange(first, self.nodes + 1)

    def add_element(self, kind, name, nodes):
        self.elements += 1
        self.lines += [f"*ELEMENT, TYPE={kind}, ELSET={name}", row(self.elements, *nodes)]

    def add_sheets(self, stress_free_at):
        for name, keys in ROOF["materials"].items():
            self.lines += [
                f"*MATERIAL, NAME={name}\n*ELASTIC\n{row(keys['youngs_modulus'], keys['poisson_ratio'])}",
                f"*EXPANSION, ZERO={stress_free_at}\n{keys['expansion']}",
            ]
        for part, sheet in self.sheets.items():
            numbers, material = self.add_nodes(sheet.points), ROOF["parts"][part]["material"]
            self.first_node[part], self.first_element[part] = numbers[0], self.elements + 1
            for nodes in sheet.elements:
                self.add_element("S8R" if len(nodes) == 8 else "S6", part, numbers[nodes])
            self.lines += [f"*SHELL SECTION, ELSET={part}, MATERIAL={material}\n{sheet.thickness}"]

    def tie(self, numbers, places, part, side):
        """Tie some nodes to the upper face of a part if `side` is 1, or else to its lower face."""
        faces = self.sheets[part].facing(places, side * normal_at(places.mean(axis=0)))
        self.lines += [f"*SURFACE, NAME=N{numbers[0]}, TYPE=NODE", *map(str, numbers)]
        self.lines += [f"*SURFACE, NAME=F{numbers[0]}"]
        self.lines += [f"{self.first_element[part] + element}, {face}" for element, face in faces]
        self.lines += [f"*TIE, NAME=T{numbers[0]}, POSITION TOLERANCE=1.0\nN{numbers[0]}, F{numbers[0]}"]

    def add_bricks(self, centres, width, height, parts, side):
        """A row of bricks through some places. Yields the name of each, and its axes along and across.

        Their top is tied to the face `side` of the first part, and their bottom to the opposite face of the
        second.
        """
        normals = np.array([normal_at(at) for at in centres])
        along = np.array([unit(step) for step in np.gradient(centres, axis=0)])
        across, layers = np.cross(normals, along), []
        for part, level in zip(parts, (1, -1), strict=True):
            middle = centres + level * height / 2 * normals
            places = np.stack([middle - width / 2 * across, middle + width / 2 * across], 1).reshape(-1, 3)
            layers.append(self.add_nodes(places).reshape(-1, 2))
            self.tie(layers[-1].ravel(), places, part, level * side)
        for a, b in pairwise(range(len(centres))):
            nodes = [n for layer in layers[::-1] for n in layer[[a, b, b, a], [0, 0, 1, 1]]]
            self.add_element("C3D8", name := f"B{self.elements}", nodes)
            yield name, row(*along[a], *across[a])

    def add_weld(self, weld):
        """A nugget through both sheets, with the area of a disc of 5√t."""
        at, gauges = np.array(weld["at"]), [self.sheets[part].thickness for part in weld["parts"]]
        size, along = 5 * np.sqrt(min(gauges) * np.pi / 4), unit(np.cross([0, 1, 0], normal_at(at)))
        centres = at + np.outer([-0.5, 0.5], size * along)
        for name, _ in self.add_bricks(centres, size, sum(gauges), weld["parts"], 1):
            self.lines += [f"*SOLID SECTION, ELSET={name}, MATERIAL=steel"]

    def add_bead(self, seam):
        path, springs = np.array(seam["path"]), seam["stiffness"]
        count = round(np.linalg.norm(np.diff(path, axis=0), axis=1).sum() / BRICK_LENGTH)
        centres = CubicSpline(np.linspace(0, 1, len(path)), path)(np.linspace(0, 1, count + 1))
        e, g = (springs[key] * BEAD_HEIGHT / BEAD_WIDTH for key in ("normal", "shear"))
        self.lines += [
            f"*MATERIAL, NAME={seam['name']}\n*ELASTIC, TYPE=ENGINEERING CONSTANTS",
            f"{row(e, e, e, 0, 0, 0, g, g)}\n{g}",
        ]
        for name, axes in self.add_bricks(centres, BEAD_WIDTH, BEAD_HEIGHT, seam["parts"], -1):
            self.lines += [f"*ORIENTATION, NAME={name}\n{axes}"]
            self.lines += [f"*SOLID SECTION, ELSET={name}, MATERIAL={seam['name']}, ORIENTATION={name}"]

    def cooled(self, folder):
        """Cool the roof on the gauge's locators, and return what CalculiX prints."""
        lines = [*self.lines, "*BOUNDARY"]
        for locator in GAUGE["locators"]:
            node = self.first_node[locator["part"]] + self.sheets[locator["part"]].node(locator["at"])
            lines += [row(node, *["xyz".index(axis) + 1] * 2) for axis in locator["direction"]]
        return calculix(folder, [*lines, *static_step(OVEN["temperature"], ROOM)])


def roof_deck(coarse_case, fine_case):
    files = {part: keys["mesh"] for part, keys in ROOF["parts"].items()}
    deck = Deck(
        {p: Sheet.of(coarse_case.parent / file, fine_case.parent / file) for p, file in files.items()}
    )
    deck.add_sheets(stress_free_at=OVEN["temperature"])
    for weld in FRAME["welds"]:
        deck.add_weld(weld)
    for seam in OVEN["seam_welds"]:
        deck.add_bead(seam)
    return deck


def seated(motions, sheets, locators):
    """The motions of some parts' nodes, less the rigid motion that their locators read."""

    def rigid(points):
        turns = np.cross(np.eye(3), points[:, None]).transpose(0, 2, 1)
        return np.concatenate([np.broadcast_to(np.eye(3), turns.shape), turns], axis=2)

    rows, readings = [], []
    for locator in (locator for locator in locators if locator["part"] in motions):
        part = locator["part"]
        node, axes = sheets[part].node(locator["at"]), ["xyz".index(axis) for axis in locator["direction"]]
        rows += list(rigid(sheets[part].points[[node]])[0, axes])
        readings += list(motions[part][node, axes])
    motion = np.linalg.lstsq(rows, readings)[0]
    return {part: moved - rigid(sheets[part].points) @ motion for part, moved in motions.items()}


def deviations(deck, printed):
    """From nominal, in the gauge: the parts' free growth in the oven, and CalculiX's motion as they cool."""
    sheets, cooling, moved = deck.sheets, motions_in(printed), {}
    for parts in (["skin"], FRAME["parts"]):
        expansion = ROOF["materials"][ROOF["parts"][parts[0]]["material"]]["expansion"]
        grown = {part: expansion * (OVEN["temperature"] - ROOM) * sheets[part].points for part in parts}
        for part, hot in seated(grown, sheets, OVEN["locators"]).items():
            moved[part] = hot + cooling[deck.first_node[part] - 1 :][: len(hot)]
    return seated(moved, sheets, GAUGE["locators"])


def skin_stress(sheet, printed):
    """Von Mises stress at the corner nodes: the mean over the quads around each, of their worse face."""
    rows = np.array(
        [words[:8] for words in map(str.split, printed.splitlines()) if len(words) == 9][1:], float
    )
    total, count = np.zeros((2, len(sheet.points)))
    for number, nodes in enumerate(sheet.elements, start=1):
        if len(nodes) == 8:
            lower, upper = rows[rows[:, 0] == number, 2:].reshape(2, 4, 6).mean(axis=1)
            faces = (upper + lower) / 2 + np.outer([-1, 1], upper - lower) / 2 * np.sqrt(3)
            normal, shear = faces[:, :3], faces[:, 3:]
            squares = (normal - np.roll(normal, 1, axis=1)) ** 2 / 2 + 3 * shear**2
            total[nodes[:4]] += np.sqrt(squares.sum(axis=1).max())
            count[nodes[:4]] += 1
    return total / count.clip(min=1)


@pytest.fixture(scope="module", autouse=True)
def ccx():
    require(shutil.which("ccx"), "CalculiX (ccx) is not installed")


@pytest.fixture(scope="module")
def roof(tmp_path_factory):
    """The mean build on the shipped meshes, here and by CalculiX."""
    case, folder = ROOT / "cases/roof.toml", tmp_path_factory.mktemp("roof")
    deck = roof_deck(case, generated(folder, 2))
    printed = deck.cooled(folder)
    return SimpleNamespace(
        results=compliant.simulate(compliant.load(case), samples=2),
        sheets=deck.sheets,
        deviations=deviations(deck, printed),
        stress=skin_stress(deck.sheets["skin"], printed),
    )


def test_the_cold_roofs_measures_match_calculix(roof):
    ours = np.array([measure.exact.mean for measure in roof.results.measures.values()])
    theirs = np.array(
        [
            roof.deviations[m["part"]][roof.sheets[m["part"]].node(m["at"]), "xyz".index(axis)]
            for m in ROOF["measures"]
            for axis in m["direction"]
        ]
    )
    print(f"ours: {ours.round(3)}\nCalculiX: {theirs.round(3)}")
    assert np.abs(theirs).max() > 2
    assert np.abs(ours - theirs).max() < 0.06 * np.abs(theirs).max()


def test_the_cold_roofs_whole_shape_matches_calculix(roof):
    largest = np.linalg.norm(roof.deviations["skin"], axis=1).max()
    for part, sheet in roof.sheets.items():
        ours = roof.results.field(part)
        theirs = roof.deviations[part][KDTree(sheet.points).query(ours.points)[1]]
        apart = np.linalg.norm(ours["mean"] - theirs, axis=1)
        print(f"{part}: RMS {np.sqrt(np.mean(apart**2)):.3f} mm, at most {apart.max():.3f}, of {largest:.2f}")
        assert np.sqrt(np.mean(apart**2)) < 0.06 * largest


def test_the_skins_stress_away_from_its_joints_matches_calculix(roof):
    """These few MPa are mostly bending, which elements of 50 mm resolve poorly.

    CalculiX's own field moves by 13% when its elements are halved, and the two then differ by 5%.
    """
    skin = roof.results.field("skin")
    x, y, _ = skin.points.T
    clear = (np.abs(y) < 475) & (np.abs(x[:, None] - [-15, 474, 1026, 1515]).min(axis=1) > 100)
    ours = skin["mean_stress"][clear]
    theirs = roof.stress[KDTree(roof.sheets["skin"].points).query(skin.points[clear])[1]]
    difference = relative_rms(ours, theirs)
    print(f"{clear.sum()} nodes: RMS {difference:.1%}, peak {ours.max():.1f} against {theirs.max():.1f} MPa")
    assert difference < 0.2
    assert ours.max() == pytest.approx(theirs.max(), rel=0.1)


def crowned(u, v):
    """One bay of the roof's skin."""
    x, y = 450 * (u - 0.5), 600 * (v - 0.5)
    return x, y, -(x**2) / 16000 - y**2 / 6000


@pytest.fixture(scope="module")
def bay(tmp_path_factory):
    """A bay that is warmed between pinned edges: the results here, and its sheet and edge for CalculiX."""
    columns, rows = 24, 32
    places = [(i, j) for i, j in np.ndindex(2 * columns + 1, 2 * rows + 1) if not (i % 2 and j % 2)]
    points = np.array([crowned(i / columns / 2, j / rows / 2) for i, j in places])
    node = {place: number for number, place in enumerate(places)}
    around = [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)]
    elements = [[node[2 * i + a, 2 * j + b] for a, b in around] for i, j in np.ndindex(columns, rows)]
    edge = [(i, j) for i, j in places if i in (0, 2 * columns) or j in (0, 2 * rows)]
    pins = [
        point(f"L{i}-{j}", "skin", points[node[i, j]].tolist(), "xyz", diameter=0.2)
        for i, j in edge
        if not (i % 2 or j % 2)
    ]
    results = run(
        tmp_path_factory.mktemp("bay"),
        {"skin": shell_grid(crowned, columns, rows, "quad", thickness=1.2)},
        materials=ROOF["materials"],
        parts={"skin": {"material": "aluminium"}},
        stations=[{"name": "oven", "parts": ["skin"], "temperature": ROOM + WARMING, "locators": pins}],
        measures=[point("crown", "skin", crowned(0.5, 0.5))],
    )
    deck = Deck({"skin": Sheet(points, elements, 1.2)})
    deck.add_sheets(stress_free_at=ROOM)
    return SimpleNamespace(results=results, deck=deck, sheet=deck.sheets["skin"], edge=[*map(node.get, edge)])


def test_a_warm_bay_between_pinned_edges_rises_and_is_stressed_as_in_calculix(bay, tmp_path):
    held = ["*BOUNDARY", *(row(node + 1, 1, 3) for node in bay.edge)]
    printed = calculix(tmp_path, [*bay.deck.lines, *held, *static_step(ROOM, ROOM + WARMING)])
    skin = bay.results.field("skin")
    same = KDTree(bay.sheet.points).query(skin.points)[1]
    motion = relative_rms(skin["mean"], motions_in(printed)[same])
    stress = relative_rms(skin["mean_stress"], skin_stress(bay.sheet, printed)[same])
    print(f"RMS difference: {motion:.2%} in motion, {stress:.2%} in stress")
    assert motion < 0.02
    assert stress < 0.03


def test_a_warm_bay_between_pinned_edges_buckles_as_in_calculix(bay, tmp_path):
    """*BUCKLE takes no temperatures, so the edges move in by as much as the sheet would have grown."""
    inward = -ROOF["materials"]["aluminium"]["expansion"] * WARMING * bay.sheet.points
    moved = [row(node + 1, axis, axis, inward[node, axis - 1]) for node in bay.edge for axis in (1, 2, 3)]
    # The sheet's material expands, so CalculiX wants to know its temperature.
    start = f"*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, {ROOM}"
    step = ["*STEP\n*BUCKLE\n4, 1e-6\n*BOUNDARY", *moved, "*END STEP"]
    printed = calculix(tmp_path, [*bay.deck.lines, start, *step])
    theirs = next(float(words[1]) for words in map(str.split, printed.splitlines()) if words[:1] == ["1"])
    print(f"factor {bay.results.buckling[0].factor:.3f} against {theirs:.3f}")
    assert bay.results.buckling[0].factor == pytest.approx(theirs, rel=0.03)
