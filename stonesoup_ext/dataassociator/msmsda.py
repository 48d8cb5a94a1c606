"""Multi-scan multi-space data association."""

from datetime import tzinfo
from typing import Any

from stonesoup.base import Property

from ..bridge import memory
from ..bridge.association import Draft, Plan
from ..bridge.checks import check_flag, check_number, check_type
from ..bridge.components import BatchAssociator
from ..bridge.filters import our_filter
from ..engine.msmsda.method import BlockStep, Msmsda
from ..predictor.multirate import MultirateHaarPredictor
from ..updater.multirate import MultirateHaarUpdater


class MSMSDA(BatchAssociator):
    r"""Nearest neighbour in measurement space at each scan, one pattern update a block.

    Every scan of a block is gated about the prediction :math:`\bar x_i` from the block's start,

    .. math::

        d^2 = \nu^T (H \bar P_i H^T + R)^{-1} \nu, \qquad \nu = z - h(\bar x_i),

    so one wrong detection does not draw the next gate after it, and the update averages it with
    the block's others. It needs neither a clutter density nor a detection probability.

    References
    ----------
    Tian, Jing and Hu, "Fast Multi-Scan Multi-Space Data Association for Multiple Targets Using
    Wavelet Transform", 2006, section 3.
    """

    hypothesiser = None
    predictor: MultirateHaarPredictor = Property(doc="Gives the motion model and block length.")
    updater: MultirateHaarUpdater = Property(doc="The updater that the tracker also uses.")
    missed_distance: float = Property(
        default=3.5, doc="The gate, as a Mahalanobis distance. Default 3.5."
    )
    exclusive: bool = Property(
        default=True,
        doc="Give a detection to one track at most, at least total distance (the default). If "
        "false, each track takes its nearest, as in the paper.",
    )
    printed_gate: bool = Property(
        default=False,
        doc="Gate with the inverse transform of the pattern innovation covariance, as the paper's "
        "step 2 does. For three scans that leaves only 7/8, 3/8 and 7/8 of the measurement noise "
        "in the gates. Default false.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_type(self, "predictor", MultirateHaarPredictor)
        check_type(self, "updater", MultirateHaarUpdater)
        check_number(self, "missed_distance", above=0, at_most=float("inf"))
        check_flag(self, "exclusive")
        check_flag(self, "printed_gate")

    def engine_plan(self, zone: tzinfo | None) -> Plan:
        method = Msmsda(
            our_filter(self.predictor, self.updater, zone),
            int(self.predictor.block_length),
            float(self.missed_distance),
            bool(self.exclusive),
            bool(self.printed_gate),
            bool(self.updater.printed_misses),
        )
        return Plan(method, self.updater, self.predictor.transition_model, _describe)


def _describe(draft: Draft) -> None:
    """Each prediction carries its block, from which the updater could do the update itself."""
    step: BlockStep = draft.step
    memory.remember(draft.hits["prediction"], step.predicted, step.before, range(len(step.links)))
