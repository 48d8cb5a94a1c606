"""Angle tracks of several sensors, from one table."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from stonesoup.base import Property
from stonesoup.buffered_generator import BufferedGenerator
from stonesoup.models.measurement.nonlinear import CartesianToElevationBearing
from stonesoup.reader.base import TrackReader
from stonesoup.types.angle import Bearing, Elevation
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection
from stonesoup.types.track import Track

from ..bridge.checks import check_number
from ._base import TableReader

if TYPE_CHECKING:
    from ..tables.angles import AngleTable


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
        from ..tables.angles import natural_key

        found: dict[str, set[Track]] = {}
        for track in set().union(*(tracks for _, tracks in self)):
            found.setdefault(track.metadata["sensor"], set()).add(track)
        return {name: found[name] for name in sorted(found, key=natural_key)}

    @BufferedGenerator.generator_method
    def tracks_gen(self) -> Iterator[tuple[datetime, set[Track]]]:
        """Yield each time, in order, and the tracks that have just grown."""
        from ..tables.angles import read_angles

        columns = read_angles(self.path, self._reading(), self.noise, self.sensor_noise or {})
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


def _detection(columns: "AngleTable", row: int, time: datetime) -> Detection:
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
