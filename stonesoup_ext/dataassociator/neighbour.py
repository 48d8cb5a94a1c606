"""Global nearest neighbour, for all tracks at once."""

from datetime import datetime, tzinfo
from typing import Any

from stonesoup.base import Property
from stonesoup.hypothesiser import Hypothesiser
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.track import Track

from ..bridge.association import Plan
from ..bridge.behaviour import note, our_class, require
from ..bridge.checks import check_number
from ..bridge.components import BatchAssociator
from ..bridge.stock import plan_distances


class BatchGNN(BatchAssociator):
    """Global nearest neighbour: a fast drop-in for :class:`~.GNNWith2DAssignment`.

    It makes the same associations: those of least total Mahalanobis distance, in which a track
    with no detection costs the hypothesiser's ``missed_distance``. It predicts and gates all
    tracks as arrays through a spatial index, and solves only the clusters of tracks that compete
    for a detection. Ties go the same way whatever the order of the sets, and an infinite
    ``missed_distance`` works even when tracks outnumber detections.

    The fast path takes the hypothesisers, gaters and filters that :class:`~.BatchTracker` does.
    Anything else goes through :class:`~.GNNWith2DAssignment`, at its speed and with a warning.
    """

    hypothesiser: Hypothesiser = Property(doc="Gives the filter, the measure and the gate.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if isinstance(self.hypothesiser, DistanceHypothesiser):
            check_number(self.hypothesiser, "missed_distance", above=0, at_most=float("inf"))

    def associate(
        self, tracks: set[Track], detections: set[Detection], timestamp: datetime, **kwargs: Any
    ) -> dict[Track, SingleHypothesis]:
        """Associate tracks and detections, as :meth:`.GNNWith2DAssignment.associate` does."""
        if kwargs:
            note(f"{type(self).__name__} is given {', '.join(kwargs)}")
            return self._associate_singly(tracks, detections, timestamp, **kwargs)
        return super().associate(tracks, detections, timestamp)

    def engine_plan(self, zone: tzinfo | None) -> Plan:
        given = self.hypothesiser
        if not hasattr(given, "engine_plan"):
            return plan_distances(given, zone)[0]
        require(given, (our_class(given),))
        return given.engine_plan(zone)
