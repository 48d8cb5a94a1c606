"""Collect a tracker's states scan by scan, and make the table of its tracks."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..engine.arrays import Array
from ..engine.assignment import run_starts
from ..engine.estimates import Estimates
from ..engine.motion import Predictor
from ..engine.smoothing import smooth
from ..engine.tracker import ASIDE, States
from .frames import EarthFrame, Frame, Kinematics

ORDER = [
    "track_id",
    "time",
    "x",
    "y",
    "vx",
    "vy",
    "row",
    "sd_x",
    "sd_y",
    "sd_vx",
    "sd_vy",
    "z",
    "vz",
    "sd_z",
    "sd_vz",
    "lat",
    "lon",
    "rows",
    "confidence",
]
FORMATS = {"lat": "%.8f", "lon": "%.8f", "confidence": "%.4f"} | {
    name: "%.6g" for name in ORDER if name.startswith(("v", "sd_"))
}
_BATCH = 20_000


class TrackLog:
    """The states of every confirmed track.

    Parameters
    ----------
    position, velocity : sequence of int
        Where they are in the state. `velocity` is `None` for a state without one.
    frame : Frame
    smoother : optional
        The motion by which to smooth the tracks. Without one, only the output is kept.
    """

    def __init__(
        self,
        ndim: int,
        position: Sequence[int],
        velocity: Sequence[int] | None,
        frame: Frame,
        smoother: Predictor | None = None,
    ) -> None:
        self._position, self._velocity = list(position), velocity and list(velocity)
        self._frame, self._smoother = frame, smoother
        nothing = np.zeros(0, np.int64)
        self._pending, self._count = [States(nothing, nothing, Estimates.none(ndim))], 0
        #: Each grows in place, where a list of parts would leave as much again in the heap.
        self._columns: dict[str, tuple[bytearray, np.dtype]] = {}

    def add(self, states: Iterable[States]) -> None:
        """Record some states. Those of one track must come in order."""
        for each in states:
            self._pending.append(each)
            self._count += len(each.number) + 20
        if self._count >= _BATCH and self._smoother is None:
            self._flush()

    def _flush(self) -> None:
        numbers, labels, parts = zip(*self._pending)
        number, label, estimates = (
            np.concatenate(numbers),
            np.concatenate(labels),
            Estimates.join(parts),
        )
        self._pending, self._count = [], 0
        del parts
        if self._smoother is not None:
            order = np.argsort(number, kind="stable")
            number, label, estimates = number[order], label[order], estimates.take(order)
            smooth(estimates, number, label == ASIDE, self._smoother)
        columns = {
            "track_id": number.astype(np.int32),
            "label": label.astype(np.int32),
            "time": estimates.time,
        }
        for name, column in (columns | self._output(estimates)).items():
            self._columns.setdefault(name, (bytearray(), column.dtype))[0].extend(column.tobytes())

    def _output(self, estimates: Estimates) -> dict[str, Array]:
        position, velocity = self._position, self._velocity or self._position
        unknown = 0 if self._velocity else np.nan
        mean, covar = estimates.mean, estimates.covar
        kinematics = Kinematics(
            mean[:, position],
            mean[:, velocity] + unknown,
            covar[:, position][:, :, position],
            covar[:, velocity][:, :, velocity] + unknown,
        )
        columns = self._frame.columns(kinematics)
        if isinstance(self._frame, EarthFrame):
            columns |= dict(zip(("earth_x", "earth_y", "earth_z"), kinematics.position.T))
        return columns

    def table(self, rows: Array) -> dict[str, Array]:
        """The output's columns, by track and then time, given the input's rows (L, r) by label.

        Times are microseconds. ``row`` is 0 for a miss, and ``label`` is negative. Tracks are
        numbered from 1 by the time and place of their start, whatever order they came in.
        """
        if self._pending:
            self._flush()
        table = {name: np.frombuffer(*stored) for name, stored in self._columns.items()}
        self._columns = {}
        number, ticks, label = table["track_id"], table["time"], table["label"]
        table["row"] = np.append(rows[:, 0], np.int32(0))[np.maximum(label, -1)]
        order = np.argsort(number, kind="stable").astype(np.int32)
        order = order[~_superseded(number[order], ticks[order], label[order])]
        starts = run_starts(number[order])
        first, last = order[starts], order[np.append(starts[1:], len(order))[: len(starts)] - 1]
        earth = [table.pop(name) for name in list(table) if name.startswith("earth_")]
        axes = earth or [table[name] for name in "xyz" if name in table]
        keys = [*(each[last] for each in axes), *(each[first] for each in axes[::-1])]
        ranks = np.lexsort([table["row"][first], *keys, ticks[first]])
        ids = np.zeros(number.max(initial=-1) + 1, np.int32)
        ids[number[first][ranks]] = np.arange(1, len(first) + 1)
        table["track_id"] = ids[number]
        order = order[np.argsort(table["track_id"][order], kind="stable")]
        del number, ticks, label, axes, keys
        for name in table:
            table[name] = table[name][order]
        table["track_id"] = table["track_id"].astype(int)
        if rows.shape[1] > 1 and len(order):
            listed = (rows[label] if label >= 0 else () for label in table["label"].tolist())
            table["rows"] = np.array(
                [" ".join(str(r) for r in own if r) or None for own in listed], object
            )
        return table


def _superseded(number: Array, ticks: Array, label: Array) -> Array:
    """The lines with no detection that give way to another of their track and time.

    A hit comes before a miss, a miss before a line that is only shown, and a later before an
    earlier.
    """
    again = np.append((number[1:] == number[:-1]) & (ticks[1:] == ticks[:-1]), False)[: len(label)]
    if not again.any():
        return again
    first = ~np.roll(again, 1)
    claim = np.minimum(label, 0).astype(np.int64) * len(label) + np.arange(len(label))
    best = np.maximum.reduceat(claim, first.nonzero()[0])[np.cumsum(first) - 1]
    return (label < 0) & (claim < best)
