"""
Two sensors
===========

A slow radar sees two boats. A fast lidar sees only what is within 150 m, so its silence says
nothing of a boat that is farther away.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import stonesoup_ext as ext

# %%
# A ``sensor`` column makes each sensor's rows a scan of their own.
rng, rows = np.random.default_rng(0), []
for sensor, step, reach, noise in ("radar", 2.5, 1000, 8), ("lidar", 0.5, 150, 1):
    for time in np.arange(0, 120, step):
        for place in [5 * time - 300, 60], [250 - 4 * time, 220]:
            if np.hypot(*place) < reach:
                rows.append((time, sensor, *rng.normal(place, noise)))
table = pd.DataFrame(rows, columns=["time", "sensor", "x", "y"])

# %%
# Each sensor has its own noise.
tracks = ext.track(table, noise={"radar": 8, "lidar": 1}, acceleration=0.2, max_speed=10)
print(tracks.attrs["summary"])

# %%
# Both tracks last throughout, and one is surer while the lidar has it.
_, (scene, doubt) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
for (sensor, own), colour in zip(table.groupby("sensor"), ["tan", "lightgrey"]):
    scene.plot(own.x, own.y, ".", color=colour, label=sensor)
for _, track in tracks.groupby("track_id"):
    scene.plot(track.x, track.y)
    doubt.plot(track.time, track.sd_x)
scene.set(xlabel="x (m)", ylabel="y (m)")
scene.legend()
doubt.set(xlabel="Time (s)", ylabel="Standard deviation of x (m)")
plt.show()
