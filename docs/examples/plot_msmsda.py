"""
MSMSDA in a stock tracker
=========================

Follow one target through clutter with Stone Soup's ``SingleTargetTracker``, then smooth the track
block by block.
"""

from datetime import datetime, timedelta

import matplotlib.pyplot as plt
import numpy as np
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.tracker.simple import SingleTargetTracker
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState

import stonesoup_ext as ext

# %%
# The target turns gently. Nine scans in ten see it, each among three false detections.
rng = np.random.default_rng(1)
seconds = np.arange(60)
truth = 1000 * np.column_stack([np.sin(seconds / 50), 1 - np.cos(seconds / 50)])
scans = []
for second, place in zip(seconds, truth):
    time = datetime(2025, 1, 1) + timedelta(seconds=int(second))
    points = list(rng.uniform([0, -100], [1000, 700], (3, 2)))
    if rng.random() < 0.9:
        points.append(rng.normal(place, 10))
    scans.append((time, {Detection(point, time) for point in points}))

# %%
# The associator takes the multirate predictor and updater in place of a hypothesiser.
motion = CombinedLinearGaussianTransitionModel([ext.DiscreteWhiteAcceleration(1.5)] * 2)
sensor = LinearGaussian(4, (0, 2), 100 * np.eye(2))
prior = GaussianState(np.zeros(4), np.diag([0, 100, 0, 100]))
updater = ext.MultirateHaarUpdater(sensor)
tracker = SingleTargetTracker(
    initiator=ext.MofNInitiator(prior, KalmanPredictor(motion), sensor),
    deleter=UpdateTimeStepsDeleter(4),
    detector=scans,
    data_associator=ext.MSMSDA(ext.MultirateHaarPredictor(motion, block_length=3), updater),
    updater=updater,
)
*_, (_, [track]) = tracker
smoothed = ext.MultirateHaarSmoother(motion).smooth(track)

# %%
# The two estimates meet at the last scan of each block. Between, the smoother has seen up to two
# scans more.
figure, (scene, errors) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
seen = np.hstack([each.state_vector for _, detections in scans for each in detections])
scene.plot(*seen, ".", color="silver", label="detections")
for name, estimate in {"filtered": track, "smoothed": smoothed}.items():
    places = np.array([state.mean for state in estimate])[:, ::2, 0]
    scene.plot(*places.T, label=name)
    error = np.linalg.norm(places - truth[-len(places) :], axis=1)
    errors.plot(
        seconds[-len(places) :], error, label=f"{name}: RMSE {np.mean(error**2) ** 0.5:.1f} m"
    )
scene.set(xlabel="x (m)", ylabel="y (m)")
errors.set(xlabel="time (s)", ylabel="position error (m)", ylim=(0, 30))
scene.legend()
errors.legend()
plt.show()
