"""
The five events on a weaving target
===================================

Track the paper's two targets by radar, each among ten false detections, and read from each
hypothesis which event occurred.
"""

import matplotlib.pyplot as plt
import numpy as np
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel

import stonesoup_ext as ext

# %%
# The scene supplies a first state for each track, so the tracker needs no initiator.
scene = ext.ManoeuvreSimulator(seed=1)
axis = ext.CurrentStatistical(max_acceleration=100, manoeuvre_frequency=0.05)
predictor = ext.CurrentStatisticalPredictor(CombinedLinearGaussianTransitionModel([axis, axis]))
updater = ext.FiveEventUpdater(prob_detect=0.99)
associator = ext.FiveEventAssociator(ext.LeastSquaresHypothesiser(predictor, updater))
tracks = scene.initial_tracks()

events = []
for time, detections in scene:
    hypotheses = associator.associate(set(tracks), detections, time)
    for track, hypothesis in hypotheses.items():
        track.append(updater.update(hypothesis) if hypothesis else hypothesis.prediction)
    events.append(hypotheses[tracks[1]].event)

# %%
# In M1 the filter and the fit agree on the detection. In M2 each has its own, and both are used.
figure, (path, push) = plt.subplots(2, figsize=(8, 6), sharex=True, layout="constrained")
truth = np.array([state.state_vector for state in scene.groundtruth.paths[1]])[:, :, 0]
estimate = np.array([state.mean for state in tracks[1].states[1:]])[:, :, 0]
seconds = np.arange(1, len(truth) + 1)
path.plot(seconds, truth[:, 0], color="silver", label="truth")
for event in sorted(set(events)):
    scans = np.array(events) == event
    path.plot(seconds[scans], estimate[scans, 0], "." if event == "M1" else "o", label=event)
push.plot(seconds, truth[:, 2], color="silver")
push.plot(seconds, estimate[:, 2])
path.set(ylabel="x (m)")
push.set(xlabel="time (s)", ylabel="acceleration in x (m/s²)")
path.legend()
plt.show()
