"""Targets, stack-ups and prototypes in the report and its files."""

import math

import numpy as np
import pytest
from scipy import stats

import compliant
from cases import ROOT, run
from compliant.report.page import formats, verdict
from compliant.results.types import Target


def size(nominal, tolerance):
    return {"nominal": nominal, "tolerance": tolerance}


def test_the_clip_is_judged_by_its_target(sections):
    found = sections(compliant.simulate(compliant.load(ROOT / "cases/spindle-clip.toml"), samples=4000))
    assert found["summary"].startswith("1 of 1 measure misses its target.")
    assert "Z.bench ≥ 6 0.00" in found["summary"] and "Z.bench ≥ 6 reached 0.00" in found["measures"]
    assert "Long term Z.bench −1." in found["distribution"]
    assert "interference = claw - seat" in found["stack-ups"]
    # 0.1 ± (0.05 + 0.03), and ± √(0.05² + 0.03²), whose square is 73.5% the claw's.
    assert "Worst case 0.020 0.180" in found["stack-ups"] and "RSS 0.042 0.158" in found["stack-ups"]
    assert "claw 1 73.5% seat −1 26.5%" in found["stack-ups"]


@pytest.mark.parametrize(("tolerance", "wanted", "standing"), [(0.45, 2, "misses"), (0.27, 0.8, "meets")])
def test_a_target_overrules_the_usual_verdict(tmp_path, tolerance, wanted, standing):
    measures = [{"name": "f", "formula": "a", "tolerance": tolerance, "target_cpk": wanted}]
    results = run(tmp_path, samples=20_000, measures=measures, dimensions={"a": size(5, 0.3)})
    (finding,) = verdict.findings(results)
    assert finding.standing == standing


def test_a_near_miss_is_not_rounded_up_to_its_target():
    assert formats.reached(Target("cpk", 1.33, 1.3296, False)) == "1.3296"


def test_curved_formulas_undefined_samples_and_other_units_are_told(tmp_path, sections, read_csv):
    measures = [
        {"name": "root", "formula": "sqrt(a)", "usl": 9, "target_cpk": 1, "unit": "deg"},
        # χ² with one degree of freedom: Cpk is 1.41, yet 0.8% lie above 7.
        {"name": "square", "formula": "(a - 1)^2", "usl": 7, "target_cpk": 1.2},
    ]
    results = run(tmp_path, samples=20_000, measures=measures, dimensions={"a": size(1, 3)})
    found = sections(results)
    assert f"Undefined {results.measures['root'].undefined:,} of 20,000" in found["distribution"]
    assert "Z.bench and ppm are counted" in found["distribution"]
    assert "Extremes 0.000 9.000" in found["stack-ups"]
    assert "mean local shares" in found["contributions"] and "approximation" not in found["contributions"]
    for name in ("sensitivity.csv", "measure-covariance.csv"):
        assert "mm" not in read_csv(tmp_path / name)[0][0]


def test_stack_ups_csv_has_a_row_for_each_method(tmp_path, read_csv):
    measures = [{"name": "f", "formula": "a - 2 * b", "tolerance": 0.4}]
    results = run(
        tmp_path, samples=4000, measures=measures, dimensions={"a": size(9, 0.3), "b": size(2, 0.1)}
    )
    compliant.save(results, tmp_path, report=False)
    header, *rows = read_csv(tmp_path / "stack-ups.csv")
    found = {row[header.index("method")]: dict(zip(header, row, strict=True)) for row in rows}
    assert list(found) == ["worst_case", "rss", "dynamic_rss", "delta", "monte_carlo"]
    worst, rss = found["worst_case"], found["rss"]
    assert (float(worst["high"]), float(rss["high"])) == pytest.approx((5.5, 5 + math.hypot(0.3, 0.2)))
    assert (worst["fits"], worst["cpk"], rss["fits"]) == ("False", "", "True")


def test_a_long_stack_leads_with_its_largest_shares(tmp_path, sections):
    dimensions = {f"d{n}": size(1, 0.01 * (n + 1)) for n in range(200)}
    measures = [{"name": "f", "formula": " + ".join(dimensions)}]
    found = sections(run(tmp_path, samples=100, measures=measures, dimensions=dimensions))["stack-ups"]
    assert "Contribution d199 1 1.5%" in found and "190 more inputs" in found


def test_prototypes_stand_beside_the_prediction(tmp_path, sections):
    built = 40 + 0.3 * stats.norm.ppf((np.arange(12) + 0.5) / 12)
    (tmp_path / "built.csv").write_text(
        "\n".join(["Serial,length", *(f"{n},{x}" for n, x in enumerate(built))])
    )
    measures = [{"name": "length", "formula": "a", "tolerance": 0.3}]
    found = sections(
        run(tmp_path, measures=measures, dimensions={"a": size(40, 0.3)}, prototypes="built.csv")
    )
    low, high = stats.ttest_1samp(built, 40).confidence_interval()
    assert f"12 40.000 {low:.3f} to {high:.3f} 40.000 Agrees" in found["prototypes"]
    assert "0.100 Differs" in found["prototypes"]
    assert "prototypes differ from the prediction in 1 of 1" in found["summary"]
