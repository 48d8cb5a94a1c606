from itertools import combinations, product

import numpy as np
import pytest

from stonesoup_ext.engine.hinge.assignment import best_pairs, nearest_pairs, optimal_pairs
from stonesoup_ext.engine.hinge.statistic import threshold

TABLE_1 = np.array(
    [
        [0.35, 6.02, 4.72, 1.74, 17.06],
        [2.91, 1.24, 0.99, 8.66, 36.61],
        [7.29, 1.44, 1.05, 11.28, 45.58],
        [2.43, 7.03, 5.09, 0.53, 17.13],
        [20.4, 43.5, 38.6, 12.4, 0.49],
    ]
)


def test_table_1_of_the_paper():
    limit = threshold(np.array(5), 0.99)
    assert limit == pytest.approx(3.017, abs=5e-4)
    assert (limit >= TABLE_1).sum(axis=1).tolist() == [2, 3, 2, 2, 1]  # only target 5 is clear
    assert optimal_pairs(TABLE_1)[1].tolist() == [0, 1, 2, 3, 4]
    assert nearest_pairs(TABLE_1)[1].tolist() == [0, 2, 2, 3, 4]  # row 2 is wrong


def test_tracks_with_no_common_instant_are_never_paired():
    matrix = np.array([[np.inf, np.inf], [5, 1], [np.inf, 2]])
    assert np.array(optimal_pairs(matrix)).tolist() == [[1, 2], [0, 1]]
    assert np.array(nearest_pairs(matrix)).tolist() == [[1, 2], [1, 1]]


@pytest.mark.parametrize("longest", [4, 100])
def test_best_pairs_equals_brute_force(longest):
    rng = np.random.default_rng(0)
    for _ in range(25):
        start = rng.integers(0, 6, 7).astype(float)
        end = start + rng.integers(0, longest, 7)
        one, two = rng.permutation(list(product(range(3), range(3, 7))))[:7].T
        gain = rng.uniform(0.1, 5, 7)

        def allowed(edges, one=one, two=two, start=start, end=end):
            return not any(
                own[a] == own[b] and max(start[other[[a, b]]]) <= min(end[other[[a, b]]])
                for a, b in combinations(edges, 2)
                for own, other in ((one, two), (two, one))
            )

        subsets = (list(s) for size in range(8) for s in combinations(range(7), size))
        chosen = best_pairs(one, two, gain, start, end)
        assert allowed(chosen)
        assert gain[chosen].sum() == pytest.approx(
            max(gain[s].sum() for s in subsets if allowed(s))
        )
