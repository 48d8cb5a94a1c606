"""The five events, worked by hand.

The track stands still at 0 with variance 3, and the noise is 1, so S = 4 and K = 3/4. Its past
lies on a line that reaches `fit` at the scan. Both gates have a radius of 2 standard deviations,
or 4 m.
"""

from collections import deque

import numpy as np
import pytest
from scipy.stats import chi2, norm
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment, NearestNeighbour
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.initiator.simple import SimpleMeasurementInitiator
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import RandomWalk
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track
from stonesoup.updater.kalman import KalmanUpdater

import stonesoup_ext as ext
from stonesoup_ext.engine import forecast
from tests import tracking
from tests.tracking import assert_same_state, at, detection, follow

SENSOR = LinearGaussian(1, (0,), np.eye(1))
GATE = chi2.cdf(4, 1)
CLUTTER = 0.05


def hypothesiser(clutter=CLUTTER, prob_detect=0.9, **options):
    updater = ext.FiveEventUpdater(SENSOR, prob_detect, clutter)
    options = {"window": 3, "degree": 1, "prob_gate": GATE, "prob_fit_gate": GATE, **options}
    return ext.LeastSquaresHypothesiser(KalmanPredictor(RandomWalk(0.0)), updater, **options)


def history(fit, place=0):
    return Track([GaussianState([place + fit * t], [[3]], at(t)) for t in (-2, -1, 0)])


def scan(*values):
    return {detection([value], 1) for value in values}


def beta(first, second):
    return np.exp(-(first**2) / 8) / (np.exp(-(first**2) / 8) + np.exp(-(second**2) / 8))


def inflation(size):
    return 0.9 * (chi2.cdf(size, 1) - chi2.cdf(size, 3)) / (1 - 0.9 * chi2.cdf(size, 1))


def equation_29(innovation):
    size, f = innovation**2 / 4, 0.9 * norm.pdf(innovation, scale=2)
    a1 = f / (f + CLUTTER * (1 - 0.9 * chi2.cdf(size, 1)))
    return 3 + ((1 - a1) * inflation(size) - a1) * 2.25 + (1 - a1) * a1 * (0.75 * innovation) ** 2


EVENTS = {
    "M1": (1, [0.8, 3], 0.8, 1, 0.8),
    "M2": (3, [-1, 2.5], -1, beta(2.5, -1), beta(2.5, -1) * 2.5 - beta(-1, 2.5)),
    "M3": (3, [5, -9], 5, beta(0, 5), beta(5, 0) * 5),
    "M4": (3, [-2], -2, beta(3, -2), beta(3, -2) * 3 - beta(-2, 3) * 2),
    "M5": (3, [9], None, 1, 3),
}


@pytest.mark.parametrize(
    "kind", [ext.FiveEventAssociator, ext.BatchGNN, NearestNeighbour, GNNWith2DAssignment]
)
@pytest.mark.parametrize("event", EVENTS)
def test_each_event(event, kind):
    fit, values, taken, weight, innovation = EVENTS[event]
    given, only = hypothesiser(), history(fit)
    found = kind(given).associate({only}, scan(*values), at(1))[only]
    assert found.event == event
    assert found.weights == pytest.approx((weight, 1 - weight))
    assert found.innovation[0] == pytest.approx(innovation)
    assert (found.measurement.state_vector[0] if found else None) == taken
    second = found.second_measurement
    assert (second and second.state_vector[0]) == (2.5 if event == "M2" else None)

    state = given.updater.update(found) if found else found.prediction
    assert state.mean[0] == pytest.approx(0.75 * innovation)
    covar = 3 + inflation(4) * 2.25 if event in ("M3", "M5") else equation_29(innovation)
    assert state.covar[0, 0] == pytest.approx(covar)


def test_with_no_clutter_and_a_sure_detection_m1_is_the_kalman_update():
    for clutter in (0, None):
        given, only = hypothesiser(clutter, 1), history(1)
        [only] = follow(
            ext.FiveEventAssociator(given), given.updater, [only], [(at(1), scan(1.5))]
        )
        plain = SingleHypothesis(only.hypothesis.prediction, only.hypothesis.measurement)
        assert only.hypothesis.event == "M1"
        assert_same_state(only.state, KalmanUpdater(SENSOR).update(plain))
    assert_same_state(hypothesiser(0, 1).updater.update(plain), only.state)


def test_the_gates_have_their_own_sizes():
    events = [
        hypothesiser(**option).hypothesise(history(3), scan(8), at(1))[0].event
        for option in ({}, {"prob_fit_gate": 0.999}, {"prob_gate": 0.99999})
    ]
    assert events == ["M5", "M3", "M4"]


def test_a_young_track_has_the_filters_gate_alone():
    young = Track(history(3).states[1:])
    given = hypothesiser(prob_fit_gate=0.99999)
    assert [each.event for each in given.hypothesise(young, scan(-1, 2.5, 5), at(1))] == [
        "M1",
        "M1",
        "M5",
    ]
    assert given.hypothesise(young, scan(), at(1))[0].prediction.mean[0] == 0


def test_after_a_long_gap_the_filter_stands_in_for_the_fit():
    moves = [
        hypothesiser().hypothesise(history(1), set(), at(t))[0].innovation[0] for t in (1, 3600)
    ]
    assert moves == pytest.approx([1, 0])


def test_a_fit_of_uneven_times_may_gate_a_detection_but_not_move_a_missed_track():
    # Three steps ahead, the fit amplifies noise 1.9 times as much as it does one step ahead.
    given = hypothesiser()
    hit, miss = given.hypothesise(history(3), {detection([9], 3)}, at(3))
    assert (hit.event, miss.event, miss.prediction.mean[0]) == ("M3", "M5", 0)


@pytest.mark.parametrize("fit, moved_to", [(7.9, 0.75 * 7.9), (8.1, 0), (1e6, 0)])
def test_a_missed_track_does_not_follow_a_fit_whose_gate_is_clear_of_the_filters(fit, moved_to):
    [miss] = hypothesiser().hypothesise(history(fit), set(), at(1))
    assert miss.prediction.mean[0] == pytest.approx(moved_to)


def test_the_fit_takes_one_state_a_time_from_a_limited_history():
    only = history(3)
    only.states.insert(0, GaussianState([500], [[3]], at(-3)))
    only.states.insert(3, GaussianState([77], [[3]], at(0)))
    only.states = deque(only.states, 5)
    assert hypothesiser().hypothesise(only, scan(), at(1))[0].innovation[0] == pytest.approx(3)


@pytest.mark.parametrize("few_pairs", [0, 400])
def test_the_fit_is_extrapolated_to_the_detections_own_time(few_pairs, monkeypatch):
    monkeypatch.setattr(forecast, "_FEW_PAIRS", few_pairs)
    given = hypothesiser()
    early, late = detection([20], 0.5), detection([20], 1)
    best, _ = given.hypothesise(history(40), {early, late}, at(1))
    assert (best.event, best.measurement, best.prediction.timestamp) == ("M3", early, at(0.5))


def test_only_our_associator_keeps_m2s_second_from_another_track():
    first, other = history(3), history(0, place=2.5)
    for kind, event in [
        (GNNWith2DAssignment, "M2"),
        (ext.BatchGNN, "M2"),
        (ext.FiveEventAssociator, "M1"),
    ]:
        found = kind(hypothesiser()).associate({first, other}, scan(-0.5, 2.5), at(1))
        assert found[first].event == event
        assert found[other].measurement.state_vector[0] == 2.5


def test_two_tracks_do_not_share_a_second():
    tracks = [history(3), history(-3, place=6)]
    found = ext.FiveEventAssociator(hypothesiser()).associate(set(tracks), scan(0, 3.1, 6), at(1))
    assert sorted(each.event for each in found.values()) == ["M1", "M2"]


@pytest.mark.parametrize("batched", [False, True])
def test_m2s_second_starts_no_track_and_m5_is_a_miss(batched):
    associator = ext.FiveEventAssociator(hypothesiser())
    initiator = SimpleMeasurementInitiator(GaussianState([0], [[1]]), SENSOR)
    if not batched:
        initiator = ext.ExclusiveInitiator(initiator, associator)
    kind = ext.BatchTracker if batched else MultiTargetTracker
    tracker = kind(
        initiator, UpdateTimeStepsDeleter(2), None, associator, associator.hypothesiser.updater
    )
    tracker.tracks.add(history(3))
    tracks = tracker.update_tracker(at(1), scan(-1, 2.5, 50))[1]
    assert sorted(len(each) for each in tracks) == [1, 4]
    assert [len(tracker.update_tracker(at(t), set())[1]) for t in (2, 3)] == [2, 0]


@pytest.mark.parametrize("axes", [2, 3])
def test_a_radar_track_crosses_the_bearing_cut(axes):
    sensor = tracking.radar(axes)
    given = ext.LeastSquaresHypothesiser(
        KalmanPredictor(tracking.motion(axes=axes)), ext.FiveEventUpdater(sensor)
    )
    start = np.array([-2000, 0, 60, -10, 300, 0.0][: 2 * axes])
    only = tracking.track(start, 10)
    for time in np.cumsum([1, 0.5, 2, 1, 1.5, 0.2, 1, 3, 1]):
        truth = start.copy()
        truth[2] -= 10 * time
        seen = np.asarray(sensor.function(GaussianState(truth, np.eye(2 * axes))), float)[:, 0]
        detections = set() if time == 6.2 else {detection(seen, time)}
        follow(ext.FiveEventAssociator(given), given.updater, [only], [(at(time), detections)])
        assert np.asarray(only.mean)[:, 0] == pytest.approx(truth, abs=1e-3)


def test_a_bad_earlier_state_or_argument_is_named():
    for vector, message in [([np.nan], "NaN or infinity in an earlier"), ([0, 0], "not of 1 dim")]:
        only = history(1)
        only.states[0] = GaussianState(vector, np.eye(len(vector)), at(-2))
        with pytest.raises(ValueError, match=message):
            hypothesiser().hypothesise(only, scan(), at(1))
    with pytest.raises(ValueError, match="window must be a whole number above 2"):
        hypothesiser(window=2, degree=2)
    with pytest.raises(TypeError, match="updater must be a FiveEventUpdater"):
        ext.LeastSquaresHypothesiser(KalmanPredictor(RandomWalk(0.0)), ext.PNNFUpdater())
    with pytest.raises(TypeError, match="must be one from stonesoup_ext"):
        ext.ExclusiveInitiator(None, NearestNeighbour(hypothesiser()))


def test_m3_takes_the_detection_nearest_the_fit():
    only = history(6)
    found = ext.FiveEventAssociator(hypothesiser()).associate({only}, scan(4.5, 6.5, 9), at(1))
    assert (found[only].event, found[only].measurement.state_vector[0]) == ("M3", 6.5)


@pytest.mark.parametrize("kind", [ext.FiveEventAssociator, NearestNeighbour])
def test_clutter_is_the_untaken_detections_of_the_filters_gate_over_its_length(kind):
    # The gate is 8 long. The point at 6 is in the fit's gate alone, and that at 20 in neither.
    given, only = hypothesiser(clutter=None), history(3)
    found = kind(given).associate({only}, scan(2.5, -3, -3.5, 6, 20), at(1))[only]
    assert found.clutter_spatial_density == pytest.approx(2 / 8)


def test_a_detection_that_another_track_took_is_not_clutter():
    near, far = history(0), history(0, 3)
    found = ext.FiveEventAssociator(hypothesiser(None)).associate({near, far}, scan(0, 3), at(1))
    assert [each.clutter_spatial_density for each in found.values()] == [0, 0]


@pytest.mark.parametrize("seen", [[3.0], [-8.0], []])
def test_a_fit_across_the_bearing_cut_gives_what_it_does_elsewhere(seen):
    def result(side):
        sensor = tracking.radar()
        given = ext.LeastSquaresHypothesiser(
            KalmanPredictor(tracking.motion()), ext.FiveEventUpdater(sensor), window=3, degree=1
        )
        # The filter expects y = -1 and the fit y = 9, with the cut between if the side is -1.
        states = [[side * 2000, 0, side * (10 * t - 1), 0] for t in (-2, -1, 0)]
        only = Track([GaussianState(x, np.eye(4), at(t - 2)) for t, x in enumerate(states)])
        points = [GaussianState([side * 2000, 0, side * y, 0], np.eye(4)) for y in seen]
        detections = {detection(np.ravel(sensor.function(each)), 1) for each in points}
        follow(ext.FiveEventAssociator(given), given.updater, [only], [(at(1), detections)])
        return side * np.asarray(only.mean, float)

    assert result(-1) == pytest.approx(result(1), abs=1e-6)


def test_the_five_event_updater_takes_its_whole_step_behind_pnnfs_hypothesiser():
    updater, only = ext.FiveEventUpdater(SENSOR, 0.9, CLUTTER), history(0)
    given = ext.PNNFHypothesiser(KalmanPredictor(RandomWalk(0.0)), updater, GATE)
    follow(ext.BatchGNN(given), updater, [only], [(at(1), scan(2))])
    assert only.mean[0] == pytest.approx(1.5)
