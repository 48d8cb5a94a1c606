"""Finding the sensors' offsets when it is not yet known which tracks go together."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .assignment import Rule, components, match
from .grouping import group_tracks
from .offset_search import search_offsets
from .offsets import CLOCK, OFFSETS, Offsets, correct, fit_offsets, prior_spread
from .rays import Rays

_MOST_ROUNDS = 6


class _Link(NamedTuple):
    """Two sensors brought into agreement."""

    sensors: tuple[int, int]
    worth: float  # of the pairs that were found
    lag: float  # of the second clock on the first
    pairs: Array  # (2, P) track numbers


def register(
    rays: Rays, sensors: int, rule: Rule, max_bias: float, max_clock: float
) -> tuple[Array, Offsets]:
    """Group the tracks and estimate the offsets together; a limit of zero fixes that kind.

    Each two sensors are searched alone. The best links that span the sensors give first groups,
    and then fitting and grouping alternate until the groups stay the same.
    """
    links = [
        link
        for pair in combinations(np.unique(rays.sensor).tolist(), 2)
        if (link := _link(rays, pair, rule, max_bias, max_clock)) is not None
    ]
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
    offsets = fit_offsets(rays, components(one, two, len(rays.sensor)), start, spread)
    label = group_tracks(correct(rays, offsets.value), rule, ranges=False)
    for _ in range(_MOST_ROUNDS):
        offsets = fit_offsets(rays, label, offsets.value, spread)
        before, label = label, group_tracks(correct(rays, offsets.value), rule)
        if np.array_equal(before, label):
            break
    return label, offsets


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
