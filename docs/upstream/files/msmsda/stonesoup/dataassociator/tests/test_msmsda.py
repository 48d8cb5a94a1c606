from datetime import datetime, timedelta

import numpy as np
import pytest

from ...models.measurement.linear import LinearGaussian
from ...models.transition.linear import ConstantVelocity
from ...predictor.multirate import MultirateHaarPredictor
from ...types.detection import Detection
from ...types.state import GaussianState
from ...types.track import Track
from ...updater.multirate import MultirateHaarUpdater
from ..msmsda import MSMSDA

START = datetime(2024, 1, 1)


def at(seconds):
    return START + timedelta(seconds=seconds)


def make(**options):
    updater = MultirateHaarUpdater(LinearGaussian(2, [0], np.eye(1)))
    return MSMSDA(MultirateHaarPredictor(ConstantVelocity(0)), updater, **options)


def still(place):
    return Track([GaussianState([place, 0], np.diag([3, 0]), START)])


@pytest.mark.parametrize("exclusive, taken", [(True, [True, False]), (False, [True, True])])
def test_a_detection_serves_one_track_unless_as_in_the_paper(exclusive, taken):
    tracks = [still(0), still(3)]
    found = make(exclusive=exclusive).associate(set(tracks), {Detection([1], at(1))}, at(1))
    assert [bool(found[each]) for each in tracks] == taken


def test_a_detection_does_not_draw_the_next_gate_after_it():
    associator, track = make(), still(0)
    for second in 1, 2:
        found = associator.associate({track}, {Detection([4], at(second))}, at(second))[track]
        assert found.distance == pytest.approx(2)
        track.append(associator.updater.update(found))
