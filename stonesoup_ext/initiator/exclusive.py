"""Keep used-up detections from an initiator in a stock tracker."""

from datetime import datetime
from typing import Any

from stonesoup.base import Property
from stonesoup.dataassociator import DataAssociator
from stonesoup.initiator import Initiator
from stonesoup.types.detection import Detection
from stonesoup.types.track import Track

from ..bridge.components import BatchAssociator


class ExclusiveInitiator(Initiator):
    """Wrap an initiator, and withhold from it the detections that the associator used up.

    A stock tracker withholds only the one detection that each hypothesis names. But
    :class:`~.FiveEventAssociator` uses two in event M2, and :class:`~.JointMSMSDA` uses up every
    fix that shares a source with one that it takes. Exact copies of a used detection are used up
    too. :class:`~.BatchTracker` withholds all those by itself; in :class:`~.MultiTargetTracker`,
    this wrapper does.
    """

    initiator: Initiator = Property(doc="The initiator to wrap.")
    data_associator: DataAssociator = Property(doc="The very associator that the tracker has.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not isinstance(self.data_associator, BatchAssociator):
            raise TypeError(
                "ExclusiveInitiator: data_associator must be one from stonesoup_ext, "
                f"not a {type(self.data_associator).__name__}"
            )

    def initiate(
        self, detections: set[Detection], timestamp: datetime, **kwargs: Any
    ) -> set[Track]:
        """Start tracks from the detections that are not used up.

        Parameters
        ----------
        detections : set of :class:`~.Detection`
        timestamp : datetime.datetime

        Returns
        -------
        set of :class:`~.Track`
        """
        free = set(detections) - self.data_associator.used_detections
        return self.initiator.initiate(free, timestamp, **kwargs)
