import numpy as np
import pytest
from numpy.testing import assert_allclose
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.predictor.particle import ParticlePredictor
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.prediction import GaussianStatePrediction
from stonesoup.types.track import Track

import stonesoup_ext as ext
from tests.tracking import (
    assert_same_state,
    at,
    cartesian,
    detection,
    follow,
    motion,
    scene,
    track,
)

COVAR = np.kron(np.eye(2), [[3, 1], [1, 2.0]])
PRIOR = GaussianStatePrediction(np.zeros(4), COVAR, at(0))


@pytest.fixture(scope="module")
def trials():
    """True states, and the point nearest the prediction among the target's and the clutter."""
    rng, count = np.random.default_rng(0), 400_000
    states = rng.multivariate_normal(np.zeros(4), COVAR, count)
    own = states[:, ::2] + rng.normal(size=(count, 2))
    own[rng.random(count) > 0.9] = np.inf
    # The area within the nearest of Poisson points is exponential.
    radius = np.sqrt(rng.exponential(1 / 0.02, count) / np.pi)
    angle = rng.uniform(0, 2 * np.pi, count)
    clutter = radius[:, None] * np.c_[np.cos(angle), np.sin(angle)]
    return states, np.where((np.hypot(*own.T) < radius)[:, None], own, clutter), own


@pytest.mark.parametrize("distance", [1.5, 3.5])
def test_the_posterior_matches_monte_carlo(trials, distance):
    states, nearest, _ = trials
    ring = np.abs(np.hypot(*nearest.T) - distance) < 0.1
    # The problem is round, so turn each trial until its nearest point is on the x axis.
    turn = np.exp(-1j * np.arctan2(nearest[ring, 1], nearest[ring, 0]))[:, None]
    turned = (states[ring, :2] + 1j * states[ring, 2:]) * turn
    sample = np.hstack([turned.real, turned.imag])
    updater = ext.PNNFUpdater(cartesian(), 0.9, 0.02)
    state = updater.update(SingleHypothesis(PRIOR, detection([distance, 0], 0)))
    assert_allclose(np.asarray(state.mean)[:, 0], sample.mean(axis=0), atol=0.04)
    assert_allclose(state.covar, np.cov(sample.T), atol=0.04, rtol=0.03)


def test_the_covariance_after_an_empty_gate_matches_monte_carlo(trials):
    states, _, own = trials
    updater = ext.PNNFUpdater(cartesian(), 0.9)
    [miss] = ext.PNNFHypothesiser(KalmanPredictor(motion()), updater, 0.9).hypothesise(
        Track([PRIOR]), set(), at(0)
    )
    empty = (own**2).sum(axis=1) / 4 > -2 * np.log(0.1)
    assert not miss
    assert_allclose(miss.prediction.covar, np.cov(states[empty].T), atol=0.06)


def test_the_clutter_is_estimated_from_the_gate_when_none_is_given():
    updater = ext.PNNFUpdater(cartesian())
    given = ext.PNNFHypothesiser(KalmanPredictor(motion()), updater, 0.9)
    detections = {detection([x, 0], 0) for x in (1, 2, 3, 30)}
    best = given.hypothesise(Track([PRIOR]), detections, at(0))[0]
    density = 2 / (np.pi * 4 * -2 * np.log(0.1))
    assert best.clutter_spatial_density == pytest.approx(density)
    plain = SingleHypothesis(PRIOR, best.measurement)
    assert_same_state(
        updater.update(best), ext.PNNFUpdater(cartesian(), 0.9, density).update(plain)
    )
    with pytest.raises(ValueError, match="give it a clutter_spatial_density"):
        updater.update(plain)

    tracks = [Track([PRIOR]), track([3, 0, 0, 0], 0.01)]
    found = ext.BatchGNN(given).associate(set(tracks), detections, at(0))
    assert found[tracks[0]].clutter_spatial_density == pytest.approx(density / 2)


def test_batched_and_stock_association_agree():
    scans, starts = scene(4, 4, 8, 6, side=150, uneven=True, spread=0.4)
    updater = ext.PNNFUpdater(None, 0.9, 3e-4)
    given = ext.PNNFHypothesiser(KalmanPredictor(motion()), updater)
    ours, stock = (
        follow(kind(given), updater, [track(start, 20) for start in starts], scans)
        for kind in (ext.BatchGNN, GNNWith2DAssignment)
    )
    for first, second in zip(ours, stock):
        assert_same_state(first.state, second.state)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="prob_detect must be a number above 0 and at most 1"):
        ext.PNNFUpdater(prob_detect=90)
    with pytest.raises(TypeError, match="not this ParticlePredictor"):
        ext.PNNFHypothesiser(ParticlePredictor(motion()), ext.PNNFUpdater())
