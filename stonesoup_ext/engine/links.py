"""Pairs of a track and a detection, with all that the Kalman update needs."""

from dataclasses import dataclass

import numpy as np

from . import kalman
from .arrays import Array, Arrays
from .estimates import Estimates
from .sensors import Projection, Projector, Sensors


@dataclass(eq=False)
class Links(Arrays):
    """K pairs of a track (`row`) and a detection (`column`)."""

    row: Array
    column: Array
    #: The track, predicted to the detection's time.
    predicted: Estimates
    expected: Array
    jacobian: Array
    #: The sensor's noise, and any part of the spread that the Jacobian does not explain.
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
        predicted: Estimates,
        projector: Projector,
        sensors: Sensors,
        values: Array | None,
        noise_share: Array | None = None,
        seen: Projection | None = None,
    ) -> "Links":
        """Link predictions to measurement `values` (M, m); without any, innovations are zero.

        `noise_share` (K,) scales the noise in the gates. `seen` saves projecting again.
        """
        seen = seen or projector.project(predicted, sensors, column)
        noise = sensors.noise.take(column, axis=0)
        counted = noise if noise_share is None else noise * noise_share[:, None, None]
        spread = seen.spread + counted
        if not projector.linearised:
            noise += seen.spread - seen.jacobian @ seen.cross
        precision = kalman.inverse(spread)
        measured = seen.expected if values is None else values.take(column, axis=0)
        innovation = sensors.subtract(measured, seen.expected, column)
        size = kalman.quadratic(innovation, precision)
        size = np.abs(size) if projector.sound else np.where(size < 0, np.inf, size)
        return cls(
            row, column, predicted, seen.expected, seen.jacobian, noise, seen.cross, innovation,
            spread, precision, size,
        )  # fmt: skip

    @classmethod
    def one_to_one(
        cls, predicted: Estimates, projector: Projector, sensors: Sensors, values: Array | None
    ) -> "Links":
        """Link each prediction to the measurement in the same place."""
        every = np.arange(len(predicted))
        return cls.between(every, every, predicted, projector, sensors, values)

    def __len__(self) -> int:
        return len(self.row)

    def where(self, mask: Array) -> "Links":
        """The links for which `mask` (K,) is true."""
        rows = mask.nonzero()[0]
        return self if len(rows) == len(mask) else self.take(rows)

    def gain(self) -> Array:
        """The Kalman gains (K, n, m)."""
        return self.cross @ self.precision

    def posterior(self) -> tuple[Array, Array]:
        """The Kalman filter's updated means and covariances."""
        gain, prior = self.gain(), self.predicted
        covar = kalman.updated_covariance(prior.covar, gain, self.jacobian, self.noise)
        return prior.mean + kalman.apply(gain, self.innovation), covar

    def strays(self, taken: Array, count: int) -> Array:
        """For each of `count` tracks, how many of its detections are not among `taken`."""
        return np.bincount(self.row, ~np.isin(self.column, taken), count)
