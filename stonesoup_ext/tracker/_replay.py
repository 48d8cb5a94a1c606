"""Take a late scan by going back to where it belongs, and running the later ones again."""

from bisect import bisect_right
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from stonesoup.initiator import Initiator
from stonesoup.types.detection import Detection
from stonesoup.types.track import Track

from ..bridge.checkpoint import Checkpoint, InitiatorCheckpoint
from ..bridge.clock import microseconds
from ..bridge.watch import Record

#: Runs a scan from a record, which it leaves as it was, and gives the record after the scan.
Run = Callable[[datetime, set[Detection], Record], Record]


class _Logged(NamedTuple):
    """A scan, and how all stood before it."""

    ticks: int
    time: datetime
    detections: set[Detection]
    tracks: Checkpoint
    initiator: InitiatorCheckpoint
    record: Record
    #: The tracks that the scan confirmed.
    born: set[Track]


class Replay:
    """The scans that a late one could still precede."""

    def __init__(self) -> None:
        self._log: list[_Logged] = []

    @property
    def oldest(self) -> int:
        """The time of the oldest scan that may be run again."""
        return self._log[0].ticks

    def forget(self, horizon: int) -> None:
        """Drop the scans up to a time, but for the newest."""
        del self._log[: min(self._place(horizon), len(self._log) - 1)]

    def _place(self, ticks: int) -> int:
        return bisect_right([each.ticks for each in self._log], ticks)

    def insert(
        self,
        time: datetime,
        detections: set[Detection],
        tracks: set[Track],
        initiator: Initiator | None,
        record: Record,
        run: Run,
    ) -> None:
        """Run a scan in its place. If it is refused, all is left as it was."""
        place = self._place(microseconds(time))
        undone = self._log[place:]
        later = [(each.time, each.detections) for each in undone]
        confirmed = {_root(track): track for each in undone for track in each.born}

        def rerun(scans: list[tuple[datetime, set[Detection]]], record: Record) -> None:
            if len(self._log) > place:
                first = self._log[place]
                first.tracks.restore()
                first.initiator.restore()
                record = first.record
                del self._log[place:]
            for when, some in scans:
                before, born = set(tracks), set[Track]()
                marks = Checkpoint(tracks), InitiatorCheckpoint(initiator)
                self._log.append(_Logged(microseconds(when), when, some, *marks, record, born))
                record = run(when, some, record)
                for track in tracks - before:
                    born.add(_adopted(track, confirmed.get(_root(track), track), tracks))

        try:
            rerun([(time, detections), *later], record)
        except BaseException:
            rerun(later, record)
            raise


def _root(track: Track) -> object:
    """What a track started from."""
    return getattr(getattr(track.states[0], "hypothesis", None), "measurement", None) or track


def _adopted(new: Track, old: Track, tracks: set[Track]) -> Track:
    """A track that is confirmed a second time stays the object that its user already has."""
    if old is not new:
        old.states, old.metadatas = new.states, new.metadatas
        tracks.remove(new)
        tracks.add(old)
    return old
