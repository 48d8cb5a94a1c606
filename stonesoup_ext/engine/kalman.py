"""The Kalman filter's algebra, for K states of dimension n and measurements of dimension m."""

import numpy as np

from .arrays import Array


def transpose(matrix: Array) -> Array:
    """Transpose each matrix of a stack, as a copy: ``matmul`` is far slower on a view."""
    return matrix.swapaxes(-1, -2).copy()


def apply(matrix: Array, vector: Array) -> Array:
    """Multiply vectors (K, b) by matrices (K, a, b), or by one matrix (1, a, b)."""
    return (matrix @ vector[:, :, None])[:, :, 0]


def outer(vector: Array) -> Array:
    """The outer product (K, n, n) of each vector (K, n) with itself."""
    return vector[:, :, None] * vector[:, None, :]


def sandwich(matrix: Array, covar: Array) -> Array:
    """The covariance ``matrix @ covar @ matrix.T`` after a linear map."""
    return matrix @ covar @ transpose(matrix)


def symmetric(matrix: Array) -> Array:
    """The symmetric part of each matrix, which clears the drift that rounding leaves."""
    return (matrix + matrix.swapaxes(-1, -2)) * 0.5


def squared_distance(residual: Array, precision: Array) -> Array:
    """Squared Mahalanobis distance (K,) of residuals (K, m), given inverse covariances."""
    return np.abs((apply(precision, residual) * residual).sum(axis=1))


def log_density(squared: Array, covar: Array, dimensions: Array) -> Array:
    """Log of the Gaussian density (K,) at a squared Mahalanobis distance from the mean."""
    return -0.5 * (squared + np.linalg.slogdet(covar)[1] + dimensions * np.log(2 * np.pi))


def updated_covariance(covar: Array, gain: Array, jacobian: Array, noise: Array) -> Array:
    """Posterior covariance (K, n, n) in Joseph's form, which stays positive definite."""
    keep = np.eye(covar.shape[-1]) - gain @ jacobian
    return symmetric(sandwich(keep, covar) + sandwich(gain, noise))


def smooth(
    mean: Array,
    covar: Array,
    predicted_mean: Array,
    predicted_covar: Array,
    transition: Array,
    next_mean: Array,
    next_covar: Array,
) -> tuple[Array, Array]:
    """One Rauch-Tung-Striebel step: revise estimates, given their smoothed successors."""
    gain = covar @ transpose(transition) @ np.linalg.pinv(predicted_covar, hermitian=True)
    revised = covar + sandwich(gain, next_covar - predicted_covar)
    return mean + apply(gain, next_mean - predicted_mean), symmetric(revised)


def merge(weight: Array, mean: Array, covar: Array, starts: Array) -> tuple[Array, Array, Array]:
    """Replace each run of Gaussians by one with the same moments.

    Parameters
    ----------
    weight, mean, covar : (K,), (K, n), (K, n, n)
        The components. Each run must have some weight.
    starts : (G,)
        The index at which each run begins, ascending from 0.

    Returns
    -------
    weight, mean, covar : (G,), (G, n), (G, n, n)
    """
    total = np.add.reduceat(weight, starts)
    run = np.searchsorted(starts, np.arange(len(weight)), side="right") - 1
    share = (weight / total[run])[:, None]
    centre = np.add.reduceat(share * mean, starts)
    spread = covar + outer(mean - centre[run])
    return total, centre, np.add.reduceat(share[:, :, None] * spread, starts)


def unsound(covar: Array, *, singular_ok: bool) -> int | None:
    """Index of the first covariance (K, n, n) that is not positive definite, if any."""
    trial = symmetric(covar)
    if singular_ok:
        diagonal = np.einsum("kii->ki", trial)
        diagonal *= 1 + 1e-9
        diagonal += 1e-300
    if _factorises(trial):
        return None
    return next(index for index, matrix in enumerate(trial) if not _factorises(matrix))


def _factorises(matrix: Array) -> bool:
    try:
        return bool(np.isfinite(matrix).all() and np.linalg.cholesky(matrix) is not None)
    except np.linalg.LinAlgError:
        return False
