"""A multi-target tracker that works on all tracks at once."""

from datetime import datetime, tzinfo

from stonesoup.base import Property
from stonesoup.dataassociator import DataAssociator
from stonesoup.deleter import Deleter
from stonesoup.initiator import Initiator
from stonesoup.reader import DetectionReader
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.detection import Detection
from stonesoup.types.track import Track
from stonesoup.updater import Updater

from ..bridge import stages
from ..bridge.association import Plan
from ..bridge.behaviour import listening
from ._base import HISTORY_DOC, Batched


class BatchTracker(Batched, MultiTargetTracker):
    """A drop-in for :class:`~.MultiTargetTracker`: the same tracks, sooner.

    Stone Soup's usual components, and this package's, run on all tracks at once as arrays. Any
    other, and any whose methods you override, runs through its own methods. The tracker then
    warns once, and :meth:`explain` says why. If a scan is refused as bad input, the tracks stay as
    they were.

    Detections that one of this package's associators used up, such as the second of the five-event
    method's M2, are kept from the initiator.
    """

    initiator: Initiator = Property(
        doc="Starts tracks; :class:`~.MofNInitiator` is the quickest. With ``None``, none start."
    )
    deleter: Deleter = Property(doc="Ends tracks. With ``None``, none end.")
    detector: DetectionReader = Property(
        doc="Gives the scans. It may be ``None`` if they are passed to ``update_tracker``."
    )
    data_associator: DataAssociator = Property(doc="Pairs tracks with detections.")
    updater: Updater = Property(doc="Updates a track; normally the one that the associator has.")
    history: int = Property(default=None, doc=HISTORY_DOC)

    def _plan(self, zone: tzinfo | None) -> Plan:
        return stages.plan_associator(self.data_associator, zone)

    def _advance(
        self, detections: set[Detection], time: datetime
    ) -> tuple[list[Track], set[Detection]]:
        with listening(self._notes["data_associator"]):
            outcome, plan = stages.associate(self.data_associator, self.tracks, detections, time)
        with listening(self._notes["updater"]):
            stages.update(outcome, plan, self.updater)
        return outcome.detected, outcome.used
