from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from grids import brick, plate, shell_grid, shuffled
from scipy import sparse
from scipy.sparse.linalg import spsolve
from threadpoolctl import threadpool_limits

from compliant.errors import InputError
from compliant.fem.attachment import attach
from compliant.fem.bed import bed_stiffness, normal_bed
from compliant.fem.condensation import COLUMNS_AT_ONCE, CondensedPart, PartState, directed_ports, patch_ports
from compliant.fem.elimination import Ordering
from compliant.fem.factor import Factor
from compliant.fem.seated import Seated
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
    return CondensedPart("part", mesh, patch_ports(mesh, patches, [6] * count))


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


def state_of(rows):
    """Port forces, and then α."""
    return PartState(rows[:-6], rows[-6:], rows[:0])


@pytest.mark.parametrize("columns", [3, 200])
def test_the_spread_of_a_field_is_the_root_sum_of_squares_of_its_shapes(part, columns):
    states = np.random.default_rng(2).normal(size=(len(part.rigid) + 6, columns))
    states[5:20] = 0
    assert part.std_field(state_of(states)) == pytest.approx(
        np.linalg.norm(part.translations(state_of(states)), axis=2), rel=1e-8
    )


def test_a_part_that_does_not_vary_has_no_spread(part):
    assert not part.std_field(state_of(np.zeros((len(part.rigid) + 6, 4)))).any()


def test_shapes_agree_with_the_ports_at_nodes():
    mesh, nodes = MESHES["shell"], [3, 40, 77]
    directions, state = np.array([[0, 0, 1], [0.6, 0.8, 0], [0, 1, 0]]), np.arange(1.0, 10)
    shares = sparse.eye_array(len(mesh.points), format="csr")[nodes]
    part = CondensedPart("part", mesh, directed_ports(mesh, shares, directions))
    read = (part.translations(state_of(state[:, None]))[nodes, :, 0] * directions).sum(axis=1)
    assert read == pytest.approx(part.flexibility @ state[:3] + part.rigid @ state[3:])


def test_a_singular_stiffness_is_an_input_error():
    mesh = plate(50, 40, 2, 2)
    with pytest.raises(InputError, match="singular"):
        Factor.of(0 * stiffness_matrix(mesh), rigid_motions(mesh))


def factor_of(mesh, ordering=None):
    return Factor.of(stiffness_matrix(mesh), rigid_motions(mesh), ordering)


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e12])
def test_a_stiffness_with_one_bad_node_is_an_input_error(value):
    mesh = MESHES["shell"]
    stiffness = stiffness_matrix(mesh)
    stiffness.data[stiffness.indptr[40] : stiffness.indptr[41], 4, 4] = value
    with pytest.raises(InputError, match="singular"):
        Factor.of(stiffness, rigid_motions(mesh))


def test_a_kept_ordering_gives_the_same_factor_without_an_analysis(part, monkeypatch):
    first = factor_of(part.mesh)
    monkeypatch.delattr(Ordering, "of")
    assert np.array_equal(factor_of(part.mesh, first.ordering).panels, first.panels)


def test_the_plain_ordering_serves_a_part_on_a_bed(part):
    mesh, surface = part.mesh, Surface.of(part.mesh)
    given = (
        mesh,
        stiffness_matrix(mesh),
        normal_bed(surface, bed_stiffness(mesh, surface, 20)),
        part.ports[:6],
    )
    loads = np.random.default_rng(3).normal(size=(part.ports.shape[1], 2))
    expected = Seated.on_bed(*given).shapes(loads)
    shapes = Seated.on_bed(*given, factor_of(mesh).ordering).shapes(loads)
    assert np.abs(shapes - expected).max() < 1e-8 * np.abs(expected).max()


@pytest.mark.parametrize(
    "other", [shuffled(MESHES["shell"]), plate(50, 40, 2, 2)], ids=["renumbered", "smaller"]
)
def test_the_ordering_of_another_mesh_is_refused(other):
    with pytest.raises(ValueError, match="another mesh"):
        factor_of(MESHES["shell"], factor_of(other).ordering)


def test_loads_and_ports_of_another_size_are_refused():
    factor = factor_of(MESHES["one element"])
    with pytest.raises(ValueError, match="24 unknowns, not 18"):
        factor.solve(np.ones((18, 2)))
    with pytest.raises(ValueError, match="24 unknowns, not 18"):
        factor.flexibility(sparse.eye_array(18, format="csr"))


def test_loads_may_be_sparse_transposed_one_vector_or_none(part):
    factor, loads = factor_of(part.mesh), part.ports[:5].T
    expected = factor.solve(loads.toarray(order="C"))
    assert np.array_equal(factor.solve(loads), expected)
    assert np.array_equal(factor.solve(loads.toarray(order="F")), expected)
    assert factor.solve(loads.toarray()[:, 0]) == pytest.approx(expected[:, 0], abs=1e-10 * expected.max())
    assert factor.solve(loads[:, :0]).shape == (len(expected), 0)


def test_ports_may_be_none_or_read_nothing(part):
    factor, empty = factor_of(part.mesh), sparse.csr_array((1, part.ports.shape[1]))
    assert factor.flexibility(empty[:0]).shape == (0, 0)
    ports = sparse.vstack([part.ports[:3], empty, part.ports[9:14]], format="csr")
    expected = ports @ factor.solve(ports.T)
    assert factor.flexibility(ports) == pytest.approx(expected, abs=1e-10 * expected.max())


def test_threads_give_the_same_bits_as_one(part):
    shared = factor_of(part.mesh)

    def condense(_):
        return np.append(factor_of(part.mesh).flexibility(part.ports), shared.solve(part.ports.T))

    with threadpool_limits(1), ThreadPoolExecutor(3) as pool:
        expected = condense(None)
        assert all(np.array_equal(result, expected) for result in pool.map(condense, range(6)))


def test_an_ordering_is_a_small_share_of_its_factor():
    factor = factor_of(plate(400, 300, 40, 30))
    assert factor.panels.nbytes < factor.nbytes < 1.05 * factor.panels.nbytes
    assert factor.ordering.nbytes < 0.01 * factor.nbytes
