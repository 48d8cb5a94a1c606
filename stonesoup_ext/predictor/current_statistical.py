"""The predictor of the "current statistical" model."""

from datetime import tzinfo
from typing import Any

from stonesoup.base import Property
from stonesoup.models.transition import TransitionModel

from ..bridge.components import BatchPredictor
from ..bridge.transition import axes_of, read_dynamics
from ..engine.motion import Motion


class CurrentStatisticalPredictor(BatchPredictor):
    r"""Predict with process noise that follows each axis's current acceleration.

    On a :class:`~.CurrentStatistical` axis with acceleration estimate :math:`a`,

    .. math::

        x^- = F_{ca} x, \qquad
        P^- = F_s P F_s^T + \frac{4 - \pi}{\pi} (a_{max} - |a|)^2 Q_s ,

    where :math:`F_{ca}` holds the acceleration constant, and :math:`F_s` and :math:`Q_s` are
    Singer's for unit variance. The prediction is an ordinary Gaussian, for any stock updater.

    Stone Soup's smoothers assume one matrix for both, and can give indefinite covariances on such
    a track; :class:`~.MultirateHaarSmoother` does not.
    """

    transition_model: TransitionModel = Property(
        doc="A :class:`~.CurrentStatistical` model, or a combination of them. Constant-velocity "
        "and like axes may stand beside them."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        axes = axes_of(self.transition_model)
        if not axes or any(axis.kind == "decaying" for axis in axes):
            raise TypeError(
                "CurrentStatisticalPredictor: transition_model must be a CurrentStatistical, or a "
                "CombinedLinearGaussianTransitionModel of those and constant-derivative models"
            )

    def engine_motion(self, zone: tzinfo | None) -> Motion:
        return Motion(read_dynamics(self.transition_model, zone, adaptive=True))
