"""Time Stone Soup's trackers beside the same ones with one word changed.

Usage: python tests/benchmarks/drop_in.py

The scene is that of ``speed.py``, seen by a range and bearing radar 5 km from its corner.
"""

import gc
import os
import time
from datetime import timedelta

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np
import scene
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.dataassociator.probability import JPDA, JPDAwithEHM2
from stonesoup.deleter.error import CovarianceBasedDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement.nonlinear import CartesianToBearingRange
from stonesoup.models.transition import linear, nonlinear
from stonesoup.predictor import kalman as predictors
from stonesoup.tracker.simple import MultiTargetMixtureTracker, MultiTargetTracker
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState, State
from stonesoup.updater import kalman as updaters

import stonesoup_ext as ext

WARM_UP, SCANS = 4, 10


def build(kind, kalman, turning, mixture):
    variances = [0, 400, 0, 400, 0.001][: 4 + turning]
    motion = linear.CombinedLinearGaussianTransitionModel([linear.ConstantVelocity(1)] * 2)
    if turning:
        motion = nonlinear.ConstantTurn(np.ones(2), 1e-4)
    offset = np.full((2, 1), -5000.0)
    radar = CartesianToBearingRange(
        len(variances), (0, 2), np.diag([1e-6, 100]), translation_offset=offset
    )
    predictor = getattr(predictors, f"{kalman}KalmanPredictor")(motion)
    updater = getattr(updaters, f"{kalman}KalmanUpdater")(radar)
    nearest = GNNWith2DAssignment(DistanceHypothesiser(predictor, updater, Mahalanobis(), 3.5))
    prior = GaussianState(np.zeros(len(variances)), np.diag(variances))
    deleter = CovarianceBasedDeleter(5000)
    initiator = MultiMeasurementInitiator(prior, deleter, nearest, updater, radar, min_points=3)
    weighing = mixture and mixture(PDAHypothesiser(predictor, updater, 1e-2, 0.9))
    return kind(initiator, deleter, None, weighing or nearest, updater), radar


def run(kind, targets, kalman, turning=False, mixture=None):
    """CPU milliseconds a scan after the warm-up, and where the tracks end."""
    tracker, radar = build(kind, kalman, turning, mixture)
    gc.collect()
    costs, size = [], radar.ndim_state
    for scan, rows in scene.table(targets, SCANS)[0].groupby("time"):
        when = scene.START + timedelta(seconds=scan)
        states = (State([x, 0, y, 0, 0][:size]) for x, y in zip(rows.x, rows.y))
        detections = {Detection(radar.function(each), when, radar) for each in states}
        start = time.process_time()
        states = [track.state for track in tracker.update_tracker(when, detections)[1]]
        costs.append(1000 * (time.process_time() - start))
    ends = np.array(sorted(np.ravel(each.mean).tolist() for each in states))
    return np.mean(costs[WARM_UP:]), ends


if __name__ == "__main__":
    plain = MultiTargetTracker, ext.BatchTracker
    mixed = MultiTargetMixtureTracker, ext.BatchMixtureTracker
    print(f"{'':26}{'stock ms':>10}{'ours':>8}{'times':>7}{'tracks':>8}{'apart':>9}")
    for name, (kinds, *setup) in {
        "extended": (plain, 100, "Extended"),
        "unscented": (plain, 100, "Unscented"),
        "cubature": (plain, 100, "Cubature"),
        "unscented, ConstantTurn": (plain, 100, "Unscented", True),
        "JPDAwithEHM2, 20 targets": (mixed, 20, "Extended", False, JPDAwithEHM2),
        "JPDA, 8 targets": (mixed, 8, "Extended", False, JPDA),
    }.items():
        (slow, theirs), (fast, ours) = (run(kind, *setup) for kind in kinds)
        apart = np.abs(ours - theirs).max()
        print(
            f"{name:26}{slow:10.0f}{fast:8.1f}{slow / fast:7.0f}{len(ours):8}{apart:9.0e}",
            flush=True,
        )
