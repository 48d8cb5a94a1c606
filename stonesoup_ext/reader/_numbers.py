"""Numbers as people write them."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from .._text import mend, quote
from ..functions._typing import Array
from ._headers import UNITS

#: How programs spell "no value".
EMPTY = frozenset(["", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "\\n", "-"])

_LARGEST = 1e15
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_SPACED = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?![\d{mark}eE])") for mark in ".,"
}
#: A mark is the decimal one if it follows the other, or stands alone and cannot group thousands.
_DECIMAL = {
    mark: re.compile(
        rf"\{other}\d{{3}}\{mark}|(?<![\d.,])(?:0?|\d{{4,}})\{mark}\d+(?![\d.,])"
        rf"|\d\{mark}(?:\d{{1,2}}|\d{{4,}})(?![\d.,])|\d\{mark}\d+[eE]|\{other}\d{{3}}\{other}\d{{3}}"
    )
    for mark, other in (".,", ",.")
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


def decimal_marks(text: str) -> set[str]:
    """The marks that the numbers in a text prove to be decimal ones; ``1,234`` proves nothing."""
    if "." in text and "," in text or text.count(".") != text.count(","):
        return {mark for mark, other in (".,", ",.") if (mark in text or other in text)
                and _DECIMAL[mark].search(text)}  # fmt: skip
    return set()


def parse_numbers(cells: Sequence[str], kind: str, scale: float, decimal: str) -> Array:
    """Convert cells to numbers times `scale`. Empty cells give NaN.

    Raises
    ------
    CellError
        For text, infinity, or a number too large to compute with.
    """
    values = _parse_plain(cells, decimal)
    with np.errstate(over="ignore"):
        values *= scale
    for index in np.flatnonzero(np.isnan(values)).tolist():
        value = _parse_cell(cells[index], kind, scale, decimal)
        if value is None:
            raise CellError(index, f"{quote(cells[index])} is not a number.")
        values[index] = value
    for index in np.flatnonzero(np.abs(values) > (1e20 if kind == "time" else _LARGEST))[:1]:
        fault = "is not a finite number" if np.isinf(values[index]) else "is too large"
        raise CellError(index, f"{quote(cells[index])} {fault}.")
    return values


def _parse_plain(cells: Sequence[str], decimal: str) -> Array:
    """The cells that Python reads rightly as they stand; NaN for the others."""
    text = "\0".join(cells)
    if decimal == "," or "_" in text:
        text = text.replace("_", "?")
        cells = (text.replace(".", "?").replace(",", ".") if decimal == "," else text).split("\0")
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return np.fromiter(map(_float_or_nan, cells), float, len(cells))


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
    text, thousands = _SPACED.sub("", text), "," if decimal == "." else "."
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
