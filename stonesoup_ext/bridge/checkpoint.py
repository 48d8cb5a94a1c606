"""Put tracks, and the initiator that holds tentative ones, back as they were."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy

from stonesoup.base import Base
from stonesoup.initiator import Initiator
from stonesoup.types.track import Track

from . import internals


class Checkpoint:
    """A set of tracks and the latest state of each, to which they can be taken back."""

    def __init__(self, tracks: set[Track]) -> None:
        self._set, self._tracks = tracks, list(tracks)
        self._limited = []
        try:
            self._latest = internals.latest_states(self._tracks)
        except IndexError:  # A track with no state is refused before any is changed.
            self._latest = []
        if deque in set(map(type, map(internals.states_of, self._tracks))):
            # A track of limited length forgets a state for each that it gains.
            limited = (each for each in self._tracks if isinstance(each.states, deque))
            self._limited = [(each, copy(each.states), copy(each.metadatas)) for each in limited]

    def restore(self) -> None:
        """Undo all that has been added or removed since."""
        for track, states, metadatas in self._limited:
            track.states, track.metadatas = copy(states), copy(metadatas)
        for track, latest in zip(self._tracks, self._latest):
            while len(track.states) > 1 and track.states[-1] is not latest:
                track.states.pop()
                track.metadatas.pop()
        self._set.clear()
        self._set.update(self._tracks)


class InitiatorCheckpoint:
    """What an initiator, and any that it wraps, keeps in attributes that are not properties."""

    def __init__(self, initiator: Initiator | None) -> None:
        self._kept: list[tuple[object, str, object, bool]] = []
        self._tracks: list[Checkpoint] = []
        while initiator is not None:
            names = type(initiator).properties if isinstance(initiator, Base) else ()
            self._keep(initiator, internals.other_attributes(initiator, names))
            initiator = getattr(initiator, "initiator", None)

    def _keep(self, owner: object, attributes: dict[str, object]) -> None:
        for name, value in attributes.items():
            if isinstance(value, set) and all(isinstance(each, Track) for each in value):
                self._tracks.append(Checkpoint(value))
                self._kept.append((owner, name, value, False))
            elif isinstance(value, set | list | dict | deque):
                self._kept.append((owner, name, copy(value), True))
            else:
                self._kept.append((owner, name, value, False))

    def restore(self) -> None:
        """Put those attributes back."""
        for owner, name, value, mutable in self._kept:
            setattr(owner, name, copy(value) if mutable else value)
        for each in self._tracks:
            each.restore()


@contextmanager
def all_or_nothing(*checkpoints: Checkpoint | InitiatorCheckpoint) -> Iterator[None]:
    """If the block raises, go back to some checkpoints."""
    try:
        yield
    except BaseException:
        for each in checkpoints:
            each.restore()
        raise
