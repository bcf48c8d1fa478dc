"""Weld parameters as sources."""

import json

import numpy as np
import pytest
from scipy.stats import norm
from welded import sag, write_table

import compliant
from cases import ROOT, run, write_case
from compliant import InputError

SPEED, HEAT = {"nominal": 6, "sigma": 0.3}, {"nominal": 250, "tolerance": 120, "distribution": "uniform"}


def tables(folder, formula="height - 10 + `mig/B-y`", speed=SPEED, heat=HEAT, **keys):
    welding = write_table(folder, fixed={"leg": 4})
    welding["mig"] |= {"parameters": {"speed": speed, "heat": heat}} | keys
    return {
        "welding": welding,
        "dimensions": {"height": {"nominal": 10, "tolerance": 0.3}},
        "measures": [{"name": "top", "formula": formula}],
    }


def sag_moments():
    """By Gauss quadrature over the normal speed and the uniform heat."""
    (z, by_speed), (u, by_heat) = np.polynomial.hermite_e.hermegauss(9), np.polynomial.legendre.leggauss(9)
    values, weights = sag(6 + 0.3 * z[:, None], 250 + 120 * u), np.outer(by_speed, by_heat)
    mean = np.average(values, weights=weights)
    return mean, np.average((values - mean) ** 2, weights=weights)


def test_distortion_adds_to_a_tolerance_and_keeps_its_own_share(tmp_path):
    results, (mean, variance) = run(tmp_path, samples=200_000, **tables(tmp_path)), sag_moments()
    top, weld = results.measures["top"], results.welds["mig"]
    assert top.mean == pytest.approx(mean, abs=4 * top.mean_error)
    assert top.std == pytest.approx((variance + 0.01) ** 0.5, abs=4 * top.std_error)
    assert top.contributions.welds["mig"] == pytest.approx(100 * variance / (variance + 0.01), abs=0.5)
    assert top.contributions.dimensions["height"] == pytest.approx(100 - top.contributions.welds["mig"])
    assert (top.exact, top.worst_case, top.nominal, weld.outside) == (None, None, 0, 0)
    assert (weld.values["B-y"].mean, weld.shifts["top"]) == pytest.approx((mean, mean), rel=0.02)
    slope = (sag(6.001, 250) - sag(5.999, 250)) / 0.002
    assert results.sensitivity[0, results.sources.index("mig/speed")] == pytest.approx(slope, rel=0.02)
    assert (list(top.methods), results.warnings) == (["monte_carlo"], ())


def test_steady_parameters_give_an_exact_answer(tmp_path):
    top = run(tmp_path, **tables(tmp_path, speed=4.4, heat=333)).measures["top"]
    assert (top.exact.mean, top.exact.std) == pytest.approx((sag(4.4, 333), 0.1))


def test_linear_interpolation_can_be_chosen(tmp_path):
    given = tables(tmp_path, "`mig/B-y`", speed=4.5, heat=200, interpolation="linear")
    assert run(tmp_path, **given).measures["top"].mean == pytest.approx((sag(4, 200) + sag(5, 200)) / 2)


def test_samples_outside_the_database_are_counted_and_read_at_its_edge(tmp_path):
    given = tables(tmp_path, "`mig/B-z`", speed={"nominal": 7.5, "sigma": 0.5})
    # Many normal sources, whose draws are merged, must not change those of the weld.
    given["dimensions"] = {f"d{n}": {"nominal": 0, "tolerance": 1} for n in range(3)}
    given["measures"] += [{"name": "speed", "formula": "`mig/speed`", "usl": 8}]
    results = run(tmp_path, samples=50_000, **given)
    weld = results.welds["mig"]
    assert (
        weld.outside == weld.parameters["speed"].above == round(results.measures["speed"].out_counted * 5e4)
    )
    assert weld.outside / 50_000 == pytest.approx(norm.sf(1), abs=0.005)
    assert results.measures["top"].max == pytest.approx(0.08)
    assert any(f"{weld.outside:,} of 50,000 samples lie outside" in text for text in results.warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"speed": 9}, "speed = 9 is outside the database, which runs from 4 to 8"),
        ({"speed": {"nominal": 5, "sigam": 1}}, 'Did you mean "sigma"'),
        ({"speed": {"mean": 5}}, 'the key "mean" is not known'),
        ({"speed": "fast"}, "Give a number"),
        ({"parameters": {"speed": 5}}, "the database varies `heat`, from 100 to 400"),
        ({"parameters": {"sped": 5, "heat": 200}}, 'no parameter "sped". Did you mean "speed"'),
        ({"parameters": {"speed": 5, "heat": 200, "leg": 5}}, "holds only leg = 4"),
        ({"database": "absent.npz"}, "absent.npz"),
        ({"database": "case.toml"}, "no weld database yet"),
        ({"formula": "mig/B-y"}, "backticks: `mig/B-y`"),
        ({"formula": "`mig/B-x`"}, 'uses "mig/B-x", which is no'),
        ({"points": {"D": [9, 9, 9]}}, r'point "D": .* has one at \[0.0, 5.0, 100.0\]'),
        ({"points": {"B": [0, 5, 100]}}, "has a point of this name"),
    ],
)
def test_bad_input_is_one_fault(tmp_path, change, message):
    with pytest.raises(InputError, match=message) as refusal:
        run(tmp_path, **tables(tmp_path, **change))
    assert "more found" not in str(refusal.value)


def test_weld_parameters_cannot_be_sorted(tmp_path):
    selective = [{"name": "pairs", "sources": ["height", "mig/speed"], "bins": 2}]
    with pytest.raises(InputError, match="not known before the weld is made"):
        run(tmp_path, **tables(tmp_path), selective=selective)


def test_an_unused_welding_is_pointed_out(tmp_path):
    assert "no seam weld names it" in run(tmp_path, **tables(tmp_path, "height")).warnings[0]


def test_allocation_leaves_room_for_the_weld(tmp_path, command):
    given, (mean, variance) = tables(tmp_path), sag_moments()
    given["measures"][0] |= {"lsl": mean - 0.9, "usl": mean + 0.9, "target_cpk": 1.5}
    cost = {"model": "reciprocal-power", "a": [1, 1, 1]}
    given["tolerances"] = [{"name": "cut", "dimensions": "height", "max_tolerance": 2, "cost": cost}]
    done = command("allocate", write_case(tmp_path, **given), "--out", "out", "--no-report")
    assert done.status == 0, done.err
    (written,) = (tmp_path / "out").glob("*.toml")
    results = compliant.simulate(compliant.load(written))
    sigma = results.source_covariance.diagonal()[results.sources.index("height")] ** 0.5
    assert sigma == pytest.approx((0.2**2 - variance) ** 0.5, rel=0.04)
    assert json.loads((tmp_path / "out" / "allocation.json").read_text())["cost"] > 1


def test_the_shipped_cases_add_in_quadrature():
    sizes, welded, both = (
        compliant.simulate(compliant.load(ROOT / "cases" / f"t-joint{end}.toml"), seed=seed).measures
        for seed, end in enumerate(("-tolerances", "-distortion", ""))
    )
    assert list(both) == ["B-y", "B-z", "C-y", "C-z"]
    assert [own.std for own in sizes.values()] == pytest.approx([0, 1 / 6, 1 / 6, 1 / 6], rel=0.01)
    for name, measure in both.items():
        assert measure.mean == pytest.approx(sizes[name].mean + welded[name].mean, abs=0.003)
        assert measure.std == pytest.approx(np.hypot(sizes[name].std, welded[name].std), rel=0.01)
        share = 100 * (welded[name].std / measure.std) ** 2
        assert measure.contributions.welds["fillet"] == pytest.approx(share, abs=1)
