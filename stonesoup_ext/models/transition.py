"""Motion models for one axis; combine them with ``CombinedLinearGaussianTransitionModel``."""

from datetime import timedelta
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.models.base import TimeVariantModel
from stonesoup.models.transition.linear import LinearGaussianTransitionModel
from stonesoup.types.array import CovarianceMatrix

from ..bridge.checks import check_number
from ..engine import kinematics
from ..engine.arrays import Array
from ..engine.motion import Axis


class DiscreteWhiteAcceleration(LinearGaussianTransitionModel, TimeVariantModel):
    r"""Constant velocity, disturbed by an acceleration that is drawn afresh for each step.

    The state is :math:`[x, \dot x]`. Over a step :math:`T`,

    .. math::

        F = \begin{bmatrix} 1 & T \\ 0 & 1 \end{bmatrix}, \qquad
        Q = \sigma_a^2 \begin{bmatrix} T^4/4 & T^3/2 \\ T^3/2 & T^2 \end{bmatrix}.

    Stone Soup's ``ConstantVelocity`` is the continuous-time form, whose coefficient is not an
    acceleration.
    """

    acceleration: float = Property(doc="Standard deviation of the acceleration, in m/s².")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "acceleration", at_least=0)

    @property
    def ndim_state(self) -> int:
        """Number of state dimensions."""
        return 2

    def engine_axis(self) -> Axis:
        """The model as the engine knows it."""
        return Axis("discrete", 2, float(self.acceleration) ** 2)

    def matrix(self, time_interval: timedelta, **kwargs: Any) -> Array:
        """The transition matrix :math:`F` over `time_interval`."""
        return kinematics.polynomial_transition(np.array([time_interval.total_seconds()]), 2)[0]

    def covar(self, time_interval: timedelta, **kwargs: Any) -> CovarianceMatrix:
        """The process noise :math:`Q` over `time_interval`."""
        unit = kinematics.white_acceleration_noise(np.array([time_interval.total_seconds()]))
        return CovarianceMatrix(self.acceleration**2 * unit[0])


class _SeedLast(LinearGaussianTransitionModel, TimeVariantModel):
    """Drops the inherited ``seed``, which would come before a model's own optional arguments."""

    seed: Any = None


class CurrentStatistical(_SeedLast):
    r"""Zhou's "current statistical" model: Singer's, about the current acceleration.

    The state is :math:`[x, \dot x, \ddot x]`. The acceleration relaxes at rate :math:`\alpha`
    towards its current estimate :math:`a`, so the mean moves at constant acceleration. The
    covariance moves as in Singer's model, with acceleration variance

    .. math:: \sigma^2 = \frac{4 - \pi}{\pi} (a_{max} - |a|)^2 .

    The margin :math:`a_{max} - |a|` is held at a tenth of :math:`a_{max}` or more, so that a
    filter at the limit can still follow the end of a manoeuvre.

    Predict with :class:`~.CurrentStatisticalPredictor`, which knows :math:`a`. Stone Soup's own
    predictors see the noise for :math:`a = 0`.

    References
    ----------
    Zhou, Jing and Wang, *Manoeuvring Target Tracking*, National Defence Industry Press, 1991.
    """

    max_acceleration: float = Property(doc="Largest acceleration along the axis, in m/s².")
    manoeuvre_frequency: float = Property(
        default=0.05, doc="Reciprocal of a manoeuvre's duration, in 1/s. Default 0.05."
    )
    seed: int = Property(default=None, doc="Seed for drawing noise.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "max_acceleration", above=0)
        check_number(self, "manoeuvre_frequency", above=0)

    @property
    def ndim_state(self) -> int:
        """Number of state dimensions."""
        return 3

    def engine_axis(self) -> Axis:
        """The model as the engine knows it."""
        return Axis("current", 3, float(self.max_acceleration), float(self.manoeuvre_frequency))

    def matrix(self, time_interval: timedelta, **kwargs: Any) -> Array:
        """The matrix that moves the mean over `time_interval`."""
        return kinematics.polynomial_transition(np.array([time_interval.total_seconds()]), 3)[0]

    def covar(self, time_interval: timedelta, **kwargs: Any) -> CovarianceMatrix:
        """The process noise over `time_interval` of a target that is not accelerating."""
        interval = np.array([abs(time_interval.total_seconds())])
        variance = kinematics.current_statistical_variance(np.zeros(1), self.max_acceleration)
        unit = kinematics.singer_noise(interval, self.manoeuvre_frequency)
        return CovarianceMatrix(variance[0] * unit[0])
