import numpy as np
import pytest
from grids import brick, plate, shell_grid
from scipy import sparse
from scipy.sparse.linalg import spsolve

from compliant.errors import InputError
from compliant.fem.attachment import attach
from compliant.fem.condensation import COLUMNS_AT_ONCE, Part, directed_ports, patch_ports
from compliant.fem.factor import Factor
from compliant.fem.stiffness import rigid_motions, stiffness_matrix
from compliant.fem.surface import Surface

MESHES = {
    "shell": shell_grid(lambda u, v: (200 * u, 90 * v, 25 * np.sin(3 * v) * u), 14, 8, "mixed"),
    "solid": brick((80, 40, 10), (5, 3, 1), "tetra10"),
    "one element": plate(50, 40, 1, 1),
}


@pytest.fixture(scope="module", params=MESHES)
def part(request):
    """With more ports than are solved at once."""
    mesh, count = MESHES[request.param], COLUMNS_AT_ONCE // 3
    points = np.random.default_rng(0).uniform(mesh.points.min(axis=0), mesh.points.max(axis=0), (count, 3))
    patches = attach(Surface.of(mesh), points, np.full(count, np.nan))
    return Part("part", mesh, patch_ports(mesh, patches, [6] * count))


def without(motions, vectors):
    return vectors - motions @ np.linalg.lstsq(motions, vectors)[0]


def by_spsolve(mesh, loads):
    """The free part's deformation, with no share of rigid motion."""
    rigid = sparse.csr_array(rigid_motions(mesh))
    system = sparse.block_array([[stiffness_matrix(mesh), rigid], [rigid.T, None]], format="csc")
    return spsolve(system, np.vstack([loads, np.zeros((6, loads.shape[1]))]))[:-6]


def test_a_balanced_load_deforms_the_part_as_spsolve_says(part):
    rigid = rigid_motions(part.mesh)
    loads = without(rigid, np.random.default_rng(1).normal(size=(len(rigid), 5)))
    kept, expected = loads.copy(), by_spsolve(part.mesh, loads)
    assert np.abs(without(rigid, part.factor.solve(loads)) - expected).max() < 1e-8 * np.abs(expected).max()
    assert (loads == kept).all()


def test_port_flexibility_is_that_of_spsolve(part):
    balanced = without(part.rigid, np.eye(len(part.rigid)))
    loads = part.ports.T @ balanced
    expected = loads.T @ by_spsolve(part.mesh, loads)
    assert np.abs(balanced.T @ part.flexibility @ balanced - expected).max() < 1e-8 * expected.max()


@pytest.mark.parametrize("columns", [3, 200])
def test_the_spread_of_a_field_is_the_root_sum_of_squares_of_its_shapes(part, columns):
    states = np.random.default_rng(2).normal(size=(len(part.rigid) + 6, columns))
    states[5:20] = 0
    assert part.spread(states) == pytest.approx(np.linalg.norm(part.shapes(states), axis=2), rel=1e-8)


def test_a_part_that_does_not_vary_has_no_spread(part):
    assert not part.spread(np.zeros((len(part.rigid) + 6, 4))).any()


def test_shapes_agree_with_the_ports_at_nodes():
    mesh, nodes = MESHES["shell"], [3, 40, 77]
    directions, state = np.array([[0, 0, 1], [0.6, 0.8, 0], [0, 1, 0]]), np.arange(1.0, 10)
    shares = sparse.eye_array(len(mesh.points), format="csr")[nodes]
    part = Part("part", mesh, directed_ports(mesh, shares, directions))
    read = (part.shapes(state[:, None])[nodes, :, 0] * directions).sum(axis=1)
    assert read == pytest.approx(part.flexibility @ state[:3] + part.rigid @ state[3:])


def test_a_singular_stiffness_is_an_input_error():
    mesh = plate(50, 40, 2, 2)
    with pytest.raises(InputError, match="singular"):
        Factor.of(0 * stiffness_matrix(mesh), rigid_motions(mesh))
