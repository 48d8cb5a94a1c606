"""Rows that measure angles, range and range rate from a sensor."""

import warnings
from collections.abc import Collection

import numpy as np
import pymap3d

from .._errors import InputError
from .._text import quote
from ..engine.arrays import Array
from ..engine.spherical import BEARING, ELEVATION, RANGE, spherical
from .geodesy import Map
from .table import Table

#: The fields, in the order in which Stone Soup's models measure them.
POLAR = "elevation", "bearing", "range", "range_rate"
#: A direction with no range is carried onto the map by a point this many metres along it.
_NEAR = 100.0


def polar_fields(table: Table, wanted: Collection[str]) -> list[str]:
    """The fields to read, of those in the table. A warning says why any other is not."""
    ranged = "range" in table and not np.isnan(table.numbers("range")).all()
    fields = ["bearing", "range"] if ranged else ["bearing"]
    for field in "elevation", "range_rate":
        headers = [table.headers[field]] if field in table else table.unread(field)
        if not headers or field in table.declined:
            continue
        if not ranged and field == "elevation":
            why = (
                "bearings are tracked in a plane. The associate command makes 3-D tracks from "
                "tracks of azimuth and elevation"
            )
        elif not ranged or field not in table:
            why = "the table has no ranges"
        elif table.unit(field) is None:
            why = f"its unit is not one of {'angle' if field == 'elevation' else 'speed'}"
        elif field not in wanted:
            why = _WHY_UNWANTED[field]
        else:
            fields += [field] * (not np.isnan(table.numbers(field)).all())
            continue
        warnings.warn(f"{table.path}: {quote(headers[0])} is not used, as {why}.", stacklevel=2)
    return [field for field in POLAR if field in fields]


_WHY_UNWANTED = {
    "elevation": "the tracker is 2-D, or its model has no elevation",
    "range_rate": "its noise is not known. Give --range-rate-noise, or a model that measures it",
}


def place_fields(table: Table) -> list[str]:
    """The fields that say where the sensor is: none, or two and perhaps its height."""
    for fields in ("sensor_x", "sensor_y", "sensor_z"), ("sensor_lat", "sensor_lon", "sensor_alt"):
        found = [field for field in fields[:2] if field in table]
        if len(found) == 1:
            raise InputError(f"{table.path} needs both {fields[0]} and {fields[1]}, or neither.")
        if found:
            return [field for field in fields if field in table]
    return []


def read_polar(table: Table, fields: list[str], compass: bool) -> Array:
    """(R, 4) in the order of :data:`POLAR`, with bearings anticlockwise from +x; NaN if absent."""
    values = np.full((len(table), len(POLAR)), np.nan)
    for field in fields:
        values[:, POLAR.index(field)] = table.numbers(field)
    for index in np.flatnonzero(np.abs(values[:, ELEVATION]) > np.pi / 2 + 1e-4)[:1]:
        raise table.error(
            index,
            "elevation",
            f"{np.degrees(values[index, ELEVATION]):g}° is beyond 90°. If the column is not an "
            "angle, leave it out with --columns elevation=",
        )
    degrees = np.degrees(np.nanmax(np.abs(values[:, BEARING]), initial=0))
    if not table.note("bearing") and 0 < degrees <= 6.284:
        warnings.warn(
            f"{table.path}: the bearings were read as degrees, but none is above 2π. If they are "
            f'radians, give --columns "bearing={table.headers["bearing"]}[rad]".',
            stacklevel=2,
        )
    if compass:
        values[:, BEARING] = np.pi / 2 - values[:, BEARING]
    values[np.isnan(values[:, RANGE]), 3] = np.nan
    return values


def onto_map(values: Array, geodetic: Array, chart: Map) -> tuple[Array, Array]:
    """Measurements in sensors' own horizons (R, 4) as they look on a map, and the sensors (R, 3).

    The map's axes turn away from north, and the ground falls away from a sensor's horizon.
    """
    level = np.isnan(values[:, ELEVATION])
    elevation = np.degrees(np.where(level, 0, values[:, ELEVATION]))
    distance = np.where(values[:, RANGE] > 0, values[:, RANGE], _NEAR)
    east, north, up = pymap3d.aer2enu(90 - np.degrees(values[:, BEARING]), elevation, distance)
    lat, lon, height = (
        np.reshape(each, -1) for each in pymap3d.enu2geodetic(east, north, up, *geodetic.T)
    )
    sensors = np.column_stack([chart.project(*geodetic.T[:2]), geodetic[:, 2]])
    offset = np.column_stack([chart.project(lat, lon), height]) - sensors
    offset[level, 2] = 0
    mapped = values.copy()
    mapped[:, :3] = np.where(np.isnan(values[:, :3]), np.nan, spherical(offset)[0])
    mapped[values[:, RANGE] == 0, RANGE] = 0
    return mapped, sensors


def velocities(places: Array, ticks: Array, owner: Array) -> Array:
    """The rate of change (R, d) of each row's place, along the path of the row's owner (R,)."""
    rates = np.zeros_like(places)
    order = np.argsort(owner, kind="stable")
    for path in np.split(order, np.flatnonzero(np.diff(owner[order])) + 1):
        times, first, each = np.unique(ticks[path], return_index=True, return_inverse=True)
        if len(times) > 1 and (places[path] != places[path[0]]).any():
            rates[path] = np.gradient(places[path][first], (times - times[0]) / 1e6, axis=0)[each]
    return rates
