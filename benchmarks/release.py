"""This checkout against an earlier revision, side by side: `python benchmarks/release.py REVISION`."""

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from processes import Command
from study import cases
from unit import ROOT

ROUNDS = 9


def main(folder, revision):
    for name in ("earlier", "present"):
        (folder / name).mkdir()
    subprocess.run(["git", "archive", "--output", folder / "source.tar", revision], cwd=ROOT, check=True)
    subprocess.run(["tar", "-xf", folder / "source.tar", "-C", folder / "earlier"], check=True)
    commands = Command(folder / "earlier"), Command(folder / "present")  # Python looks in the folder first
    line, _, _, contact = cases(folder)
    for case, samples in ((line, 100_000), (contact, 10_000)):
        rounds = [[command.run(case, samples).seconds for command in commands] for _ in range(ROUNDS + 1)][1:]
        earlier, present = map(statistics.median, zip(*rounds, strict=True))
        ratios = sorted(after / before for before, after in rounds)
        print(
            f"{case.name}: {revision} {earlier:.2f} s, this checkout {present:.2f} s: "
            f"{statistics.median(ratios):.2f} times as long ({ratios[0]:.2f} to {ratios[-1]:.2f})"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), sys.argv[1])
