"""How near each track comes to those of other sensors, with no noise taken for granted.

A track's probe of another sensor compares it with every track that this has at its middle time.
If the nearest is far nearer than the next, the two are of one object, whatever the scale.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, golden_steps
from ..assignment import run_starts
from .rays import SAME_TIME, Rays, batches, dot, sum_by
from .statistic import OUTLIER, common_instants

_INSTANTS = 12
#: Pairs that are compared, roughly. Past this, only some tracks are probed.
_EFFORT = 30_000
#: Radians. Unrelated tracks are taken to miss by this, where there is no next nearest to show it.
_CHANCE = 0.2


class Misses(NamedTuple):
    """How far P pairs of tracks are from meeting, in sigmas of their rays."""

    instants: Array
    #: The root mean square, with outliers limited; infinite with no instant.
    size: Array
    #: The mean, and the root mean square about that.
    offset: Array
    scatter: Array


class Probes(NamedTuple):
    """Q probes, each of one track and one other sensor."""

    one: Array
    #: The nearest track, the instants compared, and its miss in radians.
    two: Array
    instants: Array
    miss: Array
    #: The misses of the next two nearest.
    rival: Array
    third: Array
    #: (2, Q) The scatter, in sigmas, of the nearest and of the next; infinite with few instants.
    scatter: Array


def misses(rays: Rays, one: Array, two: Array) -> Misses:
    """Compare pairs of tracks (P,) at a few instants each."""
    parts = [_misses(rays, one[p], two[p]) for p in batches(np.full(len(one), _INSTANTS))]
    return Misses(*map(np.concatenate, zip(*parts)))


def _misses(rays: Rays, one: Array, two: Array) -> Misses:
    at = common_instants(rays, one, two, most=_INSTANTS)
    variance = dot(at.gradient, at.gradient) * rays.variance[at.sample]
    variance += dot(at.other_gradient, at.other_gradient) * at.stencil.variance(rays)
    count = np.bincount(at.pair, minlength=len(one))

    def mean(values: Array) -> Array:
        return np.asarray(sum_by(at.pair, values, len(one)) / np.maximum(count, 1))

    miss = at.difference / np.sqrt(variance)
    # Noise alone puts a distant object a little behind the sensors.
    behind = (at.parallax + 2).clip(max=0)
    limit = 1.5 * OUTLIER * mean(np.sqrt(np.abs(miss)))[at.pair] ** 2
    miss = miss.clip(-limit, limit)
    offset, square = mean(miss), mean(miss**2)
    size = np.where(count > 0, np.sqrt(square + mean(behind**2)) + 1e-9, np.inf)
    scatter = (square - offset**2).clip(0) * count / np.maximum(count - 1, 1)
    return Misses(count, size, offset, np.sqrt(scatter))


def lasting_evidence(rays: Rays, one: Array, two: Array, white: float, lasting: float) -> Array:
    """The log-likelihood ratio (P,) of one object to two, where errors persist along a track.

    A true pair may then be well offset, yet keep that offset closely. `white` and `lasting` are
    the two parts of the usual error, in sigmas. Both terms have heavy tails.
    """
    found = misses(rays, one, two)
    weight = 2 * (found.instants - 1).clip(0) / (_INSTANTS - 1)
    offset = np.log(0.1 / (found.offset**2 + 2 * lasting**2))
    return np.asarray(offset + weight * np.log(0.3 / (found.scatter**2 + white**2)))


def probe(rays: Rays) -> Probes:
    """Probe every other sensor from each track, or from an even sample of the tracks."""
    middle = rays.time[(rays.first + rays.last) // 2]
    begun = np.sort(rays.start).searchsorted(middle + SAME_TIME)
    work = begun - np.sort(rays.end).searchsorted(middle - SAME_TIME)
    wanted = max(int(len(work) * _EFFORT / max(work.sum(), 1)), 4 * len(rays.sigma), 30)
    tracks = np.sort(np.argsort(golden_steps(len(work)))[:wanted])
    pairs = []
    for part in batches(np.full(len(tracks), len(work) // 100 + 1)):
        own, when = tracks[part, None], middle[tracks[part], None]
        there = (rays.start <= when + SAME_TIME) & (when - SAME_TIME <= rays.end)
        row, two = (there & (rays.sensor != rays.sensor[own])).nonzero()
        pairs.append((own[row, 0], two))
    one, two = map(np.concatenate, zip(*pairs))
    found, sigma = misses(rays, one, two), rays.sigma
    size = found.size * np.hypot(sigma[rays.sensor[one]], sigma[rays.sensor[two]]) / np.sqrt(2)
    key = one * len(sigma) + rays.sensor[two]
    order = np.lexsort((size, key))
    order = order[np.isfinite(size[order])]
    starts = run_starts(key[order])
    count, best = np.diff(starts, append=len(order)), order[starts]
    rival, third = (
        np.where(count > place, size[order].take(starts + place, mode="clip"), np.inf)
        for place in (1, 2)
    )
    rival = np.maximum(np.minimum(rival, _CHANCE), size[best])
    scatter = np.where(found.instants > _INSTANTS / 2, found.scatter, np.inf)[order]
    scatter = np.array([scatter[starts], scatter.take(starts + 1, mode="clip")])
    scatter[1, count < 2] = np.inf
    return Probes(one[best], two[best], found.instants[best], size[best], rival, third, scatter)
