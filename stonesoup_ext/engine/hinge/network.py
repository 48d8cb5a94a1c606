"""A whole network of sensors solved: its groups, its offsets and the objects' positions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .assignment import Rule
from .calibration import Calibration
from .grouping import group_tracks, within_groups
from .intersection import intersect, sightings
from .offsets import CLOCK, Offsets, correct, mean_pointing
from .rays import Rays, batches
from .registration import applied, register
from .statistic import Comparison


class Network(NamedTuple):
    """The solution for K tracks of S sensors."""

    rays: Rays  #: with the offsets taken out
    label: Array  #: (K,) each track's group, numbered from 0 in the order of the tracks
    pairs: Comparison  #: every two tracks of a group that share an instant
    offsets: Array  #: (S, 3) of elevation, bearing and clock: reported less true
    deviations: Array  #: (S, 3) their standard deviations


class Positions(NamedTuple):
    """M triangulated points, in order of group and time, and how well K tracks fit them."""

    group: Array  #: (M,)
    time: Array  #: (M,)
    position: Array  #: (M, 3)
    covariance: Array  #: (M, 3, 3)
    sensors: Array  #: (M,) how many rays made the point
    residual: Array  #: (K,) root-mean-square angle by which each track misses; NaN if alone


def solve(
    rays: Rays,
    sensors: int,
    rule: Rule,
    max_bias: float,
    max_clock: float,
    advance: Callable[[], None] = lambda: None,
) -> Network:
    """Group the tracks, with offsets up to the given limits; a limit of zero fixes that kind."""
    values, deviations = np.zeros((2, sensors, 3))
    if max_bias or max_clock:
        label, offsets = register(rays, sensors, rule, max_bias, max_clock, advance)
        values, deviations = reported(rays, offsets)
        rays = applied(rays, offsets)
    else:
        label = group_tracks(rays, rule)
    return Network(rays, label, within_groups(rays, label, rule.window), values, deviations)


def solve_calibrated(rays: Rays, rule: Rule, found: Calibration, noise: Array) -> Network:
    """Group the tracks under the offsets that were found, and each sensor's noise (S,)."""
    values, deviations = reported(rays, found.offsets)
    rays = correct(rays.with_noise(noise), found.offsets.value)
    label = group_tracks(rays, rule._replace(parts=found.noise.parts(noise)))
    return Network(rays, label, within_groups(rays, label, rule.window), values, deviations)


def reported(rays: Rays, offsets: Offsets) -> tuple[Array, Array]:
    """Each sensor's mean offsets (S, 3) of elevation, bearing and clock, and their deviations."""
    values, deviations = np.zeros((2, len(offsets.value), 3))
    for sensor in np.unique(rays.sensor):
        report = np.vstack([mean_pointing(rays, sensor), np.eye(CLOCK + 1)[CLOCK]])
        values[sensor] = report @ offsets.value[sensor]
        deviations[sensor] = np.sqrt(np.diag(report @ offsets.covariance[sensor] @ report.T))
    return values, deviations


def track_statistics(network: Network, rule: Rule) -> tuple[Array, Array]:
    """For each track, the statistic over all its pairs (NaN if none), and their instants."""
    pairs, count = network.pairs, len(network.label)
    tracks = np.concatenate([pairs.one, pairs.two])
    instants = np.bincount(tracks, np.tile(pairs.instants, 2), count).astype(int)
    total = np.bincount(tracks, np.tile(rule.statistic(pairs) * pairs.instants, 2), count)
    return np.divide(total, instants, out=np.full(count, np.nan), where=instants > 0), instants


def triangulate(rays: Rays, label: Array) -> Positions:
    """Locate each group wherever two or more of its tracks fix a range, at the densest's times."""
    size = np.bincount(label)
    work = np.bincount(label, rays.last - rays.first + 1) * (size > 1)
    parts, (square, count) = [], np.zeros((2, len(label)))
    for part in batches(work):
        tracks = np.flatnonzero((size[label] > 1) & (part.start <= label) & (label < part.stop))
        seen = sightings(rays, label[tracks], tracks, densest=True)
        fit = intersect(rays, seen.point, seen.stencil)
        square += np.bincount(seen.track, fit.miss**2, len(label))
        count += np.bincount(seen.track, minlength=len(label))
        fields = seen.group, seen.time, fit.position, fit.covariance, np.bincount(seen.point)
        parts.append([field[fit.fixed] for field in fields])
    residual = np.sqrt(np.divide(square, count, out=np.full(len(label), np.nan), where=count > 0))
    group, time, position, covariance, sensors = map(np.concatenate, zip(*parts))
    return Positions(group, time, position, covariance, sensors, residual)
