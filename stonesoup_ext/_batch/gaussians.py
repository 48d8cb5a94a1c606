"""Tracks' latest states as arrays, checked and in an order that depends only on their values."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter
from typing import Any

import numpy as np

from .._errors import InputError
from ..engine import kalman
from ..engine.arrays import Array
from .arrays import Arrays
from .objects import read, states_of


@dataclass(eq=False)
class Gaussians(Arrays):
    """N estimates, each `age` seconds older than the scan."""

    mean: Array
    covar: Array
    age: Array


def seconds_before(time: datetime, times: Sequence[datetime]) -> Array:
    """How long before `time` each of `times` is."""
    if times.count(time) == len(times):
        return np.zeros(len(times))
    try:
        if times.count(times[0]) == len(times):
            return np.full(len(times), (time - times[0]).total_seconds())
        seconds = {each: (time - each).total_seconds() for each in set(times)}
    except TypeError:
        if not all(isinstance(each, datetime) for each in [time, *times]):
            raise InputError(
                "Every scan, track and detection needs a datetime as its timestamp"
            ) from None
        raise InputError("Timestamps with and without a time zone cannot be mixed") from None
    return np.array([seconds[each] for each in times], float)


def check_order(last: datetime | None, time: datetime) -> float:
    """The seconds since the last scan, if there was one; raises if they are negative."""
    if not isinstance(time, datetime):
        raise InputError(f"A scan needs a datetime as its time, not {time!r}")
    seconds = float(seconds_before(time, [last or time])[0])
    if seconds < 0:
        raise InputError(f"Time runs backwards: the scan at {time} follows one at {last}")
    return seconds


def shapes(arrays: Iterable[Array]) -> set[tuple[int, ...]]:
    """The shapes that occur."""
    return set(map(attrgetter("shape"), arrays))


def canonical_order(keys: Array, tie_break: Callable[[int], Any]) -> Array:
    """Sort rows (N, k) by value, and equal rows by `tie_break` of their index.

    Stone Soup hands over sets, whose order follows memory addresses.
    """
    order = keys[:, 0].argsort()
    leading = keys[order, 0]
    if (leading[1:] != leading[:-1]).all():
        return order
    order = np.lexsort(keys.T[::-1])
    same = (keys[order[1:]] == keys[order[:-1]]).all(axis=1)
    edges = np.flatnonzero(np.diff(np.r_[False, same, False]))
    for start, stop in zip(edges[::2], edges[1::2] + 1):
        order[start:stop] = sorted(order[start:stop], key=tie_break)
    return order


def _name(track: Any) -> str:
    return f"Track {track.id}" if hasattr(track, "id") else "The state"


def read_states(tracks: Sequence[Any], time: datetime, ndim: int) -> tuple[list[Any], Gaussians]:
    """The latest state of each track, and the same as arrays; raises if one is unusable."""
    try:
        states = [states_of(track)[-1] for track in tracks]
        vectors = read(states, "state_vector")
        covars = read(states, "covar")
    except (AttributeError, IndexError):
        raise InputError("Every track needs a Gaussian state, with a covariance") from None
    uniform = shapes(vectors) <= {(ndim, 1)} and shapes(covars) <= {(ndim, ndim)}
    for track, vector, covar in () if uniform else zip(tracks, vectors, covars):
        if vector.shape != (ndim, 1) or covar.shape != (ndim, ndim):
            raise InputError(
                f"{_name(track)} has {len(vector)} dimensions and a covariance of shape "
                f"{covar.shape}, but the models have {ndim} dimensions"
            )
    if not states:
        return states, Gaussians(np.zeros((0, ndim)), np.zeros((0, ndim, ndim)), np.zeros(0))

    mean = np.array(vectors, float)[:, :, 0]
    covar = np.array(covars, float)
    age = seconds_before(time, read(states, "timestamp"))
    if not np.isfinite(mean).all():
        bad = int(np.isfinite(mean).all(axis=1).argmin())
        raise InputError(f"{_name(tracks[bad])} has NaN or infinity in its state vector")
    unsound = kalman.unsound(covar, singular_ok=True)
    if unsound is not None:
        raise InputError(
            f"{_name(tracks[unsound])} has a covariance that is not finite and positive definite"
        )
    if age.min() < 0:
        bad = int(age.argmin())
        raise InputError(
            f"Time runs backwards: {_name(tracks[bad])} is at {states[bad].timestamp}, "
            f"which is after {time}"
        )
    return states, Gaussians(mean, covar, age)


def read_state(state: Any) -> Gaussians:
    """One state as a batch of one, at its own time, which may be unset."""
    return read_states([state], state.timestamp, state.ndim)[1]


def read_tracks(
    tracks: Iterable[Any], time: datetime, ndim: int
) -> tuple[list[Any], list[Any], Gaussians]:
    """As :func:`read_states`, with the tracks first and all in canonical order."""
    given = list(tracks)
    check_order(None, time)
    states, prior = read_states(given, time, ndim)
    if len(given) < 2:
        return given, states, prior

    def tie_break(row: int) -> tuple[Any, ...]:
        return prior.age[row], prior.covar[row].tolist(), str(getattr(given[row], "id", ""))

    order = canonical_order(prior.mean, tie_break)
    rows = order.tolist()
    return [given[row] for row in rows], [states[row] for row in rows], prior.take(order)
