import threading
import time
from contextlib import closing

import pytest
from grids import abaqus_text
from pierced import closing_plate, hat

from compliant.editor import document
from compliant.editor.requests import REQUESTS
from compliant.editor.server import EditorServer
from compliant.editor.workbench import Workbench

CASE = """\
# A hat on its closing plate.
format = 1
samples = 2000

measures = [
  # The one that matters.
  { name = "top", part = "hat", at = [150, 0, 30], direction = "z", tolerance = 0.5 },
]

[materials.steel]
youngs_modulus = 207000  # from the data sheet
poisson_ratio = 0.3

[parts.hat]
mesh = "hat.inp"
thickness = 1.0  # of the prototype
material = "steel"

[parts.plate]
mesh = "plate.inp"
thickness = 1.0
material = "steel"

# The first station.
[[stations]]
name = "weld"
parts = ["hat", "plate"]
locators = [
  # The hat.
  { name = "pin", part = "hat", at = [48, 0, 30], diameter = 18, direction = "xy" },
  { name = "slot", part = "hat", at = [252, 0, 30], diameter = 30, direction = "y" },  # in the oval
  { name = "pad-1", part = "hat", at = [20, 48, 0], direction = "z", sigma = 0.1 },
  { name = "pad-2", part = "hat", at = [20, -48, 0], direction = "z", sigma = 0.1 },
  { name = "pad-3", part = "hat", at = [200, 0, 30], direction = "z", sigma = 0.1 },
]
clamps = [
  { part = "plate", at = [80, 0, -1], direction = "xyz" },
  { part = "plate", at = [220, 0, -1], direction = "yz" },
  { part = "plate", at = [150, 25, -1], direction = "z" },
]
welds = "welds.csv"

[[stations]]
name = "gauge"
parts = ["weld"]
locators = [
  { name = "G1", part = "hat", at = [20, 48, 0], direction = "xyz" },
  { name = "G2", part = "hat", at = [20, -48, 0], direction = "xz" },
  { name = "G3", part = "hat", at = [200, 0, 30], direction = "z", sigma = 0.1 },
]
"""
WELDS = "name,part1,part2,x,y,z\nA,hat,plate,100,48,0\nB,hat,plate,200,-48,0\n"


@pytest.fixture
def case(tmp_path, monkeypatch):
    """The case file. Its measure reads the error of G3 by the lever (150 − 20) / (200 − 20)."""
    monkeypatch.setattr(document, "cache_folder", lambda: tmp_path / "cache")
    (folder := tmp_path / "study").mkdir()
    for name, text in (
        ("hat.inp", abaqus_text(hat())),
        ("plate.inp", abaqus_text(closing_plate())),
        ("welds.csv", WELDS),
        ("case.toml", CASE),
    ):
        (folder / name).write_text(text, "utf-8")
    return folder / "case.toml"


class Desk:
    """A workbench, used as its page would."""

    def __init__(self, path):
        self.bench = Workbench(path)
        assert self.bench.runner.has_parts.wait(120)

    def ask(self, action, **keys):
        return self.bench.carry_out(REQUESTS.validate_python({"action": action, **keys}))

    def on(self, name, action, kind=None, **keys):
        """Asks for something on the first entry of this name."""
        state = self.bench.state()
        entry = next(e for e in state["entries"] if e["name"] == name and kind in (None, e["kind"]))
        return self.ask(action, address=entry["address"], revision=state["revision"], **keys)

    def add(self, kind, part, at, station="weld", **keys):
        """The values of the new entry."""
        answer = self.ask("add", kind=kind, station=station, pointed={"part": part, "at": at, **keys})
        return self.bench._entries[answer["select"]].values

    def move(self, name, part, at, **keys):
        return self.on(name, "move", station="weld", pointed={"part": part, "at": at, **keys})

    def values(self, name):
        return next(entry.values for entry in self.bench._entries.values() if entry.name == name)

    def settled(self):
        deadline = time.monotonic() + 300
        while self.bench.runner.outcome.stage in ("checking", "simulating", "verifying"):
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return self.bench.state()


@pytest.fixture
def open_desk(case):
    desks = []

    def start(path=case):
        desks.append(Desk(path))
        return desks[-1]

    yield start
    for desk in desks:
        desk.bench.runner.close()


@pytest.fixture
def desk(open_desk):
    return open_desk()


@pytest.fixture
def serve():
    """Serves a desk's workbench on a free port."""
    running = []

    def start(desk):
        server = EditorServer(0)
        running.append((server, thread := threading.Thread(target=server.serve, args=(desk.bench,))))
        thread.start()
        return server

    yield start
    for server, thread in running:
        with closing(server):
            while thread.is_alive():
                server.stop()
                thread.join(0.05)
