"""The predictor, one track at a time."""

from datetime import timedelta

import numpy as np
from components.linking import as_estimates
from stonesoup.base import Property
from stonesoup.models.transition import TransitionModel
from stonesoup.predictor import Predictor
from stonesoup.predictor.kalman import ExtendedKalmanPredictor
from stonesoup.types.prediction import GaussianStatePrediction
from stonesoup.types.state import GaussianState

from stonesoup_ext.engine.msmsda.blocks import Blocks


class MultirateHaarPredictor(Predictor):
    """As stonesoup_ext.predictor.multirate.MultirateHaarPredictor: block_length"""

    transition_model: TransitionModel = Property(doc="The motion model.")

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        if self.block_length < 1:
            raise ValueError("block_length must be at least 1")
        self._kalman = ExtendedKalmanPredictor(self.transition_model, self.control_model)

    def predict(self, prior, timestamp=None, **kwargs):
        """Predict a state, and its block.

        Parameters
        ----------
        prior : :class:`~.GaussianState` or :class:`~.Track`
        timestamp : :class:`datetime.datetime`

        Returns
        -------
        :class:`~.GaussianStatePrediction`
            Its attribute ``block`` has what the updater needs.
        """
        prior = getattr(prior, "state", prior)
        latest, interval = as_estimates(prior), timestamp - prior.timestamp
        block = getattr(prior, "block", None)
        block = block or Blocks.start(latest.mean, latest.covar, self.block_length)
        block = block.renewed(latest, self.block_length)
        start = GaussianState(block.mean[0], block.covar[0], prior.timestamp)
        moved = self._kalman.predict(start, timestamp, **kwargs)
        transition = self.transition_model.jacobian(start, time_interval=interval)
        ahead = as_estimates(moved, interval // timedelta(microseconds=1))
        block.move(ahead, np.array([transition], float), latest.time)

        best = self._kalman.predict(prior, timestamp, **kwargs)
        prediction = GaussianStatePrediction(
            best.state_vector, best.covar, timestamp, transition_model=self.transition_model
        )
        prediction.block = block
        return prediction
