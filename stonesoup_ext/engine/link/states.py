"""Smoothed states for the linker's tracks, with standard deviations that their misses bear out."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Arrays
from ..assignment import run_starts
from ..estimates import Estimates
from .motion import Axis, Motion, smooth
from .observations import Observations, Units

#: Tracks are smoothed about this many lines at a time, which bounds the memory.
_LINES = 100_000
#: The shared model counts for this many misses in a track's own scale.
_TRUST = 8.0


@dataclass(eq=False)
class Lines(Arrays):
    """K states of tracks."""

    track: Array
    time: Array
    #: The observation that each one took, or -1; and the caller's label, or -1 for a miss.
    row: Array
    label: Array
    confidence: Array
    #: The factor on the motion's push and drift on the way to it.
    agility: Array

    def in_order(self) -> "Lines":
        """By track and then time, with a position ahead of anything else of its time."""
        return self.take(np.lexsort([self.row < 0, self.time, self.track]))


def with_misses(lines: Lines, times: Array) -> Lines:
    """Ordered lines, with one more for each of the sorted `times` that a track passes over."""
    after = times.searchsorted(lines.time[:-1], "right")
    count = (times.searchsorted(lines.time[1:]) - after).clip(0) * (np.diff(lines.track) == 0)
    index = np.arange(count.sum()) + np.repeat(after - count.cumsum() + count, count)
    none = np.full(len(index), -1)
    track, agility = (np.repeat(each[1:], count) for each in (lines.track, lines.agility))
    misses = Lines(track, times[index], none, none, none * np.nan, agility)
    return Lines.join([lines, misses]).in_order()


def smoothed(lines: Lines, seen: Observations, motion: Motion, units: Units) -> tuple[Axis, Array]:
    """The states (K, D) of ordered lines in the caller's units, and each one's misfit (K,).

    Unless the user gave some of the motion, each track's variances are scaled to its own misses.
    """
    states, misfit = np.empty((5, len(lines.row), seen.place.shape[1])), np.zeros(len(lines.row))
    starts = run_starts(lines.track)
    bounds = np.append(starts[run_starts(starts // _LINES)], len(misfit))
    for part in map(slice, bounds, bounds[1:]):
        row, track = lines.row[part], lines.track[part] - lines.track[part.start]
        place = (seen.place[row] - units.origin) / units.length
        noise = (motion.noise * units.variance)[seen.source[row]] / units.length**2
        variance = np.einsum("nk,nkd->nd", noise, seen.lever[row])
        variance = np.maximum(variance, 1e-6 * variance.max(axis=1, keepdims=True))
        open_ = np.isnan(place) | (row < 0)[:, None]
        variance[open_], place[open_] = np.inf, 0
        time = (lines.time[part] - units.start) / units.tick
        state, sizes = smooth(motion, time, place, variance, track, lines.agility[part])
        known, sizes = ~np.isnan(sizes), np.nan_to_num(sizes)
        scale = np.ones_like(place)
        for axis in range(0 if len(motion.given) else place.shape[1]):
            total, count = (np.bincount(track, each[:, axis]) for each in (sizes, known))
            scale[:, axis] = ((total + _TRUST) / (count + _TRUST))[track]
        states[:, part] = state.x, state.v, *(each * scale for each in state[2:])
        misfit[part] = sizes.mean(axis=1)
    speed = units.length / units.seconds
    factors = [units.length, speed, units.length**2, units.length * speed, speed**2]
    states *= np.reshape(factors, (5, 1, 1))
    states[0] += units.origin
    return Axis(*states), misfit


def speeds(lines: Lines, places: Array) -> Array:
    """The speed between each two lines of a track that differ in time; at least one."""
    gap = np.diff(lines.time) / 1e6
    apart = (np.diff(lines.track) == 0) & (gap > 0)
    found = np.linalg.norm(np.diff(places, axis=0)[apart], axis=1) / gap[apart]
    return found if len(found) else np.zeros(1)


def gaussians(states: Axis, time: Array, part: slice) -> Estimates:
    """Some of the states, as ``[x, vx, y, vy, ...]``."""
    x, v, xx, xv, vv = (each[part] for each in states)
    even = np.arange(0, 2 * x.shape[1], 2)
    covar = np.zeros((len(x), 2 * len(even), 2 * len(even)))
    covar[:, even, even], covar[:, even + 1, even + 1] = xx, vv
    covar[:, even, even + 1] = covar[:, even + 1, even] = xv
    return Estimates(np.stack([x, v], axis=2).reshape(len(x), 2 * len(even)), covar, time[part])
