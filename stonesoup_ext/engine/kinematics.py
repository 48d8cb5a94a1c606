"""Transition and process-noise matrices of one axis, for K intervals in seconds."""

import numpy as np

from .arrays import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def polynomial_transition(interval: Array, order: int) -> Array:
    """Transition (K, order, order) of a position and its first ``order - 1`` derivatives."""
    matrix = np.zeros((len(interval), order, order))
    term = np.ones(len(interval))
    for power in range(order):
        for row in range(order - power):
            matrix[:, row, row + power] = term
        term = term * interval / (power + 1)
    return matrix


def white_acceleration_noise(interval: Array) -> Array:
    """Noise (K, 2, 2) from an acceleration of unit variance that is held over the interval."""
    gain = np.empty((len(interval), 2))
    gain[:, 0] = interval**2 / 2
    gain[:, 1] = interval
    return gain[:, :, None] * gain[:, None, :]


def polynomial_noise(interval: Array, order: int) -> Array:
    """Noise (K, order, order) from unit continuous white noise on the last derivative."""
    gain = polynomial_transition(interval, order)[:, :, -1]
    power = np.arange(order)[::-1]
    outer = gain[:, :, None] * gain[:, None, :]
    return outer * interval[:, None, None] / (power[:, None] + power + 1)


def _singer_response(time: Array, frequency: float) -> Array:
    """Position, velocity and acceleration (..., 3) at `time` after a unit of acceleration."""
    x = frequency * time
    # x + expm1(-x) cancels for small x, where its series is exact to rounding.
    ramp = np.where(x < 1e-3, x**2 * (1 / 2 - x / 6 + x**2 / 24 - x**3 / 120), x + np.expm1(-x))
    return np.stack([ramp / frequency**2, -np.expm1(-x) / frequency, np.exp(-x)], axis=-1)


def singer_transition(interval: Array, frequency: float) -> Array:
    """Transition (K, 3, 3) of Singer's model, whose acceleration decays at `frequency`."""
    matrix = polynomial_transition(interval, 3)
    matrix[:, :, 2] = _singer_response(interval, frequency)
    return matrix


def singer_noise(interval: Array, frequency: float) -> Array:
    """Noise (K, 3, 3) of Singer's model for an acceleration of unit variance.

    The closed form loses all its digits over short intervals, so those are integrated by
    Gauss-Legendre quadrature, which is exact to rounding there.
    """
    response = _singer_response(interval[:, None] * (_NODES + 1) / 2, frequency)
    weighted = response * (frequency * interval[:, None] * _WEIGHTS)[:, :, None]
    noise = weighted.swapaxes(1, 2) @ response

    long = frequency * interval > 1
    if long.any():
        x = frequency * interval[long]
        once, twice = np.exp(-x), np.exp(-2 * x)
        pp = 1 - twice + 2 * x + 2 * x**3 / 3 - 2 * x**2 - 4 * x * once
        pv = (once + x - 1) ** 2
        pa = 1 - twice - 2 * x * once
        vv = 4 * once - 3 - twice + 2 * x
        va = (1 - once) ** 2
        scale = frequency ** np.array([-2.0, -1.0, 0.0])
        closed = np.array([[pp, pv, pa], [pv, vv, va], [pa, va, 1 - twice]])
        noise[long] = np.moveaxis(closed, -1, 0) * np.outer(scale, scale)
    return noise


def current_statistical_variance(acceleration: Array, limit: float) -> Array:
    """Variance (K,) of the acceleration about its current estimate; always positive."""
    margin = np.maximum(limit - np.abs(acceleration), limit / 10)
    return (4 - np.pi) / np.pi * margin**2
