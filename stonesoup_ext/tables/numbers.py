"""Numbers as people write them.

pandas reads a column of plain numbers. It cannot tell a decimal comma from a thousands one, drops
a thousands mark wherever it stands, and knows no typographic minus, unit or hemisphere.
"""

import io
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from .._text import mend, quote
from ..engine.arrays import Array
from .headers import UNITS

#: How programs spell "no value".
EMPTY = frozenset(["", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "\\n", "-"])

#: Before 3.1, pandas may misread the last digit of a number unless it is asked not to.
_EARLY = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACTLY = {"float_precision": "round_trip"} if _EARLY else {}
_FEW_CHARACTERS, _MOST_CHARACTERS = 2000, 2_000_000
_LARGEST = 1e15
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_SPACED = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?![\d{mark}eE])") for mark in ".,"
}
_OTHER = {".": ",", ",": "."}
_TWO_GROUPS = {mark: re.compile(rf"\{mark}\d{{3}}\{mark}\d{{3}}") for mark in ".,"}
_DECIMAL = {
    mark: re.compile(
        rf"""\{mark} (?=\d) (?:
            (?<= \d [{other}\ \xa0'’] \d{{3}} . )  # after a group of thousands
            | (?<= \d{{4}} . ) | (?<! \d . ) | (?<= (?<!\d) 0 . )  # after what is no group
            | (?! \d{{3}} (?![\deE]) )  # before what is no group
        )""",
        re.VERBOSE,
    )
    for mark, other in _OTHER.items()
}
_SEXAGESIMAL = re.compile(
    r"([-+]?)(\d+(?:\.\d+)?)\s*[°d:\s]?\s*(?:(?<=\D)(\d+(?:\.\d+)?)\s*['′’m:\s]?\s*"
    r"(?:(?<=\D)(\d+(?:\.\d+)?)\s*(?:[\"”]|''|′′)?)?)?"
)
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}


class CellError(ValueError):
    """A cell cannot be read. The table adds the file, line and column to the message."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


def decimal_mark(text: str, columns: Sequence[str], separator: str) -> str:
    """The decimal mark of a column, given as its cells joined by NUL.

    Its own numbers settle it if they can, or else all the numeric `columns`, or else a semicolon
    as the separator. ``1,234`` proves nothing.
    """
    if not any("," in column for column in columns):
        return "."
    if own := _proven_marks(text):
        return max(own, key=lambda mark: (text.count(mark), mark))
    others = set().union(*map(_proven_marks, columns)) or ({","} if separator == ";" else set())
    if others == {","} and "." not in text:
        return ","
    if others == {"."} and (separator == "," or "," not in text):
        return "."
    doubt = re.search(r"\d[.,]\d{3}" if "," in others else r"\d,\d{3}", text)
    if doubt is None:
        return "."
    index = text.count("\0", 0, doubt.start())
    cell = text.split("\0")[index]
    raise CellError(
        index,
        f"the mark in {quote(cell)} could be a decimal one or could group thousands. Say which "
        "mark is the decimal one, with --decimal ',' or --decimal '.'.",
    )


def _proven_marks(text: str) -> set[str]:
    present = [mark for mark in ".," if mark in text]
    proven = {mark for mark in present if _DECIMAL[mark].search(text)}
    return proven or {_OTHER[mark] for mark in present if _TWO_GROUPS[mark].search(text)}


def parse_numbers(text: str, kind: str, scale: float, decimal: str) -> Array:
    """Convert cells, joined by NUL, to numbers times `scale`. Empty cells give NaN.

    Raises
    ------
    CellError
        For text, infinity, or a number too large to compute with.
    """
    values = _parse_plain(text, decimal)
    with np.errstate(over="ignore"):
        values = values * scale
    cells = [] if (np.abs(values) <= _LARGEST).all() else text.split("\0")
    for index in np.flatnonzero(np.isnan(values)).tolist():
        value = _parse_cell(cells[index], kind, scale, decimal)
        if value is None:
            mixed = re.fullmatch(rf"\s*[-+]?\d+\{_OTHER[decimal]}\d+\s*", cells[index])
            reason = f", where the decimal mark is {decimal!r}" if mixed else ""
            raise CellError(index, f"{quote(cells[index])} is not a number{reason}.")
        values[index] = value
    check_size(values, kind, cells.__getitem__)
    return values


def check_size(values: Array, kind: str, cell: Callable[[int], str]) -> None:
    """Raise :class:`CellError` for a number too large to compute with, quoting its `cell`."""
    for index in np.flatnonzero(np.abs(values) > (1e20 if kind == "time" else _LARGEST))[:1]:
        fault = "is not a finite number" if np.isinf(values[index]) else "is too large"
        raise CellError(index, f"{quote(cell(index))} {fault}.")


def has_only(text: str, marks: bytes) -> bool:
    """Whether cells joined by NUL hold nothing but digits and some marks."""
    return text.isascii() and not text.encode().translate(None, b"0123456789\0" + marks)


def _parse_plain(text: str, decimal: str) -> Array:
    """The cells that are numbers as they stand; NaN for the others."""
    if len(text) > _MOST_CHARACTERS and (cut := text.find("\0", len(text) // 2)) >= 0:
        return np.concatenate(
            [_parse_plain(text[:cut], decimal), _parse_plain(text[cut + 1 :], decimal)]
        )
    if decimal == ",":
        text = text.replace(".", "?").replace(",", ".")
    if len(text) > _FEW_CHARACTERS and has_only(text, b"-+.eE"):
        with suppress(ValueError):
            table = pd.read_csv(
                io.BytesIO(text.replace("\0", "\n").encode() + b"\n"),
                names=["cells"],
                dtype=float,
                skip_blank_lines=False,
                **_EXACTLY,
            )
            return np.asarray(table["cells"])
    return np.array(list(map(_float_or_nan, text.replace("_", "?").split("\0"))))


def _float_or_nan(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def _parse_cell(cell: str, kind: str, scale: float, decimal: str) -> float | None:
    """A number with grouped digits, a typographic minus, a unit or a hemisphere."""
    text = unicodedata.normalize("NFKC", mend(cell).replace("º", "°")).strip()
    if text.lower() in EMPTY:
        return math.nan
    if len(text) > 100:
        return None
    text = text.replace("−", "-").replace("–", "-").removeprefix("'")
    text, thousands = _SPACED.sub("", text), _OTHER[decimal]
    if grouped := _GROUPED[thousands].match(text):
        text = grouped[0].replace(thousands, "") + text[grouped.end() :]
    if thousands in text:
        return None
    text = text.replace(decimal, ".")
    if number := _NUMBER.match(text):
        unit = text[number.end() :].strip().lower().replace("°", "deg")
        if not unit or unit in UNITS[kind]:
            return float(number[0]) * UNITS[kind].get(unit, scale)
    return _parse_sexagesimal(text, _HEMISPHERES[kind]) if kind in _HEMISPHERES else None


def _parse_sexagesimal(text: str, hemispheres: str) -> float | None:
    """Degrees from ``51°28'38"N``, ``W 0 27.5`` or ``33.9S``."""
    letters = [letter for letter in (text[:1], text[-1:]) if letter.upper() in hemispheres]
    match = _SEXAGESIMAL.fullmatch(text.strip(hemispheres + hemispheres.lower() + " "))
    if match is None or len(letters) + bool(match[1]) > 1:
        return None
    degrees, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
    if minutes >= 60 or seconds > 60 or (match[3] and not degrees.is_integer()):
        return None
    negative = match[1] == "-" or "".join(letters).upper() == hemispheres[1]
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if negative else 1)
