"""
Angle tracks to 3-D tracks
==========================

Two satellites watch 36 objects fly in a tight grid. Each has only angle tracks, under its own
names. Pair them by their hinge angles, then triangulate the pairs.
"""

import matplotlib.pyplot as plt
import numpy as np
from stonesoup.types.track import Track

import stonesoup_ext as ext

first, second = ext.DenseClusterSimulator(spacing=2000, angle_noise=1e-4, seed=0).angle_tracks()
truth = {track.id: track.init_metadata["truth"] for track in first + second}


def so_far(tracks, scans):
    """The first scans of each track, with the truth left out."""
    return {Track(track.states[:scans], id=track.id) for track in tracks}


def correct(associations):
    """The percentage of the objects that are rightly paired."""
    right = [len({truth[track.id] for track in pair.objects}) == 1 for pair in associations]
    return 100 * sum(right) / len(first)


# %%
# Longer tracks tell neighbours apart, which a single instant cannot. This is one run;
# ``stonesoup-ext compare dense-cluster`` makes many.
lengths = np.arange(1, 102, 10)
watches = [(so_far(first, scans), so_far(second, scans)) for scans in lengths]
_, axis = plt.subplots(layout="constrained")
for method in "likelihood", "gnn", "nn", "single":
    associator = ext.HingeAngleAssociator(method=method)
    shares = [correct(associator.associate_tracks(*watch)) for watch in watches]
    axis.plot(3 * (lengths - 1), shares, marker="o", label=method)
axis.set(xlabel="length of the tracks (s)", ylabel="objects rightly paired (%)", ylim=(0, 104))
_ = axis.legend()

# %%
# :meth:`~.MultiSensorHingeAssociator.fuse_tracks` takes any number of sensors, and gives each
# group a track of positions with covariance. Single positions scatter along the lines of sight;
# their means about the cluster's centre show the grid.
fusion = ext.MultiSensorHingeAssociator().fuse_tracks(*watches[-1])
positions = np.array([[np.ravel(s.state_vector) for s in t] for t in fusion.tracks.values()])
centre = positions.mean(axis=0)
side = np.cross(centre, np.gradient(centre, axis=0))
ahead = np.cross(side, centre)
x, y = (
    np.sum((positions - centre) * way, axis=2) / np.linalg.norm(way, axis=1) / 1000
    for way in (ahead, side)
)
_, axis = plt.subplots(layout="constrained")
axis.plot(x.T, y.T, ".", markersize=2, alpha=0.3)
axis.plot(x.mean(axis=1), y.mean(axis=1), "k+")
_ = axis.set(xlabel="along the course (km)", ylabel="across it (km)", aspect="equal")
