"""Plain words on why angle tracks went unmatched, or were matched on little."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ..engine.arrays import Array
from ..engine.hinge.assignment import Rule, candidates, components
from ..engine.hinge.grouping import sensor_pairs
from ..engine.hinge.rays import SAME_TIME, Rays, unit
from ..engine.hinge.statistic import Comparison, apart, hinge_gradient


def geometry_notes(
    rays: Rays, pairs: Comparison, names: Sequence[str], clock_cure: str
) -> Iterator[str]:
    """What, in where and when the sensors look, kept tracks out of the accepted `pairs`."""
    sensors, owner = np.unique(rays.sensor), rays.sensor[rays.track]
    unmatched = ~np.isin(np.arange(len(rays.sensor)), [pairs.one, pairs.two])
    on_baseline = np.zeros(len(rays.sensor), dtype=bool)
    for pair in combinations(sensors, 2):
        for own, other in pair, pair[::-1]:
            samples = np.flatnonzero(owner == own)
            origin = rays.origin[samples]
            there = _position(rays, np.flatnonzero(owner == other), rays.time[samples])
            if not apart(origin, there).any():
                yield (
                    f"Sensors {names[pair[0]]} and {names[pair[1]]} are at one place, with no "
                    "baseline. Their tracks can be grouped only through a sensor elsewhere."
                )
                break
            axis = unit(there - origin)
            clear = hinge_gradient(axis, rays.direction[samples], rays.variance[samples])[2]
            seen = np.bincount(rays.track[samples], clear, len(rays.sensor))
            on_baseline |= (rays.sensor == own) & (seen == 0)
    if count := np.sum(on_baseline & unmatched):
        yield (
            f"{count} unmatched track(s) point along the baseline between two sensors, where the "
            "hinge angle is undefined."
        )
    overlapped = _overlapped(rays)
    for sensor in sensors if len(sensors) > 1 else ():
        if not overlapped[rays.sensor == sensor].any():
            yield (
                f"No track of sensor {names[sensor]} overlaps another sensor's in time; "
                f"{clock_cure}."
            )


def _position(rays: Rays, samples: Array, times: Array) -> Array:
    """Roughly where the sensor of `samples` was at `times`."""
    samples = samples[np.argsort(rays.time[samples], kind="stable")]
    return np.stack([np.interp(times, rays.time[samples], x) for x in rays.origin[samples].T], 1)


def _overlapped(rays: Rays) -> Array:
    """Whether each track overlaps a track of another sensor in time."""
    result = np.zeros(len(rays.sensor), dtype=bool)
    for sensor in np.unique(rays.sensor):
        own = rays.sensor == sensor
        begun = np.searchsorted(np.sort(rays.start[~own]), rays.end[own] + SAME_TIME)
        result[own] = begun > np.searchsorted(np.sort(rays.end[~own]), rays.start[own] - SAME_TIME)
    return result


def fit_notes(rays: Rays, pairs: Comparison, rule: Rule, cure: str) -> Iterator[str]:
    """Signs in the accepted `pairs` that the noise is wrong, or that the result is a guess."""
    matched, possible = len(np.unique([pairs.one, pairs.two])), _overlapped(rays).sum()
    if 2 * matched < possible:
        yield (
            f"Only {matched} of the {possible} tracks that overlap another sensor's in time were "
            f"matched. If more are of the same objects, {cure}."
        )
    elif (
        pairs.instants.sum() >= 100
        and (mean := np.average(rule.statistic(pairs), weights=pairs.instants)) > 1.5
    ):
        yield f"The matched pairs have a mean statistic of {mean:.2g}, where 1 is usual: {cure}."
    elif 4 * (near := _near_misses(rays, pairs, rule)) > matched:
        yield f"{near} track(s) narrowly fail the test with a track that is free: {cure}."
    elif (parts := _networks(rays, pairs)) > 1:
        yield (
            f"The sensors fall into {parts} sets with no group in common, so offsets compare only "
            f"within a set. If they do see the same objects, {cure}."
        )
    yield from rival_note(rays, pairs, rule)


def rival_note(rays: Rays, pairs: Comparison, rule: Rule) -> Iterator[str]:
    """Say so if many of the accepted `pairs` are a guess."""
    if share := _doubtful_share(rays, pairs, rule):
        yield (
            f"About {share:.0%} of the matches rest on one pair of sensors and have a rival that "
            "fits as well. Objects in one plane with two sensors need a third to tell them apart."
        )


def _networks(rays: Rays, pairs: Comparison) -> int:
    """Into how many unconnected sets the sensors that have a match fall."""
    one, two = rays.sensor[pairs.one], rays.sensor[pairs.two]
    return len(np.unique(components(one, two, rays.sensor.max() + 1)[one]))


def _near_misses(rays: Rays, pairs: Comparison, rule: Rule) -> int:
    """How many tracks are within three sigmas of one in a sensor where neither has a partner."""
    partnered = np.zeros((len(rays.sensor), rays.sensor.max() + 1), dtype=bool)
    partnered[pairs.one, rays.sensor[pairs.two]] = partnered[pairs.two, rays.sensor[pairs.one]] = (
        True
    )
    near: set[int] = set()
    for ones, twos in sensor_pairs(rays):
        free = (
            ones[~partnered[ones, rays.sensor[twos[0]]]],
            twos[~partnered[twos, rays.sensor[ones[0]]]],
        )
        tests = candidates(rays, *free, rule.window)
        close = rule.in_front(tests) & ~rule.passes(tests) & (tests.statistic < 9)
        near.update(tests.one[close], tests.two[close])
    return len(near)


def _doubtful_share(rays: Rays, pairs: Comparison, rule: Rule) -> float:
    """The share of pairs that stand alone and have an equal rival, if it is a quarter or more."""
    partners = np.bincount(np.concatenate([pairs.one, pairs.two]), minlength=len(rays.sensor))
    lone = pairs.take((partners[pairs.one] == 1) & (partners[pairs.two] == 1))
    tried = lone.take(slice(None, None, len(lone.one) // 100 + 1))
    doubtful = 0
    for sensor in np.unique(rays.sensor[tried.two]):
        own = tried.take(rays.sensor[tried.two] == sensor)
        rivals = candidates(rays, own.one, rays.tracks_of(sensor), rule.window)
        rivals = rivals.take(rule.passes(rivals))
        for one, two, evidence in zip(own.one, own.two, own.evidence):
            equal = (rivals.one == one) & (rivals.two != two) & (rivals.evidence > evidence - 1)
            doubtful += bool(rays.overlap(two, rivals.two[equal]).any())
    share = doubtful and doubtful / len(tried.one) * len(lone.one) / len(pairs.one)
    return share if share >= 0.25 else 0.0
