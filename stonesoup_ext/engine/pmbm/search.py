"""The hypotheses that follow from a scan, for all clusters at once.

A new hypothesis gives each Bernoulli of an old one a miss or a link. Its members are numbered as
outcomes: the miss of each of B Bernoullis, and then each of L links.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, concatenate, ranges
from ..assignment import run_starts
from ..joint import events
from .hypotheses import Hypotheses, best_of, places

#: The search keeps this many times the hypotheses that are wanted, and never fewer than so many.
_SPARE, _NARROWEST = 2, 50


class Options(NamedTuple):
    """What B Bernoullis may do."""

    #: (B,) The track, from 0, and the log weight of a miss.
    track: Array
    miss: Array
    #: (L,) Each link's Bernoulli, ascending, and its log weight less that of the miss.
    row: Array
    gain: Array
    #: (L, r) What it takes, from 1 and padded with 0. Nothing is taken twice in a hypothesis.
    claims: Array


def likeliest(
    old: Hypotheses, group: Array, options: Options, most: int, least: float
) -> tuple[Hypotheses, bool]:
    """The `most` likeliest hypotheses of each group, and whether any more weighed over `least`.

    `group` (C,) joins the old clusters that compete, and is -1 for those to pass over. It is a
    beam search over the Bernoullis. A partial hypothesis is scored as if each of the rest could
    have its best option.
    """
    count, width = len(options.miss), max(_SPARE * most, _NARROWEST)
    best = np.zeros(count)
    np.maximum.at(best, options.row, options.gain)
    hope = np.bincount(old.owner, (options.miss + best)[old.member], len(old.weight))
    label, score, parts = _products(old, group, np.log(old.weight) + hope, width)
    parent, column = parts.nonzero()
    which, member = old.members(parts[parent, column] - 1)
    parent = parent[which]

    # Each Bernoulli's options lie together: its miss, and then its links.
    source = np.r_[np.arange(count), options.row]
    outcome = np.argsort(source, kind="stable")
    loss = (np.r_[np.zeros(count), options.gain] - best[source])[outcome]
    size = np.bincount(source, minlength=count)
    start = size.cumsum() - size
    own_group = np.full(count, -1)
    own_group[old.member] = group[old.cluster[old.owner]]
    marks = _marks(options, own_group)[outcome]

    choosing = size[member] > 1
    queue = choosing.nonzero()[0]
    queue = queue[np.lexsort((-best[member[queue]], parent[queue]))]
    turns = np.bincount(parent[queue], minlength=len(score))
    head, queue = turns.cumsum() - turns, member[queue]

    origin, used = np.arange(len(score)), np.zeros((len(score), marks.shape[1]), np.uint64)
    chosen, done = np.zeros((len(score), 0), np.intp), []
    for turn in range(turns.max(initial=0) + 1):
        over = turns[origin] == turn
        done.append((origin[over], score[over], chosen[over]))
        rows = (~over).nonzero()[0]
        if not len(rows):
            break
        next_ = queue[head[origin[rows]] + turn]
        which, option = ranges(start[next_], size[next_])
        rows = rows[which]
        free = (~(used[rows] & marks[option]).any(axis=1)).nonzero()[0]
        rows, option = rows[free], option[free]
        kept = best_of(label[origin[rows]], score[rows] + loss[option], width)
        rows, option = rows[kept], option[kept]
        origin, score, used = origin[rows], score[rows] + loss[option], used[rows] | marks[option]
        chosen = np.column_stack([chosen[rows], outcome[option] + 1])

    origin, score, chosen = map(concatenate, zip(*done))
    order = best_of(label[origin], score)
    cluster = label[origin[order]]
    weight = np.exp(score[order] - score[order][cluster.searchsorted(cluster)])
    place, worthy = places(cluster), weight > least
    kept = worthy & (place < most)
    order = order[kept]
    owner, column = chosen[order].nonzero()
    idle = np.bincount(parent[~choosing], minlength=len(turns))
    which, entry = ranges((idle.cumsum() - idle)[origin[order]], idle[origin[order]])
    members = np.r_[chosen[order[owner], column] - 1, member[~choosing][entry]]
    found = Hypotheses.of(cluster[kept], weight[kept], np.r_[owner, which], members)
    return found, bool((worthy & ~kept).any())


def _products(
    old: Hypotheses, group: Array, score: Array, width: int
) -> tuple[Array, Array, Array]:
    """The best ways to take a hypothesis from each cluster of a group.

    Returns each way's group and score, and its hypotheses (W, n), from 1 and padded with 0.
    """
    ranked = best_of(old.cluster, score)
    size = np.bincount(old.cluster, minlength=len(group))
    start = size.cumsum() - size
    clusters = np.argsort(group, kind="stable")[np.count_nonzero(group < 0) :]
    rank = places(group[clusters])
    leading = clusters[rank == 0]
    which, at = ranges(start[leading], size[leading])
    label, total, parts = group[leading][which], score[ranked[at]], ranked[at, None] + 1
    done = []
    for turn in range(1, rank.max(initial=0) + 1):
        partner = np.full(len(group), -1)
        partner[group[clusters[rank == turn]]] = clusters[rank == turn]
        over = partner[label] < 0
        done.append((label[over], total[over], parts[over]))
        rows = (~over).nonzero()[0]
        other = partner[label[rows]]
        # The i-th best of one with the j-th of another is no better than i j - 1 other pairs.
        reach = np.minimum(size[other], width // (places(label[rows]) + 1))
        which, at = ranges(start[other], reach)
        rows, added = rows[which], ranked[at]
        kept = best_of(label[rows], total[rows] + score[added], width)
        rows, added = rows[kept], added[kept]
        label, total = label[rows], total[rows] + score[added]
        parts = np.column_stack([parts[rows], added + 1])
    label, total, parts = map(concatenate, zip(*done, (label, total, parts)))
    return label, total, parts


def _marks(options: Options, group: Array) -> Array:
    """Each outcome's contested claims (B + L, w), as bits that are numbered within its group."""
    links = (group[options.row] >= 0).nonzero()[0]
    link, claim = events.contested(options.track[options.row[links]], options.claims[links])
    link, span = links[link], claim.max(initial=0) + 1
    keys, key = np.unique(group[options.row[link]] * span + claim, return_inverse=True)
    word, bit = np.divmod(places(keys // span)[key], 64)
    marks = np.zeros((len(group) + len(options.row), word.max(initial=0) + 1), np.uint64)
    np.bitwise_or.at(marks, (len(group) + link, word), np.uint64(1) << bit.astype(np.uint64))
    return marks


def marginal(rows: Array, probability: Array, options: Options, least: float) -> Hypotheses:
    """A cluster for each track of some Bernoullis, with weights by belief propagation.

    `probability` (B,) is each Bernoulli's so far. This is the track-oriented multi-Bernoulli
    approximation of Williams, but that a track keeps its alternatives.
    """
    count, (_, track) = len(options.miss), np.unique(options.track[rows], return_inverse=True)
    number = np.full(count, -1)
    number[rows] = track
    links = (number[options.row] >= 0).nonzero()[0]
    absent = (1 - np.bincount(track, probability[rows])).clip(1e-300)
    log = np.log(np.maximum(probability, 1e-300)) + options.miss
    log = np.r_[log[options.row[links]] + options.gain[links], log[rows], np.log(absent)]
    owner = np.r_[number[options.row[links]], track, np.arange(len(absent))]
    top = np.full(len(absent), -np.inf)
    np.maximum.at(top, owner, log)
    weight = np.exp(np.maximum(log - top[owner], -60))
    weight = events.propagate(
        owner, weight, *events.contested(owner[: len(links)], options.claims[links])
    )
    order = best_of(owner, weight)
    weight[weight <= least * weight[order[run_starts(owner[order])]][owner]] = 0
    members = np.r_[count + links, rows]
    return Hypotheses.of(owner, weight, np.arange(len(members)), members)
