"""Keep two tracks from sharing a measurement, as a target and its ghost do."""

import numpy as np

from ..arrays import Array
from ..assignment import run_starts


def exclusive(track: Array, claims: Array, worth: Array) -> Array:
    """Which of K entries to keep, given sorted tracks, claims (K, r) and each entry's worth.

    The track of most worth goes first. A later one loses the entries whose claims are spent, and
    is dropped whole if those are most of it.
    """
    starts = run_starts(track)
    stops, kept = np.append(starts[1:], len(track)), np.zeros(len(track), bool)
    spent = np.zeros(claims.max(initial=0) + 1, bool)
    for each in np.argsort(-np.add.reduceat(worth, starts), kind="stable") if len(track) else ():
        own = slice(starts[each], stops[each])
        free = ~spent[claims[own]].any(axis=1)
        if free.mean() > 0.5:
            kept[own] = free
            spent[claims[own][free]] = True
            spent[0] = False
    return kept
