"""Pointing and clock offsets of sensors: their model, and their fit to known groups.

Each sensor has five offsets, all as reported less true: of elevation; a turn about its own x, y
and z axes, the last being an offset of bearing; and of its clock.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation

from ..arrays import Array
from .intersection import Fit, Sightings, intersect, sightings
from .rays import Rays, angle_frame, dot, rates, sum_by

OFFSETS = 5
CLOCK = 4
#: Points that one fit uses, roughly. More would add little but time.
_POINTS = 2000


class Offsets(NamedTuple):
    """The estimated offsets of S sensors."""

    value: Array  #: (S, 5)
    covariance: Array  #: (S, 5, 5)


def prior_spread(reference: Array, max_bias: float, max_clock: float) -> Array:
    """Standard deviations (S, 5) of the offsets before any data; zero fixes one.

    Only differences between sensors can be seen. So a `reference` (S,) keeps the time, and is
    turned only where turning the others will not do. An offset of angle is preferred to a tilt.
    """
    spread = np.append(max_bias * np.array([0.5, 0.2, 0.2, 0.5]), max_clock)
    return np.where(reference[:, None], spread * [0.25, 0.25, 0.25, 0.25, 0], spread)


def _local_angles(rays: Rays) -> tuple[Array, Array]:
    x, y, z = dot(rays.axes, rays.direction[:, None]).T
    return np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)


def correct(rays: Rays, offsets: Array) -> Rays:
    """Take `offsets` (S, 5) out of the rays."""
    own = offsets[rays.sensor[rays.track]]
    direction = rays.direction
    if offsets[:, :CLOCK].any():
        elevation, bearing = _local_angles(rays)
        local = angle_frame(elevation - own[:, 0], bearing)[:, 0]
        local = Rotation.from_rotvec(-own[:, 1:CLOCK]).apply(local)
        direction = np.einsum("ni,nij->nj", local, rays.axes)
    return replace(rays, time=rays.time - own[:, CLOCK], direction=direction)


def sensitivity(rays: Rays) -> Array:
    """How each corrected ray moves with the offsets: rows (N, 6, 3).

    The first five are of its direction; the last is of its origin, with the clock.
    """
    up = np.einsum("ni,nij->nj", angle_frame(*_local_angles(rays))[:, 1], rays.axes)
    turns = np.cross(rays.direction[:, None], rays.axes)
    return np.concatenate([-up[:, None], turns, np.stack(rates(rays), axis=1)], axis=1)


def mean_pointing(rays: Rays, sensor: int) -> Array:
    """The matrix (2, 5) from a sensor's offsets to its mean ones of elevation and bearing."""
    elevation, bearing = (
        angle[rays.sensor[rays.track] == sensor] for angle in _local_angles(rays)
    )
    sin, cos = np.sin(bearing), np.cos(bearing)
    # Bearing is weighted by its lever, since near the zenith a tilt changes it without bound.
    lever = np.sin(elevation) * np.cos(elevation) / np.mean(np.cos(elevation) ** 2)
    return np.array(
        [
            [1, sin.mean(), -cos.mean(), 0, 0],
            [0, -(lever * cos).mean(), -(lever * sin).mean(), 1, 0],
        ]
    )


def fit_offsets(rays: Rays, label: Array, start: Array, spread: Array) -> Offsets:
    """Adjust the offsets, from `start`, until the rays of each group meet.

    This is a bundle adjustment with the points eliminated. Points are weighted as under Cauchy's
    distribution, on a scale that shrinks with the misfit, so a few wrong groups do no harm.
    """
    tracks = np.flatnonzero(np.bincount(label)[label] > 1)
    most = max(_POINTS // max(len(np.unique(label[tracks])), 1), 2)
    motion, offsets = sensitivity(rays), start
    least = 2 * np.sqrt(np.median(rays.variance))
    for _ in range(20):
        corrected = correct(rays, offsets)
        seen = sightings(corrected, label[tracks], tracks, most=most)
        fit = intersect(corrected, seen.point, seen.stencil)
        information, slope = _normal_equations(rays, seen, fit, motion, len(spread))
        before, pull = offsets, information @ offsets.ravel() - slope
        offsets, covariance = _shrunk_solution(information, pull, spread, least)
        step = (offsets - before).ravel()
        if step @ information @ step < 0.5:
            break
    return Offsets(offsets, covariance)


def _shrunk_solution(information: Array, pull: Array, spread: Array, least: float) -> Offsets:
    """Solve the normal equations, scaling each sensor's pointing prior to what the data show.

    Otherwise a wide prior would let the directions that are barely seen wander, and drag the
    positions along. The scale is MacKay's evidence update, and stays above the angle `least`.
    """
    width = np.maximum(spread[:, 0], least)
    size, lowest, highest = np.ones(len(spread)), least / width, width.max() / width
    reluctance = np.where(spread[:, 0] < spread[:, 0].max(), 0.5, 0.01)  # to turn a reference
    for _ in range(12):
        scale = np.column_stack([spread[:, :CLOCK] * size[:, None], spread[:, CLOCK]]).ravel()
        outer = np.outer(scale, scale)
        doubt = np.linalg.inv(information * outer + np.eye(len(scale)))
        unknown = doubt @ (pull * scale)
        found, seen = (
            part.reshape(spread.shape)[:, :CLOCK].sum(axis=1)
            for part in (unknown**2, 1 - np.diag(doubt))
        )
        size = np.clip(
            size * np.sqrt((found + 0.01) / (np.abs(seen) + reluctance)), lowest, highest
        )
    covariance = np.einsum("sisj->sij", (doubt * outer).reshape(2 * spread.shape))
    return Offsets((unknown * scale).reshape(spread.shape), covariance)


def _normal_equations(
    rays: Rays, seen: Sightings, fit: Fit, motion: Array, sensors: int
) -> tuple[Array, Array]:
    """Information (5S, 5S) and gradient (5S,) of the offsets, with each point free to move."""
    point, count, sensor = seen.point, len(seen.time), rays.sensor[seen.track]
    if count == 0:
        return np.zeros((sensors * OFFSETS,) * 2), np.zeros(sensors * OFFSETS)
    moves = motion[seen.stencil.before]
    moves[:, CLOCK] += moves[:, -1] * fit.nearness[:, None]
    jacobian = -fit.weight @ moves[:, :OFFSETS].swapaxes(1, 2)

    freedom = 2 * np.bincount(point) - 3
    misfit = sum_by(point, (fit.residual**2).sum(axis=1), count) / freedom
    usual = max(np.median(misfit), 1)
    root = (usual + misfit / 6)[point, None] ** -0.5
    jacobian, residual = jacobian * root[:, :, None], fit.residual * root

    own = np.zeros((sensors, OFFSETS, OFFSETS))
    np.add.at(own, sensor, jacobian.swapaxes(1, 2) @ jacobian)
    absorbed = np.zeros((count * sensors, 3, OFFSETS))
    np.add.at(absorbed, point * sensors + sensor, fit.freedom.swapaxes(1, 2) @ jacobian)
    flat = absorbed.reshape(count, sensors, 3, OFFSETS).swapaxes(1, 2).reshape(3 * count, -1)
    slope = np.zeros((sensors, OFFSETS))
    np.add.at(slope, sensor, np.einsum("rij,ri->rj", jacobian, residual))
    left = sum_by(point, np.einsum("rij,ri->rj", fit.freedom, residual), count)
    return block_diag(*own) - flat.T @ flat, slope.ravel() - left.ravel() @ flat
