from itertools import product

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from stonesoup_ext.engine import assignment


def candidates(seed, height, width, density):
    rng = np.random.default_rng(seed)
    rows, columns = (rng.random((height, width)) < density).nonzero()
    return rows, columns, rng.random(len(rows))


def total(chosen, rows, columns, cost, height, miss):
    assert len(set(rows[chosen])) == len(set(columns[chosen])) == len(chosen)
    assert (np.diff(rows[chosen]) > 0).all()
    return cost[chosen].sum() + miss * (height - len(chosen))


@pytest.mark.parametrize("seed", range(25))
def test_small_problems_match_brute_force(seed):
    rows, columns, cost = candidates(seed, 4, 4, 0.5)
    options = [[None, *np.flatnonzero(rows == row)] for row in range(4)]
    picks = ([each for each in pick if each is not None] for pick in product(*options))
    best = min(cost[p].sum() + 4 - len(p) for p in picks if len(set(columns[p])) == len(p))
    chosen = assignment.assign(rows, columns, cost, 1.0)
    assert total(chosen, rows, columns, cost, 4, 1.0) == pytest.approx(best)


@pytest.mark.parametrize("density", [0.004, 0.05])
@pytest.mark.parametrize("dense_cells", [10**7, 4])
def test_clusters_and_the_sparse_solver_match_one_dense_solution(
    monkeypatch, density, dense_cells
):
    monkeypatch.setattr(assignment, "_DENSE_CELLS", dense_cells)
    rows, columns, cost = candidates(1, 300, 280, density)
    matrix = np.hstack([np.full((300, 280), np.inf), np.where(np.eye(300), 1.0, np.inf)])
    matrix[rows, columns] = cost
    chosen = assignment.assign(rows, columns, cost, 1.0)
    expected = matrix[linear_sum_assignment(matrix)].sum()
    assert total(chosen, rows, columns, cost, 300, 1.0) == pytest.approx(expected)


def test_an_infinite_miss_cost_matches_as_many_as_possible():
    rows, columns, cost = np.array([0, 0, 1, 2]), np.array([0, 1, 0, 0]), np.array([0, 9, 7, 8.0])
    assert assignment.assign(rows, columns, cost, np.inf).tolist() == [1, 2]


def test_each_row_may_have_its_own_miss_cost():
    rows, columns, cost = np.array([0, 1]), np.array([0, 0]), np.array([1.0, 2.0])
    assert assignment.assign(rows, columns, cost, np.array([2.0, 9.0])).tolist() == [1]
