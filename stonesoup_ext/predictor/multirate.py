"""The predictor of the multirate Haar filter."""

from datetime import tzinfo
from typing import Any

from stonesoup.base import Property
from stonesoup.models.transition import TransitionModel
from stonesoup.types.prediction import GaussianStatePrediction
from stonesoup.types.state import GaussianState

from ..bridge import memory
from ..bridge.checks import check_choice, check_number
from ..bridge.components import TRANSFORM_DOC, BatchPredictor
from ..bridge.filters import TRANSFORMS
from ..bridge.transition import read_dynamics
from ..engine.arrays import Array
from ..engine.estimates import Estimates
from ..engine.motion import Motion
from ..engine.msmsda import haar
from ..engine.msmsda.blocks import Blocks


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
    transform: str = Property(default="extended", doc=TRANSFORM_DOC)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "block_length", at_least=1, at_most=1000, whole=True)
        check_choice(self, "transform", TRANSFORMS)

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

    def engine_motion(self, zone: tzinfo | None) -> Motion:
        return Motion(read_dynamics(self.transition_model, zone), TRANSFORMS[self.transform])

    def _predicted(
        self,
        prior: GaussianState,
        before: Estimates,
        after: Estimates,
        made: GaussianStatePrediction,
    ) -> None:
        blocks = memory.recall(
            [prior],
            before,
            lambda some: Blocks.start(some.mean, some.covar, self.block_length),
            lambda record: isinstance(record, Blocks),
        ).renewed(before, self.block_length)
        blocks.advance(self.engine_motion(made.timestamp.tzinfo), before.time, after.time)
        memory.remember([made], after, blocks, [0])
