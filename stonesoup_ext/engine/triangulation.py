"""Position fixes from one scan of passive sensors' bearings, ghosts included."""

from typing import NamedTuple

import numpy as np

from .._errors import InputError
from . import bearing_fixes as fixes
from .arrays import Array
from .estimates import time_text

_MAX_PAIRS = 250_000
_AGREEMENT = 10.83  # 99.9% point of chi-squared with one degree of freedom
_PARALLEL = 3  # lines that cross at fewer standard deviations than this give no range


class Bearings(NamedTuple):
    """The M bearings of one scan."""

    angles: Array
    variances: Array
    origins: Array
    #: A number for each sensor, in the order of their names.
    sensors: Array


class Fixes(NamedTuple):
    """N fixes."""

    points: Array
    covariances: Array
    #: (N, r) The bearings behind each, padded with -1.
    members: Array


def order_of(bearings: Bearings) -> Array:
    """The order in which :func:`triangulate` wants the bearings."""
    angles, variances, origins, sensors = bearings
    return np.lexsort([*origins.T[::-1], variances, angles, sensors])


def triangulate(bearings: Bearings, time: int, max_range: float | None = None) -> Fixes:
    """Cross every two sensors' bearings, and join to each fix the others that agree."""
    bearings = bearings._replace(sensors=np.unique(bearings.sensors, return_inverse=True)[1])
    members, points = _cross(bearings, time, max_range)
    if len(points) and bearings.sensors.max() > 1:
        members, points = _merge(members, points, bearings)
    variances = np.where(members < 0, np.inf, bearings.variances[members])
    return Fixes(
        points, fixes.fix_covariances(points, bearings.origins[members], variances), members
    )


def _cross(bearings: Bearings, time: int, max_range: float | None) -> tuple[Array, Array]:
    """The pairs of bearings (N, 2) that give a fix, and the fixes (N, 2)."""
    # Bearings are sorted by sensor: each pairs with all that follow its sensor's last.
    total = len(bearings.sensors)
    ends = np.searchsorted(bearings.sensors, bearings.sensors, side="right")
    counts = total - ends
    if counts.sum() > _MAX_PAIRS:
        raise InputError(
            f"the scan at {time_text(time)} has {counts.sum():,} pairs of bearings; "
            f"the limit is {_MAX_PAIRS:,}"
        )
    first = np.repeat(np.arange(total), counts)
    second = np.arange(len(first)) + (total - np.cumsum(counts))[first]
    pairs = np.stack([first, second], axis=1)
    crossing = np.sin(bearings.angles[first] - bearings.angles[second])
    pairs = pairs[crossing**2 > _PARALLEL**2 * bearings.variances[pairs].sum(axis=1)]
    points, ranges = fixes.intersect_bearings(bearings.origins[pairs], bearings.angles[pairs])
    ahead = ranges.min(axis=1) > 1e-6 * ranges.max(axis=1).clip(min=0)
    ahead &= ranges.max(axis=1) <= (max_range or np.inf)
    return pairs[ahead], points[ahead]


def _merge(pairs: Array, points: Array, bearings: Bearings) -> tuple[Array, Array]:
    """Add to each fix the other sensors' bearings that agree, and drop the repeats.

    Returns each fix's bearing from each sensor (N, sensors), or -1, and the refitted fixes.
    """
    members = np.full((len(pairs), bearings.sensors.max() + 1), -1)
    np.put_along_axis(members, bearings.sensors[pairs], pairs, axis=1)
    covariances = fixes.fix_covariances(points, bearings.origins[pairs], bearings.variances[pairs])
    best = np.where(members < 0, _AGREEMENT, -1.0)
    for index, (angle, variance, origin, sensor) in enumerate(zip(*bearings)):
        with np.errstate(divide="ignore", invalid="ignore"):  # a fix on the sensor never agrees
            gradient = fixes.bearing_gradients(points, origin)[:, 0]
        spread = np.einsum("ni,nij,nj->n", gradient, covariances, gradient)
        distance = fixes.bearing_residuals(points, origin, angle)[:, 0] ** 2 / (spread + variance)
        # A fix so vague that it spans the sensor's view would agree with anything.
        closer = (distance < best[:, sensor]) & (spread < 0.1)
        best[closer, sensor] = distance[closer]
        members[closer, sensor] = index

    # Of the crossings that gather the same bearings, the sharpest is the best to refit from.
    order = np.argsort(np.trace(covariances, axis1=1, axis2=2), kind="stable")
    members, first = np.unique(members[order], axis=0, return_index=True)
    whole = _not_within_another(members)
    members, points = members[whole], points[order][first][whole]
    filled = np.where(members < 0, members.max(axis=1, keepdims=True), members)
    variances = np.where(members < 0, np.inf, bearings.variances[filled])
    points = fixes.refine_fixes(
        points, bearings.origins[filled], bearings.angles[filled], variances
    )
    return members, points


def _not_within_another(members: Array) -> Array:
    """Which fixes' bearings are not all part of one larger fix."""
    groups = [frozenset(row) - {-1} for row in members.tolist()]
    holders: dict[int, set[int]] = {}
    for number, group in enumerate(groups):
        for bearing in group:
            holders.setdefault(bearing, set()).add(number)
    return np.array(
        [len(set.intersection(*(holders[bearing] for bearing in group))) == 1 for group in groups]
    )
