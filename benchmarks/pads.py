"""The stamped cross member on pads and in weak clamps, against one CalculiX solve."""

import shutil
import statistics
import sys
import tempfile
from pathlib import Path

import tomlkit
from processes import Command
from timing import best_of
from unit import MEMBER, calculix_job

ROUNDS = 7
FOURTH_PAD = {"name": "M4", "part": "member", "at": [109.9, 67.5, -135.5], "direction": "y", "sigma": 0.05}


def on_pads(case):
    """The member lies on four pads in each station, and clamps of 30 N hold it and its reinforcement."""
    for station in case["stations"]:
        if not any(tool["name"] == "M1" for tool in station["locators"]):
            continue
        station["gravity"] = [0, -1, 0]
        station["locators"].append(dict(FOURTH_PAD))
        pads = [tool for tool in station["locators"] if tool["name"] in ("M1", "M2", "M3", "M4")]
        for pad in pads:
            pad["one_sided"] = True
        if station.get("welds"):
            over_pads = [{key: pad[key] for key in ("part", "at", "direction")} for pad in pads]
            clamps = [*station.get("clamps", []), *(clamp | {"mean": -1.0} for clamp in over_pads)]
            station["clamps"] = [
                clamp | {"name": f"C{n}", "force": 30.0} for n, clamp in enumerate(clamps, 1)
            ]
    return case


def main(folder):
    shutil.copytree(MEMBER, folder / "member", copy_function=shutil.copyfile)
    (folder / "member").chmod(0o755)
    command, jobs = Command(folder), {"CalculiX": calculix_job(folder)}
    for name in ("three-stations", "contact"):
        case = on_pads(tomlkit.parse((MEMBER / f"{name}.toml").read_text()).unwrap())
        (path := folder / f"member/{name}-on-pads.toml").write_text(tomlkit.dumps(case))
        command.run(path, 100)
        jobs[path.name] = lambda path=path: command.run(path, 10_000)
    rounds = [best_of(1, *jobs.values()) for _ in range(ROUNDS)]
    for index, name in enumerate(jobs):
        units = sorted(times[index] / times[0] for times in rounds)
        print(
            f"{name}: {statistics.median(times[index] for times in rounds):.2f} s, "
            f"{statistics.median(units):.2f} units ({units[0]:.2f} to {units[-1]:.2f})"
        )


if __name__ == "__main__":
    if not MEMBER.exists():
        sys.exit("This needs the stamped cross member in ../shared.")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
