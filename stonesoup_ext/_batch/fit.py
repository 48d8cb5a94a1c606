"""Polynomial fits to tracks' latest states."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from .._errors import InputError
from ..functions import polynomial
from ..functions._typing import Array
from .gaussians import seconds_before
from .objects import states_of


class Fit:
    """The last `window` states of N tracks, one for each time stamp, ready to extrapolate.

    Every state dimension is fitted; a measurement model then reads those that it needs.

    Attributes
    ----------
    ready : (N,) of bool
        Whether a track has enough states: one more than fixes the polynomial, or the whole window.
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
        self.ready = self._used[:, min(window, degree + 2) - 1] & in_order

    def at(self, rows: Array, offset: Array, fallback: Array) -> Array:
        """The states (K, n) of tracks `rows` at offsets (K,) from the scan's time.

        A track that is not ready gets its row of `fallback` (K, n).
        """
        result = fallback.copy()
        ready = self.ready[rows].nonzero()[0]
        if len(ready):
            some = rows[ready]
            result[ready] = polynomial.extrapolate(
                self._times[some],
                self._values[some],
                self._used[some],
                self._degree,
                offset[ready],
            )
        return result


def _stack(vectors: list[Any], ndim: int) -> Array:
    if any(vector.shape != (ndim, 1) for vector in vectors):
        raise InputError(f"A track has an earlier state that is not of {ndim} dimensions")
    values = np.asarray(np.concatenate(vectors, axis=1), float).T
    if not np.isfinite(values).all():
        raise InputError("A track has NaN or infinity in an earlier state")
    return values
