"""Score tracks by the identities of the rows that they hold."""

from typing import NamedTuple

import numpy as np

from ...engine.arrays import Array
from ...engine.assignment import assign


class Scores(NamedTuple):
    """The metrics, and where in the held rows each swap and each break ends."""

    values: dict[str, float]
    swaps: Array
    breaks: Array


def _following(owner: Array, rank: Array) -> tuple[Array, Array]:
    """The places of each two items that are consecutive in one owner. -1 is no owner."""
    order = np.lexsort([rank, owner])
    same = (np.diff(owner[order]) == 0) & (owner[order[1:]] >= 0)
    return order[:-1][same], order[1:][same]


def score(identity: Array, track: Array, held: Array) -> Scores:
    """Compare the `identity` (R,) of rows in order of time, -1 for clutter, with some tracks.

    Each of K rows is `held` by a `track`.
    """
    count, own = len(identity), identity[held]
    true, found = _following(identity, np.arange(count)), _following(track, held)
    links = held[found[0]] * count + held[found[1]]
    right = len(np.intersect1d(true[0] * count + true[1], links))
    known = own >= 0
    pairs, shared = np.unique(np.c_[track[known], own[known]], axis=0, return_counts=True)
    matched = shared[assign(pairs[:, 0], pairs[:, 1], -1.0 * shared, 0.0)].sum()
    before, after = _following(np.where(known, track, -1), held)
    swaps = after[own[before] != own[after]]
    before, after = _following(own, held)
    breaks = after[(track[before] != track[after]) & (held[before] != held[after])]
    values = {
        "link_f1": 2 * right / max(len(true[0]) + len(links), 1),
        "idf1": 2 * int(matched) / max(int((identity >= 0).sum()) + len(held), 1),
        "swaps": len(swaps),
        "fragments": len(breaks),
    }
    return Scores(values, swaps, breaks)
