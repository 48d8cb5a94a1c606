"""Gaussian estimates of many tracks. Every time in the engine is in whole microseconds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array, Arrays, canonical_order

#: The time of what has not happened. It can be subtracted from any real time.
NEVER = -(2**62)


def seconds(microseconds: Array) -> Array:
    """Durations in seconds."""
    return microseconds / 1e6


def time_text(microseconds: int) -> str:
    """A time for a message."""
    return str(np.datetime64(int(microseconds), "us").item())


@dataclass(eq=False)
class Estimates(Arrays):
    """N Gaussians: means (N, n), covariances (N, n, n) and times (N,)."""

    mean: Array
    covar: Array
    time: Array

    @classmethod
    def none(cls, ndim: int) -> "Estimates":
        """No estimates, of states with `ndim` dimensions."""
        return cls(np.zeros((0, ndim)), np.zeros((0, ndim, ndim)), np.zeros(0, np.int64))

    def __len__(self) -> int:
        return len(self.time)

    def order(self, seniority: Callable[[int], Any]) -> Array:
        """An order that depends only on the values; exact twins go by `seniority`."""
        return canonical_order(
            self.mean, lambda row: (-self.time[row], self.covar[row].tolist(), seniority(row))
        )

    def revised(self, rows: Array, mean: Array, covar: Array, time: Array) -> "Estimates":
        """A copy in which some rows are replaced."""
        result = Estimates(self.mean.copy(), self.covar.copy(), self.time.copy())
        result.mean[rows], result.covar[rows], result.time[rows] = mean, covar, time
        return result


@dataclass(eq=False)
class Past(Arrays):
    """The means (N, w, n) of N tracks at their last w distinct times (N, w), newest first."""

    mean: Array
    time: Array
    #: (N, w) False where a track is too young to have that state.
    known: Array

    @classmethod
    def empty(cls, count: int, window: int, ndim: int) -> "Past":
        """The past of tracks that have no state yet."""
        shape = count, window
        return cls(np.zeros((*shape, ndim)), np.zeros(shape, np.int64), np.zeros(shape, bool))

    def add(self, rows: Array, latest: Estimates) -> None:
        """Give some tracks a newer state, which replaces one of the same time."""
        later = rows[(self.time[rows, 0] != latest.time) | ~self.known[rows, 0]]
        for field, value in (self.mean, latest.mean), (self.time, latest.time), (self.known, True):
            field[later, 1:] = field[later, :-1]
            field[rows, 0] = value
