"""A table of sensor reports: in order of time, told apart by kind, and gathered into scans."""

import warnings
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import InputError
from .._text import quote
from ..engine.arrays import Array
from ..engine.spherical import cartesian, wrap
from ..engine.turns import take_turns
from . import polar
from .frames import EarthFrame, Frame, MapFrame
from .geodesy import Map, centre, in_parts
from .headers import FRAMES, PIXELS, says_compass
from .polar import POLAR
from .reading import Reading
from .sources import Source, read_table
from .table import Table
from .times import Times

MAX_SCAN = 100_000
MAX_SENSORS = 100

_MORE = "[,elevation][,range_rate]"
_AT_XY, _AT_LAT = "[,sensor_x,sensor_y][,sensor_z]", "[,sensor_lat,sensor_lon][,sensor_alt]"
_LAYOUTS = (
    "time,x,y[,z][,sensor]",
    "time,lat,lon[,alt][,sensor]",
    f"time,range,bearing[,sensor]{_MORE}{_AT_XY}{_AT_LAT}",
    "time,sensor,bearing,sensor_x,sensor_y",
    "time,sensor,bearing,sensor_lat,sensor_lon",
)
#: Some sensors give positions, and others angles.
_MIXED = (
    f"time,x,y[,z],sensor,bearing[,range]{_MORE}{_AT_XY}",
    f"time,lat,lon[,alt],sensor,bearing,sensor_lat,sensor_lon[,sensor_alt][,range]{_MORE}",
)
_MAP_STRETCH = 1.06  # reached 3,000 km from the origin


class Kind(NamedTuple):
    """What some rows measure, and by which sensor."""

    sensor: int
    fields: tuple[str, ...]

    @property
    def polar(self) -> bool:
        """Whether they are measured from the sensor."""
        return "bearing" in self.fields


def read_reports(
    source: Source,
    reading: Reading,
    scan: float | None = None,
    origin: Sequence[float] | None = None,
    compass: bool = False,
    wanted: Collection[str] = (),
    by_sensor: bool = False,
    extras: Sequence[str] = (),
) -> "Reports":
    """Read a table of reports. The arguments are those of :class:`Reports`."""
    named = {field for field, header in reading.columns.items() if header}
    only_angles = named & {"range", "bearing"} and not named & {"x", "y", "lat", "lon"}
    layouts = _MIXED + _LAYOUTS if by_sensor and not only_angles else _LAYOUTS
    table = read_table(source, layouts, reading, extras)
    reports = Reports(table, scan, origin, compass, wanted, by_sensor)
    reports.table.release()
    return reports


class Reports:
    """The R usable rows of a table, in order of time.

    Parameters
    ----------
    scan : float, optional
        Seconds. By default each distinct time is a scan.
    wanted : collection of str
        Which of elevation and range rate the tracker can use.
    by_sensor : bool
        Whether each sensor's rows are scans of their own, and may be of their own kinds.
    by_value : bool
        Whether rows of one time are sorted by their values, or left as they came.

    Attributes
    ----------
    table : Table
        The same rows, in the file's order.
    order, rows : (R,)
        Where each report is in `table`, and its row's number.
    fields : list of str
        All that is measured.
    positions : (R, 2 or 3), or None
        x, y[, z] or lat, lon[, alt]; NaN in rows of angles.
    angles, places : (R, 4) and (R, 3), or None
        In the order of :data:`.POLAR`, and the sensor's position, in the tracker's frame.
    sensor_names, sensor : list of str, and (R,)
    kinds, kind : list of Kind, and (R,)
    length_unit : str
        "px", or else "m".
    turns : Turns
        The scans.
    """

    def __init__(
        self,
        table: Table,
        scan: float | None = None,
        origin: Sequence[float] | None = None,
        compass: bool = False,
        wanted: Collection[str] = (),
        by_sensor: bool = False,
        by_value: bool = False,
    ) -> None:
        table, placed, measured, place = _usable(table, wanted, by_sensor)
        self.table, self.fields = table, placed + measured
        self.used = {"time", "date", "sensor", *self.fields, *place}
        self.passive = self.fields == ["bearing"]
        self.geodetic_sensors = "sensor_lat" in place
        self.compass = bool(measured) and (
            compass or self.geodetic_sensors or says_compass(table.note("bearing"))
        )
        self.sensor_names, sensor = _sensors(table, self.passive)
        self.by_sensor = by_sensor and not self.passive and len(self.sensor_names) > 1
        positions = np.column_stack(list(map(table.numbers, placed))) if placed else None

        ticks, numeric = table.times()
        keys = list(positions.T[::-1]) if by_value and positions is not None else []
        self.order = order = np.lexsort([*keys, *[sensor] * self.by_sensor, ticks]).astype(
            np.int32
        )
        self.times, self.rows = Times(ticks[order], numeric), table.rows[order]
        self.sensor = sensor[order]
        self.positions = None if positions is None else positions.take(order, axis=0)
        self.angles = polar.read_polar(table, measured, self.compass)[order] if measured else None
        self.places: Array | None = None
        if place:
            self.places = np.zeros((len(order), 3))
            self.places[:, : len(place)] = np.nan_to_num(
                np.column_stack(list(map(table.numbers, place)))
            )[order]
        self.length_unit = self._length_unit()
        self._settle_kinds(placed, by_sensor)
        self._settle_map(origin)
        self.gather(scan)

    def __len__(self) -> int:
        return len(self.rows)

    def sensor_of(self, kind: Kind) -> str | None:
        """The name of a kind's sensor, if sensors have names."""
        return self.sensor_names[kind.sensor] if self.sensor_names else None

    def _settle_kinds(self, placed: list[str], by_sensor: bool) -> None:
        code = (self.sensor.astype(np.int32) << 7) * by_sensor
        if self.positions is not None:
            self.is_placed = ~(np.isnan(self.positions[:, 0]) | np.isnan(self.positions[:, 1]))
            self.positions[~self.is_placed] = np.nan
            for axis, column in enumerate(self.positions.T):
                code[~np.isnan(column)] += 1 << axis
        else:
            self.is_placed = np.zeros(len(self), bool)
        if self.angles is not None:
            self.angles[self.is_placed] = np.nan
            for axis, column in enumerate(self.angles.T):
                code[~np.isnan(column)] += 8 << axis
        codes = np.flatnonzero(np.bincount(code))
        self.kind = codes.searchsorted(np.arange(codes[-1] + 1)).astype(np.int32)[code]
        names = [*placed, *[""] * (3 - len(placed)), *POLAR]
        self.kinds = [
            Kind(each >> 7, tuple(name for bit, name in enumerate(names) if each >> bit & 1))
            for each in codes.tolist()
        ]

    def _settle_map(self, origin: Sequence[float] | None) -> None:
        self.chart: Map | None = None
        self._stretch = 1.0
        points = []
        if "lat" in self.fields and self.positions is not None:
            points.append(self.positions[self.is_placed, :2])
        rows = ~self.is_placed
        if self.geodetic_sensors and self.places is not None:
            points.append(self.places[rows, :2])
        if not points:
            return
        lat, lon = np.concatenate(points).T
        self.chart = Map(*(centre(lat, lon) if origin is None else map(float, origin)))
        self._stretch = float(in_parts(self.chart.scale, lat, lon).max())
        if self.angles is not None and self.places is not None:
            if self._stretch > _MAP_STRETCH:
                raise InputError(
                    f"{self.table.path} covers too much of the Earth for its bearings to be put "
                    "on one map. Split it by region."
                )
            self.angles[rows], self.places[rows] = polar.onto_map(
                self.angles[rows], self.places[rows], self.chart
            )

    def gather(self, scan: float | None) -> None:
        """Make the turns, of scans so many seconds long."""
        ticks = self.times.microseconds
        period = ticks if scan is None else _scan_numbers(ticks, max(round(scan * 1e6), 1))
        self.turns = take_turns(ticks, self.sensor * self.by_sensor, period)
        bounds = self.turns.bounds
        for full in np.flatnonzero(np.diff(bounds) > MAX_SCAN)[:1]:
            raise self.table.error(
                self.order[bounds[full] : bounds[full + 1]].min(),
                "time",
                f"this scan has {bounds[full + 1] - bounds[full]:,} detections, and the limit is "
                f"{MAX_SCAN:,}. " + ("Give a shorter --scan." if scan else "Is this the time?"),
            )

    def scans(self) -> Iterator[tuple[datetime, slice]]:
        """Each scan's time, and the slice of the reports that it holds."""
        bounds = self.turns.bounds.tolist()
        return zip(Times(self.turns.time, False).datetimes(), map(slice, bounds, bounds[1:]))

    def _length_unit(self) -> str:
        lengths = [field for field in "xyz" if field in self.fields]
        units = {self.table.unit(field) for field in lengths} - {""}
        if units & set(PIXELS) and units - set(PIXELS):
            raise InputError(
                f"{self.table.path} has some coordinates in pixels and some not. Convert them, or "
                "leave one out, as with --columns z="
            )
        return "px" if units & set(PIXELS) else "m"

    @property
    def time_unit(self) -> str:
        """What times are in: "frame", or else "s"."""
        return "frame" if self.times.numeric and self.table.unit("time") in FRAMES else "s"

    @property
    def dimensions(self) -> int:
        """How many dimensions a tracker of these reports should have."""
        high = {"z", "alt", "elevation"}.intersection(self.fields)
        return 3 if high or self._stretch > _MAP_STRETCH else 2

    def frame(self, dimensions: int) -> Frame:
        """The frame in which a tracker of so many dimensions sees the reports."""
        if self.chart is None:
            return Frame()
        altitude = "alt" in self.fields
        flat = self.angles is None and not altitude
        if dimensions == 3 and (flat or self._stretch > _MAP_STRETCH):
            return EarthFrame(self.chart, altitude)
        return MapFrame(self.chart)

    def located(self, dimensions: int) -> Array:
        """The positions (R, d) as a tracker of so many dimensions sees them; NaN where none is."""
        if self.positions is None:
            return np.full((len(self), dimensions), np.nan)
        frame, values = self.frame(dimensions), self.positions
        if isinstance(frame, MapFrame) and "lat" in self.fields:
            values = in_parts(frame.place, values)
        return values[:, :dimensions]

    def points(self, dimensions: int) -> Array:
        """The position (R, d) that each report gives by itself; NaN for what it leaves open."""
        points = np.full((len(self), dimensions), np.nan)
        located = self.located(dimensions)
        points[:, : located.shape[1]] = located
        if self.angles is not None:
            rows, level = ~self.is_placed, np.isnan(self.angles[:, 0])
            seen = cartesian(
                np.column_stack([np.where(level, 0, self.angles[:, 0]), self.angles[:, 1:3]])
            )
            seen[level, 2] = np.nan
            points[rows] = (seen if self.places is None else seen + self.places)[rows, :dimensions]
        return points

    def measurements(self, dimensions: int) -> Array:
        """Each report's own fields (R, m) for such a tracker, padded with zeros."""
        if dimensions == 2 and self._stretch > _MAP_STRETCH:
            warnings.warn(
                f"{self.table.path} covers too much of the Earth for one map, which stretches "
                f"lengths up to {self._stretch:.3g} times. A 3-D tracker does not need a map.",
                stacklevel=2,
            )
        if self.positions is not None and self.positions.shape[1] > dimensions:
            warnings.warn(
                f"{self.table.path}: the tracker is 2-D, so {self.fields[2]} is not used.",
                stacklevel=2,
            )
        if self.angles is None:
            located = self.located(dimensions)
            return np.nan_to_num(located) if np.isnan(located).any() else located
        values = np.column_stack([self.located(dimensions), self.angles])
        values[:, -3] = wrap(values[:, -3])
        packed = np.take_along_axis(values, np.argsort(np.isnan(values), axis=1, kind="stable"), 1)
        return np.nan_to_num(packed[:, : (~np.isnan(values)).sum(axis=1).max()])

    def motions(self) -> Array | None:
        """The position and velocity (R, 6) of each report's sensor, if the table places them."""
        if self.places is None:
            return None
        rates = np.zeros_like(self.places)
        if "range_rate" in self.fields:
            rows = ~self.is_placed
            rates[rows] = polar.velocities(
                self.places[rows], self.times.microseconds[rows], self.sensor[rows]
            )
        return np.hstack([self.places, rates]) * ~self.is_placed[:, None]

    def originals(self, categories: Array | None = None) -> Array:
        """For each report, the first of which it is an exact repeat; usually itself."""
        parts = self.positions, self.angles, self.places
        keys = [
            self.times.microseconds,
            self.sensor,
            *(c for p in parts if p is not None for c in p.T),
        ]
        keys += [] if categories is None else [categories]
        result, mixed = np.arange(len(self)), np.zeros(len(self), np.uint64)
        for key in keys:
            mixed = pd.util.hash_array(mixed + (key + 0.0).view(np.uint64))
        ordered = np.sort(mixed)
        rows = np.flatnonzero(pd.Series(mixed).isin(ordered[1:][ordered[1:] == ordered[:-1]]))
        if len(rows):
            alike = pd.DataFrame({place: key[rows] for place, key in enumerate(keys)})
            group = alike.groupby(list(alike), dropna=False, sort=False).ngroup()
            result[rows] = rows[np.unique(group, return_index=True)[1]][group]
        return result


def _usable(
    table: Table, wanted: Collection[str], by_sensor: bool
) -> tuple[Table, list[str], list[str], list[str]]:
    """The rows that measure something; the fields of positions, of angles, and of sensors."""
    placed = [field for field in ("x", "y", "z", "lat", "lon", "alt") if field in table]
    if len(placed) == 3 and np.isnan(table.numbers(placed[2])).all():
        placed.pop()
    lacking = np.asarray(np.any([np.isnan(table.numbers(field)) for field in placed[:2]], axis=0))
    if placed and ("bearing" not in table or not lacking.any()):
        _warn_of_other_positions(table)
        return table.complete(*placed, spared=_flat(table, placed, by_sensor)), placed, [], []
    measured, place = polar.polar_fields(table, wanted), polar.place_fields(table)
    if placed and lacking.all():
        placed = []
    if not placed and "range" not in measured and not (place and "sensor" in table):
        table.complete("range" if "range" in table else "sensor_x")
    # A row with a bearing alone can be used only where other rows give a range or a position.
    needed = ["bearing", *place[:2]] if by_sensor else [*measured, *place[:2]]
    return table.complete(*needed, spared=~lacking if placed else None), placed, measured, place


def _flat(table: Table, placed: list[str], by_sensor: bool) -> Array | None:
    """The rows with a position in the plane whose sensor never gives a height."""
    if not (by_sensor and len(placed) == 3 and "sensor" in table):
        return None
    sensor = table.names("sensor", allow_empty=True)[1]
    x, y, z = (np.isnan(table.numbers(field)) for field in placed)
    return np.asarray(~x & ~y & (np.bincount(sensor, ~z) == 0)[sensor])


def _sensors(table: Table, passive: bool) -> tuple[list[str], Array]:
    """The sensors' names in order, and each row's."""
    none = np.zeros(len(table), np.int16)
    if "sensor" not in table:
        return [], none
    names, sensor = table.names("sensor", allow_empty=not passive)
    if len(names) <= MAX_SENSORS or passive:
        return names, sensor
    warnings.warn(
        f"{table.path}: {quote(table.headers['sensor'])} is not used, as it names {len(names):,} "
        f"sensors and the limit is {MAX_SENSORS}. To leave it out, give --columns sensor=",
        stacklevel=2,
    )
    return [], none


def _scan_numbers(ticks: Array, length: int) -> Array:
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


def _warn_of_other_positions(table: Table) -> None:
    for pair in (("lat", "lon"), ("range", "bearing")):
        others = [[table.headers[f]] if f in table else table.unread(f) for f in pair]
        if "x" in table and all(others):
            x, y = (quote(table.headers[field]) for field in "xy")
            choice = ",".join(f"{field}={headers[0]}" for field, headers in zip(pair, others))
            warnings.warn(
                f"{table.path}: reading {x} and {y}. To read {' and '.join(pair)} instead, give "
                f'--columns "{choice}".',
                stacklevel=2,
            )
    for header in table.unread("range_rate")[:1]:
        warnings.warn(
            f"{table.path}: {quote(header)} is not used, as it goes with range and bearing.",
            stacklevel=2,
        )
