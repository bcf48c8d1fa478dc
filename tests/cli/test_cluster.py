"""`--scheduler`, on a real Dask cluster of processes on the loopback interface."""

import json
import socket
import subprocess
import sys
import time
from collections import Counter
from importlib.util import find_spec

import numpy as np
import pytest
from tools import require
from welded import plan
from yielding import random_line, resting

import compliant
from cases import lap_joint, lap_meshes, point, write_case
from compliant import InputError, cluster, simulation

LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, folder):
        require(find_spec("distributed"), "needs the extra `dask`")
        self.folder, self.processes, file = folder, [], folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        while not (file.exists() and file.read_text().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.1)
        self.address = json.loads(file.read_text())["address"]

    def worker(self):
        return self._start("worker", self.address, "--nthreads", "1", "--no-nanny")

    def _start(self, *arguments):
        line = [sys.executable, "-m", "dask", *arguments, *LOCAL]
        self.processes.append(subprocess.Popen(line, cwd=self.folder, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Of a cluster with two workers."""
    with Cluster(tmp_path_factory.mktemp("cluster")) as started:
        started.worker(), started.worker()
        yield started.address


@pytest.fixture
def bare(tmp_path):
    """A cluster without workers."""
    with Cluster(tmp_path) as started:
        yield started


@pytest.fixture
def tasks(monkeypatch):
    """The results that come back from a cluster."""
    usual, seen = cluster.Remote.as_they_end, []

    def counted(*arguments, **keys):
        for result in usual(*arguments, **keys):
            seen.append(result)
            yield result

    monkeypatch.setattr(cluster.Remote, "as_they_end", counted)
    return seen


def with_contact(folder, **optimize):
    return write_case(folder, lap_meshes(), **lap_joint(contact=True, sequence="listed"), optimize=optimize)


@pytest.mark.slow
def test_a_cluster_writes_the_same_files_as_local_cores(command, tmp_path, address, tasks, monkeypatch):
    monkeypatch.setenv("COMPLIANT_CACHE_MB", "0")
    for out, more in (("local", ()), ("spread", ("--scheduler", address))):
        assert command("run", with_contact(tmp_path), "--samples", 1100, "--out", out, *more).status == 0
    for name in ("results.json", "sensitivity.csv", "fields/lower.vtu"):
        assert (tmp_path / "local" / name).read_bytes() == (tmp_path / "spread" / name).read_bytes()
    kinds = Counter(type(result).__name__ for _, result in tasks)
    assert kinds == {"ndarray": 2, "Sensitivity": 8, "_ContactBlock": 9}  # parts, slopes and builds


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["sequence", "locators"])
def test_a_cluster_finds_the_same_design(command, tmp_path, address, tasks, kind):
    moves = [{"locators": "lower-pad-2", "within": 25, "step": 10}]
    case, found = with_contact(tmp_path, moves=moves, samples=50, spacing=5), []
    for out, more in (("local", ()), ("spread", ("--scheduler", address))):
        assert command("optimize", kind, case, "--samples", 300, "--out", out, *more).status == 0
        found.append(json.loads((tmp_path / out / "optimization.json").read_text()) | {"seconds": 0})
    assert found[0] == found[1] and len(tasks) >= found[0]["trials"] > 5


@pytest.mark.slow
def test_a_cluster_builds_on_pads_and_names_a_part_that_tips(command, tmp_path, address, tasks):
    meshes, tables = random_line(2)
    for out, more in (("local", ()), ("spread", ("--scheduler", address))):
        case = write_case(tmp_path, meshes, **tables)
        assert command("run", case, "--samples", 300, "--no-report", "--out", out, *more).status == 0
    assert (tmp_path / "local/results.json").read_bytes() == (tmp_path / "spread/results.json").read_bytes()
    assert "_ContactBlock" in {type(result).__name__ for _, result in tasks}
    locators, loads = (
        resting("lower", [(10, 10), (10, 50), (90, 30)]),
        [point("F", "lower", (50, 30, 0), sigma=1)],
    )
    station = {"name": "rest", "parts": ["lower"], "locators": locators, "loads": loads, "gravity": "-z"}
    case = write_case(
        tmp_path, {"lower": meshes["lower"]}, stations=[station], measures=tables["measures"][1:2]
    )
    done = command("run", case, "--no-report", "--scheduler", address)
    assert done.status == 2 and 'case.toml: stations "rest": in some samples, the forces tip' in " ".join(
        done.err.split()
    )


@pytest.mark.slow
def test_a_cluster_builds_the_same_weld_database(command, tmp_path, address, tasks):
    for out, more in (("local.npz", ()), ("spread.npz", ("--scheduler", address))):
        assert command("weld-database", plan(tmp_path), "--out", out, *more).status == 0
    with np.load(tmp_path / "local.npz") as local, np.load(tmp_path / "spread.npz") as spread:
        assert (local["displacements"] == spread["displacements"]).all() and len(tasks) == 4


@pytest.mark.slow
def test_a_run_outlives_the_only_worker_that_holds_its_model(tmp_path, bare):
    case, workers = compliant.load(with_contact(tmp_path)), [bare.worker()]

    def progress(task, done, _total):
        if task == "Sampling" and done == 4:
            workers[0].kill()
            workers.append(bare.worker())

    with cluster.connected(bare.address):
        spread = simulation.run(case, 5000, 3, None, progress)
    local = compliant.simulate(case, samples=5000, seed=3)
    assert (spread.measures, spread.forces, len(workers)) == (local.measures, local.forces, 2)


@pytest.mark.slow
def test_a_lost_scheduler_is_one_clear_error(tmp_path, bare):
    bare.worker()
    with pytest.raises(InputError, match="scheduler was lost"), cluster.connected(bare.address):
        for _ in cluster.spread(time.sleep, 1)([0.1] * 100):
            bare.scheduler.kill()


@pytest.mark.slow
def test_a_cluster_without_workers_is_not_waited_for_for_ever(bare, monkeypatch):
    monkeypatch.setattr(cluster, "WITHOUT_WORKERS", 1)
    with pytest.raises(InputError, match="has had no worker"), cluster.connected(bare.address):
        list(cluster.spread(abs, 1)([1]))


@pytest.mark.slow
def test_a_worker_of_another_version_is_refused(address, monkeypatch):
    monkeypatch.setattr(cluster, "_release", lambda: "other")
    with pytest.raises(InputError, match="another version"), cluster.connected(address):
        list(cluster.spread(abs, 1)([1]))


@pytest.mark.slow
def test_an_address_without_a_scheduler_is_bad_input(command, tmp_path, monkeypatch):
    require(find_spec("distributed"), "needs the extra `dask`")
    monkeypatch.setattr(cluster, "CONNECTING", 1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        done = command("run", with_contact(tmp_path), "--scheduler", f"127.0.0.1:{deaf.getsockname()[1]}")
    assert done.status == 2 and "no Dask scheduler answers" in done.err


def test_without_dask_the_option_names_the_extra(command, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = command("run", with_contact(tmp_path), "--scheduler", "127.0.0.1:0")
    assert done.status == 2 and 'pip install ".[dask]"' in done.err
