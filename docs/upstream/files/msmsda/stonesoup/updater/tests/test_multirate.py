from datetime import datetime, timedelta

import numpy as np
import pytest

from ...models.measurement.linear import LinearGaussian
from ...models.transition.linear import ConstantVelocity
from ...predictor.kalman import KalmanPredictor
from ...predictor.multirate import MultirateHaarPredictor
from ...types.detection import Detection
from ...types.hypothesis import SingleHypothesis
from ...types.state import GaussianState
from ..kalman import KalmanUpdater
from ..multirate import MultirateHaarUpdater

START = datetime(2024, 1, 1)


def at(seconds):
    return START + timedelta(seconds=seconds)


def filtered(predictor, kind, seconds):
    updater = kind(LinearGaussian(2, [0], np.eye(1)))
    state = GaussianState([0, 1], np.eye(2), START)
    for second in seconds:
        detection = Detection([second + np.sin(second)], at(second))
        state = updater.update(SingleHypothesis(predictor.predict(state, at(second)), detection))
    return state


@pytest.mark.parametrize(
    "length, seconds",
    [(1, [1, 2, 3]), (2, [1, 2, 4, 5]), (3, [1, 2]), (3, [1, 1000]), (None, [1, 2, 3])],
    ids=["one scan", "two scans", "two of three", "a long gap", "another predictor"],
)
def test_where_the_patterns_lose_nothing_it_is_the_kalman_filter(length, seconds):
    motion = ConstantVelocity(1)
    kalman = KalmanPredictor(motion)
    predictor = MultirateHaarPredictor(motion, block_length=length) if length else kalman
    ours = filtered(predictor, MultirateHaarUpdater, seconds)
    theirs = filtered(kalman, KalmanUpdater, seconds)
    assert np.allclose(ours.mean, theirs.mean) and np.allclose(ours.covar, theirs.covar)


def test_a_block_of_three_is_the_update_by_its_two_patterns():
    motion = ConstantVelocity(0)
    ours = filtered(MultirateHaarPredictor(motion), MultirateHaarUpdater, [1, 2, 3])
    haar = np.array([[0.5, 1, 0.5], [-0.5, 0, 0.5]])
    observer, ahead = haar @ [[1, 1], [1, 2], [1, 3]], np.array([[1, 3], [0, 1]])
    gain = ahead @ observer.T @ np.linalg.inv(observer @ observer.T + haar @ haar.T)
    assert np.allclose(np.ravel(ours.mean), [3, 1] + gain @ haar @ np.sin([1, 2, 3]))
    assert np.allclose(ours.covar, ahead @ ahead.T - gain @ observer @ ahead.T)
