"""Positions in a plane from bearings, which are in radians anticlockwise from +x.

N fixes are each seen along M bearings. A variance of infinity leaves that bearing out.
"""

import numpy as np

from .arrays import Array


def bearings_of(points: Array, origins: Array) -> Array:
    """Bearings (N, M) of `points` (N, 2) from `origins` (M, 2) or (N, M, 2)."""
    offset = points[:, None] - origins
    return np.arctan2(offset[..., 1], offset[..., 0])


def bearing_residuals(points: Array, origins: Array, bearings: Array) -> Array:
    """Measured `bearings` less those of `points`, wrapped; (N, M)."""
    return (bearings - bearings_of(points, origins) + np.pi) % (2 * np.pi) - np.pi


def bearing_gradients(points: Array, origins: Array) -> Array:
    """Derivatives (N, M, 2) of the bearings with respect to `points`."""
    offset = points[:, None] - origins
    return offset[..., ::-1] * [-1, 1] / (offset**2).sum(axis=-1, keepdims=True)


def intersect_bearings(origins: Array, bearings: Array) -> tuple[Array, Array]:
    """Where pairs of lines cross (N, 2), and the signed range (N, 2) along each.

    `origins` is (N, 2, 2) and `bearings` (N, 2). The lines must not be parallel.
    """
    cos, sin = np.cos(bearings), np.sin(bearings)
    baseline = origins[:, 1] - origins[:, 0]
    across = baseline[:, :1] * sin - baseline[:, 1:] * cos
    ranges = across[:, ::-1] / np.sin(bearings[:, 1:] - bearings[:, :1])
    return origins[:, 0] + ranges[:, :1] * np.stack([cos[:, 0], sin[:, 0]], axis=1), ranges


def fix_covariances(points: Array, origins: Array, variances: Array) -> Array:
    """First-order covariances (N, 2, 2) of fixes at `points`, from bearing `variances`."""
    whitened = bearing_gradients(points, origins) / np.sqrt(variances)[..., None]
    covariances = np.linalg.inv(whitened.swapaxes(1, 2) @ whitened)
    return (covariances + covariances.swapaxes(1, 2)) / 2


def refine_fixes(points: Array, origins: Array, bearings: Array, variances: Array) -> Array:
    """The weighted least-squares fixes (N, 2), by Gauss-Newton steps from nearby `points`."""
    for _ in range(4):
        weighted = bearing_residuals(points, origins, bearings) / variances
        pull = (bearing_gradients(points, origins) * weighted[..., None]).sum(axis=1)
        points = points + (fix_covariances(points, origins, variances) @ pull[..., None])[..., 0]
    return points
