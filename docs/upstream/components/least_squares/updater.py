"""The updaters, one track at a time."""

import numpy as np
from components.linking import linked
from stonesoup.base import Property
from stonesoup.models.measurement import MeasurementModel
from stonesoup.types.update import GaussianStateUpdate
from stonesoup.updater import Updater
from stonesoup.updater.kalman import ExtendedKalmanUpdater

from stonesoup_ext.engine.least_squares.pnnf import Weighing


class PNNFUpdater(Updater):
    """As stonesoup_ext.updater.pnnf.PNNFUpdater"""

    measurement_model: MeasurementModel = Property(
        default=None, doc="Model for detections that have none of their own."
    )
    prob_detect: float = Property(default=0.9, doc="Probability of detection. Default 0.9.")
    clutter_spatial_density: float = Property(
        default=None,
        doc="False detections per unit volume of measurement space. By default it is that of the "
        "hypothesis, which must then be a :class:`~.PNNFHypothesis`.",
    )

    @property
    def weighing(self):
        """The equations, with these settings."""
        return Weighing(self.prob_detect, self.clutter_spatial_density)

    def predict_measurement(self, predicted_state, measurement_model=None, **kwargs):
        """The extended Kalman filter's measurement prediction."""
        kalman = ExtendedKalmanUpdater(self.measurement_model)
        return kalman.predict_measurement(predicted_state, measurement_model, **kwargs)

    def update(self, hypothesis, **kwargs):
        """Update a prediction.

        Parameters
        ----------
        hypothesis : :class:`~.SingleHypothesis`

        Returns
        -------
        :class:`~.GaussianStateUpdate`
        """
        detection, seen = (
            hypothesis.measurement,
            getattr(hypothesis, "clutter_spatial_density", None),
        )
        if seen is None and self.clutter_spatial_density is None:
            raise ValueError("Give the updater a clutter_spatial_density, or a PNNFHypothesis")
        model = detection.measurement_model or self.measurement_model
        link = linked(hypothesis.prediction, model, detection.state_vector)
        (mean,), (covar,) = self._posterior(
            hypothesis, link, np.array([model.ndim_meas]), np.array([seen or 0.0])
        )
        return GaussianStateUpdate(mean, covar, hypothesis, detection.timestamp)

    def _posterior(self, hypothesis, link, dimensions, seen):
        return self.weighing.posterior(link, dimensions, seen)


class FiveEventUpdater(PNNFUpdater):
    """As stonesoup_ext.updater.pnnf.FiveEventUpdater"""

    def _posterior(self, hypothesis, link, dimensions, seen):
        innovation = getattr(hypothesis, "innovation", None)
        innovation = link.innovation if innovation is None else np.array(innovation, float).T
        in_gate = np.array([getattr(hypothesis, "event", "M1") != "M3"])
        prob_gate = getattr(hypothesis, "prob_gate", 0)
        return self.weighing.blended_posterior(
            link, innovation, in_gate, dimensions, seen, prob_gate
        )
