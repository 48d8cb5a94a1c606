import numpy as np
import pytest
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.models.measurement import nonlinear
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.state import GaussianState

import stonesoup_ext as ext
from tests.tracking import (
    assert_same_state,
    at,
    cartesian,
    detection,
    distances,
    motion,
    radar,
    scene,
)


def prior(axes=2):
    return GaussianState([7, 1] * axes, np.diag([99.0, 100] * axes))


def initiator(sensor=None, axes=2, **options):
    predictor = KalmanPredictor(motion(axes=axes))
    return ext.MofNInitiator(prior(axes), predictor, sensor or cartesian(), **options)


@pytest.mark.parametrize(
    "sensor, spread",
    [
        (cartesian(5), 0),
        (cartesian(5), 0.4),
        (radar(), 0),
        (radar(3), 0.4),
        (
            nonlinear.CartesianToElevationBearingRangeRate(
                6, (0, 2, 4), np.diag([1e-5, 1e-5, 25, 4])
            ),
            0,
        ),
    ],
)
def test_the_tracks_are_those_of_the_stock_initiator(sensor, spread):
    axes = sensor.ndim_state // 2
    scans, _ = scene(1, 6, 4, 3, side=1500, sensor=sensor, uneven=True, spread=spread)
    given = distances(motion(axes=axes), sensor)
    stock = MultiMeasurementInitiator(
        prior(axes),
        UpdateTimeStepsDeleter(2),
        GNNWith2DAssignment(given),
        given.updater,
        sensor,
        3,
    )
    ours, count = initiator(sensor, axes), 0
    for time, detections in scans:
        found, wanted = (
            sorted(each.initiate(detections, time), key=lambda track: track.mean[0])
            for each in (ours, stock)
        )
        assert len(found) == len(wanted)
        for first, second in zip(found, wanted):
            count += 1
            assert list(map(type, first)) == list(map(type, second))
            assert first.metadatas == second.metadatas
            for pair in zip(first, second):
                assert_same_state(*pair, 2e-2 if sensor.ndim_meas > 3 else 2e-3)
    assert count >= 5


@pytest.mark.parametrize(
    "pattern, hits, scans, confirmed",
    [
        ("xxx", 3, 4, [3]),
        ("x.xx", 3, 4, [4]),
        ("x..xx.x", 3, 4, [7]),
        ("x..x..x", 3, 7, [7]),
        ("x..x..x", 3, 6, []),
        ("x.x", 1, 1, [1, 3]),
    ],
)
def test_m_of_n(pattern, hits, scans, confirmed):
    given = initiator(hits=hits, scans=scans)
    born = {
        second: given.initiate({detection([0, 0], second)} if mark == "x" else set(), at(second))
        for second, mark in enumerate(pattern, 1)
    }
    assert [second for second, tracks in born.items() if tracks] == confirmed
    ids = [each.id for tracks in born.values() for each in tracks]
    assert ids == sorted(set(ids)) and all(map(str.isdigit, ids))


def test_scans_at_one_time_count_as_one_of_the_n():
    given = initiator(hits=2, scans=2)
    given.initiate({detection([0, 0], 1)}, at(1))
    for _ in range(3):
        given.initiate(set(), at(1))
    assert len(given.initiate({detection([0, 0], 2)}, at(2))) == 1


@pytest.mark.parametrize("exclusive, places", [(False, [0, 1, 2, 3]), (True, [0, 3])])
def test_ghosts_that_share_a_source_with_better_tracks_are_not_started(exclusive, places):
    given, tracks = initiator(exclusive_sources=exclusive), set()
    for second in (1, 2, 3, 4):
        wobble = 2 * (-1) ** second
        fixes = {
            detection([0, 0], second, sources=("a1", "b1")),
            detection([1000 + wobble / 2, 0], second, sources=["a1", "b2"]),
            detection([3000, 0], second, sources={"a2", "b2"}),
        }
        if second > 1:
            fixes.add(detection([2000, 0], second, sources=("a2", "b1")))
        tracks |= given.initiate(fixes, at(second))
    assert sorted(round(each.mean[0] / 1000) for each in tracks) == places


def test_bad_arguments_and_input_are_named():
    with pytest.raises(ValueError, match="scans must be a whole number at least 3"):
        initiator(scans=2)
    predictor = KalmanPredictor(motion())
    with pytest.raises(ValueError, match="prior_state has 6 dimensions"):
        ext.MofNInitiator(prior(3), predictor)
    with pytest.raises(ValueError, match="positive semi-definite"):
        ext.MofNInitiator(GaussianState(np.zeros(4), -np.eye(4)), predictor)
    with pytest.raises(ValueError, match="no measurement model"):
        ext.MofNInitiator(prior(), predictor).initiate({detection([0, 0], 1)}, at(1))
    bearings = initiator(nonlinear.Cartesian2DToBearing(4, (0, 2), np.eye(1)))
    with pytest.raises(ValueError, match="has no inverse_function"):
        bearings.initiate({detection([0], 1)}, at(1))


def test_a_bearing_may_join_a_tentative_track_but_start_none():
    given = initiator(hits=2, skip_non_reversible=True)
    sensor = nonlinear.Cartesian2DToBearing(4, (0, 2), 1e-4 * np.eye(1))
    given.initiate({detection([500, 0], 1), detection([2], 1, sensor)}, at(1))
    [only] = given.initiate({detection([0], 2, sensor), detection([2], 2, sensor)}, at(2))
    assert only.mean[0] == pytest.approx(501, abs=0.1)


def test_the_second_sensor_of_a_time_stamp_still_counts():
    given, born = initiator(hits=3, scans=3), set()
    for second in (1, 2, 3):
        born |= given.initiate(set(), at(second))
        born |= given.initiate({detection([0, 0], second)}, at(second))
    assert len(born) == 1
