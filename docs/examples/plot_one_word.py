"""
Change one word
===============

Replace ``MultiTargetTracker`` with ``BatchTracker``, and get the same tracks sooner.
"""

import time

import matplotlib.pyplot as plt
import numpy as np
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.models.transition import linear
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.state import GaussianState
from stonesoup.updater.kalman import KalmanUpdater

import stonesoup_ext as ext

# %%
# Every component is Stone Soup's own. Only the class of the tracker differs.
scans = list(ext.TargetFieldSimulator(targets=12, scans=12, spacing=300, seed=1))


def run(kind):
    motion = linear.CombinedLinearGaussianTransitionModel([linear.ConstantVelocity(1)] * 2)
    updater, deleter = KalmanUpdater(), UpdateTimeStepsDeleter(3)
    hypothesiser = DistanceHypothesiser(KalmanPredictor(motion), updater, Mahalanobis(), 3.5)
    associator = GNNWith2DAssignment(hypothesiser)
    prior = GaussianState([0, 0, 0, 0], np.diag([0, 225, 0, 225]))
    initiator = MultiMeasurementInitiator(prior, deleter, associator, updater, min_points=3)
    tracker, start = kind(initiator, deleter, scans, associator, updater), time.process_time()
    tracks = set().union(*(live for _, live in tracker))
    print(f"{kind.__name__}: {len(tracks)} tracks in {time.process_time() - start:.2f} s")
    return tracker, tracks


_, stock = run(MultiTargetTracker)
tracker, ours = run(ext.BatchTracker)
print(tracker.explain())

# %%
# Each thin line, of ours, lies on a broad one of Stone Soup's.
for tracks, look in (stock, {"color": "lightgrey", "lw": 6}), (ours, {"color": "C0"}):
    for track in tracks:
        plt.plot(*np.hstack([state.mean for state in track])[::2], **look)
plt.gca().set(xlabel="x (m)", ylabel="y (m)")
plt.show()
