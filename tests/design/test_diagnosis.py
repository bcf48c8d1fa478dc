"""Diagnoses of whole cases. The readings come from builds of the case with moved tools."""

import json

import numpy as np
import pandas
import pytest
from launches import LAUNCH, builds_of, means_of, names_of
from yielding import resting

import compliant
from cases import lap_joint, lap_meshes, point, write_case

pytestmark = pytest.mark.keeps_stages
C3, PAD = "geo/clamp C3", "geo/locator arch-pad-4"


@pytest.fixture(scope="module")
def launch():
    return compliant.load(LAUNCH)


@pytest.fixture(scope="module")
def shipped(launch):
    return compliant.diagnose(launch, LAUNCH.with_suffix(".csv"))


@pytest.fixture(scope="module")
def readings():
    return pandas.read_csv(LAUNCH.with_suffix(".csv"), index_col=0)


def test_the_shipped_example_shows_the_two_faults_that_made_its_readings(shipped):
    assert shipped.verdict == "explained" and [names[0] for names in names_of(shipped)] == [C3, PAD]
    assert (shipped.findings[0].since.serial, shipped.findings[1].since) == ("synthetic-19", None)
    for name, shift in ((C3, -0.8), (PAD, -0.7)):
        low, high = shipped.causes[name].shift_interval
        assert low < shift < high and high - low < 0.2
    assert shipped.shims == {PAD: 0.7, C3: 0.8}


def test_a_rerun_of_the_written_cases_gives_the_means_of_the_readings_and_those_after_the_shims(shipped):
    for case, key in ((shipped.diagnosed, "mean"), (shipped.case, "mean_after")):
        predicted = [getattr(measure, key) for measure in shipped.measures.values()]
        assert compliant.exact_moments(case)["mean"].tolist() == pytest.approx(predicted, abs=0.05)
    assert (
        min(m.cpk for m in shipped.measures.values())
        < 0
        < 1
        < min(m.cpk_after for m in shipped.measures.values())
    )


def test_the_cpk_before_is_that_of_the_builds_since_the_change(shipped, readings):
    latest = readings["F7"].iloc[18:]
    assert shipped.measures["F7"].cpk == pytest.approx(
        (0.5 - abs(latest.mean())) / (3 * latest.std()), rel=0.25
    )


def test_the_separating_measure_reads_what_is_promised_for_each_member(shipped, launch):
    group = shipped.findings[1]
    new = group.separating
    entry = {
        "part": new.part,
        "at": new.at,
        "direction": new.direction,
        "station": new.station,
        "frame": new.frame,
    }
    for member in group.members:
        moved = {f"stations.geo.locators.{member.name.split()[-1]}.shim": member.size, "measures.new": entry}
        mean = compliant.exact_moments(launch.updated(moved)).loc["new", "mean"]
        assert mean == pytest.approx(new.shifts[member.name], abs=0.01)
    assert np.ptp(list(new.shifts.values())) > 4 * new.error


def test_a_sound_line_has_no_cause_and_no_shim(launch):
    diagnosis = compliant.diagnose(launch, builds_of(launch))
    assert (diagnosis.verdict, diagnosis.findings, diagnosis.shims) == ("fits", (), {})
    assert max(cause.probability for cause in diagnosis.causes.values()) < 0.2
    assert diagnosis.gauge_sigma == pytest.approx(0.015, rel=0.2)


def test_one_axis_of_a_pin_is_shimmed_alone(launch):
    diagnosis = compliant.diagnose(
        launch, builds_of(launch.updated({"stations.geo.locators.tower-pin.shim": [0, 0.3]}))
    )
    assert diagnosis.shims == {"geo/locator tower-pin-y": -0.3}
    assert max(abs(compliant.exact_moments(diagnosis.case)["mean"])) < 0.1
    assert max(abs(compliant.exact_moments(diagnosis.diagnosed)["mean"])) > 0.9


def test_a_loose_clamp_has_its_sigma_and_no_shim(launch):
    diagnosis = compliant.diagnose(
        launch, builds_of(launch.updated({"stations.geo.clamps.C1.sigma": 0.4}), 60)
    )
    (group,) = diagnosis.findings
    low, high = group.members[0].interval
    assert (group.effect, group.members[0].name) == ("scatter", "geo/clamp C1") and low < 0.4 < high
    assert not [move for move in diagnosis.moves if move.purpose == "corrects"]
    assert diagnosis.diagnosed.to_dict()["stations"][0]["clamps"][0]["sigma"] == pytest.approx(0.4, abs=0.1)


def test_a_tool_that_cannot_be_shimmed_is_compensated_for_by_others(launch):
    faulty = launch.updated({"stations.geo.clamps.C3.shim": 1.0})
    diagnosis = compliant.diagnose(launch.updated({"diagnose.fixed": [C3]}), builds_of(faulty))
    assert names_of(diagnosis)[0][0] == C3 and [move.purpose for move in diagnosis.moves] == ["compensates"]
    assert not diagnosis.moves[0].name.startswith("gauge")
    assert (
        min(compliant.exact_moments(faulty)["cpk"]) < 0
        and min(compliant.exact_moments(diagnosis.case)["cpk"]) > 0.8
    )


def test_a_sound_line_that_no_shims_bring_within_limits_gets_none(launch):
    limits = {"measures.I2.tolerance": None, "measures.I2.lsl": 40, "measures.I2.usl": 41}
    hopeless = launch.updated(limits)
    diagnosis = compliant.diagnose(hopeless, builds_of(launch))
    assert (diagnosis.verdict, diagnosis.shims) == ("fits", {})


def test_shims_keep_to_their_range_and_their_steps(launch):
    faulty = launch.updated({"stations.geo.clamps.C3.shim": 1.4})
    shims = compliant.diagnose(launch.updated({"diagnose.shim_range": 0.45}), builds_of(faulty)).shims
    assert shims[C3] == -0.4 and all(abs(move) <= 0.4 and move == round(move, 1) for move in shims.values())


def test_readings_with_the_wrong_signs_in_some_columns_get_no_confident_shim(launch, readings):
    diagnosis = compliant.diagnose(launch, readings * np.where(np.arange(18) % 2, -1, 1))
    assert "explained" in diagnosis.verdict and diagnosis.verdict != "explained"
    assert "Nothing in the model explains" in diagnosis.unexplained[0] and not diagnosis.shims


def test_a_wrong_probe_is_named_and_not_shimmed_for(launch):
    readings = builds_of(launch)
    readings["K5"] += 0.7
    diagnosis = compliant.diagnose(launch, readings)
    assert (diagnosis.verdict, names_of(diagnosis), diagnosis.shims) == (
        "unexplained",
        [["reading of K5"]],
        {},
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("read", [["F7"], ["F7", "K3", "I5"]])
@pytest.mark.slow
def test_few_measures_get_no_shims_that_harm_them(launch, read, seed):
    faulty = launch.updated({"stations.geo.clamps.C3.shim": 0.8})
    diagnosis = compliant.diagnose(launch, builds_of(faulty, seed=seed)[read])
    is_open = diagnosis.findings[0].members[0].probability < 0.6
    assert is_open or len(read) > 1
    if is_open:
        assert diagnosis.measures["F1"].cpk is None and not diagnosis.moves
    assert all(diagnosis.measures[name].cpk_after >= min(diagnosis.measures[name].cpk, 0.9) for name in read)


def test_a_change_in_two_builds_is_told_and_not_yet_shimmed(launch):
    faulty = launch.updated({"stations.geo.clamps.C3.shim": 0.8})
    diagnosis = compliant.diagnose(
        launch, pandas.concat([builds_of(launch), builds_of(faulty, 2, 1)], ignore_index=True)
    )
    assert [(g.members[0].name, g.effect, g.since.build) for g in diagnosis.findings] == [(C3, "shift", 31)]
    assert not diagnosis.shims and any("rests on 2 builds" in warning for warning in diagnosis.warnings)


def test_the_range_counts_the_shim_that_a_tool_has(launch):
    shimmed = launch.updated({"stations.geo.clamps.C3.shim": 1.4, "stations.geo.clamps.C3.mean": -1.4})
    diagnosis = compliant.diagnose(shimmed, builds_of(launch.updated({"stations.geo.clamps.C3.shim": -1.0})))
    assert diagnosis.shims[C3] == 0.1


def test_scatter_in_one_direction_of_a_pin_is_not_written_for_both(launch):
    readings, moved = builds_of(launch, 60), launch.updated({"stations.geo.locators.tower-pin.shim": [1, 0]})
    readings += np.outer(np.random.default_rng(0).normal(0, 0.5, 60), compliant.exact_moments(moved)["mean"])
    diagnosis = compliant.diagnose(launch, readings)
    assert diagnosis.findings[0].effect == "scatter" and any(
        "cases lack" in line for line in diagnosis.warnings
    )
    assert max(compliant.exact_moments(diagnosis.diagnosed)["std"]) < 0.15


@pytest.mark.parametrize(("name", "shift"), [("spindle-clip", -0.077), ("piston-cylinder", -0.01)])
def test_narrow_limits_shrink_the_allowances(name, shift):
    case = compliant.load(LAUNCH.with_stem(name))
    readings = builds_of(case, noise=0)
    assert compliant.diagnose(case, readings).verdict == "fits"
    assert compliant.diagnose(case, readings + shift).verdict != "fits"


def test_gaps_that_are_given_as_deviations_are_not_taken_for_faults():
    case = compliant.load(LAUNCH.with_stem("hood"))
    readings = builds_of(case)
    nominals = compliant.simulate(case, samples=2).table("measures")["nominal"]
    deviations = (readings - nominals).filter(like="/")
    with pytest.raises(compliant.InputError, match=r'off by about its nominal.*values = "deviation"'):
        compliant.diagnose(case, deviations)
    assert compliant.diagnose(case.updated({"diagnose.values": "deviation"}), deviations).verdict == "fits"


def test_the_tools_that_set_parts_to_each_other_are_no_gauge():
    opening = compliant.simulate(compliant.load(LAUNCH.with_stem("hood")), samples=2).measures["opening"]
    assert opening.shim_slopes and not opening.gauge_slopes


def test_rigid_parts_can_be_diagnosed_and_surveyed():
    case = compliant.load(LAUNCH.with_stem("drawer"))
    station = next(
        s["name"] for s in case.to_dict()["stations"] if "stop" in [tool["name"] for tool in s["locators"]]
    )
    diagnosis = compliant.diagnose(
        case, builds_of(case.updated({f"stations.{station}.locators.stop.shim": 1.0}))
    )
    assert f"{station}/locator stop" in names_of(diagnosis)[0]
    assert len(compliant.optimize_measures(case, 4).points) == 4


@pytest.mark.slow
def test_the_layout_of_the_readings_changes_nothing(launch, shipped, readings, tmp_path):
    long = readings.reset_index().melt("serial", var_name="point", value_name="deviation").dropna()
    long.sort_values("serial", key=lambda serials: serials.str[10:].astype(int), kind="stable").to_csv(
        tmp_path / "long.csv", index=False, sep=";", decimal=","
    )
    readings.iloc[::-1, ::-1].to_excel(tmp_path / "latest-first.xlsx")
    for number, half in enumerate((readings[:25], readings[25:])):
        half.to_csv(tmp_path / f"week-{number}.csv")
    for files in (["long.csv"], ["latest-first.xlsx"], ["week-0.csv", "week-1.csv"]):
        diagnosis = compliant.diagnose(launch, [tmp_path / file for file in files])
        assert diagnosis.findings[0].since == shipped.findings[0].since
        assert diagnosis.causes[C3].shift == pytest.approx(shipped.causes[C3].shift, abs=1e-6)


def test_dated_builds_may_come_in_any_order(launch, shipped, readings):
    dated = readings.set_axis(pandas.date_range("2026-03-01", periods=40, freq="7h"))
    diagnosis = compliant.diagnose(launch, dated.sample(frac=1, random_state=0))
    assert diagnosis.findings[0].since.build == 19 and diagnosis.shims == shipped.shims


def test_tools_from_a_table_are_shimmed_in_the_written_case(launch, tmp_path):
    clamps = launch.to_dict()["stations"][0]["clamps"]
    rows = [f"{clamp['name']},arch,{','.join(map(str, clamp['at']))},y" for clamp in clamps]
    (tmp_path / "clamps.csv").write_text("\n".join(["name,part,x,y,z,direction", *rows]))
    listed = launch.updated({"stations.geo.clamps": {"file": str(tmp_path / "clamps.csv")}})
    compliant.save(compliant.diagnose(listed, LAUNCH.with_suffix(".csv")), tmp_path / "out", report=False)
    written = compliant.load(tmp_path / "out/shimmed.toml").to_dict()["stations"][0]["clamps"]
    assert (written[2]["shim"], written[2]["mean"]) == (0.8, pytest.approx(-0.8, abs=0.05))


def on_pads(folder, **station):
    """The lap joint with contact, whose upper sheet is pressed onto four pads. It is read on a grid."""
    tables = lap_joint(contact=True, gun="balanced", **station)
    (weld,) = tables["stations"]
    for source in (source for entry in tables["variation"] for source in entry["points"]):
        source["sigma"] = 0.03
    lower, pads = (
        weld["locators"][:6],
        resting("upper", [(x, y) for x in (175, 105) for y in (4, 56)], z=1, sigma=0.02),
    )
    weld |= {"locators": lower + pads, "loads": [point("press", "upper", (138, 28, 1), "-z", mean=200)]}
    tables["stations"].append({"name": "gauge", "parts": ["weld"], "locators": lower[:5]})
    grid = [("lower", x, y, 0) for x in (55, 75) for y in (3, 57)]
    grid += [("upper", x, y, 1) for x in (90, 110, 140, 177) for y in (3, 30, 57)]
    tables["measures"] = [point(f"M{n}", part, at, tolerance=3) for n, (part, *at) in enumerate(grid)]
    return compliant.load(write_case(folder, lap_meshes(), **tables))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tool", "shift"), [("lower-pad-3", 1.5), ("upper-pad-2", 1.0), ("upper-pad-3", -1.2)]
)
def test_with_contact_and_pads_the_answer_holds_on_the_nonlinear_model(tmp_path, tool, shift):
    case = on_pads(tmp_path)
    faulty = case.updated({f"stations.weld.locators.{tool}.shim": shift})
    diagnosis = compliant.diagnose(case, builds_of(faulty, 40))
    assert diagnosis.nonlinear and diagnosis.verdict == "explained"
    (group,) = diagnosis.findings
    (member,) = [member for member in group.members if member.name == f"weld/locator {tool}"]
    assert member.interval[0] <= shift <= member.interval[1]
    sound, before, after = (
        np.array(list(means_of(each).values())) for each in (case, faulty, diagnosis.case)
    )
    assert np.abs(after - sound).max() < 0.35 * np.abs(before - sound).max()


@pytest.mark.slow
def test_a_sound_line_with_contact_and_pads_has_no_cause(tmp_path):
    case = on_pads(tmp_path)
    assert [compliant.diagnose(case, builds_of(case, seed=seed)).verdict for seed in range(4)] == ["fits"] * 4


def test_the_command_prints_the_causes_and_writes_strict_json(command, tmp_path):
    assert command("example", "launch").status == 0
    done = command("diagnose", "launch.toml", "launch.csv", "--no-report", "--out", "out")
    assert done.status == 0 and "0.8 mm toward +y" in done.out and 'build 19 ("synthetic-19")' in done.out
    written = json.loads((tmp_path / "out/diagnosis.json").read_text(), parse_constant=pytest.fail)
    assert (written["format"], written["builds"], written["shims"]) == (1, 40, {PAD: 0.7, C3: 0.8})
    assert written["causes"][C3]["probability"] > 0.99 and not (tmp_path / "out/diagnosis.html").exists()
    assert command("run", "out/shimmed.toml", "--samples", 100, "--no-report").status == 0


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (None, (), "readings.csv"),
        ("", (), "readings.csv"),
        ("serial,X1,X2\n1,0.1,0.2\n2,0.2,0.1\n", (), "F1"),
        ("serial,F1,F2\n1,0.1,0.2\n", ("--range", "-1"), "--range -1 is not possible"),
    ],
)
def test_bad_input_gets_one_message(command, tmp_path, text, options, message):
    if text is not None:
        (tmp_path / "readings.csv").write_text(text)
    done = command("diagnose", LAUNCH, "readings.csv", *options)
    assert done.status == 2 and message in done.err and "Traceback" not in done.err


def test_an_unknown_fixed_tool_is_refused_with_the_nearest_name(launch, readings):
    with pytest.raises(compliant.InputError, match=r'`fixed` names "geo/clamp C4".*"geo/clamp C\d"'):
        compliant.diagnose(launch.updated({"diagnose.fixed": ["geo/clamp C4"]}), readings)
