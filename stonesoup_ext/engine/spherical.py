"""Range, bearing and elevation of K points, with their derivatives."""

import numpy as np

from .arrays import Array

ELEVATION, BEARING, RANGE = range(3)


def wrap(angle: Array) -> Array:
    """Bring angles in radians into [-π, π)."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def spherical(point: Array) -> tuple[Array, Array]:
    """Elevation, bearing and range (K, 3) of points (K, 3), and the Jacobian (K, 3, 3).

    An angle's derivatives are zero on the vertical axis, where it has none.
    """
    x, y, z = point.T
    ground = np.hypot(x, y)
    distance = np.hypot(ground, z)
    value = np.empty_like(point)
    value[:, ELEVATION] = np.arctan2(z, ground)
    value[:, BEARING] = np.arctan2(y, x)
    value[:, RANGE] = distance

    over_ground = 1 / np.where(ground > 0, ground, np.inf)
    over_distance = 1 / np.where(distance > 0, distance, np.inf)
    tilt = -z * over_ground * over_distance**2
    jacobian = np.zeros((len(point), 3, 3))
    jacobian[:, ELEVATION, 0] = x * tilt
    jacobian[:, ELEVATION, 1] = y * tilt
    jacobian[:, ELEVATION, 2] = ground * over_distance**2
    jacobian[:, BEARING, 0] = -y * over_ground**2
    jacobian[:, BEARING, 1] = x * over_ground**2
    jacobian[:, RANGE] = point * over_distance[:, None]
    return value, jacobian


def cartesian(value: Array) -> Array:
    """The points (K, 3) at elevations, bearings and ranges (K, 3)."""
    elevation, bearing, distance = value.T
    ground = distance * np.cos(elevation)
    return np.stack(
        [ground * np.cos(bearing), ground * np.sin(bearing), distance * np.sin(elevation)], axis=1
    )
