"""Weigh tracks' rival sequences of detections against each other.

K sequences belong to N tracks, and come in order of track. Each claims some resources: the
detections that it takes, or the measurements behind them. A joint event gives every track one of
its sequences, with no resource claimed twice, and weighs the product of their weights.
"""

from itertools import combinations
from math import prod
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..assignment import assign, clusters, nearest, run_starts

#: Log weight of claiming a resource twice. It is finite in case pruning left no other way.
_CLASH = -100.0
_ROUNDS = 40


class Resolution(NamedTuple):
    """What :func:`resolve` finds."""

    #: (K,) The probability of each sequence.
    probability: Array
    #: (N,) Each track's sequence in the likeliest joint event; if not exact, its likeliest.
    best: Array
    #: (N,) Whether the track's cluster was solved exactly.
    exact: Array


def normalise(owner: Array, weight: Array) -> Array:
    """Scale each track's weights to sum to one."""
    return weight / np.bincount(owner, weight)[owner]


def resolve(owner: Array, weight: Array, claims: Array, max_events: int) -> Resolution:
    """Resolve the tracks that compete for resources, cluster by cluster.

    Parameters
    ----------
    owner : (K,) of int
        Each sequence's track: ascending, and with every track present.
    weight : (K,)
        Positive.
    claims : (K, r) of int
        Each sequence's resources, all different, padded with zeros.
    max_events : int
        A cluster with more joint events is approximated by belief propagation, whose cost is
        linear in the claims.
    """
    probability = normalise(owner, weight)
    best = nearest(owner, -probability)
    exact = np.ones(len(best), bool)
    sequence, resource = contested(owner, claims)
    if not len(sequence):
        return Resolution(probability, best, exact)

    bounds = np.searchsorted(owner, np.arange(len(best) + 1)).tolist()
    rivals = owner[sequence]
    groups = [np.arange(len(rivals))]
    if len(run_starts(rivals)) > 3:
        label = clusters(rivals, resource)
        order = np.argsort(label, kind="stable")
        groups = np.split(order, run_starts(label[order])[1:])
    left = []
    for group in groups:
        tracks = np.unique(rivals[group])
        spans = [slice(bounds[track], bounds[track + 1]) for track in tracks]
        if 2 ** len(tracks) <= max_events and (
            solved := _enumerate(spans, probability, sequence[group], resource[group], max_events)
        ):
            for track, span, (marginal, choice) in zip(tracks, spans, solved):
                probability[span], best[track] = marginal, span.start + choice
        else:
            exact[tracks] = False
            left.append(group)
    if left:
        some = np.concatenate(left)
        probability = propagate(owner, probability, sequence[some], resource[some])
        best = np.where(exact, best, nearest(owner, -probability))
    return Resolution(probability, best, exact)


def contested(owner: Array, claims: Array) -> tuple[Array, Array]:
    """The sequence and the resource of each claim on something that two tracks want."""
    sequence, column = claims.nonzero()
    resource = np.unique(claims[sequence, column], return_inverse=True)[1]
    anyone = np.empty(len(resource), np.intp)
    anyone[resource] = owner[sequence]
    shared = np.zeros(len(resource), bool)
    shared[resource[anyone[resource] != owner[sequence]]] = True
    keep = shared[resource]
    return sequence[keep], resource[keep]


def _enumerate(
    spans: list[slice], weight: Array, sequence: Array, resource: Array, max_events: int
) -> list[tuple[Array, int]] | None:
    """Each track's marginals and its part in the best event; None if there are too many events."""
    resource = np.unique(resource, return_inverse=True)[1]
    uses, kinds, totals, peaks = [], [], [], []
    crowded = prod(span.stop - span.start for span in spans) > 2000
    for span in spans:
        own = slice(*np.searchsorted(sequence, (span.start, span.stop)))
        use = np.zeros((span.stop - span.start, resource.max() + 1))
        use[sequence[own] - span.start, resource[own]] = 1
        kind = np.arange(len(use))
        if crowded:
            # Sequences with the same claims are alike to the other tracks.
            seen: dict[bytes, int] = {}
            kind = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in use])
        peak = nearest(kind, -weight[span]) if crowded else kind
        uses.append(use[peak])
        kinds.append(kind)
        peaks.append(peak)
        totals.append(np.bincount(kind, weight[span]))
    sizes = [len(total) for total in totals]
    if prod(sizes) > max_events:
        return None

    def along(array: Array, *axes: int) -> Array:
        return array.reshape([size if axis in axes else 1 for axis, size in enumerate(sizes)])

    axes = range(len(spans))
    clash = np.zeros(sizes)
    for a, b in combinations(axes, 2):
        shared = uses[a] @ uses[b].T
        if shared.any():
            clash += along(_CLASH * shared, a, b)
    single = clash + sum(along(np.log(weight[spans[a]][peaks[a]]), a) for a in axes)
    choice = np.unravel_index(single.argmax(), sizes)
    events = clash + sum(along(np.log(totals[a]), a) for a in axes) if crowded else single
    events = np.exp(events - events.max())
    events /= events.sum()
    solved = []
    for a in axes:
        marginal = events.sum(axis=tuple(axis for axis in axes if axis != a))
        solved.append((weight[spans[a]] * (marginal / totals[a])[kinds[a]], peaks[a][choice[a]]))
    return solved


def propagate(owner: Array, weight: Array, sequence: Array, resource: Array) -> Array:
    """Loopy belief propagation between tracks and the resources that they contest."""
    edges, edge = np.unique(resource * len(owner) + owner[sequence], return_inverse=True)
    wanted = edges // len(owner)
    log_free = np.zeros(len(edges))

    def belief() -> Array:
        penalty = np.bincount(sequence, log_free[edge], len(owner))
        return normalise(owner, weight * np.exp(np.maximum(penalty, -600)))

    for _ in range(_ROUNDS):
        used = np.bincount(edge, belief()[sequence], len(edges))
        odds = np.minimum(used / np.maximum(1 - used, 1e-12) * np.exp(-log_free), 1e12)
        change = -np.log1p(np.maximum(np.bincount(wanted, odds)[wanted] - odds, 0)) - log_free
        log_free += change / 2
        if np.abs(change).max() < 1e-3:
            break
    return belief()


def assigned_choice(
    owner: Array, best: Array, probability: Array, column: Array, loose: Array
) -> Array:
    """Mend a choice (N,), giving the `loose` tracks (N,) their likeliest detections together.

    `column` (K,) is each sequence's latest detection, or -1.
    """
    options, width = loose[owner].nonzero()[0], column.max() + 2
    pairs, pair = np.unique(owner[options] * width + column[options] + 1, return_inverse=True)
    rows, columns = np.divmod(pairs, width)
    cost, miss = -np.log(np.bincount(pair, probability[options]) + 1e-12), np.full(len(best), 30.0)
    miss[rows[columns == 0]] = cost[columns == 0]
    worthy = (cost < miss[rows]).nonzero()[0]
    taken = worthy[assign(rows[worthy], columns[worthy], cost[worthy], miss[rows[worthy]])]
    choice = np.full(len(best), -1)
    choice[rows[taken]] = columns[taken] - 1
    options = options[column[options] == choice[owner[options]]]
    options, best = options[nearest(owner[options], -probability[options])], best.copy()
    best[owner[options]] = options
    return best


def disjoint_choice(owner: Array, best: Array, probability: Array, claims: Array) -> Array:
    """Mend a choice (N,) so that no resource among `claims` (K, r) is taken twice.

    The tracks that clash choose again, likeliest sequence first. Each track must have a sequence
    that claims nothing.
    """
    taken = claims[best]
    resources, counts = np.unique(taken[taken != 0], return_counts=True)
    if len(resources) == counts.sum():
        return best
    loose = np.isin(taken, resources[counts > 1]).sum(axis=1) > 0
    spent = set(taken[~loose].ravel().tolist())
    best = best.copy()
    options = loose[owner].nonzero()[0]
    for option in options[np.argsort(-probability[options], kind="stable")].tolist():
        if loose[owner[option]] and spent.isdisjoint(own := set(claims[option].tolist()) - {0}):
            spent |= own
            best[owner[option]], loose[owner[option]] = option, False
    return best
