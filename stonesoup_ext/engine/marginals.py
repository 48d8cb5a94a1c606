"""Exact association probabilities of tracks that compete for detections, as in JPDA."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .arrays import Array
from .assignment import clusters, run_starts

_MOST_BITS = 62


def availability(
    owner: Array, column: Array, weight: Array, max_nodes: int
) -> tuple[Array, Array]:
    """The factor (K,) by which rival tracks scale each option's weight, up to its track's sum.

    Parameters
    ----------
    owner, column, weight : (K,)
        The options, in order of track. Each track has a miss, whose column is -1.
    max_nodes : int
        Tracks are taken one at a time, keeping each set of detections that are taken and that a
        later track wants. A cluster that needs more such sets at once is left unsolved.

    Returns
    -------
    factor : (K,)
    unsolved : array of int
        The options whose detection is contested in such a cluster.
    """
    factor, unsolved = np.ones(len(owner)), [np.zeros(0, np.intp)]
    hits = (column >= 0).nonzero()[0]
    contested = hits[np.bincount(column[hits])[column[hits]] > 1]
    if len(contested):
        label = clusters(owner[contested], column[contested])
        order = np.argsort(label, kind="stable")
        bounds = np.searchsorted(owner, np.arange(owner[-1] + 2)).tolist()
        for group in np.split(contested[order], run_starts(label[order])[1:]):
            tracks = _narrow_order(owner[group], column[group])
            spans = [slice(bounds[track], bounds[track + 1]) for track in tracks]
            solved = _sweep(
                [column[s].tolist() for s in spans], [weight[s] for s in spans], max_nodes
            )
            if solved is None:
                unsolved.append(group)
            for span, values in zip(spans, solved or ()):
                factor[span] = values
    return factor, np.concatenate(unsolved)


def _narrow_order(rows: Array, columns: Array) -> list[int]:
    """A cluster's tracks, with rivals close together."""
    tracks, rows = np.unique(rows, return_inverse=True)
    if len(tracks) > 6:
        wants = coo_matrix((np.ones(len(rows)), (rows, columns))).tocsr()
        tracks = tracks[reverse_cuthill_mckee((wants @ wants.T).tocsr(), symmetric_mode=True)]
    return list(tracks.tolist())


def _sweep(columns: list[list[int]], weights: list[Array], max_nodes: int) -> list[Array] | None:
    """The factors of one cluster, by a forward and a backward pass over its tracks."""
    last = {column: track for track, own in enumerate(columns) for column in own}
    bit: dict[int, int] = {}
    spare = [1 << place for place in range(_MOST_BITS)]
    forward: Array = np.ones(1)
    nodes, levels = np.zeros(1, np.int64), []
    for track, (own, weight) in enumerate(zip(columns, weights)):
        for column in own:
            if column >= 0 and column not in bit and last[column] > track:
                if not spare:
                    return None
                bit[column] = spare.pop()
        wanted = np.array([bit.get(column, 0) for column in own], np.int64)
        spare += [bit.pop(column) for column in own if column in bit and last[column] == track]
        parent, option = ((nodes[:, None] & wanted) == 0).nonzero()
        nodes, child = np.unique(
            (nodes[parent] | wanted[option]) & sum(bit.values()), return_inverse=True
        )
        if len(nodes) > max_nodes:
            return None
        levels.append((forward, parent, option, child))
        forward = np.bincount(child, forward[parent] * weight[option])
        forward = forward / forward.max()

    backward: Array = np.ones(1)
    factors = []
    for (forward, parent, option, child), weight in zip(levels[::-1], weights[::-1]):
        factors.append(np.bincount(option, forward[parent] * backward[child], len(weight)))
        backward = np.bincount(parent, weight[option] * backward[child])
        backward = backward / backward.max()
    return factors[::-1]
