"""A whole recording's tracks: those of the filter's best final hypothesis."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Arrays
from ..estimates import NEVER, Estimates
from ..forecast import Filter
from ..life.pool import Context, Layer, Pool
from ..life.rhythm import Rhythm
from ..life.rules import Rules
from ..method import Method, Step, Tracks
from ..recording import Recording
from ..scan import Scan
from ..tracker import Progress, States
from .bernoullis import believed
from .method import PMBM
from .poisson import Undetected


class Final(NamedTuple):
    """N tracks: the one that holds each detection (R,) or -1, and the last label (N,) of each."""

    holder: Array
    last: Array
    #: (N,) Whether it is still reported at the last scan.
    live: Array


@dataclass
class Trajectories:
    """Runs the filter, noting only which detection followed which, and then filters the winners.

    It stands in for an :class:`.engine.Tracker`, but gives all its states with the last scan.
    """

    method: PMBM
    rules: Rules

    def run(self, recording: Recording) -> Iterator[Progress]:
        """Track a recording."""
        belief, scans = self.method.start(self.rules), len(recording.turns.time)
        labels, before, ended = ([np.zeros(0, np.int64)] for _ in range(3))
        for number, (scan, context) in enumerate(self._scans(recording), 1):
            outcome = self.method.step(belief, scan, context)
            belief = outcome.belief
            labels.append(scan.labels[outcome.taken])
            before.append(outcome.before)
            ended.append(outcome.ended)
            if number < scans:
                yield Progress([], len(outcome.rows))
        found = belief.bernoullis
        rows, own, _ = believed(found, belief.hypotheses, np.ones(len(found)))
        rows = rows[own > 0.5]
        live = found.existence[rows] > self.method.report_existence
        ends = np.concatenate([*ended, found.entry[rows]])
        live = np.r_[np.zeros(len(ends) - len(rows), bool), live]
        final = self._traced(recording, np.concatenate(labels), np.concatenate(before), ends, live)
        yield Progress(self._states(recording, final), int(live.sum()))

    def _scans(self, recording: Recording) -> Iterator[tuple[Scan, Context]]:
        rhythm = Rhythm().including(int(recording.turns.sensor.max(initial=0)))
        for scan in recording.scans():
            if self.rules and scan.opened != NEVER:
                rhythm = rhythm.after(scan.sensor, scan.time)
            yield scan, Context(None, self.rules, rhythm)

    def _traced(
        self, recording: Recording, labels: Array, before: Array, ends: Array, live: Array
    ) -> Final:
        """Follow the record back from each track's last entry.

        Approximations can leave a detection in two tracks. The longer keeps it.
        """
        found, track = [(ends[:0], ends[:0])], np.arange(len(ends))
        while len(ends):
            found.append((track, labels[ends]))
            ends = before[ends]
            track, ends = track[ends >= 0], ends[ends >= 0]
        track, label = map(np.concatenate, zip(*found))
        order = np.lexsort((track, -np.bincount(track)[track]))
        track, label, sources = track[order], label[order], recording.sources
        claims = label[:, None] + 1
        if sources is not None and self.method.use_sources:
            claims = sources[label]
        row, at = claims.nonzero()
        _, first, same = np.unique(claims[row, at], return_index=True, return_inverse=True)
        kept = np.bincount(row, row[first][same] != row, len(track)) == 0
        kept &= np.bincount(track, kept)[track] >= self.method.hits
        holder, last = np.full(len(recording.times), -1), np.zeros(len(live), np.int64)
        holder[label[kept]] = track[kept]
        np.maximum.at(last, track[kept], label[kept])
        return Final(holder, last, live)

    def _states(self, recording: Recording, final: Final) -> Iterator[States]:
        method = _Told(self.method.filter, final.holder, len(final.last))
        pool: Pool | None = None
        undetected, begun = Undetected(), np.zeros(len(final.last), bool)
        for scan, context in self._scans(recording):
            if pool:
                pool, layer, _ = pool.advanced(method, scan, context)
                shown = ((layer.number >= 0) | (scan.opened != NEVER)).nonzero()[0]
                yield States.of(layer, shown, pool.number[shown])
            track = final.holder[scan.labels]
            starts = scan.take(((track >= 0) & ~np.append(begun, True)[track]).nonzero()[0])
            undetected, new = self.method.births.step(undetected, starts)
            if len(new.column):
                number = final.holder[starts.labels[new.column]]
                layer = Layer(starts, number, new.column, new.estimates, None)
                yield States.of(layer, np.arange(len(number)), number)
                born, begun[number] = Pool.begun(layer, method, self.rules), True
                born.memory = _Numbers(number)
                pool = Pool.join([pool, born]) if pool else born
            if pool:
                goes_on = final.live[pool.number] | (pool.ledger.label != final.last[pool.number])
                pool = pool.where(goes_on)


@dataclass(eq=False)
class _Numbers(Arrays):
    number: Array


@dataclass
class _Told(Method):
    """Gives each of so many tracks the detections that it is known to hold."""

    filter: Filter
    holder: Array
    count: int

    def step(self, tracks: Tracks, scan: Scan) -> Step:
        holder, wanted = self.holder[scan.labels], np.full(self.count + 1, -1)
        wanted[holder] = np.arange(len(scan))
        column = wanted[tracks.memory.number]
        rows, forecast = (column >= 0).nonzero()[0], self.forecast(tracks, scan)
        links = forecast.link(rows, column[rows])
        estimates: Estimates = forecast.predicted.revised(
            rows, *links.posterior(), links.predicted.time
        )
        return Step(estimates, links, links.size, np.inf, holder >= 0, tracks.memory)
