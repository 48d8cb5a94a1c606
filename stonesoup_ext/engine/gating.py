"""Find the detections near each track without trying every pair."""

import numpy as np
from scipy.special import gammainc, gammaincinv, gammaln

from .arrays import Array
from .kalman import log_determinant
from .spherical import wrap


def gate_size(probability: float, dimensions: Array) -> Array:
    """The squared Mahalanobis distance within which a detection falls with that probability."""
    return 2 * gammaincinv(dimensions / 2, probability)


def gate_probability(size: Array, dimensions: Array) -> Array:
    """The probability that a detection falls within a squared Mahalanobis distance."""
    return gammainc(dimensions / 2, size / 2)


def gate_volume(size: Array, covar: Array, dimensions: Array) -> Array:
    """Volume (K,) of the ellipsoid within a squared Mahalanobis distance."""
    half = dimensions / 2
    log_ball = half * np.log(np.pi * size) - gammaln(half + 1)
    return np.exp(log_ball + log_determinant(covar) / 2)


def in_boxes(
    centre: Array, reach: Array, points: Array, cyclic: Array, budget: float
) -> tuple[Array, Array, bool]:
    """Pairs of a box and a point that lies in it.

    The points are cut into strips across one axis, and sorted along the most selective axis
    within each strip. A box is then a few runs of that order, found by bisection. For thousands
    of boxes of differing size, this is several times quicker than a k-d tree.

    Parameters
    ----------
    centre, reach : (N, m)
        Each box's middle, and its half-width along each axis.
    points : (M, m)
    cyclic : (m,) of bool
        The axes that are angles in radians.
    budget : float
        If more pairs than this would have to be tried, the boxes with more than their share of
        them are left empty.

    Returns
    -------
    boxes, points : (K,) of int
    crowded : bool
        Whether the budget was exceeded.
    """
    box, low, high, points = _unrolled(centre, reach * (1 + 1e-9), points, cyclic)
    count, axes = points.shape

    # Work in ranks, which no scale or outlier can upset.
    rank = np.empty((axes, count), np.intp)
    first, stop = np.empty((2, axes, len(box)), np.intp)
    for axis in range(axes):
        order = points[:, axis].argsort()
        rank[axis, order] = np.arange(count)
        first[axis] = points[order, axis].searchsorted(low[:, axis], "left")
        stop[axis] = points[order, axis].searchsorted(high[:, axis], "right")
    spans = (stop - first).mean(axis=1)
    along, across = spans.argsort()[[0, min(1, axes - 1)]]
    width = count if axes == 1 else 2 * int(spans[across]) + 1

    key = rank[across] // width * count + rank[along]
    order = key.argsort()
    key = key[order]
    lowest = first[across] // width
    which, strip = _ranges(lowest, np.maximum((stop[across] - 1) // width + 1 - lowest, 0))
    begin = key.searchsorted(strip * count + first[along][which])
    length = key.searchsorted(strip * count + stop[along][which]) - begin

    crowded = length.sum() > budget
    if crowded:
        length[np.bincount(box[which], length)[box[which]] > budget / len(centre)] = 0
    run, place = _ranges(begin, length)
    rows, columns = which[run], order[place]
    ranks = rank[:, columns]
    inside = ((first[:, rows] <= ranks) & (ranks < stop[:, rows])).all(axis=0)
    return box[rows[inside]], columns[inside], bool(crowded)


def _ranges(start: Array, length: Array) -> tuple[Array, Array]:
    """Every value of many ranges, and the index of the range that each is from."""
    which = np.repeat(np.arange(len(start)), length)
    return which, np.arange(len(which)) + (start - length.cumsum() + length)[which]


def _unrolled(centre: Array, reach: Array, points: Array, cyclic: Array) -> tuple[Array, ...]:
    """Wrap the angles, and repeat on the far side each box that crosses ±π."""
    box = np.arange(len(centre))
    if cyclic.any():
        points, centre = (np.where(cyclic, wrap(each), each) for each in (points, centre))
        reach = np.where(cyclic & (reach >= np.pi), np.inf, reach)
    for axis in cyclic.nonzero()[0]:
        extent = np.abs(centre[:, axis]) + reach[:, axis]
        again = (np.isfinite(extent) & (extent >= np.pi)).nonzero()[0]
        far = centre[again]
        far[:, axis] -= 2 * np.pi * np.sign(far[:, axis])
        box, centre, reach = np.r_[box, box[again]], np.r_[centre, far], np.r_[reach, reach[again]]
    return box, centre - reach, centre + reach, points
