import numpy as np
import pytest
from solved_fields import fields_of

from cases import lap_joint, lap_meshes, point, run


def lap(folder, measures, **station):
    return run(folder, lap_meshes(), 600, **lap_joint(**station) | {"measures": measures})


@pytest.mark.parametrize("contact", [False, True])
def test_the_worst_samples_field_holds_the_extreme_of_its_measure(tmp_path, contact):
    node = (75, 30, 0)
    near = point("near", "lower", node, lsl=-0.05, usl=5, diameter=0.5)
    results = lap(tmp_path, [point("far", "upper", (90, 20, 1), tolerance=5), near], contact=contact)
    assert (results._worst.measure, results._worst.value) == ("near", results.measures["near"].min)
    at = np.linalg.norm(results._scene.meshes["lower"].points - node, axis=1).argmin()
    assert fields_of(results)["lower"].worst[at, 2] == pytest.approx(results._worst.value, abs=2e-3)


def test_without_limits_the_worst_sample_is_furthest_from_nominal(tmp_path):
    results = lap(tmp_path, [point("seam", "upper", (90, 20, 1)), point("pad", "upper", (140, 12, 1))])
    seam = results.measures["seam"]
    assert results._worst.value == max(seam.min, seam.max, key=abs)


def test_a_stack_of_dimensions_has_no_worst_shape(tmp_path):
    tables = {
        "dimensions": {"a": {"nominal": 1, "tolerance": 0.1}},
        "measures": [{"name": "m", "formula": "a"}],
    }
    results = run(tmp_path, **tables)
    assert results._worst is None
