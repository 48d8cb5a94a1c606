"""
Crossing targets among ghosts
=============================

Two passive sensors watch two targets cross at 3°. Every pair of bearings gives a fix, so each
scan has two ghosts. Compare nearest neighbour with joint multi-scan association on one run;
``stonesoup-ext compare passive-crossing`` does so over many.
"""

import matplotlib.pyplot as plt
import numpy as np
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.measures import Mahalanobis
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.updater.kalman import KalmanUpdater

import stonesoup_ext as ext

# %%
# Both trackers have the same motion model and gate. Each fix brings its own covariance, and names
# its two bearings in its ``sources`` metadata.
motion = CombinedLinearGaussianTransitionModel([ext.DiscreteWhiteAcceleration(3)] * 2)
predictor, kalman, sequence = KalmanPredictor(motion), KalmanUpdater(), ext.SequenceUpdater()
nearest = ext.BatchGNN(DistanceHypothesiser(predictor, kalman, Mahalanobis(), 3.035))
joint = ext.JointMSMSDA(predictor, sequence, missed_distance=3.035)
trackers = {
    "batch-gnn": ext.BatchTracker(None, None, None, nearest, kalman),
    "msmsda-joint": ext.BatchTracker(None, None, None, joint, sequence),
}

# %%
# Each track should keep to the dashed path that it starts on.
scene = ext.PassiveCrossingSimulator(angle=3, clutter_density=2e-7, seed=1)
figure, panels = plt.subplots(2, figsize=(8, 6), sharex=True, sharey=True, layout="constrained")
for panel, (name, tracker) in zip(panels, trackers.items()):
    tracks = scene.initial_tracks()
    tracker.tracks.update(tracks)
    for time, detections in scene:
        tracker.update_tracker(time, detections)
    for track, path, colour in zip(tracks, scene.groundtruth.paths, ["C0", "C1"]):
        for states, style in [(path, "--"), (track, "-")]:
            x, y = np.array([state.state_vector for state in states])[:, ::2, 0].T / 1000
            panel.plot(x, y, style, color=colour)
    panel.set(title=name, ylabel="y (km)")
panels[1].set(xlabel="x (km)")
plt.show()
