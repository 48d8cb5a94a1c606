"""Angle tracks as arrays of lines of sight, and their interpolation to other times."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array

#: Times closer than this many seconds are one instant. Time stamps resolve a microsecond.
SAME_TIME = 5e-7
#: A track is not interpolated across a gap of more than this many of its usual steps.
LONGEST_GAP = 4.5
#: Samples handled at once, which bounds memory and keeps the arrays in cache.
_BATCH = 50_000


@dataclass(frozen=True, eq=False)
class Rays:
    """N samples of K tracks, sorted by track and then by time. No track is empty.

    Every vector is in one Cartesian frame that all the sensors share.
    """

    sensor: Array  #: (K,) number of each track's sensor
    track: Array  #: (N,) number of each sample's track
    time: Array  #: (N,) seconds
    origin: Array  #: (N, 3) position of the sensor
    direction: Array  #: (N, 3) unit vector towards the target
    noise: Array  #: (N, 2, 3) two independent errors of `direction`, each of one sigma
    axes: Array  #: (N, 3, 3) the sensor's own x, y and z axes, as rows

    @cached_property
    def first(self) -> Array:
        """Index (K,) of each track's first sample."""
        return np.searchsorted(self.track, np.arange(len(self.sensor)))

    @cached_property
    def last(self) -> Array:
        """Index (K,) of each track's last sample."""
        return np.searchsorted(self.track, np.arange(len(self.sensor)), "right") - 1

    @cached_property
    def start(self) -> Array:
        """Time (K,) of each track's first sample."""
        return self.time[self.first]

    @cached_property
    def end(self) -> Array:
        """Time (K,) of each track's last sample."""
        return self.time[self.last]

    @cached_property
    def step(self) -> Array:
        """Median interval (K,) of each track; infinite for a track of one sample."""
        gap = np.append(np.diff(self.time), np.inf)[: len(self.time)]
        gap[self.last] = np.inf
        return gap[np.lexsort((gap, self.track))][(self.first + self.last) // 2]

    @cached_property
    def variance(self) -> Array:
        """Variance (N,) of each direction, averaged over the two ways across it."""
        return np.einsum("nij,nij->n", self.noise, self.noise) / 2

    @cached_property
    def _keys(self) -> Array:
        # NumPy orders complex numbers by real part and then imaginary, with no rounding.
        return self.track + 1j * self.time

    def search(self, track: Array, time: Array) -> Array:
        """Index of the first sample of each `track` after `time`, or one past its last."""
        return np.searchsorted(self._keys, track + 1j * time, "right")

    def tracks_of(self, sensor: int) -> Array:
        """Numbers of one sensor's tracks."""
        return np.flatnonzero(self.sensor == sensor)

    def of_sensors(self, low: int, high: int) -> tuple["Rays", Array]:
        """The rays of two sensors, renumbered 0 and 1, and the old number of each track."""
        kept = np.isin(self.sensor, (low, high))
        rows = kept[self.track]
        samples = (
            field[rows]
            for field in (self.time, self.origin, self.direction, self.noise, self.axes)
        )
        sensor, track = (
            (self.sensor[kept] == high).astype(int),
            (np.cumsum(kept) - 1)[self.track[rows]],
        )
        return Rays(sensor, track, *samples), np.flatnonzero(kept)

    def copies(self, tracks: Array, shift: Array) -> tuple["Rays", Array]:
        """Some tracks, which may repeat, each `shift` earlier; and each sample's old index."""
        track, place = ragged((self.last - self.first + 1)[tracks])
        rows = self.first[tracks][track] + place
        fields = (each[rows] for each in (self.origin, self.direction, self.noise, self.axes))
        return Rays(self.sensor[tracks], track, self.time[rows] - shift[track], *fields), rows

    @cached_property
    def sigma(self) -> Array:
        """The usual standard deviation (S,) of each sensor's directions; 1 if it has none."""
        owner = self.sensor[self.track]
        count = np.bincount(owner)
        return np.exp(np.bincount(owner, np.log(self.variance)) / np.maximum(count, 1) / 2)

    def with_noise(self, sigma: Array) -> "Rays":
        """The same, with each sensor's errors scaled to another :attr:`sigma`."""
        factor = (sigma[: len(self.sigma)] / self.sigma)[self.sensor[self.track]]
        return replace(self, noise=self.noise * factor[:, None, None])

    def overlap(self, one: Array, two: Array) -> Array:
        """Whether the spans of tracks `one` and `two` meet; the arguments broadcast."""
        start = np.maximum(self.start[one], self.start[two])
        return start <= np.minimum(self.end[one], self.end[two]) + SAME_TIME


class Stencil(NamedTuple):
    """How to read tracks at M times: up to four samples each, and their weights."""

    samples: Array  #: (M, 4), or (M, 1) when every time is that of a sample
    weight: Array  #: the same shape
    before: Array  #: (M,) index of the sample at or before the time
    valid: Array  #: (M,) whether the track covers the time

    def take(self, rows: Array) -> "Stencil":
        """The stencil of some of the times."""
        return Stencil(*(field[rows] for field in self))

    def read(self, values: Array) -> Array:
        """Interpolate `values` (N, ...) to (M, ...)."""
        if self.samples.shape[1] == 1:
            return values.take(self.before, axis=0)
        return np.einsum("ms,ms...->m...", self.weight, values.take(self.samples, axis=0))

    def variance(self, rays: Rays) -> Array:
        """Variance (M,) of the interpolated direction, averaged as :attr:`Rays.variance` is."""
        return dot(self.weight**2, rays.variance[self.samples])


def dot(one: Array, two: Array) -> Array:
    """Scalar product along the last axis."""
    return np.einsum("...i,...i->...", one, two)


def unit(vector: Array) -> Array:
    """Scale the last axis to length one; zero stays zero."""
    return vector / np.maximum(np.sqrt(dot(vector, vector)), 1e-300)[..., None]


def across(direction: Array) -> Array:
    """Two unit vectors (M, 2, 3) at right angles to each `direction` and to each other."""
    one = unit(np.cross(direction, np.eye(3)[np.abs(direction).argmin(axis=1)]))
    return np.stack([one, np.cross(direction, one)], axis=1)


def angle_frame(elevation: Array, bearing: Array) -> Array:
    """Rows (N, 3, 3): the line of sight, and the ways that elevation and bearing move it."""
    up, level, sin, cos = np.sin(elevation), np.cos(elevation), np.sin(bearing), np.cos(bearing)
    rows = [level * cos, level * sin, up, -up * cos, -up * sin, level, -sin, cos, 0 * cos]
    return np.stack(rows, axis=1).reshape(-1, 3, 3)


def bearing_lever(elevation: Array, elevation_variance: Array) -> Array:
    """Angle on the sky (N,) for each radian of bearing.

    It is the cosine of the elevation, except that the elevation's own error keeps it above zero
    at the zenith.
    """
    return np.sqrt(np.cos(elevation) ** 2 + elevation_variance)


def from_angles(
    sensor: Array,
    track: Array,
    time: Array,
    angles: Array,
    covariance: Array,
    origin: Array,
    axes: Array,
) -> Rays:
    """Make rays from elevations and bearings (N, 2) and their covariances (N, 2, 2).

    The samples may come in any order. Those of one track at one time become their mean, with the
    noise of one of them, since they may be copies.
    """
    frame = angle_frame(angles[:, 0], angles[:, 1]) @ axes
    frame[:, 2] *= bearing_lever(angles[:, 0], covariance[:, 0, 0])[:, None]
    noise = np.linalg.cholesky(covariance).swapaxes(1, 2) @ frame[:, 1:]

    order = np.lexsort((time, track))
    new = np.ones(len(order), dtype=bool)
    new[1:] = (np.diff(track[order]) != 0) | (np.diff(time[order]) > SAME_TIME)
    direction = unit(np.add.reduceat(frame[order, 0], np.flatnonzero(new)))
    kept = order[new]
    return Rays(sensor, track[kept], time[kept], origin[kept], direction, noise[kept], axes[kept])


def locate(rays: Rays, track: Array, time: Array) -> Stencil:
    """Lagrange weights that read each `track` (M,) at its `time` (M,).

    The polynomial is a cubic, or lower beside an end, a gap or a much shorter step. It never
    extrapolates.
    """
    first, last = rays.first[track], rays.last[track]
    before = rays.search(track, time + SAME_TIME) - 1
    begun = before >= first
    before = np.maximum(before, first)
    exact = begun & (time - rays.time[before] <= SAME_TIME)
    longest = LONGEST_GAP * rays.step[track]
    width = rays.time[np.minimum(before + 1, last)] - rays.time[before]
    between = begun & ~exact & (before < last) & (width <= longest)
    if not between.any():
        return Stencil(before[:, None], np.ones((len(time), 1)), before, exact)

    index = np.clip(before + np.arange(-1, 3)[:, None], first, last)
    nodes = rays.time[index] - time
    outer = nodes[[1, 3]] - nodes[[0, 2]]
    usable = between & (outer >= width / 3) & (outer <= longest)
    used = np.stack([usable[0], np.ones_like(between), between, usable[1]])
    weight = used.astype(float)
    for own in range(4):
        for other in set(range(4)) - {own}:
            both = used[own] & used[other]
            weight[own] *= np.divide(
                nodes[other], nodes[other] - nodes[own], out=np.ones(len(time)), where=both
            )
    return Stencil(index.T, weight.T, before, exact | between)


def ragged(count: Array) -> tuple[Array, Array]:
    """For runs of `count` items laid end to end: each item's run, and its place in that run."""
    run = np.repeat(np.arange(len(count)), count)
    return run, np.arange(len(run)) - (np.cumsum(count) - count)[run]


def samples_between(
    rays: Rays,
    track: Array,
    start: Array,
    end: Array,
    *,
    latest: int | None = None,
    most: int | None = None,
) -> tuple[Array, Array]:
    """The samples of each `track` from `start` to `end`: the row of `track`, and the index.

    `latest` keeps only so many from the end; `most` keeps at most so many, evenly spread.
    """
    stop = rays.search(track, end + SAME_TIME)
    count = np.maximum(stop - rays.search(track, start - SAME_TIME), 0)
    if latest is not None:
        count = np.minimum(count, latest)
    kept = count if most is None else np.minimum(count, most)
    row, place = ragged(kept)
    if most is not None:
        place = (2 * place + 1) * count[row] // (2 * kept[row])
    return row, (stop - count)[row] + place


def batches(size: Array) -> Iterator[slice]:
    """Cut items of the given sizes into slices of modest total size; always at least one."""
    cuts = np.flatnonzero(np.diff(np.cumsum(size) // _BATCH)) + 1
    for start, stop in zip([0, *cuts], [*cuts, len(size)]):
        yield slice(start, stop)


def sum_by(label: Array, values: Array, count: int) -> Array:
    """Sum `values` (M, ...) by their sorted `label` (M,) into (count, ...)."""
    total = np.zeros((count, *values.shape[1:]))
    starts = np.flatnonzero(np.diff(label, prepend=-1))
    total[label[starts]] = np.add.reduceat(values, starts)
    return total


def rates(rays: Rays) -> tuple[Array, Array]:
    """Rates of change (N, 3) of the direction and of the origin.

    They are taken over a tenth of the track each way, so that noise does not pass for motion.
    """
    first, last = rays.first[rays.track], rays.last[rays.track]
    reach = np.clip((last - first) // 10, 1, 25)
    sample = np.arange(len(rays.time))
    low, high = np.maximum(sample - reach, first), np.minimum(sample + reach, last)
    interval = np.maximum(rays.time[high] - rays.time[low], SAME_TIME)[:, None]
    return (
        (rays.direction[high] - rays.direction[low]) / interval,
        (rays.origin[high] - rays.origin[low]) / interval,
    )
