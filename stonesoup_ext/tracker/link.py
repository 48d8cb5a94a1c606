"""A tracker that links a whole recording, and learns what it needs from it."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.models.measurement import MeasurementModel
from stonesoup.reader import DetectionReader
from stonesoup.tracker import Tracker
from stonesoup.types.detection import Detection
from stonesoup.types.track import Track

from .._errors import InputError
from ..bridge import clock, linking, results
from ..bridge.checks import check_number, duration
from ..engine.link.method import Linking, link_recording
from ..engine.link.observations import Given


class LinkTracker(Tracker):
    """Links all of its detector's detections at once, with no models to set.

    It learns the noise, the motion, the rhythm of the reports and the clutter from the recording;
    see :doc:`link`. Iterating over it reads the whole detector, and then gives each scan's time
    and tracks as any tracker does. So its states are smoothed, and it cannot run live.

    A state is laid out as the detections' models say, with each velocity after its position. An
    update's ``hypothesis.probability`` is the confidence of the link that led to it. Sensors are
    told apart by the metadata ``sensor``, or else by their models' positions.
    """

    #: Studies give such a tracker all scans at once, and their reports mark it.
    uses_later_scans = True

    detector: DetectionReader = Property(default=None, doc="Gives the recording.")
    measurement_model: MeasurementModel = Property(
        default=None,
        doc="For detections that have none. A model gives a position and the shape of its error; "
        "the size of that error is learned.",
    )
    noise: float | None = Property(
        default=None, doc="The standard deviation of a position, in place of the learned one."
    )
    acceleration: float | None = Property(default=None, doc="The same for the acceleration.")
    max_speed: float | None = Property(default=None, doc="No link is faster than this.")
    max_gap: timedelta | float | None = Property(
        default=None, doc="No link is longer than this, in seconds or as a ``timedelta``."
    )
    hits: int = Property(default=3, doc="The fewest detections in a track. Default 3.")
    misses: int | None = Property(default=None, doc="So many misses in a row end a track.")
    class_key: str | None = Property(
        default=None, doc="Metadata that holds a detection's class. A track keeps to one class."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in "noise", "max_speed":
            if getattr(self, name) is not None:
                check_number(self, name, above=0)
        if self.acceleration is not None:
            check_number(self, "acceleration", at_least=0)
        for name in ["hits"] + ["misses"] * (self.misses is not None):
            check_number(self, name, at_least=1, whole=True)
        duration(self, "max_gap")
        self._live: set[Track] = set()
        self._steps: Iterator[tuple[datetime, set[Track]]] | None = None

    @property
    def tracks(self) -> set[Track]:
        """The tracks that are live at the latest scan given."""
        return set(self._live)

    def __iter__(self) -> Iterator[tuple[datetime, set[Track]]]:
        self._steps = None
        return self

    def __next__(self) -> tuple[datetime, set[Track]]:
        if self._steps is None:
            if self.detector is None:
                raise InputError("LinkTracker needs a detector, as it takes all scans at once")
            self._steps = self._replay([(time, set(own)) for time, own in self.detector])
        return next(self._steps)

    def _link(
        self, scans: list[tuple[datetime, set[Detection]]]
    ) -> tuple[Linking, list[Any]] | None:
        default = self.measurement_model
        models = {each.measurement_model or default for _, own in scans for each in own}
        if not models:
            return None
        layout = linking.Layout.of(models)
        detections, seen = linking.observe(scans, default, layout, self.class_key)
        if not detections:
            return None
        if self.noise is not None:
            seen = replace(seen, lever=np.ones_like(seen.lever) * [[1], [0]])
        gap = duration(self, "max_gap")
        noise = np.full(seen.sensor.max() + 1, self.noise or np.nan, float)
        given = Given(
            noise, self.acceleration, self.max_speed, gap and gap / 1e6, self.hits, self.misses
        )
        times = np.unique([clock.microseconds(time) for time, _ in scans])
        found = link_recording(seen, given, scan_times=times)
        if not found.learned.enough:
            warnings.warn(
                "LinkTracker had too little to learn from, and went by nearness alone.",
                stacklevel=2,
            )
        return found, linking.states_of(found, detections, layout, scans[0][0].tzinfo)

    def _replay(
        self, scans: list[tuple[datetime, set[Detection]]]
    ) -> Iterator[tuple[datetime, set[Track]]]:
        for before, (time, _) in zip([None, *(time for time, _ in scans)], scans):
            clock.check_order(before, time)
        with results.paused_collector():
            linked = self._link(scans)
        self._live = set()
        added: list[list[Any]] = [[] for _ in scans]
        tracks: list[Track] = []
        if linked is not None:
            lines, times = linked[0].lines, [clock.microseconds(time) for time, _ in scans]
            tracks = [Track(id=each) for each in results.track_ids(len(set(lines.track)))]
            due = np.searchsorted(times, lines.time).clip(max=len(scans) - 1)
            last = np.diff(lines.track, append=-1) != 0
            for scan, *entry in zip(due.tolist(), lines.track.tolist(), linked[1], last.tolist()):
                added[scan].append(entry)
        ended: set[Track] = set()
        for (time, _), entries in zip(scans, added):
            self._live, ended = self._live - ended, set()
            for number, state, final in entries:
                tracks[number].append(state)
                self._live.add(tracks[number])
                if final:
                    ended.add(tracks[number])
            yield time, self.tracks
