"""The hypothesiser of the probabilistic nearest neighbour filter."""

from datetime import datetime, tzinfo
from typing import Any

from stonesoup.base import Property
from stonesoup.hypothesiser import Hypothesiser
from stonesoup.predictor import Predictor
from stonesoup.types.detection import Detection
from stonesoup.types.multihypothesis import MultipleHypothesis
from stonesoup.types.track import Track

from ..bridge.association import Draft, Plan, alternatives
from ..bridge.checks import check_number, check_type
from ..bridge.filters import check_predictor, our_filter
from ..engine.least_squares.pnnf import Pnnf
from ..types.hypothesis import PNNFHypothesis
from ..updater.pnnf import PNNFUpdater


class PNNFHypothesiser(Hypothesiser):
    r"""Gate detections for the probabilistic nearest neighbour filter (PNNF).

    Each detection in the gate gets a :class:`~.PNNFHypothesis`, ranked by Mahalanobis distance.
    With :math:`m` detections in a gate of volume :math:`V`, it records the clutter density
    :math:`(m - 1) / V`; this package's associators also leave out of :math:`m` the detections
    that other tracks take. An empty gate is evidence that the prediction is poor, so the missed
    hypothesis's prediction has the larger covariance

    .. math:: P + \frac{P_D P_G (1 - C(\gamma))}{1 - P_D P_G} K S K^T .

    Use it with :class:`~.BatchGNN`, or with the stock :class:`~.NearestNeighbour` or
    :class:`~.GNNWith2DAssignment`.
    """

    predictor: Predictor = Property(doc="A Kalman or :class:`~.CurrentStatisticalPredictor`.")
    updater: PNNFUpdater = Property(doc="The updater that the tracker also uses.")
    prob_gate: float = Property(
        default=0.99, doc="Probability that a target's detection is in the gate. Default 0.99."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_predictor(self)
        check_type(self, "updater", type(self).properties["updater"].cls)
        check_number(self, "prob_gate", above=0, below=1)

    def hypothesise(
        self, track: Track, detections: set[Detection], timestamp: datetime, **kwargs: Any
    ) -> MultipleHypothesis:
        """Make the hypotheses for one track.

        Parameters
        ----------
        track : :class:`~.Track`
        detections : set of :class:`~.Detection`
        timestamp : datetime.datetime
            The time to which the missed hypothesis is predicted.

        Returns
        -------
        :class:`~.MultipleHypothesis`
            One for each detection that is gated and one for a miss, best first.
        """
        plan = self.engine_plan(getattr(timestamp, "tzinfo", None))
        return MultipleHypothesis(alternatives(plan, track, detections, timestamp))

    def engine_plan(self, zone: tzinfo | None) -> Plan:
        """How global nearest neighbour over its hypotheses runs on the engine."""
        filter_ = our_filter(self.predictor, self.updater, zone)
        method = Pnnf(filter_, self.updater.engine_weighing(), float(self.prob_gate))
        return Plan(method, self.updater, self.predictor.transition_model, _describe)


def _describe(draft: Draft) -> None:
    draft.hit_type = PNNFHypothesis
    draft.hits["clutter_spatial_density"] = draft.step.seen.tolist()
