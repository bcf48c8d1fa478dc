from dataclasses import replace

import numpy as np
import pytest
from fem.solid_problems import cantilever, plate_against_shells
from grids import STEEL, brick, inside, jiggled, solve

from compliant.fem.solid import KINDS
from compliant.fem.stiffness import nodal_masses, rigid_motions, stiffness_matrix
from compliant.fem.surface import Surface
from compliant.mesh import Mesh

every_kind = pytest.mark.parametrize("kind", KINDS)


def distorted(kind):
    return jiggled(brick((30, 24, 18), (3, 3, 3), kind), 1.5)


def mirrored(mesh):
    return replace(mesh, points=mesh.points * [-1, 1, 1])


@every_kind
def test_patch_has_constant_strain_and_its_exact_energy(kind):
    mesh, gradient = distorted(kind), np.array([[1.0, 2, -1], [4, -3, 2], [0.5, 1, 5]])
    exact = mesh.points @ gradient.T
    motions = solve(mesh, np.repeat(~inside(mesh)[:, None], 3, axis=1), prescribed=exact)
    assert motions == pytest.approx(exact, abs=1e-9)

    modulus, nu, strain = STEEL["youngs_modulus"], STEEL["poisson_ratio"], (gradient + gradient.T) / 2
    density = modulus / (1 + nu) * ((strain**2).sum() + nu / (1 - 2 * nu) * np.trace(strain) ** 2)
    assert motions.ravel() @ stiffness_matrix(mesh) @ motions.ravel() == pytest.approx(30 * 24 * 18 * density)


@every_kind
def test_one_distorted_element_has_six_zero_modes_which_are_the_rigid_motions(kind):
    whole = distorted(kind)
    mesh = Mesh(whole.points, (whole.blocks[0].take(slice(13, 14)),)).compact()
    matrix = stiffness_matrix(mesh).toarray()
    energies = np.linalg.eigvalsh(matrix) / matrix.max()
    assert np.abs(energies[:6]).max() < 1e-13 and energies[6] > 1e-4
    assert np.abs(matrix @ rigid_motions(mesh)).max() < 1e-13 * matrix.max()


@pytest.mark.parametrize("kind", ["tetra10", "hexahedron", "hexahedron20"])
def test_one_layer_bends_as_timoshenkos_beam(kind):
    assert cantilever(kind, (10, 1, 1)) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("kind", ["tetra", "wedge"])
def test_linear_elements_approach_the_beam_from_the_stiff_side(kind):
    coarse, fine = (1 / cantilever(kind, (20 * n, 2 * n, 2 * n)) - 1 for n in (1, 2))
    assert coarse / fine == pytest.approx(4, rel=0.1) and fine > 0  # the excess stiffness goes with h²


@pytest.mark.parametrize("kind", ["tetra10", "hexahedron", "hexahedron20"])
def test_a_plate_of_solids_is_within_3_per_cent_of_the_same_in_shells(kind):
    assert plate_against_shells(kind, (24, 12, 1)) < 0.03


@every_kind
def test_masses_have_the_blocks_total_and_centre(kind):
    mesh = distorted(kind)
    masses = nodal_masses(mesh)
    assert masses.sum() == pytest.approx(30 * 24 * 18 * 7850e-9)
    assert masses @ mesh.points / masses.sum() == pytest.approx([15, 12, 9])


@every_kind
def test_a_mirrored_mesh_has_the_mirrored_stiffness(kind):
    mesh = brick((10, 8, 6), (2, 1, 1), kind)
    signs = np.tile([-1, 1, 1], len(mesh.points))
    matrix = stiffness_matrix(mirrored(mesh)).toarray() * np.outer(signs, signs)
    assert matrix == pytest.approx(stiffness_matrix(mesh).toarray(), abs=1e-6)


@every_kind
def test_the_skin_faces_outward_and_encloses_the_volume(kind):
    for mesh in (distorted(kind), mirrored(distorted(kind))):
        skin = Surface.of(mesh)
        assert np.linalg.norm(skin.area_vectors, axis=1).sum() == pytest.approx(2 * (720 + 540 + 432))
        assert (skin.corners[:, 0] * skin.area_vectors).sum() / 3 == pytest.approx(30 * 24 * 18)
