"""Consistent groups of tracks from any number of sensors."""

from collections.abc import Iterable
from itertools import combinations, product

import numpy as np

from ..arrays import Array
from .assignment import Rule, best_pairs, candidates, components, match, split_by, weighed
from .rays import Rays
from .statistic import Comparison, compare, join
from .triples import range_penalty, triangles

#: Most triples that get a first look, and most that are then triangulated. Past either, only each
#: track's likeliest pairs are followed up.
_MOST_FORKS, _MOST_TRIANGLES = 30_000_000, 100_000
_MOST_SWEEPS = 5
_MANY_PAIRS = 15

Group = frozenset[int]


def sensor_pairs(rays: Rays) -> list[tuple[Array, Array]]:
    """The track numbers of each two sensors."""
    return list(combinations(split_by(rays.sensor), 2))


def group_tracks(rays: Rays, rule: Rule, *, ranges: bool = True) -> Array:
    """Label (K,) of each track's group, numbered in the order of the tracks.

    No group holds two tracks of a sensor at one time. Unless `ranges` is false, the likelihood
    method also asks every three tracks of a group to agree on the range.
    """
    sides = sensor_pairs(rays)
    if not sides:
        return np.arange(len(rays.sensor))
    if rule.method == "likelihood" and len(sides) > 1:
        if len(sides) > _MANY_PAIRS:  # Each sensor then meets all the later ones in one pass.
            sides = [
                (own, np.flatnonzero(rays.sensor > rays.sensor[own[0]]))
                for own in split_by(rays.sensor)[:-1]
            ]
        tests = join([candidates(rays, *side, rule.window) for side in sides])
        groups = _Search(rays, weighed(rays, tests, rule), rule, ranges).run()
    else:
        tests = join([match(rays, *side, rule) for side in sides])
        groups = _chain(rays, tests.take(np.argsort(tests.statistic, kind="stable")))
    return np.unique([min(group) for group in groups], return_inverse=True)[1]


def within_groups(rays: Rays, label: Array, window: int | None) -> Comparison:
    """Test each two tracks of a group that share an instant."""
    pairs = [pair for tracks in split_by(label) for pair in combinations(tracks, 2)]
    one, two = np.array(pairs, dtype=int).reshape(-1, 2).T
    tests = compare(rays, one, two, window)
    return tests.take(tests.instants > 0)


def _chain(rays: Rays, pairs: Comparison) -> list[Group]:
    """Join the pairs in order, except where a sensor would have two tracks at once."""
    groups = [frozenset([track]) for track in range(len(rays.sensor))]
    for one, two in zip(pairs.one, pairs.two):
        left, right = np.array(list(groups[one]))[:, None], np.array(list(groups[two]))
        if not (rays.overlap(left, right) & (rays.sensor[left] == rays.sensor[right])).any():
            _unite(groups, one, two)
    return groups


def _unite(groups: list[Group], one: int, two: int) -> None:
    union = groups[one] | groups[two]
    for track in union:
        groups[track] = union


class _Search:
    """Seeks the groups of greatest total gain: that of their pairs, less their triples' penalties.

    The exact problem is NP-hard. Pairs of sensors are first assigned with the support of third
    sensors counted; then each sensor in turn is reassigned to the groups of the rest.
    """

    def __init__(self, rays: Rays, tests: Comparison, rule: Rule, ranges: bool) -> None:
        self.rays, self.confidence, self.ranges = rays, rule.confidence, ranges
        gain = rule.gain(tests)
        self.gains: list[dict[int, float]] = [{} for _ in rays.sensor]
        for one, two, value in zip(tests.one.tolist(), tests.two.tolist(), gain.tolist()):
            self.gains[one][two] = self.gains[two][one] = value
        self.one, self.two, self.gain = tests.one[gain > 0], tests.two[gain > 0], gain[gain > 0]
        self.penalties: dict[tuple[int, ...], float] = {}
        self.followed: set[tuple[int, ...]] = set()

    def run(self) -> list[Group]:
        """Each track's group."""
        rays, support = self.rays, self._support()
        sides = rays.sensor[self.one] * len(rays.sensor) + rays.sensor[self.two]
        assigned = np.zeros(len(support), dtype=bool)
        for edges in split_by(sides):
            best = best_pairs(
                self.one[edges], self.two[edges], support[edges], rays.start, rays.end
            )
            assigned[edges[best]] = True
        order = np.lexsort((-support, ~assigned))
        edges_in_order = list(zip(self.one[order].tolist(), self.two[order].tolist()))
        groups = [frozenset([track]) for track in range(len(rays.sensor))]
        self._merge(groups, edges_in_order)

        total = self._total(groups)
        for _ in range(_MOST_SWEEPS):
            before = total
            for sensor in np.unique(rays.sensor):
                trial = self._reassign(groups, sensor)
                self._merge(trial, edges_in_order)
                if (value := self._total(trial)) > total + 1e-6:
                    groups, total = trial, value
            if total == before:
                break
        return groups

    def _triangles(self) -> Array:
        """The triangles of all the edges, or of each track's best if they are too many."""
        rank = np.zeros((2, len(self.gain)), dtype=int)
        for side, (own, other) in enumerate([(self.one, self.two), (self.two, self.one)]):
            star = own * len(self.gains) + self.rays.sensor[other]
            order = np.lexsort((-self.gain, star))
            rank[side, order] = np.arange(len(order)) - np.searchsorted(star[order], star[order])
        order = np.lexsort((self.two, self.one))
        rank, depth = rank.min(axis=0)[order], rank.max(initial=0) + 1
        while True:
            edges = order[rank < depth]
            one, two = self.one[edges], self.two[edges]
            if depth == 1 or np.sum(np.bincount(one) ** 2) / 4 <= _MOST_FORKS:
                found = triangles(self.rays, one, two, self.ranges)
                if depth == 1 or len(found) <= _MOST_TRIANGLES:
                    self.followed = set(zip(one.tolist(), two.tolist()))
                    return edges[found]
            depth //= 2

    def _support(self) -> Array:
        """Each edge's gain, plus what the best track of each other sensor would add to it."""
        sensor, sides = self.rays.sensor, self._triangles()
        # Each row holds the tracks that lie opposite the edges of `sides`.
        triples = np.stack(
            [self.one[sides[:, 2]], self.two[sides[:, 2]], self.two[sides[:, 0]]], 1
        )
        value = self.gain[sides].sum(axis=1)
        if self.ranges:
            value -= (penalty := range_penalty(self.rays, triples, self.confidence))
            self.penalties = dict(zip(map(tuple, triples.tolist()), penalty.tolist()))
        added = np.zeros((len(self.gain), sensor.max() + 1))
        np.maximum.at(added, (sides, sensor[triples]), value[:, None] - self.gain[sides])
        return self.gain + added.sum(axis=1)

    def _penalty(self, group: Group) -> float:
        """A group's range penalty; infinite if the first look set one of its triples aside.

        Its triples repeat one another, so they are scaled to grow in number as its pairs do.
        """
        if not self.ranges or len(group) < 3:
            return 0.0
        triples = [
            (a, b, c)
            for a, b, c in combinations(sorted(group), 3)
            if b in self.gains[a] and c in self.gains[a] and c in self.gains[b]
        ]
        new = [triple for triple in triples if triple not in self.penalties]
        if any(self.followed.issuperset(combinations(triple, 2)) for triple in new):
            return np.inf
        if new:
            self.penalties.update(
                zip(new, range_penalty(self.rays, np.array(new), self.confidence))
            )
        sensors = len({self.rays.sensor[track] for track in group})
        return sum(self.penalties[triple] for triple in triples) / max(sensors - 2, 1)

    def _pair_gain(self, left: Group, right: Group) -> float:
        """The gain of the pairs between two groups. Tracks never compared must not overlap."""
        total, start, end = 0.0, self.rays.start, self.rays.end
        for one, two in product(left, right):
            if two in self.gains[one]:
                total += self.gains[one][two]
            elif start[one] <= end[two] and start[two] <= end[one]:
                return -np.inf
        return total

    def _link(self, left: Group, right: Group) -> float:
        """What joining two groups adds to the total, if that is positive."""
        gain = self._pair_gain(left, right)
        if gain <= 0:
            return gain
        return gain - self._penalty(left | right) + self._penalty(left) + self._penalty(right)

    def _total(self, groups: list[Group]) -> float:
        distinct = [group for track, group in enumerate(groups) if track == min(group)]
        pairs = (pair for group in distinct for pair in combinations(sorted(group), 2))
        return sum(self.gains[a].get(b, 0) for a, b in pairs) - sum(map(self._penalty, distinct))

    def _merge(self, groups: list[Group], edges: Iterable[tuple[int, int]]) -> None:
        for one, two in edges:
            if groups[one] is not groups[two] and self._link(groups[one], groups[two]) > 0:
                _unite(groups, one, two)

    def _reassign(self, groups: list[Group], sensor: int) -> list[Group]:
        """Take one sensor's tracks out of their groups, and assign them afresh."""
        rays, count = self.rays, len(groups)
        label = np.array([min(group) for group in groups])
        free_one, free_two = rays.sensor[self.one] == sensor, rays.sensor[self.two] == sensor
        kept = (label[self.one] == label[self.two]) & ~free_one & ~free_two
        trial, start, end = list(groups), rays.start.copy(), rays.end.copy()
        for tracks in split_by(components(self.one[kept], self.two[kept], count)):
            label[tracks], group = tracks[0], frozenset(tracks.tolist())
            start[tracks], end[tracks] = start[tracks].min(), end[tracks].max()
            for track in tracks:
                trial[track] = group

        free = np.concatenate([self.one[free_one], self.two[free_two]])
        rest = label[np.concatenate([self.two[free_one], self.one[free_two]])]
        free, rest = np.divmod(np.unique(free * count + rest), count)
        gain = np.array([self._link(trial[a], trial[b]) for a, b in zip(free, rest)])
        free, rest, gain = free[gain > 0], rest[gain > 0], gain[gain > 0]
        best = best_pairs(free, rest, gain, start, end)
        best = best[np.argsort(-gain[best], kind="stable")]
        self._merge(trial, zip(free[best].tolist(), rest[best].tolist()))
        return trial
