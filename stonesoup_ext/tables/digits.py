"""Spell many numbers at once, exactly as ``%`` does, in a fraction of its time.

A column of K cells is a list of words, each (K,) of four bytes. The byte :data:`BLANK`, which
UTF-8 never has, fills the places that a cell does not use, and is deleted when rows are joined.
"""

import re
from collections.abc import Sequence
from functools import cache
from typing import TypeAlias

import numpy as np

from ..engine.arrays import Array

BLANK = b"\xff"
Words: TypeAlias = list[Array]

_NOTHING, _MINUS, _POINT, _COMMA, _END = np.frombuffer(
    b"".join(each.ljust(4, BLANK) for each in (b"", b"-", b".", b",", b"\n")), np.uint32
)
_POWERS = 10.0 ** np.arange(19)
#: The most digits whose rounding a float's own error leaves in no doubt, but near a half.
_MOST_DIGITS = 11


def from_text(cells: Sequence[bytes], which: Array) -> Words:
    """Cells that are spelt already, of which each row has the one that `which` (K,) gives."""
    count = -(-max(map(len, cells), default=0) // 4)
    joined = b"".join(cell.ljust(4 * count, BLANK) for cell in cells)
    return list(np.frombuffer(joined, np.uint32).reshape(len(cells), count).T.take(which, axis=1))


@cache
def _groups() -> dict[str, Array]:
    """Four digits as one word: 10,000 with all their zeros, then as many with some left out."""
    full = [b"%04d" % number for number in range(10_000)]
    trimmed = {
        "leading": [each.lstrip(b"0").rjust(4, BLANK) for each in full],
        "units": [(each.lstrip(b"0") or b"0").rjust(4, BLANK) for each in full],
        "trailing": [each.rstrip(b"0").ljust(4, BLANK) for each in full],
    }
    return {
        name: np.frombuffer(b"".join(full + each), np.uint32) for name, each in trimmed.items()
    }


def _whole(number: Array) -> Words:
    """The words of numbers that are not negative, from the left."""
    words: Words = []
    while not words or number.any():
        rest = number // 10_000
        table = _groups()["leading" if words else "units"]
        words.append(table.take(number - 10_000 * (rest - (rest == 0))))
        number = rest
    return words[::-1]


def _fraction(number: Array, count: int, trim: bool) -> Words:
    """The `count` words of decimals, from the left."""
    words, ending = [], np.full(len(number), trim)
    for _ in range(count):
        rest = number // 10_000
        group = number - 10_000 * rest
        words.append(_groups()["trailing"].take(group + 10_000 * ending))
        ending &= group == 0
        number = rest
    return words[::-1]


def _sign(values: Array) -> Words:
    negative = values < 0
    return [np.where(negative, _MINUS, _NOTHING)] if negative.any() else []


def from_integers(values: Array) -> Words:
    """Whole numbers."""
    if not -(10**18) < values.min() <= values.max() < 10**18:
        return from_text([b"%d" % value for value in values.tolist()], np.arange(len(values)))
    return _sign(values) + _whole(np.abs(values.astype(np.int64)))


def from_floats(values: Array, spec: str) -> Words:
    """Floats in a ``%`` format. NaN is an empty cell, and -0 is 0."""
    values = values.astype(float) + 0.0
    form, size = re.fullmatch(r"%\.(\d+(?=g)|[48](?=f))([gf])", spec), np.abs(values)
    digits, trim = (int(form[1]), form[2] == "g") if form else (0, False)
    usual = (size < 10.0 ** (digits if trim else _MOST_DIGITS - digits)) & (
        0 < digits <= _MOST_DIGITS
    )
    decimals = np.full(len(values), min(digits, _MOST_DIGITS))
    if trim:
        usual &= (size >= 1e-4) | (size == 0)
        exponent = np.floor(np.log10(np.where(usual & (size > 0), size, 1)))
        decimals = np.clip(digits - 1 - exponent, 0, 15).astype(np.int64)
    scaled = np.where(usual, size, 0) * _POWERS[decimals]
    rounded = np.rint(scaled)
    usual &= np.abs(scaled - rounded) < 0.4999
    if trim:
        usual &= (rounded < 10.0**digits) & ((scaled >= 10.0 ** (digits - 1)) | (size == 0))
    whole = np.floor(rounded / _POWERS[decimals])
    count = -(-int(decimals[usual].max(initial=0)) // 4)
    fraction = (rounded - whole * _POWERS[decimals]).astype(np.int64)
    fraction *= _POWERS.astype(np.int64).take(4 * count - decimals, mode="clip")
    words = _sign(values) + _whole(whole.astype(np.int64))
    if not trim or fraction.any():
        words += [np.where((fraction > 0) | (not trim), _POINT, _NOTHING)]
        words += _fraction(fraction, count, trim)
    others = np.flatnonzero(~usual)
    if len(others):
        left = values[others]
        spelt = [b""] + [(spec % value).encode() for value in left[left == left].tolist()]
        own = from_text(spelt, np.cumsum(left == left) * (left == left))
        words += [np.full(len(values), _NOTHING) for _ in own[len(words) :]]
        for place, word in enumerate(words):
            word[others] = own[place] if place < len(own) else _NOTHING
    return words


def join(columns: Sequence[Words], count: int) -> bytes:
    """The `count` lines of a CSV file."""
    comma = np.full(count, _COMMA)
    words = [word for column in columns for word in (*column, comma)]
    lines = np.array([*words[:-1], np.full(count, _END)])
    return lines.T.tobytes().translate(None, BLANK)
