"""A table of several sensors' angle tracks."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pymap3d

from .._errors import InputError
from .._text import quote
from ..engine.arrays import Array
from ..engine.hinge.rays import Rays, bearing_lever, from_angles
from .geodesy import local_axes
from .headers import says_compass
from .reading import Reading
from .sources import Source, read_table
from .table import Table
from .times import Times

_COMMON = "time,sensor,track,azimuth,elevation,"
_CARTESIAN = ("sensor_x", "sensor_y", "sensor_z")
_GEODETIC = ("sensor_lat", "sensor_lon", "sensor_alt")


class AngleTable(NamedTuple):
    """A table's N usable rows, in Stone Soup's conventions. Names are in natural order."""

    sensors: list[str]
    tracks: list[tuple[int, str]]  # the sensor's number and the name, of each track that has a row
    empty: list[tuple[int, str]]  # the same of each track whose rows were all skipped
    track: Array  # (N,)
    times: Times
    angles: Array  # (N, 2) elevation and bearing
    covariance: Array  # (N, 2, 2)
    origin: Array  # (N, 3)
    place: Array | None  # (N, 2) the sensor's latitude and longitude, if given
    clockwise: bool  # whether the file's azimuth runs clockwise from north

    def rays(self) -> Rays:
        """The rows as rays, with times counted from the earliest."""
        ticks = self.times.microseconds
        if self.place is None:
            axes = np.broadcast_to(np.eye(3), (len(ticks), 3, 3))
        else:
            axes = local_axes(*self.place.T)
        sensor, time = np.array([number for number, _ in self.tracks]), (ticks - ticks.min()) / 1e6
        return from_angles(
            sensor, self.track, time, self.angles, self.covariance, self.origin, axes
        )


def read_angles(
    source: Source, reading: Reading, noise: float, sensor_noise: Mapping[str, float]
) -> AngleTable:
    """Read a table of angle tracks. Noises are in radians on the sky."""
    whole = read_table(
        source, [_COMMON + ",".join(xyz) for xyz in (_CARTESIAN, _GEODETIC)], reading
    )
    named = set(zip(whole.text("sensor"), whole.text("track")))
    position = _GEODETIC if "sensor_lat" in whole else _CARTESIAN
    table = whole.complete("azimuth", "elevation", *position, what="direction or position")
    keys = list(zip(table.text("sensor"), table.text("track")))
    sensors = sorted({sensor for sensor, _ in named}, key=natural_key)
    rank = {name: number for number, name in enumerate(sensors)}
    kept, empty = (
        sorted(names, key=lambda key: (rank[key[0]], natural_key(key[1])))
        for names in (set(keys), named.difference(keys))
    )
    numbers = {key: number for number, key in enumerate(kept)}
    track = np.array([numbers[key] for key in keys])

    clockwise = position == _GEODETIC or says_compass(table.note("azimuth"))
    angles, (origin, place) = _angles(table, clockwise), _origins(table, position)
    variance = (
        _noises(whole, sensors, noise, sensor_noise)[[rank[sensor] for sensor, _ in kept]][track]
        ** 2
    )
    covariance = np.zeros((len(track), 2, 2))
    covariance[:, 0, 0] = variance
    covariance[:, 1, 1] = variance / bearing_lever(angles[:, 0], variance) ** 2
    tracks, skipped = ([(rank[sensor], name) for sensor, name in of] for of in (kept, empty))
    times = table.times()
    return AngleTable(
        sensors, tracks, skipped, track, times, angles, covariance, origin, place, clockwise
    )


def _noises(
    table: Table, sensors: list[str], noise: float, sensor_noise: Mapping[str, float]
) -> Array:
    given = {str(name): own for name, own in sensor_noise.items()}
    for name in sorted(set(given).difference(sensors))[:1]:
        raise InputError(
            f"{table.path}: a noise is given for sensor {quote(name)}, but the sensors are "
            f"{', '.join(map(quote, sensors[:20]))}."
        )
    return np.array([given.get(name, noise) for name in sensors])


def natural_key(name: str) -> list[Any]:
    """A key that sorts "cam2" before "cam10"."""
    parts = re.split(r"([0-9]{1,18})", name)
    return [[int(part) if index % 2 else part for index, part in enumerate(parts)], name]


def _angles(table: Table, clockwise: bool) -> Array:
    """Elevation and Stone Soup's bearing."""
    elevation, azimuth = table.numbers("elevation"), table.numbers("azimuth")
    for index in np.flatnonzero(np.abs(elevation) > np.pi / 2 + 1e-4)[:1]:
        raise table.error(index, "elevation", f"{np.degrees(elevation[index]):g}° is beyond 90°.")
    bearing = np.pi / 2 - azimuth if clockwise else azimuth
    return np.stack([np.clip(elevation, -np.pi / 2, np.pi / 2), bearing], axis=1)


def _origins(table: Table, position: tuple[str, ...]) -> tuple[Array, Array | None]:
    """The sensor's Cartesian position, and its latitude and longitude if those were given."""
    given = np.stack([table.numbers(field) for field in position], axis=1)
    if position == _CARTESIAN:
        return given, None
    return np.stack(pymap3d.geodetic2ecef(*given.T), axis=-1).reshape(-1, 3), given[:, :2]
