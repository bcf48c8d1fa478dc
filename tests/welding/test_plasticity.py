import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from tools import require

from compliant.welding import body as bodies
from compliant.welding.analysis import DEFAULTS, Run
from compliant.welding.body import WeldedBody
from compliant.welding.joints import Divisions, butt_joint, t_joint
from compliant.welding.material import Metal
from compliant.welding.plasticity import return_to_yield
from compliant.welding.stepping import NotConverged

E, NU, YIELD, ALPHA = 210_000, 0.3, 355, 1.2e-5
CONSTANT = {
    "yield_factor": [(20, 1)],
    "modulus_factor": [(20, 1)],
    "thermal_strain": [(20, 0), (2020, 2000 * ALPHA)],
}
PLATE = {"plate_width": 80, "plate_length": 40, "plate_thickness": 8, "speed": 5}
SIZES = {"butt": {"bead_width": 8}, "t-joint": {"stiffener_height": 25, "stiffener_thickness": 6, "leg": 5}}
both_joints = pytest.mark.parametrize("kind", SIZES)


def weld(kind, steps=2, **parameters):
    return Run(kind, DEFAULTS | PLATE | SIZES[kind] | parameters, {}, Divisions(3, 8, 5, 1), steps)


def restrained_bar(metal, peak, steps=10):
    """The plastic strains and the stress that are left in a bar between rigid walls, after heating to `peak`.

    The stress follows from the change of volume, which is elastic.
    """
    joint = butt_joint(20, 30, 4, 4, Divisions(3, 2, 3, 1))
    x, y, z = joint.points.T
    held = np.column_stack([x == 0, y == 0, (z == 0) | (z == 30)])
    bar = WeldedBody(joint.points, joint.hexahedra, held, metal, 20)
    for temperature in [*np.linspace(20, peak, steps + 1)[1:], *np.linspace(peak, 20, steps + 1)[1:]]:
        bar.heat_to(np.full(len(x), temperature))
    swelling = bar.displacements[x == 10, 0].mean() / 10 + bar.displacements[y == 4, 1].mean() / 4
    return bar.plastic_strains.reshape(-1, 6), swelling * E / (1 - 2 * NU)


def assert_closed_form(found, upset, strength, hardening):
    """A bar that was `upset` while hot is stretched as it cools, and flows again from `strength` on."""
    left = upset - max(E * upset - strength, 0) / (E + hardening)
    strains, stress = found
    assert np.abs(strains - left * np.array([0.5, 0.5, -1, 0, 0, 0])).max() <= 1e-3 * left
    assert stress == pytest.approx(E * left, rel=2e-3, abs=0.01)


@pytest.mark.parametrize("steps", [1, 10])
@pytest.mark.parametrize("hardening", [0, 20_000])
@pytest.mark.parametrize("peak", [150, 250, 700], ids=["elastic", "yields hot", "yields hot and cold"])
def test_a_restrained_bar_matches_the_closed_form(peak, hardening, steps):
    upset = max(E * ALPHA * (peak - 20) - YIELD, 0) / (E + hardening)
    found = restrained_bar(Metal(hardening_modulus=hardening, **CONSTANT), peak, steps)
    assert_closed_form(found, upset, YIELD + hardening * upset, hardening)


@pytest.mark.parametrize("hardening", [0, 2000])
@pytest.mark.parametrize(("peak", "stiff", "strong"), [(200, 0.9, 1), (600, 0.31, 0.47), (700, 0.13, 0.23)])
def test_a_restrained_bar_that_softens_matches_the_closed_form(peak, stiff, strong, hardening):
    """The shares of modulus and strength, and the thermal strain, are those of EN 1993-1-2."""
    expansion = 1.2e-5 * peak + 0.4e-8 * peak**2 - 2.416e-4
    upset = (stiff * E * expansion - strong * YIELD) / (stiff * E + strong * hardening)
    found = restrained_bar(Metal(hardening_modulus=hardening), peak)
    assert_closed_form(found, upset, YIELD + hardening * upset, hardening)


def test_a_bar_that_melts_forgets_its_hardening():
    upset = (E * ALPHA * 680 - YIELD) / (E + 20_000)
    found = restrained_bar(Metal(hardening_modulus=20_000, melting_point=700, **CONSTANT), 700)
    assert_closed_form(found, upset, YIELD, 20_000)


def test_a_step_that_fails_is_cut_back_and_still_gives_the_closed_form(monkeypatch):
    settle, refused = WeldedBody._settle, []

    def in_short_steps_only(body, temperature):
        refused.append(np.abs(temperature - body._temperature).max() > 100)
        return not refused[-1] and settle(body, temperature)

    monkeypatch.setattr(WeldedBody, "_settle", in_short_steps_only)
    assert_closed_form(restrained_bar(Metal(**CONSTANT), 700, steps=1), ALPHA * 680 - YIELD / E, YIELD, 0)
    assert any(refused)


def test_a_step_that_always_fails_raises_not_converged(monkeypatch):
    monkeypatch.setattr(bodies, "MOST_FACTORISATIONS", 0)
    with pytest.raises(NotConverged, match=r"equilibrium in step 1 of \d+ did not converge"):
        weld("butt", heat_input=400).solve()


@given(
    strains=arrays(float, (2, 8, 6), elements=st.floats(-1, 1)),
    scale=st.sampled_from([1e-4, 1e-3, 1e-1]),
    accumulated=st.floats(0, 0.5),
    strength=st.floats(1, 1000),
    hardening=st.floats(0, 20_000),
    expansion=st.floats(-0.02, 0.02),
)
def test_the_return_mapping_obeys_hooke_von_mises_and_the_flow_rule(
    strains, scale, accumulated, strength, hardening, expansion
):
    def deviator(tensors):
        return tensors - tensors[:, :3].mean(axis=1, keepdims=True) * unit

    unit, shear, bulk = np.array([1, 1, 1, 0, 0, 0]), E / (2 + 2 * NU), E / (3 - 6 * NU)
    total, before = scale * strains[0], deviator(scale * strains[1])
    stress, flows = total.copy(), np.zeros((8, 8))
    laws, plastic = [[shear, bulk, strength, hardening, expansion]], np.c_[before, np.full(8, accumulated)]
    return_to_yield(np.array(laws), plastic[None], stress[None], flows[None])

    flow = flows[:, :6] * flows[:, 6:7]
    elastic, grown = total - before - flow - expansion * unit, (2 / 3) ** 0.5 * np.linalg.norm(flow, axis=1)
    hooke = 2 * shear * deviator(elastic) + bulk * elastic[:, :3].sum(axis=1, keepdims=True) * unit
    mises = 1.5**0.5 * np.linalg.norm(deviator(stress), axis=1)
    limit = strength + hardening * (accumulated + grown)
    assert stress == pytest.approx(hooke, abs=1e-8)
    assert (mises <= limit + 1e-8).all()
    assert mises[grown > 0] == pytest.approx(limit[grown > 0], abs=1e-8)
    assert flow == pytest.approx(1.5 * (grown / limit)[:, None] * deviator(stress), abs=1e-10)


@both_joints
def test_below_yield_no_distortion_remains(kind):
    run = weld(kind, peak_temperature=80)
    temperatures = run.temperatures()
    warm, cold = run.cooled(temperatures[:12]), run.cooled(temperatures)
    assert not cold.plastic_strains.any()
    assert np.abs(cold.displacements).max() < 1e-3 * np.abs(warm.displacements).max()


@both_joints
def test_a_joint_folds_toward_the_torch_and_shrinks(kind):
    run = weld(kind, peak_temperature=2000)
    found, (x, y, z) = run.solve(), run.joint.points.T
    across, up, along = found.displacements.T
    assert up[(x == 0) & (y == 0)].max() < 0  # the edges rest on their supports, so the weld sinks
    assert across[x == 40].mean() < 0
    # The ends bulge where they were hot, so the length is the mean over the section.
    corners = run.joint.section[run.joint.quads]
    areas = np.linalg.det(corners[:, 2:] - corners[:, :2]) / 2
    assert areas @ (along[z == 40] - along[z == 0])[run.joint.quads].mean(axis=1) < 0
    shrinkage, angle, force, _ = found.shrinkage
    assert min(shrinkage, angle, force) > 0
    # Outside the weld the plate stays flat, so the angle at its edge is also its slope there.
    inner = np.unique(x)[-2]
    slope = -up[(x == inner) & (y == 0)].mean() / (40 - inner)
    assert angle == pytest.approx(2 * np.degrees(slope), rel=0.05)


@given(
    is_t=st.booleans(),
    width=st.floats(150, 600),
    thickness=st.floats(2, 30),
    web=st.floats(2, 20),
    size=st.floats(2, 12),
    divisions=st.builds(
        Divisions, st.integers(3, 8), st.integers(1, 4), st.integers(3, 9), st.integers(1, 3)
    ),
)
def test_a_mesh_fills_its_joint_and_is_graded_toward_the_weld(is_t, width, thickness, web, size, divisions):
    if is_t:
        joint, toe = t_joint(width, 100, thickness, 60, web, size, divisions), web / 2 + size
    else:
        joint, toe = butt_joint(width, 100, thickness, size, divisions), size / 2
    area = width / 2 * thickness + is_t * (web / 2 * 60 + size**2 / 2)
    corners = joint.points[joint.hexahedra.reshape(-1, 8)]
    # Each corner's three neighbours, in right-handed order.
    neighbours = [[1, 3, 4], [2, 0, 5], [3, 1, 6], [0, 2, 7], [7, 5, 0], [4, 6, 1], [5, 7, 2], [6, 4, 3]]
    jacobians = np.linalg.det(corners[:, neighbours] - corners[:, :, None])
    assert jacobians.min() > 0
    assert jacobians.sum() / 8 == pytest.approx(area * 100)
    # Euler's formula for a region in one piece without holes: no node hangs, and none is doubled.
    sides = {frozenset((quad[i - 1], quad[i])) for quad in joint.quads for i in range(4)}
    assert len(joint.section) - len(sides) + len(joint.quads) == 1

    x, y = joint.section.T
    layers, widths = np.diff(np.sort(y[x == x.max()])), np.diff(np.sort(x[(y == 0) & (x > toe - 1e-9)]))
    assert (len(layers), len(widths)) == (divisions.layers, divisions.across)
    assert (np.diff(layers) < 0).all()
    assert (np.diff(widths) > 0).all()


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "tolerance"), [("butt", 0.005), ("t-joint", 0.05)])
def test_a_small_weld_matches_calculix(kind, tolerance, tmp_path):
    """The two programs' elements agree where they are boxes, which a fillet's are not."""
    require(shutil.which("ccx"), "CalculiX (ccx) is not installed")
    calculix = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "weld_calculix.py"))["calculix"]
    run = weld(kind, steps=4, peak_temperature=2000)
    theirs, _ = calculix(run, run.temperatures(), tmp_path)
    assert np.linalg.norm(run.solve().displacements - theirs) < tolerance * np.linalg.norm(theirs)
