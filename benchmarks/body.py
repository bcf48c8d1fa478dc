"""The synthetic body against one CalculiX solve, as whole processes with no cached parts.

Arguments name the runs. All of them take about 35 minutes, and need 16 GB.
"""

import shutil
import statistics
import sys
import tempfile
import tomllib
from pathlib import Path

import tomlkit
from processes import Command
from timing import best_of
from unit import calculix_job


def with_springback(case):
    """Each part keeps the size of its variation."""
    for entry in case["variation"]:
        entry["model"] = "springback"


def in_one_station(case):
    """One station loads every part onto the locators that it first had, and sets all the welds."""
    *welding, check = case["stations"]
    locators = [
        locator
        for station in welding
        for locator in station["locators"]
        if locator["part"] in station["parts"]
    ]
    welds = [weld for station in welding for weld in station["welds"]]
    framing = {"name": "framing", "parts": list(case["parts"]), "locators": locators, "welds": welds}
    case["stations"] = [framing, check | {"parts": ["framing"]}]


def with_contact(case, kind=True):
    for station in case["stations"][:-1]:
        station["contact"] = kind


def with_new_contact(case):
    with_contact(case, "new")


NO_REPORT = "--samples", 100_000, "--no-report"
RUNS = {
    "tenth": ("tenth", None, NO_REPORT),
    "whole": ("whole", None, NO_REPORT),
    "report": ("whole", None, NO_REPORT[:2]),
    "springback": ("whole", with_springback, NO_REPORT),
    "springback-report": ("whole", with_springback, NO_REPORT[:2]),
    "one-station": ("whole", in_one_station, NO_REPORT),
    "one-station-report": ("whole", in_one_station, NO_REPORT[:2]),
    "contact": ("whole", with_new_contact, ("--samples", 500, "--no-report")),
}


def write_body(command, size, change=None):
    """The case file of a body in the command's folder, after a `change` to its tables."""
    path = command.folder / size / "body.toml"
    if not path.exists():
        command("example", "body", path.parent, "--size", size)
    if change is None:
        return path
    case = tomllib.loads(path.read_text())
    change(case)
    path.with_stem(change.__name__).write_text(tomlkit.dumps(case))
    return path.with_stem(change.__name__)


def main(folder, names):
    command, calculix = Command(folder), calculix_job(folder)
    for change in (with_springback, with_new_contact):  # compiles the kernels
        command.run(write_body(command, "small", change), 100)
    command("run", write_body(command, "small"), "--out", "out")
    for name in names:
        size, change, options = RUNS[name]
        case = write_body(command, size, change)
        shutil.rmtree(command.cache / "parts")
        units = [best_of(1, calculix)[0] for _ in range(3)]
        cost = command("run", case, *options, "--out", name)
        unit = statistics.median(units + [best_of(1, calculix)[0] for _ in range(3)])
        page = folder / name / "report.html"
        print(
            f"{name}: {cost.seconds:.0f} s, {cost.seconds / unit:.1f} units of {unit:.2f} s, "
            f"{cost.gigabytes:.2f} GB"
            + (f"; the report has {page.stat().st_size / 1e6:.1f} MB" if page.exists() else ""),
            flush=True,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), sys.argv[1:] or RUNS)
