"""The one file that knows how Stone Soup stores its objects.

A constructor call costs several times the filter's arithmetic, so these functions set and read
the attributes behind each property. They first check that this gives what the public way gives,
and take the public way wherever it does not.
"""

import weakref
from collections import deque
from collections.abc import Iterable, MutableSequence, Sequence
from functools import cache
from itertools import repeat
from operator import attrgetter
from typing import Any, TypeVar

from stonesoup.base import Base, Property
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.prediction import GaussianStatePrediction
from stonesoup.types.state import GaussianState, State
from stonesoup.types.track import Track
from stonesoup.types.update import GaussianStateUpdate

T = TypeVar("T", bound=Base)

_PREFIX = "_property_"
_get = object.__getattribute__  # A track's own attribute lookup is slow.
#: Whether objects of each class can be made without their constructor.
_DIRECT: dict[type, bool] = {}


def _as_expected() -> bool:
    """Whether tracks, and the states that they hold, are stored as this file supposes."""
    try:
        first = GaussianState([0.0], [[1.0]])
        prediction = GaussianStatePrediction([0.0], [[1.0]], prior=first)
        reason = SingleHypothesis(prediction, Detection([0.0], metadata={"key": 1}))
        update = GaussianStateUpdate([0.0], [[1.0]], reason)
        GaussianStatePrediction([0.0], [[1.0]], prior=update)
        track = Track([first, update], "id")
        stored = {"states": [first, update], "id": "id", "init_metadata": {}}
        return (
            vars(track)
            == {_PREFIX + name: value for name, value in stored.items()}
            | {"metadatas": [{}, {"key": 1}]}
            and isinstance(vars(prediction)[_PREFIX + "prior"], weakref.ref)
            and State.timestamp._getter is None
        )
    except (AttributeError, KeyError):
        return False


KNOWN = _as_expected()


def make(kind: type[T], count: int, **columns: Iterable[Any]) -> list[T]:
    """Make `count` objects, from an iterable of values for each property that is given.

    The values must already have the types that the constructor would turn them into.
    """
    if not count:
        return []
    if kind not in _DIRECT:
        columns = {name: [v for v, _ in zip(each, range(count))] for name, each in columns.items()}
        first = {name: next(iter(each)) for name, each in columns.items()}
        _DIRECT[kind] = KNOWN and _same(
            kind(**first), _directly(kind, 1, {name: [each] for name, each in first.items()})[0]
        )
    if _DIRECT[kind]:
        return _directly(kind, count, columns)
    return [kind(**dict(zip(columns, row))) for _, *row in zip(range(count), *columns.values())]


def _directly(kind: Any, count: int, columns: dict[str, Iterable[Any]]) -> list[Any]:
    made = list(map(object.__new__, repeat(kind, count)))
    for name, key, default, factory in _layout(kind):
        if name in columns:
            values = columns[name]
        else:
            values = (factory() for _ in made) if factory else repeat(default)
        deque(map(setattr, made, repeat(key), values), 0)
    return made


@cache
def _layout(kind: Any) -> list[tuple[str, str, Any, Any]]:
    """Each property's name, attribute, default and any factory of defaults."""
    factories = (each.default_factory for each in kind.properties.values())
    return [
        (name, _PREFIX + name, each.default, None if factory is Property.empty else factory)
        for (name, each), factory in zip(kind.properties.items(), factories)
    ]


def _same(first: object, second: object) -> bool:
    one, other = ({key: type(v) for key, v in vars(each).items()} for each in (first, second))
    return one == other


@cache
def _is_plain(kind: Any, name: str) -> bool:
    found = getattr(kind, name, None)
    return KNOWN and isinstance(found, Property) and found._getter is None


def read(given: Sequence[Any], name: str) -> list[Any]:
    """One property of each object, bypassing the descriptor where it would only pass it on."""
    for kind in set(map(type, given)):
        if not _is_plain(kind, name):
            return list(map(attrgetter(name), given))
    return list(map(attrgetter(_PREFIX + name), given))


def states_of(track: Track | State) -> MutableSequence[Any]:
    """A track's states. A lone state stands for a track of one."""
    if KNOWN and type(track) is Track:
        return _get(track, "_property_states")
    return getattr(track, "states", None) or [track]


def latest_states(tracks: Sequence[Track | State]) -> list[Any]:
    """The latest state of each track."""
    if KNOWN and set(map(type, tracks)) <= {Track}:
        return [_get(track, "_property_states")[-1] for track in tracks]
    return [track if isinstance(track, State) else track.state for track in tracks]


def loosen_priors(states: Iterable[Any]) -> None:
    """Let states that have been predicted from release their own priors, as Stone Soup does.

    Where the constructor makes the predictions, it does this itself.
    """
    for state in states if KNOWN else ():
        reason = getattr(state, "_property_hypothesis", None)
        prediction: Any = getattr(reason, "_property_prediction", None)
        prior = getattr(prediction, "_property_prior", None)
        if prior is not None and not isinstance(prior, weakref.ref):
            prediction._property_prior = weakref.ref(prior)


def append(tracks: Iterable[Track], states: Iterable[Any]) -> None:
    """Append a state to each track."""
    kind: Any
    for track, state in zip(tracks, states):
        if KNOWN and type(track) is Track and (metadatas := _get(track, "metadatas")):
            kind = type(state)
            if kind is GaussianStatePrediction:
                metadatas.append(metadatas[-1].copy())
                _get(track, "_property_states").append(state)
                continue
            reason = state._property_hypothesis if kind is GaussianStateUpdate else None
            detection: Any = getattr(reason, "_property_measurement", None)
            kind = type(detection)
            if _is_plain(kind, "metadata"):
                metadatas.append(metadata := metadatas[-1].copy())
                metadata.update(detection._property_metadata or ())
                _get(track, "_property_states").append(state)
                continue
        track.append(state)


def metadatas_of(track: Track) -> MutableSequence[Any]:
    """A track's metadata at each of its states."""
    return _get(track, "metadatas") if KNOWN else track.metadatas


def new_tracks(firsts: Sequence[Any], names: Iterable[str]) -> list[Track]:
    """A track for each first state, which is an update by one detection."""
    if not KNOWN:
        return [Track([state], name) for state, name in zip(firsts, names)]
    tracks = _directly(Track, len(firsts), {"states": ([each] for each in firsts), "id": names})
    detections = read(read(firsts, "hypothesis"), "measurement")
    for track, metadata in zip(tracks, read(detections, "metadata")):
        track.metadatas = [dict(metadata or ())]
    return tracks


def other_attributes(component: object, properties: Iterable[str]) -> dict[str, Any]:
    """An object's attributes, but for those that store some properties."""
    if KNOWN:
        return {
            name: each for name, each in vars(component).items() if not name.startswith(_PREFIX)
        }
    values = [getattr(component, name) for name in properties]
    return {
        k: v for k, v in vars(component).items() if v is None or not any(v is p for p in values)
    }
