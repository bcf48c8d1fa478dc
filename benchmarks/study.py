"""Whole studies against one CalculiX solve. Without the cross member, synthetic cases stand in."""

import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import tomlkit
from floor import write_floor
from processes import Command
from timing import best_of
from unit import MEMBER, ROOT, calculix_job

ROUNDS = 7
HOUSING = ROOT / "cases/wheel-housing.toml"
LIBRARIES = "import numba, pydantic.main, rich.progress, scipy.linalg, scipy.sparse, scipy.special, typer"


def cases(folder):
    """A line of stations, the same with another σ and with another weld order, and a case with contact."""
    if MEMBER.exists():
        shutil.copytree(MEMBER, folder / "member", copy_function=shutil.copyfile)
        (folder / "member").chmod(0o755)
        line, contact = folder / "member/three-stations.toml", folder / "member/contact.toml"
    else:
        line, contact = write_floor(folder / "line"), ROOT / "cases/rocker.toml"
    wider, reordered = tomlkit.parse(line.read_text()), tomlkit.parse(line.read_text())
    wider["variation"][0]["sigma"] = 0.7
    for station in (entry for entry in reordered["stations"] if entry.get("welds")):
        station.update(sequence="listed", order=[weld["name"] for weld in station["welds"]][::-1])
    for name, document in (("wider", wider), ("reordered", reordered)):
        line.with_stem(name).write_text(tomlkit.dumps(document))
    return line, line.with_stem("wider"), line.with_stem("reordered"), contact


def main(folder):
    command, (line, wider, reordered, contact) = Command(folder), cases(folder)
    first = command("run", HOUSING).seconds
    print(f"The first run ever, of the wheel housing with its report: {first:.1f} s")
    command.run(contact, 100)

    jobs = {
        "CalculiX": calculix_job(folder),
        line.name: lambda: command.run(line, 100_000),
        "another σ, cached": lambda: command.run(wider, 100_000, cached=True),
        "another weld order, cached": lambda: command.run(reordered, 100_000, cached=True),
        contact.name: lambda: command.run(contact, 10_000),
        "the wheel housing": lambda: command.run(HOUSING, 100_000),
        "the same with its report, cached": lambda: command("run", HOUSING),
        "importing the libraries": lambda: subprocess.run([sys.executable, "-c", LIBRARIES], check=True),
    }
    rounds = [best_of(1, *jobs.values()) for _ in range(ROUNDS)]
    for index, name in enumerate(jobs):
        units = sorted(times[index] / times[0] for times in rounds)
        print(
            f"{name}: {statistics.median(times[index] for times in rounds):.2f} s, "
            f"{statistics.median(units):.2f} units ({units[0]:.2f} to {units[-1]:.2f})"
        )

    floors = write_floor(folder / "one"), write_floor(folder / "ten", bays=10)
    costs = [[command.run(case, 100_000) for case in (line, *floors)] for _ in range(3)]
    small, one, ten = (sorted(runs)[1] for runs in zip(*costs, strict=True))
    print(
        f"Ten bays: {ten.seconds:.1f} s, {ten.seconds / small.seconds:.1f} times {line.name} and "
        f"{ten.seconds / one.seconds:.1f} times one bay; {ten.gigabytes:.2f} GB"
    )
    command.run(line, 100)
    for cached in (False, True):
        few, many = (command.run(line, samples, cached).gigabytes for samples in (10**5, 10**7))
        print(f"10⁷ samples, {cached=}: {many:.3f} GB, {many / few - 1:+.1%} against 10⁵")
    print(f"--help: {statistics.median(command('--help').seconds for _ in range(ROUNDS)):.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
