"""Find the detections near each track without trying every pair."""

import numpy as np
from scipy.special import gammainc, gammaincinv, gammaln

from .arrays import Array, ranges
from .kalman import log_determinant
from .spherical import wrap

_CROWDED_BIN = 24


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

    The points are binned on a grid over the two most selective axes, in strips about twice as wide
    as a box. A box is then a run of points from each of a few strips, found by looking up. For
    thousands of boxes of differing size, this is several times quicker than a k-d tree.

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

    bins = [_bins(points[:, axis], low[:, axis], high[:, axis]) for axis in range(axes)]
    spans = [float((last - first).mean()) + 1 for _, first, last in bins]
    along, across = np.argsort(spans)[[0, min(1, axes - 1)]]
    # Bins are merged by powers of two: across, into strips, and along, to keep the grid small.
    wide = (count if axes == 1 else int(spans[across])).bit_length()
    strips = (count >> wide) + 1
    long = (strips // 8).bit_length()
    cells = (count >> long) + 1
    key = (bins[across][0] >> wide) * cells + (bins[along][0] >> long)
    order = key.argsort()
    before = np.zeros(strips * cells + 1, np.intp)
    np.cumsum(np.bincount(key, minlength=strips * cells), out=before[1:])

    lowest = bins[across][1] >> wide
    which, strip = ranges(lowest, np.maximum((bins[across][2] >> wide) + 1 - lowest, 0))
    strip *= cells
    begin = before[strip + (bins[along][1] >> long)[which]]
    length = np.maximum(before[strip + ((bins[along][2] >> long) + 1)[which]] - begin, 0)

    crowded = length.sum() > budget
    if crowded:
        length[np.bincount(box[which], length)[box[which]] > budget / len(centre)] = 0
    run, place = ranges(begin, length)
    rows, columns = which[run], order[place]
    for axis in range(axes):
        value = points[:, axis][columns]
        inside = ((low[:, axis][rows] <= value) & (value <= high[:, axis][rows])).nonzero()[0]
        rows, columns = rows[inside], columns[inside]
    return box[rows], columns, bool(crowded)


def _bins(values: Array, low: Array, high: Array) -> tuple[Array, Array, Array]:
    """Put M values in M bins in order; give each one's, and the first and last of each range."""
    count, least, most = len(values), values.min(), values.max()
    if most > least:
        scale = (count - 1) / (most - least)
        own = ((values - least) * scale).astype(np.intp)
        if np.bincount(own).max() <= _CROWDED_BIN:
            first = np.fmin(np.fmax((low - least) * scale, 0), count - 1).astype(np.intp)
            last = np.fmin(np.fmax((high - least) * scale, 0), count - 1).astype(np.intp)
            last[(high < least) | (low > most)] = -1
            return own, first, last
    # Ranks cost more to find, but no outlier or clump can upset them.
    order = values.argsort()
    own, ordered = np.empty(count, np.intp), values[order]
    own[order] = np.arange(count)
    return own, ordered.searchsorted(low, "left"), ordered.searchsorted(high, "right") - 1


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
