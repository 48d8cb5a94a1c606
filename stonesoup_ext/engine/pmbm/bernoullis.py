"""The local hypotheses of tracks, and keeping them few."""

from dataclasses import dataclass

import numpy as np

from .. import kalman
from ..arrays import Array, Arrays
from ..assignment import clusters, nearest, run_starts
from ..estimates import Estimates
from ..life.rules import Sightings
from .hypotheses import Hypotheses, scrambled


@dataclass(eq=False)
class Bernoullis(Arrays):
    """B accounts of a possible target, each after its own sequence of detections.

    One that has ended has an existence of 0. It stays until its track's other accounts have ended
    or lost, since only then is that track's past settled.
    """

    #: (B,) No hypothesis has two of one track.
    track: Array
    existence: Array
    estimates: Estimates
    #: (B, depth, r) The claims of its latest scans, newest first; 0 for a miss.
    recent: Array
    #: (B,) The detections that it has taken, and the misses since the last.
    hits: Array
    misses: Array
    #: (B,) The number of its last detection's entry in the filter's record, or -1.
    entry: Array
    sightings: Sightings

    def __len__(self) -> int:
        return len(self.track)


def _mixed(*columns: Array) -> Array:
    """A hash of each row of some columns."""
    name = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        name = scrambled(name + column.astype(np.uint64) + np.uint64(1))
    return name


def merged(
    found: Bernoullis, hypotheses: Hypotheses, rough: Array
) -> tuple[Bernoullis, Hypotheses, Array]:
    """Make one of a track's Bernoullis that agree on their recent scans; if `rough`, on the last.

    It has their moments, and the past of the one in the likeliest hypothesis. The last result is
    the index of that one, for each that is left.
    """
    count, leader = len(found), hypotheses.leaders(len(found))
    claims = scrambled(found.recent).sum(axis=2)
    past = np.where(rough, claims[:, 0], claims.sum(axis=1))
    name = _mixed(past, found.existence > 0, found.estimates.time, found.sightings.category)
    found.track = _renamed(found.track, name, (past != 0) & ~rough, leader, hypotheses)
    name = _mixed(name, found.track)
    order = np.lexsort((leader, name))
    order = order[leader[order] < len(hypotheses.weight)]
    starts = run_starts(name[order])
    kept, number = order[starts], np.empty(count, np.intp)
    number[order] = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(order)))
    result = found.take(kept)
    if len(kept) < len(order):
        probability = hypotheses.marginals(count)
        several = np.bincount(number[order]) > 1
        rows = order[several[number[order]]]
        runs, parts = run_starts(number[rows]), found.estimates.take(rows)
        weight = probability[rows] * found.existence[rows]
        _, mean, covar = kalman.merge(weight + 1e-300, parts.mean, parts.covar, runs)
        result.estimates.mean[several], result.estimates.covar[several] = mean, covar
        total = np.add.reduceat(probability[rows], runs)
        result.existence[several] = np.minimum(np.add.reduceat(weight, runs) / total, 1)
    return result, hypotheses._replace(member=number[hypotheses.member]), kept


def _renamed(
    track: Array, name: Array, known: Array, leader: Array, hypotheses: Hypotheses
) -> Array:
    """Make one of tracks that have a Bernoulli of one name, and are in no hypothesis together.

    They are one target, and differ only in when it was first detected.
    """
    rows = (known & (leader < len(hypotheses.weight))).nonzero()[0]
    rows = rows[np.lexsort((leader[rows], name[rows]))]
    first = rows[name[rows].searchsorted(name[rows])]
    other = track[rows] != track[first]
    if not other.any():
        return track
    numbers, own = np.unique(track, return_inverse=True)
    new = np.arange(len(numbers))
    new[own[rows[other]]] = own[first[other]]
    new = np.where(new[new] == new, new, np.arange(len(new)))
    held = np.sort(hypotheses.owner * len(new) + new[own[hypotheses.member]])
    refused = np.isin(new, held[1:][held[1:] == held[:-1]] % len(new))
    return np.asarray(np.where(refused, numbers, numbers[new])[own])


def independent(found: Bernoullis, hypotheses: Hypotheses) -> Hypotheses:
    """Part each cluster into the groups of tracks that share no recent claim."""
    group = track = np.unique(found.track, return_inverse=True)[1]
    cluster = hypotheses.cluster[hypotheses.leaders(len(found))]
    anyone = np.empty(hypotheses.clusters, np.intp)
    anyone[cluster] = track
    crowded = np.bincount(cluster, anyone[cluster] != track, len(anyone)) > 0
    rows = crowded[cluster].nonzero()[0]
    row, *at = found.recent[rows].nonzero()
    if len(row):
        claim = _mixed(found.recent[rows[row], at[0], at[1]], cluster[rows[row]])
        label = np.arange(track.max() + 1)
        owner = track[rows[row]]
        label[owner] = clusters(owner, np.unique(claim, return_inverse=True)[1])
        group = label[track]
    return hypotheses.split(group)


def believed(
    found: Bernoullis, hypotheses: Hypotheses, share: Array
) -> tuple[Array, Array, Array]:
    """The Bernoullis of each cluster's best hypothesis, with the `share` (B,) of each.

    For a track that is a cluster by itself, it is the one of most weight times share, and the
    share is the track's mean. The last result is that mean for every one.
    """
    count, track = len(found), np.unique(found.track, return_inverse=True)[1]
    weight, leader = hypotheses.marginals(count) * share, hypotheses.leaders(count)
    cluster, mean = hypotheses.cluster[leader], np.bincount(track, weight)[track]
    heaviest = nearest(track, -weight)
    alone = (np.bincount(cluster[heaviest]) == 1)[cluster]
    chosen = ~alone & (leader == hypotheses.cluster.searchsorted(cluster))
    chosen[heaviest[alone[heaviest]]] = True
    rows = chosen.nonzero()[0]
    return rows, np.where(alone, mean, share)[rows], np.minimum(mean[rows], 1)
