"""BatchGNN against Stone Soup's own GNN."""

import numpy as np
import pytest
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.measures import Euclidean
from stonesoup.models.measurement import nonlinear
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition import linear
from stonesoup.models.transition.base import CombinedGaussianTransitionModel
from stonesoup.models.transition.nonlinear import ConstantTurn
from stonesoup.predictor.kalman import ExtendedKalmanPredictor, UnscentedKalmanPredictor
from stonesoup.types.angle import Bearing
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection
from stonesoup.types.state import TaggedWeightedGaussianState
from stonesoup.types.track import Track

import stonesoup_ext as ext
from stonesoup_ext.engine import forecast
from tests.tracking import (
    assert_same_state,
    at,
    cartesian,
    detection,
    distances,
    motion,
    radar,
    scene,
    track,
)

POSE = {"translation_offset": StateVector([50, -20]), "rotation_offset": StateVector([0, 0, 0.01])}
TILT = {
    "translation_offset": StateVector([5, 9, 3]),
    "rotation_offset": StateVector([0.2, 0.1, 0]),
}
SENSORS = {
    "cartesian": cartesian(5),
    "cartesian 3-D": cartesian(5, 3),
    "radar": radar(**POSE),
    "radar 3-D": radar(3, **TILT),
    "bearing": nonlinear.Cartesian2DToBearing(4, (0, 2), np.eye(1) * 1e-5),
    "camera": nonlinear.CartesianToElevationBearing(6, (0, 2, 4), np.eye(2) * 1e-5, **TILT),
    "doppler": nonlinear.CartesianToBearingRangeRate(6, (0, 2, 4), np.diag([1e-5, 25, 4])),
}


@pytest.fixture(params=["all pairs", "index"])
def search(request, monkeypatch):
    if request.param == "index":
        monkeypatch.setattr(forecast, "_FEW_PAIRS", 0)
        monkeypatch.setattr(forecast, "_CHUNK", 7)


def assert_as_stock(hypothesiser, tracks, detections, time, tolerance=1e-4):
    """The stock Jacobian is a finite difference, hence the tolerance."""
    ours = ext.BatchGNN(hypothesiser).associate(tracks, detections, time)
    stock = GNNWith2DAssignment(hypothesiser).associate(tracks, detections, time)
    assert ours.keys() == stock.keys()
    for each, expected in stock.items():
        assert type(ours[each]) is type(expected)
        assert bool(ours[each]) == bool(expected)
        assert ours[each].distance == pytest.approx(expected.distance, rel=1e-3)
        assert_same_state(ours[each].prediction, expected.prediction, tolerance)
        if expected:
            assert ours[each].measurement is expected.measurement
            found, wanted = ours[each].measurement_prediction, expected.measurement_prediction
            assert_same_state(found, wanted, 1e-3)
            assert [isinstance(v, Bearing) for v in found.mean[:, 0].flat] == [
                isinstance(v, Bearing) for v in wanted.mean[:, 0].flat
            ] or type(expected.measurement.measurement_model) is LinearGaussian
    return ours


@pytest.mark.parametrize("spread", [0, 0.9])
@pytest.mark.parametrize("name", SENSORS)
def test_the_same_associations_for_each_sensor(name, spread, search):
    sensor = SENSORS[name]
    [(time, detections)], starts = scene(3, 7, 1, 4, side=70, sensor=sensor, spread=spread)
    tracks = {track(start, 30) for start in starts}
    hypothesiser = distances(motion(axes=sensor.ndim_state // 2), sensor)
    assert sum(map(bool, assert_as_stock(hypothesiser, tracks, detections, time).values())) > 3


def test_mixed_sensors_and_noises_in_one_scan(search):
    sensors = [radar(), radar(**POSE), SENSORS["bearing"], cartesian(1), cartesian(40), None]
    [(time, _)], starts = scene(0, 12, 1)
    tracks = [track(start, 30) for start in starts]
    detections = set()
    for each, sensor in zip(tracks, 2 * sensors):
        vector = (sensor or cartesian()).function(each.state)
        detections.add(Detection(vector, time, sensor))
    assert all(assert_as_stock(distances(), set(tracks), detections, time).values())


@pytest.mark.parametrize(
    "axis",
    [
        linear.ConstantVelocity(0.7),
        linear.OrnsteinUhlenbeck(0.7, 0.1),
        linear.ConstantAcceleration(0.3),
        ext.CurrentStatistical(10, 0.05),
    ],
)
def test_other_motion_models(axis):
    size = axis.ndim_state
    sensor = LinearGaussian(2 * size, (0, size), np.eye(2))
    hypothesiser = distances(linear.CombinedLinearGaussianTransitionModel([axis, axis]), sensor)
    tracks = {track(np.full(2 * size, start), seconds=start) for start in (0, 0.5, 1)}
    detections = {detection([1, 1], 2), detection([3, 2], 1.5)}
    assert any(assert_as_stock(hypothesiser, tracks, detections, at(2), 1e-9).values())


def test_a_nonlinear_motion_model():
    hypothesiser = distances(sensor=LinearGaussian(5, (0, 2), np.eye(2)))
    model = CombinedGaussianTransitionModel([ConstantTurn(np.array([0.1, 0.1]), 0.01)])
    hypothesiser.predictor = ExtendedKalmanPredictor(model)
    tracks = {track([0, 10, 0, 0, 0.1], 0.1), track([50, 0, 0, 10, -0.2], 0.1)}
    detections = {detection([10, 0.5], 1), detection([51, 10], 1)}
    assert all(assert_as_stock(hypothesiser, tracks, detections, at(1)).values())


def test_an_angle_that_only_the_detection_declares_is_wrapped(search):
    hypothesiser = distances(motion(0.01, 1), LinearGaussian(2, (0,), np.eye(1) * 1e-4))
    only = track([3.14, 0], 1e-4)
    seen = Detection([Bearing(-3.14)], at(1))
    assert ext.BatchGNN(hypothesiser).associate({only}, {seen}, at(1))[only].measurement is seen


def test_what_cannot_be_batched_goes_through_the_stock_associator():
    [(time, detections)], starts = scene(1, 3, 1, 2)
    tracks = {track(start, 30) for start in starts}
    euclidean, unscented = distances(gate=30), distances()
    euclidean.measure = Euclidean()
    unscented.predictor = UnscentedKalmanPredictor(motion())
    for hypothesiser in (euclidean, unscented):
        assert any(assert_as_stock(hypothesiser, tracks, detections, time).values())

    tagged = Track([TaggedWeightedGaussianState(starts[0], np.eye(4), at(0), tag="a")])
    associator = ext.BatchGNN(distances())
    assert associator.associate({tagged}, detections, time)[tagged].prediction.tag == "a"
    assert associator.associate(tracks, detections, time, control_input=None).keys() == tracks


def test_an_infinite_gate_with_more_tracks_than_detections():
    tracks = [track([x, 0, 0, 0]) for x in (0, 100, 200)]
    seen = detection([130, 0], 1)
    found = ext.BatchGNN(distances(gate=np.inf)).associate(set(tracks), {seen}, at(1))
    assert [bool(found[each]) for each in tracks] == [False, True, False]


def test_too_many_pairs_with_no_gate_are_refused(monkeypatch):
    monkeypatch.setattr(forecast, "MAX_PAIRS", 8)
    tracks, detections = {track([0] * 4) for _ in "abc"}, {detection([0, 0], 1) for _ in "abc"}
    with pytest.raises(ValueError, match="more than 8 pairs"):
        ext.BatchGNN(distances(gate=np.inf)).associate(tracks, detections, at(1))


def test_a_negative_gate_is_refused():
    with pytest.raises(ValueError, match="missed_distance must be a number above 0"):
        ext.BatchGNN(distances(gate=-1))
