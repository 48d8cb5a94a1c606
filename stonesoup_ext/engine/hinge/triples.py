"""Whether three tracks that agree in pairs also agree on the range."""

import numpy as np

from ..arrays import Array
from .intersection import Fit, intersect
from .rays import Rays, batches, locate, ragged, samples_between, sum_by
from .statistic import threshold

#: Three tracks are triangulated at up to this many instants.
_TRIPLE_INSTANTS = 16
#: The penalty for a chi-squared at the limit of its test, and for each further multiple of that.
#: It is none at the expected value, and does not grow with the instants, since errors may persist.
_DOUBT, _DISBELIEF = 3.0, 7.0
#: A first look compares ranges at this many instants, and sets aside those this many sigmas apart.
_GLANCES, _FAR = 3, 8.0


def triangles(rays: Rays, one: Array, two: Array, ranges: bool) -> Array:
    """Rows (T, 3) of the edges bc, ac and ab among tracks a < b < c.

    The edges run from `one` to a greater `two`, and are sorted by both. With `ranges`, a triangle
    is left out if b and c put the object at clearly different distances from a.
    """
    count = len(rays.sensor)
    keys, sides = one * count + two, one * count + rays.sensor[two]
    begin = np.searchsorted(sides, sides, "right")
    forks = np.searchsorted(one, one, "right") - begin
    nearness, variance = _nearness(rays, one, two) if ranges else np.ones((2, len(one), 1))
    found = []
    for part in batches(forks):
        ab, place = ragged(forks[part])
        ab += part.start
        ac = begin[ab] + place
        gap = (nearness[ab] - nearness[ac]) ** 2 / (variance[ab] + variance[ac])
        near = np.sum(gap > _FAR**2, axis=1) <= np.sum(gap <= _FAR**2, axis=1)
        ab, ac = ab[near], ac[near]
        wanted = two[ab] * count + two[ac]
        bc = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        found.append(np.stack([bc, ac, ab], axis=1)[keys[bc] == wanted])
    return np.concatenate(found)


def _nearness(rays: Rays, one: Array, two: Array) -> Array:
    """Reciprocal range from `one` and its variance (2, E, G), at samples that `one` alone decides.

    They are NaN where `two` cannot be read.
    """
    result = np.full((2, len(one), _GLANCES), np.nan)
    for part in batches(np.full(len(one), 2 * _GLANCES)):
        own = one[part]
        row, sample = samples_between(rays, own, rays.start[own], rays.end[own], most=_GLANCES)
        tracks = np.stack([own[row], two[part][row]], axis=1)
        seen, fit = _meet(rays, tracks, rays.time[sample])
        place = np.arange(len(row)) - np.searchsorted(row, row)
        result[:, part.start + row[seen], place[seen]] = fit.nearness[::2], fit.nearness_variance
    return result


def _meet(rays: Rays, tracks: Array, time: Array) -> tuple[Array, Fit]:
    """Which rows of `tracks` (M, R) can all be read at `time` (M,), and where those meet."""
    width = tracks.shape[1]
    stencil = locate(rays, tracks.ravel(), np.repeat(time, width))
    seen = stencil.valid.reshape(-1, width).sum(axis=1) == width
    point = np.repeat(np.arange(seen.sum()), width)
    return seen, intersect(rays, point, stencil.take(np.repeat(seen, width)))


def range_penalty(rays: Rays, triples: Array, confidence: float) -> Array:
    """The log-likelihood (T,) lost as the rays of `triples` (T, 3) fail to meet at a point.

    Three rays can meet in pairs and not at one point when they lie in one plane, as they nearly do
    for a low target or for sensors in a row.
    """
    penalty = np.zeros(len(triples))
    for part in batches(np.full(len(triples), 3 * _TRIPLE_INSTANTS)):
        tracks = triples[part]
        lead = tracks[np.arange(len(tracks)), rays.step[tracks].argmax(axis=1)]
        span = rays.start[tracks].max(axis=1), rays.end[tracks].min(axis=1)
        row, sample = samples_between(rays, lead, *span, most=_TRIPLE_INSTANTS)
        seen, fit = _meet(rays, tracks[row], rays.time[sample])
        row, square = row[seen], np.sum(fit.residual.reshape(-1, 6) ** 2, axis=1)
        count = np.bincount(row, minlength=len(tracks))
        # Each instant has three degrees of freedom. One outlier among many cannot fail the test.
        total = sum_by(row, np.minimum(square, 20 + 200 / count[row]), len(tracks))
        limit = 3 * count * threshold(3 * count, confidence)
        doubt = np.clip((total - 3 * count) / np.maximum(limit - 3 * count, 1), 0, 1)
        penalty[part] = _DOUBT * doubt + _DISBELIEF * np.maximum(
            total / np.maximum(limit, 1) - 1, 0
        )
    return penalty
