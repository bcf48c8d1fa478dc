"""What a cluster costs: one contact run on this machine's cores, directly and through Dask workers."""

import os
import tempfile
from pathlib import Path

from distributed import LocalCluster
from processes import Command
from timing import best_of
from unit import ROOT

if __name__ == "__main__":
    workers = {"n_workers": len(os.sched_getaffinity(0)), "threads_per_worker": 1}
    with (
        tempfile.TemporaryDirectory() as scratch,
        LocalCluster(host="127.0.0.1", dashboard_address="127.0.0.1:0", **workers) as cluster,
    ):
        command = Command(Path(scratch))
        line = "run", ROOT / "cases/rocker.toml", "--samples", 10_000, "--no-report"
        direct, spread = best_of(
            3, lambda: command(*line), lambda: command(*line, "--scheduler", cluster.scheduler_address)
        )
    print(f"Directly {direct:.1f} s, through Dask {spread:.1f} s: {spread / direct:.2f} times as long")
