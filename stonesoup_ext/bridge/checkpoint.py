"""Put tracks back as they were."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from stonesoup.types.track import Track

from . import internals


class Checkpoint:
    """The latest state of each of some tracks, to which they can be taken back."""

    def __init__(self, tracks: Iterable[Track]) -> None:
        self._tracks = list(tracks)
        try:
            self._latest = internals.latest_states(self._tracks)
        except IndexError:  # A track with no state is refused before any is changed.
            self._latest = []

    def restore(self) -> None:
        """Remove the states that have been appended since."""
        for track, latest in zip(self._tracks, self._latest):
            while len(track.states) > 1 and track.states[-1] is not latest:
                track.states.pop()
                track.metadatas.pop()


@contextmanager
def all_or_nothing(tracks: set[Track]) -> Iterator[None]:
    """If the block raises, put a set of tracks back as it was, with each one's states."""
    members, checkpoint = set(tracks), Checkpoint(tracks)
    try:
        yield
    except BaseException:
        checkpoint.restore()
        tracks.clear()
        tracks |= members
        raise
