"""The metric generators against hand-worked cases and Stone Soup's own GOSPA."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from stonesoup.measures import Euclidean
from stonesoup.metricgenerator.manager import MultiManager
from stonesoup.metricgenerator.ospametric import GOSPAMetric
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.types.detection import TrueDetection
from stonesoup.types.groundtruth import GroundTruthPath, GroundTruthState
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track
from stonesoup.types.update import GaussianStateUpdate

from stonesoup_ext import BatchGOSPA, RetentionMetric, RMSEMetric

TIMES = [datetime(2020, 1, 1) + timedelta(seconds=second) for second in range(10)]


def path(name, vectors):
    return GroundTruthPath(list(map(GroundTruthState, vectors, TIMES)), name)


def track(name, vectors, start=0):
    states = [GaussianState(each, np.eye(4), time) for each, time in zip(vectors, TIMES[start:])]
    return Track(states, f"target {name}" if name in ("1", "2") else name)


def along_x(*xs):
    return [[x, 0, 0, 0] for x in xs]


def measure(generator, paths, tracks, detections=()):
    manager = MultiManager([generator])
    manager.add_data({"groundtruth_paths": paths, "tracks": tracks, "detections": detections})
    metrics = manager.generate_metrics()[generator.generator_name]
    return {title: metric.value for title, metric in metrics.items()}


@pytest.mark.parametrize("p", [1, 2, 3])
def test_gospa_equals_stone_soups_in_a_crowd(p):
    rng = np.random.default_rng(p)
    paths = [path(f"p{n}", rng.uniform(0, 30, (rng.integers(3, 9), 4))) for n in range(8)]
    tracks = [track(f"t{n}", rng.uniform(0, 30, (5, 4)), rng.integers(5)) for n in range(9)]
    stock = measure(GOSPAMetric(p=p, c=10, measure=Euclidean((0, 2))), paths, tracks)
    expected = [each.value["distance"] for each in stock["GOSPA Metrics"]]
    ours = measure(BatchGOSPA(c=10, p=p), paths, tracks)
    assert [each.value for each in ours["GOSPA at times"]] == pytest.approx(expected)
    assert ours["GOSPA"] == pytest.approx(np.mean(expected))


def test_held_and_false_tracks_by_hand():
    paths = [path("a", along_x(0, 0, 0)), path("b", along_x(100, 100, 100))]
    tracks = [track("1", along_x(3, 3), start=1), track("2", along_x(500), start=2)]
    values = measure(BatchGOSPA(c=10, settle=1), paths, tracks)
    assert (values["Held"], values["False tracks"]) == (50, 0.5)
    assert values["GOSPA"] == pytest.approx((59**0.5 + 109**0.5) / 2)
    assert measure(BatchGOSPA(c=10), paths, [])["GOSPA"] == pytest.approx(10)


def test_rmse_by_hand():
    paths = [path("1", along_x(0, 0)), path("2", along_x(10, 10))]
    tracks = [track("1", [[3, 1, 4, 0]] * 2), track("2", [[10, 0, 0, 0], [4, 0, 0, 0]])]
    values = measure(RMSEMetric(x_target="2"), paths, tracks)
    assert values["Position RMSE"] == pytest.approx(((25 + 25 + 36) / 4) ** 0.5)
    assert values["Velocity RMSE"] == pytest.approx(0.5**0.5)
    assert values["X RMSE"] == pytest.approx(18**0.5)
    assert [each.value for each in values["X RMSE at times"]] == [0, 6]


def test_a_swap_counts_only_for_tracks_that_are_named_after_targets():
    paths = [path("1", along_x(0)), path("2", along_x(10))]
    tracks = [track("1", along_x(10)), track("2", along_x(0))]
    assert measure(RMSEMetric(), paths, tracks)["Position RMSE"] == 10
    tracks[0].id, tracks[1].id = "1", "2"  # as an initiator might number them
    assert measure(RMSEMetric(), paths, tracks)["Position RMSE"] == 0


def test_smoothing_carries_each_blocks_last_estimate_back():
    truth = [[10 * second, 10, 0, 0] for second in range(4)]
    estimates = [[99, 0, 0, 0], [99, 0, 0, 0], [21, 11, 0, 0], [32, 10, 0, 0]]
    values = measure(RMSEMetric(smoothed_block=3), [path("1", truth)], [track("1", estimates)])
    assert values["Smoothed position RMSE"] == pytest.approx(((1 + 0 + 1 + 4) / 4) ** 0.5)
    assert values["Smoothed velocity RMSE"] == pytest.approx(0.75**0.5)


def test_rmse_is_unknown_for_a_lost_run_or_without_tracks():
    paths, generator = [path("1", along_x(0))], RMSEMetric(only_if=RetentionMetric(max_error=5))
    assert measure(generator, paths, [track("1", along_x(4))])["X RMSE"] == 4
    assert np.isnan(measure(generator, paths, [track("1", along_x(6))])["X RMSE"])
    assert np.isnan(measure(RMSEMetric(smoothed_block=3), paths, [])["X RMSE"])


@pytest.mark.parametrize(
    "xs, start, scans, expected",
    [
        ((0, 5, 0, 0), 0, 1, 100),
        ((0, 6, 0, 0), 0, 1, 0),
        ((6, 0, 6, 0), 0, 2, 100),
        ((0, 0, 6, 6), 0, 2, 0),
        ((0, 0), 2, 1, 100),  # a late start is no loss
        ((0, 0), 0, 1, 0),  # an early end is
        ((), 0, 9, 0),
    ],
)
def test_retention_by_error(xs, start, scans, expected):
    values = measure(
        RetentionMetric(max_error=5, scans=scans),
        [path("1", along_x(0, 0, 0, 0))],
        [track("1", along_x(*xs), start)],
    )
    assert values == {"Retention": expected}


@pytest.mark.parametrize(
    "predicted, seen, expected",
    [((6.0, 6.0, 6.0), 3, 100), ((6.0, 6.1, 6.1), 3, 0), ((0, 0, 0), 2, 100), ((0, 0, 0), 1, 0)],
)
def test_retention_by_the_gate_about_the_prediction(predicted, seen, expected):
    # The innovation's deviation is 2, so the 99% gate reaches 2 * 3.035 = 6.07.
    truth, model = path("1", along_x(0, 0, 0)), LinearGaussian(4, (0, 2), 3 * np.eye(2))
    detections = [
        TrueDetection([0, 0], timestamp=time, measurement_model=model, groundtruth_path=truth)
        for time in TIMES[:seen]
    ]
    states = [
        GaussianStateUpdate(np.zeros(4), np.eye(4), SingleHypothesis(prior, None), prior.timestamp)
        for prior in track("", along_x(*predicted))
    ]
    generator = RetentionMetric(prob_gate=0.99, scans=2)
    assert measure(generator, [truth], [Track(states, "target 1")], detections) == {
        "Retention": expected
    }


@pytest.mark.parametrize(
    "generator, xs, message",
    [
        (RMSEMetric(), [np.nan], "NaN"),
        (RMSEMetric(x_target="9"), [0], "no target has that id"),
        (RetentionMetric(prob_gate=0.9), [0], "TrueDetections"),
        (BatchGOSPA(c=1, settle=1), [0], "no truth after"),
    ],
)
def test_data_that_cannot_be_scored_is_refused(generator, xs, message):
    with pytest.raises(ValueError, match=message):
        measure(generator, [path("1", along_x(0))], [track("1", along_x(*xs))])


@pytest.mark.parametrize(
    "kind, options, message",
    [
        (RetentionMetric, {}, "one of"),
        (RetentionMetric, {"prob_gate": 99}, "prob_gate"),
        (BatchGOSPA, {"c": 0}, "c must"),
        (RMSEMetric, {"mapping": "xy"}, "mapping"),
    ],
)
def test_bad_properties_are_refused(kind, options, message):
    with pytest.raises(ValueError, match=message):
        kind(**options)
