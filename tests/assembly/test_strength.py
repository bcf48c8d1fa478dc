"""Stress and buckling, against closed forms for beams and plates."""

import numpy as np
import pytest
from grids import STEEL, brick, plate, shuffled
from yielding import BEAM_STEEL, METALS, E, cantilever, tip_stiffness

from cases import deviations, point, run, weld
from compliant.fem.stress import stress_reader
from compliant.response import strength


@pytest.mark.parametrize("kind", ["quad", "triangle"])
def test_a_plates_stress_is_that_of_its_strain_and_curvature_on_the_worse_face(kind):
    flat = shuffled(plate(40, 30, 4, 3, kind, thickness=2.0))
    (x, y, _), turn = flat.points.T, np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    turn *= np.linalg.det(turn)
    strain, (a, b, c) = np.array([1e-4, -2e-4, 3e-4]), (2e-4, 1e-4, -1.5e-4)  # w = a x²/2 + b y²/2 + c x y
    moved = np.column_stack(
        [strain[0] * x + strain[2] * y, strain[1] * y, a * x * x / 2 + b * y * y / 2 + c * x * y]
    )
    turned = np.column_stack([b * y + c * x, -a * x - c * y, np.full(len(x), -strain[2] / 2)])
    moduli = E / 0.91 * np.array([[1, 0.3, 0], [0.3, 1, 0], [0, 0, 0.35]])
    faces = [moduli @ (strain + z * np.array([a, b, 2 * c])) for z in (1, -1)]
    expected = max(np.sqrt(sx * sx - sx * sy + sy * sy + 3 * s * s) for sx, sy, s in faces)
    mesh = type(flat)(flat.points @ turn, flat.blocks)
    assert stress_reader(mesh)(np.hstack([moved @ turn, turned @ turn])[:, :, None]) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("kind", ["hexahedron", "tetra10", "hexahedron20"])
def test_one_layer_of_solids_in_pure_bending_has_e_z_over_r_on_its_faces(kind):
    mesh = brick((40, 6, 4), (4, 1, 1), kind, origin=(0, -3, -2))
    (x, y, z), nu = mesh.points.T, STEEL["poisson_ratio"]
    moved = 1e-4 * np.column_stack([x * z, -nu * y * z, -(x * x + nu * (z * z - y * y)) / 2])
    np.testing.assert_allclose(stress_reader(mesh)(moved[:, :, None])[:, 0], E * 1e-4 * np.abs(z), atol=1e-6)


def test_a_beam_yields_in_its_clamp_though_it_is_free_of_stress_when_it_is_read(tmp_path):
    mesh, locators = cantilever("beam")
    results = run(
        tmp_path,
        {"beam": mesh},
        200,
        materials={"steel": BEAM_STEEL["steel"] | {"yield_strength": 70}},
        measures=[point("tip", "beam", (0, 0, 0))],
        variation=[deviations("beam", (0, 0, 0), mean=18, sigma=3)],
        stations=[
            {
                "name": "hold",
                "parts": ["beam"],
                "locators": locators,
                "clamps": [point("C", "beam", (0, 0, 0))],
            }
        ],
    )
    field, per_mm = results.field("beam"), tip_stiffness() * 6 / 8  # M / W for each mm of lever and of travel
    along = (field.points[:, 0] > -280) & (field.points[:, 0] < -20)
    for build, travel in (("mean", 18), ("worst", results.measures["tip"].max)):
        expected = -field.points[along, 0] * travel * per_mm
        np.testing.assert_allclose(field[f"{build}_peak_stress"][along], expected, rtol=0.005)
        assert field[f"{build}_stress"].max() < 1e-6
    mean, worst = results.stresses
    assert (mean.when, mean.stress, mean.at[0]) == (
        "welding",
        pytest.approx(300 * 18 * per_mm, rel=0.04),
        pytest.approx(-300, abs=5),
    )
    (warning,) = (text for text in results.warnings if "yields" in text)
    assert f'before the release, part "beam" reaches a stress of {worst.stress:.0f} MPa' in warning
    assert mean.stress < 70 < worst.stress and "worst sample" in warning


def framed_plate(folder, temperature, divisions=(15, 10), kind="quad"):
    """A plate of 300 x 200 x 1 mm with its edges simply supported, and held in its plane."""
    mesh = plate(300, 200, *divisions, kind)
    edge = mesh.points[(np.abs(mesh.points[:, :2] - (150, 100)) > (149.9, 99.9)).any(axis=1)]
    locators = [point(f"L{n}", "plate", at, "xyz", diameter=0.1) for n, at in enumerate(edge.tolist())]
    return run(
        folder,
        {"plate": mesh},
        materials=METALS,
        measures=[point("middle", "plate", (150, 100, 0))],
        stations=[{"name": "oven", "parts": ["plate"], "locators": locators, "temperature": temperature}],
    )


# Timoshenko and Gere: N = π² D (1/a² + 1/b²) in both directions, and N = E t α ΔT / (1 − ν).
CRITICAL_WARMING = np.pi**2 * (1 / 300**2 + 1 / 200**2) / (12 * 1.3 * 12e-6)


@pytest.mark.parametrize(("factor", "kind"), [(0.5, "quad"), (1.7, "triangle"), (4, "quad")])
def test_a_warm_plate_in_a_frame_buckles_as_timoshenko_and_gere_give(tmp_path, factor, kind):
    results = framed_plate(tmp_path, 20 + CRITICAL_WARMING / factor, kind=kind)
    (mode,) = results.buckling
    assert mode.factor == pytest.approx(factor, rel=0.03)
    assert mode.at == pytest.approx((150, 100, 0), abs=11)
    assert any("buckling factor" in warning for warning in results.warnings) == (factor < 2)
    stress = E * 12e-6 * CRITICAL_WARMING / factor / 0.7
    assert results.field("plate")["mean_stress"] == pytest.approx(stress, rel=0.01)


@pytest.mark.slow
def test_the_buckling_factor_converges_with_the_square_of_the_element_size(tmp_path):
    factors = [
        framed_plate(tmp_path, 20 + CRITICAL_WARMING, (3 * n, 2 * n)).buckling[0].factor for n in (3, 6, 12)
    ]
    errors = np.abs(np.array(factors) - 1)
    assert (errors[:-1] > 3 * errors[1:]).all() and errors[-1] < 0.005


def test_a_cold_plate_in_a_frame_is_taut_and_does_not_buckle(tmp_path):
    assert framed_plate(tmp_path, -40, (6, 4)).buckling == ()


def test_a_column_of_two_welded_strips_buckles_at_eulers_load(tmp_path):
    """Before the release a clamp holds the middle, and then only the ends are held."""
    meshes = {name: plate(204, 4, 51, 1, origin=(x, 0, 0)) for name, x in (("one", -2), ("other", 198))}
    locators = [
        point("foot", "one", (0, 2, 0), "xyz", diameter=4),
        point("side", "one", (0, 4, 0), diameter=1),
    ]
    locators.append(point("head", "other", (400, 2, 0), "yz", diameter=4))
    clamps = [point("C1", "one", (196, 2, 0), "yz"), point("C2", "other", (204, 2, 0), "xyz")]
    clamps.append(point("C3", "other", (204, 4, 0), diameter=1))
    euler = np.pi**2 * E * 4 / 12 / 400**2
    weld_it = {"welds": [weld("W", meshes, (200, 2, 0), diameter=4)], "clamps": clamps}
    loads = [point("F", "other", (400, 2, 0), "-x", mean=euler / 1.5, diameter=4)]
    results = run(
        tmp_path,
        meshes,
        materials=BEAM_STEEL,
        slopes="nodes",
        measures=[point("middle", "one", (200, 2, 0))],
        stations=[{"name": "press", "parts": list(meshes), "locators": locators, "loads": loads, **weld_it}],
    )
    (mode,) = results.buckling
    assert (mode.when, mode.factor, mode.at[0]) == (
        "released",
        pytest.approx(1.5, rel=0.02),
        pytest.approx(200, abs=9),
    )


def test_a_warm_station_that_is_too_large_to_check_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(strength, "MOST_BUCKLING_NODES", 10)
    results = framed_plate(tmp_path, 100, (6, 4))
    assert not results.buckling and any(
        '"oven": buckling is not checked' in text for text in results.warnings
    )
