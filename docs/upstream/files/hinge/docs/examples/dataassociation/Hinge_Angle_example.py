"""
Pairing two cameras' tracks by the hinge angle
==============================================

Two lines of sight to one object make the same angle about the baseline between their sensors.
:class:`~.HingeAngleAssociator` pairs angle tracks by that, with no range.
"""

from datetime import datetime, timedelta

import matplotlib.pyplot as plt
import numpy as np
from stonesoup.dataassociator.hinge import HingeAngleAssociator
from stonesoup.models.measurement.nonlinear import CartesianToElevationBearing
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection
from stonesoup.types.state import State
from stonesoup.types.track import Track

# %%
# Ten objects drift past two cameras. Each camera misses one.

rng, start = np.random.default_rng(1), datetime(2024, 1, 1)
places, rates = rng.normal([4000, 10_000, 3000], 300, (10, 3)), rng.normal(10, 5, (10, 3))
views = []
for x, objects in (0, range(9)), (8000, range(1, 10)):
    camera = CartesianToElevationBearing(
        3, (0, 1, 2), 1e-8 * np.eye(2), translation_offset=StateVector([x, 0, 0])
    )
    views.append({Track(id=number) for number in objects})
    for track in sorted(views[-1], key=lambda each: each.id):
        for second in range(20):
            angles = camera.function(State(places[track.id] + second * rates[track.id]))
            angles = angles + rng.normal(0, 1e-4, (2, 1))
            track.append(Detection(angles, start + timedelta(seconds=second), camera))

# %%
# The tracks of one association share a colour. Grey ones are unmatched.

associations = HingeAngleAssociator().associate_tracks(*views)
colours = {track: f"C{n}" for n, each in enumerate(associations) for track in each.objects}
for axes, tracks in zip(plt.subplots(1, 2, layout="constrained")[1], views):
    for track in tracks:
        elevation, bearing = np.degrees(np.hstack([s.state_vector for s in track]).astype(float))
        axes.plot(bearing, elevation, color=colours.get(track, "lightgrey"))
    axes.set(xlabel="Bearing (°)", ylabel="Elevation (°)")
plt.show()
