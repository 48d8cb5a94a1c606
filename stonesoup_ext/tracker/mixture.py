"""A multi-target tracker for PDA and JPDA that works on all tracks at once."""

from datetime import datetime, tzinfo
from typing import Any

from stonesoup.base import Property
from stonesoup.dataassociator import DataAssociator
from stonesoup.deleter import Deleter
from stonesoup.initiator import Initiator
from stonesoup.reader import DetectionReader
from stonesoup.tracker.simple import MultiTargetMixtureTracker
from stonesoup.types.detection import Detection
from stonesoup.types.track import Track
from stonesoup.types.update import Update
from stonesoup.updater import Updater

from .._errors import Unsuited
from ..bridge import internals, mixture, planning
from ..bridge.association import Outcome, Plan
from ..bridge.behaviour import NotPlanned, listening, note
from ..bridge.checks import check_number
from ..bridge.stock import plan_mixture
from ..bridge.watch import Watch
from ._base import HISTORY_DOC, Batched


class BatchMixtureTracker(Batched, MultiTargetMixtureTracker):
    """A drop-in for :class:`~.MultiTargetMixtureTracker`: the same tracks, sooner.

    It is to :class:`~.PDA`, :class:`~.JPDA`, :class:`~.JPDAwithEHM` and :class:`~.JPDAwithEHM2`
    what :class:`~.BatchTracker` is to nearest neighbour. JPDA is solved exactly for each cluster
    of tracks that compete for detections, up to ``max_nodes``. A larger cluster is approximated by
    belief propagation, with a warning.
    """

    initiator: Initiator = Property(doc="Starts tracks. With ``None``, none start.")
    deleter: Deleter = Property(doc="Ends tracks. With ``None``, none end.")
    detector: DetectionReader = Property(
        doc="Gives the scans. It may be ``None`` if they are passed to ``update_tracker``."
    )
    data_associator: DataAssociator = Property(doc="Weighs each track's detections.")
    updater: Updater = Property(doc="Updates a track; normally the one that the associator has.")
    history: int = Property(default=None, doc=HISTORY_DOC)
    max_nodes: int = Property(
        default=2**16,
        doc="The most sets of taken detections that exact JPDA holds at once. The default, "
        "65,536, covers any cluster with up to 16 contested detections, and far larger sparse "
        "ones.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "max_nodes", at_least=1, whole=True)

    def _plan(self, zone: tzinfo | None) -> Plan:
        return plan_mixture(self.data_associator, zone, self.max_nodes)

    def _advance(self, detections: set[Detection], time: datetime, watch: Watch | None) -> Outcome:
        with listening(self._notes["data_associator"]):
            try:
                plan = planning.updating(lambda: self._plan(time.tzinfo), self.updater)
                tracks, states, used = mixture.run(plan, self.tracks, detections, time)
                internals.append(tracks, states)
            except (NotPlanned, Unsuited) as error:
                note(getattr(error, "reason", error))
                used = self._advance_singly(detections, time)
        return Outcome([each for each in self.tracks if isinstance(each.state, Update)], used=used)

    def _advance_singly(self, detections: set[Detection], time: datetime) -> set[Detection]:
        """Lend the tracks to Stone Soup's own tracker, which starts and ends none."""
        idle = _Bystander()
        stock = MultiTargetMixtureTracker(idle, idle, None, self.data_associator, self.updater)
        stock.tracks.update(self.tracks)
        stock.update_tracker(time, detections)
        return detections - idle.offered


class _Bystander:
    """An initiator and deleter that only notes the detections that it is offered."""

    offered: set[Detection]

    def initiate(self, detections: set[Detection], time: datetime) -> set[Track]:
        self.offered = detections
        return set()

    def delete_tracks(self, tracks: set[Track]) -> set[Track]:
        return set()
