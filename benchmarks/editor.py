"""How long a draft takes, and how soon the editor's figures and field follow a moved pad.

The page's drawing is not counted. `body` also drafts the whole body.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from timing import best_of
from unit import MEMBER, ROOT, calculix_job

from compliant.cli import app
from compliant.editor.requests import REQUESTS
from compliant.editor.workbench import Workbench
from compliant.report.text_files import plain
from compliant.runtime import tune_process

ROUNDS = 7


def command(*arguments):
    app([str(argument) for argument in arguments], standalone_mode=False)


def until(bench, *stages):
    while bench.runner.outcome.stage not in stages:
        assert bench.runner.outcome.stage != "faulty", bench.runner.outcome.faults
        time.sleep(0.005)


def follow(path, pad, unit):
    """The median time of a move, and its ratio to the unit."""
    bench, rounds = Workbench(path), []
    until(bench, "done")
    marker = next(marker for marker in bench.state()["markers"] if marker["name"] == pad)

    def move():
        at = [float(marker["at"][0]) + 0.5 * (len(rounds) + 1), *map(float, marker["at"][1:])]
        request = {
            "action": "move",
            "address": marker["address"],
            "station": marker["station"],
            "pointed": {"at": at},
        }
        bench.carry_out(REQUESTS.validate_python(request | {"revision": bench.document.revision}))
        until(bench, "verifying", "done")
        plain([bench.state(), bench.field()])

    for _ in range(ROUNDS):
        until(bench, "done")
        rounds.append(best_of(1, unit, move))
    while bench.document.can_undo:
        bench.document.undo()
    bench.runner.close()
    return statistics.median(move for _, move in rounds), statistics.median(
        move / unit for unit, move in rounds
    )


def main(folder):
    unit, times = calculix_job(folder), {}
    cases = {"The wheel housing": (ROOT / "cases/wheel-housing.toml", "arch-pad-3")}
    drafts = {"cross member": sorted(MEMBER.glob("*.inp"))} if MEMBER.exists() else {}
    if drafts:
        cases["The cross member"] = MEMBER / "three-stations.toml", "P1"
        cases["The drafted cross member"] = folder / "cross member.toml", "member-pad-3"
    if "body" in sys.argv:
        command("example", "body", folder / "body")
        drafts["body"] = [folder / "body/body.bdf"]
    for name, meshes in drafts.items():
        solve, draft = best_of(
            1, unit, lambda n=name, m=meshes: command("new", *m, "--out", folder / f"{n}.toml")
        )
        times[f"Drafting the {name}"] = draft, draft / solve
    times |= {f"{name}, a moved pad": follow(*case, unit) for name, case in cases.items()}
    for name, (seconds, units) in times.items():
        print(f"{name}: {seconds:.2f} s, {units:.2f} units")


if __name__ == "__main__":
    tune_process()
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
