"""The Bernoullis that a PMBM filter reports, as tracks that last from scan to scan."""

from datetime import datetime
from itertools import repeat

import numpy as np
from stonesoup.models.transition import TransitionModel
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.track import Track

from ..engine.arrays import Array
from ..engine.pmbm.method import Outcome
from ..engine.scan import Scan
from . import internals, results


class Reported:
    """The tracks now shown, and those that the filter may yet show again."""

    def __init__(self) -> None:
        self.tracks: set[Track] = set()
        self._known: dict[int, Track] = {}
        #: The numbers of the tracks last shown, and the recent claims of each.
        self._shown = np.zeros(0, np.intp)
        self._claims = np.zeros((0, 1), np.int64)

    def added(self) -> set[Track]:
        """The tracks that someone else has put among those shown."""
        return self.tracks.difference(self._known.values())

    def adopt(self, tracks: dict[int, Track]) -> None:
        """Take on tracks under the filter's numbers."""
        self._known |= tracks

    def show(self, outcome: Outcome, scan: Scan, time: datetime, model: TransitionModel) -> None:
        """Give each reported track its state after a scan."""
        found = outcome.belief.bernoullis
        numbers, claims = found.track[outcome.rows], found.recent[outcome.rows]
        claims = claims.reshape(len(numbers), claims.shape[1] * claims.shape[2])
        self._hand_over(numbers, claims)
        living = set(found.track[found.existence > 0].tolist())
        self._known = {number: each for number, each in self._known.items() if number in living}
        new = [number for number in numbers.tolist() if number not in self._known]
        self._known |= zip(new, (Track(id=each) for each in results.track_ids(len(new))))
        tracks = list(map(self._known.__getitem__, numbers.tolist()))

        hit = (outcome.column >= 0).nonzero()[0]
        detections = scan.labels[outcome.column[hit]].tolist()
        times = np.full(len(numbers), time, object)
        times[hit] = internals.read(detections, "timestamp")
        states = results.predictions(outcome.predicted, times.tolist(), model, repeat(None))
        reasons = internals.make(
            SingleHypothesis,
            len(hit),
            prediction=[states[row] for row in hit],
            measurement=detections,
        )
        updated = found.estimates.take(outcome.rows[hit])
        for row, state in zip(hit.tolist(), results.updates(updated.mean, updated.covar, reasons)):
            states[row] = state
        for track, state, existence in zip(tracks, states, outcome.existence.tolist()):
            state.existence = existence
            own, metadatas = internals.states_of(track), internals.metadatas_of(track)
            told = state.hypothesis.measurement.metadata if hasattr(state, "hypothesis") else None
            own.append(state)
            metadatas.append(
                {**(metadatas[-1] if metadatas else {}), **(told or {}), "existence": existence}
            )
        self.tracks, self._shown, self._claims = set(tracks), numbers, claims

    def _hand_over(self, numbers: Array, claims: Array) -> None:
        """Let a track go on under a new number, if that has taken over its recent detections."""
        gone, come = ~np.isin(self._shown, numbers), ~np.isin(numbers, self._shown)
        if not (gone.any() and come.any()):
            return
        holder = {
            claim: number
            for number, own in zip(self._shown[gone].tolist(), self._claims[gone].tolist())
            for claim in filter(None, own)
        }
        for number, own in zip(numbers[come].tolist(), claims[come].tolist()):
            before = next(filter(self._known.__contains__, map(holder.get, own)), None)
            if before is not None:
                self._known[number] = self._known.pop(before)

    def trim(self, history: int | None) -> None:
        """Keep only so many states of each track."""
        for track in self.tracks if history else ():
            del internals.states_of(track)[: -(history or 0)]
            del internals.metadatas_of(track)[: -(history or 0)]
