"""Finding the sensors' offsets when it is not yet known which tracks go together."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._typing import Array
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
        if (link := _link(rays, sensors, pair, rule, max_bias, max_clock)) is not None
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
    rays: Rays, sensors: int, pair: tuple[int, int], rule: Rule, max_bias: float, max_clock: float
) -> _Link | None:
    """Search for the offsets between two sensors, and pair all their tracks under the best."""
    ones, twos = (rays.tracks_of(sensor) for sensor in pair)
    spread = prior_spread(np.arange(sensors) == pair[0], max_bias, max_clock)
    rule, best = rule._replace(method="likelihood"), None
    for guess, pairs in search_offsets(rays, pair, spread, max_bias, max_clock):
        offsets = fit_offsets(rays, components(*pairs, len(rays.sensor)), guess, spread).value
        tests = match(correct(rays, offsets), ones, twos, rule)
        worth = rule.gain(tests).sum()
        if worth > (best.worth if best else 0):
            best = _Link(pair, worth, offsets[pair[1], CLOCK], np.stack([tests.one, tests.two]))
    return best
