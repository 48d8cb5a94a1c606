"""Stone Soup's tracks and detections as arrays, checked, and in an order set by their values.

Stone Soup hands over sets, whose order follows memory addresses.
"""

from collections.abc import Hashable, Iterable, Sequence
from datetime import datetime
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from stonesoup.models.measurement import MeasurementModel
from stonesoup.types.detection import Detection, MissedDetection
from stonesoup.types.prediction import GaussianStatePrediction
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track
from stonesoup.types.update import GaussianStateUpdate

from .._errors import InputError, Unsuited
from ..engine import kalman
from ..engine.arrays import Array
from ..engine.estimates import Estimates, Past
from ..engine.scan import Scan
from ..engine.sensors import Sensors
from . import clock
from .internals import latest_states, read, states_of
from .measurement import geometry_key, read_sensors, read_values

PLAIN_STATES = {GaussianState, GaussianStatePrediction, GaussianStateUpdate}


def pick(items: Sequence[Any], rows: Array) -> list[Any]:
    """The items at some indices."""
    return list(map(items.__getitem__, rows.tolist()))


def _name(track: Track | GaussianState) -> str:
    return f"Track {track.id}" if hasattr(track, "id") else "The state"


def read_states(
    tracks: Sequence[Track | GaussianState],
    time: datetime,
    ndim: int,
    plain_only: bool = False,
    definite: bool = True,
) -> tuple[list[GaussianState], Estimates]:
    """The latest state of each track, and the same as arrays; raises if one is unusable.

    If `plain_only`, a state may be of no special class and hold no angle, as Stone Soup's own
    filters would keep those. Unless `definite`, a covariance need only be finite.
    """
    try:
        states = latest_states(tracks)
        if plain_only and (special := set(map(type, states)) - PLAIN_STATES):
            raise Unsuited(f"A {special.pop().__name__} has no array form", harmless=True)
        vectors, covars = read(states, "state_vector"), read(states, "covar")
    except (AttributeError, IndexError):
        raise Unsuited(
            "Every track needs a Gaussian state, with a covariance", harmless=True
        ) from None
    if not states:
        return states, Estimates.none(ndim)
    try:
        mean, covar = np.array(vectors), np.array(covars, float)
    except ValueError:
        mean = covar = np.zeros(0)
    if mean.shape[1:] != (ndim, 1) or covar.shape[1:] != (ndim, ndim):
        for track, vector, matrix in zip(tracks, vectors, covars):
            if vector.shape != (ndim, 1) or matrix.shape != (ndim, ndim):
                raise InputError(
                    f"{_name(track)} has {len(vector)} dimensions and a covariance of shape "
                    f"{matrix.shape}, but the models have {ndim} dimensions"
                )
    if plain_only and mean.dtype == object:
        raise Unsuited("A state vector that holds angles has no array form", harmless=True)
    mean = mean[:, :, 0].astype(float, copy=False)
    times = clock.all_microseconds(read(states, "timestamp"), time.tzinfo)
    if not np.isfinite(mean).all():
        bad = int(np.isfinite(mean).all(axis=1).argmin())
        raise InputError(f"{_name(tracks[bad])} has NaN or infinity in its state vector")
    if definite or not np.isfinite(covar).all():
        unsound = kalman.unsound(covar, singular_ok=True)
        if unsound is not None:
            raise Unsuited(
                f"{_name(tracks[unsound])} has a covariance that is not finite and positive "
                "definite",
                "a track's covariance is not positive definite",
            )
    if times.max() > clock.microseconds(time):
        bad = int(times.argmax())
        raise Unsuited(
            f"Time runs backwards: {_name(tracks[bad])} is at {states[bad].timestamp}, "
            f"which is after {time}",
            "a track is later than a scan",
        )
    return states, Estimates(mean, covar, times)


def read_state(state: GaussianState) -> Estimates:
    """One state as a batch of one, at its own time. One that has none is at zero."""
    if state.timestamp is None and hasattr(state, "covar"):
        state = GaussianState(state.state_vector, state.covar, clock.stamp(0, None))
    return read_states([state], state.timestamp, state.ndim)[1]


def read_tracks(
    tracks: Iterable[Track], time: datetime, ndim: int, plain_only: bool, definite: bool
) -> tuple[list[Track], list[GaussianState], Estimates]:
    """As :func:`read_states`, with the tracks first and all in order."""
    given = list(tracks)
    states, estimates = read_states(given, time, ndim, plain_only, definite)
    if len(given) < 2:
        return given, states, estimates
    order = estimates.order(lambda row: str(getattr(given[row], "id", "")))
    return pick(given, order), pick(states, order), estimates.take(order)


def read_past(tracks: Sequence[Track], past: Past, time: datetime) -> Past:
    """Fill a blank past from the tracks' states, one for each time stamp."""
    window, ndim = past.mean.shape[1:]
    recent = [list(islice(reversed(states_of(track)), window)) for track in tracks]
    if not recent:
        return past
    past.known[:] = np.arange(window) < np.array(list(map(len, recent)))[:, None]
    states = [state for own in recent for state in own]
    stamps = read(states, "timestamp")
    if None not in stamps:
        past.time[past.known] = clock.all_microseconds(stamps, time.tzinfo)
    if None in stamps or ((past.time[:, 1:] == past.time[:, :-1]) & past.known[:, 1:]).any():
        recent = [_one_for_each_time(track, window) for track in tracks]
        past.known[:] = np.arange(window) < np.array(list(map(len, recent)))[:, None]
        states = [state for own in recent for state in own]
        past.time[past.known] = clock.all_microseconds(read(states, "timestamp"), time.tzinfo)
    try:
        past.mean[past.known] = np.array(read(states, "state_vector"), float).reshape(-1, ndim)
    except ValueError:
        raise InputError(
            f"A track has an earlier state that is not of {ndim} dimensions"
        ) from None
    if not np.isfinite(past.mean).all():
        raise InputError("A track has NaN or infinity in an earlier state")
    return past


def _one_for_each_time(track: Track, count: int) -> list[GaussianState]:
    found: dict[int, GaussianState] = {}
    for state in reversed(states_of(track)):
        if state.timestamp is not None:
            found.setdefault(clock.microseconds(state.timestamp), state)
            if len(found) == count:
                break
    return list(found.values())


class ReadScan(NamedTuple):
    """A scan, with the last three arguments of the :func:`read_scan` that gave it."""

    scan: Scan
    default_model: MeasurementModel | None
    ndim_state: int
    with_sources: bool

    def stands_for(
        self, model: MeasurementModel | None, ndim_state: int, with_sources: bool
    ) -> bool:
        """Whether reading it with these arguments would give the same."""
        return (
            ndim_state == self.ndim_state
            and self.with_sources >= with_sources
            and (
                model is self.default_model
                or all(read(self.scan.labels.tolist(), "measurement_model"))
            )
        )


def read_scan(
    detections: Iterable[Detection],
    time: datetime,
    default_model: MeasurementModel | None,
    ndim_state: int,
    with_sources: bool = False,
) -> Scan:
    """A scan whose labels are the detections themselves."""
    given = list(detections)
    for kind in set(map(type, given)):
        if not issubclass(kind, Detection) or issubclass(kind, MissedDetection):
            message = f"A scan must hold Detection objects, not a {kind.__name__}"
            if hasattr(kind, "sub_states"):
                raise Unsuited(message, f"a {kind.__name__} has no array form", harmless=True)
            raise InputError(message)
    models = [model or default_model for model in read(given, "measurement_model")]
    sensors = read_sensors(models, ndim_state, time.tzinfo)
    values = read_values(read(given, "state_vector"), sensors)
    try:
        times = clock.all_microseconds(read(given, "timestamp"), time.tzinfo)
    except Unsuited as error:
        raise InputError(str(error)) from None
    if not np.isfinite(values).all():
        bad = given[np.isfinite(values).all(axis=1).argmin()]
        raise InputError(
            f"The detection at {bad.timestamp} has NaN or infinity in its state vector: "
            f"{np.asarray(bad.state_vector, float).ravel().tolist()}"
        )

    def tie_break(row: int) -> tuple[str, int, str]:
        metadata = given[row].metadata or {}
        number = metadata.get("row")
        return (
            repr(geometry_key(models[row])),
            number if type(number) is int else 0,
            repr(metadata),
        )

    labels = np.fromiter(given, object, len(given))
    scan = Scan(clock.microseconds(time), values, times, sensors, labels)
    scan = scan.ordered(tie_break) if len(given) > 1 else scan
    if with_sources:
        scan.sources = _read_sources(scan.labels.tolist())
    return scan


def _read_sources(detections: list[Detection]) -> Array | None:
    """Number the entries of the detections' ``sources`` metadata."""
    listed = [each.get("sources") if each else None for each in read(detections, "metadata")]
    if set(map(type, listed)) <= {type(None)}:
        return None
    numbers: dict[Hashable, int] = {}
    rows = []
    for sources in listed:
        if isinstance(sources, set | frozenset):
            sources = sorted(sources, key=repr)
        # Anything else under this name, such as a file's column of text, is not ours to read.
        own = sources if isinstance(sources, tuple | list) else ()
        rows.append(sorted({numbers.setdefault(source, len(numbers) + 1) for source in own}))
    width = max(map(len, rows))
    return np.array([row + [0] * (width - len(row)) for row in rows]) if width else None


def last_sensors(
    tracks: Sequence[Track], spare: MeasurementModel | None, ndim_state: int, time: datetime
) -> tuple[Array, Sensors]:
    """Which tracks have a model by which they would have been seen, and those models.

    That is the model of a track's last detection, or else `spare`.
    """
    models = []
    for track in tracks:
        recent = islice(reversed(states_of(track)), 32)
        taken = (
            getattr(getattr(each, "hypothesis", None), "measurement", None) for each in recent
        )
        last = next(filter(None, taken), None)
        models.append(getattr(last, "measurement_model", None) or spare)
    known = np.array([model is not None for model in models], bool).nonzero()[0]
    return known, read_sensors(list(filter(None, models)), ndim_state, time.tzinfo)
