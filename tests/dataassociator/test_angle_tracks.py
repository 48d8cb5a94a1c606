"""Angle tracks in the forms that stock Stone Soup gives them."""

from datetime import timedelta

import numpy as np
import pytest
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.measurement.nonlinear import CartesianToElevationBearingRange
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
)
from stonesoup.platform import FixedPlatform, MovingPlatform
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.sensor.passive import PassiveElevationBearing
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection, MissedDetection
from stonesoup.types.groundtruth import GroundTruthState
from stonesoup.types.hypothesis import SingleHypothesis, SingleProbabilityHypothesis
from stonesoup.types.multihypothesis import MultipleHypothesis
from stonesoup.types.prediction import GaussianStatePrediction
from stonesoup.types.state import GaussianState, State
from stonesoup.types.track import Track
from stonesoup.types.update import GaussianStateUpdate
from stonesoup.updater.kalman import KalmanUpdater

from stonesoup_ext import HingeAngleAssociator, HingeAngleMeasure, MultiSensorHingeAssociator
from tests.angle_scenes import EPOCH

NOISE = np.diag([1e-8, 4e-8])
TARGET = [2000, 5000, 1500]
TIMES = [EPOCH + timedelta(seconds=second) for second in range(6)]


def motion(axes, noise=0.0):
    return CombinedLinearGaussianTransitionModel([ConstantVelocity(noise)] * axes)


@pytest.fixture
def watch():
    """A turned, fixed platform and a moving one with an offset sensor, and their detections."""
    sensor = PassiveElevationBearing(
        ndim_state=3,
        mapping=(0, 1, 2),
        noise_covar=NOISE,
        rotation_offset=StateVector([0.2, -0.3, 0.5]),
        mounting_offset=StateVector([5, 2, 1]),
    )
    fixed = FixedPlatform(
        State([0, 0, 10], EPOCH), (0, 1, 2), orientation=StateVector([0.1, 0.4, 2])
    )
    start = State([4000, -50, 0, 120, 900, 10], EPOCH)
    moving = MovingPlatform(start, (0, 2, 4), transition_model=motion(3), sensors=[sensor])
    plain = PassiveElevationBearing(ndim_state=3, mapping=(0, 1, 2), noise_covar=NOISE)
    plain.movement_controller = fixed.movement_controller
    detections = [], []
    for time in TIMES:
        if time > EPOCH:
            moving.move(time)
        for found, source in zip(detections, (plain, sensor)):
            found.extend(source.measure({GroundTruthState(TARGET, time)}, noise=False))
    return [fixed, moving], detections


def check(tracks, count=6, **options):
    associator = MultiSensorHingeAssociator(HingeAngleAssociator(**options))
    (fused,) = associator.fuse_tracks(*({track} for track in tracks)).tracks.values()
    assert len(fused) == count
    for state in fused:
        assert np.ravel(state.state_vector) == pytest.approx(TARGET, abs=1e-3)
    return fused.covar


def bare(detections):
    return [Track([Detection(d.state_vector, d.timestamp) for d in found]) for found in detections]


def test_models_and_platforms_give_the_same_answer(watch):
    platforms, detections = watch
    expected = check([Track(found) for found in detections])
    assert check(bare(detections), platforms=platforms, noise_covar=NOISE) == pytest.approx(
        expected
    )
    assert len(platforms[1].states) == 6
    assert platforms[1].sensors[0].movement_controller is platforms[1].movement_controller


def test_a_platform_is_interpolated_between_its_states(watch):
    platforms, detections = watch
    del platforms[1].states[1:5]
    check(bare(detections), platforms=platforms, noise_covar=NOISE)


def test_a_filter_in_angle_space_is_read_by_its_detections(watch):
    platforms, detections = watch
    model = LinearGaussian(4, (0, 2), NOISE)
    predictor, updater = KalmanPredictor(motion(2, 1e-9)), KalmanUpdater(model)
    tracks = [Track([GaussianState(np.zeros(4), 1e-8 * np.eye(4), EPOCH)]) for _ in detections]
    for track, found in zip(tracks, detections):
        for detection in found:  # The prior is far off, so the filtered angles are wrong.
            prediction = predictor.predict(track.state, timestamp=detection.timestamp)
            taken = Detection(detection.state_vector.astype(float), detection.timestamp, model)
            update = updater.update(SingleHypothesis(prediction, taken))
            track.append(prediction if detection.timestamp == TIMES[3] else update)
    check(tracks, count=5, platforms=platforms)


def test_a_mixture_update_gives_its_likeliest_detection(watch):
    _, detections = watch
    track = Track()
    for number, detection in enumerate(detections[0]):
        prediction = GaussianStatePrediction([0, 0], np.eye(2), detection.timestamp)
        options = [
            (detection, 0.6),
            (Detection([0, 1], detection.timestamp, detection.measurement_model), 0.1),
            (MissedDetection(timestamp=detection.timestamp), 0.3 if number else 0.9),
        ]
        hypotheses = MultipleHypothesis(
            [SingleProbabilityHypothesis(prediction, *o) for o in options]
        )
        track.append(GaussianStateUpdate([0, 0], np.eye(2), hypotheses, detection.timestamp))
    check([track, Track(detections[1])], count=5)


def test_filtered_states_are_read_through_a_mapping(watch):
    platforms, detections = watch
    expected, covar = check([Track(found) for found in detections]), np.diag([4e-8, 1, 1e-8, 1])
    tracks = [
        Track(
            [
                GaussianState([d.state_vector[1], 0, d.state_vector[0], 0], covar, d.timestamp)
                for d in found
            ]
        )
        for found in detections
    ]
    tracks[0].append(GaussianStatePrediction(np.ones(4), covar, TIMES[-1]))
    assert check(tracks, platforms=platforms, mapping=(2, 0)) == pytest.approx(expected)
    with pytest.raises(ValueError, match="mapping must say which of its 4"):
        check(tracks, platforms=platforms)
    plain = [Track([State(d.state_vector, d.timestamp) for d in found]) for found in detections]
    assert check(plain, platforms=platforms, noise_covar=NOISE) == pytest.approx(expected)


def test_a_radar_is_read_by_its_angles(watch):
    _, detections = watch
    model = CartesianToElevationBearingRange(3, (0, 1, 2), np.diag([1e-8, 1e-8, 25]))
    radar = Track([Detection(model.function(State(TARGET)), time, model) for time in TIMES])
    check([radar, Track(detections[1])])


@pytest.mark.parametrize(
    "name, value, words",
    [
        (
            "state_vector",
            StateVector([np.nan, 0]),
            "Track T at 2024-01-01 00:00:02: .* not finite",
        ),
        ("state_vector", StateVector([0, 0, 0, 0]), "Track T: a detection has 4 dimensions"),
        ("timestamp", None, "no timestamp"),
        ("measurement_model", None, "give noise_covar"),
        ("measurement_model", LinearGaussian(2, (0, 1), NOISE), "give platforms"),
    ],
)
def test_a_faulty_detection_is_named(watch, name, value, words):
    _, detections = watch
    setattr(detections[0][2], name, value)
    with pytest.raises(ValueError, match=words):
        HingeAngleMeasure()(Track(detections[0], id="T"), Track(detections[1]))


def test_faulty_noise_and_platforms_are_named(watch):
    platforms, detections = watch
    tracks = [Track(found) for found in detections]
    level = FixedPlatform(State([0, 0], EPOCH), (0, 1))
    del platforms[1].states[-1]
    for given, words in [
        (platforms, "do not cover 2024-01-01 00:00:05"),
        (platforms[:1], "1 platforms for 2 sets"),
        ([level, level], "three dimensions"),
    ]:
        with pytest.raises(ValueError, match=words):
            HingeAngleMeasure(platforms=given)(*tracks)
    detections[1][0].measurement_model.noise_covar = np.zeros((2, 2))
    with pytest.raises(ValueError, match="not positive definite"):
        HingeAngleMeasure()(*tracks)
