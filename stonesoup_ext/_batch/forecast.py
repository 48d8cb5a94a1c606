"""Predict tracks to a scan, and find the detections in their gates."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from stonesoup.types.hypothesis import SingleDistanceHypothesis

from .._errors import InputError
from ..engine import gating, kalman
from ..engine.arrays import Array
from . import objects
from .arrays import Arrays
from .gaussians import Gaussians
from .geometry import Geometry
from .motion import Motion
from .scan import Scan
from .sensors import Sensors

#: Up to this many pairs of a track and a detection, trying all is quicker than an index.
_FEW_PAIRS = 400
#: Pairs are tried this many at a time, which bounds the memory that a dense scan takes.
_CHUNK = 50_000
#: No more pairs than this are tried in a scan.
MAX_PAIRS = 3_000_000


@dataclass(eq=False)
class Links(Arrays):
    """K pairs of a track and a detection, with the track predicted to the detection's time."""

    row: Array
    column: Array
    mean: Array
    covar: Array
    expected: Array
    jacobian: Array
    noise: Array
    cross: Array
    innovation: Array
    innovation_covar: Array
    precision: Array
    #: Squared Mahalanobis distance.
    size: Array

    @classmethod
    def between(
        cls,
        row: Array,
        column: Array,
        mean: Array,
        covar: Array,
        sensors: Sensors,
        values: Array | None,
        noise_share: Array | None = None,
    ) -> "Links":
        """Link predictions to measurement `values` (M, m); without any, innovations are zero."""
        expected, jacobian = sensors.measure(mean, column)
        noise = sensors.noise.take(column, axis=0)
        counted = noise if noise_share is None else noise * noise_share[:, None, None]
        cross = covar @ kalman.transpose(jacobian)
        spread = jacobian @ cross + counted
        precision = np.linalg.inv(spread)
        seen = expected if values is None else values.take(column, axis=0)
        innovation = sensors.subtract(seen, expected, column)
        size = kalman.squared_distance(innovation, precision)
        return cls(
            row, column, mean, covar, expected, jacobian, noise, cross, innovation, spread,
            precision, size,
        )  # fmt: skip

    @classmethod
    def single(cls, mean: Array, covar: Array, sensors: Sensors, values: Array | None) -> "Links":
        """Link one prediction to one measurement."""
        first = np.zeros(1, np.intp)
        return cls.between(first, first, mean, covar, sensors, values)

    def __len__(self) -> int:
        return len(self.row)

    def gain(self) -> Array:
        """The Kalman gains (K, n, m)."""
        return self.cross @ self.precision

    def posterior(self) -> tuple[Array, Array]:
        """The Kalman filter's updated means and covariances."""
        gain = self.gain()
        covar = kalman.updated_covariance(self.covar, gain, self.jacobian, self.noise)
        return self.mean + kalman.apply(gain, self.innovation), covar


class Forecast:
    """N estimates facing a scan.

    Attributes
    ----------
    mean, covar, transition
        The prediction to the scan's time, as :meth:`Motion.predict` gives it.
    """

    def __init__(self, prior: Gaussians, motion: Motion, scan: Scan) -> None:
        self.prior, self.motion, self.scan = prior, motion, scan
        if (
            not scan.simultaneous
            and len(prior.age)
            and prior.age.min() + scan.offset.min() < -1e-7
        ):
            early = scan.detections[scan.offset.argmin()].timestamp
            raise InputError(
                f"Time runs backwards: the scan at {scan.time} has a detection at {early}, "
                "which is before a track's latest state"
            )
        self.mean, self.covar, self.transition = motion.predict(prior.mean, prior.covar, prior.age)

    def predict(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """Estimates `rows` predicted to the times of detections `columns`."""
        if self.scan.simultaneous:
            return self.mean.take(rows, axis=0), self.covar.take(rows, axis=0)
        prior = self.prior.take(rows)
        interval = prior.age + self.scan.offset[columns]
        return self.motion.predict(prior.mean, prior.covar, interval)[:2]

    def link(self, rows: Array, columns: Array, noise_share: Array | None = None) -> Links:
        """Link given pairs. `noise_share` (N,) scales the measurement noise in the gates."""
        share = None if noise_share is None else noise_share[rows]
        mean, covar = self.predict(rows, columns)
        return Links.between(
            rows, columns, mean, covar, self.scan.sensors, self.scan.values, share
        )

    def gate(self, distance: Array | float, noise_share: Array | None = None) -> Links:
        """Link the pairs within a Mahalanobis distance, one for all or (N,), in order."""
        limit = np.full(len(self.mean), distance, float)
        rows, columns = np.divmod(self.candidates(limit), max(len(self.scan), 1))
        parts = []
        for start in range(0, max(len(rows), 1), _CHUNK):
            some = slice(start, start + _CHUNK)
            links = self.link(rows[some], columns[some], noise_share)
            inside = (np.sqrt(links.size) < limit[links.row]).nonzero()[0]
            parts.append(links if len(inside) == len(links) else links.take(inside))
        return Links.join(parts)

    def candidates(self, limit: Array, centre: Callable[[float], Array] | None = None) -> Array:
        """Pairs, as ascending ``row * M + column``, among which are all within `limit` (N,).

        `centre` moves the gates: it gives states (N, n) at an offset from the scan's time.
        """
        height, width = len(self.mean), len(self.scan)
        if height * width <= _FEW_PAIRS or np.isinf(limit).any():
            if height * width > MAX_PAIRS:
                raise InputError(
                    f"The scan at {self.scan.time} has more than {MAX_PAIRS:,} pairs of a track "
                    "and a detection. Give a finite missed_distance"
                )
            return np.arange(height * width)
        found = []
        for geometry, columns in self._similar_detections():
            middle, reach = self._boxes(geometry, columns, limit, centre)
            cyclic = np.array([axis in geometry.angles for axis in range(geometry.ndim)])
            points = self.scan.values[columns, : geometry.ndim]
            budget = MAX_PAIRS * len(columns) / width
            rows, near, crowded = gating.in_boxes(middle, reach, points, cyclic, budget)
            found.append(rows * width + columns[near])
            if crowded:
                warnings.warn(
                    "A scan has too many pairs of a track and a nearby detection, so the tracks "
                    "with the widest gates were given none. A long gap does this, and so does too "
                    "much noise, acceleration or speed.",
                    stacklevel=1,
                )
        return np.sort(np.concatenate(found))

    def _similar_detections(self) -> Iterator[tuple[Geometry, Array]]:
        """Detections of one geometry and like noise, lest one vague detection widen every box."""
        sensors, every = self.scan.sensors, np.arange(len(self.scan))
        for geometry, rows in sensors.split(every):
            columns = every[rows]
            variance = np.einsum("kii->ki", sensors.noise)[columns]
            level = np.log2((variance / variance.mean(axis=0)).max(axis=1)).round() // 3
            for each in np.unique(level):
                yield geometry, columns[level == each]

    def _boxes(
        self, geometry: Geometry, columns: Array, limit: Array, centre: Any
    ) -> tuple[Array, Array]:
        """The centre and half-widths (N, m) of a box about all of a track's gates."""
        noise = np.einsum("kii->ki", self.scan.sensors.noise)[columns, : geometry.ndim].max(axis=0)
        offsets = np.unique(self.scan.offset[columns])
        sampled = len(offsets) > 5
        if sampled:
            offsets = np.linspace(offsets[0], offsets[-1], 5)
        centres, reaches = [], []
        for offset in offsets:
            mean, covar = self.mean, self.covar
            if offset:
                prior = self.prior
                mean, covar, _ = self.motion.predict(prior.mean, prior.covar, prior.age + offset)
            expected, jacobian = geometry.measure(mean)
            variance = np.abs(((jacobian @ covar) * jacobian).sum(axis=2))
            centres.append(expected if centre is None else geometry.measure(centre(offset))[0])
            reaches.append(limit[:, None] * np.sqrt(variance + noise))
        if len(offsets) == 1:
            return centres[0], reaches[0]
        path = np.array(centres)
        for axis in geometry.angles:
            path[:, :, axis] = np.unwrap(path[:, :, axis], axis=0)
        # Between two sampled times, a path is taken to stray by under half a step.
        slack = np.abs(np.diff(path, axis=0)).max(axis=0) / 2 if sampled else 0
        low, high = (path - reaches).min(axis=0), (path + reaches).max(axis=0)
        return (low + high) / 2, (high - low) / 2 + slack

    def hypotheses(
        self,
        links: Links,
        kind: type = SingleDistanceHypothesis,
        predicted: tuple[Array, Array] | None = None,
        distance: Array | None = None,
    ) -> list[Any]:
        """A hypothesis for each link; by default with its own prediction and distance."""
        scan = self.scan
        times = scan.times(links.column)
        mean, covar = predicted or (links.mean, links.covar)
        return objects.hypotheses(
            objects.predictions(mean, covar, times, self.motion.model),
            scan.pick(links.column),
            (np.sqrt(links.size) if distance is None else distance).tolist(),
            scan.sensors.predictions(
                links.expected, links.innovation_covar, links.cross, links.column, times
            ),
            kind,
        )

    def misses(
        self, mean: Array, covar: Array, distance: float, kind: type = SingleDistanceHypothesis
    ) -> list[Any]:
        """A missed-detection hypothesis for each given prediction."""
        count, time = len(mean), self.scan.time
        return objects.hypotheses(
            objects.predictions(mean, covar, [time] * count, self.motion.model),
            objects.missed_detections(count, time),
            [distance] * count,
            [None] * count,
            kind,
        )

    def others(self, rows: Array) -> Array:
        """The indices of the estimates that are not among `rows`."""
        left = np.ones(len(self.mean), bool)
        left[rows] = False
        return left.nonzero()[0]

    def strays(self, rows: Array, columns: Array, taken: Array) -> Array:
        """For each estimate, how many of its pairs have a detection that is not among `taken`."""
        free = np.ones(len(self.scan))
        free[taken] = 0
        return np.bincount(rows, free[columns], len(self.mean))
