"""A changed case against the first run of the same process. Arguments choose from member, tenth and whole.

Each process starts with the kernels compiled and no cached parts. Its first run includes the imports, which
are timed too. A rerun includes `updated`. Without the cross member, a synthetic floor stands in.
"""

import os
import shutil
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path

import compliant

ROUNDS = {"member": 7, "tenth": 1, "whole": 1}


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def one_process(path):
    times = {"the imports alone": seconds(lambda: import_module("compliant.api.running"))}
    cases = []

    def run(function, changes):
        cases.append(cases[-1].updated(changes) if cases else compliant.load(path))
        function(cases[-1])

    first = times["the imports alone"] + seconds(lambda: run(compliant.simulate, {}))
    import_module("pandas")
    tables = cases[0].to_dict()
    # Of the cross member, the largest part and one of its pads are changed, which costs most.
    is_member = "member" in tables["parts"]
    part, station, pad = ("member", 1, 4) if is_member else (tables["variation"][0]["part"], 0, 0)
    x = tables["stations"][station]["locators"][pad]["at"][0]
    moved = {("stations", station, "locators", pad, "at", 0): x + 2}
    unchecked = partial(compliant.simulate, check_linearity=False)
    reruns = {
        "a new limit": (compliant.simulate, {("measures", 0, "tolerance"): 0.77}),
        "a new σ, exact_moments": (compliant.exact_moments, {f"variation.{part}.sigma": 0.61}),
        "a new σ, check_linearity=False": (unchecked, {f"variation.{part}.sigma": 0.62}),
        "a new σ": (compliant.simulate, {f"variation.{part}.sigma": 0.63}),
        "a moved locator": (compliant.simulate, moved),
    }
    return first, times | {name: seconds(partial(run, *rerun)) for name, rerun in reruns.items()}


def main(folder, names):
    from body import write_body
    from processes import Command
    from study import cases

    command = Command(folder)
    os.environ["COMPLIANT_CACHE"] = str(command.cache)
    member = cases(folder)[0]
    command.run(member, 100_000)  # compiles the kernels
    command.run(write_body(command, "small"), 100)
    for name in names:
        path, rounds = member if name == "member" else write_body(command, name), []
        for _ in range(ROUNDS[name]):
            shutil.rmtree(command.cache / "parts", ignore_errors=True)
            with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
                rounds.append(pool.submit(one_process, path).result())
        print(f"{name}: the first run takes {statistics.median(first for first, _ in rounds):.2f} s")
        for rerun in rounds[0][1]:
            shares = sorted(times[rerun] / first for first, times in rounds)
            print(
                f"  {rerun}: {statistics.median(times[rerun] for _, times in rounds):.3f} s, "
                f"{statistics.median(shares):.1%} ({shares[0]:.1%} to {shares[-1]:.1%})",
                flush=True,
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), sys.argv[1:] or ROUNDS)
