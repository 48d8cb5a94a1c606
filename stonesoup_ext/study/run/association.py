"""Score an associator of two sensors' tracks, as the tracks grow."""

from typing import Any

import numpy as np
from stonesoup.types.track import Track

from ..spec.recipe import digest
from .tracking import cpu_clock

_INSTANTS = 5


class Pairing:
    """One run's two sets of tracks, with their identities hidden.

    The associator is asked at the middle of each fifth of the run, and at its end.
    """

    def __init__(self, scenario: Any) -> None:
        self._sides = scenario.angle_tracks()
        stamps = sorted({state.timestamp for side in self._sides for t in side for state in t})
        middles = (np.arange(_INSTANTS) + 0.5) * len(stamps) / _INSTANTS
        self._times = [stamps[index] for index in (*middles.astype(int), -1)]
        self._seconds = [(time - stamps[0]).total_seconds() for time in self._times]
        first, second = ({t.init_metadata["truth"] for t in side} for side in self._sides)
        self._shared = first & second

    def fingerprint(self) -> str:
        """A hash of the data."""
        ends = (np.asarray(t.state_vector, float).tolist() for side in self._sides for t in side)
        return digest(sorted(ends))

    def score(self, associator: Any) -> tuple[dict[str, float], dict[str, list[float]], Any]:
        """The metrics, their course in time, and a picture of the last answer."""
        now, spent, shares = cpu_clock(), 0.0, []
        for time in self._times:
            first, second = (dict(_until(track, time) for track in side) for side in self._sides)
            names = first | second
            began = now()
            groups = associator.associate_tracks(set(first), set(second)).associations
            spent += now() - began
            found = [[names[track] for track in group.objects] for group in groups]
            right = {group[0] for group in found if len(group) == 2 and group[0] == group[1]}
            shares.append(100 * len(right) / len(self._shared))
        values = {
            "correct": float(np.mean(shares[:-1])),
            "final_correct": shares[-1],
            "cpu_per_scan": spent / len(self._times),
        }
        return values, {"time": self._seconds, "correct": shares}, self._picture(right)

    def _picture(self, right: set[Any]) -> dict[str, Any]:
        """Where the first sensor last saw each object, in mrad from their middle."""
        tracks = self._sides[0]
        angles = np.array([np.asarray(t.state_vector, float)[1::-1, 0] for t in tracks])
        angles = np.unwrap(angles, axis=0)
        points = 1000 * (angles - angles.mean(axis=0))
        hit = np.array([track.init_metadata["truth"] in right for track in tracks])
        return {"right": points[hit].round(3).tolist(), "wrong": points[~hit].round(3).tolist()}


def _until(track: Any, time: Any) -> tuple[Track, Any]:
    """A nameless copy of a track up to a time, and the object that it truly follows."""
    part = Track(id=track.id)
    part.states = [state for state in track.states if state.timestamp <= time]
    part.metadatas = track.metadatas[: len(part.states)]
    part.metadatas = [{k: v for k, v in each.items() if k != "truth"} for each in part.metadatas]
    return part, track.init_metadata["truth"]
