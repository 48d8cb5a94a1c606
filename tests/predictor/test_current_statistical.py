from datetime import timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad_vec
from scipy.linalg import expm
from stonesoup.models.transition import linear
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState
from stonesoup.updater.kalman import KalmanUpdater, UnscentedKalmanUpdater

import stonesoup_ext as ext
from tests.tracking import assert_same_state, at, detection, track


def singer(seconds, frequency):
    """Singer's matrices for unit variance, by integrating the differential equation."""
    drift = np.array([[0, 1, 0], [0, 0, 1], [0, 0, -frequency]])

    def response(time):
        return 2 * frequency * np.outer(expm(drift * time)[:, 2], expm(drift * time)[:, 2])

    return expm(drift * seconds), quad_vec(response, 0, seconds, epsrel=1e-12)[0]


@pytest.mark.parametrize("seconds", [0.001, 1, 19, 21, 300])
@pytest.mark.parametrize("acceleration, margin", [(0, 100), (-30, 70), (100, 10), (500, 10)])
def test_the_prediction_is_singers_about_the_current_acceleration(seconds, acceleration, margin):
    predictor = ext.CurrentStatisticalPredictor(ext.CurrentStatistical(100, 0.05))
    prediction = predictor.predict(track([5, 2, acceleration], 1e-12), timestamp=at(seconds))
    transition, noise = singer(seconds, 0.05)
    position = 5 + 2 * seconds + acceleration * seconds**2 / 2
    assert_allclose(prediction.mean, [[position], [2 + acceleration * seconds], [acceleration]])
    expected = 1e-12 * transition @ transition.T + (4 - np.pi) / np.pi * margin**2 * noise
    assert_allclose(prediction.covar, expected, rtol=1e-7)


def test_each_axis_has_its_own_noise_and_other_axes_may_stand_beside():
    axis, plain = ext.CurrentStatistical(50, 0.05), linear.ConstantVelocity(2.0)
    model = linear.CombinedLinearGaussianTransitionModel([axis, axis, plain])
    prior = track([0, 1, 0, 0, 1, 40, 3, 4])
    covar = ext.CurrentStatisticalPredictor(model).predict(prior, timestamp=at(2)).covar
    for block, part, predictor in [
        (slice(0, 3), [0, 1, 0], ext.CurrentStatisticalPredictor(axis)),
        (slice(3, 6), [0, 1, 40], ext.CurrentStatisticalPredictor(axis)),
        (slice(6, 8), [3, 4], KalmanPredictor(plain)),
    ]:
        assert_allclose(covar[block, block], predictor.predict(track(part), at(2)).covar)


@pytest.mark.parametrize("kind", [KalmanUpdater, UnscentedKalmanUpdater])
def test_a_stock_updater_follows_an_accelerating_target(kind):
    from stonesoup.models.measurement.linear import LinearGaussian

    predictor = ext.CurrentStatisticalPredictor(ext.CurrentStatistical(30, 0.05))
    updater = kind(LinearGaussian(3, (0,), np.eye(1)))
    state = GaussianState([0, 0, 0], np.eye(3), at(0))
    for second in range(1, 30):
        hypothesis = SingleHypothesis(
            predictor.predict(state, at(second)), detection([6 * second**2], second)
        )
        state = updater.update(hypothesis)
    assert state.mean[2] == pytest.approx(12, abs=0.01)


def test_the_models_own_matrices():
    step = timedelta(seconds=2)
    model = ext.CurrentStatistical(10, 0.1)
    assert_allclose(model.matrix(time_interval=step), [[1, 2, 2], [0, 1, 2], [0, 0, 1]])
    assert_allclose(model.covar(time_interval=step), (4 - np.pi) / np.pi * 100 * singer(2, 0.1)[1])
    white = ext.DiscreteWhiteAcceleration(3)
    assert_allclose(white.matrix(time_interval=step), [[1, 2], [0, 1]])
    assert_allclose(white.covar(time_interval=step), [[36, 36], [36, 36]])


def test_with_no_adaptive_axis_it_is_the_kalman_predictor():
    model, prior = linear.ConstantAcceleration(0.5), track([1, 2, 3])
    ours = ext.CurrentStatisticalPredictor(model).predict(prior, at(1.5))
    assert_same_state(ours, KalmanPredictor(model).predict(prior, at(1.5)))


def test_bad_arguments_are_named():
    with pytest.raises(TypeError, match="must be a CurrentStatistical"):
        ext.CurrentStatisticalPredictor(linear.Singer(1, 0.1))
    with pytest.raises(ValueError, match="max_acceleration must be a number above 0, not -1"):
        ext.CurrentStatistical(-1, 0.05)
    with pytest.raises(ValueError, match="acceleration must be a number at least 0, not '3'"):
        ext.DiscreteWhiteAcceleration("3")
    with pytest.raises(ValueError, match="Time runs backwards"):
        ext.CurrentStatisticalPredictor(ext.CurrentStatistical(1, 0.05)).predict(
            track([0] * 3), at(-1)
        )
