"""Global hypotheses, kept apart for each independent cluster of tracks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, ranges
from ..assignment import run_starts


def scrambled(numbers: Array) -> Array:
    """A 64-bit hash of each whole number, so that a sum of them names a set. 0 stays 0."""
    value = numbers.astype(np.uint64)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        value = (value ^ (value >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(value ^ (value >> np.uint64(31)))


def places(group: Array) -> Array:
    """Each item's place within its run of an ascending `group`."""
    return np.arange(len(group)) - group.searchsorted(group)


def best_of(group: Array, score: Array, most: float = np.inf) -> Array:
    """The indices of each group's highest scores, by group and then from the highest down."""
    order = np.lexsort((-score, group))
    return order if len(order) <= most else order[places(group[order]) < most]


class Hypotheses(NamedTuple):
    """H hypotheses, each a set of Bernoullis. One of each cluster is true.

    The clusters are numbered from 0 with no gap, and each one's likeliest comes first.
    """

    #: (H,) The weights of a cluster sum to one.
    cluster: Array
    weight: Array
    #: (E,) Each membership of a Bernoulli in a hypothesis, in order of hypothesis.
    owner: Array
    member: Array

    @classmethod
    def of(cls, cluster: Array, weight: Array, owner: Array, member: Array) -> "Hypotheses":
        """Put in order those with any weight, whatever their clusters' labels."""
        order = best_of(cluster, weight)
        order = order[weight[order] > 0]
        number = np.full(len(weight), -1)
        number[order] = np.arange(len(order))
        owner = number[owner]
        entries = np.argsort(owner, kind="stable")[np.count_nonzero(owner < 0) :]
        cluster, weight = cluster[order], weight[order]
        cluster = np.cumsum(np.diff(cluster, prepend=cluster[:1]) != 0)
        weight = weight / np.bincount(cluster, weight)[cluster]
        return cls(cluster, weight, owner[entries], member[entries])

    @classmethod
    def alone(cls, members: Array) -> "Hypotheses":
        """A cluster of one hypothesis for each of some Bernoullis."""
        each = np.arange(len(members))
        return cls(each, np.ones(len(members)), each, members)

    @classmethod
    def join(cls, parts: Sequence["Hypotheses"]) -> "Hypotheses":
        """The clusters of all the parts."""
        moved, clusters, count = [], 0, 0
        for part in parts:
            moved.append(part._replace(cluster=part.cluster + clusters, owner=part.owner + count))
            clusters, count = clusters + part.clusters, count + len(part.weight)
        return cls(*map(np.concatenate, zip(*moved)))

    @property
    def clusters(self) -> int:
        """How many there are."""
        return int(self.cluster[-1]) + 1 if len(self.cluster) else 0

    def marginals(self, count: int) -> Array:
        """The probability of each of so many Bernoullis."""
        return np.bincount(self.member, self.weight[self.owner], count).astype(float)

    def leaders(self, count: int) -> Array:
        """The likeliest hypothesis that has each of so many Bernoullis."""
        leader = np.full(count, len(self.weight))
        np.minimum.at(leader, self.member, self.owner)
        return leader

    def members(self, hypotheses: Array) -> tuple[Array, Array]:
        """For each member of some hypotheses: which of those has it, and the member."""
        size = np.bincount(self.owner, minlength=len(self.weight))
        which, entry = ranges((size.cumsum() - size)[hypotheses], size[hypotheses])
        return which, self.member[entry]

    def split(self, group: Array) -> "Hypotheses":
        """A cluster for each `group` (B,) of Bernoullis; each must lie within one of these.

        Hypotheses that agree on a group become one. A cluster with no Bernoulli is dropped.
        """
        if not len(self.member):
            return self.alone(self.member)
        own = group[self.member]
        key = self.owner * (own.max() + 1) + own
        order = np.argsort(key, kind="stable")
        starts, member = run_starts(key[order]), self.member[order]
        names = np.add.reduceat(scrambled(member + 1), starts)
        _, first, same = np.unique(names, return_index=True, return_inverse=True)
        weight = np.bincount(same, self.weight[self.owner[order[starts]]])
        cluster = own[order[starts[first]]]
        owner, entry = ranges(starts[first], np.diff(starts, append=len(order))[first])
        # What is left is the hypothesis in which a group has no member.
        rest = 1 - np.bincount(cluster, weight)
        empty = ((rest > 1e-12) & (np.bincount(cluster) > 0)).nonzero()[0]
        return self.of(np.r_[cluster, empty], np.r_[weight, rest[empty]], owner, member[entry])
