from dataclasses import replace

import numpy as np
import pytest
from fem import shell_problems as problems
from grids import STEEL, inside, jiggled, plate, shell_grid, shuffled, solve
from scipy.spatial.transform import Rotation

from compliant.fem import stiffness
from compliant.fem.stiffness import nodal_masses, rigid_motions, stiffness_matrix
from compliant.mesh import Cells, Mesh

every_kind = pytest.mark.parametrize("kind", ["quad", "mixed", "triangle"])
TURN = Rotation.from_rotvec([0.4, -0.9, 0.6]).as_matrix()
E, NU = STEEL["youngs_modulus"], STEEL["poisson_ratio"]
PLANE_STRESS = E / (1 - NU**2) * np.array([[1, NU, 0], [NU, 1, 0], [0, 0, (1 - NU) / 2]])


def saddle(kind, **values):
    return shell_grid(lambda u, v: (60 * u, 40 * v, 30 * u * v + 8 * np.sin(3 * u)), 4, 3, kind, **values)


def check_patch(kind, thickness, field, energy_density):
    """Prescribe `field` on the rim of a distorted patch that lies askew in space."""
    flat = jiggled(plate(40, 30, 4, 4, kind, thickness=thickness), 2.5, axes=(0, 1))
    exact = (field(*flat.points.T[:2]).reshape(-1, 2, 3) @ TURN.T).reshape(-1, 6)
    mesh, fixed = Mesh(flat.points @ TURN.T, flat.blocks), np.repeat(~inside(flat, (0, 1))[:, None], 6, 1)
    motions = solve(mesh, fixed, prescribed=exact)
    assert motions == pytest.approx(exact, abs=1e-7 * np.abs(exact).max())
    energy = motions.ravel() @ stiffness_matrix(mesh) @ motions.ravel()
    assert energy == pytest.approx(40 * 30 * energy_density, rel=1e-6)


@every_kind
def test_membrane_patch_has_constant_strain_and_its_exact_energy(kind):
    def field(x, y):
        return np.column_stack([x + 2 * y, 5 * x - 3 * y, 0 * x, 0 * x, 0 * x, 1.5 + 0 * x])

    strain = np.array([1, -3, 7])
    check_patch(kind, 0.8, field, 0.8 * strain @ PLANE_STRESS @ strain)


@every_kind
@pytest.mark.parametrize("thickness", [0.05, 1, 10])
def test_bending_patch_has_constant_curvature_and_its_exact_energy(kind, thickness):
    def field(x, y):
        return np.column_stack(
            [0 * x, 0 * x, x * x + 3 * x * y - 2 * y * y, 3 * x - 4 * y, -2 * x - 3 * y, 0 * x]
        )

    curvature = np.array([2, -4, 6])
    check_patch(kind, thickness, field, thickness**3 / 12 * curvature @ PLANE_STRESS @ curvature)


@pytest.mark.parametrize(
    ("kind", "corners"),
    [
        ("quad", [[0, 0, 0], [11, 1, 2], [12, 9, -1], [-1, 8, 2.5]]),
        ("quad", [[0, 0, 0], [10, 0, 0], [10, 10, 0], [0, 10, 0]]),
        ("triangle", [[0, 0, 0], [11, 1, 2], [3, 9, -1]]),
    ],
    ids=["warped", "square", "triangle"],
)
def test_one_element_has_six_zero_modes_which_are_the_rigid_motions(kind, corners):
    mesh = Mesh(np.array(corners, float), (Cells.of(kind, range(len(corners)), thickness=1, **STEEL),))
    matrix = stiffness_matrix(mesh).toarray()
    energies = np.linalg.eigvalsh(matrix) / np.abs(matrix).max()
    assert np.abs(matrix - matrix.T).max() < 1e-13 * np.abs(matrix).max()
    assert np.abs(energies[:6]).max() < 1e-13 and energies[6] > 1e-6
    assert np.abs(matrix @ rigid_motions(mesh)).max() < 1e-13 * np.abs(matrix).max()


@every_kind
def test_a_warped_mesh_has_six_zero_modes(kind):
    energies = np.linalg.eigvalsh(stiffness_matrix(saddle(kind)).toarray())
    assert (np.abs(energies) < 1e-12 * energies.max()).sum() == 6 and energies[6] > 0


@every_kind
@pytest.mark.parametrize(
    ("problem", "n"),
    [
        (problems.scordelis_lo, 16),
        (problems.pinched_cylinder, 32),
        (problems.hemisphere, 32),
        (problems.twisted_beam, 4),
        (problems.twisted_beam_across, 4),
        (problems.thin_plate, 16),
    ],
)
def test_standard_problem_is_within_3_per_cent_of_its_published_value(problem, n, kind):
    assert problem(n, kind) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("kind", ["quad", "triangle"])
def test_in_plane_bending_does_not_lock(kind):
    assert problems.in_plane_cantilever(2, kind) == pytest.approx(1, abs=0.03)


def test_triangles_among_quads_are_stiff_in_their_plane_until_the_mesh_is_fine():
    coarse, fine = (problems.in_plane_cantilever(n, "mixed") for n in (2, 24))
    assert coarse < fine < 1 and fine > 0.97


@every_kind
def test_a_deep_beam_has_timoshenkos_shear_deflection(kind):
    mesh = plate(20, 4, 40, 4, kind, thickness=10, poisson_ratio=0)
    fixed, loads = problems.blank(40, 4)
    fixed[0] = True
    loads[-1, :, 2] = np.array([1, 2, 2, 2, 1]) / 8
    bending, shear = 20**3 / (3 * E * 4 * 10**3 / 12), 20 / (5 / 6 * E / 2 * 40)
    assert solve(mesh, fixed, loads)[-1, :, 2].mean() - bending == pytest.approx(shear, rel=0.01)


@every_kind
def test_thickness_and_modulus_act_element_by_element(kind):
    """A stepped strip under an end moment and a pull: the slope is ∫ M / EI, and the stretch ∫ N / EA."""
    mesh = plate(100, 10, 10, 1, kind, poisson_ratio=0)
    blocks = []
    for block in mesh.blocks:
        x = mesh.points[block.nodes, 0].mean(axis=1)
        blocks.append(
            block.having(thickness=np.where(x < 40, 2, 1), youngs_modulus=np.where(x < 70, E, E / 3))
        )
    fixed, loads = problems.blank(10, 1)
    fixed[0] = fixed[..., 5] = True
    loads[-1, :, 0] = loads[-1, :, 4] = 0.5
    tip = solve(replace(mesh, blocks=tuple(blocks)), fixed, loads)[-1].mean(axis=0)
    assert tip[0] == pytest.approx((40 / 2 + 30 + 30 * 3) / (10 * E), rel=1e-8)
    assert tip[4] == pytest.approx(12 * (40 / 8 + 30 + 30 * 3) / (10 * E), rel=1e-8)


@every_kind
def test_stiffness_ignores_numbering_and_flipped_normals(kind):
    mesh = saddle(kind)
    other = shuffled(mesh)
    place = np.linalg.norm(mesh.points[:, None] - other.points, axis=2).argmin(axis=1)
    unknowns = (6 * place[:, None] + np.arange(6)).ravel()
    matrix = stiffness_matrix(mesh).toarray()
    difference = stiffness_matrix(other).toarray()[np.ix_(unknowns, unknowns)] - matrix
    assert np.abs(difference).max() < 1e-11 * np.abs(matrix).max()


@every_kind
def test_stiffness_turns_with_the_part_wherever_it_stands(kind):
    mesh = saddle(kind)
    turn, matrix = np.kron(np.eye(2 * len(mesh.points)), TURN), stiffness_matrix(mesh).toarray()
    moved = stiffness_matrix(Mesh(mesh.points @ TURN.T + [4000, -900, 1200], mesh.blocks)).toarray()
    assert np.abs(turn.T @ moved @ turn - matrix).max() < 1e-10 * np.abs(matrix).max()


def test_assembly_in_batches_gives_the_same_matrix(monkeypatch):
    mesh = plate(100, 60, 8, 5, "mixed")
    whole = stiffness_matrix(mesh).toarray()
    monkeypatch.setattr(stiffness, "_SHELLS_AT_ONCE", 7)
    assert np.abs(stiffness_matrix(mesh).toarray() - whole).max() < 1e-13 * whole.max()


@every_kind
def test_masses_add_up_to_that_of_the_sheet(kind):
    mesh = jiggled(plate(1000, 500, 5, 4, kind, thickness=2), 30, axes=(0, 1))
    assert nodal_masses(mesh).sum() == pytest.approx(7.85)
