"""The associator of the five-event method."""

from datetime import tzinfo
from typing import Any

from stonesoup.base import Property

from ..bridge.association import Plan
from ..bridge.behaviour import require
from ..bridge.checks import check_type
from ..bridge.components import BatchAssociator
from ..hypothesiser.least_squares import LeastSquaresHypothesiser


class FiveEventAssociator(BatchAssociator):
    """Choose the five events for all tracks at once, so that no detection serves two.

    Each track's first detection is assigned by global nearest neighbour. Then M2's second
    detections are assigned among those that are left, by their distance from the fits.

    A stock associator knows of one detection for each hypothesis, so it may give M2's second to
    another track as well. To keep it from the initiator too, use :class:`~.BatchTracker`, or wrap
    the initiator of a stock tracker in :class:`~.ExclusiveInitiator`.
    """

    hypothesiser: LeastSquaresHypothesiser = Property(doc="Gives the fit, filter and gates.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_type(self, "hypothesiser", LeastSquaresHypothesiser)

    def engine_plan(self, zone: tzinfo | None) -> Plan:
        require(self.hypothesiser, (LeastSquaresHypothesiser,))
        return self.hypothesiser.engine_plan(zone, exclusive=True)
