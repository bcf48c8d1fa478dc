"""What a second Dask worker gains on this machine, with one thread each and no cached parts."""

import os
import tempfile
import time
from pathlib import Path

from body import write_body
from distributed import LocalCluster
from processes import Command
from threadpoolctl import threadpool_limits
from unit import ROOT

import compliant
from compliant.cluster import connected
from compliant.model.build import build_model
from compliant.model.condensing import condense_parts
from compliant.response.choice import response_of
from compliant.response.line import CondensedLine, plan_line
from compliant.runtime import keep_freed_memory
from compliant.sources.estimate import estimate_sources
from compliant.workers import Workers

ROUNDS, BUILDS = 2, 10_000
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


def contact_builds(path):
    """A function that prepares nothing further, and returns the work of building the samples."""
    model, workers = build_model(compliant.load(path)), Workers(2)
    planned, sources = plan_line(model, workers), estimate_sources(model, workers)
    line = CondensedLine.of(model, planned, sources.patterns, workers)
    response = response_of(line, sources.distribution, BUILDS, 0)
    return lambda: lambda: response.sample(with_fields=False)


def condensing(path):
    """A function that reads the model afresh, and returns the work of condensing its parts."""

    def prepare():
        model = build_model(compliant.load(path))
        return lambda: condense_parts(model, Workers(2))

    return prepare


def seconds(work, address):
    with connected(address):
        start = time.perf_counter()
        work()
        return time.perf_counter() - start


if __name__ == "__main__":
    os.environ["COMPLIANT_CACHE_MB"] = "0"
    keep_freed_memory()  # as the command does
    with (
        tempfile.TemporaryDirectory() as scratch,
        LocalCluster(n_workers=1, **LOOPBACK) as one,
        LocalCluster(n_workers=2, **LOOPBACK) as two,
        threadpool_limits(1),
    ):
        jobs = {
            f"{BUILDS:,} builds of the rocker": contact_builds(ROOT / "cases/rocker.toml"),
            **{
                f"Condensing the parts of the body, {size}": condensing(
                    write_body(Command(Path(scratch)), size)
                )
                for size in ("tenth", "whole")
            },
        }
        addresses = None, one.scheduler_address, two.scheduler_address
        for name, prepare in jobs.items():
            rounds = [[seconds(prepare(), address) for address in addresses] for _ in range(ROUNDS)]
            local, with_one, with_two = map(min, zip(*rounds, strict=True))
            print(
                f"{name}: one worker {with_one:.1f} s, two {with_two:.1f} s: {with_one / with_two:.2f} times "
                f"as fast. Two local threads take {local:.1f} s",
                flush=True,
            )
