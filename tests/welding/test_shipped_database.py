from dataclasses import replace

import numpy as np
import pytest
from welded import SHIPPED, interpolation_errors, shell_and_solid

from compliant.weld_database.files import read_database
from compliant.weld_database.plans import read_plan

PLAN, DATABASE = read_plan(SHIPPED.with_suffix(".toml")), read_database(SHIPPED)


def test_it_was_built_from_its_plan():
    assert (DATABASE.grid, DATABASE.fixed, DATABASE.made) == ((10, 8), PLAN.fixed, PLAN.made)


def test_distortion_grows_with_temperature_and_falls_with_speed():
    sag = -DATABASE.displacements[..., DATABASE.named["B"], 1]
    assert (np.diff(sag, axis=0) > 0).all()
    assert (np.diff(sag, axis=1) < 0).all()


@pytest.mark.parametrize("index", [(0, 7), (4, 3), (9, 0)])
def test_shells_with_equivalent_loads_fold_as_the_solid_does(tmp_path, index):
    shell, solid = shell_and_solid(tmp_path, PLAN.run(index), DATABASE.displacements[index])["mean angle"]
    assert shell == pytest.approx(solid, rel=0.15)


@pytest.mark.slow
def test_interpolation_is_within_3_per_cent_of_a_direct_run():
    first = PLAN.run((0, 0))
    between = replace(first, parameters=first.parameters | {"peak_temperature": 1500, "speed": 6.75})
    assert max(map(abs, interpolation_errors(between).values())) < 0.03
