"""What must hold for every method, in the batched tracker and in Stone Soup's."""

import copy
import gc
import pickle
import random
from datetime import timezone

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stonesoup.dataassociator.probability import PDA
from stonesoup.deleter.error import CovarianceBasedDeleter
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.initiator.wrapper import StatesLengthLimiter
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.tracker.simple import MultiTargetTracker, SingleTargetTracker
from stonesoup.types.detection import Detection, MissedDetection
from stonesoup.types.state import GaussianState, State
from stonesoup.types.track import Track
from stonesoup.types.update import Update
from stonesoup.updater.kalman import UnscentedKalmanUpdater

import stonesoup_ext as ext
from stonesoup_ext.engine import forecast
from tests.tracking import (
    OURS,
    assert_same_state,
    at,
    cartesian,
    detection,
    radar,
    run,
    scene,
    summary,
    track,
    tracker,
)

every_method = pytest.mark.parametrize("method", OURS)


def as_stock(fast, kind=MultiTargetTracker):
    initiator = ext.ExclusiveInitiator(fast.initiator, fast.data_associator)
    return kind(initiator, fast.deleter, None, fast.data_associator, fast.updater)


@every_method
@pytest.mark.parametrize("sensor, spread", [(cartesian(5), 0), (radar(3), 0.5)])
def test_the_stock_tracker_gives_the_same_states(method, sensor, spread):
    scans, _ = scene(0, 5, 14, 5, side=200, sensor=sensor, uneven=True, spread=spread)
    axes = sensor.ndim_state // 2
    ours, stock = run(tracker(method, axes), scans), run(as_stock(tracker(method, axes)), scans)
    assert len(ours) == len(stock) >= 5
    for first, second in zip(*(sorted(each, key=lambda t: t.id) for each in (ours, stock))):
        assert list(map(type, first)) == list(map(type, second))
        assert first.metadatas == second.metadatas
        for pair in zip(first, second):
            assert_same_state(*pair)


@every_method
def test_with_a_stock_initiator_in_the_single_and_multi_target_trackers(method):
    scans, [start] = scene(7, 1, 14, 0)
    for kind in (SingleTargetTracker, MultiTargetTracker, ext.BatchTracker):
        fast, initiator = tracker(method), tracker("gnn").initiator
        initiator.data_associator, initiator.updater = fast.data_associator, fast.updater
        [only] = run(
            kind(initiator, fast.deleter, None, fast.data_associator, fast.updater), scans
        )
        assert only.timestamp == at(14)
        assert np.asarray(only.mean)[::2, 0] == pytest.approx(
            start[::2] + 14 * start[1::2], abs=12
        )


@every_method
def test_order_ties_and_later_scans_change_nothing(method):
    """Every detection is doubled on a coarse grid, so that ties abound."""

    def scans(seed, count):
        for time, detections in scene(3, 4, 10, 3, side=80)[0][:count]:
            points = sorted(
                np.round(np.asarray(d.state_vector)[:, 0] / 8).tolist() for d in detections
            )
            rows = list(enumerate(2 * points))
            random.Random(seed).shuffle(rows)
            yield time, [Detection(8 * np.array(z), time, None, {"row": row}) for row, z in rows]

    first, second = (summary(run(tracker(method), scans(seed, 10))) for seed in (0, 1))
    assert first == second
    whole = {name: states for name, states, _ in first}
    for name, states, _ in summary(run(tracker(method), scans(2, 7))):
        assert states == whole[name][: len(states)]


@every_method
def test_a_pickled_tracker_carries_on_alike(method):
    scans, _ = scene(2, 4, 12, 3, side=150)
    original = tracker(method)
    run(original, scans[:7])
    copied = pickle.loads(pickle.dumps(original))
    assert summary(run(copied, scans[7:])) == summary(run(original, scans[7:]))


@every_method
@settings(max_examples=8)
@given(
    st.integers(0, 10**6), st.lists(st.sampled_from([0, 0.01, 1, 5, 3600]), min_size=8, max_size=8)
)
def test_invariants_through_gaps_repeats_and_empty_scans(method, seed, steps):
    rng, under_test, now = np.random.default_rng(seed), tracker(method), 0
    for step in [1, 1, 1, *steps]:
        now += step
        points = 40 * rng.integers(0, 3, (rng.choice([0, 3, 6]), 2)) + rng.normal(0, 2, 2)
        detections = {detection(z, now, cartesian(rng.choice([3, 5]))) for z in points}
        tracks = under_test.update_tracker(at(now), detections)[1]
        taken = [each.hypothesis.measurement for each in tracks if isinstance(each.state, Update)]
        assert len(set(taken)) == len(taken) and set(taken) <= detections
        for each in tracks:
            covar = np.asarray(each.covar)
            scale = np.sqrt(np.diag(covar))
            assert each.timestamp == at(now) and np.isfinite(each.mean).all()
            assert (covar == covar.T).all()
            assert np.linalg.eigvalsh(covar / np.outer(scale, scale)).min() > 0


@every_method
@pytest.mark.parametrize("wrap", [lambda same: same, as_stock], ids=["batched", "stock"])
def test_copies_of_detections_start_no_twin_tracks(method, wrap):
    scans = [(at(t), {detection([10 * t, y], t) for y in (0, 0, 0, 900)}) for t in range(10)]
    assert [len(each) for each in run(wrap(tracker(method)), scans)] == [10, 10]


@every_method
def test_a_crowd_recovers_from_a_gap_that_puts_every_detection_in_every_gate(method, monkeypatch):
    monkeypatch.setattr(forecast, "MAX_PAIRS", 500)
    under_test = tracker(method)
    under_test.max_speed = None  # That would end the tracks before they met the crowd.
    times = [1, 2, 3, 4, *range(3600, 3605)]
    scans = [(at(t), {detection([900 * n, 900 * (n % 6)], t) for n in range(30)}) for t in times]
    with pytest.warns(UserWarning, match="widest gates were given none"):
        assert len(run(under_test, scans)) == 60
    assert len(under_test.tracks) == 30


@every_method
def test_an_edited_state_is_honoured(method):
    under_test = tracker(method)
    [only] = run(under_test, [(at(t), {detection([0, 0], t)}) for t in range(4)])
    only[-1] = copy.copy(only.state)
    only.state.state_vector = only.state_vector + np.array([[0], [0], [1000], [0]])
    under_test.update_tracker(at(4), {detection([0, 1000], 4)})
    assert isinstance(only.state, Update)
    assert only.mean[2] == pytest.approx(1000, abs=15)


def test_the_last_prediction_can_be_deleted_from_a_limited_history():
    under_test = tracker("batch-gnn")
    under_test.initiator = StatesLengthLimiter(under_test.initiator, 9)
    under_test.deleter.delete_last_pred = True
    [only] = run(
        under_test, [(at(t), {detection([0, 0], t)} if t < 3 else set()) for t in range(9)]
    )
    assert (only.timestamp, len(only.metadatas)) == (at(4), 5)
    with pytest.raises(ValueError, match="A scan needs a datetime as its time, not 9.0"):
        under_test.update_tracker(9.0, set())


def noise(matrix):
    return LinearGaussian(4, (0, 2), np.array(matrix, float))


BAD_SCANS = {
    "Time runs backwards": (4, []),
    "before a track's latest state": (6, [detection([0, 0], 4.5)]),
    "NaN or infinity in its state vector": (6, [detection([np.nan, 0], 6)]),
    "has 3 dimensions, but its measurement model has 2": (6, [detection([0, 0, 0], 6)]),
    "is for states of 6 dimensions": (6, [detection([0, 0, 0], 6, cartesian(1, 3))]),
    "not finite and positive definite": (6, [detection([0, 0], 6, noise([[1, 2], [2, 1]]))]),
    "covariance is not finite": (6, [detection([0, 0], 6, noise([[np.nan, 0], [0, 1]]))]),
    "covariance of shape": (6, [detection([0, 0], 6, noise(np.eye(3)))]),
    "needs a datetime": (6, [Detection([0, 0])]),
    "with and without a time zone": (6, [Detection([0, 0], at(6).replace(tzinfo=timezone.utc))]),
    "not a MissedDetection": (6, [MissedDetection(timestamp=at(6))]),
}


@every_method
@pytest.mark.parametrize("wrap", [lambda same: same, as_stock], ids=["batched", "stock"])
def test_a_bad_scan_is_named_and_leaves_no_trace(method, wrap):
    scans, _ = scene(1, 3, 8, 2)
    upset, calm = wrap(tracker(method)), wrap(tracker(method))
    run(upset, scans[:5]), run(calm, scans[:5])
    for message, (second, detections) in BAD_SCANS.items():
        with pytest.raises(ValueError, match=message):
            upset.update_tracker(at(second), {*detections, detection([1, 1], second)})
        assert summary(upset.tracks) == summary(calm.tracks)
    assert summary(run(upset, scans[5:])) == summary(run(calm, scans[5:]))
    assert gc.isenabled()


@every_method
@pytest.mark.parametrize(
    "state, message",
    [
        (GaussianState([np.inf, 0, 0, 0], np.eye(4), at(0)), "Track bad has NaN or infinity"),
        (GaussianState([0, 0, 0, 0], -np.eye(4), at(0)), "Track bad has a covariance that is not"),
        (GaussianState([0, 0], np.eye(2), at(0)), "Track bad has 2 dimensions"),
        (GaussianState([0, 0, 0, 0], np.eye(4), at(9)), "Track bad is at"),
    ],
)
def test_a_bad_track_is_named(method, state, message):
    under_test = tracker(method)
    under_test.tracks.update([track([0, 0, 0, 0], 0.0), Track([state], "bad")])
    with pytest.raises(ValueError, match=message):
        under_test.update_tracker(at(1), set())
    assert [len(each) for each in under_test.tracks] == [1, 1]


def test_a_track_with_no_covariance_is_named():
    with pytest.raises(ValueError, match="needs a Gaussian state"):
        tracker("msmsda").data_associator.associate({Track([State([0] * 4, at(0))])}, set(), at(1))


@every_method
def test_a_limited_history_changes_no_estimate(method):
    scans, _ = scene(5, 3, 20, 2)
    whole, short, limited = tracker(method), tracker(method), tracker(method)
    short.history = 5
    limited.initiator = StatesLengthLimiter(limited.initiator, 5)
    for each in (whole, short, limited):
        run(each, scans)
    for other in (short, limited):
        assert max(map(len, other.tracks)) <= 7
        assert all(len(each.metadatas) == len(each) for each in other.tracks)
        assert [states[-1] for _, states, _ in summary(other.tracks)] == [
            states[-1] for _, states, _ in summary(whole.tracks)
        ]


def test_other_associators_updaters_and_deleters_work():
    scans, _ = scene(0, 3, 8, 1)
    scans += [(at(second), set()) for second in range(9, 16)]
    results = []
    for kind in (ext.BatchTracker, MultiTargetTracker):
        for method in ("nn", "batch-gnn"):
            parts = tracker(method)
            updater = UnscentedKalmanUpdater(cartesian(5))
            initiator = tracker("batch-gnn").initiator
            made = kind(
                initiator, CovarianceBasedDeleter(400), scans, parts.data_associator, updater
            )
            results.append([len(tracks) for _, tracks in made])
    assert results[0] == results[1] == results[2] == results[3]
    assert (max(results[0]), results[0][-1]) == (3, 0)


def test_an_equal_updater_is_as_good_as_the_same_and_none_starts_or_ends_tracks():
    fast = tracker("msmsda")
    twin = pickle.loads(pickle.dumps(fast.updater))
    twin.update = None  # It must not be called.
    bare = ext.BatchTracker(None, None, None, fast.data_associator, twin)
    bare.tracks.add(track([0, 0, 0, 0]))
    scans = [(at(1), {detection([1, 0], 1), detection([900, 0], 1)})]
    [only] = run(bare, scans + [(at(second), set()) for second in range(2, 9)])
    assert len(only) == 9 and only[1].hypothesis


def test_a_mixture_associator_is_refused():
    parts = tracker("gnn").data_associator.hypothesiser
    associator = PDA(PDAHypothesiser(parts.predictor, parts.updater, 1e-6))
    mixed = ext.BatchTracker(None, None, None, associator, parts.updater)
    mixed.tracks.add(track([0, 0, 0, 0]))
    with pytest.raises(TypeError, match="use MultiTargetMixtureTracker"):
        mixed.update_tracker(at(1), set())


@every_method
def test_result_objects_are_as_their_constructors_make_them(method):
    under_test = tracker(method)
    tracks = run(under_test, scene(0, 3, 8, 1)[0])
    found = [state for each in tracks for state in each]
    found += under_test.data_associator.associate(tracks, set(), at(9)).values()
    kinds = set()
    while found:
        made = found.pop()
        values = {name: getattr(made, name) for name in type(made).properties}
        rebuilt = vars(type(made)(**values))
        assert rebuilt.keys() == vars(made).keys() - {"memory", "prepared"}
        assert all(type(value) is type(vars(made)[key]) for key, value in rebuilt.items())
        kinds.add(type(made))
        names = ("hypothesis", "prediction", "measurement", "measurement_prediction", "posterior")
        found += [values[name] for name in names if values.get(name) is not None]
    assert len(kinds) >= 7
