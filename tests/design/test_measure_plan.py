"""Measure points that are chosen to tell the tools' faults apart."""

import json
from itertools import combinations

import numpy as np
import pytest
from launches import LAUNCH, builds_of, names_of

import compliant
from compliant.design.diagnosis.choosing import PointPool


@pytest.mark.parametrize("seed", range(5))
def test_the_chosen_points_separate_faults_better_than_nine_in_ten_of_all_choices(seed):
    rng = np.random.default_rng(seed)
    signatures = rng.normal(0, 0.2, (12, 5)) * rng.uniform(0.1, 1, (12, 1))
    pool = PointPool(signatures, 5, rng.normal(0, 0.01, (12, 3)), 0.004)

    def worst(points):
        return pool.separations(points).min()

    every = [worst(points) for points in combinations(range(12), 4)]
    assert worst(pool.best(4, np.arange(12))) >= np.quantile(every, 0.9)


@pytest.mark.keeps_stages
@pytest.mark.slow
def test_a_diagnosis_at_the_chosen_points_names_the_faults_that_the_plan_promises():
    case = compliant.load(LAUNCH)
    plan = compliant.optimize_measures(case.updated({"measures": [], "field_frame": "strut"}), 12)
    named = [name for name, tool in plan.after.items() if tool.is_named and "pin" not in name]
    assert len(plan.points) == 12 and len(named) >= 6 and not any(tool.shows for tool in plan.before.values())
    first = []
    for seed, name in enumerate(named):
        kind, tool = name.removeprefix("geo/").split()
        faulty = plan.case.updated({f"stations.geo.{kind}s.{tool}.shim": 0.5})
        causes = names_of(compliant.diagnose(plan.case, builds_of(faulty, seed=seed, noise=0.02)))
        first.append([names[0] for names in causes] == [name])
    assert np.mean(first) >= 0.85


def test_the_command_adds_points_to_the_measures_that_it_keeps(command, tmp_path):
    done = command("optimize", "measures", LAUNCH, "--count", 6, "--keep", "--out", "out")
    plan = json.loads((tmp_path / "out/measure-plan.json").read_text())
    assert done.status == 0 and "6 points chosen" in done.out and plan["format"] == 1
    before, after = (sum(tool["shows"] for tool in plan[key].values()) for key in ("before", "after"))
    assert after > before
    assert len(compliant.exact_moments(compliant.load(tmp_path / "out/optimized.toml"))) == 18 + 6


@pytest.mark.parametrize("count", [0, 301, 2.5, True])
def test_an_impossible_count_is_refused(count):
    with pytest.raises(compliant.InputError, match="whole number from 1 to 300"):
        compliant.optimize_measures(compliant.load(LAUNCH), count)
