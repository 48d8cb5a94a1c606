"""Cut a file into rows, and keep the cells of the wanted columns."""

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

from .._errors import InputError
from .._text import MAX_LINE_LENGTH, quote, read_blocks
from .headers import FIELDS
from .layout import COMMENT_MARKS, Layout, find_layout

MAX_TITLE_LINES = 1000
#: Joins a column's cells, which takes a fraction of a list's memory. Files lose theirs on reading.
JOINT = "\0"

_BATCH = 250
_RULE = re.compile(r"[-=_+|: \t]{3,}")
_QUOTE_IN_COMMENT = re.compile(r'(?m)^([#%/][^"\n]*[,;\t| ])"(?=[^"\n]*$)')
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|#{3,}")


class Rows(NamedTuple):
    """The data rows of a table."""

    layout: Layout
    #: The line on which each row starts.
    lines: Sequence[int]
    #: Each field's cells, joined by :data:`JOINT`.
    cells: dict[str, str]


def read_rows(
    path: Path, layouts: Sequence[str], named: Mapping[str, str], encoding: str | None
) -> Rows:
    """Read every data row, leaving out titles, comments, empty rows and repeated headers."""
    limit = csv.field_size_limit(MAX_LINE_LENGTH)
    try:
        with closing(read_blocks(path, encoding)) as blocks:  # type: ignore[type-var]
            lines = chain.from_iterable(map(_lines, blocks))
            head = _head(lines)
            layout = find_layout(path, head, layouts, named)
            return _collect(layout, _data_rows(path, layout, chain(head[layout.line :], lines)))
    finally:
        csv.field_size_limit(limit)


def _lines(block: str) -> Iterator[str]:
    """A block's lines, less any quotation mark that a comment opens and does not close."""
    return io.StringIO(_QUOTE_IN_COMMENT.sub(r"\1", block) if '"' in block else block)


def _head(lines: Iterator[str]) -> list[str]:
    """The lines among which the header is sought."""
    head, size = [], 0
    for line in islice(lines, MAX_TITLE_LINES + 1):
        head.append(line)
        size += len(line)
        if size > 200 * MAX_TITLE_LINES:
            break
    return head


def _collect(layout: Layout, rows: Iterator[tuple[int, list[str]]]) -> Rows:
    lines = array("q")
    parts: list[list[str]] = [[] for _ in layout.columns]
    while batch := list(islice(rows, _BATCH)):
        lines.extend(map(itemgetter(0), batch))
        for part, column in zip(parts, layout.columns.values()):
            part.append(JOINT.join([row[column.position] for _, row in batch]))
    return Rows(layout, lines, dict(zip(layout.columns, map(JOINT.join, parts))))


def _data_rows(
    path: Path, layout: Layout, lines: Iterator[str]
) -> Iterator[tuple[int, list[str]]]:
    """Yield each data row with its line. Rows that look ordinary take the short way."""
    reader = csv.reader(lines, delimiter=layout.separator, skipinitialspace=True)
    width, end = len(layout.headers), layout.line
    needed = max(column.position for column in layout.columns.values()) + 1
    time = layout.columns["time"].position
    short: tuple[int, list[str]] | None = None
    try:
        for row in reader:
            line, end = end + 1, layout.line + reader.line_num
            if not (
                len(row) == width
                and line == end
                and "0" <= row[time][:1] <= "9"
                and not row[0].startswith(COMMENT_MARKS)
                and short is None
            ):
                if not row:
                    continue
                if line != end:
                    _check_quotes(path, line, row, layout)
                if not _is_data(row, layout):
                    continue
                if short:
                    raise InputError(_wrong_width(path, *short, layout))
                if any(cell.strip() for cell in row[width:]):
                    raise InputError(_wrong_width(path, line, row, layout))
                if len(row) < needed:
                    short = line, row
                    continue
            yield line, row
    except csv.Error:
        raise InputError(_open_quote(path, end + 1)) from None
    if short:
        warnings.warn(
            f"{path}, line {short[0]}: skipped the last line, which is not a whole row: "
            f"{quote(layout.separator.join(short[1]))}.",
            stacklevel=2,
        )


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
    time = layout.columns["time"]
    return time.position >= len(row) or row[time.position].strip() != time.header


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
