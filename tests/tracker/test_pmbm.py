"""The PMBM tracker, against enumeration, the Kalman filter and scenes with known answers."""

import pickle
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal
from stonesoup.predictor import kalman as predictors
from stonesoup.serialise import YAML
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState, WeightedGaussianState
from stonesoup.updater import kalman as updaters

import stonesoup_ext as ext
from tests import recordings
from tests.scoring import scores
from tests.tracking import (
    assert_same_state,
    at,
    cartesian,
    detection,
    motion,
    radar,
    run,
    scene,
    summary,
    track,
    tracker,
)

pytestmark = pytest.mark.filterwarnings("ignore:PMBM. a cluster")
SENSOR, TOLD = cartesian(1), {"noise": 5, "acceleration": 1, "max_speed": 30}
PD, PS, CLUTTER = 0.8, 0.95, 0.004
BIRTHS = [
    WeightedGaussianState([0, 0, 0, 0], np.diag([25, 1, 25, 1]), weight=0.5),
    WeightedGaussianState([6, 1, 0, 0], np.diag([9, 1, 9, 1]), weight=0.2),
]


def plain(**properties):
    predictor, updater = predictors.KalmanPredictor(motion()), updaters.KalmanUpdater(SENSOR)
    return ext.PMBMTracker(predictor, updater, **properties)


def unpruned():
    return plain(
        birth=BIRTHS, prob_detect=PD, prob_survive=PS, clutter_spatial_density=CLUTTER,
        min_weight=0, min_existence=0, missed_distance=1000, max_hypotheses=100_000, depth=4,
    )  # fmt: skip


def enumerated(scans):
    """Every global hypothesis, as its weight and each existence and state, by stock filters."""
    predictor, updater = predictors.KalmanPredictor(motion()), updaters.KalmanUpdater(SENSOR)

    def update(state, seen):
        expected = updater.predict_measurement(state)
        density = multivariate_normal.pdf(
            seen.state_vector.ravel(), expected.mean.ravel(), expected.covar
        )
        return PD * density, updater.update(SingleHypothesis(state, seen))

    hypotheses, undetected = [(1.0, [])], []
    for time, detections in scans:
        undetected = [(PS * w, predictor.predict(s, time)) for w, s in undetected]
        undetected += [(b.weight, GaussianState(b.state_vector, b.covar, time)) for b in BIRTHS]
        born = {}
        for seen in detections:
            parts = [(w * p, s) for w, prior in undetected for p, s in [update(prior, seen)]]
            total = sum(w for w, _ in parts)
            mean = sum(w * s.mean for w, s in parts) / total
            covar = sum(w * (s.covar + (s.mean - mean) @ (s.mean - mean).T) for w, s in parts)
            born[seen] = CLUTTER + total, GaussianState(mean, covar / total, time)
        undetected, grown = [(w * (1 - PD), s) for w, s in undetected], []
        for weight, members in hypotheses:
            members = [(PS * r, predictor.predict(s, time)) for r, s in members]
            for choice in product([None, *detections], repeat=len(members)):
                sources = Counter(s for seen in filter(None, choice) for s in seen.metadata["own"])
                if max(sources.values(), default=0) > 1:
                    continue
                total, new = weight, []
                for (r, state), seen in zip(members, choice):
                    if seen is None:
                        total *= 1 - r * PD
                        new.append((r * (1 - PD) / (1 - r * PD), state))
                    else:
                        density, state = update(state, seen)
                        total *= r * density
                        new.append((1.0, state))
                for seen in detections.difference(choice):
                    total *= born[seen][0]
                    new.append((1 - CLUTTER / born[seen][0], born[seen][1]))
                grown.append((total, new))
        hypotheses = grown
    total = sum(weight for weight, _ in hypotheses)
    return [(weight / total, members) for weight, members in hypotheses]


def expanded(under_test):
    """The product of the tracker's clusters: each hypothesis's weight, existences and x."""
    found, (cluster, weight, owner, member) = under_test._belief[:2]
    for choice in product(*(np.flatnonzero(cluster == each) for each in set(cluster))):
        rows = member[np.isin(owner, choice)]
        yield weight[list(choice)].prod(), found.existence[rows], found.estimates.mean[rows, 0]


@pytest.mark.parametrize("seed, sizes", enumerate([(2, 2, 2), (1, 3, 0, 1), (3, 2, 1), (0, 3, 3)]))
def test_weights_existence_and_states_equal_enumeration(seed, sizes):
    rng = np.random.default_rng(seed)
    scans = [
        (at(t), {detection(rng.normal(0, 3, 2), t, own=[k]) for k in range(size)})
        for t, size in enumerate(sizes)
    ]
    under_test = unpruned()
    run(under_test, scans)
    ours = sorted((w, r.sum(), len(r), r @ x) for w, r, x in expanded(under_test))
    theirs = sorted(
        (w, sum(r for r, _ in own), len(own), sum(r * s.mean[0, 0] for r, s in own))
        for w, own in enumerated(scans)
    )
    # A weight below rounding cannot show as the rest of a sum.
    ours, theirs = ([row for row in each if row[0] > 1e-9] for each in (ours, theirs))
    assert len(ours) == len(theirs) > 10
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("name", ["", "Extended", "Unscented", "Cubature"])
def test_one_certain_target_with_no_clutter_is_the_kalman_filter(name):
    sensor = radar() if name else SENSOR
    scans, (start,) = scene(1, 1, 10, 0, sensor=sensor)
    predictor = getattr(predictors, f"{name}KalmanPredictor")(motion())
    updater = getattr(updaters, f"{name}KalmanUpdater")(sensor)
    under_test = ext.PMBMTracker(predictor, updater, prob_survive=1, clutter_spatial_density=0)
    under_test.tracks.add(known := track(start, 4))
    state = known.state
    for time, detections in scans:
        state = predictor.predict(state, time)
        for seen in detections:
            state = updater.update(SingleHypothesis(state, seen))
        assert under_test.update_tracker(time, detections)[1] == {known}
        assert_same_state(known.state, state, 1e-3 if name == "Extended" else 1e-8)
        assert known.metadata["existence"] == known.state.existence == pytest.approx(1)


def test_existence_falls_as_worked_by_hand_and_a_track_comes_back_as_itself():
    under_test, r = plain(clutter_spatial_density=1e-6), 1
    under_test.tracks.add(known := track([0, 0, 0, 0]))
    for second in 1, 2, 3:
        r = 0.99 * r * 0.1 / (1 - 0.99 * r * 0.9)
        assert under_test.update_tracker(at(second), set())[1] == ({known} if r > 0.4 else set())
        assert r < 0.4 or known.state.existence == pytest.approx(r)
    assert under_test.update_tracker(at(4), {detection([0, 0], 4)})[1] == {known}


def test_two_tracks_never_take_fixes_of_one_bearing():
    def taken(**properties):
        under_test = plain(clutter_spatial_density=1e-4, **properties)
        under_test.tracks.update([track([0, 0, 0, 0]), track([50, 0, 0, 0])])
        fixes = {detection([0, 0], 1, sources=(1, 2)), detection([51, 0], 1, sources=(1, 3))}
        tracks = under_test.update_tracker(at(1), fixes)[1]
        return sorted(each.mean[0, 0] > 25 for each in tracks if hasattr(each, "hypothesis"))

    assert taken() == [False] and taken(exclusive_sources=False) == [False, True]


def test_far_targets_keep_their_own_hypotheses():
    scans, starts = scene(2, 30, 12, 10, side=20_000)
    under_test = tracker("pmbm")
    assert len(run(under_test, scans)) == len(under_test.tracks) == len(starts)
    hypotheses = under_test._belief.hypotheses
    assert hypotheses.clusters >= 30 and np.bincount(hypotheses.cluster).max() < 20


@pytest.mark.filterwarnings("error:PMBM")
@pytest.mark.parametrize("cap", ["max_hypotheses", "max_cluster"])
def test_a_cap_that_bites_is_reported_and_the_targets_are_still_held(cap):
    under_test, (scans, starts) = tracker("pmbm"), scene(0, 6, 15, 3, side=200)
    setattr(under_test, cap, 3)
    with pytest.warns(UserWarning, match=cap):
        run(under_test, scans)
    assert len(under_test.tracks) == pytest.approx(len(starts), abs=1)


def test_belief_propagation_is_exact_for_tracks_that_contest_one_detection():
    def existences(**properties):
        under_test = plain(clutter_spatial_density=0.01, report_existence=0, **properties)
        for x in 0, 1, 3:
            under_test.tracks.add(track([x, 0, 0, 0], init_metadata={"existence": 0.6}))
        tracks = under_test.update_tracker(at(1), {detection([0.5, 0], 1)})[1]
        return sorted(each.state.existence for each in tracks)

    assert existences(max_cluster=1) == pytest.approx(existences(), abs=2e-3)


def test_yaml_pickle_and_a_refused_scan_change_nothing():
    scans, first = scene(3)[0], tracker("pmbm")
    second = YAML().load(YAML().dumps(first))
    run(first, scans)
    run(second, scans[:6])
    with pytest.raises(ValueError, match="NaN"):
        second.update_tracker(at(6.5), {detection([np.nan, 0], 6.5)})
    with pytest.raises(ValueError, match="backwards"):
        second.update_tracker(at(0), set())
    second = pickle.loads(pickle.dumps(second))
    run(second, scans[6:])
    assert summary(first.tracks) == summary(second.tracks) != []


@pytest.mark.parametrize(
    "properties, message",
    [
        ({"birth": [GaussianState([0] * 4, np.eye(4))]}, "birth must be WeightedGaussianStates"),
        ({"birth": [WeightedGaussianState([0], [[1]])]}, "of 4 dimensions"),
        ({"birth": BIRTHS, "prior_state": BIRTHS[0]}, "either"),
        ({"prob_new": 0.1}, "needs a prior_state"),
        ({"prob_detect": 0}, "prob_detect"),
    ],
)
def test_bad_properties(properties, message):
    with pytest.raises(ValueError, match=message):
        plain(**properties)


def test_an_updater_whose_update_would_be_bypassed_is_refused():
    class Mine(updaters.KalmanUpdater):
        def update(self, hypothesis, **kwargs):
            return hypothesis.prediction

    with pytest.raises(TypeError, match="Mine"):
        ext.PMBMTracker(predictors.KalmanPredictor(motion()), Mine(SENSOR))


def test_the_shipped_tracker_counts_the_targets_that_meet():
    under_test = YAML().load(Path(__file__).parents[2] / "configs/trackers/pmbm-coalescence.yaml")
    scans = list(ext.CoalescenceSimulator(seed=0))
    counts = np.array([len(under_test.update_tracker(*scan)[1]) for scan in scans])
    assert counts[5:50].mean() == pytest.approx(4, abs=0.1)
    assert counts[55:].mean() == pytest.approx(3, abs=0.1)


def test_a_file_gets_the_best_final_hypothesis():
    table = recordings.observe(recordings.paths(0, 30, 30, acceleration=1)[0], 60, seen=0.75)
    tracks, online = (ext.track(table, method=m, **TOLD) for m in ("pmbm", "msmsda-joint"))
    ours, theirs = (scores(each, table[["time", "identity"]])[0] for each in (tracks, online))
    assert ours > max(theirs + 0.03, 0.93) and not tracks.row.dropna().duplicated().any()
    assert (tracks.groupby("track_id").time.diff().dropna() == 1).all()


def test_a_files_states_are_the_kalman_filters_and_ended_tracks_are_kept(tmp_path):
    table = recordings.observe(recordings.paths(1, 4, 40, 20_000)[0], 0, seen=1)
    table = table[(table.identity > 0) | (table.time < 12)]
    tracks = ext.track(table, method="pmbm", save_config=tmp_path / "t.yaml", **TOLD)
    assert tracks.row.count() == len(table) and tracks.track_id.nunique() == 4
    filtered = ext.track(table, method="batch-gnn", **TOLD).dropna(subset="row")
    both = tracks.merge(filtered, on="row")
    np.testing.assert_allclose(both[["x_x", "sd_vy_x"]], both[["x_y", "sd_vy_y"]], rtol=1e-9)
    pd.testing.assert_frame_equal(tracks, ext.track(table, config=tmp_path / "t.yaml"))


def test_sensors_classes_gaps_and_ghosts_in_a_file():
    places = recordings.paths(4, 3, 40)[0]
    radar_, lidar = (recordings.observe(places, 2, seed=seed) for seed in (1, 2))
    lidar = lidar[lidar.identity == 0].assign(sensor="lidar", time=lambda t: t.time + 0.01)
    table = pd.concat([radar_.assign(sensor="radar"), lidar], ignore_index=True)
    assert scores(ext.track(table, method="pmbm", **TOLD), table[["time", "identity"]])[1] > 0.95

    table = recordings.observe(places, 0, seen=1).assign(kind=lambda t: t.time < 20)
    assert ext.track(table, method="pmbm", class_="kind", **TOLD).track_id.nunique() == 6
    gapped = table[~table.time.between(20, 21)]
    counts = (ext.track(gapped, method="pmbm", max_gap=g, **TOLD).track_id.max() for g in (2, 4))
    assert list(counts) == [6, 3]

    bearings = recordings.passive(recordings.observe(places, 0, 0, seen=1))
    tracks = ext.track(bearings, method="pmbm", bearing_noise=0.05, **TOLD)
    used = " ".join(tracks.rows.dropna()).split()
    assert len(used) == len(set(used)) > 0.9 * len(bearings)


def test_settings_are_learned_and_pure_clutter_gives_no_track():
    table = recordings.observe(recordings.paths(0, 20, 30, acceleration=1)[0], 10)
    tracks = ext.track(table, method="pmbm")
    assert "Learned from the file: --noise" in tracks.attrs["summary"]
    assert scores(tracks, table[["time", "identity"]])[0] > 0.97
    with pytest.warns(UserWarning):
        clutter = recordings.observe(np.zeros((40, 0, 2)), 40)
        assert ext.track(clutter, method="pmbm", **TOLD).row.count() < 0.02 * len(clutter)
