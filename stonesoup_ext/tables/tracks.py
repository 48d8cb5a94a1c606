"""Collect a tracker's output scan by scan, and write it as a table."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from stonesoup.types.multihypothesis import MultipleHypothesis
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track

from ..bridge import internals
from .frames import Estimates, Frame
from .output import write_csv
from .time_text import format_times
from .times import EPOCH, MICROSECOND

_BATCH = 1000
_ORDER = "track_id,time,x,y,vx,vy,row,sd_x,sd_y,sd_vx,sd_vy,z,vz,sd_z,sd_vz,lat,lon,rows"
_FORMATS = {"lat": "%.8f", "lon": "%.8f"} | {
    name: "%.6g" for name in _ORDER.split(",") if name.startswith(("v", "sd_"))
}


class TrackLog:
    """The states of every confirmed track, as arrays: trackers may forget their past.

    Parameters
    ----------
    position, velocity : sequence of int
        Where they are in the state. `velocity` is `None` for a state without one.
    """

    def __init__(self, position: Sequence[int], velocity: Sequence[int] | None) -> None:
        self._indices = np.array([position, velocity or position])
        self._has_velocity = velocity is not None
        self._numbers: dict[Any, int] = {}
        self._live: set[Track] = set()
        self._pending: list[tuple[int, Any]] = []
        self._sources: list[tuple[int, ...]] = []
        size = len(position)
        self._blocks = [
            (np.zeros((0, 2), np.int64), np.zeros((0, 2, size)), np.zeros((0, 2, size, size)))
        ]

    def add(self, tracks: Iterable[Track]) -> None:
        """Record each track's newest state; for a track not seen before, all its states.

        That includes the tracks that have just been deleted, which gained a state in this scan.
        """
        previous, self._live = self._live, set(tracks)
        tracks = list(self._live | previous)
        for name, states in zip(internals.read(tracks, "id"), map(internals.states_of, tracks)):
            if (number := self._numbers.get(name)) is not None:
                self._pending.append((number, states[-1]))
            else:
                number = self._numbers[name] = len(self._numbers)
                self._pending += [(number, s) for s in states if s.timestamp is not None]
        if len(self._pending) >= _BATCH:
            self._flush()

    def table(self, frame: Frame) -> dict[str, np.ndarray]:
        """The output's columns, by track and then time.

        Times are microseconds. ``row`` is 0 for a miss. Tracks are numbered from 1 by the time
        and place of their start, whatever order the tracker had them in.
        """
        self._flush()
        keys, means, covars = map(np.concatenate, zip(*self._blocks))
        numbers, ticks = keys.T
        rows = np.array([min(rows, default=0) for rows in self._sources], dtype=np.int64)
        order = np.lexsort([ticks, numbers])
        # A track that was not moved on in a scan has its last state recorded twice.
        order = order[np.any(np.diff(keys[order], axis=0, append=-1), axis=1)]
        first = order[np.diff(numbers[order], prepend=-1) != 0]
        last = order[np.diff(numbers[order], append=-1) != 0]
        ranks = np.lexsort(
            [rows[first], *means[last, 0].T, *means[first, 0].T[::-1], ticks[first]]
        )
        ids = np.zeros(len(self._numbers), np.int64)
        ids[numbers[first][ranks]] = np.arange(1, len(first) + 1)
        order = order[np.argsort(ids[numbers[order]], kind="stable")]

        if not self._has_velocity:
            means[:, 1] = covars[:, 1] = np.nan
        estimates = Estimates(means[order, 0], means[order, 1], covars[order, 0], covars[order, 1])
        table = {"track_id": ids[numbers[order]], "time": ticks[order], "row": rows[order]}
        if any(len(rows) > 1 for rows in self._sources):
            table["rows"] = np.array([" ".join(map(str, self._sources[i])) for i in order], object)
        return table | frame.columns(estimates)

    def _flush(self) -> None:
        if not self._pending:
            return
        numbers, states = zip(*self._pending)
        self._pending = []
        self._sources += map(_rows_taken, states)
        stamps = internals.read(states, "timestamp")
        ticks = {stamp: (stamp - EPOCH) // MICROSECOND for stamp in set(stamps)}
        means, covars = _moments(states)
        index = self._indices
        self._blocks.append(
            (
                np.column_stack([numbers, [ticks[stamp] for stamp in stamps]]),
                means[:, index, 0],
                covars[:, index[:, :, None], index[:, None, :]],
            )
        )


def _moments(states: Sequence[Any]) -> tuple[np.ndarray, np.ndarray]:
    """Means (N, n, 1) and covariances (N, n, n), which are NaN for a state that has none."""
    if all(issubclass(kind, GaussianState) for kind in set(map(type, states))):
        means, covars = internals.read(states, "state_vector"), internals.read(states, "covar")
    else:
        means = [getattr(state, "mean", state.state_vector) for state in states]
        unknown = np.full((len(means[0]),) * 2, np.nan)
        covars = [getattr(state, "covar", unknown) for state in states]
    return np.array(means, dtype=float), np.array(covars, dtype=float)


def _rows_taken(state: Any) -> tuple[int, ...]:
    """The input rows behind a state. Of a mixture, the likeliest, unless that is the miss."""
    hypothesis: Any = getattr(state, "hypothesis", None)
    if type(hypothesis) is MultipleHypothesis:
        hypothesis = max(hypothesis, key=lambda h: (h.weight, not h), default=None)
    metadata = getattr(getattr(hypothesis, "measurement", None), "metadata", None) or {}
    return (metadata["row"],) if "row" in metadata else tuple(metadata.get("sources", ()))


def write_tracks(path: Path, table: dict[str, np.ndarray], numeric_times: bool) -> None:
    """Write the result of :meth:`TrackLog.table`."""
    columns: dict[str, Any] = {name: table[name] for name in _ORDER.split(",") if name in table}
    columns["time"] = format_times(table["time"], numeric_times)
    columns["row"] = np.where(table["row"] > 0, table["row"], np.nan)
    write_csv(path, columns, _FORMATS)
