"""Angle tracks of several sensors, from one table."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pymap3d
from stonesoup.base import Property
from stonesoup.buffered_generator import BufferedGenerator
from stonesoup.models.measurement.nonlinear import CartesianToElevationBearing
from stonesoup.reader.base import TrackReader
from stonesoup.types.angle import Bearing, Elevation
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection
from stonesoup.types.track import Track

from .._errors import InputError
from .._text import quote
from ..bridge.checks import check_number
from ..engine.arrays import Array
from ..engine.hinge.rays import Rays, bearing_lever, from_angles
from ..tables.geodesy import local_axes
from ..tables.reports import _says_compass
from ..tables.table import Table, TableReader
from ..tables.times import Times

_COMMON = "time,sensor,track,azimuth,elevation,"
_CARTESIAN = ("sensor_x", "sensor_y", "sensor_z")
_GEODETIC = ("sensor_lat", "sensor_lon", "sensor_alt")


class _Columns(NamedTuple):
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


class AngleTrackReader(TrackReader, TableReader):
    """Reads the angle tracks of several passive sensors from a table.

    The columns are ``time``, ``sensor``, ``track``, ``azimuth`` and ``elevation``, and the
    sensor's position on that row. With ``sensor_x``, ``sensor_y`` and ``sensor_z``, azimuth runs
    anticlockwise from +x, unless its header says "true" or "north". With ``sensor_lat``,
    ``sensor_lon`` and ``sensor_alt`` (WGS 84), it runs clockwise from north in the sensor's own
    horizon, and positions become Earth-centred. Angles are in degrees unless a header says
    otherwise. Track names are local to their sensor.

    Each track is a sequence of detections with ``CartesianToElevationBearing`` models. Its
    metadata holds its ``sensor`` and ``track`` names, and its id joins them with a slash.
    """

    noise: float = Property(
        doc="Standard deviation of a direction, in radians on the sky along each axis. That of "
        "the bearing therefore grows towards the zenith."
    )
    sensor_noise: Mapping[str, float] | None = Property(
        default=None, doc="The same for each sensor, by name, that differs from :attr:`noise`."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "noise", above=0)
        for name, noise in (self.sensor_noise or {}).items():
            if not (isinstance(noise, Real) and 0 < noise < np.inf):
                raise ValueError(f"sensor_noise of {name} must be a number above 0, not {noise!r}")

    def tracks_by_sensor(self) -> dict[str, set[Track]]:
        """Read the whole file.

        Returns
        -------
        dict
            The complete tracks of each sensor, in order of the sensors' names.
        """
        found: dict[str, set[Track]] = {}
        for track in set().union(*(tracks for _, tracks in self)):
            found.setdefault(track.metadata["sensor"], set()).add(track)
        return {name: found[name] for name in sorted(found, key=_natural)}

    @BufferedGenerator.generator_method
    def tracks_gen(self) -> Iterator[tuple[datetime, set[Track]]]:
        """Yield each time, in order, and the tracks that have just grown."""
        columns = self._read_columns()
        names = [(columns.sensors[sensor], name) for sensor, name in columns.tracks]
        tracks = [
            Track(id=f"{sensor}/{name}", init_metadata={"sensor": sensor, "track": name})
            for sensor, name in names
        ]
        ticks, times = columns.times.microseconds, columns.times.datetimes()
        order = np.argsort(ticks, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(ticks[order])) + 1):
            for row in rows:
                tracks[columns.track[row]].append(_detection(columns, row, times[row]))
            yield times[rows[0]], {tracks[number] for number in columns.track[rows]}

    def _read_columns(self) -> _Columns:
        whole = self._read_table(*(_COMMON + ",".join(xyz) for xyz in (_CARTESIAN, _GEODETIC)))
        named = set(zip(whole.text("sensor"), whole.text("track")))
        position = _GEODETIC if "sensor_lat" in whole else _CARTESIAN
        table = whole.complete("azimuth", "elevation", *position, what="direction or position")
        keys = list(zip(table.text("sensor"), table.text("track")))
        sensors = sorted({sensor for sensor, _ in named}, key=_natural)
        rank = {name: number for number, name in enumerate(sensors)}
        kept, empty = (
            sorted(names, key=lambda key: (rank[key[0]], _natural(key[1])))
            for names in (set(keys), named.difference(keys))
        )
        numbers = {key: number for number, key in enumerate(kept)}
        track = np.array([numbers[key] for key in keys])

        clockwise = position == _GEODETIC or _says_compass(table.note("azimuth"))
        angles, (origin, place) = _angles(table, clockwise), _origins(table, position)
        variance = self._noises(sensors)[[rank[sensor] for sensor, _ in kept]][track] ** 2
        covariance = np.zeros((len(track), 2, 2))
        covariance[:, 0, 0] = variance
        covariance[:, 1, 1] = variance / bearing_lever(angles[:, 0], variance) ** 2
        tracks, skipped = ([(rank[sensor], name) for sensor, name in of] for of in (kept, empty))
        times = table.times()
        return _Columns(
            sensors, tracks, skipped, track, times, angles, covariance, origin, place, clockwise
        )

    def _noises(self, sensors: list[str]) -> Array:
        given = {str(name): noise for name, noise in (self.sensor_noise or {}).items()}
        for name in sorted(set(given).difference(sensors))[:1]:
            raise InputError(
                f"{self.path}: a noise is given for sensor {quote(name)}, but the sensors are "
                f"{', '.join(map(quote, sensors[:20]))}."
            )
        return np.array([given.get(name, self.noise) for name in sensors])


def _natural(name: str) -> list[Any]:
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


def _detection(columns: _Columns, row: int, time: datetime) -> Detection:
    rotation = np.zeros(3)
    if columns.place is not None:  # Roll and yaw that turn Earth-centred axes to east, north, up.
        rotation[[0, 2]] = np.radians(90 + columns.place[row] * [-1, 1])
    model = CartesianToElevationBearing(
        ndim_state=3,
        mapping=(0, 1, 2),
        noise_covar=columns.covariance[row],
        translation_offset=StateVector(columns.origin[row]),
        rotation_offset=StateVector(rotation),
    )
    elevation, bearing = columns.angles[row]
    return Detection(StateVector([Elevation(elevation), Bearing(bearing)]), time, model)
