import numpy as np
import pytest
from numpy.testing import assert_allclose

from stonesoup_ext.engine.least_squares.polynomial import extrapolation


def extrapolate(times, values, used, degree, target):
    return np.einsum("kw,kwn->kn", extrapolation(times, used, degree, target), values)


@pytest.mark.parametrize("epoch", [0, 1.7e9])
@pytest.mark.parametrize("degree", [0, 1, 2, 4])
def test_the_fit_is_numpys(epoch, degree):
    rng = np.random.default_rng(degree)
    times = np.cumsum(rng.integers(1, 9, (6, 8)), axis=1) / 4
    values = rng.normal(1e4, 50, (6, 8, 3))
    used = np.arange(8) >= np.arange(6)[:, None] % 3
    target = times[:, -1] + 1.5
    fitted = extrapolate(times + epoch, values, used, degree, target + epoch)
    for row, keep in enumerate(used):
        coefficients = np.polyfit(times[row, keep], values[row, keep], degree)
        assert_allclose(fitted[row], np.polyval(coefficients, target[row]), rtol=1e-9)


def test_a_parabola_is_followed_across_an_hours_gap():
    times = np.array([[0, 1, 2, 3, 3600.0]])
    values = (3 + 2 * times - times**2)[:, :, None]
    fitted = extrapolate(times, values, np.ones((1, 5), bool), 2, np.array([3601.0]))
    assert fitted.item() == pytest.approx(3 + 2 * 3601 - 3601**2, rel=1e-12)
