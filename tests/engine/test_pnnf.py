import numpy as np
import pytest
from scipy.integrate import quad

from stonesoup_ext.engine.least_squares import probabilities as pnnf


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("size", [0.01, 1.0, 9.21, 40.0])
def test_truncation_is_the_papers_ratio_of_integrals(dimensions, size):
    def integral(power):
        return quad(lambda q: q**power * np.exp(-q / 2), 0, size)[0]

    expected = integral(dimensions / 2) / (dimensions * integral(dimensions / 2 - 1))
    assert pnnf.truncation(np.array(size), np.array(dimensions)) == pytest.approx(expected)


def test_the_extremes_are_finite():
    size, dimensions = np.array([0.0, 5000.0]), np.array([2, 2])
    assert pnnf.inflation(size, dimensions, 0.9) == pytest.approx([0, 0])
    covar = np.array([np.eye(2)] * 2)
    assert pnnf.target_probability(size, covar, dimensions, 1.0, np.zeros(2)).tolist() == [1, 1]
