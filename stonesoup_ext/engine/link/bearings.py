"""Give finished tracks the bearings that came with no range."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Arrays
from ..assignment import assign, run_starts
from ..spherical import wrap

_GATE = 3.5
#: The lower quartile of a standard normal value's size. Clutter sways it less than the median.
_QUARTILE = 0.3186


@dataclass(eq=False)
class Sightlines(Arrays):
    """M bearings, in order of turn. The fields are as in :class:`.Observations`."""

    label: Array
    time: Array
    turn: Array
    sensor: Array
    category: Array
    #: (M, 2) and (M,), in radians. A standard deviation that is NaN is learned.
    origin: Array
    angle: Array
    noise: Array


@dataclass(eq=False)
class Paths(Arrays):
    """K states, by track and then time, with positions (K, 2) and the variance of each."""

    track: Array
    time: Array
    place: Array
    variance: Array
    category: Array


def bearing_noises(lines: Sightlines, paths: Paths) -> dict[int, float]:
    """For each sensor, the spread of its bearings about the tracks that are nearest to them."""
    least = np.full(len(lines.time), np.nan)
    for rows, _, offset, _ in _offsets(lines, paths):
        least[rows] = np.abs(offset).min(axis=1)
    known = np.isfinite(least)
    return {
        sensor: float(np.quantile(least[known & (lines.sensor == sensor)], 0.25)) / _QUARTILE
        for sensor in np.unique(lines.sensor[known]).tolist()
    }


def attach(lines: Sightlines, paths: Paths) -> tuple[Array, Array, Array]:
    """The bearings that tracks take, the track of each, and the probability of that."""
    variance = lines.noise**2
    for sensor, noise in bearing_noises(lines, paths).items():
        variance[np.isnan(variance) & (lines.sensor == sensor)] = noise**2
    nothing = np.zeros(0, np.intp)
    found = [(nothing, nothing, np.zeros(0))]
    for rows, tracks, offset, spread in _offsets(lines, paths):
        size = offset**2 / (spread + variance[rows, None] + 1e-18)
        row, column = (size < _GATE**2).nonzero()
        chosen = assign(row, column, size[row, column], _GATE**2)
        row, column, weight = row[chosen], column[chosen], np.exp(-size / 2)
        share = weight[row, column] / (weight.sum(axis=1)[row] + np.exp(-(_GATE**2) / 2))
        found.append((rows[row], tracks[column], share))
    row, track, probability = map(np.concatenate, zip(*found))
    return row, track, probability


def _offsets(lines: Sightlines, paths: Paths) -> Iterator[tuple[Array, Array, Array, Array]]:
    """Each turn's bearings and live tracks, the angles between, and the tracks' own variances."""
    starts = run_starts(paths.track)
    lasts = np.append(starts[1:], len(paths.track))[: len(starts)] - 1
    times = np.unique(np.r_[paths.time, lines.time])
    key = paths.track * len(times) + times.searchsorted(paths.time)
    category = np.maximum.reduceat(paths.category, starts) if len(starts) else starts
    for rows in np.split(np.arange(len(lines.time)), run_starts(lines.turn)[1:]):
        time = lines.time[rows, None]
        live = (paths.time[starts] <= time.min()) & (time.max() <= paths.time[lasts])
        if not live.any():
            continue
        tracks = paths.track[starts[live]]
        after = key.searchsorted(tracks * len(times) + times.searchsorted(time))
        before = np.maximum(after - 1, starts[live])
        back = (paths.time[after] - time) / (paths.time[after] - paths.time[before]).clip(1)
        place = paths.place[after] + back[..., None] * (paths.place[before] - paths.place[after])
        east, north = np.moveaxis(place - lines.origin[rows, None], 2, 0)
        offset = wrap(np.arctan2(north, east) - lines.angle[rows, None])
        own, other = lines.category[rows, None], category[live]
        offset[(own != other) & (own * other > 0)] = np.inf
        yield rows, tracks, offset, paths.variance[after] / (east**2 + north**2 + 1e-300)
