"""Where the rays of a group of tracks meet."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .rays import Rays, Stencil, across, dot, locate, ragged, samples_between, sum_by, unit
from .statistic import apart


class Sightings(NamedTuple):
    """M points, each a group at one time, and the R rays that see them, two or more each."""

    group: Array  #: (M,)
    time: Array  #: (M,)
    point: Array  #: (R,) sorted
    track: Array  #: (R,)
    stencil: Stencil


class Fit(NamedTuple):
    """The least-squares meeting points of some :class:`Sightings`."""

    position: Array  #: (M, 3)
    covariance: Array  #: (M, 3, 3)
    fixed: Array  #: (M,) whether the point is in front of its sensors, at a range that is resolved
    residual: Array  #: (R, 2) of each ray, in sigmas
    miss: Array  #: (R,) the same as an angle
    weight: Array  #: (R, 2, 3) turns a change of direction into sigmas
    nearness: Array  #: (R,) reciprocal of the range
    nearness_variance: Array  #: (M,) of that from each point's first ray
    freedom: Array  #: (R, 2, 3) how the residuals can move with the point; orthonormal in a point


def sightings(
    rays: Rays, group: Array, track: Array, *, densest: bool = False, most: int | None = None
) -> Sightings:
    """The times at which two or more tracks of a group can be read; `track` is in `group`.

    They are the times of the sparsest track that is present, so that errors are near to
    independent, or of the `densest`. Each track gives `most` times or fewer.
    """
    order = np.lexsort((track, rays.step[track] * (1 if densest else -1), group))
    group, track = group[order], track[order]
    first = np.searchsorted(group, group)
    size = np.searchsorted(group, group, "right") - first
    lead, sample = samples_between(rays, track, rays.start[track], rays.end[track], most=most)
    order = np.lexsort((rays.time[sample], group[lead]))
    lead, time = lead[order], rays.time[sample[order]]

    point, place = ragged(size[lead])
    member = first[lead][point] + place
    stencil = locate(rays, track[member], time[point])
    seen = np.bincount(point, stencil.valid, len(time))
    outranked = np.bincount(point, stencil.valid & (member < lead[point]), len(time))
    kept = (seen >= 2) & (outranked == 0)
    rows = np.flatnonzero(kept[point] & stencil.valid)
    number = (np.cumsum(kept) - 1)[point[rows]]
    return Sightings(
        group[lead][kept], time[kept], number, track[member[rows]], stencil.take(rows)
    )


def _weights(rays: Rays, stencil: Stencil, direction: Array) -> Array:
    """Rows (R, 2, 3) across each interpolated direction that give its error unit covariance."""
    plane = across(direction)
    errors = rays.noise[stencil.samples] * stencil.weight[:, :, None, None]
    x, y = np.einsum("rsij,rkj->krsi", errors, plane, optimize=True)
    xx, xy, yy = (np.einsum("rsi,rsi->r", *pair)[:, None] for pair in ((x, x), (x, y), (y, y)))
    rest = np.maximum(yy - xy**2 / xx, 1e-12 * yy)
    second = (plane[:, 1] - xy / xx * plane[:, 0]) / np.sqrt(rest)
    return np.stack([plane[:, 0] / np.sqrt(xx), second], axis=1)


def intersect(rays: Rays, point: Array, stencil: Stencil) -> Fit:
    """Triangulate by Gauss-Newton on the angles; ray `r` of `stencil` sees ``point[r]``.

    The unknowns are the direction from the point's first sensor and the reciprocal of the range,
    which stay regular as the rays become parallel.
    """
    origin, direction = stencil.read(rays.origin), unit(stencil.read(rays.direction))
    weight = _weights(rays, stencil, direction)
    first = np.flatnonzero(np.diff(point, prepend=-1))
    count, anchor = len(first), first[point]
    offset = (origin[anchor] - origin) * apart(origin[anchor], origin)[:, None]
    scale = np.sqrt(sum_by(point, dot(offset, offset), count))
    scale[scale == 0] = 1
    plane = across(direction[first]).swapaxes(1, 2)
    design = np.concatenate([plane[point], (offset / scale[point, None])[:, :, None]], axis=2)

    unknown, towards, length = np.zeros((count, 3)), direction, np.ones(len(point))
    residual = dot(weight, direction[anchor][:, None])
    for _ in range(3):
        tangent = design - towards[:, :, None] * (towards[:, None, :] @ design)
        jacobian = weight @ tangent / length[:, None, None]
        # The ridge is a few roundings, and matters only if the rays say nothing of the range.
        information = sum_by(point, jacobian.swapaxes(1, 2) @ jacobian, count)
        ridge = 1e-13 * np.einsum("mii->m", information)
        covariance = np.linalg.inv(information + ridge[:, None, None] * np.eye(3))
        slope = sum_by(point, np.einsum("rij,ri->rj", jacobian, residual), count)
        unknown -= dot(covariance, slope[:, None])
        reach = direction[anchor] + dot(design, unknown[point, None])
        length = np.maximum(np.sqrt(dot(reach, reach)), 1e-6)
        towards = reach / length[:, None]
        residual = dot(weight, towards[:, None])

    cosine = dot(towards, direction)
    fixed = unknown[:, 2] > 2 * np.sqrt(np.abs(covariance[:, 2, 2]))
    fixed &= np.bincount(point, cosine <= 0, count) == 0
    inverse = np.where(fixed, unknown[:, 2], 1)
    relative = reach[first] * (scale / inverse)[:, None]
    change = np.concatenate([plane * scale[:, None, None], -relative[:, :, None]], axis=2)
    change /= inverse[:, None, None]
    spread = change @ covariance @ change.swapaxes(1, 2)
    values, vectors = np.linalg.eigh(covariance)
    return Fit(
        position=origin[first] + relative,
        covariance=(spread + spread.swapaxes(1, 2)) / 2,
        fixed=fixed,
        residual=residual,
        miss=np.arctan2(np.linalg.norm(np.cross(towards, direction), axis=1), cosine),
        weight=weight,
        nearness=(unknown[:, 2] / scale)[point] / length,
        nearness_variance=covariance[:, 2, 2] / scale**2,
        freedom=jacobian @ (vectors * np.sqrt(np.abs(values))[:, None, :])[point],
    )
