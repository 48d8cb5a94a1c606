"""Polynomial fits to tracks' latest states."""

from functools import cache

import numpy as np

from ..arrays import Array
from ..estimates import Past, seconds
from .polynomial import extrapolation

#: A fit is not used if it amplifies noise this many times more than that of even scans can.
_WILD = 3


class Fit:
    """The past of N tracks, ready to extrapolate from a scan at `time`.

    Every state dimension is fitted; a measurement model then reads those that it needs.
    """

    def __init__(self, past: Past, time: int, degree: int) -> None:
        self._time, self._degree = time, degree
        self._used, self._values = past.known, past.mean
        self._times = np.where(past.known, seconds(past.time - time), 0)
        in_order = ((self._times[:, 1:] < self._times[:, :-1]) | ~self._used[:, 1:]).all(axis=1)
        fewest = min(past.known.shape[1], degree + 2)
        self._ready = self._used[:, fewest - 1] & in_order
        self._even_gain = _even_gain(fewest, degree)

    def at(self, rows: Array, time: Array, fallback: Array) -> tuple[Array, Array]:
        """The states (K, n) of tracks `rows` at times (K,).

        A track gets its row of `fallback` (K, n) if it is too young, or if its times are so
        uneven that the fit would be wild. The second result is how many times more each fit
        amplifies noise than that of even scans can; it is infinite for a track that fell back.
        """
        result, gain = fallback.copy(), np.full(len(rows), np.inf)
        ready = self._ready[rows].nonzero()[0]
        if len(ready):
            some = rows[ready]
            weights = self._weights(some, seconds(time[ready] - self._time))
            relative = np.linalg.norm(weights, axis=1) / self._even_gain
            tame = relative <= _WILD
            gain[ready[tame]] = relative[tame]
            result[ready[tame]] = (weights[:, None] @ self._values[some])[tame, 0]
        return result, gain

    def _weights(self, rows: Array, offset: Array) -> Array:
        """The weights on each track's states. Most tracks share their times, and so these."""
        times, used = self._times[rows], self._used[rows]
        usual = len(rows) // 2
        own = ((times != times[usual]) | (used != used[usual])).any(axis=1)
        own |= offset != offset[usual]
        own[usual] = True
        place = own.cumsum() - 1
        weights = extrapolation(times[own], used[own], self._degree, offset[own])
        return weights[np.where(own, place, place[usual])]


@cache
def _even_gain(count: int, degree: int) -> float:
    """How much a fit of evenly spaced samples amplifies their noise, one step ahead."""
    times = np.arange(count + 1.0)
    weights = extrapolation(times[None, :-1], np.ones((1, count), bool), degree, times[-1:])
    return float(np.linalg.norm(weights))
