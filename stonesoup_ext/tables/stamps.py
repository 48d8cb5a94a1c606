"""Dates and clock times in their many spellings.

pandas reads ISO 8601. For other spellings it guesses the order of day and month, row by row if
need be, and takes a time with no zone as UTC beside others that have one. Both are errors here.
"""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._text import mend, quote
from .numbers import CellError
from .times import DAY, EARLIEST, EPOCH, LATEST, Times

_MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
)  # fmt: skip
#: Hours east of Greenwich. CST, IST and others that mean several zones are left out.
_ZONES = {
    "z": 0, "utc": 0, "ut": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2,
    "mez": 1, "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "jst": 9, "kst": 9, "aest": 10,
    "aedt": 11, "nzst": 12, "nzdt": 13, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6,
    "pst": -8, "pdt": -7,
}  # fmt: skip
_CLOCK = re.compile(
    r"(?<!\d)(?P<hour>\d{1,3}):(?P<minute>\d\d?)(?::(?P<second>\d\d?))?(?:[.,](?P<part>\d+))?"
    r"(?!\d)\s*(?:(?P<half>[ap])\.?m\b\.?)?\s*"
    rf"(?:(?P<zone>{'|'.join(_ZONES)})\b)?\s*"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?(?:\s*[\[(].*[\])]|\s+[a-z]{3,4}$)?)?"
)
_COMPACT = re.compile(r"^((?:19|20)\d\d)-?(\d\d)-?(\d\d)[t _-]?(\d\d)-?(\d\d)-?(\d\d)?(?![\d:])")
_COLON_DATE = re.compile(r"^(\d{4}):(\d\d):(\d\d) ")
_COLON_AFTER_YEAR = re.compile(r"(?<=[/a-z]\d{4}):")
_NOISE = re.compile(
    r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th|t)\b|\b(?:at|of)\b|[年月日]"
)
_STAMP_LIKE = re.compile(r"\d:\d|\d[-/.]\w+[-/.]\d\d(\d\d)?\b|\d[-/]\d+[-/]|\dT\d|[a-z]{3},? \d")
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(?P<zone>Z|[-+][01]\d(:?\d\d)?)?", re.ASCII
)


class _Stamp(NamedTuple):
    day: str  # as written
    clock: int  # microseconds from that day's midnight in UTC
    zoned: bool


def are_stamps(cells: Sequence[str]) -> bool:
    """Tell stamps from numbers by a sample, so that one bad cell is blamed and not the rest."""
    sample = [cell[:100] for cell in cells[:: len(cells) // 50 + 1] if cell.strip()]
    return sum(_STAMP_LIKE.search(cell) is not None for cell in sample) > len(sample) / 2


def is_compact(cells: Sequence[str]) -> bool:
    """Whether the numbers in a column are really stamps such as 20200630120000."""
    pattern = re.compile(r"\s*(19|20)\d\d(0[1-9]|1[012])[0-3]\d[0-2]\d([0-5]\d){1,2}([.,]\d+)?\s*")
    return all(map(pattern.fullmatch, cells))


def from_text(cells: Sequence[str], order: str | None, hours: bool = False) -> tuple[Times, bool]:
    """Times from dates and clock times, and whether they had dates. No zone means UTC.

    `hours` says that a bare ``12:30`` is hours and minutes.
    """
    distinct: dict[str, int] = {}
    codes = np.array([distinct.setdefault(cell, len(distinct)) for cell in cells])
    iso = _from_iso(list(distinct))
    if iso is not None:
        return Times(iso[codes], False), True
    firsts = np.unique(codes, return_index=True)[1].tolist()
    stamps = {index: _split(cells[index], index, hours) for index in firsts}
    _check_alike(stamps, cells)
    days: dict[str, int] = {}
    for index, stamp in stamps.items():
        days.setdefault(stamp.day, index)
    midnights = _midnights(days, cells, order)
    ticks = np.array([midnights[stamp.day] + stamp.clock for stamp in stamps.values()], np.int64)
    return Times(ticks[codes], False), bool(stamps[0].day)


def _from_iso(cells: list[str]) -> np.ndarray | None:
    """The short way, for ISO 8601 in which all times have a zone or none has."""
    matches = list(map(_ISO.fullmatch, cells))
    if not all(matches) or len({bool(match and match["zone"]) for match in matches}) > 1:
        return None
    try:
        times = pd.to_datetime(cells, format="ISO8601", utc=True)
    except ValueError:
        return None
    ticks = times.tz_localize(None).to_numpy().astype("datetime64[us]").view(np.int64)
    return ticks if ticks.min() > EARLIEST * 1e6 and ticks.max() < LATEST * 1e6 else None


def _unreadable(cell: str, index: int) -> CellError:
    return CellError(
        index, f"{quote(cell)} is not a time. Give seconds, or a form like 2024-01-31T12:00:00Z."
    )


def _split(cell: str, index: int, hours: bool) -> _Stamp:
    """Take the clock time and the zone out of a stamp, which leaves the day."""
    text = unicodedata.normalize("NFKC", mend(cell[:200])).strip().lower().replace("−", "-")
    text = _COMPACT.sub(lambda m: "{}-{}-{} {}:{}:{}".format(*m.groups("00")), text)
    # Cameras put colons in the date; web servers and SAS put one between the year and the hour.
    text = _COLON_AFTER_YEAR.sub(" ", _COLON_DATE.sub(r"\1-\2-\3 ", text))
    match = _CLOCK.search(text)
    if match is None:
        if not text:
            raise CellError(index, "the time is empty.")
        return _Stamp(text, 0, False)
    day = f"{text[: match.start()]} {text[match.end() :]}".strip()
    hour, minute, second = (int(match[name] or 0) for name in ("hour", "minute", "second"))
    if match["second"] is None and not match["half"] and (match["part"] or not (day or hours)):
        if day:
            raise _unreadable(cell, index)
        if not match["part"]:
            raise CellError(index, f"{quote(cell)} could be hours:minutes or minutes:seconds.")
        hour, minute, second = *divmod(hour, 60), minute
    if minute > 59 or second > 60 or (day and hour > 24) or (match["half"] and hour > 12):
        raise _unreadable(cell, index)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    east = 60 * _ZONES.get(match["zone"], 0)
    if match["sign"]:
        east = int(match["sign"] + "1") * (60 * int(match["hours"]) + int(match["minutes"] or 0))
    if abs(east) > 18 * 60:
        raise _unreadable(cell, index)
    clock = ((hour * 60 + minute - east) * 60 + second) * 1_000_000
    clock += int((match["part"] or "")[:6].ljust(6, "0"))
    return _Stamp(day, clock, bool(east))


def _check_alike(stamps: dict[int, _Stamp], cells: Sequence[str]) -> None:
    """Refuse a column where only some times have a date, or only some an offset."""
    offset = next((index for index, stamp in stamps.items() if stamp.zoned), None)
    for index, stamp in stamps.items():
        if bool(stamp.day) != bool(stamps[0].day):
            raise CellError(
                index, f"{quote(cells[index])} is not written like {quote(cells[0])} above."
            )
        if offset is not None and not stamp.zoned:
            match = _CLOCK.search(cells[index].lower())
            if match and not (match["zone"] or match["sign"]):
                raise CellError(
                    index,
                    f"{quote(cells[index])} has no time zone, though {quote(cells[offset])} "
                    "has one. Give every time its zone.",
                )


def _midnights(days: dict[str, int], cells: Sequence[str], order: str | None) -> dict[str, int]:
    """The start of each day as written. One order of day and month must fit the whole file."""
    orders = [order] if order else ["dmy", "mdy"]
    readings: dict[str, dict[str, date]] = {name: {} for name in orders}
    for day, index in days.items():
        dates = {name: _date(day, name) for name in orders}
        if not any(dates[name] for name in readings):
            if any(_date(day, name) for name in ("dmy", "mdy")):
                fits = f"--date-order {order}" if order else "the dates above"
                raise CellError(
                    index, f"the day and month of {quote(cells[index])} do not fit {fits}."
                )
            raise _unreadable(cells[index], index)
        for name, found in dates.items():
            if found is None:
                readings.pop(name, None)
            elif name in readings:
                readings[name][day] = found
    reading, *others = readings.values()
    for day, index in days.items():
        # Nobody who writes dates with points puts the month first.
        if others and reading[day] != others[0][day] and not re.match(r"\d+\. ?\d+\.", day):
            raise CellError(
                index,
                f"{quote(cells[index])} could be {reading[day]:%d %B} or {others[0][day]:%d %B}, "
                "and no other date settles it. Give --date-order dmy if the day comes first, or "
                "--date-order mdy if the month does.",
            )
    return {day: (found - EPOCH.date()).days * DAY for day, found in reading.items()}


def _date(text: str, order: str) -> date | None:
    """The date that a text spells, if it is one. `order` counts only where it is in doubt."""
    if elapsed := re.fullmatch(r"(?:(\d{1,4}) days?,?)?", text):
        return EPOCH.date() + timedelta(int(elapsed[1] or 0))
    if ordinal := re.fullmatch(r"((?:19|20)\d\d)-(\d{3})t?", text):
        found = date(int(ordinal[1]), 1, 1) + timedelta(int(ordinal[2]) - 1)
        return found if found.year == int(ordinal[1]) else None
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)\b", r"\1-\2-\3", _NOISE.sub(" ", text))
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    if len(parts) != 3 or "+" in text or ":" in text:
        return None
    if len(parts[0]) == 4:
        order = "ymd"
    for position, part in enumerate(parts[:2]):
        months = [n for n, name in enumerate(_MONTHS, 1) if name.startswith(part)]
        if len(part) >= 3 and months:
            parts[position] = str(months[0])
            order = "mdy" if position == 0 else order.replace("mdy", "dmy")
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        century = {4: 0, 2: 2000 if int(year) < 69 else 1900}[len(year)]
        found = date(century + int(year), int(month), int(day))
    except (ValueError, KeyError, OverflowError):
        return None
    return found if 100 < found.year < 9800 else None
