"""Find a table's header line, its separator, and the column of each field.

pandas must be told the header's line, and its sniffer judges by the first line alone, which may
be a title. Here every line is tried with every separator, against the names that are wanted.
"""

import csv
import difflib
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from .._errors import InputError
from .._text import is_undecoded, mend, quote
from .headers import FIELDS, parse_header, recognise, stated_unit, unit_of

_SEPARATORS = ",;\t| "
_MAX_COLUMNS = 10_000
_TWO_NUMBERS = re.compile(r'\d"?[,;\t| ] ?"?-?\d')
_STARTS_AS_NUMBER = re.compile(r"[-+−.]?\.?\d")
COMMENT_MARKS = ("#", "%", "//", "```")


class Column(NamedTuple):
    """Where a field is."""

    position: int
    header: str
    #: The unit as the header or the user wrote it, unchecked.
    unit: str


class Layout(NamedTuple):
    """How a table is laid out."""

    #: The header's line, counting from 1. With no header, it is the line before the data.
    line: int
    separator: str
    headers: list[str]
    columns: dict[str, Column]
    #: Fields of the closest layout that have no column.
    missing: list[str]
    #: The position of each column that is wanted as it stands, by the name asked for.
    extras: Mapping[str, int] = {}
    #: The optional fields that the user asked to leave unread.
    declined: tuple[str, ...] = ()


def _wanted(layouts: Sequence[str], named: Mapping[str, str]) -> list[str]:
    """The layouts that have every field that the user named."""
    known = list(dict.fromkeys(field for layout in layouts for field in _fields(layout)))
    for field in named:
        if field not in known:
            raise InputError(f"--columns: {quote(field)} is not one of {', '.join(known)}.")
    chosen = {field for field, header in named.items() if header}
    wanted = [layout for layout in layouts if chosen <= set(_fields(layout))]
    if not wanted:
        raise InputError(
            f"--columns: {', '.join(sorted(chosen))} do not belong together. "
            f"The columns are {_describe(layouts)}."
        )
    return wanted


def match_headers(
    name: str, headers: list[str], layouts: Sequence[str], named: Mapping[str, str]
) -> Layout:
    """The first of `layouts` that a DataFrame's headers fit."""
    wanted = _wanted(layouts, named)
    if _by_position(named) and not {_number(each) for each in named.values() if each} <= set(
        headers
    ):
        layout = _fit(0, "", _numbers(len(headers)), wanted, named)
    else:
        layout = _fit(0, "", headers, wanted, named)
    return _checked(name, layout, layouts, named)


def with_extras(name: Path | str, layout: Layout, extras: Sequence[str]) -> Layout:
    """A layout that also has some columns, by header, that are wanted as they stand."""
    found = {}
    for extra in extras:
        columns = _named_columns(extra, "text", layout.headers)
        if len(columns) != 1:
            fault = "several columns are" if columns else "no column is"
            raise InputError(f"{name}: {fault} called {quote(extra)}. Found {_listed(layout)}.")
        found[extra] = columns[0].position
    return layout._replace(extras=found)


def _number(name: str) -> str:
    return name.partition("[")[0].strip()


def _numbers(count: int) -> list[str]:
    return [str(number + 1) for number in range(count)]


def _by_position(named: Mapping[str, str]) -> bool:
    given = [_number(name) for name in named.values() if name]
    return bool(given) and all(map(str.isdecimal, given))


def _positional(
    path: Path, lines: Sequence[str], wanted: Sequence[str], named: Mapping[str, str]
) -> Layout | None:
    """The layout of a file whose columns are given by number; `None` if those are its headers."""
    for number, line in enumerate(lines):
        splits = [] if line.lstrip().startswith(COMMENT_MARKS) else _splits(line)
        # With decimal commas, a line splits into more cells at those than at its separator.
        for separator, cells in sorted(splits, key=lambda split: split[0] == ","):
            if cells in (
                [str(n) for n in range(len(cells))],
                ["", *map(str, range(len(cells) - 1))],
            ):
                warnings.warn(
                    f"{path}, line {number + 1} is taken for a header, as pandas writes one, and "
                    "--columns for its names. If it is data, add a header above it.",
                    stacklevel=2,
                )
                return None
            layout = _fit(number, separator, _numbers(len(cells)), wanted, named)
            measured = [c.position for f, c in layout.columns.items() if FIELDS[f].kind != "text"]
            if (
                sum(bool(_STARTS_AS_NUMBER.match(cells[at])) for at in measured)
                > len(measured) / 2
            ):
                return layout
    return None


def find_layout(
    path: Path, lines: Sequence[str], layouts: Sequence[str], named: Mapping[str, str]
) -> Layout:
    """Find the header among a file's first lines, and the first of `layouts` that it fits."""
    wanted = _wanted(layouts, named)
    if _by_position(named) and (layout := _positional(path, lines, wanted, named)):
        return _checked(path, layout, layouts, named)
    if re.match(r'\s*(\[\s*)?\{\s*"|\s*<[?!]?[a-zA-Z]+[ >][^,;\t]*<', "".join(lines[:3])[:1000]):
        raise InputError(f"{path} looks like JSON or XML. Give a table, such as a CSV file.")
    best, best_score = None, (False, False, 0, False, 0)
    data_lines = 0
    for number, line in enumerate(lines, 1):
        plain = not line.lstrip().startswith(COMMENT_MARKS)
        for separator, headers in _splits(line):
            layout = _fit(number, separator, headers, wanted, named)
            whole, sure = not layout.missing, plain and separator != " "
            width = 0 if layout.columns else min(sum(map(bool, headers)), 3)
            score = (whole, whole and sure, len(layout.columns), sure, width)
            if best is None or score > best_score:
                best, best_score = layout, score
        data_lines += best_score[2] > 1 and _TWO_NUMBERS.search(line) is not None
        if best_score[1] or data_lines > 100:
            break
    if best is None:
        raise InputError(f"{path} is empty.")
    return _checked(path, best, layouts, named)


def _checked(
    path: Path | str, layout: Layout, layouts: Sequence[str], named: Mapping[str, str]
) -> Layout:
    if layout.missing:
        raise InputError(_explain_missing(path, layout, layouts, named))
    _check_distinct(path, layout, named)
    return layout._replace(declined=tuple(field for field, header in named.items() if not header))


def place_of(name: Path | str, layout: Layout) -> str:
    """Where the header is, for a message."""
    return f"{name}, line {layout.line}" if layout.line else str(name)


def _fields(layout: str) -> list[str]:
    return re.findall(r"\w+", layout)


def _required(layout: str) -> list[str]:
    return _fields(re.sub(r"\[.*?\]", "", layout))


def _describe(layouts: Sequence[str]) -> str:
    """The layouts in short: no option but height, and none that only adds to another."""
    short = [re.sub(r"\[,(?!z\]|alt\]).*?\]", "", layout) for layout in layouts]
    return " or ".join(each for each in short if not any(each.startswith(f"{o},") for o in short))


def _splits(line: str) -> list[tuple[str, list[str]]]:
    """Each way of cutting a line into headers."""
    line = line.strip("\n").lstrip(" ")
    if line.startswith(COMMENT_MARKS):  # NumPy and MATLAB write the header as a comment
        line = line.lstrip("#%/ ")
    if not line.strip(_SEPARATORS + '"'):
        return []
    splits = []
    marks = [mark for mark in _SEPARATORS if mark in line.strip()] or [","]
    # Beside a tab, a semicolon or a bar, a space is part of a header.
    for separator in [mark for mark in marks if mark != " " or set(marks) <= {" ", ","}]:
        text = re.sub(r"(?<! ) +(?=[(\[])", "", line.strip()) if separator == " " else line
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        splits.append((separator, [cell.strip() for cell in cells[:_MAX_COLUMNS]]))
    return splits


def _fit(
    line: int, separator: str, headers: list[str], layouts: Sequence[str], named: Mapping[str, str]
) -> Layout:
    """The first layout that the headers complete, or else the closest."""
    fits = []
    for layout in layouts:
        columns: dict[str, Column] = {}
        for field in sorted(_fields(layout), key=lambda field: field not in named):
            taken = {column.position for column in columns.values()}
            found = _candidates(field, headers, named)
            found = [pair for pair in found if field in named or pair[1].position not in taken]
            if found:
                columns[field] = found[0][1]
        required = _required(layout)
        needed = [field for field in _fields(layout) if field in required or named.get(field)]
        missing = [field for field in needed if field not in columns]
        columns = {field: columns[field] for field in _fields(layout) if field in columns}
        fits.append(Layout(line, separator, headers, columns, missing))
    whole = [fit for fit in fits if not fit.missing]
    return whole[0] if whole else min(fits, key=_distance)


def _distance(layout: Layout) -> tuple[int, int]:
    """How far a layout is from fitting. Its optional fields say little about that."""
    return len(layout.missing) - len(layout.columns), len(layout.missing)


def _candidates(
    field: str, headers: Sequence[str], named: Mapping[str, str]
) -> list[tuple[tuple[int, ...], Column]]:
    """The columns that could hold a field, best first, each with its rank."""
    if field in named:
        columns = _named_columns(named[field], FIELDS[field].kind, headers)
        return [((0,), column) for column in columns]
    found = []
    for position, header in enumerate(headers):
        if len(header) < 200 and (match := recognise(parse_header(header), field)):
            rank, unit = match
            foreign = unit_of(unit, FIELDS[field].kind) is None
            found.append(((foreign, rank, bool(unit)), Column(position, header, unit)))
    return sorted(found)  # type: ignore[arg-type]


def _named_columns(name: str, kind: str, headers: Sequence[str]) -> list[Column]:
    """The columns called `name`. A unit that `name` adds replaces the header's."""
    if not name:
        return []
    wanted = parse_header(name)
    parsed = [parse_header(header[:200]) for header in headers]
    for matches in (
        [mend(header) == mend(name) for header in headers],
        [(p.name, p.note) == (wanted.name, wanted.note) for p in parsed],
        [p.name == wanted.name for p in parsed],
    ):
        if found := [i for i, match in enumerate(matches) if match and headers[i]]:
            break
    columns = []
    for i in found:
        replaced = wanted.note not in ("", parsed[i].note)
        columns.append(
            Column(i, headers[i], wanted.note if replaced else stated_unit(parsed[i], kind))
        )
    return columns


def _check_distinct(path: Path | str, layout: Layout, named: Mapping[str, str]) -> None:
    owners: dict[int, str] = {}
    for field, column in layout.columns.items():
        if (other := owners.setdefault(column.position, field)) != field:
            raise InputError(f"--columns: {other} and {field} are both {quote(column.header)}.")
        found = _candidates(field, layout.headers, named)
        if len(found) > 1 and found[0][0] == found[1][0]:
            first, second = (f"{c.position + 1} ({quote(c.header)})" for _, c in found[:2])
            raise InputError(
                f"{place_of(path, layout)}: columns {first} and {second} could both be "
                f"{field}. Rename one, or choose with --columns {field}=HEADER."
            )


def _listed(layout: Layout) -> str:
    headers = [header for header in layout.headers if header]
    more = f" and {len(headers) - 40} more" if len(headers) > 40 else ""
    return ", ".join(quote(header, 30) for header in headers[:40]) + more


def _explain_missing(
    path: Path | str, layout: Layout, layouts: Sequence[str], named: Mapping[str, str]
) -> str:
    headers = [header for header in layout.headers if header]
    place = place_of(path, layout)
    if _by_position(named) and layout.headers == _numbers(len(headers)):
        return (
            f"{path} has {len(headers)} columns, counted from 1, and --columns gives none of them "
            f"for {' or '.join(layout.missing)}. Needed: {_describe(layouts)}."
        )
    if all(re.fullmatch(r"[-+.\d][-+.,:/ \dTZeE]*", header) for header in headers[:2]):
        return (
            f"{place}: the table has no header. Add a first line that names the columns: "
            f"{_describe(layouts)}. Or give their positions, as in --columns time=1,x=2,y=3."
        )
    found = _listed(layout)
    missing = [f"{f} (given as {quote(named[f])})" if f in named else f for f in layout.missing]
    taken = [column.header for column in layout.columns.values()]
    spare = {mend(h).casefold(): mend(h) for h in headers if h not in taken and h.isprintable()}
    cures = []
    for field in layout.missing:
        names = [named[field].casefold()] if named.get(field) else FIELDS[field].names[:2]
        near = [match for name in names for match in difflib.get_close_matches(name, spare, 1)]
        cures.append(f"{field}={spare[near[0]] if near else 'HEADER'}")
    message = (
        f"{place}: there is no column for {' or '.join(missing)}. Found {found}. Needed: "
        f'{_describe(layouts)}. Say which is which, as in --columns "{",".join(cures)}".'
    )
    if any(map(is_undecoded, headers)):
        message += " The file is not UTF-8; if the headers look wrong, give --encoding."
    return message
