"""Predict many states at once."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple, Protocol

import numpy as np

from . import kalman, kinematics
from .arrays import Array
from .estimates import Estimates, seconds
from .sigma import SigmaPoints

#: From this many states, those that move by one duration are moved together, if there are few.
_MANY, _MOST_GROUPS = 400, 4


class Dynamics(ABC):
    """A motion model. Its methods take K states' times (K,) and the times to move them to."""

    ndim: int

    @abstractmethod
    def move(self, points: Array, start: Array, end: Array) -> Array:
        """Move P points (K, P, n) for each state."""

    @abstractmethod
    def linearise(self, mean: Array, start: Array, end: Array) -> tuple[Array, Array, Array]:
        """The moved means (K, n), the matrices (K or 1, n, n) that move covariances, and noise."""

    @abstractmethod
    def noise(self, start: Array, end: Array) -> Array:
        """The process noise (K or 1, n, n)."""


class Axis(NamedTuple):
    """A position and its derivatives, under one of the models that have a closed form."""

    kind: Literal["discrete", "continuous", "decaying", "current"]
    ndim: int
    #: The noise's variance or spectral density; for "current", the greatest acceleration.
    level: float
    #: How fast the last derivative decays, in 1/s.
    frequency: float = 0.0


class Kinematic(Dynamics):
    """Independent axes. If `adaptive`, a "current" axis's noise follows its acceleration."""

    def __init__(self, axes: tuple[Axis, ...], adaptive: bool = False) -> None:
        self.axes, self.adaptive = axes, adaptive
        self.ndim = sum(axis.ndim for axis in axes)

    def _matrices(self, start: Array, end: Array) -> tuple[Array, ...]:
        interval = end - start
        if not np.count_nonzero(interval != interval[0]):
            return _one_closed_form(self.axes, self.adaptive, int(interval[0]))
        distinct, which = np.unique(interval, return_inverse=True)
        matrices = _closed_form(self.axes, self.adaptive, seconds(distinct))
        return tuple(each.take(which, axis=0) for each in matrices)

    def move(self, points: Array, start: Array, end: Array) -> Array:
        return points @ kalman.transpose(self._matrices(start, end)[0])

    def linearise(self, mean: Array, start: Array, end: Array) -> tuple[Array, Array, Array]:
        for_mean, for_covar, noise = self._matrices(start, end)
        if self.adaptive:
            noise = noise * self._noise_scale(mean)[:, :, None]
        return kalman.apply(for_mean, mean), for_covar, noise

    def noise(self, start: Array, end: Array) -> Array:
        return self._matrices(start, end)[2]

    def _noise_scale(self, mean: Array) -> Array:
        scale, stop = np.ones(mean.shape), 0
        for axis in self.axes:
            stop += axis.ndim
            if axis.kind == "current":
                variance = kinematics.current_statistical_variance(mean[:, stop - 1], axis.level)
                scale[:, stop - axis.ndim : stop] = variance[:, None]
        return scale


class SideBySide(Dynamics):
    """Independent models, each for the next few of the state's dimensions."""

    def __init__(self, parts: Sequence[Dynamics]) -> None:
        edges = np.cumsum([0] + [part.ndim for part in parts]).tolist()
        self._parts = list(zip(parts, map(slice, edges, edges[1:])))
        self.ndim = edges[-1]

    def move(self, points: Array, start: Array, end: Array) -> Array:
        moved = [part.move(points[:, :, span], start, end) for part, span in self._parts]
        return np.concatenate(moved, axis=2)

    def linearise(self, mean: Array, start: Array, end: Array) -> tuple[Array, Array, Array]:
        moved = np.empty(mean.shape)
        matrix, noise = np.zeros((2, len(mean), self.ndim, self.ndim))
        for part, span in self._parts:
            found = part.linearise(mean[:, span], start, end)
            moved[:, span], matrix[:, span, span], noise[:, span, span] = found
        return moved, matrix, noise

    def noise(self, start: Array, end: Array) -> Array:
        noise = np.zeros((len(start), self.ndim, self.ndim))
        for part, span in self._parts:
            noise[:, span, span] = part.noise(start, end)
        return noise


def _closed_form(axes: tuple[Axis, ...], adaptive: bool, interval: Array) -> tuple[Array, ...]:
    """The matrices (K, n, n) that move the mean, that move the covariance, and the noise."""
    size = sum(axis.ndim for axis in axes)
    matrices = np.zeros((3, len(interval), size, size))
    blocks = {axis: _axis_matrices(axis, adaptive, interval) for axis in set(axes)}
    start = 0
    for axis in axes:
        span = slice(start, start + axis.ndim)
        matrices[:, :, span, span] = blocks[axis]
        start += axis.ndim
    return tuple(matrices)


def _axis_matrices(axis: Axis, adaptive: bool, interval: Array) -> tuple[Array, Array, Array]:
    kind, order, level, frequency = axis
    steady = kinematics.polynomial_transition(interval, order)
    if kind == "discrete":
        return steady, steady, level * kinematics.white_acceleration_noise(interval)
    if kind == "continuous":
        return steady, steady, level * kinematics.polynomial_noise(interval, order)
    decaying = kinematics.singer_transition(interval, frequency)[:, -order:, -order:]
    unit = kinematics.singer_noise(interval, frequency)[:, -order:, -order:]
    if kind == "decaying":
        return decaying, decaying, level / (2 * frequency) * unit
    if adaptive:
        return steady, decaying, unit
    return steady, steady, kinematics.current_statistical_variance(np.zeros(1), level) * unit


@lru_cache(maxsize=256)
def _one_closed_form(axes: tuple[Axis, ...], adaptive: bool, interval: int) -> tuple[Array, ...]:
    return _closed_form(axes, adaptive, seconds(np.array([interval])))


class Predictor(Protocol):
    """What a method needs of the time update."""

    @property
    def ndim(self) -> int:
        """The state's dimensions."""

    def predict(self, prior: Estimates, time: Array) -> tuple[Estimates, Array]:
        """The estimates at times (K,), and the linear maps (K or 1, n, n) that took them there."""


@dataclass
class Motion:
    """The Kalman filter's time update: linearised, or else by sigma points."""

    dynamics: Dynamics
    sigma_points: SigmaPoints | None = None
    #: The covariance (K or 1, n, n) that a noisy control adds over durations (K,).
    control_noise: Callable[[Array], Array] | None = None

    @property
    def ndim(self) -> int:
        """The state's dimensions."""
        return self.dynamics.ndim

    def predict(self, prior: Estimates, time: Array) -> tuple[Estimates, Array]:
        """The estimates at times (K,), and the linear maps (K or 1, n, n) that took them there."""
        if not len(time):
            return prior, prior.covar
        if len(time) >= _MANY and self.sigma_points is None:
            groups = _few_groups(time - prior.time)
            if len(groups) > 1:
                return self._by_group(prior, time, groups)
        if self.sigma_points is None:
            mean, transition, noise = self.dynamics.linearise(prior.mean, prior.time, time)
            covar = kalman.sandwich(transition, prior.covar)
        else:
            mean, covar, _, transition = self.sigma_points.transform(
                lambda points: self.dynamics.move(points, prior.time, time),
                prior.mean,
                prior.covar,
                tuple,
            )
            noise = self.dynamics.noise(prior.time, time)
        covar += noise
        if self.control_noise is not None:
            covar += self.control_noise(time - prior.time)
        return Estimates(mean, kalman.symmetric(covar), time), transition

    def _by_group(
        self, prior: Estimates, time: Array, groups: list[Array]
    ) -> tuple[Estimates, Array]:
        mean, covar, transition = (
            np.empty(a.shape) for a in (prior.mean, prior.covar, prior.covar)
        )
        for rows in groups:
            part, transition[rows] = self.predict(prior.take(rows), time[rows])
            mean[rows], covar[rows] = part.mean, part.covar
        return Estimates(mean, covar, time), transition


def _few_groups(duration: Array) -> list[Array]:
    """The rows that have each distinct duration; none if there are many."""
    left = np.ones(len(duration), bool)
    groups: list[Array] = []
    while left.any():
        if len(groups) == _MOST_GROUPS:
            return []
        same = duration == duration[left.argmax()]
        groups.append(same.nonzero()[0])
        left &= ~same
    return groups
