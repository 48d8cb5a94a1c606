"""Find the pairs of detections that might follow one another, with no scale given.

The time ahead of a detection is cut into slices that double in length. Its candidates are the
nearest few in each slice.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Array
from .points import Points

#: Slices are set this far apart along an extra axis. Places are within 1 of the origin.
_APART = 64.0


def _slices(unit: Array, reach: float, own: bool) -> Iterator[tuple[int, Array, Array]]:
    """Each slice's level, the rows that ask of it, and its number for each of them."""
    every = np.arange(len(unit))
    if own:
        yield 0, every, unit
    yield 0, every, unit + 1
    level = 0
    while (1 << level) < reach:
        block = unit >> level
        # These end where the next level's begin: two of its blocks on.
        for ahead in 2, 3:
            wanted = ((block + ahead) << level) - unit <= reach
            rows = (wanted & ((ahead == 2) | (block % 2 == 0))).nonzero()[0]
            yield level, rows, block[rows] + ahead
        level += 1


def nearby(
    points: Points,
    askers: Array,
    answerers: Array,
    velocity: Array | None,
    width: int,
    reach: float,
    count: int,
    rivals: int = 0,
) -> tuple[Array, Array]:
    """Pairs of one of the `askers` and a later one of the `answerers`, as rows.

    Parameters
    ----------
    velocity : (A, D), optional
        By which each asker moves on.
    width, reach
        The turns in the shortest slice, and how many turns to look ahead.
    count
        The most that one slice gives.
    rivals
        If given, a candidate is dropped when so many of earlier slices are nearer.
    """
    unit = points.turn // width
    nothing = np.zeros(0, np.intp)
    found, trees = [(nothing, nothing)], {}
    nearest = np.full((len(askers), rivals), np.inf)
    for level, rows, block in _slices(unit[askers], reach / width, width > 1):
        if not len(answerers):
            break
        blocks = unit[answerers] >> level
        if level not in trees:
            keyed = np.column_stack([blocks * _APART, points.place[answerers]])
            trees = {level: KDTree(keyed, balanced_tree=False, compact_nodes=False)}
        first, last = blocks.searchsorted(block), blocks.searchsorted(block, "right") - 1
        filled = (last >= first).nonzero()[0]
        rows, block, first, last = rows[filled], block[filled], first[filled], last[filled]
        source = askers[rows]
        place = points.place[source]
        if velocity is not None:
            middle = (points.time[answerers[first]] + points.time[answerers[last]]) / 2
            place = place + velocity[rows] * (middle - points.time[source]).clip(0)[:, None]
        distance, index = trees[level].query(
            np.column_stack([block * _APART, place.clip(-8, 8)]),
            list(range(1, count + 1)),
            distance_upper_bound=_APART / 2,
        )
        target = answerers[np.minimum(index, len(answerers) - 1)]
        distance[points.turn[target] <= points.turn[source, None]] = np.inf
        bound: Array | float = np.inf
        if rivals:
            both = np.sort(np.hstack([nearest[rows], distance]), axis=1)
            nearest[rows], bound = both[:, :rivals], both[:, rivals - 1 : rivals]
        row, column = ((distance <= bound) & (distance < np.inf)).nonzero()
        found.append((source[row], target[row, column]))
    sources, targets = zip(*found)
    return np.concatenate(sources), np.concatenate(targets)
