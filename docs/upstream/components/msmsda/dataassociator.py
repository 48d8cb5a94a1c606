"""The associator, on Stone Soup's own assignment."""

from components.msmsda.predictor import MultirateHaarPredictor
from components.msmsda.updater import MultirateHaarUpdater
from stonesoup.base import Property
from stonesoup.dataassociator import DataAssociator
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.measures import Mahalanobis


class MSMSDA(DataAssociator):
    """As stonesoup_ext.dataassociator.msmsda.MSMSDA: missed_distance exclusive"""

    predictor: MultirateHaarPredictor = Property(doc="Gives the motion model and block length.")
    updater: MultirateHaarUpdater = Property(doc="The updater that the tracker also uses.")
    hypothesiser = None

    def associate(self, tracks, detections, timestamp, **kwargs):
        """Associate tracks and detections.

        Parameters
        ----------
        tracks : set of :class:`~.Track`
        detections : set of :class:`~.Detection`
        timestamp : :class:`datetime.datetime`

        Returns
        -------
        dict of :class:`~.Track` to :class:`~.SingleDistanceHypothesis`
        """
        nearest = GNNWith2DAssignment(
            DistanceHypothesiser(self.predictor, self.updater, Mahalanobis(), self.missed_distance)
        )
        if self.exclusive:
            return nearest.associate(tracks, detections, timestamp, **kwargs)
        found = nearest.generate_hypotheses(tracks, detections, timestamp, **kwargs)
        return {track: max(hypotheses) for track, hypotheses in found.items()}
