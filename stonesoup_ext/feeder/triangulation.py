"""Position fixes from passive sensors' bearings."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from stonesoup.base import Property
from stonesoup.buffered_generator import BufferedGenerator
from stonesoup.feeder.base import DetectionFeeder
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.measurement.nonlinear import Cartesian2DToBearing
from stonesoup.types.detection import Detection

from .._batch.checks import check_number
from .._errors import InputError
from ..engine import bearing_fixes as fixes
from ..engine.arrays import Array

_MAX_PAIRS = 250_000
_AGREEMENT = 10.83  # 99.9% point of chi-squared with one degree of freedom
_PARALLEL = 3  # lines that cross at fewer standard deviations than this give no range


class _Bearings(NamedTuple):
    """The M bearings of one scan."""

    angles: Array
    variances: Array
    origins: Array
    sensors: Array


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
        bearings = _Bearings(angles, variances, np.stack([x, y], axis=1), sensors)

        members, points = self._cross(time, bearings)
        if sensors.max() > 1 and len(points):
            members, points = _merge(members, points, bearings)
        covariances = fixes.fix_covariances(
            points, bearings.origins[members], np.where(members < 0, np.inf, variances[members])
        )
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

    def _cross(self, time: datetime, bearings: _Bearings) -> tuple[Array, Array]:
        """The pairs of bearings (N, 2) that give a fix, and the fixes (N, 2)."""
        # Bearings are sorted by sensor: each pairs with all that follow its sensor's last.
        total = len(bearings.sensors)
        ends = np.searchsorted(bearings.sensors, bearings.sensors, side="right")
        counts = total - ends
        if counts.sum() > _MAX_PAIRS:
            raise InputError(
                f"the scan at {time} has {counts.sum():,} pairs of bearings; "
                f"the limit is {_MAX_PAIRS:,}"
            )
        first = np.repeat(np.arange(total), counts)
        second = np.arange(len(first)) + (total - np.cumsum(counts))[first]
        pairs = np.stack([first, second], axis=1)
        crossing = np.sin(bearings.angles[first] - bearings.angles[second])
        pairs = pairs[crossing**2 > _PARALLEL**2 * bearings.variances[pairs].sum(axis=1)]
        points, ranges = fixes.intersect_bearings(bearings.origins[pairs], bearings.angles[pairs])
        ahead = ranges.min(axis=1) > 1e-6 * ranges.max(axis=1).clip(min=0)
        ahead &= ranges.max(axis=1) <= (self.max_range or np.inf)
        return pairs[ahead], points[ahead]

    def _fix(self, point: Array, covariance: Array, used: dict[int, Detection]) -> Detection:
        key = self.source_key
        sources = used if key is None else [bearing.metadata[key] for bearing in used.values()]
        return Detection(
            point[:, None],
            max(bearing.timestamp for bearing in used.values()),
            LinearGaussian(self.ndim_state, tuple(self.mapping), covariance),
            {"sources": tuple(sorted(sources))},
        )


def _merge(pairs: Array, points: Array, bearings: _Bearings) -> tuple[Array, Array]:
    """Add to each fix the other sensors' bearings that agree, and drop the repeats.

    Returns each fix's bearing from each sensor (N, sensors), or -1, and the refitted fixes.
    """
    members = np.full((len(pairs), bearings.sensors.max() + 1), -1)
    np.put_along_axis(members, bearings.sensors[pairs], pairs, axis=1)
    covariances = fixes.fix_covariances(points, bearings.origins[pairs], bearings.variances[pairs])
    best = np.where(members < 0, _AGREEMENT, -1.0)
    for index, (angle, variance, origin, sensor) in enumerate(zip(*bearings)):
        with np.errstate(divide="ignore", invalid="ignore"):  # a fix on the sensor never agrees
            gradient = fixes.bearing_gradients(points, origin)[:, 0]
        spread = np.einsum("ni,nij,nj->n", gradient, covariances, gradient)
        distance = fixes.bearing_residuals(points, origin, angle)[:, 0] ** 2 / (spread + variance)
        # A fix so vague that it spans the sensor's view would agree with anything.
        closer = (distance < best[:, sensor]) & (spread < 0.1)
        best[closer, sensor] = distance[closer]
        members[closer, sensor] = index

    # Of the crossings that gather the same bearings, the sharpest is the best to refit from.
    order = np.argsort(np.trace(covariances, axis1=1, axis2=2), kind="stable")
    members, first = np.unique(members[order], axis=0, return_index=True)
    whole = _not_within_another(members)
    members, points = members[whole], points[order][first][whole]
    filled = np.where(members < 0, members.max(axis=1, keepdims=True), members)
    variances = np.where(members < 0, np.inf, bearings.variances[filled])
    points = fixes.refine_fixes(
        points, bearings.origins[filled], bearings.angles[filled], variances
    )
    return members, points


def _not_within_another(members: Array) -> Array:
    """Which fixes' bearings are not all part of one larger fix."""
    groups = [frozenset(row) - {-1} for row in members.tolist()]
    holders: dict[int, set[int]] = {}
    for number, group in enumerate(groups):
        for bearing in group:
            holders.setdefault(bearing, set()).add(number)
    return np.array(
        [len(set.intersection(*(holders[bearing] for bearing in group))) == 1 for group in groups]
    )
