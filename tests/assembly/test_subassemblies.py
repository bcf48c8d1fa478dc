"""The condensed line against the full model, against itself run the other way, and as it grows."""

import numpy as np
import pytest
from regression_answers import CASES, case_named
from strips import strip

import compliant
from cases import point, weld, write_case
from compliant.assembly.redundancy import Redundancy
from compliant.design.gain import Design
from compliant.design.verification import AGREEMENT, verify
from compliant.model.build import build_model
from compliant.sampling.distribution import SampleSet
from compliant.workers import Workers

STATIONS = {
    "at once": {},
    "one by one under gravity": {"sequence": "listed", "gun": "position", "gravity": "-z"},
    "contact": {"contact": True, "sequence": "listed"},
    "new contact": {"contact": "new"},
}


def design_of(path):
    return Design.of(build_model(compliant.load(path)), Workers())


def respotted_strip(folder, **station):
    """Four sheets; then a station with a clamp adds welds within the strip, of which one repeats another."""
    meshes, tables = strip(4, **station)
    last = tables["stations"][-1]
    places = {"late": (85, 20, 0.5), "again": (90, 30, 0.5), "latest": (95, 42, 0.5)}
    welds = [weld(name, ("s0", "s1"), at) for name, at in places.items()]
    clamps = [point("C", "s1", (130, 30, 1), sigma=0.1)]
    tables["stations"].append(
        last | {"name": "respot", "parts": [last["name"]], "welds": welds, "clamps": clamps}
    )
    return write_case(folder, meshes, **tables)


@pytest.mark.parametrize("station", STATIONS)
def test_every_station_agrees_with_the_full_model(tmp_path, station):
    agreements = verify(compliant.load(respotted_strip(tmp_path, **STATIONS[station])), 2, 1)
    assert min(row.largest_deviation for row in agreements) > 0.05
    assert max(row.largest_difference for row in agreements) < 1e-7


def assert_backward_is_the_transpose_of_forward(path):
    design = design_of(path)
    solver, probes = design.line.solver, [*design.line.readout.probes, *design.line.readout.earlier_probes]
    sample = design.line.inputs(SampleSet(design.sources, 3, 1), 0, 1)
    contact = solver.touching(solver.build(sample, with_forces=True))
    inputs = np.random.default_rng(0).normal(size=(solver.input_count, 5))
    stations = solver.build(inputs, contact).stations
    forward = np.array([stations[station].probes[number] for station, number in probes])
    backward = solver.sensitivity(probes, contact).to_inputs.T @ inputs
    np.testing.assert_allclose(backward, forward, atol=1e-8 * np.abs(forward).max(), rtol=0)


@pytest.mark.parametrize("station", STATIONS)
def test_the_backward_sweep_is_the_transpose_of_a_build(tmp_path, station):
    assert_backward_is_the_transpose_of_forward(respotted_strip(tmp_path, **STATIONS[station]))


def test_the_backward_sweep_holds_with_seam_welds():
    assert_backward_is_the_transpose_of_forward(CASES / "stiffened-panel.toml")


def test_a_stations_matrices_do_not_grow_with_the_earlier_welds(tmp_path):
    meshes, tables = strip(8)
    stations = design_of(write_case(tmp_path, meshes, **tables)).line.solver.stations
    assert stations[-1].station.earlier_locks.shape[0] == 6 * 3 * 6
    assert {len(join.influence.held) for station in stations for join in station.joins} == {3 * 6 + 6}
    assert len({station.plan.rows.shape[0] - len(station.plan.kinds.probes) for station in stations}) == 1


def test_verify_notices_a_row_that_the_condensed_model_wrongly_drops(tmp_path, monkeypatch):
    meshes, tables = strip(2)
    usual = Redundancy.independent

    def dropping_a_lock(redundancy, candidates, held=()):
        kept = usual(redundancy, candidates, held)
        return kept[1:] if len(candidates) > 30 else kept  # only the release has so many

    monkeypatch.setattr(Redundancy, "independent", dropping_a_lock)
    (row,) = verify(compliant.load(write_case(tmp_path, meshes, **tables)), 2, 1)
    assert row.largest_difference > AGREEMENT


@pytest.mark.slow
def test_the_small_body_with_its_closed_loops_agrees_with_the_full_model(tmp_path):
    agreements = verify(compliant.load(case_named("body", tmp_path)), 1, 1)
    assert len(agreements) == 18 and max(row.largest_difference for row in agreements) < 1e-7
