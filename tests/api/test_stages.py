"""A run after another repeats only what a change touches, and gives what a first run gives."""

import os
import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from grids import abaqus_text, plate

import compliant
from cases import ROOT, SHARED, lap_joint, lap_meshes, write_case
from compliant import simulation, stages
from compliant.report.exports import document_of
from compliant.report.text_files import plain

pytestmark = pytest.mark.keeps_stages

SPRINGBACK = {"model": "springback", "ratio": 0.002}
PAD = "stations.weld.locators.thin-pad-3"
# Each change is made on top of those before it.
CHANGES = {
    "lap-joint": [
        {"measures.thin-span.tolerance": 0.1, "target_cpk": 1.2},
        {"variation.thin.points.thin-back.sigma": 0.6, "variation.thin.points.thin-front.mean": None},
        {"variation.thin.points.thin-back.distribution": "uniform"},
        {"variation.thick.sigma": 0.05},
        {"variation.thick.sigma": 0},
        {f"{PAD}.sigma": 0.1},
        {f"{PAD}.sigma": 0.2, f"{PAD}.mean": 0.3},
        {f"{PAD}.at": [80, 16, 0]},
        {"seed": 5, "name": "Another"},
        {"parts.thin.thickness": 0.9},
        {"materials.steel.youngs_modulus": 70_000, "stations.weld.gravity": "-z"},
        {"materials.steel.density": 2700},
        {"stations.weld.sequence": "listed"},
        {"slopes": "elements"},
        {"slopes": "nodes"},
        {"stations.weld.gun": "position", "stations.weld.gun_error.sigma": 0.1},
        {"stations.weld.gun_error.sigma": 0.3},
        {"stations.weld.gun_force": 10},
        {"variation.thin": {"model": "unit-load", "load": 1}},
        {"variation.thin.load": 2},
        {"variation.thin": {"model": "springback", "curvature": 1e-4}},
        {"variation.thin.sigma": 0.2},
        {"stations.weld.contact": True},
        {"measures.seam-back.usl": 0.01},
        {"variation.thin.sigma": 0.4},
        {f"{PAD}.mean": -0.3},
    ],
    "drawer-paired": [{"selective": None}, {"samples": 300}],
    "piston-cylinder": [{"dimensions.piston.sigma": 0.001}, {"dimensions.piston.nominal": 50.7}],
}
SLOW_CHANGES = {
    "wheel-housing-springback": [
        {"variation.arch.scatter": 0.1},
        {"materials.steel.yield_strength": 400},
        {"variation.arch": SPRINGBACK},
        {"variation.arch.ratio": 0.004},
        {"variation.arch.curvature": 1e-5},
        {"variation.arch.ratio": 0.001},
    ],
    "hood": [{("seams", 0, "tolerance"): 0.2}, {("seams", 0, "gap"): 4.2}],
    "rocker": [{"measures.seal-rear.tolerance": 0.1}, {"variation.outer.sigma": 0.8}],
    "t-joint-distortion": [{("measures", 0, "usl"): 5.0}],
}


def everything(results):
    arrays = [
        results.sensitivity,
        results.measure_covariance,
        *(part.scatter.forces for part in results._parts.values()),
    ]
    bends = [bend.std for bend in results._bends]
    return plain([document_of(results), arrays, bends, results._worst, sorted(set(results._files.paths))])


def from_the_start(case):
    return simulation.run(case, 40, None, None)


def assert_each_change_gives_a_first_run(case, changes):
    before = everything(compliant.simulate(case, samples=40))
    for change in changes:
        case = case.updated(change)
        after = everything(compliant.simulate(case, samples=40))
        assert after == everything(from_the_start(case)), change
        assert after != before or "samples" in change, change
        before = after


@pytest.mark.parametrize(
    "name", [*CHANGES, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW_CHANGES)]
)
def test_a_run_after_a_change_gives_the_very_numbers_of_a_first_run(name):
    assert_each_change_gives_a_first_run(
        compliant.load(ROOT / f"cases/{name}.toml"), (CHANGES | SLOW_CHANGES)[name]
    )


@pytest.mark.slow
@pytest.mark.skipif(not SHARED.exists(), reason="the stamped parts are not shipped")
def test_so_it_does_on_the_stamped_cross_member():
    changes = [
        {"variation.member.sigma": 0.8},
        {"stations.member-geo.locators.M3.at": [90.0, 86.5, 40.0]},
        {"parts.pocket.thickness": 1.6},
        {"variation.member": SPRINGBACK},
        {"variation.member.ratio": 0.004},
        {"stations.marriage.locators.M1.mean": 0.3},
    ]
    assert_each_change_gives_a_first_run(compliant.load(SHARED / "cross-member/three-stations.toml"), changes)


@pytest.fixture
def repeated(monkeypatch):
    """How often each kind of stage is computed while a case is simulated."""
    counts, outcome = Counter(), stages.Stages._outcome

    def counted(self, store, name, key, compute):
        def counting():
            counts[name[0] if isinstance(name, tuple) else name] += 1
            return compute()

        return outcome(self, store, name, key, counting)

    def simulate(case):
        counts.clear()
        compliant.simulate(case, samples=40)
        return dict(counts)

    monkeypatch.setattr(stages.Stages, "_outcome", counted)
    return simulate


@pytest.mark.parametrize("contact", [False, True])
def test_each_change_repeats_only_its_stages(repeated, contact):
    case = compliant.load(ROOT / "cases/lap-joint.toml").updated({"stations.weld.contact": contact})
    first = repeated(case)
    assert {"deck", "geometry", "stations", "sources", "extreme builds"} < first.keys()
    case = case.updated({"measures.thin-span.tolerance": 0.2})
    assert repeated(case) == {}
    wider = repeated(case := case.updated({"variation.thin.sigma": 0.9}))
    assert wider["variation"] == 1 and (
        contact or not wider.keys() & {"geometry", "stations", "Finding sensitivities"}
    )
    if not contact:
        moved = repeated(case.updated({f"{PAD}.at": [70, 16, 0]}))
        assert moved["patches"] == moved["flexibility"] == 1 and not moved.keys() & {
            "deck",
            "mesh",
            "factors",
        }
    compliant.forget()
    assert repeated(case) == first


def test_a_new_size_of_springback_keeps_the_condensed_line(repeated):
    case = compliant.load(ROOT / "cases/wheel-housing-springback.toml").updated({"variation.arch.sigma": 0.3})
    repeated(case)
    assert not repeated(case.updated({"variation.arch.sigma": 0.37})).keys() & {"solver", "free shapes"}


def assert_follows_the_files(case, change_files):
    before = everything(compliant.simulate(case, samples=40))
    change_files()
    assert before != everything(compliant.simulate(case, samples=40)) == everything(from_the_start(case))


def test_an_included_mesh_that_is_rewritten_with_its_size_and_date_is_read_again(tmp_path):
    case = compliant.load(write_case(tmp_path, lap_meshes(), **lap_joint()))
    included = (tmp_path / "lower.inp").rename(tmp_path / "included.inp")
    (tmp_path / "lower.inp").write_text("*INCLUDE, INPUT=included.inp\n")
    texts = [abaqus_text(plate(100, width, 12, 8)) for width in (60, 68)]
    included.write_text(texts[0].ljust(max(map(len, texts)), "\n"))
    status = included.stat()

    def rewrite():
        included.write_text(texts[1].ljust(status.st_size, "\n"))
        os.utime(included, ns=(status.st_atime_ns, status.st_mtime_ns))

    assert_follows_the_files(case, rewrite)


def test_a_new_file_in_a_folder_of_readings_is_read(tmp_path):
    tables, rng = lap_joint(), np.random.default_rng(1)
    points = [{"name": f"P{y}", "at": [90, y, 0], "direction": "z"} for y in (10, 50)]
    tables["variation"][0] = {"part": "lower", "model": "measured", "file": "readings", "points": points}
    (tmp_path / "readings").mkdir()

    def measure(batch):
        rows = "".join(f"{batch}{n},{a:.3f},{b:.3f}\n" for n, (a, b) in enumerate(rng.normal(0, 0.2, (9, 2))))
        (tmp_path / f"readings/{batch}.csv").write_text(f"serial,P10,P50\n{rows}")

    measure("a")
    assert_follows_the_files(
        compliant.load(write_case(tmp_path, lap_meshes(), **tables)), lambda: measure("b")
    )


def test_a_fault_is_told_each_time_and_is_gone_once_it_is_mended(tmp_path):
    case = compliant.load(write_case(tmp_path, lap_meshes(), **lap_joint()))
    sound = everything(compliant.simulate(case, samples=40))
    shutil.move(tmp_path / "upper.inp", tmp_path / "away")
    for _ in range(2):
        with pytest.raises(compliant.InputError, match="no such file"):
            compliant.simulate(case, samples=40)
    shutil.move(tmp_path / "away", tmp_path / "upper.inp")
    assert everything(compliant.simulate(case, samples=40)) == sound


def test_an_interrupted_run_and_changes_to_results_do_not_reach_the_next_run():
    case = compliant.load(ROOT / "cases/lap-joint.toml")

    def interrupt(task, done, total):
        if task == "Joining subassemblies":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compliant.simulate(case, progress=interrupt)
    results = compliant.simulate(case, samples=40)
    results.source_mean[:] = results.sensitivity[:] = results.field("thin").points[:] = 7
    results.variation[0].figures["mine"] = 1.0
    assert everything(compliant.simulate(case, samples=40)) == everything(from_the_start(case))


def test_threads_may_simulate_side_by_side():
    lap = compliant.load(ROOT / "cases/lap-joint.toml")
    cases = [lap.updated({"parts.thin.thickness": t}) for t in (0.7, 0.8, 0.9, 0.7)]
    with ThreadPoolExecutor(3) as pool:
        stds = list(
            pool.map(lambda case: compliant.simulate(case, samples=40).measures["thin-span"].std, cases)
        )
    assert stds == pytest.approx([from_the_start(case).measures["thin-span"].std for case in cases], rel=1e-9)
