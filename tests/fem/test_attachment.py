import numpy as np
import pytest
from fem.patch_problem import patch_flexibilities
from grids import brick, plate, shell_grid, shuffled
from scipy.spatial.distance import cdist

from compliant.fem.attachment import attach
from compliant.fem.surface import Surface
from compliant.mesh import Mesh


def patch_at(mesh, point, diameter=np.nan):
    return attach(Surface.of(mesh), np.array([point], float), np.array([diameter], float))[0]


def motions(patch, translations):
    return np.einsum("mnx,nx->m", patch.fit[:, :, :3], translations[patch.nodes])


def dome(kind="mixed"):
    return shell_grid(lambda u, v: (80 * u, 50 * v, 20 * np.sin(2 * u) * np.cos(v)), 12, 8, kind)


@pytest.mark.parametrize("diameter", [np.nan, 0.5, 30])
@pytest.mark.parametrize("point", [(33, 21, 15), (0, 0, 0), (81, 20, 17)], ids=["inside", "corner", "edge"])
@pytest.mark.parametrize(
    "mesh",
    [dome(), *(brick((80, 50, 14), (5, 3, 1), kind) for kind in ("tetra10", "wedge", "hexahedron20"))],
    ids=["shell", "tetra10", "wedge", "hexahedron20"],
)
def test_a_rigid_motion_is_read_exactly(mesh, point, diameter):
    patch, shift, turn = patch_at(mesh, point, diameter), np.array([1, -2, 3]), np.array([0.3, 0.5, -0.7])
    reading = motions(patch, shift + np.cross(turn, mesh.points))
    assert reading == pytest.approx([*(shift + np.cross(turn, patch.position)), *turn], abs=1e-9)


def test_a_patch_reads_the_mean_over_its_disc():
    """The mean of r² over a disc is half the square of its radius."""
    mesh = plate(20, 20, 100, 100)
    bowl = np.outer(((mesh.points - [10.03, 9.9, 0]) ** 2).sum(axis=1), [0, 0, 1])
    assert motions(patch_at(mesh, (10.03, 9.9, 0), 12), bowl)[2] == pytest.approx(6**2 / 2, rel=0.02)


def test_the_default_diameter_is_the_nuggets():
    assert patch_at(plate(50, 50, 5, 5, thickness=1.44), (20, 20, 0)).diameter == pytest.approx(6)
    assert patch_at(brick((50, 50, 9), (2, 2, 1)), (20, 20, 9)).diameter == 6


def test_flexibility_under_forces_and_moments_converges_with_the_mesh():
    """At a bare node, the turn under a moment grows without bound instead."""
    coarse, middle, fine = map(patch_flexibilities, (2.5, 1.25, 0.625))
    assert (np.abs(fine - middle) < 0.5 * np.abs(middle - coarse)).all()
    for kind in ("mixed", "triangle"):
        assert patch_flexibilities(0.625, kind) == pytest.approx(fine, rel=0.03)


def test_a_patch_ignores_numbering_and_flipped_normals():
    patches = [(patch_at(mesh, (33, 21, 15), 14), mesh) for mesh in (dome(), shuffled(dome()))]
    first, second = ([*motions(p, np.sin(mesh.points / 7)), *p.position, *p.normal] for p, mesh in patches)
    assert first == pytest.approx(second, abs=1e-10)


def test_the_normal_of_a_cylinder_is_radial():
    mesh = shell_grid(lambda u, v: (50 * np.sin(u), 40 * v, 50 * np.cos(u)), 20, 8)
    radial = np.array([np.sin(0.5), 0, np.cos(0.5)])
    assert patch_at(mesh, 52 * radial + [0, 20, 0]).normal == pytest.approx(radial, abs=0.025)


def test_a_patch_leaves_out_the_far_layer_of_a_hem():
    def hem(u, v):
        return 40 * np.minimum(np.abs(u - 0.5) * 2.1, 1.05), 30 * v, np.sign(u - 0.5) * 0.5

    mesh = shell_grid(hem, 21, 8)
    assert (mesh.points[patch_at(mesh, (25, 15, 0.6), 10).nodes, 2] == 0.5).all()


def test_a_pin_stays_in_the_middle_of_a_hole_that_its_diameter_covers():
    whole = plate(40, 40, 20, 20)
    outside = np.abs(whole.points[whole.blocks[0].nodes].mean(axis=1) - [20, 20, 0]).max(axis=1) > 4
    mesh = Mesh(whole.points, (whole.blocks[0].take(outside),)).compact()
    assert patch_at(mesh, (20, 20, 1), 16).position == pytest.approx([20, 20, 0])
    assert np.linalg.norm(patch_at(mesh, (20, 20, 1)).position - [20, 20, 0]) == pytest.approx(4)


def test_the_nearest_place_is_no_further_than_any_of_a_dense_sample():
    surface, rng = Surface.of(dome()), np.random.default_rng(0)
    points = rng.uniform([-20, -20, -10], [100, 70, 40], (200, 3))
    dense = (rng.dirichlet([0.5] * 3, 60) @ surface.corners).reshape(-1, 3)
    places = surface.nearest(points)
    assert (np.linalg.norm(places.position - points, axis=1) <= cdist(points, dense).min(axis=1) + 1e-9).all()
    assert (places.shares >= 0).all()
    assert surface.interpolation(places) @ dome().points == pytest.approx(places.position)
