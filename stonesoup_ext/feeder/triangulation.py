"""Position fixes from passive sensors' bearings."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.buffered_generator import BufferedGenerator
from stonesoup.feeder.base import DetectionFeeder
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.measurement.nonlinear import Cartesian2DToBearing
from stonesoup.types.detection import Detection

from .._errors import InputError
from ..bridge.checks import check_number
from ..bridge.clock import microseconds
from ..engine.arrays import Array
from ..engine.triangulation import Bearings, triangulate


class BearingTriangulator(DetectionFeeder):
    """Turns each scan's bearings into position fixes, ghosts included.

    Every pair of bearings from two sensors gives a fix where the lines cross. Lines that cross
    behind a sensor give none, and nor do lines within three standard deviations of parallel.
    Where a further sensor has a bearing that agrees with a fix, it joins that fix, so that a
    target seen by three sensors is reported once.

    Each bearing needs a :class:`~.Cartesian2DToBearing` model, which gives the sensor's position,
    heading and noise. Each fix has a :class:`~.LinearGaussian` model with its own covariance,
    and the time of its latest bearing. Its ``metadata["sources"]`` names its bearings: two fixes
    that share one cannot both be real.
    """

    ndim_state: int = Property(default=4, doc="Dimensions of the tracker's state. Default 4.")
    mapping: Sequence[int] = Property(
        default=(0, 2), doc="Where x and y are in the tracker's state. Default (0, 2)."
    )
    sensor_key: str = Property(
        default="sensor",
        doc="Metadata that names a bearing's sensor. Without it, sensors are told apart by "
        "position. Default 'sensor'.",
    )
    source_key: str | None = Property(
        default=None,
        doc="Metadata that names a bearing in ``sources``. By default bearings are numbered "
        "within their scan.",
    )
    max_range: float | None = Property(
        default=None, doc="Fixes farther than this from a sensor are dropped. Default no limit."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "ndim_state", at_least=2, whole=True)
        if self.max_range is not None:
            check_number(self, "max_range", above=0)
        if len(self.mapping) != 2 or len(set(self.mapping) & set(range(self.ndim_state))) != 2:
            raise ValueError(
                f"{type(self).__name__}: mapping must be two different indices below "
                f"{self.ndim_state}, not {self.mapping!r}"
            )

    @BufferedGenerator.generator_method
    def data_gen(self) -> Iterator[tuple[datetime, set[Detection]]]:
        """Yield each scan's time and fixes."""
        for time, detections in self.reader:
            yield time, set(self._triangulate(time, detections))

    def _triangulate(self, time: datetime, detections: set[Detection]) -> list[Detection]:
        rows = sorted(((self._line(time, item), item) for item in detections), key=lambda r: r[0])
        if len(rows) < 2:
            return []
        names, *columns = zip(*(line for line, _ in rows))
        angles, variances, x, y = np.array(columns)
        sensors = np.unique(names, return_inverse=True)[1]
        bearings = Bearings(angles, variances, np.stack([x, y], axis=1), sensors)
        points, covariances, members = triangulate(bearings, microseconds(time), self.max_range)
        return [
            self._fix(point, covariance, {index: rows[index][1] for index in used if index >= 0})
            for point, covariance, used in zip(points, covariances, members.tolist())
        ]

    def _line(self, time: datetime, bearing: Detection) -> tuple[str, float, float, float, float]:
        """A bearing's sensor, angle, variance and origin."""
        model = bearing.measurement_model
        if not isinstance(model, Cartesian2DToBearing):
            raise InputError(
                f"the detection at {time} has no Cartesian2DToBearing measurement model, "
                "so it cannot be triangulated"
            )
        x, y = np.asarray(model.translation_offset, dtype=float)[:2, 0].tolist()
        heading = float(np.asarray(model.rotation_offset)[2, 0])
        angle = float(np.asarray(bearing.state_vector)[0, 0]) + heading
        variance = float(np.asarray(model.noise_covar)[0, 0])
        if not (np.isfinite(x + y + angle + variance) and variance > 0):
            raise InputError(
                f"the bearing at {time} needs a finite angle and sensor position, "
                "and a positive variance"
            )
        return str(bearing.metadata.get(self.sensor_key, (x, y))), angle, variance, x, y

    def _fix(self, point: Array, covariance: Array, used: dict[int, Detection]) -> Detection:
        key = self.source_key
        sources = used if key is None else [bearing.metadata[key] for bearing in used.values()]
        return Detection(
            point[:, None],
            max(bearing.timestamp for bearing in used.values()),
            LinearGaussian(self.ndim_state, tuple(self.mapping), covariance),
            {"sources": tuple(sorted(sources))},
        )
