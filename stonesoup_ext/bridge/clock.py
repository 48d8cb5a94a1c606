"""Stone Soup's time stamps, and the engine's whole microseconds since 1970 in UTC."""

from collections.abc import Sequence
from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np

from .._errors import InputError, Unsuited
from ..engine.arrays import Array

MICROSECOND = timedelta(microseconds=1)
_EPOCH = datetime(1970, 1, 1)
_UTC_EPOCH = _EPOCH.replace(tzinfo=timezone.utc)
_MIXED = "Timestamps with and without a time zone cannot be mixed"


def microseconds(time: datetime) -> int:
    """A time stamp as a number. Differences are true ones, also across a change of clocks."""
    return (time - (_EPOCH if time.tzinfo is None else _UTC_EPOCH)) // MICROSECOND


def stamp(ticks: int, zone: tzinfo | None) -> datetime:
    """A number as a time stamp, in a zone or with none."""
    if zone is None:
        return _EPOCH + timedelta(microseconds=int(ticks))
    return (_UTC_EPOCH + timedelta(microseconds=int(ticks))).astimezone(zone)


def all_microseconds(times: Sequence[datetime], zone: tzinfo | None) -> Array:
    """Many stamps as numbers. They must have a zone if `zone` is given, and else none."""
    # Stamps of one zone compare by the wall clock, which shows an hour twice when it goes back.
    uniform = zone is None and len(times) > 0 and times.count(times[0]) == len(times)
    ticks = {}
    for key, time in ({0: times[0]} if uniform else dict(zip(map(id, times), times))).items():
        if not isinstance(time, datetime):
            raise Unsuited("Every scan, track and detection needs a datetime as its timestamp")
        if (time.tzinfo is None) != (zone is None):
            raise InputError(_MIXED)
        ticks[key] = microseconds(time)
    if uniform:
        return np.full(len(times), ticks[0])
    return np.fromiter(map(ticks.__getitem__, map(id, times)), np.int64, len(times))


def check_order(last: datetime | None, time: datetime, lateness: int = 0) -> None:
    """Raise unless a scan's time is a stamp at most `lateness` before the last scan's."""
    if not isinstance(time, datetime):
        raise InputError(f"A scan needs a datetime as its time, not {time!r}")
    if last is not None and (last.tzinfo is None) != (time.tzinfo is None):
        raise InputError(_MIXED)
    if last is not None and microseconds(time) < microseconds(last) - lateness:
        allowed = f", by more than the lateness of {lateness / 1e6:g} s" * bool(lateness)
        raise InputError(f"Time runs backwards: the scan at {time} follows one at {last}{allowed}")
