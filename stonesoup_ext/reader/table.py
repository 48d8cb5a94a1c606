"""Readers of detections and ground truth from tables as people really save them."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.buffered_generator import BufferedGenerator
from stonesoup.models.measurement import MeasurementModel
from stonesoup.reader import DetectionReader, GroundTruthReader
from stonesoup.types.detection import Detection
from stonesoup.types.groundtruth import GroundTruthPath, GroundTruthState

from .._errors import InputError
from ..bridge.checks import check_number
from ._base import TableReader


class _ScanReader(TableReader):
    scan: float | None = Property(
        default=None,
        doc="Length of a scan in seconds. Each row keeps its own time, and a scan has that of "
        "its last row. Default `None`, where each distinct time is a scan.",
    )
    origin: Sequence[float] | None = Property(
        default=None,
        doc="Latitude and longitude, in degrees, at which x is east and y is north of zero. "
        "Default `None`, the middle of the file's positions. Give it to compare two files.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.scan is not None:
            check_number(self, "scan", above=0, at_most=1e12)
        if self.origin is not None:
            origin = np.asarray(self.origin, dtype=float)
            if origin.shape != (2,) or not np.all(np.abs(origin) <= (90, 360)):
                raise ValueError(
                    f"{type(self).__name__}: origin must be a latitude and a longitude in "
                    f"degrees, not {self.origin!r}"
                )


class TableDetectionReader(_ScanReader, DetectionReader):
    """Reads detections from a CSV file or the like, with its rows in any order.

    The columns are ``time`` and one of:

    - ``x, y`` and perhaps ``z``;
    - ``lat, lon`` and perhaps ``alt``, which become metres about :attr:`origin`;
    - ``range, bearing`` and perhaps the sensor's ``sensor_x, sensor_y`` or ``sensor_lat,
      sensor_lon``, for a :class:`~.CartesianToBearingRange` model. ``elevation`` and
      ``range_rate`` are read too if the model measures them;
    - ``sensor, bearing, sensor_x, sensor_y``, for a :class:`~.Cartesian2DToBearing` model and a
      :class:`~.BearingTriangulator`.

    A detection's ``metadata["row"]`` is the number of its data row, from 1. With a ``sensor``
    column it also has ``metadata["sensor"]``, which ``by_sensor`` of :class:`~.BatchTracker`
    reads. No other column is read. Times are naive, in UTC.

    Iterating raises `ValueError`, naming the line and column, if the file is at fault.
    """

    measurement_model: MeasurementModel | None = Property(
        default=None,
        doc="The model that the detections carry; where rows give the sensor's position, a copy "
        "moved there. Default `None`, which leaves it to the tracker.",
    )
    compass: bool = Property(
        default=False,
        doc="Whether bearings are clockwise from north (+y). Default `False`, anticlockwise "
        "from +x as in Stone Soup.",
    )

    @BufferedGenerator.generator_method
    def detections_gen(self) -> Iterator[tuple[datetime, set[Detection]]]:
        """Yield each scan's time and detections."""
        from ..tables.reports import read_reports
        from ._detections import detections_of, quantities_of, suits

        model = self.measurement_model
        reports = read_reports(
            self.path, self._reading(), self.scan, self.origin, self.compass, quantities_of(model)
        )
        if (model is not None or reports.places is not None) and not suits(reports, model):
            raise InputError(
                f"{self.path} holds {', '.join(reports.fields)}, which is not what the "
                f"measurement_model ({model and type(model).__name__}) measures."
            )
        dimensions = model.ndim_meas if model else len(reports.fields)
        for time, detections in detections_of(reports, [model], dimensions):
            yield time, set(detections)


class TableGroundTruthReader(_ScanReader, GroundTruthReader):
    """Reads true paths from a CSV file or the like, with its rows in any order.

    The columns are ``time``, ``identity``, and ``x, y`` and perhaps ``z``, or ``lat, lon`` and
    perhaps ``alt``. Without an identity, such as ``MMSI`` or ``icao24``, the file is one path.
    A row whose identity is empty, is a word such as ``clutter``, or is often in two places at
    once, is of no path.

    States are ``[x, vx, y, vy]`` and perhaps ``[z, vz]``, with velocities from the differences of
    a path's positions. Their frame, scans and ``metadata["row"]`` are those that a
    :class:`TableDetectionReader` gives for the same file.
    """

    @BufferedGenerator.generator_method
    def groundtruth_paths_gen(self) -> Iterator[tuple[datetime, set[GroundTruthPath]]]:
        """Yield each scan's time, and the paths that have a row in it."""
        from ..tables.identities import targets
        from ..tables.polar import velocities
        from ..tables.reports import Reports
        from ..tables.sources import read_table

        layouts = "time[,identity],x,y[,z][,sensor]", "time[,identity],lat,lon[,alt][,sensor]"
        table = read_table(self.path, layouts, self._reading())
        reports = Reports(table, self.scan, self.origin, by_value=True)
        names, which = ["1"], np.zeros(len(reports), int)
        if "identity" in table:
            names, which = reports.table.names("identity", allow_empty=True)
            which = targets(names, which[reports.order], reports)
        places = reports.measurements(len(reports.fields))
        rates = velocities(places, reports.times.microseconds, which + 1)
        vectors = np.stack([places, rates], axis=2).reshape(len(places), -1)
        stamps, rows = reports.times.datetimes(), reports.rows.tolist()
        paths = [GroundTruthPath(id=name) for name in names]
        for time, part in reports.scans():
            own = which[part].tolist()
            for number, *state, row in zip(own, vectors[part], stamps[part], rows[part]):
                if number >= 0:
                    paths[number].append(GroundTruthState(*state, metadata={"row": row}))
            yield time, {paths[number] for number in own if number >= 0}
