"""
Multi-scan multi-space data association
=======================================

:class:`~.MSMSDA` gates a block of scans about one prediction, and updates from the Haar patterns
of the block's detections.
"""

from datetime import datetime, timedelta

import matplotlib.pyplot as plt
import numpy as np
from stonesoup.dataassociator.msmsda import MSMSDA
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition import linear
from stonesoup.predictor.multirate import MultirateHaarPredictor
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track
from stonesoup.updater.multirate import MultirateHaarUpdater

# %%
# A target weaves through clutter, and is detected nine times in ten.

rng, start = np.random.default_rng(1), datetime(2024, 1, 1)
seconds = np.arange(1, 61)
truth = np.column_stack([20 * seconds, 100 - 100 * np.cos(seconds / 8)])
scans = []
for second, place in zip(seconds.tolist(), truth):
    points = list(rng.uniform([0, -200], [1200, 400], (10, 2)))
    if rng.random() < 0.9:
        points.append(rng.normal(place, 5))
    time = start + timedelta(seconds=second)
    scans.append((time, {Detection(point, time) for point in points}))

# %%
# The components take the places of the usual ones.

motion = linear.CombinedLinearGaussianTransitionModel([linear.ConstantVelocity(4)] * 2)
sensor = LinearGaussian(4, (0, 2), 25 * np.eye(2))
updater = MultirateHaarUpdater(sensor)
associator = MSMSDA(MultirateHaarPredictor(motion, block_length=3), updater)

track = Track([GaussianState([0, 20, 0, 0], 25 * np.eye(4), start)])
for time, detections in scans:
    hypothesis = associator.associate({track}, detections, time)[track]
    track.append(updater.update(hypothesis) if hypothesis else hypothesis.prediction)

# %%
# The track follows the target.

seen = np.hstack([each.state_vector for _, detections in scans for each in detections])
plt.plot(*seen, ".", color="lightgrey", label="detections")
plt.plot(*truth.T, "k--", label="truth")
plt.plot(*np.hstack([state.mean for state in track])[::2], label="track")
plt.legend()
plt.show()
