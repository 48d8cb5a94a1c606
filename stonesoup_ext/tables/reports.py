"""A table of sensor reports: sorted, gathered into scans, and made into detections."""

import re
import warnings
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import repeat
from typing import Any

import numpy as np
from stonesoup.models.measurement.nonlinear import Cartesian2DToBearing, CartesianToBearingRange
from stonesoup.types.angle import Bearing
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection

from .._errors import InputError
from .._text import quote
from ..bridge import internals, results
from ..engine.arrays import Array
from .frames import EarthFrame, Frame, MapFrame
from .geodesy import Map, centre
from .table import Table
from .times import Times

MAX_SCAN = 100_000
LAYOUTS = (
    "time,x,y[,z]",
    "time,lat,lon[,alt]",
    "time,range,bearing[,sensor_x,sensor_y]",
    "time,sensor,bearing,sensor_x,sensor_y",
)

_MEASURED = ("x", "y", "z", "lat", "lon", "alt", "bearing", "range")
_MAP_STRETCH = 1.06  # reached 3,000 km from the origin


class Reports:
    """The usable rows of a table, in an order that does not depend on the file's.

    Attributes
    ----------
    table : Table
        The same rows, in the file's order.
    order : numpy.ndarray
        Where each report is in `table`.
    values : numpy.ndarray
        Rows of x, y[, z], or lat, lon[, alt], or bearing[, range].
    sensors : numpy.ndarray or None
        Rows of the sensor's x and y.
    scans : list of tuple
        Each scan's time, and the slice of the reports that it holds.
    """

    def __init__(
        self,
        table: Table,
        scan: float | None = None,
        origin: Sequence[float] | None = None,
        compass: bool = False,
    ) -> None:
        _warn_of_other_positions(table)
        fields = [field for field in _MEASURED if field in table]
        if fields[-1] in ("z", "alt") and np.isnan(table.numbers(fields[-1])).all():
            fields.pop()
        place = [field for field in ("sensor_x", "sensor_y") if field in table]
        if len(place) == 1:
            raise InputError(f"{table.path} needs both sensor_x and sensor_y, or neither.")
        self.table = table = table.complete(*fields, *place)
        self.fields = fields
        values = np.column_stack([table.numbers(field) for field in fields + place])
        self.compass = "bearing" in table and (compass or _says_compass(table.note("bearing")))
        if "bearing" in table:
            _warn_of_radians(table)
            values[:, 0] = np.pi / 2 - values[:, 0] if self.compass else values[:, 0]

        ticks, numeric = table.times()
        self.order = np.lexsort([*values.T[::-1], ticks])
        self.times = Times(ticks[self.order], numeric)
        self.rows = table.rows[self.order]
        self.values = values[self.order, : len(fields)]
        self.sensors = values[self.order, len(fields) :] if place else None
        self._names = np.array(table.text("sensor"), object)[self.order] if self.passive else ()
        self.scans = self._gather(scan)
        self.chart = Map(*(origin or centre(*self.values.T[:2]))) if "lat" in table else None

    @property
    def passive(self) -> bool:
        """Whether the reports are bearings without a range."""
        return self.fields == ["bearing"]

    @property
    def dimensions(self) -> int:
        """How many dimensions a tracker of these reports should have."""
        return 3 if self._stretch() > _MAP_STRETCH else max(len(self.fields), 2)

    def frame(self, dimensions: int) -> Frame:
        """The frame in which a tracker of so many dimensions sees the reports."""
        if self.chart is None:
            return Frame()
        altitude = "alt" in self.fields
        if dimensions == 3 and (not altitude or self._stretch() > _MAP_STRETCH):
            return EarthFrame(self.chart, altitude)
        return MapFrame(self.chart)

    def measurements(self, dimensions: int) -> Array:
        """The reports as a tracker of so many dimensions measures them."""
        frame = self.frame(dimensions)
        values = frame.place(self.values) if isinstance(frame, MapFrame) else self.values
        if dimensions == 2 and self._stretch() > _MAP_STRETCH:
            warnings.warn(
                f"{self.table.path} covers too much of the Earth for one map, which stretches "
                f"lengths up to {self._stretch():.3g} times. A 3-D tracker does not need a map.",
                stacklevel=2,
            )
        if values.shape[1] > dimensions:
            warnings.warn(
                f"{self.table.path}: the tracker is 2-D, so {self.fields[2]} is not used.",
                stacklevel=2,
            )
        return values[:, :dimensions]

    def suits(self, model: Any) -> bool:
        """Whether a measurement model measures what the reports are."""
        if "bearing" in self.fields:
            kind = Cartesian2DToBearing if self.passive else CartesianToBearingRange
            return isinstance(model, kind)
        most = 3 if self.chart else len(self.fields)
        return hasattr(model, "matrix") and 2 <= model.ndim_meas <= most

    def detections(self, model: Any) -> Iterator[tuple[datetime, list[Detection]]]:
        """Each scan's time and detections, which share `model` unless their sensors differ."""
        if "bearing" in self.fields:
            values = self.values.astype(object)
            values[:, 0] = [Bearing(angle) for angle in self.values[:, 0].tolist()]
        else:
            values = self.measurements(model.ndim_meas if model else len(self.fields))
        models: dict[tuple[float, ...], Any] = {}
        for time, part in self.scans:
            metadata = [{"row": row} for row in self.rows[part].tolist()]
            for item, name in zip(metadata, self._names[part]):
                item["sensor"] = name
            own = [model] * len(metadata)
            if self.sensors is not None:
                places = list(map(tuple, self.sensors[part].tolist()))
                models = {p: models.get(p) or _moved(model, p) for p in set(places)}
                own = [models[place] for place in places]
            ticks = self.times.microseconds[part]
            stamps = repeat(time) if ticks[0] == ticks[-1] else Times(ticks, False).datetimes()
            made = internals.make(
                Detection,
                len(metadata),
                state_vector=results.vectors(values[part]),
                timestamp=stamps,
                measurement_model=own,
                metadata=metadata,
            )
            yield time, made

    def _stretch(self) -> float:
        return float(self.chart.scale(*self.values.T[:2]).max()) if self.chart else 1.0

    def _gather(self, scan: float | None) -> list[tuple[datetime, slice]]:
        ticks = self.times.microseconds
        numbers = ticks if scan is None else _scan_numbers(ticks, max(round(scan * 1e6), 1))
        ends = np.append(np.flatnonzero(np.diff(numbers)) + 1, len(ticks))
        starts = np.append(0, ends[:-1])
        for full in np.flatnonzero(ends - starts > MAX_SCAN)[:1]:
            raise self.table.error(
                self.order[starts[full] : ends[full]].min(),
                "time",
                f"this scan has {ends[full] - starts[full]:,} detections, and the limit is "
                f"{MAX_SCAN:,}. " + ("Give a shorter --scan." if scan else "Is this the time?"),
            )
        times = Times(ticks[ends - 1], False).datetimes()
        return list(zip(times, map(slice, starts.tolist(), ends.tolist())))


def _scan_numbers(ticks: np.ndarray, length: int) -> np.ndarray:
    """Number sorted times by scan, counting from the first.

    If the times come in bursts, one to a scan, the cuts go between the bursts instead, so that
    a report that is a little early stays with its own.
    """
    elapsed = ticks - ticks[0]
    phases = np.unique(elapsed % length)
    gaps = np.diff(phases, append=length)
    widest = gaps.argmax()
    cut = phases[widest] + gaps[widest] if gaps[widest] > length / 2 else 0
    return (elapsed - cut) // length


def _moved(model: Any, place: tuple[float, ...]) -> Any:
    """The same sensor somewhere else."""
    properties = {name: getattr(model, name) for name in type(model).properties}
    return type(model)(**properties | {"translation_offset": StateVector(place)})


def _says_compass(note: str) -> bool:
    return re.search(r"(?i)(?<![a-z])(true|t|north|n)\b", note) is not None


def _warn_of_radians(table: Table) -> None:
    degrees = np.degrees(np.abs(table.numbers("bearing")))
    if not table.note("bearing") and 0 < degrees.max() <= 6.284:
        warnings.warn(
            f"{table.path}: the bearings were read as degrees, but none is above 2π. If they are "
            f'radians, give --columns "bearing={table.headers["bearing"]}[rad]".',
            stacklevel=2,
        )


def _warn_of_other_positions(table: Table) -> None:
    if "bearing" in table and (elevations := table.unread("elevation")):
        warnings.warn(
            f"{table.path}: {quote(elevations[0])} is not used, as bearings are tracked in a "
            "plane. The associate command makes 3-D tracks from tracks of azimuth and elevation.",
            stacklevel=2,
        )
    for pair in (("lat", "lon"), ("range", "bearing")):
        others = [table.unread(field) for field in pair]
        if "x" in table and all(others):
            x, y = (quote(table.headers[field]) for field in "xy")
            choice = ",".join(f"{field}={headers[0]}" for field, headers in zip(pair, others))
            warnings.warn(
                f"{table.path}: reading {x} and {y}. To read {' and '.join(pair)} instead, give "
                f'--columns "{choice}".',
                stacklevel=2,
            )
