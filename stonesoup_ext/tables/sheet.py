"""A result's columns, which become a DataFrame or a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..engine.arrays import Array
from . import digits
from .output import Coded, atomic_write, is_parquet, write_csv
from .time_text import format_times
from .times import Times


@dataclass
class Sheet:
    """Columns of one length. An empty cell is NaN or `None`."""

    columns: dict[str, Array | Times | pd.Series]
    #: The ``%`` format in a CSV file of any column of floats that has its own.
    formats: Mapping[str, str] = field(default_factory=dict)

    def frame(self) -> pd.DataFrame:
        """Times are seconds if the input had numbers, and else dates in UTC."""
        return pd.DataFrame(
            {name: _typed(each) for name, each in self.columns.items()}, copy=False
        )

    def write(self, path: Path) -> None:
        """Write CSV, or Parquet if the name says so."""
        if is_parquet(path):
            with atomic_write(path) as stream:
                self.frame().to_parquet(stream, index=False)
        else:
            write_csv(
                path, {name: _plain(each) for name, each in self.columns.items()}, self.formats
            )


def _typed(column: Array | Times | pd.Series) -> Any:
    if not isinstance(column, Times):
        return column
    if column.numeric:
        return column.microseconds / 1e6
    return pd.to_datetime(column.microseconds.astype("datetime64[us]"), utc=True)


def _plain(column: Array | Times | pd.Series) -> Any:
    if isinstance(column, pd.Series):
        return np.asarray(column.astype(object).where(column.notna(), None))
    if not isinstance(column, Times):
        return column
    which, distinct = pd.factorize(column.microseconds, size_hint=1)
    texts = [text.encode() for text in format_times(distinct, column.numeric)]
    return Coded(digits.from_text(texts, np.arange(len(texts))), which)
