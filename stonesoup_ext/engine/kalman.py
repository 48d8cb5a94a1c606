"""The Kalman filter's algebra, for K states of dimension n and measurements of dimension m."""

from functools import cache

import numpy as np

from .arrays import Array

#: Up to this many matrices, a library call is quicker than a closed form.
_FEW = 16
#: Up to this many dimensions, a covariance is mapped quickest as one flat vector.
_MOST_FLATTENED = 6


def transpose(matrix: Array) -> Array:
    """Transpose each matrix of a stack, as a copy: ``matmul`` is far slower on a view."""
    return matrix.swapaxes(-1, -2).copy()


def each(matrix: Array, count: int) -> Array:
    """A stack of `count` matrices, from as many or from one that they share."""
    return matrix if len(matrix) == count else matrix.repeat(count, axis=0)


def apply(matrix: Array, vector: Array) -> Array:
    """Multiply vectors (K, b) by matrices (K, a, b), or by one matrix (1, a, b)."""
    if len(matrix) == 1:
        return vector @ matrix[0].T
    if len(matrix) > 8 * _FEW and matrix.shape[1:] == (2, 2):  # NumPy is slow on short rows.
        result, (x, y) = np.empty((len(matrix), 2)), vector.T
        for row in 0, 1:
            result[:, row] = matrix[:, row, 0] * x + matrix[:, row, 1] * y
        return result
    return np.einsum("kab,kb->ka", matrix, vector)


def times(matrix: Array, stack: Array) -> Array:
    """``matrix @ stack``. One shared matrix takes one large product, which is far quicker."""
    count, height, width = stack.shape
    if len(matrix) > 1 or count <= _FEW or not 0 < height * width <= _MOST_FLATTENED**2:
        return matrix @ stack
    spread = (matrix[0, :, None, :, None] * np.eye(width)[:, None]).reshape(-1, height * width)
    return (stack.reshape(count, -1) @ spread.T).reshape(count, -1, width)


def times_transposed(stack: Array, matrix: Array) -> Array:
    """``stack @ matrix.T``. One shared matrix takes one large product, which is far quicker."""
    if len(matrix) == 1:
        count, height, width = stack.shape
        return (stack.reshape(-1, width) @ matrix[0].T).reshape(count, height, matrix.shape[1])
    return stack @ transpose(matrix)


def inverse(matrix: Array) -> Array:
    """The inverse of each matrix (K, m, m); in closed form for the usual two dimensions."""
    if matrix.shape[1] == 2 and len(matrix) > _FEW:
        a, b, c, d = matrix.reshape(-1, 4).T
        determinant = a * d - b * c
        if np.isfinite(determinant).all() and determinant.all():
            return (np.stack([d, -b, -c, a], axis=1) / determinant[:, None]).reshape(-1, 2, 2)
    return np.linalg.inv(matrix)


def inverse_of_covariance(matrix: Array) -> Array:
    """The inverse of each positive definite matrix (K, m, m), which needs no pivoting.

    Elimination across the whole stack at once is several times quicker than LAPACK on each.
    """
    if len(matrix) <= 4 * _FEW:
        return np.linalg.inv(matrix)
    work = matrix.transpose(1, 2, 0).copy()
    for pivot in range(len(work)):
        column = work[:, pivot].copy()
        if not (column[pivot] > 0).all():
            return np.linalg.inv(matrix)
        work[:, pivot], work[pivot, pivot] = 0, 1
        work[pivot] /= column[pivot]
        column[pivot] = 0
        work -= column[:, None] * work[pivot]
    return work.transpose(2, 0, 1).copy()


def log_determinant(matrix: Array) -> Array:
    """The log of each covariance's determinant (K,)."""
    if matrix.shape[1] == 2 and len(matrix) > _FEW:
        a, b, c, d = matrix.reshape(-1, 4).T
        determinant = a * d - b * c
        if (determinant > 0).all():
            return np.log(determinant)
    return np.linalg.slogdet(matrix)[1]


def outer(vector: Array) -> Array:
    """The outer product (K, n, n) of each vector (K, n) with itself."""
    return np.einsum("ka,kb->kab", vector, vector)


def sandwich(matrix: Array, covar: Array) -> Array:
    """The covariance ``matrix @ covar @ matrix.T`` after a linear map."""
    if len(matrix) == 1 and len(covar) > _FEW:
        height, width = matrix.shape[1:]
        if width > _MOST_FLATTENED:
            return times_transposed(transpose(times_transposed(covar, matrix)), matrix)
        both = (matrix[0, :, None, :, None] * matrix[0, None, :, None, :]).reshape(height**2, -1)
        return (covar.reshape(len(covar), -1) @ both.T).reshape(-1, height, height)
    return matrix @ covar @ transpose(matrix)


def symmetric(matrix: Array) -> Array:
    """The symmetric part of each matrix, which clears the drift that rounding leaves."""
    if matrix.ndim == 3 and len(matrix) > _FEW and (size := matrix.shape[2]) <= _MOST_FLATTENED:
        return (matrix.reshape(len(matrix), -1) @ _averager(size)).reshape(matrix.shape)
    return (matrix + matrix.swapaxes(-1, -2)) * 0.5


_identity = cache(np.eye)


@cache
def _averager(size: int) -> Array:
    """The map from a flattened matrix to its symmetric part."""
    same = np.eye(size**2).reshape(-1, size, size)
    return ((same + same.swapaxes(1, 2)) / 2).reshape(size**2, -1)


def quadratic(residual: Array, precision: Array) -> Array:
    """The quadratic form (K,) of residuals (K, m) in matrices (K, m, m)."""
    return np.einsum("ka,ka->k", apply(precision, residual), residual)


def squared_distance(residual: Array, precision: Array) -> Array:
    """Squared Mahalanobis distance (K,) of residuals (K, m), given inverse covariances."""
    return np.abs(quadratic(residual, precision))


def log_density(squared: Array, covar: Array, dimensions: Array) -> Array:
    """Log of the Gaussian density (K,) at a squared Mahalanobis distance from the mean."""
    return -0.5 * (squared + log_determinant(covar) + dimensions * np.log(2 * np.pi))


def updated_covariance(covar: Array, gain: Array, jacobian: Array, noise: Array) -> Array:
    """Posterior covariance (K, n, n) in Joseph's form, which stays positive definite."""
    keep = _identity(covar.shape[-1]) - gain @ jacobian
    return symmetric(sandwich(keep, covar) + sandwich(gain, noise))


def smoother_gain(covar: Array, predicted_covar: Array, transition: Array) -> Array:
    """The gain (K, n, n) by which a change to a prediction revises what it was made from."""
    cross = transition @ covar
    try:
        return transpose(np.linalg.solve(predicted_covar, cross))
    except np.linalg.LinAlgError:
        return transpose(np.linalg.pinv(predicted_covar, hermitian=True) @ cross)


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
    gain = smoother_gain(covar, predicted_covar, transition)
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
    if len(starts) == len(weight):
        return weight, mean, covar
    total = np.add.reduceat(weight, starts)
    run = np.searchsorted(starts, np.arange(len(weight)), side="right") - 1
    share = (weight / total[run])[:, None]
    centre = np.add.reduceat(share * mean, starts)
    spread = covar + outer(mean - centre[run])
    return total, centre, np.add.reduceat(share[:, :, None] * spread, starts)


def unsound(covar: Array, *, singular_ok: bool) -> int | None:
    """Index of the first covariance (K, n, n) that is not positive definite, if any."""
    finite = np.isfinite(covar)
    if np.count_nonzero(finite) < finite.size:
        return int(finite.all(axis=(1, 2)).argmin())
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
        return np.linalg.cholesky(matrix) is not None
    except np.linalg.LinAlgError:
        return False
