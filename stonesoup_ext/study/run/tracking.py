"""Feed one run's detections to one tracker, and note what it says at each scan."""

import threading
import time as clock
from collections.abc import Callable, Iterable, Iterator, MutableSet
from copy import copy, deepcopy
from datetime import datetime
from typing import Any

import numpy as np
from stonesoup.deleter.base import Deleter
from stonesoup.initiator.base import Initiator
from stonesoup.types.detection import Clutter, Detection, TrueDetection
from stonesoup.types.track import Track

from ...bridge import internals
from ...simulator._base import own_track_id
from ...tracker._base import Batched
from ...tracker.pmbm import PMBMTracker
from .simulate import Recording
from .translation import Translation


def cpu_clock() -> Callable[[], float]:
    """The process's CPU clock; in a Dask worker, whose other threads are busy, the thread's."""
    alone = threading.current_thread() is threading.main_thread()
    return clock.process_time if alone else clock.thread_time


class _Ordered(set):
    """A set that is read in a fixed order. Otherwise rounding would vary with memory addresses."""

    def __init__(self, items: Iterable[Any] = ()) -> None:
        self._order = list(items)
        self._members = set(self._order)
        super().__init__(self._members)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._order) if self == self._members else super().__iter__()


class _NoInitiator(Initiator):
    def initiate(self, detections: Any, timestamp: datetime, **kwargs: Any) -> set[Track]:
        return set()


class _NoDeleter(Deleter):
    def check_for_deletion(self, track: Track, **kwargs: Any) -> bool:
        return False


def run_tracker(
    tracker: Any, recording: Recording, stop_beyond: float | None
) -> tuple[list[Track], float]:
    """The tracks as they stood at each scan, and the tracker's CPU seconds for a scan.

    What a tracker later revises, or adds to a track's past, does not count.
    """
    translation = Translation.between(recording.model, tracker)
    _start(tracker, recording.starts, translation)
    update, now = _stepper(tracker), cpu_clock()
    strayed = _stray_test(recording, stop_beyond)
    reported: dict[Any, tuple[list[Any], list[Any]]] = {}
    spent = []
    scans: Iterable[Any] = (
        (time, _Ordered(_disguise(detections, translation)))
        for time, detections in recording.scans
    )
    if getattr(tracker, "uses_later_scans", False):
        scans = tracker.detector = list(scans)
    for time, scan in scans:
        began = now()
        _, tracks = update(time, scan)
        spent.append(now() - began)
        lost = False
        for track in tracks:
            state = track.state if translation is None else translation.to_scene(track.state)
            states, metadatas = reported.setdefault(track, ([], []))
            states.append(state)
            metadatas.append(track.metadata)
            lost = lost or strayed(track, state)
        if lost:
            break

    copies = []
    for track, (states, metadatas) in reported.items():
        copies.append(Track(id=track.id))
        copies[-1].states, copies[-1].metadatas = states, metadatas
    return copies, sum(spent) / len(spent)


def _start(tracker: Any, starts: list[Any] | None, translation: Translation | None) -> None:
    """Hand over the scenario's tracks, and stop the tracker from starting or ending any."""
    if starts is None:
        for name, idle in (("initiator", _NoInitiator), ("deleter", _NoDeleter)):
            if getattr(tracker, name, True) is None and not isinstance(tracker, Batched):
                setattr(tracker, name, idle())
        return
    held = tracker.tracks
    if not isinstance(held, MutableSet) or held is not tracker.tracks:
        return  # It keeps its tracks some other way, and must start its own.
    move = deepcopy if translation is None else translation.to_tracker
    tracks = _Ordered(Track([move(each.state)], id=each.id) for each in starts)
    held |= tracks
    for name, value in vars(tracker).items():
        if value is held and type(held) is set:
            setattr(tracker, name, tracks)
    if isinstance(tracker, PMBMTracker):
        tracker.birth = tracker.initial_birth = tracker.prior_state = tracker.misses = None
        tracker.prob_new, tracker.prob_survive = None, 1.0
        return
    ours = isinstance(tracker, Batched)
    tracker.initiator, tracker.deleter = (None, None) if ours else (_NoInitiator(), _NoDeleter())


def _stepper(tracker: Any) -> Callable[[datetime, set[Any]], Any]:
    """``update_tracker``, also for a tracker that can only be iterated."""
    if hasattr(tracker, "update_tracker"):
        return tracker.update_tracker
    waiting: list[Any] = []
    tracker.detector = iter(waiting.pop, None)
    steps = iter(tracker)

    def update(time: datetime, detections: set[Any]) -> Any:
        waiting.append((time, detections))
        return next(steps)

    return update


def _stray_test(recording: Recording, limit: float | None) -> Callable[[Any, Any], bool]:
    if limit is None:
        return lambda track, state: False
    mapping = list(getattr(recording.model, "mapping", (0, 2)))
    truth = {
        (own_track_id(path.id), state.timestamp): state
        for path in recording.paths
        for state in path.states
    }

    def strayed(track: Any, state: Any) -> bool:
        true = truth.get((track.id, state.timestamp), state)
        error = np.asarray(state.mean) - np.asarray(true.state_vector)
        return bool(np.linalg.norm(error[mapping]) > limit)

    return strayed


def _disguise(detections: list[Any], translation: Translation | None) -> Iterator[Any]:
    """Copies for one tracker to do as it likes with, which do not tell target from clutter."""
    models = {None: None}
    usual = [each for each in detections if type(each) in (Detection, Clutter, TrueDetection)]
    columns: dict[str, Any] = {name: internals.read(usual, name) for name in Detection.properties}
    for name in "state_vector", "metadata":
        columns[name] = [each.copy() for each in columns[name]]
    copies = iter(internals.make(Detection, len(usual), **columns))
    for detection in detections:
        if type(detection) in (Detection, Clutter, TrueDetection):
            plain = next(copies)
        else:
            plain = copy(detection)
            if "groundtruth_path" in type(plain).properties:
                plain.groundtruth_path = None
        if translation is not None:
            model = plain.measurement_model
            if model not in models:
                models[model] = translation.model(model)
            plain.measurement_model = models[model]
        yield plain
