"""Cut a file into rows, and keep the cells of the wanted columns.

pandas cannot be trusted with this. It pads a short row and cuts a long one without a word, lets
one stray quotation mark swallow rows, takes a # within a name for a comment, and does not say on
which line a row stood. Proving that a block has none of those finds its cells too, so they are
taken as they lie, and pandas reads the numbers and times in them.
"""

import csv
import io
import re
import warnings
from array import array
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._text import MAX_LINE_LENGTH, quote, read_blocks
from .headers import FIELDS, parse_header, recognise
from .layout import COMMENT_MARKS, Layout, find_layout, with_extras

MAX_TITLE_LINES = 1000
#: Joins a column's cells, which takes a fraction of a list's memory. Files lose theirs on reading.
JOINT = "\0"

_CODEC = "utf-8", "surrogatepass"
_BATCH = 250
_RULE = re.compile(r"[-=_+|: \t]{3,}")
_QUOTE_IN_COMMENT = re.compile(r'(?m)^([#%/][^"\n]*[,;\t| ])"(?=[^"\n]*$)')
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|#{3,}")


class Rows(NamedTuple):
    """The data rows of a table."""

    layout: Layout
    #: The line on which each row starts.
    lines: Sequence[int] | np.ndarray
    #: Each field's cells, and each extra column's, joined by :data:`JOINT`.
    cells: dict[str, str]
    extras: dict[str, str]


def read_rows(
    path: Path,
    layouts: Sequence[str],
    named: Mapping[str, str],
    encoding: str | None,
    extras: Sequence[str] = (),
) -> Rows:
    """Read every data row, leaving out titles, comments, empty rows and repeated headers."""
    limit = csv.field_size_limit(MAX_LINE_LENGTH)
    try:
        with closing(read_blocks(path, encoding)) as raw:  # type: ignore[type-var]
            blocks = map(_without_open_quotes, raw)
            first = io.StringIO(next(blocks, ""))
            head = _head(first)
            layout = with_extras(path, find_layout(path, head, layouts, named), extras)
            rest = "".join(head[layout.line :]) + first.read()
            return _Cutter(path, layout).cut(chain([rest], blocks))
    finally:
        csv.field_size_limit(limit)


def _without_open_quotes(block: str) -> str:
    """A block, less any quotation mark that a comment opens and does not close."""
    return _QUOTE_IN_COMMENT.sub(r"\1", block) if '"' in block else block


def _head(lines: Iterator[str]) -> list[str]:
    """The lines among which the header is sought."""
    head, size = [], 0
    for line in islice(lines, MAX_TITLE_LINES + 1):
        head.append(line)
        size += len(line)
        if size > 200 * MAX_TITLE_LINES:
            break
    return head


class _Cutter:
    """Gathers the wanted cells, block by block."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self._path, self._layout = path, layout
        self._positions = [each.position for each in layout.columns.values()]
        self._needed = max(self._positions) + 1
        self._positions += layout.extras.values()
        # Each grows in place, where a list of parts would leave as much again in the heap.
        self._parts = [bytearray() for _ in self._positions]
        self._lines = array("i")
        #: The last line read, and any row that is too short, which only the file's last may be.
        self._end = layout.line
        self._short: tuple[int, list[str]] | None = None

    def cut(self, blocks: Iterator[str]) -> Rows:
        for block in blocks:
            if '"' in block:  # A quoted cell may run on into the next block.
                self._add_by_hand(chain.from_iterable(map(io.StringIO, chain([block], blocks))))
            elif self._short or not self._add_plain(block):
                self._add_by_hand(io.StringIO(block))
        layout = self._layout
        if self._short:
            warnings.warn(
                f"{self._path}, line {self._short[0]}: skipped the last line, which is not a "
                f"whole row: {quote(layout.separator.join(self._short[1]))}.",
                stacklevel=2,
            )
        joined = (self._parts.pop(0)[:-1].decode(*_CODEC) for _ in self._positions)
        return Rows(
            layout,
            self._lines,
            dict(zip(layout.columns, joined)),
            dict(zip(layout.extras, joined)),
        )

    def _add_plain(self, block: str) -> bool:
        """Take a block if each line has all its cells, no comment, and a time that is a number."""
        layout, content = self._layout, block.encode(*_CODEC)
        data, count, width = (
            np.frombuffer(content, np.uint8),
            block.count("\n"),
            len(layout.headers),
        )
        ends = np.flatnonzero((data == ord(layout.separator)) | (data == ord("\n")))
        if (
            not count
            or layout.separator == " "
            or f"{layout.separator} " in block
            or block[0] == " "
            or "\n " in block
            or len(ends) != count * width
        ):
            return False
        firsts = data[np.append(0, ends[:-1] + 1)].reshape(count, width)
        time = firsts[:, layout.columns["time"].position]
        if not (
            (data[ends[width - 1 :: width]] == ord("\n")).all()
            and ((ord("0") <= time) & (time <= ord("9"))).all()
            and not np.isin(firsts[:, 0], [ord(mark[0]) for mark in COMMENT_MARKS]).any()
        ):
            return False
        data = data.copy()
        data[ends] = ord(JOINT)
        column = np.tile(np.arange(width, dtype=np.int16), count).repeat(np.diff(ends, prepend=-1))
        for part, position in zip(self._parts, self._positions):
            part += data[column == position].tobytes()
        self._lines.frombytes((self._end + 1 + np.arange(count)).astype(np.intc).tobytes())
        self._end += count
        return True

    def _add_by_hand(self, lines: Iterator[str]) -> None:
        rows = self._data_rows(lines)
        while batch := list(islice(rows, _BATCH)):
            self._lines.extend(map(itemgetter(0), batch))
            for part, position in zip(self._parts, self._positions):
                part += "".join([row[position] + JOINT for _, row in batch]).encode(*_CODEC)

    def _data_rows(self, lines: Iterator[str]) -> Iterator[tuple[int, list[str]]]:
        """Yield each data row with its line. Rows that look ordinary take the short way."""
        path, layout, before = self._path, self._layout, self._end
        reader = csv.reader(lines, delimiter=layout.separator, skipinitialspace=True)
        width, time = len(layout.headers), layout.columns["time"].position
        try:
            for row in reader:
                line, self._end = self._end + 1, before + reader.line_num
                if not (
                    len(row) == width
                    and line == self._end
                    and "0" <= row[time][:1] <= "9"
                    and not row[0].startswith(COMMENT_MARKS)
                    and self._short is None
                ):
                    if line != self._end:
                        _check_quotes(path, line, row, layout)
                    if not row or not _is_data(row, layout):
                        continue
                    if self._short:
                        raise InputError(_wrong_width(path, *self._short, layout))
                    if any(cell.strip() for cell in row[width:]):
                        raise InputError(_wrong_width(path, line, row, layout))
                    if len(row) < self._needed:
                        self._short = line, row
                        continue
                    row += [""] * (width - len(row))
                yield line, row
        except csv.Error:
            raise InputError(_open_quote(path, self._end + 1)) from None


def _is_data(row: list[str], layout: Layout) -> bool:
    text = "".join(row).strip()
    if not text or _RULE.fullmatch(text):
        return False
    first = row[0].strip()
    if first.startswith(COMMENT_MARKS):
        if len(row) != len(layout.headers):
            return False
        if _SPREADSHEET_ERROR.fullmatch(first):
            return True
        # A name may start with a comment mark, as "#7" does; a number or a time may not.
        kinds = [FIELDS[field].kind for field, c in layout.columns.items() if c.position == 0]
        if kinds not in ([], ["text"]) or first.lstrip("#%/")[:1] in ("", " "):
            return False
    return not _repeats_header(row, layout)


def _repeats_header(row: list[str], layout: Layout) -> bool:
    """Whether a row is the header again: as it was, or in other words, as TrackMate adds two."""
    time = layout.columns["time"]
    if time.position >= len(row):
        return False
    if row[time.position].strip() == time.header and not time.header.isdecimal():
        return True
    measured = {f: c.position for f, c in layout.columns.items() if FIELDS[f].kind != "text"}
    return all(
        position < len(row) and recognise(parse_header(row[position][:200]), field)
        for field, position in measured.items()
    )


def _check_quotes(path: Path, line: int, row: list[str], layout: Layout) -> None:
    """Refuse a cell of several lines if it has swallowed rows, as one stray quote makes it."""
    for cell in row:
        for text in cell.split("\n")[1:]:
            cells = text.split(layout.separator)
            numbers = sum(re.match(r'[ "]*[-+.]?\d', cell) is not None for cell in cells)
            if numbers >= 2 or (numbers and len(row) != len(layout.headers)):
                raise InputError(_open_quote(path, line))


def _open_quote(path: Path, line: int) -> str:
    return f'{path}, line {line}: a quotation mark (") opens here and is not closed on its row.'


def _wrong_width(path: Path, line: int, row: list[str], layout: Layout) -> str:
    message = (
        f"{path}, line {line}: the header has {len(layout.headers)} columns but this row has "
        f"{len(row)}: {quote(layout.separator.join(row))}."
    )
    if len(row) < len(layout.headers):
        return message + " Complete the row, or start the line with # if it is a remark."
    return message + f" A cell that holds {layout.separator!r} must be in quotation marks."
