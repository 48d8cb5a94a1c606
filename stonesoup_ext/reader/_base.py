"""What the readers of tables share. They import pandas only when they read."""

from collections.abc import Mapping
from typing import Any

from stonesoup.base import Property
from stonesoup.reader.file import FileReader

from ..tables.reading import DATE_ORDERS, Reading


class TableReader(FileReader):
    """What every reader of a table has: the file, and the answers that it cannot give itself."""

    columns: Mapping[str, str] | None = Property(
        default=None,
        doc="The header of each field whose header is not recognised, such as "
        "``{'x': 'East'}``. A unit may follow, as in ``'East[km]'``. An empty header leaves an "
        "optional field unread.",
    )
    encoding: str | None = Property(
        default=None, doc="The file's encoding. Default `None`, which detects it."
    )
    date_order: str | None = Property(
        default=None,
        doc="``'dmy'``, ``'mdy'`` or ``'ymd'``, for dates such as 01/02/03. Default `None`, "
        "where the file must settle it.",
    )
    decimal: str | None = Property(
        default=None,
        doc="The decimal mark, ``'.'`` or ``','``. Default `None`, where the file must settle it.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, choices in (("date_order", DATE_ORDERS), ("decimal", (".", ","))):
            if getattr(self, name) not in (None, *choices):
                raise ValueError(f"{name} must be one of {choices}, not {getattr(self, name)!r}")
        if not isinstance(self.columns, Mapping | None):
            raise TypeError("columns must map fields to headers, as in {x: East, y: North}")

    def _reading(self) -> Reading:
        return Reading(self.columns or {}, self.encoding, self.date_order, self.decimal)
