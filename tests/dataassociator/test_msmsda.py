"""MSMSDA, with its predictor, updater and smoother."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.measures import Mahalanobis
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.smoother.kalman import KalmanSmoother
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState, State
from stonesoup.types.track import Track
from stonesoup.updater.kalman import ExtendedKalmanUpdater

import stonesoup_ext as ext
from tests.tracking import (
    assert_same_state,
    at,
    cartesian,
    detection,
    distances,
    follow,
    motion,
    radar,
    scene,
    track,
)


def msmsda(model=None, sensor=None, length=3, gate=1e3, printed_misses=False, **options):
    updater = ext.MultirateHaarUpdater(sensor or cartesian(), printed_misses)
    predictor = ext.MultirateHaarPredictor(model or motion(), length)
    return ext.MSMSDA(predictor, updater, gate, **options), updater


def kalman(model=None, sensor=None, gate=1e3):
    hypothesiser = distances(model, sensor, gate)
    return GNNWith2DAssignment(hypothesiser), hypothesiser.updater


def line_scans(values, times=None):
    times = times or range(1, len(values) + 1)
    return [(at(t), set() if z is None else {detection([z], t)}) for t, z in zip(times, values)]


@pytest.mark.parametrize("length", [1, 2])
@pytest.mark.parametrize("axes", [2, 3])
def test_blocks_of_one_or_two_scans_lose_nothing_to_the_kalman_filter(length, axes):
    model, sensor = motion(axes=axes), cartesian(5, axes)
    scans, [start] = scene(5, 1, 14, 0, sensor=sensor, uneven=True)
    [ours] = follow(*msmsda(model, sensor, length), [track(start, 20)], scans)
    [stock] = follow(*kalman(model, sensor), [track(start, 20)], scans)
    for first, second in zip(ours, stock):
        assert type(first) is type(second)
        assert_same_state(first, second)


@pytest.mark.parametrize("printed", [False, True])
def test_two_blocks_match_the_papers_pattern_filter(printed):
    """Equations 1 to 8, with no process noise, where the two forms agree exactly."""
    values = [2.5, 3.0, 7.5, 8.0, None if printed else 9.0, 13.0]
    model, sensor = motion(0, 1), cartesian(2, 1)
    associator, updater = msmsda(model, sensor, printed_misses=printed)
    [ours] = follow(associator, updater, [track([0, 2], 3)], line_scans(values))
    smoothed = ext.MultirateHaarSmoother(model).smooth(ours)

    forward = np.array([[0.5, 1, 0.5], [-0.5, 0, 0.5]])
    inverse = np.array([[0.5, -1], [0.5, 0], [0.5, 1]])
    transition, _ = associator.predictor.pattern_model()
    to_pattern = np.array([[2, -2], [0, 1]])  # From the state at the end of a block.
    x, p = to_pattern @ [0, 2], 3 * to_pattern @ to_pattern.T
    for block in (0, 3):
        x, p = transition @ x, transition @ p @ transition.T
        z = [g if v is None else v for v, g in zip(values[block:], inverse @ x)]
        gain = p @ np.linalg.inv(p + 4 * forward @ forward.T)
        x, p = x + gain @ (forward @ z - x), p - gain @ p
        assert_allclose(to_pattern @ np.asarray(ours[block + 3].mean)[:, 0], x)
        assert_allclose(to_pattern @ np.asarray(ours[block + 3].covar) @ to_pattern.T, p)
        assert_allclose([smoothed[block + scan].mean[0] for scan in (1, 2, 3)], inverse @ x)


@pytest.mark.parametrize(
    "length, polar, printed", [(3, False, False), (5, True, False), (3, False, True)]
)
def test_nees_with_missed_detections_and_uneven_times(length, polar, printed):
    """400 far-apart targets in one tracker; as printed, the filter is overconfident."""
    rng, count = np.random.default_rng(2), 400
    truth = np.zeros((count, 4))
    truth[:, 0], truth[:, 2] = -3e4 - 1e4 * np.arange(count), 20
    tracks = [track(state + rng.normal(0, 3, 4), 9) for state in truth]
    sensor = radar() if polar else cartesian(10)
    model = motion(2)
    associator, updater = msmsda(model, sensor, length, 6, printed)
    now, truths = 0, [truth]
    for step in rng.uniform(0.5, 2, 11).round(2):
        now += step
        push = np.kron(rng.normal(0, 2, (count, 2)), [step**2 / 2, step])
        truth = truth @ np.kron(np.eye(2), [[1, step], [0, 1]]).T + push
        x, y = truth[:, 0], truth[:, 2]
        exact = np.c_[np.arctan2(y, x), np.hypot(x, y)] if polar else np.c_[x, y]
        seen = exact + rng.normal(size=(count, 2)) * np.sqrt(np.diag(sensor.covar()))
        found = {detection(z, now) for z in seen[rng.random(count) < 0.6]}
        follow(associator, updater, tracks, [(at(now), found)])
        truths.append(truth)

    def nees(tracks, scan):
        errors = (
            np.array([each[scan].mean for each in tracks])[:, :, 0] - truths[scan][: len(tracks)]
        )
        covars = np.array([each[scan].covar for each in tracks])
        return np.einsum("ki,kij,kj->k", errors, np.linalg.inv(covars), errors).mean()

    if printed:
        assert nees(tracks, 9) > 5
    else:
        assert [nees(tracks, scan) for scan in range(1, 12)] == pytest.approx([4] * 11, abs=0.5)
        smoothed = [ext.MultirateHaarSmoother(model).smooth(each) for each in tracks[:150]]
        assert [nees(smoothed, scan) for scan in (1, 7, 10)] == pytest.approx([4] * 3, abs=0.7)


def test_gates_come_from_the_start_of_the_block():
    only = track([0, 0], 1)
    associator, updater = msmsda(motion(0, 1), cartesian(2, 1))
    follow(associator, updater, [only], line_scans([5, 5, 5]))
    expected = [state.hypothesis.measurement_prediction for state in only[1:]]
    assert [each.mean[0] for each in expected] == [0, 0, 0]
    assert [each.covar[0, 0] for each in expected] == pytest.approx([2 + 4, 5 + 4, 10 + 4])

    printed = track([0, 0], 1)
    associator.printed_gate = True
    follow(associator, updater, [printed], line_scans([5, 5, 5]))
    gates = [state.hypothesis.measurement_prediction.covar[0, 0] for state in printed[1:]]
    assert gates == pytest.approx([2 + 3.5, 5 + 1.5, 10 + 3.5])
    assert_same_state(printed.state, only.state)


@pytest.mark.parametrize("exclusive, taken", [(True, [0.4, 3.0]), (False, [0.4, 0.4])])
def test_exclusive_and_independent_choice(exclusive, taken):
    tracks = [track([0, 0]), track([1, 0])]
    associator, _ = msmsda(motion(0, 1), cartesian(1, 1), gate=3, exclusive=exclusive)
    found = associator.associate(set(tracks), {detection([0.4], 1), detection([3], 1)}, at(1))
    assert [found[each].measurement.state_vector[0] for each in tracks] == taken


@pytest.mark.parametrize("spread", [0, 0.5])
@pytest.mark.parametrize("sensor", [cartesian(5), radar()])
def test_the_predictor_and_updater_alone_in_a_stock_associator(sensor, spread):
    scans, starts = scene(2, 3, 8, 2, side=150, sensor=sensor, uneven=True, spread=spread)
    associator, updater = msmsda(sensor=sensor, gate=3.5)
    stock = GNNWith2DAssignment(
        DistanceHypothesiser(associator.predictor, updater, Mahalanobis(), 3.5)
    )
    results = [
        follow(a, u, [track(start, 20) for start in starts], scans)
        for a, u in [(associator, updater), (stock, updater), (associator, copy.copy(updater))]
    ]
    for other in results[1:]:
        for first, second in zip(results[0], other):
            for pair in zip(first, second):
                assert_same_state(*pair)


def test_after_any_other_predictor_the_updater_is_the_extended_kalman_one():
    prediction = KalmanPredictor(motion()).predict(track([-900, 1, 1, 0], 50), at(1))
    seen = detection([-3.14, 905], 1)
    ours, stock = ext.MultirateHaarUpdater(radar()), ExtendedKalmanUpdater(radar())
    first, second = (each.update(SingleHypothesis(prediction, seen)) for each in (ours, stock))
    assert_same_state(first, second, 1e-3)
    for noise in (True, False):
        made = (each.predict_measurement(prediction, None, noise) for each in (ours, stock))
        assert_same_state(*made, 1e-3)
    assert ours.update(SingleHypothesis(prediction, None)) is prediction
    with pytest.raises(ValueError, match="The prediction is for .* but the detection is at"):
        ours.update(SingleHypothesis(prediction, detection([0, 1], 2)))


def test_a_second_update_at_one_scan_starts_from_the_first():
    associator, updater = msmsda()
    state = stock = associator.predictor.predict(track([0, 0, 0, 0]), at(1))
    for z in (1, 2):
        state = updater.update(SingleHypothesis(state, detection([z, z], 1)))
        stock = kalman()[1].update(SingleHypothesis(stock, detection([z, z], 1)))
    assert_same_state(state, stock)


def test_a_long_gap_ends_the_block_with_a_kalman_update():
    scans = line_scans([1, 86_400, 86_401, 86_402], [1, 86_400, 86_401, 86_402])
    [ours] = follow(*msmsda(motion(1, 1), cartesian(1, 1)), [track([0, 1])], scans)
    assert ours[2].covar[0, 0] == pytest.approx(1, rel=1e-4)
    assert np.ravel(np.asarray(ours[4].mean)) == pytest.approx([86_402, 1], abs=1e-3)
    assert np.linalg.eigvalsh(ours[4].covar).min() > 0.01


def test_a_change_of_sensor_ends_the_block_with_a_kalman_update():
    start, bearing = [-900, 1, 50, 0], radar()
    state = State(start)
    scans = [
        (at(second), {Detection(sensor.function(state), at(second), sensor)})
        for second, sensor in enumerate([cartesian(5), bearing, cartesian(5), bearing], 1)
    ]
    [ours], [stock] = (follow(*each(), [track(start, 20)], scans) for each in (msmsda, kalman))
    assert_same_state(ours.state, stock.state, 1e-3)


def test_printed_misses_wait_until_some_model_is_known():
    associator, updater = msmsda(motion(0, 1), printed_misses=True)
    updater.measurement_model = None
    scans = [(at(1), set()), (at(2), {detection([0], 2, cartesian(1, 1))}), (at(3), set())]
    [only] = follow(associator, updater, [track([0, 0])], scans)
    assert only[1].covar[0, 0] == pytest.approx(2)
    assert only[3].covar[0, 0] < only[2].covar[0, 0] * 1.2


def test_the_smoother_is_rauch_tung_striebel_within_blocks_of_two():
    model, scans = motion(1, 1), line_scans([1, 3, None, 4, 7], [1, 2.5, 3, 5, 6])
    [ours] = follow(*msmsda(model, cartesian(1, 1), 2), [track([0, 1], id="a")], scans)
    [stock] = follow(*kalman(model, cartesian(1, 1)), [track([0, 1])], scans)
    before = [state.mean.copy() for state in ours]
    smoother = ext.MultirateHaarSmoother(model, 2)
    plain = Track([GaussianState(s.mean, s.covar, s.timestamp) for s in ours])
    smoothed = smoother.smooth(ours)
    assert smoothed.id == "a"
    assert list(map(type, smoothed)) == list(map(type, ours))
    assert_allclose([state.mean for state in ours], before)
    for result in (smoothed, smoother.smooth(stock), smoother.smooth(plain)):
        for scan, end in enumerate([0, 2, 2, 4, 4, 5]):
            expected = (
                KalmanSmoother(model).smooth(Track(stock.states[: end + 1]))[scan]
                if scan != end
                else stock[scan]
            )
            assert_same_state(result[scan], expected)
    assert len(smoother.smooth(Track())) == 0


def test_bad_arguments_are_named():
    with pytest.raises(TypeError, match="predictor must be a MultirateHaarPredictor"):
        ext.MSMSDA(KalmanPredictor(motion()), ext.MultirateHaarUpdater())
    with pytest.raises(ValueError, match="block_length must be a whole number at least 1"):
        ext.MultirateHaarPredictor(motion(), 2.5)
    with pytest.raises(ValueError, match="no direction pattern"):
        ext.MultirateHaarPredictor(motion(), 1).pattern_model()


def test_a_noisy_sensor_does_not_swamp_a_precise_one():
    rng = np.random.default_rng(0)
    noises = enumerate([2, 100] * 6, 1)
    scans = [(at(t), {detection(rng.normal(0, sd, 2), t, cartesian(sd))}) for t, sd in noises]
    [ours], [stock] = (follow(*each(), [track([0] * 4, 20)], scans) for each in (msmsda, kalman))
    assert_same_state(ours.state, stock.state)


def test_a_state_with_no_time_can_be_updated():
    prior, seen = GaussianState(np.zeros(4), np.eye(4)), detection([2, 0], 1)
    updater = ext.MultirateHaarUpdater(cartesian())
    assert updater.predict_measurement(prior).covar[0, 0] == 2
    update = updater.update(SingleHypothesis(prior, seen))
    assert (update.mean[0], update.timestamp) == (pytest.approx(1), at(1))
