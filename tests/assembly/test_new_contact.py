"""contact = "new", the budget of contact points, and the solver for thousands of them."""

import numpy as np
import pytest
from strips import strip

import compliant
from cases import run, weld, write_case
from compliant import InputError
from compliant.assembly import contact_blocks
from compliant.assembly.complementarity import contact_forces
from compliant.model import contact
from compliant.model.build import build_model


def then_read(folder, contact, **more):
    """Two sheets that are welded with contact, and then read on the same locators without their errors."""
    meshes, tables = strip(2, contact=True)
    (first,) = tables["stations"]
    first["locators"] = [
        {key: value for key, value in tool.items() if key != "sigma"} for tool in first["locators"]
    ]
    tables["stations"].append(
        {"name": "read", "parts": ["add-1"], "locators": first["locators"], "contact": contact} | more
    )
    return run(folder, meshes, 30, **tables).measures["first"]


def test_forces_that_stay_as_they_were_keep_the_sheets_where_they_were(tmp_path):
    frozen, without = then_read(tmp_path, "new"), then_read(tmp_path, False)
    assert (frozen.mean, frozen.std) == pytest.approx(
        tuple(vars(frozen.by_station["add-1"]).values()), abs=1e-9
    )
    assert abs(without.mean - frozen.mean) > 0.003


def test_forces_that_stay_do_not_answer_a_new_load(tmp_path):
    sags = {
        contact: then_read(tmp_path, contact, gravity="-z").mean - then_read(tmp_path, contact).mean
        for contact in ("new", False)
    }
    assert sags["new"] == pytest.approx(sags[False], abs=1e-9) and sags["new"] < -1e-4


def test_a_station_solves_the_parts_that_it_brings_together_or_welds(tmp_path):
    meshes, tables = strip(3, contact="new")
    last = tables["stations"][-1]
    respot = last | {
        "name": "respot",
        "parts": [last["name"]],
        "welds": [weld("R", ("s0", "s1"), (90, 20, 0.5))],
    }
    tables["stations"] += [respot, respot | {"name": "all", "welds": [], "contact": True}]
    model = build_model(compliant.load(write_case(tmp_path, meshes, **tables)))
    assert {pair.parts: list(pair.active) for pair in model.contacts} == {
        ("s0", "s1"): [0, 2, 3],
        ("s1", "s2"): [1, 3],
    }
    assert [station.contact.frozen_pairs for station in model.line.stations] == [(), (0,), (1,), ()]


@pytest.mark.parametrize("value", ["true", "old", 1])
def test_another_value_of_contact_is_refused_with_the_choices(tmp_path, value):
    meshes, tables = strip(2, contact=value)
    with pytest.raises(InputError, match='true, false or "new"'):
        compliant.load(write_case(tmp_path, meshes, **tables))


def test_points_beyond_the_budget_are_shared_out_with_a_warning(tmp_path, monkeypatch):
    meshes, tables = strip(3, contact="new")
    full = run(tmp_path, meshes, 10, **tables)
    monkeypatch.setattr(contact, "POINT_BUDGET", full.contact.points // 2)
    rationed = run(tmp_path, meshes, 10, **tables)
    assert 0 < rationed.contact.points <= full.contact.points // 2
    assert [any("to fit in memory" in text for text in each.warnings) for each in (full, rationed)] == [
        False,
        True,
    ]


@pytest.mark.parametrize(("coupling", "sweeps"), [(0.02, 60), (1.0, 60), (0.02, 1)])
def test_sweeps_over_blocks_give_the_forces_of_the_exact_solver(monkeypatch, coupling, sweeps):
    for name, value in (("FEWEST_POINTS", 10), ("BLOCK_POINTS", 25), ("MOST_SWEEPS", sweeps)):
        monkeypatch.setattr(contact_blocks, name, value)
    random, pair = np.random.default_rng(0), np.repeat(np.arange(12), 10)
    root = random.normal(size=(120, 120)) * np.where(pair[:, None] == pair, 1, coupling)
    flexibility, gaps, guess = (
        root @ root.T + 0.1 * np.eye(120),
        random.normal(size=(120, 9)),
        np.zeros((120, 9)),
    )
    blocks = contact_blocks.coupled_blocks(flexibility, pair)
    assert sorted(np.concatenate(blocks)) == list(range(120)) and len(blocks) == 6
    forces, converged = contact_blocks.contact_forces_by_blocks(flexibility, gaps, guess, blocks)
    assert converged.all() and forces.any()
    np.testing.assert_allclose(forces, contact_forces(flexibility, gaps, guess)[0], atol=1e-5)
    bounds = np.tile([-0.05, 0.05], (15, 1))  # of clamps, in two blocks
    clamped = contact_blocks.contact_forces_by_blocks(flexibility, gaps, guess, blocks, bounds)[0]
    np.testing.assert_allclose(clamped, contact_forces(flexibility, gaps, guess, bounds)[0], atol=1e-5)
