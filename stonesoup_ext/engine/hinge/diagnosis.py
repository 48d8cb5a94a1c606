"""What a solved network says of itself: the noise that it shows, and groups that may be one."""

import numpy as np

from ..arrays import Array
from .assignment import Rule, candidates
from .grouping import sensor_pairs
from .network import Network
from .probes import misses

#: Two groups may be one if their tracks would pass with this many times the noise.
_NEARLY = 12.0


def fitted_noise(network: Network, sensors: int) -> Array:
    """Each sensor's noise (S,) as its pairs show it; NaN if it has none.

    A hinge angle has one degree of freedom whatever the group's size, so nothing is lost to a fit.
    """
    rays, pairs, found = network.rays, network.pairs, np.full(sensors, np.nan)
    owner, sigma = rays.sensor[np.r_[pairs.one, pairs.two]], rays.sigma
    count = np.bincount(owner, np.tile(pairs.instants, 2), len(sigma))
    total = np.bincount(owner, np.tile(pairs.instants * pairs.statistic, 2), len(sigma))
    found[: len(sigma)] = sigma * np.sqrt(total / np.where(count > 0, count, np.nan))
    return found


def split_groups(network: Network, rule: Rule) -> Array:
    """Pairs (G, 2) of groups, each of two tracks or more, that may be one object."""
    rays, label = network.rays, network.label
    size, found = np.bincount(label), []
    held = np.zeros((len(size), len(rays.sigma)), bool)
    held[label, rays.sensor] = True
    wide = rays.with_noise(_NEARLY * rays.sigma)
    for ones, twos in sensor_pairs(rays) if len(rays.sigma) > 3 else ():
        ones, twos = (
            own[(size[label[own]] > 1) & ~held[label[own], rays.sensor[other[0]]]]
            for own, other in ((ones, twos), (twos, ones))
        )
        if len(ones) and len(twos) and rays.overlap(ones[:, None], twos).any():
            tests = candidates(wide, ones, twos, None)
            found.append(np.sort(label[np.c_[tests.one, tests.two]][rule.passes(tests)], axis=1))
    pairs = np.unique(np.vstack([np.zeros((0, 2), int), *found]), axis=0)

    def alike(first: int, second: int) -> bool:
        one, two = np.meshgrid(np.flatnonzero(label == first), np.flatnonzero(label == second))
        met = rays.overlap(one, two)
        if (rays.sensor[one] == rays.sensor[two])[met].any():
            return False
        return bool(np.median(misses(rays, one[met], two[met]).size) < _NEARLY)

    return pairs[[alike(*pair) for pair in pairs.tolist()]] if len(pairs) else pairs
