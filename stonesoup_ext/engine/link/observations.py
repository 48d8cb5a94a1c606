"""What the linker is given, and how it is freed of its units, origin and order."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Arrays
from .model import Limits
from .points import Points


@dataclass(eq=False)
class Observations(Arrays):
    """N detections that each give a position, in any order."""

    #: (N,) Whatever number, from 0, the caller knows each by.
    label: Array
    #: (N,) Microseconds, and a number for the scan that never falls with time.
    time: Array
    turn: Array
    sensor: Array
    #: (N, D) A third axis is NaN where a sensor gives no height.
    place: Array
    #: As in :class:`.Points`, in the sources' own units.
    category: Array
    source: Array
    lever: Array
    rate: Array | None = None
    #: (N, r) The measurements behind each, from 1 and padded with 0. No two tracks share one.
    claims: Array | None = None

    def __len__(self) -> int:
        return len(self.time)


@dataclass(frozen=True)
class Given:
    """The user's settings, in lengths and seconds. What is `None` or NaN is learned."""

    #: The standard deviation of each source of noise.
    noise: Array = field(default_factory=lambda: np.full(1, np.nan))
    acceleration: float | None = None
    max_speed: float | None = None
    max_gap: float | None = None
    hits: int | None = None
    misses: int | None = None
    rate_noise: float | None = None
    #: Whether the turns are known to be scans of the whole scene.
    scans: bool = False
    #: Whether three coordinates describe a surface, as that of the Earth.
    surface: bool = False


class Units(NamedTuple):
    """A place is `origin` plus so many of `length`, and a time is so many of `tick`."""

    origin: Array
    length: float
    start: int
    tick: float
    rate: float
    #: What a variance of 1 stands for, for each source of noise.
    variance: Array

    @property
    def seconds(self) -> float:
        """The length of a tick."""
        return self.tick / 1e6

    def limits(self, given: Given, turns_per_scan: float) -> Limits:
        """The user's limits, in these units."""
        speed, acceleration = self.length / self.seconds, given.acceleration
        return Limits(
            (given.max_speed or np.inf) / speed,
            (given.max_gap or np.inf) / self.seconds,
            (given.misses or np.inf) * turns_per_scan,
            given.hits or Limits().hits,
            acceleration and acceleration * self.seconds / speed,
            (given.rate_noise or 0) / self.rate,
            min(3 * turns_per_scan, 500),
        )

    def motion(self, given: Given) -> Array:
        """The values of a :class:`.Motion` that the user's settings fix; NaN for the rest."""
        wander = np.nan if given.acceleration is None else 0.0
        return np.r_[wander, wander, np.nan, given.noise**2 / self.variance]


def normalised(seen: Observations, sources: int) -> tuple[Observations, Points, Units]:
    """The observations in the linker's order, the same as points, and the points' units.

    Values are rounded well below any noise, so that a change of units leaves even ties the same.
    """
    seen = seen.take(np.lexsort([seen.category, *seen.place.T[::-1], seen.time, seen.turn]))
    whole = ~np.isnan(seen.place).any(axis=0)
    origin = np.nanmedian(seen.place, axis=0)
    place = seen.place[:, whole] - origin[whole]
    far = np.abs(place).max(axis=1)
    usual = float(np.quantile(far[far > 0], 0.9)) if far.any() else 1.0
    shrink = 2.0 ** np.ceil(np.log2(max(far.max() / usual, 1)) + 1e-6)
    steps = np.diff(np.unique(seen.time))
    tick = float(np.median(steps)) if len(steps) else 1e6

    used, lever = seen.lever.any(axis=2), seen.lever[..., whole]
    total = np.bincount(seen.source[used], lever.mean(axis=2)[used], sources)
    mean = np.where(total > 0, total, 1) / np.bincount(seen.source[used], None, sources).clip(1)
    rate = 1.0 if seen.rate is None else float(np.nanstd(seen.rate)) or 1.0
    length = usual * shrink
    units = Units(origin, length, int(seen.time.min()), tick, rate, length**2 / mean)
    points = Points(
        _rounded((seen.time - units.start) / tick, 20),
        _rounded(place / usual, 28) / shrink,
        seen.turn - seen.turn[0],
        seen.category,
        seen.source,
        _rounded(lever / mean[seen.source][..., None], 20),
        None if seen.rate is None else _rounded(seen.rate / rate, 20),
    )
    return seen, points, units


def _rounded(values: Array, bits: int) -> Array:
    return np.asarray(np.rint(values * 2.0**bits) / 2.0**bits)
