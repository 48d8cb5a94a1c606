"""Find the detections near each track without trying every pair."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy.spatial import KDTree
from scipy.special import gammainc, gammaincinv, gammaln

from ._typing import Array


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
    return np.exp(log_ball + np.linalg.slogdet(covar)[1] / 2)


def in_boxes(
    centre: Array, reach: Array, points: Array, cyclic: Array
) -> Iterator[tuple[Array, Array]]:
    """Pairs of a box and a point that may lie in it; no pair that does is left out.

    Parameters
    ----------
    centre, reach : (N, m)
        Each box's middle, and its half-width along each axis. Half-widths are positive.
    points : (M, m)
    cyclic : (m,) of bool
        The axes that are angles in radians.

    Yields
    ------
    boxes, points : (K,) of int
        A few million pairs at most at a time, so that the caller can stop when they are too many.
    """
    scale = np.median(reach, axis=0)
    radius = (reach / scale).max(axis=1) * (1 + 1e-9)

    def embed(values: Array) -> Array:
        # On the unit circle, two angles differ by no more than their arc along either axis.
        angles = values[:, cyclic]
        circle = np.hstack([np.cos(angles), np.sin(angles)]) / np.tile(scale[cyclic], 2)
        return np.hstack([(values / scale)[:, ~cyclic], circle])

    tree = KDTree(embed(points), balanced_tree=False, compact_nodes=False)
    middle = embed(centre)
    step = max(4_000_000 // len(points), 1)
    for start in range(0, len(middle), step):
        some = slice(start, start + step)
        found = tree.query_ball_point(middle[some], radius[some], p=np.inf, return_sorted=False)
        counts = np.fromiter(map(len, found), np.intp, len(found))
        inside = np.fromiter(chain.from_iterable(found), np.intp, counts.sum())
        yield start + np.repeat(np.arange(len(found)), counts), inside
