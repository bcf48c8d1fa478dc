"""Runs a plan's welds on several cores or machines. Each is kept as it ends, so that a build can go on."""

import hashlib
import json
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from compliant.cluster import Remote, is_connected
from compliant.errors import InputError
from compliant.weld_database.files import (
    DAMAGE,
    read_arrays,
    read_database,
    write_arrays,
    write_database,
    writing,
)
from compliant.weld_database.plans import Index, Plan
from compliant.welding.analysis import Distortion, Run
from compliant.welding.database import WeldDatabase, described, gridded, varied
from compliant.welding.stepping import NotConverged

RESOLUTION = 2.0**-16  # mm, of the stored displacements. The digits below it are noise, and do not compress.


@dataclass(frozen=True)
class Ended:
    """A run that has just ended."""

    parameters: str  # those that vary
    seconds: float
    failure: str | None


class DatabaseBuild:
    def __init__(self, plan: Plan, path: Path) -> None:
        """Finds the runs that are done: those in the folder beside `path`, and those in `path` itself."""
        self.plan, self.path, self.folder = plan, path, path.with_name(f"{path.name}.runs")
        self._keys = {i: _key(plan.joint, plan.run(i).parameters, plan.made) for i in np.ndindex(plan.grid)}
        self._done = self._stored() if os.path.lexists(path) else {}
        for key in set(self._keys.values()) - set(self._done):
            with suppress(*DAMAGE):  # a run that is missing or damaged is made again
                self._done[key] = Distortion(**read_arrays(self._file(key)))

    @property
    def missing(self) -> list[Index]:
        return [index for index, key in self._keys.items() if key not in self._done]

    def run(self, jobs: int, tell: Callable[[Ended], None]) -> None:
        """Run what is missing."""
        with writing(self.path):
            self.folder.mkdir(parents=True, exist_ok=True)
        runs = {index: self.plan.run(index) for index in self.missing}
        with closing(_on_cluster(runs) if is_connected() else _on_cores(runs, jobs)) as ended:
            for index, outcome, seconds in ended:
                if isinstance(outcome, Distortion):
                    write_arrays(vars(outcome), self._file(self._keys[index]))
                    self._done[self._keys[index]] = outcome
                failure = outcome if isinstance(outcome, str) else None
                tell(Ended(described(varied(self.plan.axes, index)), seconds, failure))

    def finish(self) -> WeldDatabase:
        """Write the database, once nothing is missing, and remove the single runs."""
        plan, done = self.plan, [self._done[key] for key in self._keys.values()]
        points = [plan.run(index).joint.points for index in self._keys]
        joint = plan.run(next(iter(self._keys))).joint
        names = {node: name for name, node in joint.landmarks.items()}
        database = WeldDatabase(
            axes=plan.axes,
            fixed=plan.fixed,
            joint=plan.joint,
            labels=np.array([names.get(node, "") for node in range(len(joint.points))]),
            points=points[0] if np.ptp(points, axis=0).max() == 0 else gridded(points, plan.grid),
            hexahedra=joint.hexahedra.reshape(-1, 8).astype(np.int32),
            displacements=gridded([run.displacements for run in done], plan.grid),
            shrinkage=gridded([run.shrinkage for run in done], plan.grid),
            heat=gridded([run.heat for run in done], plan.grid),
            made=plan.made,
        )
        write_database(database, self.path)
        with suppress(OSError):
            for file in [*map(self._file, self._keys.values()), *self.folder.glob(".*.part")]:
                file.unlink(missing_ok=True)
            self.folder.rmdir()  # unless it holds the runs of another plan
        return database

    def _file(self, key: str) -> Path:
        return self.folder / f"{key}.npz"

    def _stored(self) -> dict[str, Distortion]:
        """The runs of the database to be replaced. The plan must hold them all, or they would be lost."""
        with suppress(InputError):
            old = read_database(self.path)
            if old.shrinkage is not None and old.heat is not None:
                runs = {
                    _key(old.joint, old.parameters(index), old.made): Distortion(
                        old.displacements[index], old.shrinkage[index], old.heat[index]
                    )
                    for index in np.ndindex(old.grid)
                }
                if runs.keys() <= set(self._keys.values()):
                    return runs
        raise InputError(
            f"{self.path} exists, and holds something that this plan would not make again. Remove it, or "
            "name another file with --out."
        )


def _key(*inputs: Any) -> str:
    return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()[:24]


Endings = Generator[tuple[Index, Distortion | str, float], None, None]


def _on_cluster(runs: dict[Index, Run]) -> Endings:
    indices = list(runs)
    for number, outcome in Remote(_solved).as_they_end(runs.values()):
        yield indices[number], *outcome


def _on_cores(runs: dict[Index, Run], jobs: int) -> Endings:
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(max(1, min(jobs, len(runs))), context, _start_worker) as pool:
        try:
            futures = {pool.submit(_solved, run): index for index, run in runs.items()}
            for future in as_completed(futures):
                yield futures[future], *future.result()
        except BrokenProcessPool:
            raise InputError(
                "A run was killed, most likely for want of memory. The finished runs are kept. Give the same "
                "command with fewer --jobs."
            ) from None
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _start_worker() -> None:
    """Make a worker leave Ctrl+C to its parent, and end with it even if that is killed."""

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()


def _solved(run: Run) -> tuple[Distortion | str, float]:
    """The run's result, or why there is none; and the seconds that it took."""
    start = time.perf_counter()
    try:
        with threadpool_limits(1):
            distortion = run.solve()
    except NotConverged as error:
        return str(error), time.perf_counter() - start
    rounded = (np.round(distortion.displacements / RESOLUTION) * RESOLUTION + 0.0).astype(np.float32)
    return Distortion(rounded, distortion.shrinkage, distortion.heat), time.perf_counter() - start
