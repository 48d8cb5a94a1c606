import numpy as np
import pytest
from numpy.testing import assert_allclose

from stonesoup_ext.engine.msmsda import haar


def test_the_printed_matrices_for_three_scans():
    assert_allclose(haar.transform(3), [[0.5, 1, 0.5], [-0.5, 0, 0.5]])
    assert_allclose(haar.inverse_transform(3), [[0.5, -1], [0.5, 0], [0.5, 1]], atol=1e-15)
    transition, gain = haar.pattern_model(3)
    assert_allclose(transition, [[1, 6], [0, 1]])
    assert_allclose(gain, np.sqrt(2) * np.array([[5, 3, 1], [1, 1, 1]]))
    assert_allclose(haar.printed_noise_share(3), [0.875, 0.375, 0.875])


def test_the_patterns_are_two_levels_of_the_haar_filters():
    low, high = np.array([[1, 1], [-1, 1]]) / np.sqrt(2)
    samples = np.array([3.0, -1, 8])
    halves = np.array([low @ samples[:2], low @ samples[1:]])
    assert_allclose(haar.transform(3) @ samples, [low @ halves, high @ halves])


@pytest.mark.parametrize("length", [2, 3, 4, 7])
def test_the_pair_inverts(length):
    assert_allclose(haar.transform(length) @ haar.inverse_transform(length), np.eye(2), atol=1e-12)
    line = 5 - 2.5 * np.arange(length)
    assert_allclose(
        haar.inverse_transform(length) @ haar.transform(length) @ line, line, atol=1e-12
    )


@pytest.mark.parametrize("length", [2, 3, 5])
def test_the_pattern_model_is_so_many_white_acceleration_steps(length):
    period, sigma = 2.0, 3.0
    step, gain = np.array([[1, period], [0, 1]]), np.array([[period**2 / 2], [period]])
    covar = np.zeros((2, 2))
    for _ in range(length):
        covar = step @ covar @ step.T + sigma**2 * gain @ gain.T
    times = period * (np.arange(length) - (length - 1) / 2)
    to_pattern = haar.transform(length) @ np.column_stack([np.ones(length), times])
    transition, noise_gain = haar.pattern_model(length)
    moved = to_pattern @ np.linalg.matrix_power(step, length)
    assert_allclose(transition @ to_pattern, moved, atol=1e-12)
    q = sigma**2 * period**4 / 2
    assert_allclose(q * noise_gain @ noise_gain.T, to_pattern @ covar @ to_pattern.T)
