"""Choose among candidate pairs of a row (a track) and a column (a detection).

Candidates come as parallel arrays of length K. A choice is an array of indices into them, in
order of row. Ties go the same way for the same input.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from .arrays import Array

#: Small clusters are solved together, about this many candidates to a call.
_BUNDLE = 128
#: A cluster whose cost matrix would have more cells is solved in sparse form.
_DENSE_CELLS = 4_000_000


def run_starts(keys: Array) -> Array:
    """The index at which each run of equal keys (K,) or equal rows (K, d) begins."""
    first = np.ones(len(keys), bool)
    changed = keys[1:] != keys[:-1]
    first[1:] = changed if keys.ndim == 1 else changed.any(axis=1)
    return first.nonzero()[0]


def nearest(rows: Array, cost: Array) -> Array:
    """Each row's cheapest candidate, whatever the other rows choose."""
    if len(rows) > _BUNDLE and (rows[1:] >= rows[:-1]).all():
        starts = run_starts(rows)
        least = np.repeat(np.fmin.reduceat(cost, starts), np.diff(starts, append=len(rows)))
        order = (~(cost > least)).nonzero()[0]
    else:
        order = np.lexsort((cost, rows))
    return order[run_starts(rows[order])]


def greedy(rows: Array, columns: Array, cost: Array) -> Array:
    """The cheapest candidate, then the cheapest that does not clash with it, and so on."""
    left, chosen = np.argsort(cost, kind="stable"), [np.zeros(0, np.intp)]
    while len(left):
        # A candidate that is first in both its row and its column is sure to be taken.
        firsts = (np.unique(each[left], return_index=True)[1] for each in (rows, columns))
        taken = left[np.intersect1d(next(firsts), next(firsts))]
        chosen.append(taken)
        left = left[~(np.isin(rows[left], rows[taken]) | np.isin(columns[left], columns[taken]))]
    taken = np.concatenate(chosen)
    return taken[np.argsort(rows[taken])]


def clusters(rows: Array, columns: Array) -> Array:
    """Label each candidate (K,), alike for those linked through shared rows and columns."""
    # Only a column that two rows share joins anything, and those are few.
    label, anyone = np.arange(rows.max() + 1), np.empty(columns.max() + 1, np.intp)
    anyone[columns] = rows
    shared = (anyone[columns] != rows).nonzero()[0]
    one, other = rows[shared], anyone[columns[shared]]
    while len(one):
        np.minimum.at(label, np.maximum(one, other), np.minimum(one, other))
        while not np.array_equal(label, label := label[label]):
            pass
        one, other = label[one], label[other]
        one, other = one[one != other], other[one != other]
    return label[rows]


def assign(rows: Array, columns: Array, cost: Array, miss_cost: Array | float) -> Array:
    """The choice of least total cost in which no row or column is used twice.

    Parameters
    ----------
    rows, columns : (K,) of int
        The candidates, each pair at most once.
    cost : (K,)
    miss_cost : float or (K,)
        The cost of leaving a candidate's row unmatched, which is above the candidate's own. If it
        is infinite, as many rows as possible are matched.
    """
    best = nearest(rows, cost)
    if len(best) < 2:
        return best
    demand = np.bincount(columns[best])
    if demand.max() == 1:
        return best

    # A miss need cost no more than any rearrangement could save; more would drown the costs.
    ceiling = cost.max() + (np.ptp(cost) + 1) * len(best)
    gain = cost - np.minimum(miss_cost, ceiling) if np.ndim(miss_cost) == 0 else cost - miss_cost
    if len(rows) <= _BUNDLE:
        return _solve(rows, columns, gain)

    label = clusters(rows, columns)
    in_dispute = np.zeros(label.max() + 1, bool)
    in_dispute[label[best[demand[columns[best]] > 1]]] = True
    contested = in_dispute[label]
    order = contested.nonzero()[0]
    order = order[np.argsort(label[order], kind="stable")]
    starts = run_starts(label[order])
    bundles = np.split(order, starts[run_starts(starts // _BUNDLE)][1:])
    solved = [each[_solve(rows[each], columns[each], gain[each])] for each in bundles]
    chosen = np.concatenate([best[~contested[best]], *solved])
    return chosen[np.argsort(rows[chosen])]


def _solve(rows: Array, columns: Array, gain: Array) -> Array:
    """Assign with negative costs, so that an unmatched row costs nothing."""
    rows = np.unique(rows, return_inverse=True)[1]
    columns = np.unique(columns, return_inverse=True)[1]
    height, width = rows.max() + 1, columns.max() + 1
    if height * width <= _DENSE_CELLS:
        matrix = np.zeros((height, width))
        matrix[rows, columns] = gain
        matched = linear_sum_assignment(matrix)
    else:
        # The sparse solver can cycle on rounding errors, so it is given whole numbers.
        top = 2.0**36
        weight = np.r_[np.round((1 - gain / gain.min()) * top), np.full(height, top)] + 1
        each = np.arange(height)
        graph = coo_matrix((weight, (np.r_[rows, each], np.r_[columns, width + each])))
        matched = min_weight_full_bipartite_matching(graph.tocsr())
    partner = np.full(height, -1)
    partner[matched[0]] = matched[1]
    chosen = (partner[rows] == columns).nonzero()[0]
    return chosen[np.argsort(rows[chosen])]
