"""The shipped weld database against direct runs between its grid points, and shells against solids."""

import argparse
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from welded import SHIPPED, interpolation_errors, shell_and_solid

from compliant.weld_database.plans import read_plan

BETWEEN = [(1450, 5.25), (1500, 3.75), (1500, 6.75), (1700, 5.75), (1900, 4.75), (2100, 3.75), (2300, 5.25)]
BETWEEN += [(2500, 4.25), (2700, 6.25), (2900, 5.75), (3100, 3.75), (3100, 6.75)]
JOINTS = [
    *((setting, {}) for setting in ((1400, 7), (2200, 5), (3200, 3.5))),
    ((2200, 5), {"plate_length": 400, "plate_width": 400}),
    ((2200, 5), {"plate_length": 800}),
]


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    first = read_plan(SHIPPED.with_suffix(".toml")).run((0, 0))

    def run(temperature, speed, **sizes):
        parameters = first.parameters | {"peak_temperature": temperature, "speed": speed} | sizes
        along = round(first.divisions.along * parameters["plate_length"] / first.parameters["plate_length"])
        return replace(first, parameters=parameters, divisions=replace(first.divisions, along=along))

    worst = {}
    for between in BETWEEN:
        errors = interpolation_errors(run(*between))
        worst = {name: max(abs(error), worst.get(name, 0)) for name, error in errors.items()}
        print(between, ", ".join(f"{name} {error:+.2%}" for name, error in errors.items()), flush=True)
    print("Largest:", ", ".join(f"{name} {error:.2%}" for name, error in worst.items()))
    for setting, sizes in JOINTS:
        weld_run = run(*setting, **sizes)
        solved = weld_run.solve()
        for origin, shrinkage in (("the database", None), ("its own run", solved.shrinkage))[
            : 1 + bool(sizes)
        ]:
            with tempfile.TemporaryDirectory() as folder:
                pairs = shell_and_solid(Path(folder), weld_run, solved.displacements, shrinkage)
            comparison = "; ".join(f"{key} {a:.3f} / {b:.3f}" for key, (a, b) in pairs.items())
            print(f"{setting} {sizes}, from {origin}, shell / solid: {comparison}", flush=True)


if __name__ == "__main__":
    main()
