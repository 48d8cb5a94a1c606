"""Consistent groups of tracks from any number of sensors."""

from collections.abc import Iterable
from itertools import combinations, product

import numpy as np

from .._typing import Array
from .assignment import Rule, best_pairs, candidates, components, match, split_by
from .intersection import intersect
from .rays import Rays, batches, locate, ragged, samples_between, sum_by
from .statistic import Comparison, compare, join, threshold

#: Three tracks are triangulated at up to this many instants, and the worst quarter is ignored.
_TRIPLE_INSTANTS = 4
#: Most triples that are tried before the groups are made; past it, only the likeliest pairs lead.
_MOST_TRIPLES = 300_000
_MOST_SWEEPS = 5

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
        tests = join([candidates(rays, *side, rule.window) for side in sides])
        groups = _Search(rays, tests, rule, ranges).run()
    else:
        tests = join([match(rays, *side, rule) for side in sides])
        groups = _chain(rays, tests.take(np.argsort(tests.statistic, kind="stable")))
    return np.unique([min(group) for group in groups], return_inverse=True)[1]


def within_groups(rays: Rays, label: Array, window: int | None) -> Comparison:
    """Test each two tracks of a group that share an instant."""
    pairs = [pair for tracks in split_by(label) for pair in combinations(tracks, 2)]
    one, two = np.array(pairs, dtype=int).reshape(-1, 2).T
    tests = compare(rays, one, two, window)
    return tests.take(tests.count > 0)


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


def range_penalty(rays: Rays, triples: Array, confidence: float) -> Array:
    """Half the chi-squared (T,) by which the rays of `triples` (T, 3) fail to meet at a point.

    Three rays can meet in pairs and not at one point when they lie in one plane, as they nearly do
    for a low target or for sensors in a row. Anything within the test's limit costs nothing.
    """
    penalty = np.zeros(len(triples))
    for part in batches(np.full(len(triples), 3 * _TRIPLE_INSTANTS)):
        tracks = triples[part]
        lead = tracks[np.arange(len(tracks)), rays.step[tracks].argmax(axis=1)]
        span = rays.start[tracks].max(axis=1), rays.end[tracks].min(axis=1)
        row, sample = samples_between(rays, lead, *span, most=_TRIPLE_INSTANTS)
        stencil = locate(rays, tracks[row].ravel(), np.repeat(rays.time[sample], 3))
        seen = stencil.valid.reshape(-1, 3).all(axis=1)
        row, point = row[seen], np.repeat(np.arange(seen.sum()), 3)
        fit = intersect(rays, point, stencil.take(np.repeat(seen, 3)))
        square = sum_by(point, (fit.residual**2).sum(axis=1), len(row))
        count = np.bincount(row, minlength=len(tracks))
        kept = count - count // 4
        square = square[np.lexsort((square, row))] * (ragged(count)[1] < kept[row])
        excess = sum_by(row, square, len(tracks)) - 3 * kept * threshold(3 * kept, confidence)
        penalty[part] = np.maximum(excess, 0) / 2
    return penalty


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

    def _leading_edges(self) -> Array:
        """The edges whose triples are tried: all, or each track's best if they are too many."""
        rank = np.zeros((2, len(self.gain)), dtype=int)
        for side, (own, other) in enumerate([(self.one, self.two), (self.two, self.one)]):
            star = own * len(self.rays.sensor) + self.rays.sensor[other]
            order = np.lexsort((-self.gain, star))
            rank[side, order] = np.arange(len(order)) - np.searchsorted(star[order], star[order])
        depth = rank.max(initial=0) + 1
        while True:
            edges = np.flatnonzero(rank.min(axis=0) < depth)
            ending, starting = (
                np.bincount(side[edges], minlength=len(self.gains))
                for side in (self.two, self.one)
            )
            if depth == 1 or ending @ starting <= _MOST_TRIPLES:
                return edges
            depth = depth * 3 // 4

    def _support(self) -> Array:
        """Each edge's gain, plus what the best track of each other sensor would add to it."""
        count, sensor = len(self.gains), self.rays.sensor
        edges = self._leading_edges()
        edges = edges[np.lexsort((self.two[edges], self.one[edges]))]
        one, two = self.one[edges], self.two[edges]
        begin = np.searchsorted(one, two)
        first, place = ragged(np.searchsorted(one, two, "right") - begin)
        second = begin[first] + place
        keys, wanted = one * count + two, one[first] * count + two[second]
        third = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        # Each row holds a triangle's edges, and the tracks that lie opposite them.
        sides = edges[np.stack([second, third, first], axis=1)[keys[third] == wanted]]
        triples = np.stack(
            [self.one[sides[:, 2]], self.two[sides[:, 2]], self.two[sides[:, 0]]], 1
        )
        value = self.gain[sides].sum(axis=1) - self._penalty(list(map(tuple, triples.tolist())))
        added = np.zeros((len(self.gain), sensor.max() + 1))
        np.maximum.at(added, (sides, sensor[triples]), value[:, None] - self.gain[sides])
        return self.gain + added.sum(axis=1)

    def _penalty(self, triples: list[tuple[int, ...]]) -> Array:
        if not self.ranges:
            return np.zeros(len(triples))
        if new := [triple for triple in triples if triple not in self.penalties]:
            self.penalties.update(
                zip(new, range_penalty(self.rays, np.array(new), self.confidence))
            )
        return np.array([self.penalties[triple] for triple in triples])

    def _triples(self, tracks: Iterable[int]) -> list[tuple[int, ...]]:
        """The triples of `tracks` that were compared in all three pairs."""
        gains = self.gains
        return [
            (a, b, c)
            for a, b, c in combinations(sorted(tracks), 3)
            if b in gains[a] and c in gains[a] and c in gains[b]
        ]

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
        mixed = [
            triple
            for triple in self._triples(left | right)
            if not (left.isdisjoint(triple) or right.isdisjoint(triple))
        ]
        return gain - self._penalty(mixed).sum()

    def _total(self, groups: list[Group]) -> float:
        distinct = [sorted(group) for track, group in enumerate(groups) if track == min(group)]
        pairs = (pair for group in distinct for pair in combinations(group, 2))
        triples = [triple for group in distinct for triple in self._triples(group)]
        return sum(self.gains[a].get(b, 0) for a, b in pairs) - self._penalty(triples).sum()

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
