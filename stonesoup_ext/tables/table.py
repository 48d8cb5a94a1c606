"""A table as people really save it, read into checked arrays."""

import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from copy import copy
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError
from .._text import decode, guess_code_page, is_undecoded, mend, quote
from ..engine.arrays import Array
from . import stamps
from . import times as time_numbers
from .headers import FIELDS, UNITS, parse_header, recognise, unit_of
from .layout import place_of
from .numbers import EMPTY, CellError, check_size, decimal_mark, has_only, parse_numbers
from .rows import JOINT, Rows
from .times import Times

_PART = 100_000
_EXAMPLE_UNITS = {"time": "s, ms, us, min or h", "length": "m, km, mm, ft or nmi"}
_EXAMPLE_UNITS |= {"range": _EXAMPLE_UNITS["length"], "speed": "m/s, km/h or kt"}


def as_text(column: pd.Series) -> list[str]:
    """A DataFrame's cells as a file would have them."""
    spell = (lambda value: repr(value).removesuffix(".0")) if column.dtype.kind == "f" else str
    cells = map(spell, column.astype(object).where(column.notna(), 0).tolist())
    return [
        "" if empty else cell.replace(JOINT, "")
        for cell, empty in zip(cells, column.isna().tolist())
    ]


class Table:
    """The wanted columns of a table's data rows, in the file's order.

    Attributes
    ----------
    path : pathlib.Path or str
        The file, or what to call a DataFrame.
    rows : numpy.ndarray
        Each row's number among the file's data rows, from 1.
    lines : numpy.ndarray
        Each row's line in the file, from 1; in a DataFrame, its row.
    """

    def __init__(
        self,
        path: Path | str,
        rows: Rows,
        date_order: str | None = None,
        decimal: str | None = None,
        frame: pd.DataFrame | None = None,
    ) -> None:
        """`rows` has the columns of text. The others, and the extras, are in any `frame`."""
        self.declined: Collection[str] = rows.layout.declined
        self._frame, self._extras = frame, rows.extras
        self.word = "line" if frame is None else "row"
        self.path = path
        self.lines = np.asarray(rows.lines, dtype=np.int32)
        self.rows = np.arange(1, len(self.lines) + 1, dtype=np.int32)
        self._layout, self._cells = rows.layout, rows.cells
        self._units = {field: column.unit for field, column in rows.layout.columns.items()}
        self._date_order, self._decimal = date_order, decimal
        self._numbers: dict[str, Array] = {}
        if frame is None:
            self._take_units_row()
        elif not len(self):
            raise InputError(f"{path} has no rows.")
        if not len(self):
            raise InputError(f"{path} has a header on line {rows.layout.line} but no data rows.")

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, field: str) -> bool:
        return field in self._layout.columns

    @property
    def headers(self) -> dict[str, str]:
        """The header of each field that was found."""
        return {field: mend(self._layout.columns[field].header) for field in self._layout.columns}

    def note(self, field: str) -> str:
        """What the header says besides the field's name, such as its unit."""
        return self._units[field]

    def unread(self, field: str) -> list[str]:
        """The headers of columns that were not read, though they name this field."""
        read = {column.header for column in self._layout.columns.values()}
        others = [header for header in self._layout.headers if header not in read]
        return [mend(h) for h in others if recognise(parse_header(h[:200]), field)]

    def error(self, index: int, field: str, message: str) -> InputError:
        """An error about one cell, naming its file, line and column."""
        return InputError(f"{self._place(index, self._layout.columns[field].position)}: {message}")

    def unit(self, field: str) -> str | None:
        """The unit that a field is stated in: "" if none is, and `None` if it is foreign."""
        kind, header = FIELDS[field].kind, self._layout.columns[field].header
        unit = unit_of(self._units[field], kind)
        framed = kind == "time" and parse_header(header).name.startswith("frame")
        return "frame" if framed and unit == "" else unit

    def extra(self, name: str) -> pd.Series:
        """A column that was asked for as it stands: a file's as text, a DataFrame's as it is."""
        position = self._layout.extras[name]
        if self._frame is not None:
            return self._frame.iloc[self.rows - 1, position].reset_index(drop=True)
        names, which = self._decoded(self._extras[name].split(JOINT), position)
        return pd.Series(
            np.array([each or None for each in names], object)[which],
            dtype=object,
            name=mend(self._layout.headers[position]),
        )

    def names(self, field: str, allow_empty: bool = False) -> tuple[list[str], Array]:
        """A column's distinct names in order, and each row's place among them.

        They are trimmed, and never taken for numbers.
        """
        position = self._layout.columns[field].position
        if self._frame is None:
            names, which = self._decoded(self._split(field), position)
        else:
            which, distinct = pd.factorize(self._column(field), use_na_sentinel=False)
            names = [cell.strip() for cell in as_text(pd.Series(distinct))]
        ordered = sorted(set(names))
        place = {name: number for number, name in enumerate(ordered)}
        which = np.array([place[name] for name in names])[which]
        if not allow_empty and not ordered[0]:
            raise self.error(int(which.argmin()), field, "the name is empty.")
        return ordered, which

    def text(self, field: str) -> list[str]:
        """A column of :meth:`names`, none of which may be empty."""
        names, which = self.names(field)
        return list(np.array(names, object)[which])

    def release(self) -> None:
        """Free the cells, once all that is wanted but the extras has been read."""
        self._cells, self._numbers = {}, {}

    def _decoded(self, cells: list[str], position: int) -> tuple[list[str], Array]:
        distinct = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
        doubtful = next(filter(is_undecoded, distinct), None)
        page = guess_code_page(distinct) if doubtful else "cp1252"
        names = {cell: decode(cell, page).replace("\xa0", " ").strip() for cell in distinct}
        if doubtful:
            warnings.warn(
                f"{self._place(cells.index(doubtful), position)}: the file is not UTF-8. "
                f"Read in the code page {page}, this is {quote(names[doubtful])}. If that is "
                "wrong, give --encoding, such as cp1250, cp1251 or gbk.",
                stacklevel=2,
            )
        return list(names.values()), np.fromiter(map(distinct.__getitem__, cells), int, len(cells))

    def numbers(self, field: str) -> Array:
        """A column in metres or radians; latitude and longitude are in degrees.

        An empty cell is NaN, as are the latitude 91 and longitude 181 by which AIS says that it
        has no position. :meth:`complete` drops such rows.
        """
        if field not in self._numbers:
            kind = FIELDS[field].kind
            scale = UNITS[kind].get(self._unit(field), next(iter(UNITS[kind].values())))
            with self._located(field):
                if field in self._cells:
                    values = parse_numbers(
                        self._cells[field], kind, scale, self._decimal_mark(field)
                    )
                else:
                    values = self._typed_numbers(field) * scale
                    check_size(values, kind, lambda index: self._split(field)[index])
            self._numbers[field] = self._within_bounds(field, values)
        return self._numbers[field]

    def times(self) -> Times:
        """The ``time`` column, joined to the ``date`` column if it has only times of day."""
        with self._located("time"):
            times, whole = self._typed_times() or self._written_times() or self._numeric_times()
        if whole:
            return times
        if "date" in self:
            with self._located("date"):
                days, _ = stamps.from_text(self._split("date"), self._order("date"))
            return Times(days.microseconds + times.microseconds, False)
        if joined := time_numbers.through_midnight(times):
            warnings.warn(
                f"{self.path}: the times have no date, and were taken to run through midnight.",
                stacklevel=2,
            )
        return joined or times

    def complete(
        self, *fields: str, what: str = "position", spared: Array | None = None
    ) -> "Table":
        """The rows that are `spared` or have all these fields. A warning counts the others."""
        empty: Any = np.array([np.isnan(self.numbers(field)) for field in fields])
        if spared is not None:
            empty &= ~spared
        skipped = np.flatnonzero(empty.any(axis=0))
        if not len(skipped):
            return self
        lacking = list(compress(fields, empty.any(axis=1)))
        names = " or ".join(quote(self.headers[field]) for field in lacking)
        if len(skipped) == len(self):
            raise InputError(f"{self.path}: no row has a {what}; each lacks {names}.")
        lines = ", ".join(map(str, self.lines[skipped[:3]])) + (", ..." * (len(skipped) > 3))
        flat = lacking in (["z"], ["alt"])
        cure = f" To keep them and track in 2-D, give --columns {lacking[0]}=" * flat
        warnings.warn(
            f"{self.path}: skipped {len(skipped):,} of {len(self):,} rows whose {what} is empty "
            f"or unavailable ({names} on {self.word}{'s' * (len(skipped) > 1)} {lines}).{cure}",
            stacklevel=2,
        )
        return self._select(~empty.any(axis=0))

    def _select(self, keep: np.ndarray) -> "Table":
        table = copy(self)
        table.lines, table.rows = self.lines[keep], self.rows[keep]
        table._cells = {f: JOINT.join(compress(self._split(f), keep)) for f in self._cells}
        table._extras = {
            n: JOINT.join(compress(c.split(JOINT), keep)) for n, c in self._extras.items()
        }
        table._numbers = {field: values[keep] for field, values in self._numbers.items()}
        return table

    def _column(self, field: str) -> pd.Series:
        assert self._frame is not None
        column = self._frame.iloc[:, self._layout.columns[field].position]
        return column if len(column) == len(self) else column.iloc[self.rows - 1]

    def _typed_numbers(self, field: str) -> Array:
        column = self._column(field)
        if column.dtype.kind in "mM":
            raise CellError(0, f"{quote(self._split(field)[0])} is not a number.")
        return np.asarray(column.to_numpy(float, na_value=np.nan))

    def _split(self, field: str) -> list[str]:
        """A field's cells as text. In a long column, equal cells mostly share one object."""
        if field not in self._cells:
            return as_text(self._column(field))
        text, start = self._cells[field], 0
        cells: list[str] = []
        known: dict[str, str] = {}
        while (stop := text.find(JOINT, start + _PART)) >= 0:
            part, start = text[start:stop].split(JOINT), stop + 1
            cells += map(known.setdefault, part, part) if len(known) < _PART else part
        return cells + text[start:].split(JOINT)

    def _place(self, index: int | None, position: int) -> str:
        """Where a cell is, or with no index its header."""
        row = place_of(self.path, self._layout)
        if index is not None:
            row = f"{self.path}, {self.word} {self.lines[index]}"
        return f"{row}, column {position + 1} ({quote(self._layout.headers[position])})"

    @contextmanager
    def _located(self, field: str) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            raise self.error(error.index, field, str(error)) from None

    def _take_units_row(self) -> None:
        """Loggers and ERDDAP put the units on a row of their own, under the header."""
        first = {
            field: mend(cells.partition(JOINT)[0]).strip(" ()[]")
            for field, cells in self._cells.items()
            if FIELDS[field].kind != "text"
        }
        units = {field: cell for field, cell in first.items() if cell.lower() not in EMPTY}
        if (
            len(self)
            and not any(re.match(r"[-+.]?\d", cell) for cell in units.values())
            and (not units or any(unit_of(u, FIELDS[f].kind) for f, u in units.items()))
            and any(cell == "-" or field in units for field, cell in first.items())
        ):
            for field, unit in units.items():
                self._add_unit(field, unit)
            self._cells = {f: cells.partition(JOINT)[2] for f, cells in self._cells.items()}
            self._extras = {n: cells.partition(JOINT)[2] for n, cells in self._extras.items()}
            self.lines, self.rows = self.lines[1:], self.rows[:-1]

    def _add_unit(self, field: str, unit: str) -> None:
        kind, stated = FIELDS[field].kind, self._units[field]
        scales = [UNITS[kind].get(unit_of(text, kind) or "") for text in (stated, unit)]
        if all(scales) and scales[0] != scales[1]:
            message = f"the header says {quote(stated)} but the row of units says {quote(unit)}."
            raise self.error(0, field, message)
        if unit_of(stated, kind) == "":
            self._units[field] = f"{stated} {unit}".strip()

    def _unit(self, field: str) -> str:
        kind = FIELDS[field].kind
        unit = self.unit(field)
        if unit is None:
            known = _EXAMPLE_UNITS.get(kind, "deg, rad or mrad")
            name = re.sub(r"\s*[(\[].*", "", self.headers[field])
            example = "UTC" if kind == "time" else known.partition(",")[0]
            raise InputError(
                f"{self._place(None, self._layout.columns[field].position)}: "
                f"{quote(self._units[field])} is not a "
                f"unit that {field} can be read in, such as {known}. Convert the column, or say "
                f'how to take it, as in --columns "{field}={name}[{example}]".'
            )
        return unit

    def _order(self, field: str) -> str | None:
        """The order of day and month that the user gave, or that a header such as d/m/yy does."""
        spelt = re.search(r"(d)d?\W(m)m?\W(y)y|(m)m?\W(d)d?\W(y)y", self._units[field].lower())
        return self._date_order or (spelt and "".join(spelt.groups("")))

    def _decimal_mark(self, field: str) -> str:
        if self._decimal:
            return self._decimal
        columns = [
            cells
            for name, cells in self._cells.items()
            if FIELDS[name].kind != "text" and (name == field or ":" not in cells)
        ]
        return decimal_mark(self._cells[field], columns, self._layout.separator)

    def _within_bounds(self, field: str, values: Array) -> Array:
        kind = FIELDS[field].kind
        if kind == "latitude":
            values[values == 91] = np.nan
            wrong, fault = np.abs(values) > 90, "a latitude beyond 90°. Are lat and lon swapped?"
        elif kind == "longitude":
            if not np.any((values > 180) & (values != 181)):  # else it runs from 0 to 360
                values[values == 181] = np.nan
            wrong, fault = np.abs(values) > 360, "a longitude beyond 360°."
        else:
            wrong, fault = (values < 0) & (kind == "range"), "a negative range."
        for index in np.flatnonzero(wrong)[:1]:
            raise self.error(index, field, f"{quote(self._split(field)[index])} is {fault}")
        return values

    def _typed_times(self) -> tuple[Times, bool] | None:
        """A DataFrame's dates or durations, and whether they need no date; `None` for others."""
        column = None if "time" in self._cells else self._column("time")
        if column is None or column.dtype.kind not in "mM":
            return None
        for index in np.flatnonzero(column.isna())[:1]:
            raise CellError(index, "the time is empty.")
        if column.dtype.kind == "m":
            return Times(
                column.to_numpy("timedelta64[us]").view(np.int64), "date" not in self
            ), False
        utc = pd.to_datetime(column, utc=True).dt.tz_localize(None)
        return Times(utc.to_numpy("datetime64[us]").view(np.int64), False), True

    def _written_times(self) -> tuple[Times, bool] | None:
        """The same for dates and clock times that are spelt out."""
        unit, note = self._unit("time"), self.note("time").lower()
        if "time" not in self._cells and not stamps.is_compact(as_text(self._column("time")[:1])):
            return None
        text = self._cells.get("time", "-")
        first = text[:100].partition(JOINT)[0]
        if has_only(text, b".") and first.count(".") < 2 and not stamps.is_compact([first]):
            return None
        cells = self._split("time")
        if stamps.are_stamps(cells) or (not unit and stamps.is_compact(cells)):
            return stamps.from_text(cells, self._order("time"), "date" in self or "hh" in note)
        time_numbers.check_unrounded(cells)
        return None

    def _numeric_times(self) -> tuple[Times, bool]:
        unit, clock = self._unit("time"), "hhmmss" in self.note("time").lower()
        values, header = self.numbers("time"), self.headers["time"]
        for index in np.flatnonzero(np.isnan(values))[:1]:
            raise CellError(index, "the time is empty.")
        # Rows share their times, so each is judged once.
        which, distinct = pd.factorize(values, size_hint=1)
        if not (clock or unit) and time_numbers.look_like_clock(distinct):
            warnings.warn(
                f"{self.path}: the times were read as seconds, but look like times of day. If "
                f'they are, give --columns "time={header}[hhmmss]".',
                stacklevel=2,
            )
        try:
            if clock:
                ticks, numeric = time_numbers.from_clock(distinct)
            else:
                ticks, numeric = time_numbers.from_numbers(distinct, unit, header)
        except CellError as error:
            raise CellError(int((which == error.index).argmax()), str(error)) from None
        times = Times(ticks[which], numeric)
        return times, not (clock or self._restarts_daily(times))

    def _restarts_daily(self, times: Times) -> bool:
        """Whether numbers beside a column of several dates are seconds since each midnight."""
        if "date" not in self or times.microseconds.max() > time_numbers.DAY:
            return False
        try:
            days = stamps.from_text(self._split("date"), self._order("date") or "dmy")[0][0]
        except CellError:
            return len(set(self._split("date"))) > 1 and "/" in self._cells.get("date", "")
        order = np.lexsort([times.microseconds, days])
        whole_days = not np.any(days % time_numbers.DAY)
        return whole_days and bool(np.any(np.diff(times.microseconds[order]) < 0))
