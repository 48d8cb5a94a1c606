"""Check the options that the commands and the functions share. A value may be text or typed."""

import math
import os
import re
from collections.abc import Collection, Iterable, Mapping
from datetime import timedelta
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from .._errors import InputError
from .._text import quote
from ..tables.headers import FRAMES, PIXELS, UNITS
from ..tables.reading import DATE_ORDERS, Reading
from ..tables.sources import Source

PathLike: TypeAlias = str | os.PathLike[str]
#: A number, or text that may add a unit.
Quantity: TypeAlias = float | str

_NUMBER = re.compile(r"\s*([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf))\s*(.*?)\s*", re.I)
_RATE = re.compile(
    r"(?P<length>[^/]+)(?:/(?P<time>[a-z]+)(?:\^?(?P<power>[2²])|/(?P<again>[a-z]+))?)?"
)
_EXAMPLES = {
    "length": "10, 2km or 1um",
    "speed": "40, 30kt or 100km/h",
    "acceleration": "1 or 0.5m/s2",
    "time": "60, 200ms or 5min",
    "angle": "0.5 or 2mrad",
}


class Amount(NamedTuple):
    """An option's value in metres, seconds or degrees, and any units that it was given in."""

    value: float
    option: str = ""
    length_unit: str = ""
    time_unit: str = ""

    def check_units(self, length: str, time: str) -> None:
        """Raise if it was given in units that those of a table cannot be converted to."""
        for own, bare, theirs in (
            (self.length_unit, PIXELS, length),
            (self.time_unit, FRAMES, time),
        ):
            if own and (own in bare) != (theirs in bare):
                raise InputError(
                    f"{self.option} is given in {own}, but the table is in {theirs}. Give it in "
                    "the table's units, or state those, as in --columns x=x[um]."
                )


def invalid(option: str, reason: str) -> InputError:
    """The error for an option's value."""
    return InputError(f"Invalid value for {option}: {reason}")


def amount(option: str, given: Any, kind: str, or_zero: bool = False) -> Amount:
    """A finite number above zero, of a size whose square can be computed with."""
    if isinstance(given, timedelta) and kind == "time":
        given = f"{given.total_seconds()}s"
    numeric = isinstance(given, Real) and not isinstance(given, bool)
    match = _NUMBER.fullmatch(repr(float(given)) if numeric else str(given))
    unit = (
        match[2].lower().replace("µ", "u").replace("μ", "u").replace("°", "deg") if match else ""
    )
    scaled = _scale(unit, kind) if unit else (1.0, "", "")
    if match is None or scaled is None:
        raise invalid(
            option, f"{quote(str(given))} is not a number. Write it like {_EXAMPLES[kind]}."
        )
    number = float(match[1]) * scaled[0]
    shown = f"{given:g}" if numeric else given
    if not ((number > 0 or (number == 0 and or_zero)) and math.isfinite(number)):
        raise invalid(option, f"it must be a positive number, not {shown}.")
    if number and not 1e-12 <= number <= 1e12:
        raise invalid(option, f"{shown} is not between 1e-12 and 1e12.")
    return Amount(number + 0.0, option, *scaled[1:])


def _scale(unit: str, kind: str) -> tuple[float, str, str] | None:
    """A unit's size, and its parts that are of length and of time."""
    lengths, times = UNITS["length"], UNITS["time"]
    if kind == "angle":
        return (math.degrees(UNITS[kind][unit]), "", "") if unit in UNITS[kind] else None
    if kind == "time":
        return (times[unit], "", unit) if unit in times else None
    if kind == "speed" and unit in ("kt", "kts", "kn", "knots", "mph", "kph"):
        return UNITS[kind][unit], "m", "s"
    parts = _RATE.fullmatch(unit.replace(" ", ""))
    if parts is None or parts["length"] not in lengths:
        return None
    if parts["time"] is None:
        return lengths[parts["length"]], parts["length"], ""
    power = 2 if parts["power"] or parts["again"] else 1
    per = [parts["time"], parts["again"] or parts["time"]][:power]
    if power != {"speed": 1, "acceleration": 2}.get(kind) or not all(
        each in times for each in per
    ):
        return None
    return (
        lengths[parts["length"]] / math.prod(map(times.__getitem__, per)),
        parts["length"],
        per[0],
    )


def by_sensor(option: str, given: Any, kind: str) -> dict[str | None, Amount]:
    """One amount for all sensors, under `None`, or for each by name, or both."""
    pairs: Iterable[tuple[Any, Any]] = [] if given is None else [(None, given)]
    if isinstance(given, Mapping):
        pairs = given.items()
    elif isinstance(given, str) and "=" in given:
        parts = (part.rpartition("=") for part in given.split(","))
        pairs = [(name.strip() if equals else None, value) for name, equals, value in parts]
    found: dict[str | None, Amount] = {}
    for name, value in pairs:
        key = None if name is None else str(name)
        if key in found:
            raise invalid(
                option, f"{'the value for all' if key is None else quote(key)} is given twice."
            )
        found[key] = amount(option, value, kind)
    return found


def whole(option: str, given: Any, least: int, most: int = 10**9) -> int:
    """A whole number within bounds."""
    try:
        number = (
            given
            if isinstance(given, int)
            else int(given)
            if str(given).isdecimal()
            else float(given)
        )
    except (TypeError, ValueError):
        number = math.nan
    if isinstance(given, bool) or not least <= number <= most or number != int(number):
        bounds = f"of {least:,} or more" if most >= 10**9 else f"from {least:,} to {most:,}"
        raise invalid(option, f"it must be a whole number {bounds}, not {given}.")
    return int(number)


def choice(option: str, given: Any, choices: Collection[str]) -> str:
    """One of some words, in any case."""
    if str(given).lower() not in choices:
        raise invalid(option, f"{given!r} is not one of {', '.join(map(repr, choices))}.")
    return str(given).lower()


def names(given: str | Iterable[Any] | None) -> list[str]:
    """Names from a list, or from text with commas between them."""
    items = given.split(",") if isinstance(given, str) else () if given is None else given
    return list(dict.fromkeys(filter(None, (str(each).strip() for each in items))))


def reading(
    columns: Any, encoding: str | None, date_order: str | None, decimal: str | None
) -> Reading:
    """The options that say how to read a table."""
    return Reading(
        _columns(columns),
        encoding,
        None if date_order is None else choice("--date-order", date_order, DATE_ORDERS),
        None if decimal is None else choice("--decimal", decimal, (".", ",")),
    )


def _columns(given: Any) -> dict[str, str]:
    if isinstance(given, Mapping):
        return {str(field).lower(): header for field, header in given.items()}
    columns: dict[str, str] = {}
    for value in [given] if isinstance(given, str) else given or ():
        # A header may hold a comma, so only one before "field=" separates.
        for pair in re.split(r",(?=\s*\w+\s*=)", str(value)):
            field, equals, header = pair.partition("=")
            field = field.strip().lower()
            if not equals:
                raise invalid(
                    "--columns", f"{pair!r} is not FIELD=HEADER, as in time=Stamp,x=East."
                )
            if field in columns:
                raise invalid("--columns", f"{field} is given twice.")
            columns[field] = header.strip(" ,")
    return columns


def source(given: Any) -> Source:
    """A DataFrame, or a path; ``-`` is standard input."""
    if isinstance(given, pd.DataFrame):
        return given
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"The table must be a DataFrame or a path, not a {type(given).__name__}.")
    return Path("/dev/stdin" if Path(given) == Path("-") else given)


def output(given: PathLike | None) -> Path | None:
    """A path to write to, if any; ``-`` is standard output."""
    if given is None:
        return None
    return Path("/dev/stdout" if Path(given) == Path("-") else given)
