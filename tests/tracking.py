"""Small scenes and trackers for the tests of the tracking components."""

from datetime import datetime, timedelta

import numpy as np
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.measurement.nonlinear import (
    CartesianToBearingRange,
    CartesianToElevationBearingRange,
)
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState, State
from stonesoup.types.track import Track
from stonesoup.updater.kalman import ExtendedKalmanUpdater

import stonesoup_ext as ext
from stonesoup_ext._trackers import build_tracker

OURS = ["batch-gnn", "msmsda", "pnnf", "lsq", "msmsda-joint"]
START = datetime(2025, 3, 1)


def at(seconds):
    return START + timedelta(seconds=float(seconds))


def motion(acceleration=1.0, axes=2):
    axis = ext.DiscreteWhiteAcceleration(acceleration)
    return CombinedLinearGaussianTransitionModel([axis] * axes)


def cartesian(noise=1.0, axes=2):
    return LinearGaussian(2 * axes, tuple(range(0, 2 * axes, 2)), noise**2 * np.eye(axes))


def radar(axes=2, **pose):
    if axes == 2:
        return CartesianToBearingRange(4, (0, 2), np.diag([0.002**2, 25.0]), **pose)
    noise = np.diag([0.002**2, 0.002**2, 25.0])
    return CartesianToElevationBearingRange(6, (0, 2, 4), noise, **pose)


def track(vector, variance=1.0, seconds=0, **kwargs):
    return Track([GaussianState(vector, variance * np.eye(len(vector)), at(seconds))], **kwargs)


def detection(vector, seconds, model=None, **metadata):
    return Detection(np.array(vector, float), at(seconds), model, metadata)


def distances(model=None, sensor=None, gate=3.5):
    updater = ExtendedKalmanUpdater(sensor or cartesian())
    return DistanceHypothesiser(KalmanPredictor(model or motion()), updater, Mahalanobis(), gate)


def tracker(method, axes=2, **options):
    """The tracker that ``track`` would build, keeping its whole history."""
    options = {"noise": 5, "acceleration": 1, "max_speed": 30, **options}
    made = build_tracker(method, dimensions=axes, **options)
    made.history = None
    return made


def follow(associator, updater, tracks, scans):
    """Run tracks through scans as a stock tracker does, starting and ending none."""
    for time, detections in scans:
        for each, hypothesis in associator.associate(set(tracks), detections, time).items():
            each.append(updater.update(hypothesis) if hypothesis else hypothesis.prediction)
    return tracks


def scene(seed, targets=4, scans=12, clutter=4, side=400, sensor=None, uneven=False, spread=0.0):
    """Scans of straight paths about (-2000, 0), which is on a radar's bearing cut.

    With `spread`, each detection is made up to that many seconds before its scan. Returns the
    scans and the true states at time zero.
    """
    rng = np.random.default_rng(seed)
    sensor = sensor or cartesian(5)
    axes = sensor.ndim_state // 2

    def anywhere(count):
        states = np.zeros((count, 2 * axes))
        states[:, ::2] = rng.uniform(-side / 2, side / 2, (count, axes))
        states[:, 1::2] = rng.uniform(-10, 10, (count, axes))
        states[:, 0] -= 2000
        return states

    starts = anywhere(targets)
    times = np.cumsum(rng.uniform(0.6, 2.5, scans) if uneven else np.ones(scans)).round(3)
    made = []
    for time in times:
        detections = set()
        seen = [(n, state) for n, state in enumerate(starts) if rng.random() < 0.9]
        for name, state in seen + [(None, state) for state in anywhere(clutter)]:
            when = round(time - rng.uniform(0, spread), 3)
            state = state.copy()
            state[::2] += state[1::2] * (when if name is not None else 0)
            noise = rng.multivariate_normal(np.zeros(sensor.ndim_meas), sensor.covar())
            vector = sensor.function(State(state)) + noise[:, None]
            detections.add(Detection(vector, at(when), sensor, {"target": name}))
        made.append((at(time), detections))
    return made, starts


def summary(tracks):
    """Everything that a set of tracks says, in a form that can be compared exactly.

    Ids are unique, so each is replaced by its rank.
    """
    return [
        (
            number,
            [
                (type(state).__name__, state.timestamp, state.mean.tolist(), state.covar.tolist())
                for state in each.states
            ],
            list(map(repr, each.metadatas)),
        )
        for number, each in enumerate(sorted(tracks, key=lambda each: each.id))
    ]


def run(tracker, scans):
    """Every track that a tracker ever holds."""
    tracks = set()
    for time, detections in scans:
        tracks |= tracker.update_tracker(time, detections)[1]
    return tracks


def assert_same_state(first, second, tolerance=1e-9):
    for name in ("mean", "covar"):
        ours, theirs = (np.asarray(getattr(each, name), float) for each in (first, second))
        scale = np.abs(theirs).max() if name == "covar" else 10
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance * scale)
    assert first.timestamp == second.timestamp
