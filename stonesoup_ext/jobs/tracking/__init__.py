"""``track``: make tracks from a table of detections."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any

import pandas as pd

from ..options import PathLike, Quantity
from .job import run


def track(
    table: pd.DataFrame | PathLike | None = None,
    *,
    out: PathLike | None = None,
    method: str | None = None,
    noise: Quantity | Mapping[str, Quantity] | None = None,
    bearing_noise: Quantity | Mapping[str, Quantity] | None = None,
    acceleration: Quantity | None = None,
    max_speed: Quantity | None = None,
    scan: Quantity | timedelta | None = None,
    plot: PathLike | None = None,
    save_config: PathLike | None = None,
    config: PathLike | None = None,
    compass: bool = False,
    columns: Mapping[str, str | int] | str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    range_rate_noise: Quantity | Mapping[str, Quantity] | None = None,
    hits: int | None = None,
    misses: int | None = None,
    max_gap: Quantity | timedelta | None = None,
    class_: str | None = None,
    keep: Sequence[str] | str | None = None,
    smooth: bool = False,
    **reserved: str,
) -> pd.DataFrame:
    """Make tracks from a table of detections, as ``stonesoup-ext track`` does.

    Each keyword is that command's option, with underscores. ``--class`` is `class_`, or
    ``**{"class": ...}``. A noise may be a mapping from sensors' names. No file is written unless
    one is named.

    Parameters
    ----------
    table : pandas.DataFrame or path
        It is not changed. It may be left out if `save_config` is all that is wanted.

    Returns
    -------
    pandas.DataFrame
        The columns of the command's CSV. ``row`` counts the table's rows from 1, whatever its
        index, and is NaN for a miss. ``time`` is in seconds if the table's was a number, and
        else a date in UTC. ``attrs["summary"]`` has what the command prints.

    Raises
    ------
    ValueError
        For a fault in the table or an option, with the command's message.
    """
    given: dict[str, Any] = dict(locals())
    given["class_"] = reserved.pop("class", class_)
    if given.pop("reserved"):
        raise TypeError(f"track() got an unexpected keyword argument {next(iter(reserved))!r}")
    return run(given.pop("table"), given).frame()
