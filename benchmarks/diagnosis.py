"""How often a diagnosis finds seeded faults in 30 builds, and how often a sound line raises an alarm.

    python benchmarks/diagnosis.py [CASE...]

The default is the stamped cross member. The builds come from a line whose sheets are alternately 3% thicker
and thinner than the case says, and a tenth of their readings are missing.
"""

import sys
from pathlib import Path

import numpy as np
import pandas

import compliant
from compliant.model.build import build_model
from compliant.model.shims import tool_axes

MEMBER = Path(__file__).parents[2] / "shared/reference/diagnosis/member.toml"
TRIALS, BUILDS, FAULT, GAUGE_SIGMA, GAPS, THICKNESS_ERROR = 200, 30, 0.5, 0.02, 0.1, 0.03


class Line:
    """The line as it really is."""

    def __init__(self, case):
        parts = enumerate(case.to_dict()["parts"].items())
        real = case.updated(
            {
                f"parts.{name}.thickness": part["thickness"] * (1 + THICKNESS_ERROR * (-1) ** number)
                for number, (name, part) in parts
            }
        )
        self.mean, self.rng = compliant.exact_moments(real)["mean"], np.random.default_rng(1)
        covariance = compliant.simulate(real, samples=2).measure_covariance
        self.root = np.linalg.cholesky(covariance + GAUGE_SIGMA**2 * np.eye(len(covariance)))
        effects = {}
        for axis in tool_axes(build_model(case)):
            shimmed = real.updated({(*axis.path, "shim"): np.eye(axis.axes)[axis.axis].tolist()})
            effects[axis.name] = (compliant.exact_moments(shimmed)["mean"] - self.mean).to_numpy()
        # A tool without any effect, such as that of a gauge under a frame, has no fault to find.
        self.effects = {name: effect for name, effect in effects.items() if np.abs(effect).max() > 1e-6}

    def readings(self, faults, first=0, scatters=False):
        values = self.mean.to_numpy() + self.rng.standard_normal((BUILDS, len(self.root))) @ self.root.T
        for name, size in faults.items():
            sizes = size * (self.rng.standard_normal(BUILDS - first) if scatters else np.ones(BUILDS - first))
            values[first:] += np.outer(sizes, self.effects[name])
        values[self.rng.random(values.shape) < GAPS] = np.nan
        return pandas.DataFrame(values, columns=self.mean.index)

    def faults(self, count):
        names = self.rng.choice(list(self.effects), count, replace=False).tolist()
        return {name: FAULT * self.rng.choice([-1, 1]) for name in names}


def trial(case, line, count, first=0, scatters=False):
    """The shares of the faults that are among the first findings, alone, and within their intervals."""
    faults = line.faults(count)
    findings = compliant.diagnose(case, line.readings(faults, first, scatters)).findings
    members = {member.name: member for group in findings[:count] for member in group.members}
    leaders = {group.members[0].name for group in findings[:count]}
    named = faults.keys() & members.keys()
    covered = [members[name].interval[0] <= faults[name] <= members[name].interval[1] for name in named]
    return (
        len(named) / count,
        len(named & leaders) / count,
        np.mean(covered) if covered and not scatters else np.nan,
        any(faults.keys().isdisjoint(member.name for member in group.members) for group in findings),
    )


def main(path):
    case = compliant.load(path)
    line = Line(case)
    alarms = [compliant.diagnose(case, line.readings({})).verdict != "fits" for _ in range(TRIALS)]
    print(
        f"{path.name}: {len(line.effects)} tools; {np.mean(alarms):.1%} of {TRIALS} sound sets raise an alarm"
    )
    for name, arguments in {
        "one shift": (1,),
        "one shift from build 16": (1, 15),
        "two shifts": (2,),
        "three shifts": (3,),
        "one added σ": (1, 0, True),
    }.items():
        trials = pandas.DataFrame([trial(case, line, *arguments) for _ in range(TRIALS)], dtype=float)
        print(
            "{}: its group first {:.1%}; itself first {:.1%}; in the interval {:.1%}; "
            "a wrong cause {:.1%}".format(name, *trials.mean()),
            flush=True,
        )


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:] or [MEMBER]):
        main(path)
