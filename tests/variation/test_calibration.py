"""`compliant calibrate` on synthetic parts whose figures are known."""

import json
import tomllib

import numpy as np
import pytest
from channels import FLANGE, WALL, channel, channel_case, exact, mesh_face, on_channel, scanned, write_scans
from grids import STEEL
from variation.panels import write_table

from compliant import InputError
from compliant.design.calibration import calibrate
from compliant.model.build import build_model
from compliant.sources.part_shapes import PartShapes
from compliant.variation.calibration import calibrated

TRUE = {"ratio": 0.005, "correlation_length": 100, "curvature": 3e-5}
GAUGED = [
    (on_channel(x, side * s), axis)
    for x in (10, 80, 160, 230)
    for side in (1, -1)
    for s, axis in ((FLANGE, "z"), (WALL, "y"), (25, "z"))
]
POINTS = [{"name": f"P{n}", "at": at.tolist(), "direction": axis} for n, (at, axis) in enumerate(GAUGED, 1)]


def measured(folder, parts, truth=None, points=POINTS, **tables):
    rng, truth = np.random.default_rng(2), truth or {"model": "springback", **TRUE}
    covariance = exact(channel_case(folder, truth, measures=GAUGED))[2].measure_covariance
    readings = rng.multivariate_normal(np.full(len(GAUGED), 0.3), covariance + 0.01**2 * np.eye(24), parts)
    entry = {"model": "measured", "file": write_table(folder, readings), "points": points}
    return channel_case(folder, entry, **tables)


def test_the_figures_of_the_parts_come_back_in_an_entry_that_runs(tmp_path, command):
    case = measured(tmp_path, 60, materials={"steel": STEEL | {"yield_strength": 300}})
    done = command("calibrate", case.path, "--out", tmp_path / "out")
    assert done.status == 0 and "95% interval" in done.out and "Warning" not in done.out + done.err
    (fit,) = json.loads((tmp_path / "out" / "calibration.json").read_bytes())["calibrations"]
    for key, value in (TRUE | {"gauge_sigma": 0.01}).items():
        low, high = fit[key]["interval"]
        assert 0.5 * value < 0.95 * low < value < 1.05 * high < 2 * value, key
    assert fit["scatter"] == pytest.approx(fit["ratio"]["value"] / (15 * 300 / STEEL["youngs_modulus"]))
    assert (
        fit["validation"]["within"] == pytest.approx(0.95, abs=0.03) and fit["validation"]["explained"] > 0.9
    )

    (entry,) = tomllib.loads((tmp_path / "out" / "variation.toml").read_text(encoding="utf-8"))["variation"]
    true = exact(channel_case(tmp_path, {"model": "springback", **TRUE}))[1]
    assert exact(channel_case(tmp_path, entry))[1] == pytest.approx(true, rel=0.15)


@pytest.mark.slow
def test_scans_give_the_figures_too(tmp_path):
    rng = np.random.default_rng(0)
    truth = PartShapes.of(build_model(channel_case(tmp_path, {"model": "springback", **TRUE})), "channel")
    shapes = truth.shapes(truth.scatter.loadings @ rng.normal(size=(len(truth.scatter.mean), 12)))
    clouds = [scanned(rng, mesh_face(rng, channel(), shape, 15_000)) for shape in shapes.transpose(2, 0, 1)]
    (fit,), _ = calibrate(channel_case(tmp_path, write_scans(tmp_path, clouds) | {"align": "best-fit"}))
    assert {key: getattr(fit, key).value for key in TRUE} == pytest.approx(TRUE, rel=0.3)


@pytest.mark.slow
def test_parts_that_do_not_spring_back_get_a_warning(tmp_path):
    one_flange = {"model": "points", "points": [p | {"sigma": 0.5 * (p["name"] == "P1")} for p in POINTS]}
    assert "does not describe its scatter" in " ".join(calibrate(measured(tmp_path, 40, one_flange))[1])


def test_an_interval_is_that_of_the_chi_squared_distribution_where_only_noise_varies():
    readings = np.random.default_rng(0).normal(0, 0.1, (21, 10))
    fit = calibrated(readings, lambda _: [np.zeros((10, 10))] * 2, 100, 110, np.eye(10))
    sigma = readings.var(axis=0, ddof=1).mean() ** 0.5
    assert fit.gauge_sigma.value == pytest.approx(sigma, rel=1e-3) and fit.ratio.value == 0
    assert fit.gauge_sigma.interval == pytest.approx(
        sigma * np.sqrt(200 / np.array([241.06, 162.73])), rel=0.01
    )


def test_too_little_evidence_is_refused(tmp_path):
    with pytest.raises(InputError, match="3 measured parts, and a calibration needs at least 5"):
        calibrate(measured(tmp_path, 3))
    with pytest.raises(InputError, match="4 readings on each part"):
        calibrate(measured(tmp_path, 10, points=POINTS[:4]))
    with pytest.raises(InputError, match="no part has readings or scans"):
        calibrate(channel_case(tmp_path, {"model": "modes", "sigma": 1}))
