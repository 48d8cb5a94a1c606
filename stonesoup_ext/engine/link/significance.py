"""Tell tracks from the chains that chance makes, when a recording has taught no model."""

import numpy as np
from scipy.special import gammaincc

from ..arrays import Array
from .graph import Graph
from .motion import places_in_tracks
from .points import ball

#: Chance may be expected to make this many of the tracks that are kept. A file of a few rows,
#: which can show little, is allowed up to one.
_FALSE_TRACKS, _FEW_ROWS = 0.1, 15


def significant(graph: Graph, rows: Array, track: Array) -> Array:
    """Which `rows` (K,) of points, by `track` and then time, are in tracks that beat chance.

    Each link has the number of detections expected as near by chance to where the track was, or
    was going. Fisher's method combines those of one track.
    """
    points, dimensions = graph.points, graph.model.dimensions
    age, track = places_in_tracks(track), np.unique(track, return_inverse=True)[1]
    at = age.nonzero()[0]
    place, time = points.place[rows], points.time[rows]
    miss = np.linalg.norm(place[at] - place[at - 1], axis=1)
    back = at - np.minimum(age[at], 4)
    rate = (time[at] - time[at - 1]) / np.maximum(time[at - 1] - time[back], 1e-9)
    ahead = place[at - 1] + (place[at - 1] - place[back]) * rate[:, None]
    miss = np.minimum(miss, np.linalg.norm(place[at] - ahead, axis=1))
    between = graph.after[rows[at]] - graph.after[rows[at - 1]]
    near = between * graph.density[rows[at]] * ball(dimensions) * miss**dimensions
    # Two guesses give chance two tries.
    near = (near * np.minimum(age[at], 2)).clip(1e-4, 1)
    chance = gammaincc(np.bincount(track[at]), -np.bincount(track[at], np.log(near)))
    allowed = np.clip(_FEW_ROWS / len(points), _FALSE_TRACKS, 1)
    return np.asarray((len(points) * chance < allowed)[track])
