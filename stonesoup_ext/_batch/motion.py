"""Predict many states at once with a Stone Soup transition model."""

from datetime import timedelta
from functools import lru_cache
from typing import Any

import numpy as np
from stonesoup.models.base import LinearModel
from stonesoup.models.transition import linear
from stonesoup.predictor.kalman import ExtendedKalmanPredictor, KalmanPredictor
from stonesoup.types.state import State

from ..engine import kalman
from ..engine import kinematics as motion
from ..engine.arrays import Array
from ..models.transition import CurrentStatistical, DiscreteWhiteAcceleration

#: An axis with a closed form: its kind, dimensions and two parameters.
_Axis = tuple[str, int, float, float]
_POLYNOMIAL = (
    linear.RandomWalk,
    linear.ConstantVelocity,
    linear.ConstantAcceleration,
    linear.ConstantNthDerivative,
)


def _axes(model: Any) -> tuple[_Axis, ...] | None:
    """Describe a model by value, or give None if it has no closed form here."""
    kind = type(model)
    if kind is linear.CombinedLinearGaussianTransitionModel:
        parts = [_axes(part) for part in model.model_list]
        return None if None in parts else tuple(axis for part in parts for axis in part or ())
    if kind is DiscreteWhiteAcceleration:
        return (("discrete", 2, model.acceleration**2, 0.0),)
    if kind is CurrentStatistical:
        return (("current", 3, model.max_acceleration, model.manoeuvre_frequency),)
    if kind in _POLYNOMIAL:
        return (("continuous", model.ndim_state, model.noise_diff_coeff, 0.0),)
    return None


def _closed_form(axes: tuple[_Axis, ...], adaptive: bool, interval: Array) -> tuple[Array, ...]:
    """The matrices (K, n, n) that move the mean, that move the covariance, and the noise."""
    size = sum(axis[1] for axis in axes)
    for_mean, for_covar, noise = np.zeros((3, len(interval), size, size))
    start = 0
    for kind, order, level, frequency in axes:
        block = np.s_[:, start : start + order, start : start + order]
        start += order
        for_mean[block] = for_covar[block] = motion.polynomial_transition(interval, order)
        if kind == "discrete":
            noise[block] = level * motion.white_acceleration_noise(interval)
        elif kind == "continuous":
            noise[block] = level * motion.polynomial_noise(interval, order)
        elif adaptive:
            for_covar[block] = motion.singer_transition(interval, frequency)
            noise[block] = motion.singer_noise(interval, frequency)
        else:
            variance = motion.current_statistical_variance(np.zeros(1), level)
            noise[block] = variance * motion.singer_noise(interval, frequency)
    return for_mean, for_covar, noise


@lru_cache(maxsize=256)
def _one_closed_form(
    axes: tuple[_Axis, ...], adaptive: bool, interval: float
) -> tuple[Array, ...]:
    return _closed_form(axes, adaptive, np.array([interval]))


def can_batch(predictor: Any) -> bool:
    """Whether :class:`Motion` predicts as the predictor does."""
    if type(predictor) in (KalmanPredictor, ExtendedKalmanPredictor):
        return not np.any(predictor.control_model.control_noise)
    return hasattr(predictor, "_adapts_noise")


def check_predictor(component: Any) -> None:
    """Raise ``TypeError`` unless the component's predictor can be batched."""
    if not can_batch(component.predictor):
        raise TypeError(
            f"{type(component).__name__}: predictor must be a KalmanPredictor, an "
            "ExtendedKalmanPredictor or one from stonesoup_ext, with no control noise, "
            f"not this {type(component.predictor).__name__}"
        )


def has_closed_form(model: Any) -> bool:
    """Whether every axis of a transition model is one that :class:`Motion` knows."""
    return _axes(model) is not None


class Motion:
    """A transition model for arrays. Nonlinear models are linearised about each state.

    If `adaptive`, the noise of a :class:`~.CurrentStatistical` axis follows each state's
    acceleration.
    """

    def __init__(self, model: Any, adaptive: bool = False) -> None:
        self.model = model
        self._adaptive = adaptive
        self._axes = _axes(model)
        self.ndim: int = sum(axis[1] for axis in self._axes) if self._axes else model.ndim_state

    @classmethod
    def of(cls, predictor: Any) -> "Motion":
        """The motion that a predictor uses."""
        return cls(predictor.transition_model, getattr(predictor, "_adapts_noise", False))

    def predict(self, mean: Array, covar: Array, interval: Array) -> tuple[Array, Array, Array]:
        """Means (K, n) and covariances after intervals (K,), and the transition (K or 1, n, n)."""
        if not len(mean):
            return mean, covar, covar
        if self._axes is None and not isinstance(self.model, LinearModel):
            mean, transition, noise = self._linearised(mean, interval)
        else:
            for_mean, transition, noise = self._matrices(interval)
            if self._adaptive:
                noise = noise * self._noise_scale(mean)[:, :, None]
            mean = kalman.apply(for_mean, mean)
        return mean, kalman.symmetric(kalman.sandwich(transition, covar) + noise), transition

    def _matrices(self, interval: Array) -> tuple[Array, ...]:
        if self._axes is not None:
            if (interval == interval[0]).all():
                return _one_closed_form(self._axes, self._adaptive, float(interval[0]))
            return _closed_form(self._axes, self._adaptive, interval)
        distinct, which = np.unique(interval, return_inverse=True)
        steps = [timedelta(seconds=seconds) for seconds in distinct]
        matrix = np.array([self.model.matrix(time_interval=step) for step in steps], float)
        noise = np.array([self.model.covar(time_interval=step) for step in steps], float)
        return matrix[which], matrix[which], noise[which]

    def _noise_scale(self, mean: Array) -> Array:
        scale = np.ones(mean.shape)
        stop = 0
        for kind, order, limit, _ in self._axes or ():
            stop += order
            if kind == "current":
                variance = motion.current_statistical_variance(mean[:, stop - 1], limit)
                scale[:, stop - order : stop] = variance[:, None]
        return scale

    def _linearised(self, mean: Array, interval: Array) -> tuple[Array, Array, Array]:
        moved = np.empty(mean.shape)
        jacobian, noise = np.empty((2, len(mean), self.ndim, self.ndim))
        for row, (vector, seconds) in enumerate(zip(mean, interval)):
            state, step = State(vector), timedelta(seconds=seconds)
            moved[row] = np.asarray(self.model.function(state, time_interval=step), float)[:, 0]
            jacobian[row] = self.model.jacobian(state, time_interval=step)
            noise[row] = self.model.covar(time_interval=step)
        return moved, jacobian, noise
