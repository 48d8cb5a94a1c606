"""The linker's motion model: a filter for each axis, and its smoother."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..assignment import run_starts


class Axis(NamedTuple):
    """Position and velocity, with their variances and covariance. The arrays broadcast."""

    x: Array
    v: Array
    xx: Array
    xv: Array
    vv: Array

    def predicted(self, gap: Array, push: Array | float, drift: Array | float) -> "Axis":
        """After `gap`, under white acceleration and white velocity of these densities."""
        x, v, xx, xv, vv = self
        gained = push * gap
        return Axis(
            x + v * gap,
            v,
            xx + gap * (2 * xv + drift + gap * (vv + gained / 3)),
            xv + gap * (vv + gained / 2),
            vv + gained,
        )

    def updated(self, miss: Array, variance: Array) -> "Axis":
        """After a position that is `miss` from this one."""
        x, v, xx, xv, vv = self
        total = xx + variance
        gain, rate, left = xx / total, xv / total, variance / total
        slack = np.maximum(vv - rate * xv, 1e-12 * vv)
        return Axis(x + gain * miss, v + rate * miss, xx * left, xv * left, slack)


@dataclass
class Motion:
    """Nearly constant velocity, with a random walk of the position. All are variances."""

    #: Of each source of noise.
    noise: Array
    push: float
    drift: float
    #: Of a new track's velocity along an axis.
    speed: float
    #: Which of :meth:`values` were given, and so are never fitted.
    given: Array = field(default_factory=lambda: np.zeros(0, np.intp))

    def values(self) -> Array:
        """Push, drift, speed, and then the noises."""
        return np.r_[self.push, self.drift, self.speed, self.noise]

    def with_values(self, values: Array) -> "Motion":
        """The same but for its :meth:`values`."""
        push, drift, speed = values[:3].tolist()
        return Motion(values[3:], push, drift, speed, self.given)


def places_in_tracks(track: Array) -> Array:
    """How many come before each of K entries in its track, given sorted tracks (K,)."""
    return np.arange(len(track)) - track.searchsorted(track)


def smooth(
    motion: Motion,
    time: Array,
    place: Array,
    variance: Array,
    track: Array,
    agility: Array | float = 1.0,
) -> tuple[Axis, Array]:
    """Rauch-Tung-Striebel states (K, D) of tracks, and each squared miss over its variance.

    The K entries are by `track` and then time. One with an infinite variance is only estimated.
    `agility` (K,) scales the push and drift on the way to each.
    """
    step = places_in_tracks(track)
    order = np.argsort(step, kind="stable")
    first, *later = np.split(order, run_starts(step[order])[1:])
    gap = np.diff(time, prepend=0)[:, None]
    states, sizes = np.zeros((5, *place.shape)), np.full(place.shape, np.nan)
    # Places lie within 1 of the origin, so that is the spread of one that was not measured.
    states[0, first], states[2, first] = place[first], np.minimum(variance[first], 1)
    states[4, first] = motion.speed
    push, drift = (np.outer(np.ones(len(time)) * agility, e) for e in (motion.push, motion.drift))
    finite = np.minimum(variance, 1e100)
    for rows in later:
        ahead = Axis(*states[:, rows - 1]).predicted(gap[rows], push[rows], drift[rows])
        miss, own = place[rows] - ahead.x, finite[rows]
        states[:, rows], sizes[rows] = ahead.updated(miss, own), miss**2 / (ahead.xx + own)

    # The gains need only the filtered states, so all are found at once.
    now, lapse = Axis(*states[:, :-1].copy()), gap[1:].clip(0)
    ahead = now.predicted(lapse, push[1:], drift[1:])
    cross = np.array([[now.xx + lapse * now.xv, now.xv], [now.xv + lapse * now.vv, now.vv]])
    inverse = np.array([[ahead.vv, -ahead.xv], [-ahead.xv, ahead.xx]])
    inverse /= np.maximum(ahead.xx * ahead.vv - ahead.xv**2, 1e-14 * ahead.xx * ahead.vv + 1e-300)
    gains = np.einsum("ij...,jk...->ik...", cross, inverse).reshape(4, *now.x.shape)
    expected = np.array(ahead)
    del now, ahead, cross, inverse
    for rows in reversed(later):
        before = rows - 1
        (x, v, xx, xv, vv), (a, b, c, d) = states[:, rows] - expected[:, before], gains[:, before]
        left, right = a * xx + b * xv, a * xv + b * vv
        spread = c * (c * xx + 2 * d * xv) + d * d * vv
        states[:, before] += (
            a * x + b * v,
            c * x + d * v,
            a * left + b * right,
            c * left + d * right,
            spread,
        )
    states[[2, 4]] = np.abs(states[[2, 4]])
    return Axis(*states), np.where(np.isinf(variance), np.nan, sizes)
