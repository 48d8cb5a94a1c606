"""Choosing pairs of tracks from two sensors."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..arrays import Array
from .probes import lasting_evidence
from .rays import SAME_TIME, Rays
from .screen import near_pairs
from .statistic import OUTLIER, Comparison, compare, statistic_matrix, threshold

METHODS = ("likelihood", "gnn", "nn", "single")


class Rule(NamedTuple):
    """How pairs are chosen and tested."""

    method: str  #: one of `METHODS`
    confidence: float
    window: int | None
    #: If errors persist along tracks: their white and their persistent part, in sigmas.
    parts: tuple[float, float] | None = None

    @classmethod
    def named(
        cls, method: str, confidence: float | None = None, window: int | None = None
    ) -> "Rule":
        """The rule of a method, with its defaults."""
        usual = 0.9999 if method == "likelihood" else 0.99
        return cls(method, confidence or usual, 1 if method == "single" else window)

    def statistic(self, tests: Comparison) -> Array:
        """The statistic (P,) that this method tests."""
        return tests.robust if self.method == "likelihood" else tests.statistic

    def _limit(self, tests: Comparison) -> Array:
        """The threshold for a mean of limited squares, which must be one that they can exceed."""
        return np.minimum(threshold(tests.instants, self.confidence), 0.99 * OUTLIER**2)

    def in_front(self, tests: Comparison) -> Array:
        """Whether each pair shares an instant, and may meet in front of its sensors."""
        return (tests.instants > 0) & (tests.behind <= self._limit(tests))

    def passes(self, tests: Comparison) -> Array:
        """Whether each pair is in front and passes the chi-squared test."""
        if self.method == "likelihood":
            return self.in_front(tests) & (tests.robust <= self._limit(tests))
        return self.in_front(tests) & (
            tests.statistic <= threshold(tests.instants, self.confidence)
        )

    def gain(self, tests: Comparison) -> Array:
        """What each pair adds to a group: positive if and only if it passes.

        Two tracks that pass, and have no better use, are always worth pairing.
        """
        worth = np.logaddexp(0, np.maximum(tests.evidence, -10))
        misfit = np.maximum(tests.robust, tests.behind) - self._limit(tests)
        loss = np.minimum(tests.evidence, 0) - np.maximum(misfit, 0)
        return np.where(self.passes(tests), worth, loss)


def optimal_pairs(statistic: Array) -> tuple[Array, Array]:
    """As many pairs as can be made, of least total `statistic`: Sheng et al., equations 6 to 8."""
    known = np.isfinite(statistic)
    barred = (statistic[known].max(initial=0) + 1) * (min(statistic.shape) + 1)
    rows, columns = linear_sum_assignment(np.where(known, statistic, barred))
    return rows[known[rows, columns]], columns[known[rows, columns]]


def nearest_pairs(statistic: Array) -> tuple[Array, Array]:
    """Each row's least column, whether or not another row takes it too."""
    rows = np.flatnonzero(np.isfinite(statistic).any(axis=1))
    return rows, statistic[rows].argmin(axis=1) if len(rows) else rows


def candidates(rays: Rays, ones: Array, twos: Array, window: int | None) -> Comparison:
    """Test the pairs of two sensors' tracks that overlap in time and do not clearly miss."""
    if window is None:
        return compare(rays, *near_pairs(rays, ones, twos))
    rows, columns = np.nonzero(rays.overlap(ones[:, None], twos))
    return compare(rays, ones[rows], twos[columns], window)


def weighed(rays: Rays, tests: Comparison, rule: Rule) -> Comparison:
    """The tests, with the evidence that suits the rule's errors."""
    if rule.parts is None or rule.window is not None:
        return tests
    return tests._replace(evidence=lasting_evidence(rays, tests.one, tests.two, *rule.parts))


def match(rays: Rays, ones: Array, twos: Array, rule: Rule) -> Comparison:
    """The pairs that `rule` accepts between two sensors' tracks."""
    if rule.method == "likelihood":
        tests = candidates(rays, ones, twos, rule.window)
        tests = tests.take(rule.passes(tests))
        tests = weighed(rays, tests, rule)
        return tests.take(best_pairs(tests.one, tests.two, rule.gain(tests), rays.start, rays.end))
    choose = nearest_pairs if rule.method == "nn" else optimal_pairs
    rows, columns = choose(statistic_matrix(rays, ones, twos, rule.window))
    tests = compare(rays, ones[rows], twos[columns], rule.window)
    return tests.take(rule.passes(tests))


def components(one: Array, two: Array, count: int) -> Array:
    """Label (count,) of each node's connected component, given edges from `one` to `two`."""
    graph = coo_matrix((np.ones(len(one)), (one, two)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def split_by(label: Array) -> list[Array]:
    """The indices that share each value of `label`, in order of value."""
    order = np.argsort(label, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(label[order])) + 1) if len(label) else []


def best_pairs(one: Array, two: Array, gain: Array, start: Array, end: Array) -> Array:
    """Indices of the edges of greatest total `gain` that give no node two partners at once.

    The graph is bipartite, every gain is positive, and node `k` lasts from ``start[k]`` to
    ``end[k]``. A node may stay unmatched, or take several partners that follow one another.
    """
    chosen = [np.empty(0, dtype=int)]
    for edges in split_by(components(one, two, len(start))[one]):
        if len(edges) > 1:
            edges = edges[_best_connected(one[edges], two[edges], gain[edges], start, end)]
        chosen.append(edges)
    return np.sort(np.concatenate(chosen))


def _best_connected(one: Array, two: Array, gain: Array, start: Array, end: Array) -> Array:
    """A linear assignment, or an integer programme if some node's partners do not all overlap."""
    node, partner = np.concatenate([one, two]), np.concatenate([two, one])
    stars = split_by(node)
    rivals = [
        star[clique] % len(one)
        for star in stars
        for clique in _cliques(start[partner[star]], end[partner[star]] + SAME_TIME)
    ]
    if len(rivals) == len(stars):
        row, column = (np.unique(side, return_inverse=True)[1] for side in (one, two))
        edge = np.full((row.max() + 1, column.max() + 1), -1)
        edge[row, column] = np.arange(len(one))
        chosen = edge[linear_sum_assignment(np.append(gain, 0)[edge], maximize=True)]
        return chosen[chosen >= 0]

    row = np.repeat(np.arange(len(rivals)), [len(edges) for edges in rivals])
    at_most_one = coo_matrix((np.ones(len(row)), (row, np.concatenate(rivals))))
    result = milp(
        -gain,
        constraints=LinearConstraint(at_most_one, ub=1),
        integrality=np.ones(len(gain)),
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 1e-6},
    )
    return np.flatnonzero(result.x > 0.5)


def _cliques(start: Array, end: Array) -> list[Array]:
    """The largest sets of intervals that hold one moment in common."""
    if start.max() <= end.min():
        return [np.arange(len(start))]
    moments = np.unique(end)
    begun = np.searchsorted(np.sort(start), moments, "right")
    moments = moments[np.diff(begun, prepend=0) > 0]
    return [np.flatnonzero((start <= moment) & (moment <= end)) for moment in moments]
