"""Sigma-point rules: carry K Gaussians through a nonlinear function without its derivatives."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from . import kalman
from .arrays import Array
from .spherical import wrap

#: Maps P points about each of K means, (K, P, n), to (K, P, m).
Function = Callable[[Array], Array]


class SigmaPoints(ABC):
    """A rule for placing and weighing points."""

    #: Whether the rule gives a true covariance wherever the function is smooth.
    sound = True

    @abstractmethod
    def _offsets(self, root: Array) -> Array:
        """The points (K, P, n) less their means, from the covariances' square roots."""

    @abstractmethod
    def _moments(
        self, mean: Array, offsets: Array, values: Array, angles: list[int]
    ) -> tuple[Array, Array, Array]:
        """The values' mean (K, m), their covariance, and that of the points with them."""

    def transform(
        self, function: Function, mean: Array, covar: Array, angles: Callable[[], Sequence[int]]
    ) -> tuple[Array, Array, Array, Array]:
        """The function's mean, covariance, cross covariance (K, n, m) and best linear fit.

        The fit (K, m, n) stands in for a Jacobian. `angles` gives the outputs that lie on a
        circle; it is asked after the function has run, since only then may they be known.
        """
        offsets = self._offsets(square_root(covar))
        values = function(mean[:, None] + offsets)
        centre, spread, cross = self._moments(mean, offsets, values, list(angles()))
        try:
            slope = np.linalg.solve(covar, cross)
        except np.linalg.LinAlgError:
            slope = np.linalg.pinv(covar, hermitian=True) @ cross
        return centre, kalman.symmetric(spread), cross, kalman.transpose(slope)


@dataclass(frozen=True)
class Unscented(SigmaPoints):
    """The scaled unscented transform. `kappa` is by default 3 less the state's dimensions."""

    alpha: float = 0.5
    beta: float = 2.0
    kappa: float | None = None

    def _scale(self, ndim: int) -> float:
        return self.alpha**2 * (3.0 if self.kappa is None else ndim + self.kappa)

    def _offsets(self, root: Array) -> Array:
        arms = root.swapaxes(1, 2) * np.sqrt(self._scale(root.shape[1]))
        return np.concatenate([np.zeros_like(arms[:, :1]), arms, -arms], axis=1)

    def _moments(
        self, mean: Array, offsets: Array, values: Array, angles: list[int]
    ) -> tuple[Array, Array, Array]:
        scale = self._scale(mean.shape[1])
        weights = np.full(values.shape[1], 0.5 / scale)
        weights[0] = 1 - mean.shape[1] / scale
        centre, residuals = _centred(values, weights, angles)
        weights[0] += 1 - self.alpha**2 + self.beta
        weighted = residuals * weights[:, None]
        return centre, kalman.transpose(residuals) @ weighted, kalman.transpose(offsets) @ weighted


@dataclass(frozen=True)
class Cubature(SigmaPoints):
    """The third-degree cubature rule. `alpha` divides the cross covariance.

    If not `sound`, moments are taken about zero and the mean's square is then subtracted, as
    Stone Soup does. That is no covariance where an angle's points lie on both sides of ±π.
    """

    alpha: float = 1.0
    sound: bool = True

    def _offsets(self, root: Array) -> Array:
        arms = root.swapaxes(1, 2) * np.sqrt(root.shape[1])
        return np.concatenate([arms, -arms], axis=1)

    def _moments(
        self, mean: Array, offsets: Array, values: Array, angles: list[int]
    ) -> tuple[Array, Array, Array]:
        count = values.shape[1]
        centre, residuals = _centred(values, np.full(count, 1 / count), angles)
        if not self.sound:
            residuals = values - centre[:, None]
        spread = kalman.transpose(residuals) @ residuals / count
        cross = kalman.transpose(offsets) @ residuals / count
        if angles and not self.sound:
            drift = np.zeros(centre.shape)
            drift[:, angles] = residuals[:, :, angles].mean(axis=1)
            mixed = centre[:, :, None] * drift[:, None, :]
            spread += mixed + mixed.swapaxes(1, 2)
            cross += mean[:, :, None] * drift[:, None, :]
        return centre, spread, cross / self.alpha


def _centred(values: Array, weights: Array, angles: list[int]) -> tuple[Array, Array]:
    """The weighted mean of values (K, P, m), and the values less it."""
    centre = weights @ values
    if angles:
        turns = values[:, :, angles]
        centre[:, angles] = np.arctan2(weights @ np.sin(turns), weights @ np.cos(turns))
    residuals = values - centre[:, None]
    residuals[:, :, angles] = wrap(residuals[:, :, angles])
    return centre, residuals


def square_root(covar: Array) -> Array:
    """Cholesky factors (K, n, n). One that does not exist is made as Stone Soup makes it."""
    try:
        return np.linalg.cholesky(covar)
    except np.linalg.LinAlgError:
        if len(covar) > 1:
            return np.concatenate(list(map(square_root, np.array_split(covar, 2))))
    warnings.warn(
        "A covariance is not positive definite, so its sigma points are approximate.", stacklevel=1
    )
    matrix = covar[0]
    least, lower = np.spacing(matrix.diagonal().max()), np.zeros(matrix.shape)
    for column in range(len(matrix)):
        rest = matrix[column:, column] - lower[column:, :column] @ lower[column, :column]
        lower[column, column] = np.sqrt(max(rest[0], least))
        lower[column + 1 :, column] = rest[1:] / lower[column, column]
    return lower.T[None]
