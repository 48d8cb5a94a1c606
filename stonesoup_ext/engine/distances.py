"""Measures of how far a detection is from a track, and gates made of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.spatial import KDTree

from .._errors import Unsuited
from . import kalman
from .arrays import Array
from .forecast import Forecast, Reach
from .links import Links
from .scan import Scan


@dataclass(frozen=True)
class Distance:
    """Mahalanobis distance or, if not `whitened`, Euclidean distance with `weights`."""

    whitened: bool = True
    squared: bool = False
    #: The dimensions that count; by default all.
    mapping: tuple[int, ...] | None = None
    weights: tuple[float, ...] | float = 1.0

    def between(self, residual: Array, covar: Array) -> Array:
        """The length (K,) of residuals (K, m) with covariances (K, m, m)."""
        if self.mapping is not None:
            axes = list(self.mapping)
            residual, covar = residual[:, axes], covar[:, axes][:, :, axes]
        if self.whitened:
            size = kalman.quadratic(residual, np.linalg.pinv(covar))
            size[size < 0] = np.inf
        else:
            size = (residual**2 * self.weights).sum(axis=1)
        return size if self.squared else np.sqrt(size)

    def of(self, links: Links) -> Array:
        """The distance (K,) of each link's detection from the measurement expected."""
        if not len(links) or (self.whitened and self.mapping is None):
            return links.size if self.squared else np.sqrt(links.size)
        return self.between(links.innovation, links.innovation_covar)

    def reach(self, limit: float, variance: Array) -> Array:
        """How far (N, m) along each axis a detection within `limit` can lie."""
        axes = slice(None) if self.mapping is None else list(self.mapping)
        radius = np.sqrt(limit) if self.squared else limit
        reach = np.full(variance.shape, np.inf)
        with np.errstate(divide="ignore"):
            scale = variance[:, axes] if self.whitened else 1 / np.asarray(self.weights)
        reach[:, axes] = radius * np.sqrt(scale)
        return reach


class Gate(Protocol):
    """A test that a pair must pass."""

    def passes(self, links: Links, scan: Scan) -> Array:
        """Which links (K,) pass."""


@dataclass(frozen=True)
class MeasurementGate:
    """Passes the detections nearer than `limit` to the measurement expected."""

    distance: Distance
    limit: float

    def passes(self, links: Links, scan: Scan) -> Array:
        """Which links (K,) pass."""
        return self.distance.of(links) < self.limit


@dataclass(frozen=True)
class StateGate:
    """Passes the detections whose inverse is nearer than `limit` to the predicted state."""

    distance: Distance
    limit: float
    #: What becomes of a detection that has no inverse.
    pass_irreversible: bool

    def passes(self, links: Links, scan: Scan) -> Array:
        """Which links (K,) pass."""
        columns, which = np.unique(links.column, return_inverse=True)
        places = np.empty((len(columns), links.predicted.mean.shape[1]))
        for geometry, rows in scan.sensors.split(columns):
            some = columns[rows]
            places[rows] = geometry.invert(scan.values[some, : geometry.ndim], scan.times[some])
        residual = places[which] - links.predicted.mean
        near = self.distance.between(residual, links.predicted.covar) < self.limit
        return np.where(np.isnan(residual[:, 0]), self.pass_irreversible, near)


def bounds(gates: Sequence[Gate]) -> Reach | None:
    """The reach of what passes all the gates; `None` if they give it no bound."""
    finite = [each for each in gates if isinstance(each, MeasurementGate) and each.limit < np.inf]
    if not finite:
        return None
    return lambda variance: np.min([g.distance.reach(g.limit, variance) for g in finite], axis=0)


def pass_all(gates: Sequence[Gate], links: Links, scan: Scan) -> Array:
    """Which links (K,) pass every gate."""
    if len(gates) == 1 and len(links):
        return gates[0].passes(links, scan)
    passed = np.ones(len(links), bool)
    for gate in gates if len(links) else ():
        passed &= gate.passes(links, scan)
    return passed


@dataclass(frozen=True)
class Neighbourhood:
    """A k-d tree's choice of detections: by plain distance, with no angle wrapped."""

    count: int | None
    radius: float
    #: If given, the radius is at most this many times the innovation's largest variance.
    variances: float | None

    def candidates(self, forecast: Forecast) -> Array:
        """Pairs, as :meth:`.Forecast.candidates` gives them."""
        scan, noise = forecast.scan, forecast.scan.sensors.noise
        if not len(scan) or not len(forecast):
            return np.zeros(0, np.intp)
        if len(scan.sensors.geometries) > 1 or (noise != noise[0]).any():
            raise Unsuited("A k-d tree needs all of a scan's detections to have one model")
        seen, tree = forecast.projected(0, scan.time), KDTree(scan.values)
        radius = np.full(len(forecast), float(self.radius))
        if self.variances is not None:
            widest = (seen.spread + noise[0]).diagonal(0, 1, 2).max(axis=1)
            radius = np.minimum(radius, self.variances * widest)
        if self.count is None:
            near = tree.query_ball_point(seen.expected, radius)
            rows = np.repeat(np.arange(len(near)), list(map(len, near)))
            columns = np.concatenate(near).astype(np.intp)
        else:
            distance, index = tree.query(seen.expected, list(range(1, self.count + 1)))
            inside = distance < radius[:, None]
            rows, columns = inside.nonzero()[0], index[inside]
        return np.sort(rows * len(scan) + columns)
