"""The cache of condensed parts never changes an answer."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest
from grids import STEEL, plate

import compliant
from cases import lap_joint, lap_meshes, write_case
from compliant import InputError, array_cache, simulation
from compliant.fem import cache as part_cache
from compliant.fem.condensation import CondensedPart


@pytest.fixture
def parts(tmp_path, monkeypatch):
    """The folder of an empty cache."""
    monkeypatch.setenv("COMPLIANT_CACHE_MB", "100")
    monkeypatch.setattr(array_cache, "cache_folder", lambda: tmp_path / "cache")
    return tmp_path / "cache/parts"


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    """The measures of a lap joint, and the names of the parts that had to be condensed."""
    usual, condensed = CondensedPart.keep_flexibility, set()
    monkeypatch.setattr(
        CondensedPart,
        "keep_flexibility",
        lambda part, flexibility: condensed.add(part.name) or usual(part, flexibility),
    )

    def run(meshes=(), **tables):
        condensed.clear()
        path = write_case(tmp_path, lap_meshes() | dict(meshes), **lap_joint() | tables)
        return compliant.simulate(compliant.load(path), samples=20).measures, set(condensed)

    return run


BOTH = {"lower", "upper"}
_MEASURES, (_STATION,) = lap_joint()["measures"], lap_joint()["stations"]
_LOWER, _UPPER = lap_joint()["variation"]
CHANGES = {
    "nothing": ({}, set()),
    "sigma": (
        {"variation": [_LOWER | {"points": [own | {"sigma": 0.5} for own in _LOWER["points"]]}, _UPPER]},
        set(),
    ),
    "order": ({"stations": [_STATION | {"sequence": "listed", "welds": _STATION["welds"][::-1]}]}, set()),
    "thickness": ({"parts": {"upper": {"thickness": 1.21}}}, {"upper"}),
    "modulus": ({"materials": {"steel": STEEL | {"youngs_modulus": 70_000}}}, BOTH),
    "poisson": ({"materials": {"steel": STEEL | {"poisson_ratio": 0.33}}}, BOTH),
    "mesh": ({"meshes": {"lower": plate(100.1, 60, 12, 8, thickness=0.8)}}, {"lower"}),
    "point": ({"measures": [_MEASURES[0] | {"at": [90, 21, 1]}, _MEASURES[1]]}, {"upper"}),
    "disc": ({"measures": [_MEASURES[0] | {"diameter": 9}, _MEASURES[1]]}, {"upper"}),
}


@pytest.mark.parametrize("change", CHANGES)
def test_only_a_part_that_changes_is_condensed_again(parts, simulate, monkeypatch, change):
    tables, again = CHANGES[change]
    assert simulate()[1] == BOTH
    measures, condensed = simulate(**tables)
    assert condensed == again
    monkeypatch.setenv("COMPLIANT_CACHE_MB", "0")
    assert simulate(**tables) == (measures, BOTH)


def test_a_run_that_was_stopped_resumes_from_the_parts_that_it_had_condensed(parts, simulate, tmp_path):
    def stop(task, done, _total):
        if (task, done) == ("Condensing parts", 1):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulation.run(compliant.load(write_case(tmp_path, lap_meshes(), **lap_joint())), 20, 0, 1, stop)
    assert simulate()[1] == {"upper"}


def test_another_version_finds_its_own_entries(parts, simulate, monkeypatch):
    simulate()
    monkeypatch.setattr(part_cache, "_code", lambda: b"other")
    assert simulate()[1] == BOTH


@pytest.mark.parametrize("damage", ["empty", "cut", "swapped", "flipped"])
def test_damaged_entries_are_found_again(parts, simulate, damage):
    measures, whole = simulate()[0], {path: path.read_bytes() for path in parts.iterdir()}
    for (path, data), other in zip(whole.items(), np.roll(list(whole), 1), strict=True):
        middle = len(data) // 2
        flipped = data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]
        path.write_bytes(
            {"empty": b"", "cut": data[:-9], "swapped": whole[other], "flipped": flipped}[damage]
        )
    assert simulate() == (measures, BOTH)
    assert simulate() == (measures, set())


def test_no_damaged_byte_gives_other_numbers(parts):
    given, arrays = [np.zeros(1)], [np.arange(6.0).reshape(2, 3), np.arange(2)]
    part_cache.remembered("trial", given, lambda: arrays)
    (path,) = parts.iterdir()
    whole = path.read_bytes()
    for place in range(len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        found = part_cache.remembered("trial", given, lambda: arrays)
        assert [own.tolist() for own in found] == [own.tolist() for own in arrays]


def test_the_entries_that_were_used_longest_ago_go_first(parts, monkeypatch):
    monkeypatch.setenv("COMPLIANT_CACHE_MB", "1")
    found = []
    for number in (0, 1, 2, 0, 3, 0, 1):
        part_cache.remembered(
            "trial", [np.array(number)], lambda n=number: found.append(n) or [np.zeros(40_000)]
        )
        time.sleep(0.02)  # longer than a tick of the files' clock
        assert sum(path.stat().st_size for path in parts.iterdir()) <= 1e6
    assert found == [0, 1, 2, 3, 1]


def test_what_a_killed_run_left_is_removed_and_nothing_else(parts, simulate):
    parts.mkdir(parents=True)
    old, new, other = (parts / name for name in (f"{'a' * 32}.tmp", f"{'b' * 32}.tmp", "notes.tmp"))
    for path in (old, new, other):
        path.write_bytes(b"PK")
        os.utime(path, None if path == new else (0, 0))
    simulate()
    assert [path.exists() for path in (old, new, other)] == [False, True, True]


def test_a_cache_that_cannot_be_written_is_done_without(parts, simulate):
    parts.parent.write_text("a file in the folder's place")
    assert simulate() == simulate()


def test_a_limit_that_is_no_number_is_bad_input(parts, simulate, monkeypatch):
    monkeypatch.setenv("COMPLIANT_CACHE_MB", "2 GB")
    with pytest.raises(InputError, match="COMPLIANT_CACHE_MB"):
        simulate()


_CHURN = """
import pathlib, sys, numpy as np
from compliant import array_cache
from compliant.fem import cache as part_cache
array_cache.cache_folder = lambda: pathlib.Path(sys.argv[1])
for turn, n in enumerate(np.random.default_rng(int(sys.argv[2])).integers(6, size=10**6)):
    (found,) = part_cache.remembered("trial", [n], lambda: [np.full(40_000, n)])
    assert (found == n).all()
    if turn == 100:
        print(flush=True)
"""


@pytest.mark.slow
def test_runs_that_share_a_full_cache_and_are_killed_leave_it_whole(parts, monkeypatch):
    monkeypatch.setenv("COMPLIANT_CACHE_MB", "1")
    line = [sys.executable, "-c", _CHURN, parts.parent]
    runs = [subprocess.Popen([*line, str(seed)], stdout=subprocess.PIPE) for seed in range(4)]
    try:
        assert [run.stdout.readline().strip() for run in runs] == [b""] * 4
        assert [run.poll() for run in runs] == [None] * 4
    finally:
        for run in runs:
            run.kill()
            run.communicate()
    entries = [array_cache._read(path) for path in parts.glob("*.npz")]
    assert entries and all(entries)
