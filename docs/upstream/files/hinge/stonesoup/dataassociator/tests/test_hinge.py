from datetime import datetime, timedelta

import numpy as np
import pytest

from ...functions.hinge import threshold
from ...models.measurement.nonlinear import CartesianToElevationBearing
from ...types.array import StateVector
from ...types.detection import Detection
from ...types.state import State
from ...types.track import Track
from ..hinge import HingeAngleAssociator

START = datetime(2024, 1, 1)


def at(seconds):
    return START + timedelta(seconds=seconds)


def watch(x, objects, seconds):
    """A sensor's tracks of some objects that are stacked 40 m apart. An id is an object."""
    noise, rng = 1e-4, np.random.default_rng(x)
    model = CartesianToElevationBearing(
        3, (0, 1, 2), noise**2 * np.eye(2), translation_offset=StateVector([x, 0, 0])
    )

    def seen(number, second):
        angles = model.function(State([4000 + 50 * second, 10_000, 3000 + 40 * number]))
        return Detection(angles + rng.normal(0, noise, (2, 1)), at(second), model)

    return {Track([seen(number, each) for each in seconds], id=number) for number in objects}


def pairs(associations):
    return sorted(sorted(track.id for track in each.objects) for each in associations)


@pytest.mark.parametrize("method", ["likelihood", "gnn", "nn", "single"])
def test_tracks_are_paired_with_their_own_objects(method):
    first, second = watch(0, range(4), range(10)), watch(8000, range(4), range(10))
    found = HingeAngleAssociator(method=method, confidence=0.9999).associate_tracks(first, second)
    assert pairs(found) == [[number] * 2 for number in range(4)]


def test_an_object_that_one_sensor_sees_stays_unmatched():
    found = HingeAngleAssociator().associate_tracks(
        watch(0, [0, 1, 2], range(10)), watch(8000, [1, 2, 3], range(10))
    )
    assert pairs(found) == [[1, 1], [2, 2]]


def test_the_statistic_is_near_one_between_samples_too():
    [found] = HingeAngleAssociator().associate_tracks(
        watch(0, [0], range(200)), watch(8000, [0], np.arange(200) + 0.4)
    )
    assert found.instants > 190 and found.statistic == pytest.approx(1, abs=0.3)


def test_the_papers_threshold():
    assert threshold(np.array([5]), 0.99) == pytest.approx(3.017, abs=1e-3)


def test_bad_input():
    with pytest.raises(ValueError, match="method"):
        HingeAngleAssociator(method="best")
    with pytest.raises(ValueError, match="noise_covar"):
        HingeAngleAssociator().associate_tracks({Track([State([0, 0], START)])}, set())
