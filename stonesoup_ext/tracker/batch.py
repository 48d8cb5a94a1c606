"""A multi-target tracker that works on all tracks at once."""

from datetime import datetime
from typing import Any

import numpy as np
from stonesoup.base import Base, Property
from stonesoup.dataassociator import DataAssociator
from stonesoup.deleter import Deleter
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.initiator import Initiator
from stonesoup.reader import DetectionReader
from stonesoup.tracker.base import Tracker, _TrackerMixInUpdate
from stonesoup.types.detection import Detection
from stonesoup.types.track import Track
from stonesoup.types.update import Update
from stonesoup.updater import Updater

from .._batch import objects
from .._batch.checks import check_number
from .._batch.gaussians import check_order
from .._batch.step import BatchAssociator, Step


class BatchTracker(_TrackerMixInUpdate, Tracker):
    """A fast drop-in for :class:`~.MultiTargetTracker`, which gives the same states.

    With this package's associators it predicts, gates, assigns and updates all tracks as arrays.
    Any other associator of single hypotheses, and any updater, initiator or deleter, also works,
    at its own speed. If a scan is refused as bad input, the tracks stay as they were.

    Detections that the associator used up, such as the second of the five-event method's M2, are
    kept from the initiator.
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
    history: int = Property(
        default=None,
        doc="After each update, keep only this many of a track's states, so that memory stays "
        "flat. A new track arrives with all its states. By default all are kept.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.history is not None:
            check_number(self, "history", at_least=1, whole=True)
        self._tracks: set[Track] = set()
        self._time: datetime | None = None

    @property
    def tracks(self) -> set[Track]:
        """The live tracks. Add to this set to start from known tracks."""
        return self._tracks

    def update_tracker(
        self, time: datetime, detections: set[Detection]
    ) -> tuple[datetime, set[Track]]:
        """Process one scan.

        Parameters
        ----------
        time : datetime.datetime
            The scan's time, which may equal the last one's but not be before it.
        detections : set of :class:`~.Detection`

        Returns
        -------
        time : datetime.datetime
        tracks : set of :class:`~.Track`
            The live tracks.
        """
        check_order(self._time, time)
        detections = detections if isinstance(detections, set) else set(detections)
        with objects.paused_collector():
            step = self._associate(detections, time)
            updates = step.updates
            if updates is None or not _alike(step.updater, self.updater):
                updates = [self.updater.update(hit) for hit in step.hits]
            used = step.withheld.union(objects.read(step.hits, "measurement"))
            born = self.initiator.initiate(detections - used, time) if self.initiator else set()

            # Nothing has changed up to here, and nothing that follows judges the input.
            objects.append(step.detected, updates, self.history)
            objects.append(step.missed, objects.read(step.misses, "prediction"))
            self._tracks -= self._ended(step)
            self._tracks |= born
            self._time = time
        return time, self._tracks

    def _associate(self, detections: set[Detection], time: datetime) -> Step:
        if isinstance(self.data_associator, BatchAssociator):
            return self.data_associator._step(self._tracks, detections, time)
        return Step.of(self.data_associator.associate(self._tracks, detections, time))

    def _ended(self, step: Step) -> set[Track]:
        deleter = self.deleter
        if deleter is None:
            return set()
        if type(deleter) is not UpdateTimeStepsDeleter:
            return deleter.delete_tracks(self._tracks)
        # The stock check copies each track's whole history, and cannot slice a limited one.
        steps = deleter.time_steps_since_update
        ended = {track for track in step.missed if _stale(objects.states_of(track), steps)}
        for track in ended if deleter.delete_last_pred else ():
            del track.states[-1], track.metadatas[-1]
        return ended


def _stale(states: Any, steps: int) -> bool:
    times = set()
    for state in reversed(states):
        times.add(state.timestamp)
        if len(times) > steps:
            return True
        if isinstance(state, Update) and state.hypothesis:
            break
    return False


def _alike(first: Any, second: Any) -> bool:
    """Whether two components are the same, or were made from the same properties."""
    if first is second:
        return True
    if isinstance(first, Base):
        names = type(first).properties
        return type(first) is type(second) and all(
            _alike(getattr(first, name), getattr(second, name)) for name in names
        )
    return np.array_equal(first, second)
