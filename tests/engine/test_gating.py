import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chi2

from stonesoup_ext.engine import gating
from stonesoup_ext.engine.spherical import wrap


def pairs(*arguments, budget=np.inf):
    found = list(zip(*gating.in_boxes(*arguments, budget)[:2]))
    assert len(found) == len(set(found))
    return set(found)


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.lists(st.booleans(), min_size=1, max_size=4), st.integers(1, 60))
def test_the_index_finds_just_the_points_in_each_box(seed, cyclic, count):
    rng, cyclic = np.random.default_rng(seed), np.array(cyclic)
    centre, points = (
        rng.uniform(-7, 7, (30, len(cyclic))),
        rng.uniform(-7, 7, (count, len(cyclic))),
    )
    points[::3] = points[0]
    reach = 10 ** rng.uniform(-1, 1, centre.shape)
    gap = centre[:, None] - points
    inside = (np.abs(np.where(cyclic, wrap(gap), gap)) <= reach[:, None]).all(axis=2)
    assert pairs(centre, reach, points, cyclic) == set(zip(*inside.nonzero()))


def test_past_the_budget_the_widest_boxes_are_left_empty():
    points = np.arange(20.0)[:, None].repeat(2, axis=1)
    arguments = points[:2], np.array([[0.1, 0.1], [99, 99]]), points, np.zeros(2, bool)
    assert len(pairs(*arguments)) == 21
    assert pairs(*arguments, budget=20) == {(0, 0)}


def test_gate_size_probability_and_volume():
    dimensions = np.array([1, 2, 3])
    size = gating.gate_size(0.99, dimensions)
    assert size == pytest.approx(chi2.ppf(0.99, dimensions))
    assert gating.gate_probability(size, dimensions) == pytest.approx(0.99)
    covar = np.array([np.diag([4.0, 9, 1]), np.diag([4.0, 9, 25])])
    volume = gating.gate_volume(np.array(4.0), covar, np.array([2, 3]))
    assert volume == pytest.approx([np.pi * 4 * 6, 4 / 3 * np.pi * 4 * 6 * 10])
