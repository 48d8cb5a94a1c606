"""
A DataFrame in a notebook
=========================

``track`` takes a table of detections, and needs no settings.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import stonesoup_ext as ext

# %%
# Ten targets wander for 40 frames. Each is seen eight times in ten, among clutter.
rng = np.random.default_rng(0)
rates = rng.normal(0, 4, (10, 2)) + rng.normal(0, 0.6, (40, 10, 2)).cumsum(axis=0)
paths = rng.uniform(0, 600, (10, 2)) + rates.cumsum(axis=0)
rows = []
for frame, places in enumerate(paths):
    seen = np.r_[rng.normal(places[rng.random(10) < 0.8], 2), rng.uniform(0, 600, (5, 2))]
    rows += [(frame, x, y) for x, y in seen]
table = pd.DataFrame(rows, columns=["frame", "x", "y"])

# %%
# The summary says what was learned. ``row`` counts the table's rows from 1.
tracks = ext.track(table)
print(tracks.attrs["summary"])
tracks.head()

# %%
# The links of least confidence are the ones to look at.
plt.plot(table.x, table.y, ".", color="lightgrey")
for _, track in tracks.groupby("track_id"):
    plt.plot(track.x, track.y)
doubtful = tracks.nsmallest(5, "confidence")
plt.plot(doubtful.x, doubtful.y, "ko", mfc="none", label="least confident")
plt.legend()
plt.show()
