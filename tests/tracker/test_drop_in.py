"""Change one word of a Stone Soup tracker: the tracks are the same, and all runs as arrays."""

import os
import random
import warnings
from datetime import timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from stonesoup.initiator.wrapper import StatesLengthLimiter
from stonesoup.models.measurement import nonlinear
from stonesoup.serialise import YAML
from stonesoup.smoother.kalman import ExtendedKalmanSmoother, KalmanSmoother
from stonesoup.tracker.simple import MultiTargetMixtureTracker, MultiTargetTracker
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState, State
from stonesoup.types.track import Track
from stonesoup.updater.iterated import DynamicallyIteratedUpdater

import stonesoup_ext as ext
from stonesoup_ext.engine import forecast
from tests import stock
from tests.stock import assert_same_tracks, parts, scans, without_warning
from tests.tracking import OURS, assert_same_state, at, detection, run, track, tracker

CHOICES = {
    "kalman": list(stock.FILTERS),
    "motion": list(stock.MOTIONS),
    "associator": ["2-D", "greedy", "global", "tree", "greedy tree", "global tree"],
    "hypothesiser": ["mahalanobis", "euclidean", "squared", "weighted", "gater", "state gater"],
    "initiator": [
        "multi",
        "multi, any state",
        "multi, point",
        "multi, centred",
        "simple",
        "point",
        "centred",
    ],
    "deleter": ["steps", "time", "covariance", "all", "any"],
    "control": [False, True],
}
#: More can be tried, as in ``COMBINATIONS=1000 pytest``.
COMBINATIONS = int(os.environ.get("COMBINATIONS", 48))


def combination(seed):
    """Parts that Stone Soup can run together, a sensor, and how closely two runs can agree."""
    rng = random.Random(seed)
    chosen = {name: rng.choice(choices) for name, choices in CHOICES.items()}
    sensor = rng.choice(["position", "radar", "doppler", "combined"])
    turning = chosen["motion"] in ("turn", "turn and climb", "sandwich")
    if chosen["kalman"] == "kalman":
        sensor, chosen["kalman"] = "position", "extended" if turning else "kalman"
    if chosen["hypothesiser"] in ("euclidean", "weighted"):
        sensor = "position"
    if "global" in chosen["associator"]:  # It tries every joint hypothesis.
        chosen["hypothesiser"] = "gater"
    # Stone Soup differentiates by steps as small as 1e-8, which leaves noise in its own results.
    rough = turning and chosen["kalman"] == "extended"
    return chosen, sensor, 2e-2 if rough else 1e-6 if sensor == "position" else 1e-3


@pytest.mark.parametrize("seed", range(COMBINATIONS))
def test_any_combination_gives_stone_soups_tracks(seed, monkeypatch):
    monkeypatch.setattr(forecast, "_FEW_PAIRS", 400 * (seed % 2))
    chosen, sensor, tolerance = combination(seed)
    few = "global" in chosen["associator"]
    given = scans(seed, chosen["motion"], sensor, 4 - few, 2 - few, spread=0.5 * (seed % 3 == 0))
    theirs, ours = MultiTargetTracker(*parts(**chosen)), ext.BatchTracker(*parts(**chosen))
    found = without_warning(ours, given)
    assert found
    assert_same_tracks(found, run(theirs, given), tolerance)
    assert_same_tracks(ours.tracks, theirs.tracks, tolerance)
    held = (getattr(each.initiator, "holding_tracks", ()) for each in (ours, theirs))
    assert_same_tracks(*held, tolerance)
    assert ours.explain().count("arrays") == 4


@pytest.mark.parametrize("seed", range(COMBINATIONS // 2))
def test_any_mixture_gives_stone_soups_tracks(seed, monkeypatch):
    monkeypatch.setattr(forecast, "_FEW_PAIRS", 400 * (seed % 2))
    (chosen, sensor, tolerance), rng = combination(seed), random.Random(seed)
    chosen |= {
        "associator": ["PDA", "JPDA", "JPDAwithEHM", "JPDAwithEHM2"][seed % 4],
        "initiator": "multi",
        "hypothesiser": rng.choice(["mahalanobis", "gater"]),
        "prob_gate": rng.choice([0.95, 0.9999]),
        "clutter_spatial_density": rng.choice([None, 1e-4]),
    }
    chosen["include_all"] = bool(chosen["clutter_spatial_density"]) and seed % 3 == 1
    spread = 0.5 * (seed % 3 == 0 and chosen["hypothesiser"] != "gater")
    given = scans(seed, chosen["motion"], sensor, 3, 1, 9, side=50, spread=spread)
    found = without_warning(ext.BatchMixtureTracker(*parts(**chosen)), given)
    assert found
    assert_same_tracks(found, run(MultiTargetMixtureTracker(*parts(**chosen)), given), tolerance)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kalman", ["extended", "unscented", "cubature"])
def test_targets_that_cross_a_radars_cut(kalman, monkeypatch):
    """Stone Soup's cubature filter gives no covariance there, and ours must follow it."""
    monkeypatch.setattr(forecast, "_FEW_PAIRS", 0)
    radar = nonlinear.CartesianToBearingRange(4, (0, 2), np.diag([2e-5, 25]))
    rng, given = np.random.default_rng(1), []
    for time in range(14):
        states = [State([-1000 - 90 * n, 0, 60 + 25 * n - 12 * time, 0]) for n in range(4)]
        noises = rng.normal(0, [0.004, 5], (4, 2))[:, :, None]
        vectors = [radar.function(state) + noise for state, noise in zip(states, noises)]
        given.append((at(time), {Detection(z, at(time), radar) for z in vectors}))
    ours, theirs = (
        run(kind(*parts(kalman)), given) for kind in (ext.BatchTracker, MultiTargetTracker)
    )
    assert_same_tracks(ours, theirs, 1e-3)


@pytest.mark.parametrize(
    "model",
    [
        nonlinear.CartesianToBearingRangeRate(6, (0, 2, 4), np.diag([1e-5, 25, 1])),
        nonlinear.CartesianToBearingRangeRate2D(6, (0, 2), np.diag([1e-5, 25, 1])),
        nonlinear.CartesianToElevationBearing(6, (0, 2, 4), 1e-5 * np.eye(2)),
        nonlinear.Cartesian2DToBearing(6, (0, 2), 1e-5 * np.eye(1)),
        nonlinear.CartesianToAzimuthElevationRange(6, (0, 2, 4), np.diag([1e-5, 1e-5, 25])),
    ],
    ids=lambda model: type(model).__name__,
)
@pytest.mark.parametrize("kalman", ["extended", "unscented", "cubature"])
def test_other_sensors_update_as_in_stone_soup(model, kalman):
    starts = [np.array([900.0 + 200 * n, 5, 700, -3, 1500, 1]) for n in range(3)]
    given = [
        (
            at(t),
            {
                Detection(model.function(State(x + [6 * t, 0, 0, 0, 0, 0])), at(t), model)
                for x in starts
            },
        )
        for t in (1, 2, 3)
    ]
    ends = []
    for kind in ext.BatchTracker, MultiTargetTracker:
        under_test = kind(*parts(kalman, "3-D", initiator="simple"))
        under_test.initiator.skip_non_reversible = True
        under_test.tracks.update(tracks := [track(each, 30) for each in starts])
        assert len(without_warning(under_test, given)) == 3
        ends.append([each.state for each in tracks])
    for pair in zip(*ends):
        assert_same_state(*pair, 1e-4)


def test_one_word_of_a_yaml_file():
    text = YAML().dumps(MultiTargetTracker(*parts("unscented", control=True)))
    changed = text.replace(
        "stonesoup.tracker.simple.MultiTargetTracker", "stonesoup_ext.BatchTracker"
    )
    given = scans(0, "velocity", "radar")
    ours, theirs = YAML().load(changed), YAML().load(text)
    assert type(ours) is ext.BatchTracker
    ours.detector = given
    assert_same_tracks(set().union(*(set(tracks) for _, tracks in ours)), run(theirs, given), 1e-6)


def test_jpda_is_exact_on_a_long_chain_and_says_when_it_is_not():
    results = []
    for kind, more in (
        (MultiTargetMixtureTracker, ()),
        (ext.BatchMixtureTracker, ()),
        (ext.BatchMixtureTracker, (None, 1)),
    ):
        under_test = kind(*parts(associator="JPDAwithEHM2", clutter_spatial_density=1e-4), *more)
        under_test.tracks.update(tracks := [track([9.0 * n, 0, 0, 0], 20) for n in range(70)])
        sensor = stock.sensor("position", 4, (0, 2), 0)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            under_test.update_tracker(
                at(1), {detection([9 * n + 3, 1], 1, sensor) for n in range(70)}
            )
        assert ["approximated" in str(each.message) for each in caught] == [True] * bool(more)
        results.append([each.mean[0] for each in tracks])
    assert results[1] == pytest.approx(results[0], abs=1e-9)
    assert results[2] == pytest.approx(results[0], abs=1.5)


@pytest.mark.parametrize("associator", ["2-D", "JPDA"])
def test_a_smoother_and_the_priors_are_as_in_stone_soup(associator):
    kinds = (
        (ext.BatchTracker, MultiTargetTracker)
        if associator == "2-D"
        else (ext.BatchMixtureTracker, MultiTargetMixtureTracker)
    )
    given = scans(2, "velocity", "position", 2, 0)
    ours, theirs = (run(kind(*parts(associator=associator)), given) for kind in kinds)
    smoother = KalmanSmoother(stock.MOTIONS["velocity"][0])
    assert_same_tracks(*(list(map(smoother.smooth, each)) for each in (ours, theirs)))
    for each in ours if associator == "2-D" else ():
        for before, after in zip(each, each[1:]):
            assert getattr(getattr(after, "hypothesis", None), "prediction", after).prior is before


@pytest.mark.filterwarnings("ignore:Part of the tracker")
@pytest.mark.parametrize("batched", [False, True])
def test_an_updater_that_needs_the_prior(batched):
    given, results = scans(4, "velocity", "radar", 2, 0, 8), []
    for kind in ext.BatchTracker, MultiTargetTracker:
        starts, ends, _, associator, updater = parts()
        predictor = associator.hypothesiser.predictor
        smoother = ExtendedKalmanSmoother(predictor.transition_model)
        iterated = DynamicallyIteratedUpdater(predictor, updater, smoother)
        if batched and kind is ext.BatchTracker:
            associator = ext.BatchGNN(associator.hypothesiser)
        results.append(run(kind(starts, ends, None, associator, iterated), given))
    assert_same_tracks(*results, 1e-3)


@pytest.mark.parametrize("method", OURS)
def test_our_predictions_have_their_priors(method):
    [only] = run(
        tracker(method), [(at(t), {detection([t, 0], t)} if t != 4 else set()) for t in range(7)]
    )
    for before, after in zip(only, only[1:]):
        assert_same_state(
            getattr(getattr(after, "hypothesis", None), "prediction", after).prior, before
        )


def test_a_limiter_and_a_moving_default_model():
    results = []
    for kind in ext.BatchTracker, MultiTargetTracker:
        starts, *rest = parts(deleter="covariance")
        radar = rest[-1].measurement_model = stock.sensor("radar", 4, (0, 2), 0)
        starts.initiator.measurement_model = radar
        under_test = kind(StatesLengthLimiter(starts, 4), *rest)
        for time in range(8):
            radar.translation_offset = StateVector([20.0 * time, 0])
            under_test.update_tracker(
                at(time), {Detection(radar.function(State([500.0, 0, 900, 0])), at(time))}
            )
        results += under_test.tracks
    assert [len(each) for each in results] == [4, 4]
    assert_same_state(results[0].state, results[1].state, 1e-4)


def test_ids_are_unique_across_trackers_and_their_copies():
    given = scans(0, "velocity", "position")
    made = [
        tracker("batch-gnn"),
        tracker("batch-gnn"),
        ext.BatchTracker(*parts()),
        ext.BatchTracker(*parts()),
    ]
    ids = [each.id for one in made for each in run(one, given)]
    assert len(set(ids)) == len(ids) >= 12


@pytest.mark.parametrize("month, day", [(3, 31), (10, 27)])
@pytest.mark.parametrize("make", [lambda: tracker("lsq"), lambda: ext.BatchTracker(*parts())])
def test_time_runs_on_through_a_change_of_clocks(make, month, day):
    start = at(3590).replace(2024, month, day, tzinfo=timezone.utc)
    times = [(start + (at(k) - at(0))).astimezone(ZoneInfo("Europe/Berlin")) for k in range(20)]
    sensor = stock.sensor("position", 4, (0, 2), 0)
    [only] = run(make(), [(t, {Detection([12.0 * k, 0], t, sensor)}) for k, t in enumerate(times)])
    assert len(only) == 20 and only.mean[1] == pytest.approx(12, abs=0.5)


@pytest.mark.parametrize(
    "kind, associator", [(ext.BatchTracker, "2-D"), (ext.BatchMixtureTracker, "JPDA")]
)
def test_bad_input_leaves_all_tracks_as_they_were(kind, associator):
    given = scans(1, "velocity", "position", 3)
    upset, calm = (kind(*parts(associator=associator)) for _ in "ab")
    run(upset, given[:5]), run(calm, given[:5])
    time, detections = given[5]
    sensor = next(iter(detections)).measurement_model
    bearing = nonlinear.Cartesian2DToBearing(4, (0, 2), 1e-6 * np.eye(1))
    # The last is refused only by the initiator, after the tracks have been updated.
    for message, bad in (
        ("NaN", Detection([np.nan, 0], time, sensor)),
        ("no inverse", Detection([-2.0], time, bearing)),
    ):
        with pytest.raises(ValueError, match=message):
            upset.update_tracker(time, {*detections, bad})
    assert_same_tracks(run(upset, given[5:]), run(calm, given[5:]))


def test_properties_take_numpy_and_yaml_values():
    text = """
    - &yes true
    - !stonesoup_ext.MSMSDA
      predictor: !stonesoup_ext.MultirateHaarPredictor
        transition_model: !stonesoup_ext.DiscreteWhiteAcceleration {acceleration: &one 1}
        block_length: 3.0
      updater: !stonesoup_ext.MultirateHaarUpdater {}
      exclusive: *yes
    """
    made = YAML().load(text)[1]
    only = Track([GaussianState([0.0, 0], np.eye(2), at(0))])
    assert made.exclusive and not made.associate({only}, set(), at(1))[only]
    assert list(ext.BatchGOSPA(c=np.float32(10), mapping=np.array([0, 2])).mapping) == [0, 2]
    given = tracker("batch-gnn").initiator
    ours = ext.MofNInitiator(
        given.prior_state,
        given.predictor,
        given.measurement_model,
        np.int8(1),
        np.array(2),
        exclusive_sources=np.True_,
    )
    assert len(ours.initiate({detection([0, 0], 1)}, at(1))) == 1
    with pytest.raises(TypeError, match="exclusive_sources must be a bool"):
        ext.MofNInitiator(given.prior_state, given.predictor, exclusive_sources="no")
