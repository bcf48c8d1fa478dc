"""A user's program, written against the first release. It prints what it gets as JSON.

`program.json` is what it printed with that release, a0b3115. Change neither of them.
"""

import dataclasses
import inspect
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import typer

import compliant
from compliant.cli import app

HERE = Path(__file__).parent
FOLDERS = "saved", "study/c", "study/e", "study/f"
COMMANDS = """
run case.toml --out a --samples 500 --seed 1 --no-report
run case.toml --out b --samples 500 --seed 2 --no-report
run case.toml --require-targets
compare a b/results.json
verify case.toml --samples 1 --seed 3
check case.toml --out d
covariance case.toml --out e
optimize sequence case.toml --out f --time 5 --samples 200 --seed 1
schema
inspect lower.inp --json
weld-database table.npz
example piston-cylinder copied
allocate copied/piston-cylinder.toml --out c --stack rss --cost simple --samples 500 --seed 1 --no-report
run missing.toml
"""


def attributes(value, within=""):
    """The dotted name of every public attribute, down through records, dicts and tuples."""
    if dataclasses.is_dataclass(value):
        names = [name for name in dir(value) if name[0] != "_" and not callable(getattr(value, name))]
        return {
            path
            for name in names
            for path in {f"{within}.{name}", *attributes(getattr(value, name), f"{within}.{name}")}
        }
    items = value.values() if isinstance(value, dict) else value if isinstance(value, tuple) else ()
    return {path for item in items for path in attributes(item, f"{within}[]")}


def options(command, name=""):
    """Each command with each of its options, and with the place of each argument."""
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    words = {f"{name} argument {number}" for number in range(len(arguments))}
    words |= {f"{name} {flag}" for parameter in command.params for flag in parameter.opts if flag[0] == "-"}
    for inner, each in getattr(command, "commands", {}).items():
        words |= {f"{name} {inner}", *options(each, f"{name} {inner}")}
    return words


def parameters(function):
    listed = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, repr(each.default)] for each in listed]


shutil.copytree(HERE, "study")
case = compliant.load("study/case.toml")
results = compliant.simulate(case, samples=2000, seed=1, threads=1)
notes = compliant.save(results=results, folder="saved", report=False)
matrices = compliant.stiffness(case, station="weld")
try:
    compliant.load("missing.toml")
except compliant.InputError as error:
    refusal = [isinstance(error, ValueError), "missing.toml" in str(error)]
statuses = [
    subprocess.run(
        [sys.executable, "-m", "compliant", *line.split()], cwd="study", capture_output=True
    ).returncode
    for line in COMMANDS.strip().splitlines()
]

same = {
    "case": [isinstance(case, compliant.Case), case.name, case.path.name],
    "results": [isinstance(results, compliant.Results), results.name, results.samples, results.seed],
    "names": [list(results.measures), list(results.sources), [force.name for force in results.forces]],
    "shapes": [np.shape(each) for each in (results.sensitivity, matrices.unwelded, matrices.welded)],
    "notes": notes,
    "refusal": refusal,
    "statuses": statuses,
}
numbers = {
    "means": [measure.mean for measure in results.measures.values()],
    "stds": [measure.std for measure in results.measures.values()],
    "sensitivity": results.sensitivity.tolist(),
    "source_mean": results.source_mean.tolist(),
    "source_covariance": results.source_covariance.tolist(),
    "measure_covariance": results.measure_covariance.tolist(),
    "stiffness": [matrices.free.diagonal().sum()],
    "cost": [json.loads(Path("study/c/allocation.json").read_bytes())["cost"]],
}
offered = {
    "names": compliant.__all__,
    "attributes": sorted(attributes(results, "results") | attributes(matrices, "matrices")),
    "options": sorted(options(typer.main.get_command(app))),
    "files": sorted(path.name for folder in FOLDERS for path in Path(folder).glob("[!.]*")),
    "columns": sorted(
        f"{path.name} {heading}"
        for path in Path("saved").glob("*.csv")
        for heading in path.read_text("utf-8-sig").splitlines()[0].split(",")
    ),
}
signatures = {
    name: parameters(getattr(compliant, name)) for name in ("load", "simulate", "save", "stiffness")
}
print(json.dumps({"same": same, "numbers": numbers, "offered": offered, "signatures": signatures}))
