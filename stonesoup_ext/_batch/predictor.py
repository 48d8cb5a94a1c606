"""The base of this package's predictors."""

from datetime import datetime
from typing import Any

from stonesoup.predictor import Predictor
from stonesoup.predictor._utils import predict_lru_cache

from . import objects
from .gaussians import Gaussians, read_states
from .motion import Motion


class BatchPredictor(Predictor):
    """Predicts one state as a batch of one."""

    control_model = None

    def _kalman_prediction(self, prior: Any, timestamp: datetime) -> tuple[Any, Gaussians]:
        motion = Motion.of(self)
        _, now = read_states([prior], timestamp, motion.ndim)
        mean, covar, _ = motion.predict(now.mean, now.covar, now.age)
        return objects.predictions(mean, covar, [timestamp], self.transition_model)[0], now

    def _predict(self, prior: Any, timestamp: datetime) -> Any:
        return self._kalman_prediction(prior, timestamp)[0]

    @predict_lru_cache()
    def predict(self, prior: Any, timestamp: Any = None, **kwargs: Any) -> Any:
        """Predict a state.

        Parameters
        ----------
        prior : :class:`~.GaussianState` or :class:`~.Track`
        timestamp : datetime.datetime
            The time to predict to, which may not be before the prior's.

        Returns
        -------
        :class:`~.GaussianStatePrediction`
        """
        return self._predict(prior, timestamp)
