"""A recording as the linker sees it, free of its units and origin."""

from dataclasses import dataclass
from math import gamma, pi

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Array, Arrays, golden_steps

#: The background is smoothed over about this many detections of one cycle of reports.
_NEIGHBOURS = 16


@dataclass(eq=False)
class Points(Arrays):
    """N detections in D dimensions, in order of time, then sensor, then place."""

    #: (N,) and (N, D)
    time: Array
    place: Array
    #: (N,) A number that never falls. A track takes one detection of each turn at most.
    turn: Array
    #: (N,) The class, or 0 for any.
    category: Array
    #: (N, 2) and (N, 2, D). The variance along each axis is the sum of two terms, each an unknown
    #: variance, which `source` numbers, times a known `lever`.
    source: Array
    lever: Array
    #: (N,) The range rate, or NaN; `None` if no sensor gives one.
    rate: Array | None = None

    def __len__(self) -> int:
        return len(self.time)

    def variances(self, noise: Array) -> Array:
        """The variance (N, D) of each position, given that of each source."""
        return np.einsum("nk,nkd->nd", noise[self.source], self.lever)


def ball(dimensions: int) -> float:
    """The volume of a ball of radius 1."""
    return float(pi ** (dimensions / 2) / gamma(dimensions / 2 + 1))


def background(place: Array, at: Array, cycle: float, dimensions: int) -> Array:
    """The density in space of detections (N, D), at some places.

    It is too coarse to show a single target, even one at rest, when there are `cycle` detections
    between two of one target.
    """
    count = len(place)
    if not np.ptp(place, axis=0).any():
        return np.ones(len(at))
    size = int(min(max(cycle, 100), count))
    near = max(1, round(size * min(0.8, _NEIGHBOURS / cycle)))
    rows = (golden_steps(size) * count).astype(np.intp)
    sample = place[rows if size < count else slice(None)]
    tree = KDTree(sample)
    reach = tree.query(sample, [near], p=np.inf)[0]
    reach = np.maximum(reach, max(np.quantile(reach, 0.9), 1e-9) * 1e-4)
    sides = np.minimum(sample + reach, place.max(axis=0))
    sides -= np.maximum(sample - reach, place.min(axis=0))
    sides = np.sort(np.maximum(sides, reach / 2), axis=1)[:, -dimensions:]
    return np.asarray((near / size / sides.prod(axis=1))[tree.query(at)[1]])
