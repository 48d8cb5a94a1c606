"""PreGate changes no hypothesis."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.measures import Euclidean, Mahalanobis
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.measurement.nonlinear import CartesianToBearingRange
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
)
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState, State
from stonesoup.types.track import Track
from stonesoup.updater.kalman import ExtendedKalmanUpdater, UnscentedKalmanUpdater

from stonesoup_ext import PreGate

THEN = datetime(2020, 1, 1)
NOW = THEN + timedelta(seconds=2)
PREDICTOR = KalmanPredictor(CombinedLinearGaussianTransitionModel([ConstantVelocity(1)] * 2))
RADAR = CartesianToBearingRange(4, (0, 2), np.diag([0.01, 5]) ** 2)


def scan():
    """Points about a bearing of 180°, from three kinds of sensor and at two times."""
    rng = np.random.default_rng(0)
    detections = []
    for index, (x, y) in enumerate(rng.normal([-1000, 0], 35, (120, 2))):
        time = NOW - timedelta(seconds=index % 2)
        if index % 3:
            vector = RADAR.function(State([x, 0, y, 0])).astype(float)
            detections.append(Detection(vector, time, RADAR if index % 3 == 1 else None))
        else:
            model = LinearGaussian(4, (0, 2), np.diag(rng.uniform(1, 900, 2)))
            detections.append(Detection([x, y], time, model))
    return detections


@pytest.mark.parametrize("updater", [ExtendedKalmanUpdater(RADAR), UnscentedKalmanUpdater(RADAR)])
@pytest.mark.parametrize("kind", ["distance", "probability"])
def test_the_hypotheses_are_the_same_from_fewer_detections(updater, kind):
    if kind == "distance":
        inner = DistanceHypothesiser(PREDICTOR, updater, Mahalanobis(), 3)
    else:
        inner = PDAHypothesiser(PREDICTOR, updater, prob_gate=0.99)
    track = Track([GaussianState([-1000, 0, 1, 0], np.diag([50, 9, 50, 9]), THEN)])
    detections, offered = scan(), []

    def scores(hypothesiser):
        found = hypothesiser.hypothesise(track, detections, NOW)
        return {each.measurement or None: float(getattr(each, kind)) for each in found}

    expected, original = scores(inner), inner.hypothesise
    inner.hypothesise = lambda *args: offered.extend(args[1]) or original(*args)
    assert scores(PreGate(inner)) == pytest.approx(expected, rel=1e-12)
    assert 20 < len(expected) - 1 <= len(offered) <= len(expected) + 1 < 90


@pytest.mark.parametrize(
    "inner",
    [
        DistanceHypothesiser(PREDICTOR, None, Euclidean(), 3),
        DistanceHypothesiser(PREDICTOR, None, Mahalanobis(), 3, include_all=True),
        None,
    ],
)
def test_a_gate_that_it_cannot_foresee_is_refused(inner):
    with pytest.raises(ValueError, match="hypothesiser must be"):
        PreGate(inner)
