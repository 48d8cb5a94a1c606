"""A cheap first look that sets aside the pairs of tracks whose rays clearly miss."""

import numpy as np

from ..arrays import Array
from .rays import Rays, dot, locate, samples_between, unit

#: Rays that miss by more than this many sigmas at most of the times tried are of two objects.
_FAR = 5.0
_TIMES_A_TRACK = 6
_BLOCK = 128


def near_pairs(
    rays: Rays, ones: Array, twos: Array, slack: Array | None = None
) -> tuple[Array, Array]:
    """The pairs from `ones` and `twos` that overlap in time and may be of one object.

    `slack` (K,) is how far, in radians, each track may be off beyond its noise.
    """
    slack = np.zeros(len(rays.sensor)) if slack is None else slack
    ones = ones[np.argsort(rays.start[ones], kind="stable")]
    pairs = [np.empty((2, 0), dtype=int)]
    for block in np.split(ones, range(_BLOCK, len(ones), _BLOCK)):
        overlap = rays.overlap(block[:, None], twos)
        met = overlap.any(axis=0)
        if met.any():
            rows, columns = np.nonzero(overlap[:, met] & ~_far(rays, block, twos[met], slack))
            pairs.append(np.stack([block[rows], twos[met][columns]]))
    one, two = np.concatenate(pairs, axis=1)
    return one, two


def _trial_times(rays: Rays, tracks: Array, others: Array) -> Array:
    """Times of samples, enough to try a usual track several times."""
    start = np.maximum(rays.start[tracks], rays.start[others].min())
    end = np.minimum(rays.end[tracks], rays.end[others].max())
    _, sample = samples_between(rays, tracks, start, end, most=_TIMES_A_TRACK)
    times = np.sort(rays.time[sample])
    if len(times) == 0:
        return times
    alive = np.searchsorted(np.sort(start), times, "right") - np.searchsorted(np.sort(end), times)
    stride = max(int(np.median(alive)), 1)
    return np.unique(times[np.arange(stride // 2, len(times), stride)])


def _far(rays: Rays, ones: Array, twos: Array, slack: Array) -> Array:
    """Which pairs (I, J) miss by far at most of the times tried.

    The volume spanned by the unit baseline and the two directions is no more than the sum of the
    angles by which the rays miss a common point. In Plücker's coordinates it is a matrix product.
    """
    tried, missed = np.zeros((2, len(ones), len(twos)), dtype=np.int16)
    times = _trial_times(rays, ones, twos)
    centre = rays.origin[rays.first[ones[0]]]
    sides = [_lines(rays, tracks, times, slack, centre) for tracks in (ones, twos)]
    for (row, line, origin, reach), (column, other, other_origin, other_reach) in zip(*sides):
        volume = line @ np.roll(other, 3, axis=1).T
        baseline = dot(origin, origin)[:, None] + dot(other_origin, other_origin)
        baseline -= 2 * origin @ other_origin.T
        whole = len(row) == len(ones) and len(column) == len(twos)
        cells = ... if whole else np.ix_(row, column)
        tried[cells] += 1
        missed[cells] += volume**2 > np.abs(baseline) * (reach[:, None] + other_reach)
    # One miss may be an outlier, unless it is all that a track has.
    several = rays.last > rays.first
    return (missed > (several[ones, None] & several[twos])) & (2 * missed > tried)


def _lines(
    rays: Rays, tracks: Array, times: Array, slack: Array, centre: Array
) -> list[tuple[Array, ...]]:
    """For each time: the tracks that cover it, their lines, origins and squared tolerances."""
    slot, row = np.nonzero(
        (rays.start[tracks] <= times[:, None]) & (times[:, None] <= rays.end[tracks])
    )
    stencil = locate(rays, tracks[row], times[slot])
    slot, row, stencil = slot[stencil.valid], row[stencil.valid], stencil.take(stencil.valid)
    origin, direction = stencil.read(rays.origin) - centre, unit(stencil.read(rays.direction))
    line = np.hstack([direction, np.cross(origin, direction)])
    # Twice the mean variance bounds the variance in any one direction.
    reach = 2 * (_FAR**2 * stencil.variance(rays) + slack[tracks[row]] ** 2)
    cuts = np.searchsorted(slot, np.arange(1, len(times)))
    return list(zip(*(np.split(field, cuts) for field in (row, line, origin, reach))))
