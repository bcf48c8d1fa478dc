import numpy as np
import pytest

from compliant.sampling.loadings import Loadings


@pytest.mark.parametrize("readings", [0, 1, 2, 3, 22, 32, 33])
def test_the_product_is_that_of_numpy_whatever_is_left_of_the_last_tile(readings):
    rng = np.random.default_rng(0)
    for variables in (*range(8), 79):
        matrix = rng.normal(size=(variables, readings)).T
        for shape in ((variables,), (variables, 0), (variables, 1), (variables, 513), (variables, 1024)):
            draws = rng.normal(size=shape)
            product = Loadings(matrix) @ draws
            np.testing.assert_allclose(product, matrix @ draws, rtol=0, atol=1e-12, strict=True)


def test_draws_of_other_variables_are_refused():
    with pytest.raises(ValueError, match="mismatch"):
        Loadings(np.ones((3, 6))) @ np.ones((5, 10))
