"""The searches, against plain simulations of every candidate."""

import json
import signal
from dataclasses import replace
from functools import partial
from itertools import permutations, product

import numpy as np
import pytest
from grids import plate
from yielding import gripped_joint, resting

import compliant
from cases import ROOT, deviations, lap_joint, lap_meshes, point, weld, write_case
from compliant import InputError
from compliant.design import search
from compliant.design.gain import Design
from compliant.design.objective import Objective, Trials
from compliant.design.optimization import Settings, optimize_locators, optimize_sequence
from compliant.design.orders import Orders
from compliant.model.build import build_model
from compliant.workers import Workers

QUICK = Settings(seconds=600, samples=2000)


def rms(path, samples=2):
    """Of each measure, by a plain run."""
    measures = compliant.simulate(compliant.load(path), samples=samples).measures.values()
    if samples > 2:
        return np.array([np.hypot(own.mean, own.std * (1 - 1 / samples) ** 0.5) for own in measures])
    return np.array([np.hypot(own.exact.mean, own.exact.std) for own in measures])


def rms_of(found, folder):
    found.case.save(folder / "optimized.toml")
    return rms(folder / "optimized.toml")


def six_welds(**station):
    places = [(85, 8), (95, 16), (85, 27), (95, 36), (85, 44), (95, 54)]
    welds = [weld(f"W{n}", ("lower", "upper"), (x, y, 0.5)) for n, (x, y) in enumerate(places)]
    return lap_joint(welds=welds, sequence="listed", **{"gun": "position"} | station)


def orders_of(path):
    model = build_model(compliant.load(path))
    design = Design.of(model, Workers(), {0: model.line.ports.stack([])})
    return Orders(design.line, Trials(design.line, design.sources, Objective.of(model), 0))


@pytest.mark.parametrize("contact", [False, True])
def test_a_trial_order_gives_what_a_run_of_that_order_gives(tmp_path, contact):
    clamps = [{"name": "C", "parts": ["lower", "upper"], "at": [90, 2, 0.5], "direction": "z", "sigma": 0.1}]
    tables = six_welds(contact=contact, clamps=clamps) | {"optimize": {"samples": 20}}
    tables["stations"].append(
        tables["stations"][0] | {"name": "check", "parts": ["weld"], "welds": [], "clamps": []}
    )
    orders = orders_of(write_case(tmp_path, lap_meshes(), **tables))
    for order in ((3, 1, 5, 0, 2, 4), (3, 1, 4, 2, 0, 5), (0, 1, 2, 3, 4, 5)):
        tables["stations"][0]["order"] = [f"W{n}" for n in order]
        expected = rms(write_case(tmp_path, lap_meshes(), **tables), 20 if contact else 2)
        assert orders.rms(order) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("in_full", [0, 720])
@pytest.mark.slow
def test_the_best_of_720_orders_is_found_with_or_without_trying_them_all(tmp_path, monkeypatch, in_full):
    monkeypatch.setattr(search, "MOST_TRIED_IN_FULL", in_full)
    path = write_case(tmp_path, lap_meshes(), **six_welds())
    orders, found = orders_of(path), optimize_sequence(compliant.load(path), QUICK)
    every = [orders.rms(order).max() for order in permutations(range(6))]
    assert rms_of(found, tmp_path).max() == pytest.approx(min(every)) != every[0]
    assert (found.ended, found.trials == 720) == (("exhausted", True) if in_full else ("settled", False))
    assert found.gain.interval[0] < every[0] - min(every) < found.gain.interval[1]


@pytest.mark.slow
def test_the_best_order_is_that_of_720_plain_runs(tmp_path):
    tables, every = six_welds(), []
    found = optimize_sequence(compliant.load(write_case(tmp_path, lap_meshes(), **tables)), QUICK)
    best, case = rms_of(found, tmp_path).max(), compliant.load(tmp_path / "case.toml")
    (station,) = case._tables.stations
    for welds in permutations(station.welds):
        other = case._tables.model_copy(update={"stations": (station.model_copy(update={"welds": welds}),)})
        design = Design.of(build_model(replace(case, _tables=other)), Workers())
        # Forward through the line, where the search sweeps backward.
        inputs = np.column_stack([design.sources.mean, design.sources.loadings.toarray()])
        built = design.line.solver.build(inputs)
        every.append(
            np.linalg.norm(design.line.readout.deviations(built.stations, built.count), axis=1).max()
        )
    assert best == pytest.approx(min(every))


@pytest.mark.slow
def test_on_the_wheel_housing_the_search_beats_200_random_orders(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "PATIENCE", 1)
    found = optimize_sequence(compliant.load(ROOT / "cases/wheel-housing.toml"), QUICK)
    best, random = rms_of(found, tmp_path).max(), np.random.default_rng(0)
    orders = orders_of(tmp_path / "optimized.toml")
    assert best < min(orders.rms(tuple(random.permutation(13).tolist())).max() for _ in range(200))


def on_pads(*pads, **optimize):
    """A wavy plate that sags on four pads."""
    locators = [point("pin", "plate", (5, 60, 0), "xy"), point("slot", "plate", (195, 60, 0), "y")]
    places = [*pads, (20, 20), (20, 100), (180, 20), (180, 100)]
    places = places[: len(pads)] + places[2 * len(pads) :]
    locators += [point(f"pad{n}", "plate", (*at, 0), sigma=0.02) for n, at in enumerate(places)]
    return {
        "meshes": {"plate": plate(200, 120, 10, 6, thickness=0.5)},
        "measures": [
            point(f"M{x}-{y}", "plate", (x, y, 0)) for x, y in ((0, 0), (70, 120), (110, 50), (200, 70))
        ],
        "variation": [deviations("plate", (100, 60, 0), (60, 110, 0), mean=0.05, sigma=0.1)],
        "stations": [{"name": "gauge", "parts": ["plate"], "locators": locators, "gravity": "-z"}],
        "optimize": optimize,
    }


@pytest.mark.parametrize("weights", [{}, {"M0-0": 1.0, "M70-120": 3.0}])
def test_the_locator_search_matches_plain_runs_of_every_layout(tmp_path, monkeypatch, weights):
    monkeypatch.setattr(search, "MOST_TRIED_IN_FULL", 0)
    places = [(20, 20), (20, 100), (60, 100), (60, 60), (100, 20), (100, 100)]
    moves = [{"locators": ["pad0", "pad1"], "points": [[*at, 0] for at in places]}]
    tables = on_pads(moves=moves, spacing=45, weights=weights)
    found = optimize_locators(compliant.load(write_case(tmp_path, **tables)), QUICK)
    datums = [{key: own[key] for key in ("at", "direction")} for own in tables["stations"][0]["locators"]]

    def value(own):
        return own[:2] @ [1, 3] if weights else own.max()

    every = [
        value(rms(write_case(tmp_path / "each", **on_pads(*pads), parts={"plate": {"datums": datums}})))
        for pads in product(places, repeat=2)
        if np.linalg.norm(np.subtract(*pads)) >= 45
        # Those that stay need not keep the spacing from the pin.
        if all(
            own == first or np.hypot(own[0] - 5, own[1] - 60) >= 45
            for own, first in zip(pads, places, strict=False)
        )
    ]
    assert value(rms_of(found, tmp_path)) == pytest.approx(min(every), rel=1e-6)
    assert found.gain.after < 0.9 * found.gain.before


@pytest.mark.slow
def test_without_trying_all_layouts_of_a_lattice_the_best_is_found(tmp_path, monkeypatch):
    moves = [{"locators": ["pad0", "pad1"], "box": [[0, 0, 0], [140, 120, 0]], "step": 20}]
    case, found = compliant.load(write_case(tmp_path, **on_pads(moves=moves))), []
    for in_full in (0, 10_000):
        monkeypatch.setattr(search, "MOST_TRIED_IN_FULL", in_full)
        found.append(optimize_locators(case, QUICK))
    assert [own.ended for own in found] == ["settled", "exhausted"]
    assert found[0].gain.after == pytest.approx(found[1].gain.after)
    for move in found[0].changes:
        assert 20 <= move.after[0] <= 140 and 20 <= move.after[1] <= 100


@pytest.mark.parametrize(
    "model", [{"model": "unit-load"}, {"model": "random-field", "correlation_length": 60}]
)
def test_the_parts_vary_as_before_while_the_fixture_moves(tmp_path, monkeypatch, model):
    monkeypatch.setattr(search, "PATIENCE", 1)
    tables = lap_joint() | {"variation": [{"part": "lower", "sigma": 0.3, **model}]}
    tables["optimize"] = {"moves": [{"locators": ["lower-pad-2", "lower-pad-3"], "within": 30, "step": 10}]}
    case = compliant.load(write_case(tmp_path, lap_meshes(), **tables))
    found = optimize_locators(case, QUICK)
    assert found.changes and rms_of(found, tmp_path).max() == pytest.approx(found.gain.after, rel=0.05)
    before, after = (
        compliant.simulate(own, samples=2) for own in (case, compliant.load(tmp_path / "optimized.toml"))
    )
    assert before.sources == after.sources
    assert after.source_covariance == pytest.approx(before.source_covariance, abs=1e-9)


def test_a_clamp_that_moves_takes_its_contact_with_it(tmp_path):
    clamps = [{"name": "C", "parts": ["lower", "upper"], "at": [90, 20, 0.5], "direction": "z", "mean": 0.3}]
    tables = lap_joint(contact=True, clamps=clamps, gun="position")
    moves = [{"clamps": "C", "points": [[90, 40, 0.5], [84, 57, 0.5], [96, 57, 0.5]]}]
    path = write_case(
        tmp_path, lap_meshes(), **tables, optimize={"moves": moves, "spacing": 5, "samples": 100}
    )
    found = optimize_locators(compliant.load(path), Settings(samples=100, seed=1))
    found.case.updated({"seed": 2}).save(tmp_path / "optimized.toml")
    assert found.changes and found.search_samples == 100
    assert rms(tmp_path / "optimized.toml", 100).max() == pytest.approx(found.gain.after, rel=1e-5)


def test_no_layout_leaves_the_part_loose(tmp_path):
    """Pads in a line through all the measures would be best, if the plate did not tip."""
    tables = on_pads(moves=[{"locators": "pad0", "points": [[180, 60, 0]]}], spacing=0)
    (station,) = tables["stations"]
    del station["gravity"], station["locators"][3]
    tables["measures"] = [point("M", "plate", (180, 60, 0))]
    assert not optimize_locators(compliant.load(write_case(tmp_path, **tables)), QUICK).changes


def test_where_the_order_does_not_matter_the_command_says_so(tmp_path, command):
    path = write_case(tmp_path, lap_meshes(), **lap_joint() | {"variation": []})
    done = command("optimize", "sequence", path, "--samples", 100)
    assert done.status == 0 and "No gain" in done.out and "all at once" not in done.err
    assert (tmp_path / "case-sequence/optimized.toml").read_text() == path.read_text().replace(
        'mesh = "', 'mesh = "../'
    )


@pytest.mark.slow
def test_a_new_order_is_judged_against_welds_that_were_set_all_at_once(tmp_path):
    tables = six_welds()
    del tables["stations"][0]["sequence"]
    path = write_case(tmp_path, lap_meshes(), **tables)
    optimization = optimize_sequence(compliant.load(path), QUICK)
    after, before = (np.linalg.norm(each) for each in (rms_of(optimization, tmp_path), rms(path)))
    verdict = "is WORSE than" if after > before else "is better than"
    assert f"The new order {verdict} your case" in optimization.warnings[-1]


def test_the_budget_ends_a_search(tmp_path):
    found = optimize_sequence(
        compliant.load(write_case(tmp_path, lap_meshes(), **six_welds())), Settings(1e-9, 100)
    )
    assert (found.ended, found.trials) == ("time", 2)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_search_keeps_its_best(tmp_path, command, monkeypatch, request, stop):
    usual, calls = Orders.rms, iter(range(10**6))

    def interrupted(self, order):
        if next(calls) == 60:
            signal.raise_signal(stop)
        return usual(self, order)

    monkeypatch.setattr(Orders, "rms", interrupted)
    # A shell starts its background jobs with Ctrl+C ignored.
    request.addfinalizer(partial(signal.signal, signal.SIGINT, signal.getsignal(signal.SIGINT)))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    done = command("optimize", "sequence", write_case(tmp_path, lap_meshes(), **six_welds()), "--out", "out")
    stored = json.loads((tmp_path / "out/optimization.json").read_text())
    assert (done.status, stored["ended"], stored["trials"]) == (0, "interrupted", 60)
    assert rms(tmp_path / "out/optimized.toml").max() == pytest.approx(stored["gain"]["after"], rel=0.01)
    assert stored["gain"]["after"] < stored["gain"]["before"]


@pytest.mark.parametrize(
    ("optimize", "message"),
    [
        ({}, "no tool may move"),
        ({"moves": [{"locators": "pad9", "within": 30}]}, 'move 1: there is no locator "pad9"'),
        ({"moves": [{"locators": "pad0", "within": 30, "station": "gage"}]}, 'Did you mean "gauge"'),
        ({"moves": [{"locators": "pad0"}]}, "no region to move in"),
        ({"moves": [{"locators": "pad0", "witin": 30}]}, 'Did you mean "within"'),
        ({"moves": [{"locators": ["pad0", "pad0"], "within": 30}]}, "moved twice"),
        ({"moves": [{"locators": "pad0", "box": [[0, 0, 50], [9, 9, 60]]}]}, "no other place"),
        ({"moves": [{"locators": "pad0", "points": [[0, 0, 50]]}]}, "50.0 mm from part"),
        ({"moves": [{"locators": "pad0", "within": 200, "step": 1}]}, "larger `step`"),
        ({"moves": [{"locators": "pad0", "within": 30}], "weights": {"M00": 1}}, 'Did you mean "M0-0"'),
    ],
)
def test_bad_settings_are_refused(tmp_path, optimize, message):
    with pytest.raises(InputError, match=message):
        optimize_locators(compliant.load(write_case(tmp_path, **on_pads(**optimize))), QUICK)


@pytest.mark.parametrize(
    ("station", "message"),
    [
        ({"order": ["W9"], "sequence": "listed"}, '`order` names "W9"'),
        ({"order": ["W1", "W1"], "sequence": "listed"}, "stands twice"),
        ({"order": ["W1"]}, 'Add sequence = "listed"'),
    ],
)
def test_a_bad_order_is_refused(tmp_path, station, message):
    with pytest.raises(InputError, match=message):
        rms(write_case(tmp_path, lap_meshes(), **lap_joint(**station)))


@pytest.mark.parametrize("contact", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_trial_order_of_gripping_clamps_gives_what_a_run_of_that_order_gives(tmp_path, contact):
    tables = gripped_joint(sequence="listed", contact=contact, clamp_order=["C2"]) | {
        "optimize": {"samples": 20}
    }
    orders = orders_of(write_case(tmp_path, lap_meshes(), **tables))
    tables["stations"][0] |= {"clamp_order": ["C3", "C1", "C2"], "order": ["W2"]}
    tried = orders.rms((2, 1, 0, 1, 0, 2))
    np.testing.assert_allclose(tried, rms(write_case(tmp_path, lap_meshes(), **tables), 20), rtol=1e-6)
    assert np.abs(orders.rms((0, 1, 2, 1, 0, 2)) / tried - 1).max() > 0.01


@pytest.mark.slow
def test_the_best_order_of_gripping_clamps_is_the_best_of_all_runs(tmp_path):
    tables = gripped_joint()
    station = tables["stations"][0]
    station["welds"] = station["welds"][1:2]
    del station["clamps"][2]["force"]
    by_order = {}
    for order in permutations(["C1", "C2", "C3"]):
        by_order[order] = rms(
            write_case(tmp_path, lap_meshes(), **tables | {"stations": [station | {"clamp_order": order}]})
        ).max()
    station["clamp_order"] = max(by_order, key=by_order.get)
    best = optimize_sequence(compliant.load(write_case(tmp_path, lap_meshes(), **tables)), QUICK)
    assert [(change.key, change.before) for change in best.changes] == [
        ("clamp_order", station["clamp_order"])
    ]
    assert rms_of(best, tmp_path).max() == pytest.approx(min(by_order.values()))


@pytest.mark.slow
def test_a_moved_clamp_takes_its_grip_along(tmp_path):
    tables = gripped_joint() | {
        "optimize": {"samples": 500, "moves": [{"clamps": "C1", "within": 25, "step": 10}]}
    }
    best = optimize_locators(compliant.load(write_case(tmp_path, lap_meshes(), **tables)), QUICK)
    assert best.changes and best.gain.is_real
    assert compliant.verify(best.case).agrees


@pytest.mark.slow
def test_a_search_leaves_out_the_layouts_on_which_a_part_tips(tmp_path):
    """The sag at the measure is least with the far pad next to it, where the sheet would tip."""
    locators = resting("sheet", [(10, 10), (10, 50), (190, 30)])
    places = [[x, 30, 0] for x in (60, 80, 120, 160)]
    path = write_case(
        tmp_path,
        {"sheet": plate(200, 60, 20, 6)},
        measures=[point("M", "sheet", (60, 30, 0))],
        stations=[{"name": "rest", "parts": ["sheet"], "locators": locators, "gravity": "-z"}],
        optimize={"moves": [{"locators": "sheet-pad-2", "points": places}], "samples": 10},
    )
    (moved,) = optimize_locators(compliant.load(path), QUICK).changes
    assert moved.after[0] in (120, 160)
