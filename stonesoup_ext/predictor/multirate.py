"""The predictor of the multirate Haar filter."""

from datetime import datetime
from typing import Any

from stonesoup.base import Property
from stonesoup.models.transition import TransitionModel

from .._batch.arrays import remember
from .._batch.blocks import Blocks
from .._batch.checks import check_number
from .._batch.gaussians import read_state
from .._batch.motion import Motion
from .._batch.predictor import BatchPredictor
from ..engine.arrays import Array
from ..engine.msmsda import haar


class MultirateHaarPredictor(BatchPredictor):
    r"""Predict through blocks of scans, for :class:`~.MultirateHaarUpdater`.

    The state that it returns is the Kalman prediction of the track's latest estimate, in the
    transition model's own state space. With it travels the prediction from the start of the
    block, :math:`\bar x` and :math:`\bar P`, about which the block's detections are gated and
    their innovations measured. Each track counts its own blocks, from its first prediction on.

    References
    ----------
    Tian, Jing and Hu, "Fast Multi-Scan Multi-Space Data Association for Multiple Targets Using
    Wavelet Transform", 2006, equations 1, 3 and 4.
    """

    transition_model: TransitionModel = Property(
        doc="The motion model. The paper's is :class:`~.DiscreteWhiteAcceleration` on each axis."
    )
    block_length: int = Property(
        default=3, doc="Scans in a block. Default 3; with 1, the filter is the Kalman filter."
    )

    _adapts_noise = False

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "block_length", at_least=1, at_most=1000, whole=True)

    def pattern_model(self) -> tuple[Array, Array]:
        r"""The paper's :math:`F^p` and :math:`\Gamma^p` for one axis, at this block length.

        They describe evenly spaced scans under :class:`~.DiscreteWhiteAcceleration`, with
        :math:`q = \sigma_a^2 T^4 / 2`. The filter works scan by scan instead, so that it takes
        any times and any model.

        Returns
        -------
        transition : numpy.ndarray of shape (2, 2)
        noise_gain : numpy.ndarray of shape (2, block_length)
        """
        if self.block_length < 2:
            raise ValueError("A block of one scan has no direction pattern")
        return haar.pattern_model(self.block_length)

    def _predict(self, prior: Any, timestamp: datetime) -> Any:
        prediction, now = self._kalman_prediction(prior, timestamp)
        blocks = Blocks.after([prior], now.mean, now.covar, self.block_length)
        blocks.advance(Motion.of(self), now.age)
        made = read_state(prediction)
        remember([prediction], made.mean, made.covar, blocks, [0])
        return prediction
