"""Where a table comes from: a file of text, a Parquet file or a DataFrame."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._errors import InputError
from .._text import ParquetFile
from .headers import FIELDS
from .layout import match_headers, with_extras
from .output import INSTALL_PARQUET
from .reading import Reading
from .rows import JOINT, Rows, read_rows
from .table import Table, as_text

Source: TypeAlias = Path | pd.DataFrame


def read_table(
    source: Source, layouts: Sequence[str], reading: Reading, extras: Sequence[str] = ()
) -> Table:
    """Read a table in the first layout that its header fits, and any `extras` as they stand.

    A layout lists keys of ``FIELDS``, with optional ones in brackets: ``"time,x,y[,z]"``.
    """
    named = {str(f): "" if h is None else str(h).strip() for f, h in reading.columns.items()}
    dated = [layout.replace("time", "time[,date]", 1) for layout in layouts]
    if isinstance(source, pd.DataFrame):
        name: Path | str = "the table"
        frame = _with_index(source)
    else:
        try:
            rows = read_rows(source, dated, named, reading.encoding, extras)
            return Table(source, rows, reading.date_order, reading.decimal)
        except ParquetFile as found:
            name, frame = source, _with_index(_read_parquet(source, found.content))
    headers = [
        " ".join(map(str, h)).strip() if isinstance(h, tuple) else str(h).strip()
        for h in frame.columns
    ]
    layout = with_extras(name, match_headers(str(name), headers, dated, named), extras)
    columns = {field: frame.iloc[:, each.position] for field, each in layout.columns.items()}
    cells = {
        f: JOINT.join(as_text(c))
        for f, c in columns.items()
        if c.dtype.kind not in "iufmM" and (f == "date" or FIELDS[f].kind != "text")
    }
    rows = Rows(layout, np.arange(1, len(frame) + 1), cells, {})
    return Table(name, rows, reading.date_order, reading.decimal, frame)


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame, with its index as further columns where that has names of its own or dates."""
    index = frame.index
    levels = {name: index.get_level_values(name) for name in index.names if name is not None}
    if not levels and index.dtype.kind in "mM":
        levels = {"elapsed" if index.dtype.kind == "m" else "datetime": index}
    new = {str(name): level.array for name, level in levels.items() if name not in frame.columns}
    return frame.assign(**new) if new else frame


def _read_parquet(path: Path, content: bytes) -> pd.DataFrame:
    try:
        import pyarrow
    except ImportError:
        raise InputError(
            f"{path} is a Parquet file, which needs pyarrow: {INSTALL_PARQUET}."
        ) from None
    try:
        return pd.read_parquet(io.BytesIO(content))
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        cause = " ".join(str(error).rpartition(">': ")[2].split())[:200].rstrip(".")
        raise InputError(f"{path} is a Parquet file that cannot be read: {cause}.") from None
