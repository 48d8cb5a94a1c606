import numpy as np
import pytest
from scipy.stats import chi2, norm

from ...models.measurement.linear import LinearGaussian
from ...types.detection import Detection
from ...types.hypothesis import SingleHypothesis
from ...types.prediction import GaussianStatePrediction
from ..five_event import FiveEventUpdater, PNNFUpdater

SENSOR = LinearGaussian(1, [0], np.eye(1))
HYPOTHESIS = SingleHypothesis(GaussianStatePrediction([0], [[3]]), Detection([2]))


@pytest.mark.parametrize("kind", [PNNFUpdater, FiveEventUpdater])
def test_with_no_clutter_it_is_the_kalman_update(kind):
    state = kind(SENSOR, 1, 0).update(HYPOTHESIS)
    assert (state.mean[0], state.covar[0, 0]) == pytest.approx((1.5, 0.75))


@pytest.mark.parametrize("kind", [PNNFUpdater, FiveEventUpdater])
def test_equation_29(kind):
    density, missed = 0.9 * norm.pdf(2, scale=2), 1 - 0.9 * chi2.cdf(1, 1)
    own = density / (density + 0.05 * missed)
    inflation = 0.9 * (chi2.cdf(1, 1) - chi2.cdf(1, 3)) / missed
    state = kind(SENSOR, 0.9, 0.05).update(HYPOTHESIS)
    assert state.mean[0] == pytest.approx(1.5 * (own if kind is PNNFUpdater else 1))
    assert state.covar[0, 0] == pytest.approx(3 + 2.25 * ((1 - own) * (inflation + own) - own))


def test_the_clutter_must_be_known():
    with pytest.raises(ValueError, match="clutter_spatial_density"):
        PNNFUpdater(SENSOR).update(HYPOTHESIS)
