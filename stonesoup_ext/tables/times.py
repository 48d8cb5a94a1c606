"""Times as whole microseconds since 1970 in UTC, and what a number in a time column means."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from .._text import quote
from ..engine.arrays import Array
from .numbers import CellError

EPOCH = datetime(1970, 1, 1)
MICROSECOND = timedelta(microseconds=1)
DAY = 86_400_000_000
EARLIEST, LATEST = -6e10, 2.5e11  # seconds; inside the years that datetime holds

_SPREADSHEET_1970 = 25569


class Times(NamedTuple):
    """A column of times."""

    #: Since 1970 in UTC, or since the file's own zero.
    microseconds: np.ndarray
    #: Whether they were written as numbers, and so should be written as seconds again.
    numeric: bool

    def datetimes(self) -> list[datetime]:
        """The times as Stone Soup keeps them: naive, in UTC."""
        return self.microseconds.astype("datetime64[us]").tolist()


def check_unrounded(cells: Sequence[str]) -> None:
    """Refuse epoch times that a spreadsheet has saved as it shows them, to six digits."""
    pattern = re.compile(r"\s*1[.,]\d{2,5}[eE]\+(09|12|15|18)\s*")
    if len(cells) > 1 and all(map(pattern.fullmatch, cells)):
        raise CellError(
            0,
            f"{quote(cells[0])} has been rounded to hours, as a spreadsheet does with long "
            "numbers. Format the column as a number and save it again.",
        )


def from_numbers(seconds: Array, unit: str, header: str) -> Times:
    """Times from numbers. If no `unit` was stated, their size tells it."""
    name = header.strip()
    if not unit:
        serial = seconds.min() > 30_000 and seconds.max() < 60_000
        if serial and "date" in name.lower():
            unit, seconds = "excel", seconds * 86400
        elif serial and 0 < np.ptp(seconds) < 2 and np.any(seconds != seconds.round(6)):
            raise CellError(
                0,
                f"{seconds[0]:.6f} could be seconds or a spreadsheet's date. Say which with "
                f'--columns "time={name}[s]" or --columns "time={name}[excel]".',
            )
        else:
            seconds = seconds / _ticks_per_second(seconds)
    if unit == "excel":  # its days are good to about a millisecond
        seconds = (seconds - _SPREADSHEET_1970 * 86400).round(3)
    for index in np.flatnonzero((seconds < EARLIEST) | (seconds > LATEST))[:1]:
        raise CellError(index, f"{seconds[index]:g} seconds is out of range. Check the unit.")
    whole = np.floor(seconds)
    ticks = whole.astype(np.int64) * 1_000_000 + np.rint((seconds - whole) * 1e6).astype(np.int64)
    return Times(ticks, unit != "excel")


def _ticks_per_second(values: Array) -> float:
    """Epoch times since 1973 have 12 or more digits in milliseconds, 15 in microseconds..."""
    size = np.abs(values)
    thousands = np.searchsorted([1e11, 1e14, 1e17], size, side="right")
    usual = int(np.median(thousands))
    for index in np.flatnonzero(thousands != usual)[:1]:
        raise CellError(
            index,
            f"{values[index]:.0f} is not in the unit of the other times, which are near "
            f"{values[thousands == usual][0]:.0f}.",
        )
    return 1000.0**usual


def look_like_clock(values: Array) -> bool:
    """Whether numbers skip from 59 to 00 in their last digits, as 140559 does to 140600."""
    whole = np.unique(values // 1)
    steps = np.diff(whole)
    turns = np.diff(whole // 100) > 0
    return bool(
        0 <= whole[0] <= whole[-1] < 240_000
        and np.all(whole % 100 < 60)
        and np.all(whole // 100 % 100 < 60)
        and np.count_nonzero(turns) >= 2
        and np.count_nonzero(~turns) >= 4
        and np.median(steps[turns]) == np.median(steps[~turns]) + 40
    )


def from_clock(values: Array) -> Times:
    """Times of day from numbers that are hhmmss."""
    hours, minutes, seconds = values // 10_000, values // 100 % 100, values % 100
    for index in np.flatnonzero((values < 0) | (hours > 24) | (minutes > 59) | (seconds >= 61))[
        :1
    ]:
        raise CellError(index, f"{values[index]:g} is not a time of day as hhmmss.")
    return Times(np.rint((hours * 3600 + minutes * 60 + seconds) * 1e6).astype(np.int64), False)


def through_midnight(times: Times) -> Times | None:
    """If times of day lie only late and early, the same with the early ones on the next day."""
    ticks = times.microseconds
    early, late = ticks < DAY / 4, (ticks > DAY * 3 / 4) & (ticks < DAY)
    if early.any() and late.any() and np.all(early | late):
        return Times(ticks + early * DAY, False)
    return None
