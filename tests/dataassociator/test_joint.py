"""JointMSMSDA against brute force and against Stone Soup's JPDA."""

import copy
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2, multivariate_normal
from stonesoup.dataassociator.probability import JPDA
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.updater.kalman import KalmanUpdater

import stonesoup_ext as ext
from stonesoup_ext.engine.joint import growth
from tests.tracking import (
    assert_same_state,
    at,
    cartesian,
    detection,
    follow,
    motion,
    run,
    track,
    tracker,
)

PREDICTOR, KALMAN = KalmanPredictor(motion(0.5, 1)), KalmanUpdater(cartesian(1, 1))
GATE, CLUTTER = 4.0, 0.05


def joint(**options):
    updater = ext.SequenceUpdater(cartesian(1, 1))
    options = {"clutter_spatial_density": CLUTTER, "max_sequences": 100, "depth": 3, **options}
    return ext.JointMSMSDA(PREDICTOR, updater, GATE, 0.9, **options), updater


def sequences(prior, scans):
    """Every sequence of a track, with its weight and state, by stock Kalman filters."""
    found = [((), 1.0, prior)]
    for time, detections in scans:
        grown = []
        for taken, weight, state in found:
            prediction = PREDICTOR.predict(state, time)
            expected = KALMAN.predict_measurement(prediction)
            grown.append(((*taken, None), weight * (1 - 0.9 * chi2.cdf(GATE**2, 1)), prediction))
            for each in detections:
                z, mean, variance = each.state_vector[0], expected.mean[0], expected.covar[0, 0]
                if (z - mean) ** 2 < GATE**2 * variance:
                    ratio = 0.9 * multivariate_normal.pdf(z, mean, variance) / CLUTTER
                    update = KALMAN.update(SingleHypothesis(prediction, each))
                    grown.append(((*taken, each), weight * ratio, update))
        found = grown
    return found


def claims(taken):
    return [
        (scan, source)
        for scan, each in enumerate(taken)
        if each
        for source in each.metadata.get("sources", [id(each)])
    ]


@pytest.mark.parametrize("count, with_sources", [(2, False), (2, True), (3, False)])
@pytest.mark.parametrize("seed", range(3))
def test_a_block_matches_brute_force(seed, count, with_sources, monkeypatch):
    monkeypatch.setattr(growth, "_FLOOR", 0)
    rng = np.random.default_rng(seed)
    tracks = [track([2.0 * n, rng.normal()]) for n in range(count)]
    pairs = [{"sources": (f"a{a}", f"b{b}")} for a in "12" for b in "12"]
    scans = [
        (at(t), {detection([rng.normal(1, 2)], t, **each) for each in [*pairs[:3], {}]})
        if with_sources
        else (at(t), {detection([rng.normal(1, 2)], t) for _ in "ab"})
        for t in (1, 2, 3)
    ]
    events = []
    for event in product(*(sequences(each.state, scans) for each in tracks)):
        used = [claim for taken, _, _ in event for claim in claims(taken)]
        if len(used) == len(set(used)):
            events.append((np.prod([weight for _, weight, _ in event]), event))
    weights = np.array([weight for weight, _ in events]) / sum(weight for weight, _ in events)
    best = events[weights.argmax()][1]

    associator, updater = joint()
    follow(associator, updater, tracks, scans[:2])
    found = associator.associate(set(tracks), scans[2][1], at(3))
    for n, each in enumerate(tracks):
        means = np.array([event[n][2].mean for _, event in events])[:, :, 0]
        covars = np.array([event[n][2].covar for _, event in events])
        spread = np.cov(means.T, aweights=weights, ddof=0)
        agree = [event[n][0][-1] is best[n][0][-1] for _, event in events]
        assert found[each].sequence == best[n][0]
        assert found[each].exact
        assert found[each].probability == pytest.approx(weights[agree].sum())
        assert_allclose(np.asarray(found[each].posterior.mean)[:, 0], weights @ means)
        assert_allclose(found[each].posterior.covar, np.tensordot(weights, covars, 1) + spread)


def test_with_a_depth_of_one_it_is_jpda():
    tracks = [track([0, 0]), track([2, 0]), track([3, 0])]
    detections = {detection([z], 1) for z in (-1, 1.2, 2.5)}
    stock = JPDA(PDAHypothesiser(PREDICTOR, KALMAN, CLUTTER, 0.9, chi2.cdf(GATE**2, 1)))
    ours = joint(depth=1)[0].associate(set(tracks), detections, at(1))
    for each, options in stock.associate(set(tracks), detections, at(1)).items():
        states = [KALMAN.update(option) if option else option.prediction for option in options]
        mean = sum(float(option.probability) * s.mean for option, s in zip(options, states))
        assert_allclose(ours[each].posterior.mean, mean, atol=1e-4)


def test_a_later_scan_revises_an_earlier_choice():
    near, far = detection([-1], 1), detection([2], 1)
    scans = [(at(1), {near, far}), (at(2), {detection([4], 2)}), (at(3), {detection([6], 3)})]
    [only] = follow(*joint(), [track([0, 0])], scans)
    assert only[1].hypothesis.measurement is near
    assert only.hypothesis.sequence[0] is far


@pytest.mark.parametrize("exclusive, second", [(True, 11.0), (False, 10.0)])
def test_two_fixes_from_one_bearing_serve_one_track(exclusive, second):
    tracks = [track([0, 0]), track([10, 0])]
    fixes = {
        detection([0], 1, sources=("a1", "b1")),
        detection([10], 1, sources=("a1", "b2")),
        detection([11], 1, sources=("a2", "b2")),
        detection([50], 1, sources=("a2", "b1")),
        detection([70], 1, sources="a column of text, a1"),
    }
    associator, _ = joint(exclusive_sources=exclusive)
    found = associator.associate(set(tracks), fixes, at(1))
    assert [found[each].measurement.state_vector[0] for each in tracks] == [0, second]
    withheld = sorted(each.state_vector[0] for each in associator.used_detections)
    assert withheld == ([0, 10, 11, 50] if exclusive else [0, 10])


@pytest.mark.parametrize("density", [0.0, 0.003, 0.02])
def test_the_estimated_clutter_weighs_a_miss_as_the_true_density_would(density):
    rng, updater = np.random.default_rng(1), ext.SequenceUpdater(cartesian())
    associator = ext.JointMSMSDA(KalmanPredictor(motion(0.1)), updater, depth=1)
    only, odds = track([0, 0, 0, 0]), []
    # The estimate must also recover from an hour's gap.
    for second in [1, 2, 3, *range(3600, 3690)]:
        points = [rng.normal(size=2), *rng.uniform(-15, 15, (rng.poisson(900 * density), 2))]
        points = points[: 1 if second < 3605 else None]
        follow(associator, updater, [only], [(at(second), {detection(z, second) for z in points})])
        if second > 3625:
            found = associator.associate(
                {only}, {detection(only.mean[::2, 0], second)}, at(second)
            )[only]
            peak = 1 / (2 * np.pi * np.sqrt(np.linalg.det(found.measurement_prediction.covar)))
            odds.append(0.9 * peak / 0.102 * (1 / found.probability - 1))
    assert np.mean(odds) == pytest.approx(density, rel=0.25, abs=3e-4)


def test_a_cluster_that_is_too_large_is_approximated_and_says_so():
    tracks = [track([0.5 * n, 0]) for n in range(30)] + [track([900, 0])]
    detections = {detection([0.5 * n + 0.1], 1) for n in range(30)}
    with pytest.warns(UserWarning, match="too large to solve exactly"):
        found = joint()[0].associate(set(tracks), detections, at(1))
    taken = [each.measurement for each in found.values() if each]
    assert len(set(taken)) == len(taken) >= 27
    assert [found[each].exact for each in tracks] == [False] * 30 + [True]


def test_a_track_from_another_depth_starts_afresh():
    scans = [(at(t), {detection([z], t) for z in (0, 1)}) for t in (1, 2, 3)]
    [only] = follow(*joint(depth=4), [track([0, 0])], scans[:2])
    [only] = follow(*joint(depth=2), [only], scans[2:])
    assert [each is None for each in only.hypothesis.sequence] == [True, False]


def test_the_updater_alone():
    associator, updater = joint()
    scans = [(at(t), {detection([z], t) for z in (0, 1)}) for t in (1, 2, 3, 4)]
    [first], [second] = (
        follow(associator, each, [track([0, 0])], scans) for each in (updater, copy.copy(updater))
    )
    assert_same_state(first.state, second.state)
    plain = SingleHypothesis(first.hypothesis.prediction, first.hypothesis.measurement)
    assert_same_state(updater.update(plain), KALMAN.update(plain))


def test_ghosts_start_no_tracks():
    """Two still targets and their two ghosts, which are seen only once the targets are held."""
    places = {(1, 1): 0, (2, 2): 3000, (1, 2): 1000, (2, 1): 2000}
    scans = [
        (
            at(t),
            {
                detection([x, 0], t, sources=(f"a{a}", f"b{b}"))
                for (a, b), x in places.items()
                if t > 1 or a == b
            },
        )
        for t in range(1, 10)
    ]
    assert sorted(round(each.mean[0]) for each in run(tracker("msmsda-joint"), scans)) == [0, 3000]
    assert len(run(tracker("batch-gnn"), scans)) == 4
