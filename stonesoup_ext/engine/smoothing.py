"""Rauch-Tung-Striebel smoothing of many whole tracks."""

import numpy as np

from . import kalman
from .arrays import Array
from .assignment import run_starts
from .estimates import Estimates
from .motion import Predictor

_CHUNK = 20_000


def smooth(estimates: Estimates, track: Array, aside: Array, motion: Predictor) -> None:
    """Revise K states in place by all that follow. They are sorted by track (K,), then time.

    The states that are `aside` (K,) were only shown: the filter went on from the one before.
    """
    chain = (~aside).nonzero()[0]
    if not len(chain):
        return
    every = np.arange(len(track))
    place = np.minimum(chain.searchsorted(every, "right"), len(chain) - 1)
    following = chain[place]
    last = chain.searchsorted(track.searchsorted(track, "right")) - 1
    # A state is revised after its successor: in order of how many follow that one.
    behind = last - place
    order = ((following > every) & (track[following] == track)).nonzero()[0]
    order = order[np.argsort(behind[order], kind="stable")]
    mean, covar = estimates.mean, estimates.covar
    for start in range(0, len(order), _CHUNK):
        rows = order[start : start + _CHUNK]
        own = estimates.take(rows)
        ahead, transition = motion.predict(own, estimates.time[following[rows]])
        gain = kalman.smoother_gain(own.covar, ahead.covar, transition)
        edges = np.append(run_starts(behind[rows]), len(rows)).tolist()
        for part in map(slice, edges, edges[1:]):
            here = rows[part]
            then = following[here]
            mean[here] += kalman.apply(gain[part], mean[then] - ahead.mean[part])
            covar[here] += kalman.sandwich(gain[part], covar[then] - ahead.covar[part])
