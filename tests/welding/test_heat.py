from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from compliant.welding import heat
from compliant.welding.analysis import DEFAULTS, Run
from compliant.welding.joints import Divisions
from compliant.welding.stepping import NotConverged

PLATE = {"plate_width": 80, "plate_length": 60, "plate_thickness": 8, "speed": 5}
SIZES = {"butt": {"bead_width": 8}, "t-joint": {"stiffener_height": 25, "stiffener_thickness": 6, "leg": 5}}
COARSE = Divisions(3, 12, 5, 1)
K, C, DENSITY, AMBIENT = 30, 600, 7850, 20  # W/(m K), J/(kg K), kg/m³, °C
CONSTANT = {"conductivity": [(0, K)], "specific_heat": [(0, C)]}


def weld(kind, curves=None, divisions=COARSE, steps=2, **parameters):
    return Run(kind, DEFAULTS | PLATE | SIZES[kind] | parameters, curves or {}, divisions, steps)


def steel_enthalpy(temperatures):
    """J/mm³ above 20 °C, from the formulas of EN 1993-1-2 and 270 kJ/kg between 1425 and 1475 °C."""
    t = np.arange(AMBIENT, 6000, 0.05)
    pieces = [
        lambda t: 425 + 0.773 * t - 1.69e-3 * t**2 + 2.22e-6 * t**3,
        lambda t: 666 + 13002 / (738 - t),
        lambda t: 545 + 17820 / (t - 731),
        650,
    ]
    specific = np.piecewise(t, [t < 600, (t >= 600) & (t < 735), (t >= 735) & (t < 900)], pieces)
    sensible = np.interp(temperatures, t, cumulative_trapezoid(specific, t, initial=0))
    return DENSITY * 1e-9 * (sensible + 270e3 * np.clip((temperatures - 1425) / 50, 0, 1))


def volumes_and_surfaces(joint):
    """Of each node, by plane geometry. The plane of symmetry is no surface."""
    corners = joint.section[joint.quads]
    a, b = np.roll(corners, -1, axis=1) - corners, np.roll(corners, 1, axis=1) - corners
    areas = np.bincount(joint.quads.ravel(), (a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]).ravel() / 4)
    sides = Counter(tuple(sorted((quad[i - 1], quad[i]))) for quad in joint.quads for i in range(4))
    outline = np.zeros(len(areas))
    for side, count in sides.items():
        ends = joint.section[list(side)]
        if count == 1 and ends[:, 0].any():
            outline[list(side)] += np.linalg.norm(ends[1] - ends[0]) / 2
    lengths = np.convolve(np.diff(joint.places), [0.5, 0.5])
    surfaces = np.outer(lengths, outline)
    surfaces[[0, -1]] += areas
    return np.outer(lengths, areas).ravel(), surfaces.ravel()


@pytest.mark.parametrize("convection", [0, 200])
@pytest.mark.parametrize(("kind", "share"), [("t-joint", 1), ("butt", 0.5)])
def test_the_heat_put_in_is_stored_or_lost_to_the_air_through_melting(kind, share, convection):
    """Half of a T-joint has a torch of its own, and half of a butt joint has half of one.

    The loss is summed by trapezoids here, which takes short steps.
    """
    run = weld(kind, convection=convection, steps=8 if convection else 2)
    heating, (volumes, surfaces) = run.heating(800), volumes_and_surfaces(run.joint)
    states = [(0, heating.position, heating.temperature)]
    states += [(heating.time, heating.position, field) for field in heating.history()]
    times, positions, fields = map(np.array, zip(*states, strict=True))
    lost = cumulative_trapezoid(convection * 1e-6 * (fields - AMBIENT) @ surfaces, times, initial=0)
    found = steel_enthalpy(fields) @ volumes + lost
    # A torch that is wholly on the plate has given the heat of the length behind its middle.
    inside, gone = np.abs(positions - 30) < 12, positions > 60 + heating.torch.reach
    assert fields[inside].max(axis=1).min() > 1475
    assert lost[-1] >= 0.8 * found[-1] * bool(convection)
    assert found[inside] == pytest.approx(share * 800 * positions[inside], rel=1e-3)
    assert found[gone] == pytest.approx(share * 800 * 60, rel=2e-3 if convection else 1e-3)
    assert heating.lost == pytest.approx(lost[-1], rel=2e-3)


def rosenthal_error(fineness):
    """The largest error of the rise 6 to 12 mm from a small source, as a share of the largest rise there.

    Rosenthal's point source on a half-space is mirrored in the faces of the plate.
    """
    thickness, speed, heat_input = 8, 4, 200
    divisions = Divisions(4 * fineness, 20 * fineness, 7 * fineness, 1)
    sizes = {"plate_length": 40, "plate_thickness": thickness, "bead_width": 2, "source_radius": 0.5}
    run = weld("butt", CONSTANT, divisions, speed=speed, latent_heat=0, convection=0, **sizes)
    heating = run.heating(heat_input)
    field = next(field for field in heating.history() if heating.position > 28 - 1e-6)
    offsets = run.joint.points - [0, thickness, heating.position]
    away = np.abs(np.linalg.norm(offsets, axis=1) - 9) <= 3
    distances = np.linalg.norm(offsets[away] - np.outer(range(-8, 9), [0, 2 * thickness, 0])[:, None], axis=2)
    diffusivity = 1e6 * K / (DENSITY * C)
    decay = np.exp(-speed * (offsets[away, 2] + distances) / (2 * diffusivity))
    exact = heat_input * speed / (2 * np.pi * K * 1e-3) * (decay / distances).sum(axis=0)
    return np.abs(field[away] - AMBIENT - exact).max() / exact.max()


def test_the_temperatures_converge_to_rosenthals_moving_source():
    coarse, fine = rosenthal_error(1), rosenthal_error(2)
    assert fine < 0.015
    assert fine < coarse / 3


@pytest.mark.parametrize(
    ("kind", "area", "outline"),
    [("butt", 40 * 8, 2 * 40 + 8), ("t-joint", 40 * 8 + 3 * 25 + 5**2 / 2, 2 * 40 + 8 + 25 - 10 + 50**0.5)],
)
def test_an_evenly_hot_joint_cools_by_newtons_law(kind, area, outline):
    """T − T∞ falls as exp(−h A t / (ρ c V)) where the Biot number is small; here it is 10⁻⁴."""
    lasting = DENSITY * C * 1e-9 * area * 60 / (10e-6 * (outline * 60 + 2 * area))
    run = weld(kind, CONSTANT | {"conductivity": [(0, 400)]}, steps=4, speed=40 / lasting)
    heating = run.heating(0)
    heating.enthalpy = heating.enthalpy + DENSITY * C * 1e-9 * 500
    times, rises = np.array([(heating.time, field.mean() - AMBIENT) for field in heating.history()]).T
    assert times[-1] > 1.9 * lasting
    assert rises == pytest.approx(500 * np.exp(-times / lasting), rel=2e-3)


@pytest.mark.parametrize(("kind", "peak"), [("butt", 600), ("butt", 1450), ("t-joint", 2600)])
def test_a_requested_peak_temperature_is_reached_halfway_along_the_weld(kind, peak):
    run = weld(kind, peak_temperature=peak)
    assert run.temperatures()[:, run.joint.points[:, 2] == 30].max() == pytest.approx(peak, abs=0.5)


def test_long_steps_through_melting_need_no_cutbacks():
    """A cutback makes the peak jump against the heat input, and then the search for it can fail."""
    sizes = {"plate_length": 40, "bead_width": 10, "speed": 5.25}
    run = weld("butt", divisions=Divisions(3, 6, 4, 1), steps=1, peak_temperature=2300, **sizes)
    heating = run.heating(run.heat_input)
    assert max(field.max() for field in heating.history()) > 2299
    assert heating.cutbacks == 0


def test_power_over_speed_is_the_heat_input():
    assert np.array_equal(
        weld("butt", power=2000).temperatures(), weld("butt", heat_input=400).temperatures()
    )


def test_a_step_that_fails_is_cut_back_and_gives_the_answer_of_shorter_steps(monkeypatch):
    run = weld("t-joint", steps=1)
    shorter = replace(run, steps=4).heating(800)
    expected = next(field for field in shorter.history() if shorter.position > 40 - 1e-6)
    heating, solve = run.heating(800), run.conductor.solve
    # The torch passes an element in 1 s, and the formula weighs a step with at least 0.6.
    monkeypatch.setattr(run.conductor, "solve", lambda *given: solve(*given) if given[2] < 0.29 else None)
    found = next(field for field in heating.history() if heating.position > 40 - 1e-6)
    assert heating.cutbacks > 20
    assert found == pytest.approx(expected, abs=0.1)


def test_a_step_that_always_fails_raises_not_converged(monkeypatch):
    monkeypatch.setattr(heat, "MOST_ITERATIONS", 0)
    with pytest.raises(NotConverged, match=r"heat flow at 0\.0 s did not converge, even in 1/256 of a step"):
        weld("butt", heat_input=400).solve()
