"""How to read a table."""

from collections.abc import Mapping
from typing import NamedTuple

DATE_ORDERS = ("dmy", "mdy", "ymd")


class Reading(NamedTuple):
    """The answers that a table cannot give itself; see :class:`~.TableDetectionReader`."""

    columns: Mapping[str, str] = {}
    encoding: str | None = None
    date_order: str | None = None
    decimal: str | None = None
