"""Contact between parts: where it is found, on which side, and what it does."""

import numpy as np
import pytest
from grids import plate, shell_grid
from tools import require

import compliant
from cases import SHARED, deviations, lap_joint, lap_meshes, point, run, seated, weld, write_case
from compliant.assembly import step
from compliant.assembly.complementarity import contact_forces


def pressed(folder, lift, height=1.0, upper=None, **tables):
    """A sheet's edge lifts toward an equal sheet above it, 60 from the pads of both. Nothing is welded."""
    meshes = {"lower": plate(100, 60, 10, 6), "upper": upper or plate(110, 60, 11, 7, origin=(90, 0, height))}
    locators = seated("lower", 10, 40) + seated("upper", 190, 160, height)
    results = run(
        folder,
        meshes,
        measures=[point("lower", "lower", (100, 30, 0)), point("upper", "upper", (100, 30, height))],
        variation=[deviations("lower", *((100, y, 0) for y in (5, 30, 55)), mean=lift)],
        stations=[{"name": "stack", "parts": list(meshes), "locators": locators, "contact": True}],
        **tables,
    )
    return results.measures["lower"].mean, results.measures["upper"].mean


@pytest.mark.parametrize("clearance", [0.0, 0.4])
def test_equal_sheets_share_what_overlaps_beyond_the_clearance(tmp_path, clearance):
    lower, upper = pressed(tmp_path, 1.0, height=1 + clearance)
    assert upper == pytest.approx((1 - clearance) / 2, abs=0.03)
    assert lower == pytest.approx(1 - upper, abs=0.03)


def test_a_sheet_that_bends_away_does_not_pull(tmp_path):
    lower, upper = pressed(tmp_path, -1.0, height=1.3)
    assert (lower, upper) == pytest.approx((-1, 0), abs=1e-9)


def test_an_ignored_pair_passes_through(tmp_path):
    found = pressed(tmp_path, 1.0, contacts=[{"parts": ["lower", "upper"], "ignore": True}])
    assert found == pytest.approx((1, 0), abs=1e-9)


@pytest.mark.parametrize("parting", [1, -1])
def test_on_a_shared_face_the_side_is_where_the_parts_diverge_unless_given(tmp_path, parting):
    def surface(u, v):
        x = 120 * u + 80
        return x, 60 * v, parting * 0.3 * np.maximum(90 - x, 0)

    def moved(lift, **tables):
        return pressed(tmp_path, lift, 0.0, shell_grid(surface, 12, 7), **tables)[1]

    assert moved(parting) == pytest.approx(parting / 2, abs=0.05)
    assert abs(moved(-parting)) < 0.05
    other_side = [{"parts": ["upper", "lower"], "side": [0, 0, -parting]}]
    assert moved(-parting, contacts=other_side) == pytest.approx(-parting / 2, abs=0.05)


def test_thinned_contact_reports_the_overlap_between_its_points(tmp_path):
    tables = lap_joint(contact=True)
    dense = run(tmp_path, lap_meshes(), 8, **tables)
    sparse = run(
        tmp_path, lap_meshes(), 8, **tables, contacts=[{"parts": ["lower", "upper"], "spacing": 200}]
    )
    assert dense.contact.penetration < 1e-4
    assert sparse.contact.points < dense.contact.points <= dense.contact.candidates
    assert sparse.contact.penetration > 0.05
    assert any("overlap by up to" in warning for warning in sparse.warnings)


def test_contact_gives_the_same_numbers_on_any_number_of_threads(tmp_path):
    case = compliant.load(write_case(tmp_path, lap_meshes(), **lap_joint(contact=True)))
    one, three = (compliant.simulate(case, samples=600, seed=4, threads=count) for count in (1, 3))
    assert one.measures == three.measures
    assert one.measures["seam"].exact is None
    assert 0.8 < one.measures["seam"].contributions.explained < 1.2


def test_samples_that_fail_to_converge_are_counted_and_kept(tmp_path, monkeypatch):
    def giving_up(compliance, gaps, guess, bounds):
        forces, converged = contact_forces(compliance, gaps, guess, bounds)
        return forces, converged & (np.arange(len(converged)) % 10 != 3)

    monkeypatch.setattr(step, "contact_forces", giving_up)
    results = run(tmp_path, lap_meshes(), 100, **lap_joint(contact=True))
    assert (results.contact.unconverged, results.measures["seam"].samples) == (10, 100)
    assert any("did not converge in 10 of 100" in warning for warning in results.warnings)


@pytest.mark.slow
def test_10000_samples_of_real_stamped_parts_all_converge():
    require(SHARED.is_dir(), "the reference inputs are not beside this checkout")
    results = compliant.simulate(compliant.load(SHARED / "cross-member/contact.toml"), samples=10_000)
    print(results.contact)
    assert results.contact.unconverged == 0
    assert results.contact.penetration < 0.05


def test_meshes_closer_than_their_thickness_still_show_their_side(tmp_path):
    assert pressed(tmp_path, 1.0, height=0.3) == pytest.approx(pressed(tmp_path, 1.0, height=1.0), abs=1e-3)


def test_contact_returns_where_a_clamp_has_opened(tmp_path):
    tables = lap_joint(contact=True, welds=[])
    tables["variation"] = [deviations("lower", (95, 30, 0), mean=1.0)]
    plain = run(tmp_path, lap_meshes(), **tables)
    tables["stations"][0]["clamps"] = [
        weld("C", ("lower", "upper"), (95, 30, 0.5), direction="z", diameter=50)
    ]
    clamped = run(tmp_path, lap_meshes(), **tables)
    assert plain.measures["seam"].mean > 0.1
    assert clamped.measures["seam"].mean == pytest.approx(plain.measures["seam"].mean, abs=1e-6)
