"""The updater, one track at a time."""

from zlib import crc32

import numpy as np
from components.linking import linked
from stonesoup.base import Property
from stonesoup.models.measurement import MeasurementModel
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState
from stonesoup.types.update import GaussianStateUpdate
from stonesoup.updater import Updater
from stonesoup.updater.kalman import ExtendedKalmanUpdater


def _gated(prediction):
    """The prediction from the start of a state's block, if it is in one."""
    block = getattr(prediction, "block", None)
    if block is None or block.observed.any() or not block.scans[0]:
        return prediction
    return GaussianState(block.mean[0], block.covar[0], prediction.timestamp)


class MultirateHaarUpdater(Updater):
    """As stonesoup_ext.updater.multirate.MultirateHaarUpdater"""

    measurement_model: MeasurementModel = Property(
        default=None, doc="Model for detections that have none of their own."
    )

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self._kalman = ExtendedKalmanUpdater(self.measurement_model)

    def predict_measurement(self, predicted_state, measurement_model=None, **kwargs):
        """The measurement that is expected of the prediction from the block's start."""
        state = _gated(predicted_state)
        return self._kalman.predict_measurement(state, measurement_model, **kwargs)

    def update(self, hypothesis, **kwargs):
        """Add a detection to its block.

        Parameters
        ----------
        hypothesis : :class:`~.SingleHypothesis`

        Returns
        -------
        :class:`~.GaussianStateUpdate`
            The estimate from the block's scans so far.
        """
        prediction, detection = hypothesis.prediction, hypothesis.measurement
        block, plain = None, [0]
        if (start := _gated(prediction)) is not prediction:
            model = detection.measurement_model or self.measurement_model
            block, link = prediction.block.take([0]), linked(start, model, detection.state_vector)
            kind = crc32(f"{type(model).__name__} {list(model.mapping)}".encode())
            (mean,), (covar,), plain = block.absorb(
                link, link.noise.diagonal(0, 1, 2), np.array([kind]), model.ndim_meas
            )
        if len(plain):
            kalman = self._kalman.update(SingleHypothesis(prediction, detection), **kwargs)
            mean, covar = kalman.state_vector, kalman.covar
        update = GaussianStateUpdate(mean, covar, hypothesis, detection.timestamp)
        update.block = block
        return update
