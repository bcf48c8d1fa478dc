"""The fields along the normal."""

import numpy as np
import pytest
from grids import brick, shell_grid, shuffled
from solved_fields import fields_of

from cases import deviations, point, run
from compliant.fem.normals import NodeNormals


def arc(angle):
    """Of a cylinder about x, with its middle toward −y."""

    def surface(u, v):
        return 50 * u, -100 * np.cos(angle * (v - 0.5)), 100 * np.sin(angle * (v - 0.5))

    return shell_grid(surface, 3, 48)


@pytest.mark.parametrize(("angle", "side", "sign"), [(2, "+y", -1), (6.2, "outward", 1)])
@pytest.mark.parametrize("seed", range(3))
def test_the_positive_side_of_a_sheet_follows_its_shape_and_not_its_numbering(angle, side, sign, seed):
    mesh = shuffled(arc(angle), seed)
    normals = NodeNormals.of(mesh)
    assert normals.side == side
    np.testing.assert_allclose(normals.vectors, sign * mesh.points * [0, 0.01, 0.01], atol=0.07)


def test_the_normals_of_a_solid_point_outward_and_vanish_inside():
    mesh = brick((2, 2, 2), (2, 2, 2))
    arms = mesh.points - 1
    np.testing.assert_allclose(
        NodeNormals.of(mesh).vectors * np.linalg.norm(arms, axis=1, keepdims=True), arms, atol=1e-12
    )


def test_sigma_along_the_normal_of_a_tilted_sheet_is_that_of_a_measure_along_it(tmp_path):
    normal, across = np.array([0, -0.6, 0.8]), np.array([0, 0.8, 0.6])
    mesh = shell_grid(lambda u, v: (100 * u, 48 * v, 36 * v), 20, 12)

    def at(x, width):
        return (np.array([x, 0, 0]) + width * across).tolist()

    locators = [
        *(
            point(f"pad{n}", "sheet", at(*xy), normal.tolist())
            for n, xy in enumerate([(10, 10), (10, 50), (50, 30)])
        ),
        point("pin", "sheet", at(10, 30), "x"),
        *(point(f"slot{x}", "sheet", at(x, 30), across.tolist(), sigma=0.3) for x in (10, 50)),
    ]
    results = run(
        tmp_path,
        {"sheet": mesh},
        variation=[deviations("sheet", at(90, 30), direction=normal.tolist(), mean=-0.5, sigma=0.2)],
        stations=[{"name": "gauge", "parts": ["sheet"], "locators": locators}],
        measures=[point("tip", "sheet", at(80, 30), normal.tolist())],
    )
    field, exact = fields_of(results)["sheet"], results.measures["tip"].exact
    node = np.linalg.norm(results._scene.meshes["sheet"].points - at(80, 30), axis=1).argmin()
    assert field.normals.component(field.mean)[node] == pytest.approx(exact.mean, rel=0.01)
    assert field.normal_std[node] == pytest.approx(exact.std, rel=0.01)
    # The slots slide the sheet in its plane, which shows in y and z but not along the normal.
    assert np.linalg.norm(field.std[node] * normal) > 2 * exact.std
