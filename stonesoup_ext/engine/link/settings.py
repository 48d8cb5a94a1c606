"""The settings of a scan-by-scan tracker, as linked tracks show them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ..arrays import Array
from ..assignment import run_starts
from . import motion
from .fitting import fit
from .method import Linking
from .states import speeds

#: The fewest links that settings are estimated from.
FEWEST = 20
#: Noise and acceleration are each taken to move a target by at least this share of a usual step.
_LEAST = 1e-3


class Estimate(NamedTuple):
    """Settings in lengths and seconds."""

    noise: Array
    acceleration: float
    max_speed: float
    #: The shortest usual time between two detections of a target.
    scan: float
    #: The misses in a row that hardly any track outlasts.
    misses: int
    #: The factor on the noise and acceleration with which a gate would hold the share of links
    #: that it should. It is near 1 if the errors are Gaussian.
    tails: float


def estimate(linking: Linking, given: Array) -> Estimate | None:
    """Fit white noise and acceleration; `given` is as :meth:`.Units.motion` gives it."""
    lines, points, units = linking.lines, linking.points, linking.units
    length = np.bincount(lines.track, lines.row >= 0, 1)[lines.track]
    solid = (
        (lines.row >= 0) & (length >= min(np.median(length), 6) if len(length) else 0)
    ).nonzero()[0]
    rows, track = lines.row[solid], lines.track[solid]
    linked = np.diff(track) == 0
    if linked.sum() < FEWEST:
        return None
    order = np.lexsort([linking.seen.sensor[rows], track])
    own = (np.diff(track[order]) == 0) & (np.diff(linking.seen.sensor[rows[order]]) == 0)
    gaps = np.diff(points.time[rows[order]])[own]
    if not (gaps > 0).any():
        return None
    gaps = gaps[gaps > 0]
    scan, period = float(np.quantile(gaps, 0.05)), float(np.quantile(gaps, 0.3))
    steps = (np.diff(points.place[rows], axis=0)[linked] ** 2).sum(axis=1)
    least = _LEAST**2 * (np.median(steps[steps > 0]) if steps.any() else 1e-6)

    start = linking.motion
    fixed = np.union1d(1, np.flatnonzero(~np.isnan(given)))
    push = start.push if 0 in fixed else start.push + start.drift / period**2
    start = replace(start, push=push, drift=0.0, given=fixed)
    fitted = fit(start, points, rows, track, least, tails=40.0)
    variance = points.variances(fitted.noise)[rows] + least
    sizes = motion.smooth(fitted, points.time[rows], points.place[rows], variance, track)[1]
    later = motion.places_in_tracks(track) > 1
    freedom = max((np.ptp(points.place, axis=0) > 0).sum() - linking.surface, 1)
    tails = np.quantile(np.r_[0, sizes[later].sum(axis=1)], 0.99) / chdtri(freedom, 0.01)

    speed = speeds(lines.take(solid), linking.states.x[solid])
    unit = units.length / units.seconds
    noise = np.sqrt(np.maximum(fitted.noise, least) * units.variance)
    skipped = np.rint(gaps / (period if linking.learned.scans else scan))
    return Estimate(
        noise,
        float(np.sqrt(max(fitted.push, least / period**3) / period)) * unit / units.seconds,
        max(1.1 * float(np.quantile(speed, 0.995)), np.sqrt(least) / period * unit),
        scan * units.seconds,
        int(np.clip(np.quantile(skipped, 0.995), 3, 12)),
        float(np.sqrt(tails)),
    )


def rate_noise(linking: Linking) -> dict[int, float]:
    """For each sensor, how far its range rates are from the lines between their neighbours."""
    lines, seen, found = linking.lines, linking.seen, {}
    assert seen.rate is not None
    known = (lines.row >= 0) & ~np.isnan(seen.rate[lines.row])
    for sensor in np.unique(seen.sensor[lines.row[known]]).tolist():
        own = lines.take((known & (seen.sensor[lines.row] == sensor)).nonzero()[0])
        inner = np.setdiff1d(np.arange(len(own.row) - 2), run_starts(own.track) - [[1], [2]])
        if len(inner) >= FEWEST / 2:
            bends = np.abs(np.diff(seen.rate[own.row], 2)[inner])
            found[sensor] = max(
                float(np.median(bends)) / 0.6745 / np.sqrt(6), 1e-3 * linking.units.rate
            )
    return found
