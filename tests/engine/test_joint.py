from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stonesoup_ext.engine.joint import events as joint


def problem(seed, tracks, each, resources, width=2):
    rng = np.random.default_rng(seed)
    owner = np.repeat(np.arange(tracks), each)
    claims = np.array([rng.choice(resources, width, replace=False) + 1 for _ in owner])
    claims[rng.random(claims.shape) < 0.3] = 0
    claims[::each] = 0
    return owner, rng.random(len(owner)) + 0.01, claims


def brute_force(owner, weight, claims):
    marginal, best = np.zeros(len(owner)), (0, None)
    for event in product(*(np.flatnonzero(owner == track) for track in np.unique(owner))):
        taken = [each for row in claims[list(event)].tolist() for each in row if each]
        if len(taken) == len(set(taken)):
            marginal[list(event)] += weight[list(event)].prod()
            best = max(best, (weight[list(event)].prod(), list(event)))
    return marginal / marginal[owner == 0].sum(), best[1]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", [(2, 5, 4), (3, 14, 4), (5, 3, 25), (6, 3, 6)])
def test_exact_clusters_match_brute_force(seed, shape):
    arguments = problem(seed, *shape)
    marginal, best = brute_force(*arguments)
    found = joint.resolve(*arguments, 10**5)
    assert_allclose(found.probability, marginal, atol=1e-12)
    assert found.best.tolist() == best
    assert found.exact.all()


def test_propagation_is_exact_on_a_chain():
    owner = np.repeat(np.arange(5), 3)
    claims = np.array([[[0], [track + 1], [track + 2]] for track in range(5)]).reshape(-1, 1)
    weight = np.random.default_rng(0).random(15)
    found = joint.resolve(owner, weight, claims, 1)
    assert not found.exact.any()
    assert_allclose(found.probability, brute_force(owner, weight, claims)[0], atol=2e-3)


@pytest.mark.parametrize("max_events", [1, 40])
@pytest.mark.parametrize("seed", range(3))
def test_a_large_cluster_is_close_flagged_and_given_a_disjoint_choice(seed, max_events):
    owner, weight, claims = problem(seed, 5, 4, 5)
    found = joint.resolve(owner, weight, claims, max_events)
    assert not found.exact.any()
    assert_allclose(found.probability, brute_force(owner, weight, claims)[0], atol=0.12)
    choice = joint.disjoint_choice(owner, found.best, found.probability, claims)
    taken = claims[choice][claims[choice] > 0]
    assert owner[choice].tolist() == list(range(5))
    assert len(taken) == len(set(taken))


def test_the_likelier_track_keeps_a_disputed_resource():
    owner, claims = np.array([0, 0, 1, 1, 1]), np.array([[7], [0], [7], [8], [0]])
    probability = np.array([0.9, 0.1, 0.5, 0.3, 0.2])
    assert joint.disjoint_choice(owner, np.array([0, 2]), probability, claims).tolist() == [0, 3]
