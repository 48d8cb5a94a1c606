"""Finding the sensors' offsets when it is not yet known which tracks go together."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .assignment import Rule, components, match
from .grouping import group_tracks
from .offset_search import search_offsets
from .offsets import CLOCK, OFFSETS, Offsets, correct, fit_offsets, prior_spread
from .rays import SAME_TIME, Rays

_MOST_ROUNDS = 6
#: With more sensors than this, two that good links already join are not searched.
_ALL_PAIRS = 4
#: A clock within this many standard deviations of another is taken to agree with it.
_AGREES = 3.5


class _Link(NamedTuple):
    """Two sensors brought into agreement."""

    sensors: tuple[int, int]
    worth: float  # of the pairs that were found
    lag: float  # of the second clock on the first
    pairs: Array  # (2, P) track numbers


def register(
    rays: Rays,
    sensors: int,
    rule: Rule,
    max_bias: float,
    max_clock: float,
    advance: Callable[[], None] = lambda: None,
) -> tuple[Array, Offsets]:
    """Group the tracks and estimate the offsets together; a limit of zero fixes that kind.

    From the offsets of :func:`first_guess`, fitting and grouping alternate until the groups stay
    the same.
    """
    _, offsets, spread = first_guess(rays, sensors, rule, max_bias, max_clock, advance)
    label = group_tracks(applied(rays, offsets), rule, ranges=False)
    for _ in range(_MOST_ROUNDS):
        offsets = fit_offsets(rays, label, offsets.value, spread)
        before, label = label, group_tracks(applied(rays, offsets), rule)
        if np.array_equal(before, label):
            break
    return label, offsets


def applied(rays: Rays, offsets: Offsets) -> Rays:
    """The rays less their offsets. Clocks that may agree do, or single frames could not meet."""
    value, variance = offsets.value.copy(), offsets.covariance[:, CLOCK, CLOCK]
    clock = value[:, CLOCK]
    alike = (clock[:, None] - clock) ** 2 <= _AGREES**2 * (variance[:, None] + variance)
    if (rays.first == rays.last).any():
        value[:, CLOCK] = clock[alike.argmax(axis=1)]
    return correct(rays, value)


def coincidences(rays: Rays, sensors: int, max_clock: float) -> Array:
    """How many tracks (S, S) of each sensor are within a clock offset of any of each other's."""
    counts = np.zeros((sensors, sensors), int)
    for sensor in np.unique(rays.sensor):
        own, reach = rays.sensor == sensor, max_clock + SAME_TIME
        begun = np.sort(rays.start[own]).searchsorted(rays.end + reach)
        near = begun > np.sort(rays.end[own]).searchsorted(rays.start - reach)
        counts[:, sensor] = np.bincount(rays.sensor[near & ~own], minlength=sensors)
    return counts


def first_guess(
    rays: Rays,
    sensors: int,
    rule: Rule,
    max_bias: float,
    max_clock: float,
    advance: Callable[[], None],
) -> tuple[Array, Offsets, Array]:
    """Groups and offsets from the best links that span the sensors, and the offsets' prior.

    Each two sensors are searched alone, those with most in common first, with an `advance` each.
    """
    shared = coincidences(rays, sensors, max_clock)
    shared, links, joined = np.minimum(shared, shared.T), [], np.arange(sensors)
    for pair in sorted(combinations(range(sensors), 2), key=lambda pair: -shared[pair]):
        low, high = joined[list(pair)]
        if shared[pair] and (low != high or sensors <= _ALL_PAIRS):
            if (link := _link(rays, pair, rule, max_bias, max_clock)) is not None:
                links.append(link)
                if link.pairs.shape[1] >= max(2, shared[pair] / 2):
                    joined[joined == high] = low
            advance()
    tree, network = [], np.arange(sensors)
    start = np.zeros((sensors, OFFSETS))
    for link in sorted(links, key=lambda link: -link.worth):
        low, high = link.sensors
        if network[low] != network[high]:
            moved = network == network[high]
            start[moved, CLOCK] += start[low, CLOCK] + link.lag - start[high, CLOCK]
            network[moved] = network[low]
            tree.append(link.pairs)
    # The first sensor of each connected network is its reference.
    reference = (network[:, None] == network).argmax(axis=1)
    start[:, CLOCK] -= start[reference, CLOCK]
    spread = prior_spread(reference == np.arange(sensors), max_bias, max_clock)

    one, two = np.concatenate([np.empty((2, 0), dtype=int), *tree], axis=1)
    label = components(one, two, len(rays.sensor))
    return label, fit_offsets(rays, label, start, spread), spread


def _link(
    network: Rays, pair: tuple[int, int], rule: Rule, max_bias: float, max_clock: float
) -> _Link | None:
    """Search for the offsets between two sensors, and pair all their tracks under the best."""
    rays, numbers = network.of_sensors(*pair)
    if (found := search_offsets(rays, max_bias, max_clock)) is None:
        return None
    guess, one, two = found
    spread = prior_spread(np.array([True, False]), max_bias, max_clock)
    offsets = fit_offsets(rays, components(one, two, len(numbers)), guess, spread).value
    rule = rule._replace(method="likelihood")
    tests = match(correct(rays, offsets), rays.tracks_of(0), rays.tracks_of(1), rule)
    pairs = numbers[np.stack([tests.one, tests.two])]
    return _Link(pair, rule.gain(tests).sum(), offsets[1, CLOCK], pairs) if pairs.size else None
