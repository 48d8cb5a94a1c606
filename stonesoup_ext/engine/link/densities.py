"""Learned densities: of where a track's next detection is, and of when it comes."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..arrays import Array, golden_steps
from .points import Points

_STEP, _HALF = 0.1, 160


class Scatter(NamedTuple):
    """The density of the log of a miss distance, for each of C kinds of track.

    It is a histogram about a centre that is linear in F features.
    """

    #: (C, F), but for the first (C,). A feature counts only within the range that was seen.
    offset: Array
    slope: Array
    low: Array
    high: Array
    #: (C, bins)
    density: Array

    @classmethod
    def fit(
        cls, kinds: int, kind: Array, features: Array, value: Array, weight: Array
    ) -> "Scatter":
        """From K values, with their kinds, features (F, K) and weights."""
        offset, density = np.zeros(kinds), np.zeros((kinds, 2 * _HALF + 1))
        slope, low, high = np.zeros((3, kinds, len(features)))
        for each in range(kinds):
            own = kind == each
            # A kind that is hardly seen learns from all.
            share = weight * np.where(own, 1, 0 if weight[own].sum() > 20 else 10 / weight.sum())
            rows = share.nonzero()[0]
            share, given, wanted = share[rows], features[:, rows], value[rows]
            total = share.sum()
            low[each], high[each] = np.quantile(given, [0.01, 0.99], axis=1)
            given = given.T.clip(low[each], high[each])
            middle = share @ given / total
            weighted = (given - middle).T * share
            normal = weighted @ (given - middle) + (5 + 0.002 * total) * np.eye(len(middle))
            slope[each] = np.linalg.solve(normal, weighted @ wanted)
            left = wanted - given @ slope[each]
            offset[each] = share @ left / total
            left -= offset[each]
            counts = np.bincount(_bins(left), share, 2 * _HALF + 1)
            width = 0.6 * np.sqrt(share @ left**2 / total + 0.05) * total**-0.2 / _STEP
            wild = min(0.3, 0.005 + 5 / total)
            tails = np.convolve(
                counts, np.exp(-0.7 * _STEP * abs(np.arange(-_HALF, _HALF + 1))), "same"
            )
            density[each] = (1 - wild) * gaussian_filter1d(counts, width) / total
            density[each] += wild * tails / tails.sum()
        return cls(offset, slope, low, high, density / _STEP)

    def term(self, kind: Array, index: int, feature: Array) -> Array:
        """One feature's part of the centre."""
        within = feature.clip(self.low[:, index][kind], self.high[:, index][kind])
        return np.asarray(within * self.slope[:, index][kind])

    def at(self, kind: Array, off_centre: Array) -> Array:
        """The density of some values, given less their centres."""
        return self.density.take(kind * self.density.shape[1] + _bins(off_centre))


def rate_changes(
    points: Points, source: Array, target: Array, noise: float
) -> tuple[Array, Array]:
    """Which pairs have two range rates of one sensor, and the log of the change in each."""
    assert points.rate is not None
    change = points.rate[target] - points.rate[source]
    alike = points.source[source, 0] == points.source[target, 0]
    known = (alike & ~np.isnan(change)).nonzero()[0]
    return known, np.log(change[known] ** 2 + 2 * noise**2 + 1e-8) / 2


def _bins(value: Array) -> Array:
    return (value / _STEP + (_HALF + 0.5)).clip(0, 2 * _HALF).astype(np.intp)


#: Gaps are binned by their logs, 2% apart. The first bin is for no gap at all.
_GAP_STEP, _GAP_BINS, _GAP_ZERO = 0.02, 1600, 500.37
_EDGES = np.exp((np.arange(1, _GAP_BINS + 1) - _GAP_ZERO) * _GAP_STEP)


def gap_bins(gap: Array) -> Array:
    """The bin of each gap, in time or in turns."""
    bins = np.log(np.maximum(gap, 1e-30)) / _GAP_STEP + _GAP_ZERO
    return bins.clip(0, _GAP_BINS - 1).astype(np.intp)


def chance(points: Points) -> Array:
    """How many later detections (2, bins) lie in each bin of time, and of turns, on average."""
    rows = np.unique((golden_steps(1000) * len(points)).astype(np.intp))
    own = points.turn.searchsorted(points.turn[rows], "right")[:, None]
    counts = []
    for clock in points.time, points.turn.astype(float):
        edges = _EDGES[: _EDGES.searchsorted(np.ptp(clock)) + 1]
        within = np.maximum(clock.searchsorted(clock[rows, None] + edges), own) - own
        each = np.pad(np.diff(within.mean(axis=0), prepend=0), (0, _GAP_BINS - len(edges)))
        counts.append(each + 0.02 * gaussian_filter1d(each, 25) + 0.5 / len(rows))
    return np.array(counts)


def own_pairs(points: Points, rows: Array, track: Array) -> Array:
    """The part of :func:`chance` that is a detection's own track, given tracks' rows in order."""
    counts, stride = np.zeros((2, _GAP_BINS)), -(-len(rows) // 10_000)
    for ahead in range(1, 9):
        same = (track[ahead:] == track[:-ahead]).nonzero()[0][::stride]
        for own, clock in zip(counts, (points.time, points.turn)):
            own += np.bincount(
                gap_bins(clock[rows[same + ahead]] - clock[rows[same]]), None, _GAP_BINS
            )
    return counts * stride / len(points)


class Rhythm(NamedTuple):
    """How much likelier a gap is within a track than by chance, for each of C kinds of track.

    It is a mixture of three accounts: by the gap's time, by its turns, and by its ratio to the
    gap before.
    """

    #: (C, bins) each. The first two are over the count by chance; the last is a probability.
    by_time: Array
    by_turn: Array
    by_ratio: Array
    by_chance: Array

    @classmethod
    def fit(
        cls, kinds: int, kind: Array, bins: Array, weight: Array, by_chance: Array
    ) -> "Rhythm":
        """From K gaps: their bins (3, K) of time, of turns and of the gap before, or -1."""
        time, turn, before = bins
        known, ratio = before >= 0, _ratio_bins(time, before)
        shares = weight * np.array([known | True, known | True, known]) / 3
        for _ in range(4):
            tables = []
            for share, index, scale in zip(shares, (time, turn, ratio), (*by_chance, None)):
                counts = np.bincount(kind * _GAP_BINS + index, share, kinds * _GAP_BINS)
                counts = counts.reshape(kinds, -1)
                counts += 10 * counts.sum(axis=0) / weight.sum()
                tables.append(_smoothed(counts, scale))
            total = np.bincount(kind, weight, kinds)[:, None] + 10
            fitted = cls(tables[0] / total, tables[1] / total, tables[2] / total, by_chance[0])
            parts = np.array(fitted._parts(kind, time, turn, before))
            shares = weight * parts / (parts.sum(axis=0) + 1e-300)
        return fitted

    def _parts(self, kind: Array, time: Array, turn: Array, before: Array) -> list[Array]:
        row = kind * _GAP_BINS
        ratio = self.by_ratio.take(row + _ratio_bins(time, before)) * (before >= 0)
        return [
            self.by_time.take(row + time),
            self.by_turn.take(row + turn),
            ratio / self.by_chance[time],
        ]

    def at(self, kind: Array, time: Array, turn: Array, before: Array) -> Array:
        """The ratio for some gaps."""
        first, second, third = self._parts(kind, time, turn, before)
        return np.asarray(first + second + third)


def _ratio_bins(time: Array, before: Array) -> Array:
    return np.asarray((time - before + _GAP_BINS // 2).clip(0, _GAP_BINS - 1))


def _smoothed(counts: Array, by_chance: Array | None) -> Array:
    """Counts (C, bins) over those by chance. What only one gap vouches for is spread widely."""
    scale = np.ones(_GAP_BINS) if by_chance is None else by_chance
    loose = np.minimum(counts, 1 + 0.01 * counts)
    result = (counts - loose) / scale
    for width, share in (2, 0.45), (12, 0.45), (50, 0.1):
        spread = gaussian_filter1d(loose / gaussian_filter1d(scale, width), width)
        result += share * spread
    return np.asarray(result)
