"""A track's first estimate, from one detection."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..._errors import InputError
from .. import kalman
from ..arrays import Array
from ..estimates import Estimates
from ..links import Links
from ..scan import Scan
from ..sensors import Projector
from .pool import Context, Histories, Layer


class Initiator(Protocol):
    """Makes tracks from the detections that no track took. It holds settings, and no state."""

    def initiate(self, memory: Any, scan: Scan, context: Context) -> tuple[Any, Histories]:
        """Given what it remembers, at first `None`: what it now does, and the new tracks."""


@dataclass
class Starter(ABC):
    """Starts a track at every detection. The prior's mean is (n,) and its covariance (n, n)."""

    mean: Array
    covar: Array

    @abstractmethod
    def start(self, scan: Scan, columns: Array, first: int = 0) -> Layer:
        """The first states of the tracks that some detections start, numbered from `first`."""

    def initiate(self, memory: None, scan: Scan, context: Context) -> tuple[None, Histories]:
        """Start a track at each of a scan's detections."""
        return None, Histories.beginning(self.start(scan, np.arange(len(scan))))

    def _placed(self, scan: Scan, columns: Array, skip: bool) -> tuple[Array, Array, Array]:
        """The detections that have an inverse, that inverse (K, n), and what it leaves open."""
        place, open_ = np.ones((2, len(columns), len(self.mean)))
        for geometry, rows in scan.sensors.split(columns) if len(columns) else ():
            some, free = columns[rows], np.ones(len(self.mean))
            free[geometry.mapping] = 0
            place[rows] = geometry.invert(scan.values[some, : geometry.ndim], scan.times[some])
            open_[rows] = free
        known = ~np.isnan(place[:, 0])
        if known.all():
            return columns, place, open_
        if not skip:
            raise InputError(
                "A track cannot start from one detection whose model has no inverse_function, "
                "such as a bearing. Set the initiator's skip_non_reversible"
            )
        return columns[known], place[known], open_[known]


@dataclass
class FromMeasurement(Starter):
    """The detection's inverse and its noise, filled out by the prior."""

    skip_irreversible: bool = False
    #: Added to every variance.
    load: float = 0.0

    def start(self, scan: Scan, columns: Array, first: int = 0) -> Layer:
        columns, place, open_ = self._placed(scan, columns, self.skip_irreversible)
        time, ndim = scan.times[columns], len(self.mean)
        covar = np.empty((len(columns), ndim, ndim))
        for geometry, rows in scan.sensors.split(columns) if len(columns) else ():
            size, free = geometry.ndim, open_[rows][0]
            inverse = geometry.inverse_jacobian(place[rows], time[rows])
            noise = scan.sensors.noise.take(columns[rows], axis=0)[:, :size, :size]
            rest = self.covar * free * free[:, None] + self.load * np.eye(ndim)
            covar[rows] = kalman.symmetric(kalman.sandwich(inverse, noise)) + rest
        estimates = Estimates(place + self.mean * open_, covar, time)
        return Layer(scan, first + np.arange(len(columns)), columns, estimates, None)


@dataclass
class FromUpdate(Starter):
    """The prior, updated by the detection. If `centred`, it is first moved onto the detection."""

    projector: Projector
    centred: bool = False
    skip_irreversible: bool = False

    def start(self, scan: Scan, columns: Array, first: int = 0) -> Layer:
        if self.centred:
            columns, place, open_ = self._placed(scan, columns, self.skip_irreversible)
            mean = place + self.mean * open_
        else:
            mean = self.mean[None].repeat(len(columns), axis=0)
        time, every = scan.times[columns], np.arange(len(columns))
        prior = Estimates(mean, self.covar[None].repeat(len(columns), axis=0), time)
        links = Links.between(every, columns, prior, self.projector, scan.sensors, scan.values)
        return Layer(scan, first + every, columns, Estimates(*links.posterior(), time), links)
