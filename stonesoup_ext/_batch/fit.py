"""Polynomial fits to tracks' latest states."""

from collections.abc import Sequence
from datetime import datetime
from functools import cache
from typing import Any

import numpy as np

from .._errors import InputError
from ..engine.arrays import Array
from ..engine.least_squares.polynomial import extrapolation
from .gaussians import seconds_before
from .objects import states_of

#: A fit is not used if it amplifies noise this many times more than that of even scans can.
_WILD = 3


class Fit:
    """The last `window` states of N tracks, one for each time stamp, ready to extrapolate.

    Every state dimension is fitted; a measurement model then reads those that it needs.
    """

    def __init__(
        self, tracks: Sequence[Any], time: datetime, ndim: int, window: int, degree: int
    ) -> None:
        vectors: list[Any] = []
        times: list[datetime] = []
        counts = []
        for track in tracks:
            count, last = 0, None
            for state in reversed(states_of(track)):
                when = state._property_timestamp
                if when != last and when is not None:
                    vectors.append(state.state_vector)
                    times.append(when)
                    count, last = count + 1, when
                    if count == window:
                        break
            counts.append(count)

        self._degree = degree
        self._used = np.arange(window) < np.array(counts, int)[:, None]
        self._times = np.zeros(self._used.shape)
        self._values = np.zeros((*self._used.shape, ndim))
        if tracks:
            self._times[self._used] = -seconds_before(time, times)
            self._values[self._used] = _stack(vectors, ndim)
        in_order = ((self._times[:, 1:] < self._times[:, :-1]) | ~self._used[:, 1:]).all(axis=1)
        fewest = min(window, degree + 2)
        self._ready = self._used[:, fewest - 1] & in_order
        self._even_gain = _even_gain(fewest, degree)

    def at(self, rows: Array, offset: Array, fallback: Array) -> tuple[Array, Array]:
        """The states (K, n) of tracks `rows` at offsets (K,) from the scan's time.

        A track gets its row of `fallback` (K, n) if it is too young, or if its times are so
        uneven that the fit would be wild. The second result is how many times more each fit
        amplifies noise than that of even scans can; it is infinite for a track that fell back.
        """
        result, gain = fallback.copy(), np.full(len(rows), np.inf)
        ready = self._ready[rows].nonzero()[0]
        if len(ready):
            some = rows[ready]
            weights = extrapolation(
                self._times[some], self._used[some], self._degree, offset[ready]
            )
            relative = np.linalg.norm(weights, axis=1) / self._even_gain
            tame = relative <= _WILD
            gain[ready[tame]] = relative[tame]
            result[ready[tame]] = (weights[:, None] @ self._values[some])[tame, 0]
        return result, gain


@cache
def _even_gain(count: int, degree: int) -> float:
    """How much a fit of evenly spaced samples amplifies their noise, one step ahead."""
    times = np.arange(count + 1.0)
    weights = extrapolation(times[None, :-1], np.ones((1, count), bool), degree, times[-1:])
    return float(np.linalg.norm(weights))


def _stack(vectors: list[Any], ndim: int) -> Array:
    if any(vector.shape != (ndim, 1) for vector in vectors):
        raise InputError(f"A track has an earlier state that is not of {ndim} dimensions")
    values = np.asarray(np.concatenate(vectors, axis=1), float).T
    if not np.isfinite(values).all():
        raise InputError("A track has NaN or infinity in an earlier state")
    return values
