"""Intervals against SciPy, and by how often they cover the truth."""

import numpy as np
import pytest
from scipy import stats

from stonesoup_ext.study.report.statistics import difference, estimate, ratio


@pytest.mark.parametrize("kept", [0, 3, 19, 20])
def test_retention_has_wilsons_interval(kept):
    found = estimate("retention", np.repeat([100.0, 0.0], [kept, 20 - kept]))
    expected = stats.binomtest(kept, 20).proportion_ci(method="wilson")
    assert found == pytest.approx((5 * kept, 100 * expected.low, 100 * expected.high, 20))


def test_a_mean_and_a_paired_difference_have_students_interval():
    ours, theirs = np.random.default_rng(0).normal(10, 1, (2, 12))
    assert estimate("gospa", ours)[1:3] == pytest.approx(
        tuple(stats.ttest_1samp(ours, 0).confidence_interval())
    )
    assert difference("gospa", ours, theirs)[1:3] == pytest.approx(
        tuple(stats.ttest_rel(ours, theirs).confidence_interval())
    )


def test_rmse_is_pooled_by_squares_over_the_runs_that_have_it():
    found = estimate("x_rmse", np.array([3, np.nan, 4.0]))
    assert (found.value, found.low, found.runs) == (pytest.approx(12.5**0.5), 0, 2)
    gap = difference("x_rmse", np.array([3, 9, np.nan]), np.array([1, np.nan, 5]))
    assert (gap.value, gap.runs) == (2, 1) and np.isnan(gap.low)
    assert estimate("x_rmse", np.array([np.nan])).runs == 0


def test_intervals_stay_within_a_percentages_bounds():
    assert estimate("correct", np.array([100, 100, 10.0]))[1:3] == (0, 100)


def test_a_tie_in_retention_is_not_certain():
    gap = difference("retention", np.full(10, 100.0), np.full(10, 100.0))
    assert gap[:3] == pytest.approx((0, -16.33, 16.33), abs=0.01)


def draw_retention(rng):
    luck = rng.random(60)
    return difference("retention", 100.0 * (luck < 0.9), 100.0 * (abs(luck - 0.6) < 0.35)), 20


def draw_rmse(rng):
    shared, first, second = rng.chisquare(5, (3, 60))
    return difference("x_rmse", np.sqrt(shared + 4 * first), np.sqrt(shared + second)), 5 - 10**0.5


def draw_ratio(rng):
    shared, first, second = rng.gamma(4, 1, (3, 60))
    return ratio(shared + first, shared + 3 * second), 0.5


@pytest.mark.parametrize("draw", [draw_retention, draw_rmse, draw_ratio])
def test_paired_intervals_cover_the_truth_95_times_in_100(draw):
    rng = np.random.default_rng(1)
    trials = (draw(rng) for _ in range(1000))
    covered = np.mean([found.low <= truth <= found.high for found, truth in trials])
    assert covered == pytest.approx(0.95, abs=0.025)
