"""A multi-target tracker that works on all tracks at once."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.dataassociator import DataAssociator
from stonesoup.deleter import Deleter
from stonesoup.initiator import Initiator
from stonesoup.reader import DetectionReader
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.detection import Detection
from stonesoup.types.track import Track
from stonesoup.updater import Updater

from ..bridge import clock, internals, stages
from ..bridge.association import Outcome, Plan
from ..bridge.behaviour import listening
from ..bridge.checks import check_flag, check_number, duration
from ..bridge.watch import Record, Watch
from ..engine import tracker as engine
from ..engine.life.rules import Region, Rules
from ._base import HISTORY_DOC, Batched
from ._replay import Replay


class BatchTracker(Batched, MultiTargetTracker):
    """A drop-in for :class:`~.MultiTargetTracker`: the same tracks, sooner.

    Stone Soup's usual components, and this package's, run on all tracks at once as arrays. Any
    other, and any whose methods you override, runs through its own methods. The tracker then
    warns once, and :meth:`explain` says why. If a scan is refused as bad input, the tracks stay as
    they were.

    Detections that one of this package's associators used up, such as the second of the five-event
    method's M2, are kept from the initiator.

    The properties after ``history`` add rules that Stone Soup's tracker lacks. All are off by
    default.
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
    max_gap: timedelta | float | None = Property(
        default=None,
        doc="A track ends when it has had no detection for longer than this, in seconds or as a "
        "``timedelta``, even if there was no scan in between.",
    )
    max_speed: float | None = Property(
        default=None,
        doc="The fastest target. A track takes no detection that it could not have reached. With "
        "no ``max_gap``, it also ends after a silence so long that it could be anywhere.",
    )
    class_key: str | None = Property(
        default=None,
        doc="Metadata that holds a detection's class. A track keeps to one class; a detection "
        "with none fits any.",
    )
    by_sensor: bool = Property(
        default=False,
        doc="Take each sensor's detections as a scan of their own, and count a sensor's silence "
        "as a miss only where it could have seen the target. A sensor is known by the metadata "
        "``sensor``, or else by its model's class, noise and position.",
    )
    coverage: Mapping[str, Any] | None = Property(
        default=None,
        doc="With ``by_sensor``: where named sensors can see, each as a range from the sensor or "
        "as ``[x, y, radius]``. By default that is learned.",
    )
    lateness: timedelta | float | None = Property(
        default=None,
        doc="A scan may be this much older than the newest, in seconds or as a ``timedelta``. The "
        "tracks are then made again as if it had come in order.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        duration(self, "max_gap"), duration(self, "lateness")
        if self.max_speed is not None:
            check_number(self, "max_speed", above=0)
        check_flag(self, "by_sensor")
        self._regions()
        self._record, self._replay = Record(), Replay()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"_record": Record(), "_replay": Replay()} | state)

    def _regions(self) -> dict[str, Region]:
        regions = {}
        for name, given in (self.coverage or {}).items():
            try:
                *centre, radius = numbers = np.ravel(np.asarray(given, float))
            except (TypeError, ValueError):
                numbers, radius = np.zeros(0), 0
            if len(numbers) not in (1, 3, 4) or not (np.isfinite(numbers).all() and radius > 0):
                raise ValueError(
                    f"{type(self).__name__}: coverage must give each sensor a range or "
                    f"[x, y, radius], not {given!r}"
                )
            regions[str(name)] = Region(float(radius), np.array(centre) if centre else None)
        return regions

    def _rules(self, detections: set[Detection]) -> Rules:
        """The rules now. The position is what the updater's model, or any detection's, maps."""
        position: Sequence[int] = self._record.position
        if not position and (self.max_speed is not None or self.coverage):
            default = getattr(self.updater, "measurement_model", None)
            models = (
                {default}
                if default
                else set(internals.read(list(detections), "measurement_model"))
            )
            mappings = [getattr(model, "mapping", ()) for model in models]
            position = max(mappings, key=len, default=())
            position = self._record.position = tuple(
                int(each) for each in position if each is not None
            )
        speed = None if self.max_speed is None else float(self.max_speed)
        classes = self.class_key is not None
        return Rules(
            tuple(position), speed, duration(self, "max_gap"), classes, bool(self.by_sensor)
        )

    def _receive(self, time: datetime, detections: set[Detection]) -> datetime:
        before = self._record.copy()
        try:
            if lateness := duration(self, "lateness"):
                return self._receive_late(time, detections, lateness)
            return super()._receive(time, detections)
        except BaseException:
            self._record = before
            raise

    def _receive_late(self, time: datetime, detections: set[Detection], lateness: int) -> datetime:
        def run(time: datetime, detections: set[Detection], record: Record) -> Record:
            self._record = record.copy()
            self._scan(time, detections)
            return self._record

        newest = self._time or time
        clock.check_order(newest, time, lateness)
        newest = max(newest, time, key=clock.microseconds)
        self._replay.insert(time, set(detections), self.tracks, self.initiator, self._record, run)
        horizon = clock.microseconds(newest) - lateness
        self._replay.forget(horizon)
        for track in self.tracks if self.history else ():
            # A late scan may take a track back to the last of its states before the horizon.
            states = track.states
            while (
                len(states) > self.history
                and clock.microseconds(states[self.history].timestamp) < self._replay.oldest
            ):
                del states[0], track.metadatas[0]
        return newest

    def _scan(
        self, time: datetime, detections: set[Detection], watch: Watch | None = None
    ) -> list[Track]:
        rules = self._rules(detections)
        if not rules:
            return super()._scan(time, detections)
        updated = []
        whole = Watch(rules, self._record, self.class_key)
        for watch, when, own in whole.turns(detections, time, self._regions()):
            updated += super()._scan(when, own, watch)
            for track in self.tracks if rules.by_class or rules.by_sensor else ():
                watch.sighting(track)
        return updated

    def engine_tracker(self, sensors: Sequence[str] = ()) -> engine.Tracker:
        stated = {
            sensors.index(name): each for name, each in self._regions().items() if name in sensors
        }
        return replace(
            super().engine_tracker(), rules=replace(self._rules(set()), coverage=stated)
        )

    def _plan(self, zone: tzinfo | None) -> Plan:
        return stages.plan_associator(self.data_associator, zone)

    def _advance(self, detections: set[Detection], time: datetime, watch: Watch | None) -> Outcome:
        with listening(self._notes["data_associator"]):
            outcome, plan = stages.associate(
                self.data_associator, self.tracks, detections, time, watch
            )
        self.tracks.difference_update(outcome.expired)
        with listening(self._notes["updater"]):
            stages.update(outcome, plan, self.updater)
        return outcome
