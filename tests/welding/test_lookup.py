import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator, make_interp_spline

from compliant.errors import InputError
from compliant.welding.database import WeldDatabase
from compliant.welding.joints import Divisions, t_joint
from compliant.welding.lookup import Spline
from compliant.welding.points import displacements_at

GRIDS = st.lists(st.integers(2, 7), max_size=4), st.integers(0, 10**6)


def random_table(counts, seed):
    rng = np.random.default_rng(seed)
    axes = [np.cumsum(rng.uniform(0.2, 1, count)) for count in counts]
    inside = np.array([rng.uniform(axis[0], axis[-1], 20) for axis in axes]).reshape(len(axes), 20)
    return axes, rng.normal(size=(*counts, 3)), inside


@given(*GRIDS)
def test_cubic_interpolation_agrees_with_scipy_one_axis_at_a_time(counts, seed):
    axes, table, inside = random_table(counts, seed)
    for found, parameters in zip(Spline(axes, table, 3)(inside).T, inside.T, strict=True):
        expected = table
        for axis, x in zip(axes, parameters, strict=True):
            expected = make_interp_spline(axis, expected, k=min(3, len(axis) - 1))(x)
        assert found == pytest.approx(expected, abs=1e-9)


@given(*GRIDS)
def test_linear_interpolation_agrees_with_scipy(counts, seed):
    axes, table, inside = random_table([2, *counts], seed)
    assert pytest.approx(RegularGridInterpolator(axes, table)(inside.T)) == Spline(axes, table, 1)(inside).T


def test_nothing_is_extrapolated():
    axes, table, _ = random_table([5, 4], 1)
    spline, beyond = Spline(axes, table, 3), np.array([[-9.0, 99], [99, -9]])
    assert pytest.approx(table[[0, -1], [-1, 0]]) == spline(beyond).T
    assert not spline.slopes(beyond, 0).any()


def strained_joints(legs):
    """Each moves by a linear field, which the elements must give exactly."""
    joints = [t_joint(100, 80, 6, 30, 4, leg, Divisions(3, 4, 4, 1)) for leg in legs]
    points = np.array([joint.points for joint in joints])
    hexahedra, labels = joints[0].hexahedra.reshape(-1, 8), np.full(points.shape[1], "")
    shown = points if len(set(legs)) > 1 else points[0]
    return WeldDatabase({"leg": np.arange(2.0)}, {}, "t-joint", labels, shown, hexahedra, points * [1, 2, 3])


@pytest.mark.parametrize("legs", [(4, 4), (4, 5)])
@pytest.mark.parametrize("at", [(33.3, 2.2, 7.7), (-50, 6, 80), (3.5, 7.5, 41), (-1, 36, 0)])
def test_any_point_of_the_joint_can_be_read(legs, at):
    found = displacements_at(strained_joints(legs), np.array(at))
    assert found == pytest.approx(np.tile(np.multiply(at, [1, 2, 3]), (2, 1)))


def test_a_point_beside_the_joint_is_refused():
    with pytest.raises(InputError, match="not on the database's joint"):
        displacements_at(strained_joints((4, 4)), np.array([30.0, 8, 40]))
