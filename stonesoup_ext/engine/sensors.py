"""The sensors behind many detections, and what they expect of many estimates."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from . import kalman
from .arrays import Array, Arrays
from .estimates import Estimates
from .geometry import Geometry
from .sigma import SigmaPoints
from .spherical import wrap


@dataclass(eq=False)
class Sensors:
    """M measurement models, grouped by geometry.

    Where their dimensions differ, the smaller are padded with dimensions that have unit noise and
    always read zero, which changes no distance, density or update.
    """

    geometries: list[Geometry]
    #: (M,) Each model's index in `geometries`.
    group: Array
    #: (M, width, width)
    noise: Array
    #: (M,) Whatever the caller knows each model as, if it needs that back.
    models: Array | None = None

    @property
    def width(self) -> int:
        """The most dimensions that any measures."""
        return int(self.noise.shape[1])

    @cached_property
    def dimensions(self) -> Array:
        """Each model's own number of dimensions (M,)."""
        return np.array([each.ndim for each in self.geometries], int)[self.group]

    def take(self, rows: Array) -> "Sensors":
        """Some of the models, given by index."""
        models = None if self.models is None else self.models[rows]
        return Sensors(self.geometries, self.group[rows], self.noise.take(rows, axis=0), models)

    def split(self, which: Array) -> Iterator[tuple[Geometry, Array | slice]]:
        """Each geometry among the models `which`, with an index of its places in `which`."""
        if len(self.geometries) == 1:
            yield self.geometries[0], slice(None)
            return
        group = self.group[which]
        for index in np.unique(group):
            yield self.geometries[index], (group == index).nonzero()[0]

    def measure(self, mean: Array, time: Array, which: Array) -> Array:
        """What models `which` (K,) would read of states (K, n) at times (K,)."""
        value = np.zeros((len(mean), self.width))
        for each, rows in self.split(which) if len(mean) else ():
            value[rows, : each.ndim] = each.measure(mean[rows], time[rows])
        return value

    def subtract(self, first: Array, second: Array, which: Array) -> Array:
        """The difference of measurements (K, m), with angles wrapped."""
        difference = first - second
        for each, rows in self.split(which):
            for axis in each.cyclic:
                difference[rows, axis] = wrap(difference[rows, axis])
        return difference

    def kinds(self, which: Array) -> Array:
        """The :attr:`Geometry.kind` of models `which`."""
        return np.array([each.kind for each in self.geometries], np.int64)[self.group[which]]


@dataclass(eq=False)
class Projection(Arrays):
    """K estimates as sensors would see them, without the sensors' noise."""

    #: (K, m) and (K, m, m)
    expected: Array
    spread: Array
    #: (K, n, m) The covariance of the state with the measurement.
    cross: Array
    #: (K, m, n) The measurement function's derivatives, or its best linear fit.
    jacobian: Array

    @classmethod
    def zeros(cls, count: int, width: int, ndim: int) -> "Projection":
        """Room for `count` projections."""
        shapes = (width,), (width, width), (ndim, width), (width, ndim)
        return cls(*(np.zeros((count, *shape)) for shape in shapes))

    def put(self, rows: Array | slice, part: "Projection") -> None:
        """Fill some rows from a projection that may have fewer dimensions."""
        size = part.expected.shape[1]
        self.expected[rows, :size], self.spread[rows, :size, :size] = part.expected, part.spread
        self.cross[rows, :, :size], self.jacobian[rows, :size] = part.cross, part.jacobian


class Projector(Protocol):
    """What a method needs of the measurement update."""

    @property
    def linearised(self) -> bool:
        """Whether the spread is that of the Jacobian."""

    @property
    def sound(self) -> bool:
        """Whether the spread is a true covariance, and the same for sensors of one geometry."""

    def project(self, estimates: Estimates, sensors: Sensors, which: Array) -> Projection:
        """K estimates as the models `which` (K,) would see them."""


@dataclass(frozen=True)
class Measuring:
    """The Kalman filter's measurement prediction: linearised, or else by sigma points."""

    sigma_points: SigmaPoints | None = None

    @property
    def linearised(self) -> bool:
        """Whether the spread is that of the Jacobian."""
        return self.sigma_points is None

    @property
    def sound(self) -> bool:
        """Whether the spread is a true covariance."""
        return self.sigma_points is None or self.sigma_points.sound

    def project(self, estimates: Estimates, sensors: Sensors, which: Array) -> Projection:
        """K estimates as the models `which` (K,) would see them."""
        count, ndim = estimates.mean.shape
        if count and len(sensors.geometries) == 1 and sensors.geometries[0].ndim == sensors.width:
            return self._through(sensors.geometries[0], estimates)
        result = Projection.zeros(count, sensors.width, ndim)
        for each, rows in sensors.split(which) if count else ():
            result.put(rows, self._through(each, estimates.take(np.arange(count)[rows])))
        return result

    def _through(self, geometry: Geometry, estimates: Estimates) -> Projection:
        mean, covar, time = estimates.mean, estimates.covar, estimates.time
        if self.sigma_points is None:
            expected, jacobian = geometry.linearise(mean, time)
            cross = kalman.times_transposed(covar, jacobian)
            spread = kalman.sandwich(jacobian, covar) if len(jacobian) == 1 else jacobian @ cross
            return Projection(expected, spread, cross, kalman.each(jacobian, len(mean)))

        def measure(points: Array) -> Array:
            count, each, ndim = points.shape
            values = geometry.measure(points.reshape(-1, ndim), time.repeat(each))
            return values.reshape(count, each, -1)

        return Projection(
            *self.sigma_points.transform(measure, mean, covar, lambda: list(geometry.angles))
        )
