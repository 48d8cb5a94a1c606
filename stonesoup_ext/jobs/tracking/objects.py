"""Track a table through Stone Soup's objects, for a tracker whose components need them."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

import numpy as np
from stonesoup.models.measurement import MeasurementModel
from stonesoup.tracker import Tracker
from stonesoup.types.detection import Detection
from stonesoup.types.multihypothesis import MultipleHypothesis
from stonesoup.types.state import GaussianState, State
from stonesoup.types.track import Track

from ...bridge import clock, internals, life
from ...engine.arrays import Array, concatenate
from ...engine.estimates import Estimates
from ...engine.tracker import MISS, Progress, States
from ...feeder.triangulation import BearingTriangulator
from ...reader._detections import detections_of
from ...tables.reports import Reports
from .configs import components
from .repeatable import make_repeatable
from .sensors import Space


class ObjectRun:
    """Gives a tracker each scan's detections, and reads its tracks' new states.

    `classes` has the metadata that holds the reports' classes. After `max_gap` microseconds with
    no detection, a track is taken from the tracker.
    """

    def __init__(
        self,
        tracker: Tracker,
        reports: Reports,
        models: Sequence[MeasurementModel],
        space: Space,
        classes: dict[str, Sequence[object]],
        max_gap: int | None,
    ) -> None:
        self._tracker, self._max_gap = tracker, max_gap
        self._scans: Iterable[tuple[datetime, Iterable[Detection]]]
        self._scans = detections_of(reports, models, space.dimensions, classes)
        #: The positions of any fixes from passive bearings, scan by scan.
        self.fixes: list[Array] = []
        if reports.passive:
            ndim, flat = space.model.ndim_state, space.position[:2]
            self._scans = BearingTriangulator(self._scans, ndim, flat, source_key="row")
        self._passive = reports.passive
        self._numbers: dict[str, int] = {}
        self._rows: list[tuple[int, ...]] = []

    def rows(self) -> Array:
        """The table's rows (L, r) behind each label that has been given."""
        return concatenate([np.zeros((0, 1), int), *(np.array([each]) for each in self._rows)])

    def run(self) -> Iterator[Progress]:
        """Track the reports, scan by scan."""
        tracker, live = self._tracker, dict[Track, State]()
        as_set = make_repeatable(tracker)
        held = [
            each.holding_tracks for each in components(tracker) if hasattr(each, "holding_tracks")
        ]
        for time, detections in self._scans:
            if self._passive:
                self.fixes.append(np.reshape([fix.state_vector for fix in detections], (-1, 2)))
            for tracks in [tracker.tracks, *held] if self._max_gap is not None else ():
                tracks.difference_update(life.silent_for(self._max_gap or 0, tracks, time))
            now = list(tracker.update_tracker(time, as_set(detections))[1])
            # A track that has just been deleted gained a state in this scan too.
            states = self._new_states(live, now)
            live = dict(zip(now, internals.latest_states(now)))
            yield Progress([self._as_arrays(states)] if states else [], len(now))

    def _new_states(self, before: dict[Track, State], now: list[Track]) -> list[tuple[int, State]]:
        found = []
        for track in before.keys() | now:
            states, name = internals.states_of(track), track.id
            if name not in self._numbers:
                number = self._numbers[name] = len(self._numbers)
                found += [(number, each) for each in states if each.timestamp is not None]
            elif states[-1] is not before.get(track):
                found.append((self._numbers[name], states[-1]))
        return found

    def _as_arrays(self, numbered: list[tuple[int, State]]) -> States:
        numbers, states = zip(*numbered)
        labels = []
        for rows in map(_rows_taken, states):
            labels.append(len(self._rows) if rows else MISS)
            self._rows += [rows] if rows else []
        times = clock.all_microseconds(internals.read(states, "timestamp"), None)
        return States(np.array(numbers), np.array(labels), Estimates(*_moments(states), times))


def _moments(states: Sequence[State]) -> tuple[Array, Array]:
    """Means (N, n) and covariances (N, n, n), which are NaN for a state that has none."""
    if all(issubclass(kind, GaussianState) for kind in set(map(type, states))):
        means, covars = internals.read(states, "state_vector"), internals.read(states, "covar")
    else:
        means = [getattr(state, "mean", state.state_vector) for state in states]
        unknown = np.full((len(means[0]),) * 2, np.nan)
        covars = [getattr(state, "covar", unknown) for state in states]
    return np.array(means, dtype=float)[:, :, 0], np.array(covars, dtype=float)


def _rows_taken(state: State) -> tuple[int, ...]:
    """The input rows behind a state. Of a mixture, the likeliest, unless that is the miss."""
    hypothesis = getattr(state, "hypothesis", None)
    if isinstance(hypothesis, MultipleHypothesis):
        hypothesis = max(hypothesis, key=lambda h: (h.weight, not h), default=None)
    metadata = getattr(getattr(hypothesis, "measurement", None), "metadata", None) or {}
    return (metadata["row"],) if "row" in metadata else tuple(metadata.get("sources", ()))
