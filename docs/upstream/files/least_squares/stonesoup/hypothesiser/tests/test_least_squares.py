"""The track is at 0 with variance 3, and the noise is 1. Both gates have a radius of 4."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy.stats import chi2

from ...models.measurement.linear import LinearGaussian
from ...models.transition.linear import RandomWalk
from ...predictor.kalman import KalmanPredictor
from ...types.detection import Detection
from ...types.state import GaussianState
from ...types.track import Track
from ...updater.five_event import FiveEventUpdater
from ..least_squares import LeastSquaresHypothesiser

START = datetime(2024, 1, 1)


def at(seconds):
    return START + timedelta(seconds=seconds)


def make(window=3):
    updater, gate = FiveEventUpdater(LinearGaussian(1, [0], np.eye(1))), chi2.cdf(4, 1)
    return LeastSquaresHypothesiser(KalmanPredictor(RandomWalk(0)), updater, gate, window, 1, gate)


def best(fit, values, seconds=(-2, -1, 0)):
    track = Track([GaussianState([fit * each], [[3]], at(each)) for each in seconds])
    return make().hypothesise(track, {Detection([each], at(1)) for each in values}, at(1))[0]


def blend(*points):
    return np.average(points, weights=np.exp(-np.square(points) / 8))


@pytest.mark.parametrize(
    "event, fit, values, innovation",
    [
        ("M1", 1, [0.8, 3], 0.8),
        ("M2", 3, [-1, 2.5], blend(-1, 2.5)),
        ("M3", 6, [4.5, 6.5], blend(0, 6.5)),
        ("M4", 3, [-2], blend(3, -2)),
        ("M5", 3, [9], 3),
    ],
)
def test_each_event(event, fit, values, innovation):
    found = best(fit, values)
    assert found.event == event and bool(found) == (event != "M5")
    state = make().updater.update(found) if found else found.prediction
    assert state.mean[0] == pytest.approx(0.75 * innovation)


def test_a_young_track_has_the_filters_gate_alone():
    assert best(6, [6], seconds=[0]).event == "M5"


def test_clutter_is_the_other_detections_in_the_gate():
    assert best(0, [1, 2, -3, 20]).clutter_spatial_density == pytest.approx(2 / 8)


def test_the_window_must_exceed_the_degree():
    with pytest.raises(ValueError, match="window"):
        make(window=1)
