"""Each function gives what its command gives."""

import json
import re

import numpy as np
import pytest

import compliant
from cases import ROOT, lap_joint, lap_meshes, write_case
from compliant import InputError
from compliant.results.linear_limits import NOT_CHECKED


@pytest.fixture
def lap(tmp_path):
    return compliant.load(write_case(tmp_path / "case", lap_meshes(), **lap_joint()))


def test_the_manual_describes_every_public_name():
    page = (ROOT / "docs/reference/python.md").read_text("utf-8")
    methods = [name for kind in (compliant.Case, compliant.Results) for name in vars(kind) if name[0] != "_"]
    assert [name for name in (*compliant.__all__, *methods) if not re.search(rf"[`.]{name}\b", page)] == []
    assert all(getattr(compliant, name).__doc__ for name in compliant.__all__)


def test_check_lists_the_faults_of_a_file_that_does_not_load_and_of_a_case(lap):
    sound = compliant.check(lap)
    assert (sound.faults, sound.measures, sound.stations[0].welds) == ((), ("seam", "edge-x", "edge-z"), 3)
    far = compliant.check(lap.updated({"stations.weld.welds.W1.at.2": 50, "measures.seam.at.2": 50}))
    assert {fault.split(":")[0] for fault in far.faults} == {'stations "weld", weld "W1"', 'measures "seam"'}
    lap.path.write_text(
        lap.path.read_text().replace("thickness = 0.8", "thicknes = 0.8").replace("= 1.0", "= -1")
    )
    assert len(compliant.check(lap.path).faults) == 2


def test_covariance_gives_the_stated_variances(lap, tmp_path):
    covariances = compliant.covariance(lap)
    assert covariances.parts["lower"].covariance == pytest.approx(0.2**2 * np.eye(3))
    compliant.save(covariances, tmp_path, report=False)
    assert json.loads((tmp_path / "covariance.json").read_text())["parts"]["upper"]["std"] == [0.1] * 3


def test_allocate_returns_a_case_that_meets_its_limits_and_writes_the_commands_files(command, tmp_path):
    path = ROOT / "cases/piston-cylinder.toml"
    allocation = compliant.allocate(compliant.load(path), stack="rss", samples=500)
    compliant.save(allocation, "python", report=False)
    command("allocate", path, "--stack", "rss", "--samples", 500, "--no-report", "--out", "command")
    for file in (tmp_path / "command").iterdir():
        assert file.read_bytes() == (tmp_path / "python" / file.name).read_bytes()
    (measure,) = compliant.simulate(allocation.case, samples=2).measures.values()
    assert measure.lsl - 1e-9 <= measure.rss[0] and measure.rss[1] <= measure.usl + 1e-9
    assert len(allocation.confirmation.table("measures")) == 1


def test_a_search_returns_the_case_whose_gain_it_states(lap):
    moves = [{"locators": ["lower-pad-2"], "points": [[70, 10, 0], [55, 10, 0]]}]
    listed = lap.updated({"optimize.moves": moves, "stations.weld.sequence": "listed"})
    for search in (compliant.optimize_locators, compliant.optimize_sequence):
        better = search(listed, seconds=100, samples=20_000)
        moments = compliant.exact_moments(better.case)
        assert better.changes and np.hypot(moments["mean"], moments["std"]).max() == pytest.approx(
            better.gain.after, rel=0.02
        )


def test_compare_takes_results_and_folders_alike(lap, tmp_path):
    a, b = (
        compliant.simulate(case, samples=500) for case in (lap, lap.updated({"variation.upper.sigma": 0.5}))
    )
    compliant.save(b, tmp_path / "b", report=False)
    table = compliant.compare(a, b).table()
    assert table.equals(compliant.compare(a, tmp_path / "b").table())
    difference = b.measures["seam"].exact.std - a.measures["seam"].exact.std
    assert (
        table.loc["seam", "std_difference"] == pytest.approx(difference) and table.loc["seam", "std_differs"]
    )
    assert not table.loc["seam", "mean_differs"] and not compliant.compare(a, a).table()["differs"].any()


def test_verify_says_whether_the_two_models_agree(lap):
    verification = compliant.verify(lap, samples=1)
    assert verification.agrees and verification.stations[0].largest_deviation > 0.01


def test_exact_moments_are_those_of_a_run_and_leave_out_what_is_not_linear(lap):
    case = lap.updated(
        {"measures.square": {"formula": "seam ** 2"}, "measures.sum": {"formula": "seam + `edge-z`"}}
    )
    moments, measures = compliant.exact_moments(case), compliant.simulate(case, samples=200_000).measures
    assert moments.loc["square", ["mean", "std", "cpk"]].isna().all()
    for name in ("seam", "sum"):
        assert moments.loc[name, "mean"] == pytest.approx(
            measures[name].mean, abs=4 * measures[name].mean_error
        )
        assert moments.loc[name, "std"] == pytest.approx(measures[name].std, abs=4 * measures[name].std_error)
    assert moments.loc["seam", "cpk"] == pytest.approx(measures["seam"].cpk, rel=0.01)
    with pytest.raises(InputError, match="with contact no moment is exact"):
        compliant.exact_moments(lap.updated({"stations.weld.contact": True}))


def test_a_run_without_the_check_of_linearity_says_so_and_has_the_same_figures(lap):
    checked, quick = (compliant.simulate(lap, samples=50, check_linearity=wanted) for wanted in (True, False))
    assert NOT_CHECKED in quick.warnings and NOT_CHECKED not in checked.warnings
    assert quick.measures["seam"].linear_error is None
    assert quick.table("measures").equals(
        checked.table("measures").drop(columns=["linear_error_size", "linear_error_share"])
    )


@pytest.mark.parametrize(
    ("function", "keys", "message"),
    [
        ("allocate", {"stack": "RSS"}, 'Did you mean "rss"'),
        ("allocate", {"samples": 0}, "samples = 0 is not possible"),
        ("verify", {"samples": 0}, "from 1 to 100"),
        ("verify", {"seed": -1}, "seed = -1 is not possible"),
        ("optimize_sequence", {"seconds": 0}, "above 0"),
        ("optimize_locators", {"samples": 5}, "too few"),
    ],
)
def test_an_impossible_argument_is_refused(lap, function, keys, message):
    with pytest.raises(InputError, match=message):
        getattr(compliant, function)(lap, **keys)


@pytest.mark.parametrize(
    "function", ["simulate", "exact_moments", "covariance", "calibrate", "allocate", "verify"]
)
def test_a_path_in_place_of_a_case_gets_the_cure(function):
    with pytest.raises(TypeError, match=r"compliant\.load"):
        getattr(compliant, function)("door.toml")
