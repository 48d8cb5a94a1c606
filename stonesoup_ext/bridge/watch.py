"""Apply a tracker's own rules to Stone Soup's objects: its gap, speed, classes and sensors."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track
from stonesoup.types.update import GaussianStateUpdate, Update

from ..engine.estimates import NEVER, Estimates
from ..engine.life.pool import Context
from ..engine.life.rhythm import Rhythm
from ..engine.life.rules import Region, Rules, Sightings
from ..engine.scan import Scan
from ..engine.turns import take_turns
from . import clock
from .internals import read, states_of
from .sensor_names import SensorNames, key_of


class Sighting(NamedTuple):
    """What a track's detections tell, up to the update that holds this as ``sighting``."""

    category: Hashable | None
    #: The time of each sensor's last detection, by the sensor's number.
    seen: Mapping[int, int]


@dataclass
class Record:
    """What a tracker has learned of its sensors and classes."""

    rhythm: Rhythm = Rhythm()
    sensors: SensorNames = field(default_factory=SensorNames)
    classes: dict[Hashable, int] = field(default_factory=dict)
    #: Where the position is in the state, once that is known.
    position: tuple[int, ...] = ()

    def copy(self) -> "Record":
        """An independent copy."""
        return Record(self.rhythm, self.sensors.copy(), dict(self.classes), self.position)


@dataclass(frozen=True)
class Watch:
    """The rules in force for one sensor's turn. The tracker passes it on to its initiator."""

    rules: Rules
    record: Record
    class_key: str | None
    sensor: int = 0
    opened: int = NEVER

    @property
    def context(self) -> Context:
        """The same for the engine."""
        return Context(None, self.rules, self.record.rhythm)

    def _class_of(self, detection: Detection) -> Hashable | None:
        value = (detection.metadata or {}).get(self.class_key)
        return None if value is None or value != value or value == "" else value

    def _number(self, category: Hashable | None) -> int:
        classes = self.record.classes
        return 0 if category is None else classes.setdefault(category, len(classes) + 1)

    def annotate(self, scan: Scan) -> Scan:
        """Tell a scan its sensor, and its detections' classes."""
        scan.sensor, scan.opened = self.sensor, self.opened
        if self.class_key is not None:
            found = (self._number(self._class_of(each)) for each in scan.labels)
            scan.categories = np.fromiter(found, int, len(scan))
        return scan

    def sightings(
        self, tracks: Sequence[Track], states: Sequence[GaussianState], latest: Estimates
    ) -> Sightings:
        """Those of some tracks, given the latest state of each and the same as arrays."""
        found = self.rules.blank(len(tracks))
        self.rules.locate(found, np.arange(len(tracks)), latest)
        rows = [row for row, state in enumerate(states) if type(state) is not GaussianStateUpdate]
        if rows:
            last = [next(_updates(tracks[row]), None) or states_of(tracks[row])[0] for row in rows]
            times = read(last, "timestamp")
            earlier = Estimates(
                np.array(read(last, "state_vector"), float)[:, :, 0],
                np.array(read(last, "covar"), float),
                clock.all_microseconds(times, getattr(times[0], "tzinfo", None)),
            )
            self.rules.locate(found, np.array(rows), earlier)
        if self.rules.by_class or self.rules.by_sensor:
            found.seen = np.zeros((len(tracks), len(self.record.rhythm.times)), np.int64)
            for row, (category, seen) in enumerate(map(self.sighting, tracks)):
                found.category[row] = self._number(category)
                for sensor, time in seen.items():
                    found.seen[row, sensor : sensor + 1] = time - NEVER
        return found

    def sighting(self, track: Track) -> Sighting:
        """That of a track's last update, worked out from the latest that has one."""
        known, unmarked = Sighting(None, {}), []
        for update in _updates(track):
            if hasattr(update, "sighting"):
                known = update.sighting
                break
            unmarked.append(update)
        for update in reversed(unmarked):
            detection, (category, seen) = update.hypothesis.measurement, known
            if category is None and self.class_key is not None:
                category = self._class_of(detection)
            if self.rules.by_sensor:
                sensor = self.record.sensors.numbers.get(key_of(detection))
                if sensor is not None:
                    seen = {**seen, sensor: clock.microseconds(update.timestamp)}
            known = update.sighting = Sighting(category, seen)
        return known

    def turns(
        self, detections: set[Detection], time: datetime, coverage: Mapping[str, Region]
    ) -> Iterator[tuple["Watch", datetime, set[Detection]]]:
        """A scan as one for each sensor. Before each, the rhythm is brought up to date."""
        ticks = clock.microseconds(time)
        if not self.rules.by_sensor:
            self.record.rhythm = self.record.rhythm.after(0, ticks)
            yield self, time, detections
            return
        if not detections:
            yield replace(self, sensor=-1, opened=ticks), time, detections
            return
        given = list(detections)
        keys = list(map(key_of, given))
        numbers = self.record.sensors.register(set(keys))
        ranked = sorted(numbers, key=lambda key: key if isinstance(key, str) else repr(key))
        rank = np.array(list(map({key: place for place, key in enumerate(ranked)}.get, keys)))
        stamps = read(given, "timestamp")
        times = clock.all_microseconds(stamps, time.tzinfo)
        order = np.lexsort((rank, times))
        cut = take_turns(times[order], rank[order], np.zeros(len(given), int))
        known = self.record.sensors.numbers
        stated = {known[name]: region for name, region in coverage.items() if name in known}
        for turn, rows in enumerate(np.split(order, cut.bounds[1:-1])):
            sensor, opened = numbers[ranked[cut.sensor[turn]]], int(cut.opened[turn])
            when = time if turn == len(cut.time) - 1 else stamps[rows[-1]]
            rhythm = self.record.rhythm.including(sensor)
            closing = opened != NEVER
            self.record.rhythm = (
                rhythm.after(sensor, clock.microseconds(when)) if closing else rhythm
            )
            watch = Watch(
                replace(self.rules, coverage=stated), self.record, self.class_key, sensor, opened
            )
            yield watch, when, {given[row] for row in rows.tolist()}


def _updates(track: Track) -> Iterator[GaussianState]:
    """A track's updates by one detection, latest first."""
    for state in reversed(states_of(track)):
        if isinstance(state, Update) and getattr(state.hypothesis, "measurement", None):
            yield state
