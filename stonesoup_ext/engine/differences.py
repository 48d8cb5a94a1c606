"""Jacobians by forward differences, with Stone Soup's steps so that the filters agree."""

from collections.abc import Callable

import numpy as np

from .arrays import Array


def linearise(function: Callable[[Array], Array], mean: Array) -> tuple[Array, Array]:
    """A function's values (K, m) and Jacobians (K, m, n), from one call on K (n + 1) points."""
    count, ndim = mean.shape
    step = np.maximum(1e8 * np.spacing(mean), 1e-8)
    points = mean[:, None] + np.eye(ndim + 1, ndim) * step[:, None]
    values = function(points.reshape(-1, ndim)).reshape(count, ndim + 1, -1)
    change = values[:, :-1] - values[:, -1:]
    # So small a step changes nothing by a whole turn but an angle that wraps.
    turned = np.abs(np.abs(change) - 2 * np.pi) < 1e-4
    change -= 2 * np.pi * np.sign(change) * (turned & (step[:, :, None] < 1))
    return values[:, -1], (change / step[:, :, None]).swapaxes(1, 2).copy()
