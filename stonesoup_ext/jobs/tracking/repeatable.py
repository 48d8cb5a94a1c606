"""Make Stone Soup's own trackers repeatable.

They keep tracks and detections in sets, whose order follows memory addresses, so a tie falls
differently from run to run. Here both hash to a rank that depends on the data alone.
"""

from collections.abc import Callable, Iterable
from itertools import count
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.initiator import Initiator
from stonesoup.tracker import Tracker
from stonesoup.types.detection import Detection
from stonesoup.types.track import Track


class _RankedDetection(Detection):
    rank = 0

    def __hash__(self) -> int:
        return self.rank


class _RankedTrack(Track):
    rank = 0

    def __hash__(self) -> int:
        return self.rank


class _RankingInitiator(Initiator):
    initiator: Initiator = Property(doc="The initiator that makes the tracks.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._ranks = count()

    def initiate(self, *args: Any, **kwargs: Any) -> set[Track]:
        tracks = set()
        for made in sorted(self.initiator.initiate(*args, **kwargs), key=_track_key):
            track = _RankedTrack(made.states, made.id, made.init_metadata)
            track.rank = next(self._ranks)
            tracks.add(track)
        return tracks


def make_repeatable(tracker: Tracker) -> Callable[[Iterable[Detection]], set[Detection]]:
    """Rank the tracks that a stock initiator makes; return how to make a set of each scan."""
    if not (_is_stock(tracker) or _is_stock(getattr(tracker, "initiator", None))):
        return set
    holder = tracker
    while hasattr(getattr(holder, "initiator", None), "holding_tracks"):
        holder = holder.initiator
    if _is_stock(getattr(holder, "initiator", None)):
        holder.initiator = _RankingInitiator(holder.initiator)
    return _ranked


def _is_stock(component: Any) -> bool:
    return type(component).__module__.startswith("stonesoup.")


def _ranked(detections: Iterable[Detection]) -> set[Detection]:
    """Copies of a scan's detections, in a set whose order is always the same."""
    copies = set()
    for rank, item in enumerate(sorted(detections, key=_detection_key)):
        copy = _RankedDetection(
            item.state_vector, item.timestamp, item.measurement_model, item.metadata
        )
        copy.rank = rank
        copies.add(copy)
    return copies


def _detection_key(detection: Detection) -> tuple[Any, ...]:
    vector = np.asarray(detection.state_vector, dtype=float).ravel().tolist()
    return detection.timestamp, vector, list(detection.metadata.values())


def _track_key(track: Track) -> int:
    detection = getattr(getattr(track.state, "hypothesis", None), "measurement", None)
    return getattr(detection, "rank", 0)
