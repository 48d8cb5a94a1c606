"""Predict tracks to a scan, and find the detections in their gates."""

import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._errors import InputError, Unsuited
from . import gating
from .arrays import Array
from .estimates import Estimates, time_text
from .geometry import Geometry
from .links import Links
from .motion import Predictor
from .scan import Scan
from .sensors import Measuring, Projection, Projector

#: Up to this many pairs of a track and a detection, trying all is quicker than an index.
_FEW_PAIRS = 400
#: Pairs are tried this many at a time, which bounds the memory that a dense scan takes.
_CHUNK = 50_000
#: A track's path through a scan is boxed from this many of the detections' times.
_SAMPLES = 5
#: No more pairs than this are tried in a scan.
MAX_PAIRS = 3_000_000

#: The half-widths (N, m) of boxes that hold the gates, from the innovations' variances (N, m).
Reach = Callable[[Array], Array]
#: Which links (K,) are allowed, whatever their distance, given each one's track (K,).
Admit = Callable[[Array, Links], Array]


class Filter(NamedTuple):
    """A Gaussian filter: its time update and its measurement prediction."""

    motion: Predictor
    projector: Projector = Measuring()


class Forecast:
    """N estimates facing a scan.

    Attributes
    ----------
    predicted, transition
        The prediction to the scan's time, as :meth:`.Motion.predict` gives it.
    """

    def __init__(
        self, prior: Estimates, filter_: Filter, scan: Scan, admit: Admit | None = None
    ) -> None:
        self.prior, self.scan, self._admit = prior, scan, admit
        self.motion, self.projector = filter_
        if not scan.simultaneous and len(prior) and scan.times.min() < prior.time.max():
            raise Unsuited(
                f"Time runs backwards: the scan at {time_text(scan.time)} has a detection at "
                f"{time_text(scan.times.min())}, which is before a track's latest state",
                "a detection is earlier than a track's latest state",
            )
        self.predicted, self.transition = self.motion.predict(
            prior, np.full(len(prior), scan.time)
        )
        self._seen: Projection | None = None

    def __len__(self) -> int:
        return len(self.prior)

    def projected(self, column: int, time: int) -> Projection:
        """Every estimate at a time, as the sensor of one detection would see it."""
        now, sensors = time == self.scan.time, self.scan.sensors
        if now and self._seen is not None:
            return self._seen
        count = len(self)
        predicted = (
            self.predicted if now else self.motion.predict(self.prior, np.full(count, time))[0]
        )
        seen = self.projector.project(predicted, sensors, np.full(count, column))
        if now and len(sensors.geometries) == 1 and self.projector.sound:
            self._seen = seen
        return seen

    def link(self, rows: Array, columns: Array, noise_share: Array | None = None) -> Links:
        """Link given pairs. `noise_share` (N,) scales the measurement noise in the gates."""
        scan, seen = self.scan, None
        if scan.simultaneous:
            predicted = self.predicted.take(rows)
            seen = self._seen and self._seen.take(rows)
        else:
            predicted = self.motion.predict(self.prior.take(rows), scan.times[columns])[0]
        share = None if noise_share is None else noise_share[rows]
        return Links.between(
            rows, columns, predicted, self.projector, scan.sensors, scan.values, share, seen
        )

    def gate(self, distance: Array | float, noise_share: Array | None = None) -> Links:
        """Link the pairs within a Mahalanobis distance, one for all or (N,), in order."""
        limit = np.full(len(self), distance, float)
        return self.select(
            self.candidates(ellipsoid(limit)),
            lambda links: np.sqrt(links.size) < limit[links.row],
            noise_share,
        )

    def select(
        self, pairs: Array, inside: Callable[[Links], Array], noise_share: Array | None = None
    ) -> Links:
        """Link those of :meth:`candidates` that are `inside`, and are allowed."""
        rows, columns = np.divmod(pairs, max(len(self.scan), 1))
        if len(rows) <= _CHUNK:
            links = self.link(rows, columns, noise_share)
            return self.allowed(links.where(inside(links)))
        parts = np.array_split(pairs, len(pairs) // _CHUNK + 1)
        return Links.join([self.select(part, inside, noise_share) for part in parts])

    def allowed(self, links: Links) -> Links:
        """The links that no rule of the tracker forbids."""
        return (
            links.where(self._admit(links.row, links)) if self._admit and len(links.row) else links
        )

    def candidates(
        self, reach: Reach | None, centre: Callable[[int], Array] | None = None
    ) -> Array:
        """Pairs, as ascending ``row * M + column``, among which are all that are within reach.

        With no reach, that is every pair. `centre` moves the gates: it gives states (N, n) at a
        time.
        """
        height, width = len(self), len(self.scan)
        if height * width <= _FEW_PAIRS or reach is None:
            if height * width > MAX_PAIRS:
                raise InputError(
                    f"The scan at {time_text(self.scan.time)} has more than {MAX_PAIRS:,} pairs "
                    "of a track and a detection. Give a finite missed_distance"
                )
            return np.arange(height * width)
        found = []
        for geometry, columns in self._similar_detections():
            middle, half_width = self._boxes(geometry, columns, reach, centre)
            cyclic = np.array([axis in geometry.cyclic for axis in range(geometry.ndim)])
            points = self.scan.values[columns, : geometry.ndim]
            budget = MAX_PAIRS * len(columns) / width
            rows, near, crowded = gating.in_boxes(middle, half_width, points, cyclic, budget)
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
            columns, noise = every[rows], sensors.noise[rows]
            if (noise == noise[0]).all():
                yield geometry, columns
                continue
            variance = noise.diagonal(0, 1, 2)
            level = np.log2((variance / variance.mean(axis=0)).max(axis=1)).round() // 3
            for each in np.unique(level):
                yield geometry, columns[level == each]

    def _boxes(
        self,
        geometry: Geometry,
        columns: Array,
        reach: Reach,
        centre: Callable[[int], Array] | None,
    ) -> tuple[Array, Array]:
        """The centre and half-widths (N, m) of a box about all of a track's gates."""
        scan, size, sound = self.scan, geometry.ndim, self.projector.sound
        noise = np.array(
            [scan.sensors.noise[:, axis, axis][columns].max() for axis in range(size)]
        )
        times = [scan.time] if scan.simultaneous else np.unique(scan.times[columns]).tolist()
        sampled = len(times) > _SAMPLES and geometry.steady and sound
        if sampled:
            span = times[-1] - times[0]
            times = [times[0] + span * step // (_SAMPLES - 1) for step in range(_SAMPLES)]
        centres, reaches = [], []
        for time in times:
            seen = self.projected(columns[0], time)
            spread = seen.spread[:, :size, :size]
            if centre is None:
                centres.append(seen.expected[:, :size])
            else:
                centres.append(geometry.measure(centre(time), np.full(len(self), time)))
            reaches.append(reach(np.abs(spread.diagonal(0, 1, 2)) + noise))
            if not (sound and self.projector.linearised):
                # An indefinite covariance bounds nothing: a far detection can seem near.
                least = spread + scan.sensors.noise[columns[0], :size, :size]
                reaches[-1][np.linalg.eigvalsh(least)[:, 0] <= 0] = np.inf
        if len(times) == 1:
            return centres[0], reaches[0]
        path = np.array(centres)
        for axis in geometry.cyclic:
            path[:, :, axis] = np.unwrap(path[:, :, axis], axis=0)
        # Between two sampled times, a path is taken to stray by under half a step.
        slack = np.abs(np.diff(path, axis=0)).max(axis=0) / 2 if sampled else 0
        finite = np.minimum(reaches, 1e100)
        low, high = (path - finite).min(axis=0), (path + finite).max(axis=0)
        return (low + high) / 2, (high - low) / 2 + slack


def ellipsoid(distance: Array) -> Reach | None:
    """The reach of gates of Mahalanobis `distance` (N,); `None` if they have no bound."""
    if np.isinf(distance).any():
        return None
    return lambda variance: distance[:, None] * np.sqrt(variance)
