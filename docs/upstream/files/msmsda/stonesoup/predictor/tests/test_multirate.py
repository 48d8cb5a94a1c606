from datetime import datetime, timedelta

import numpy as np
import pytest

from ...models.transition.linear import ConstantVelocity
from ...types.state import GaussianState
from ..kalman import KalmanPredictor
from ..multirate import MultirateHaarPredictor

START = datetime(2024, 1, 1)


def at(seconds):
    return START + timedelta(seconds=seconds)


def test_it_gives_the_kalman_prediction_and_counts_its_blocks():
    motion = ConstantVelocity(1)
    ours = theirs = GaussianState([0, 1], np.eye(2), START)
    for second, place in enumerate([1, 2, 3, 1], 1):
        ours = MultirateHaarPredictor(motion).predict(ours, at(second))
        theirs = KalmanPredictor(motion).predict(theirs, at(second))
        assert np.allclose(ours.mean, theirs.mean) and np.allclose(ours.covar, theirs.covar)
        assert ours.block.scans[0] == place


def test_a_block_needs_a_scan():
    with pytest.raises(ValueError, match="block_length"):
        MultirateHaarPredictor(ConstantVelocity(1), block_length=0)
