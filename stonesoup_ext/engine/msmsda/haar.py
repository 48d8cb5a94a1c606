r"""The multirate Haar transform, and the filter that updates in its pattern space.

A block of L samples has two patterns. The low one is their trapezoid sum, which is what
neighbouring Haar averages add up to; the high one is the same sum weighted by time. For L = 3
they are :math:`z_1/2 + z_2 + z_3/2` and :math:`(z_3 - z_1)/2`.

The filter holds the patterns of a block's innovations as a vector of length p = 2m: the low and
then the high pattern of each measurement dimension in turn.
"""

import numpy as np

from ..arrays import Array
from ..kalman import apply, inverse_of_covariance, outer, symmetric, transpose


def trapezoid(position: Array, length: Array | int) -> Array:
    """The weight in the low pattern of the scans at positions 1 to `length` of a block."""
    return np.where((position == 1) | (position == length), 0.5, 1.0)


def _centred(length: int) -> Array:
    return np.arange(length) - (length - 1) / 2


def transform(length: int) -> Array:
    """The matrix (2, L) from evenly spaced samples to their low and high patterns."""
    weight = trapezoid(np.arange(1, length + 1), length)
    return np.stack([weight, weight * _centred(length)])


def inverse_transform(length: int) -> Array:
    """The matrix (L, 2) from the patterns to the straight line that has them."""
    line = np.stack([np.ones(length), _centred(length)], axis=1)
    return line @ np.linalg.pinv(transform(length) @ line)


def pattern_model(length: int) -> tuple[Array, Array]:
    r"""Transition (2, 2) and noise gain (2, L) of one axis's patterns, from block to block.

    The noise is L independent terms of variance :math:`q = \sigma_a^2 T^4 / 2`, one for each
    step of the discrete white-acceleration model. L is at least 2.
    """
    low, high = transform(length)
    scale = np.array([low.sum(), high @ _centred(length)])
    transition = np.array([[1.0, length], [0.0, 1.0]]) * scale[:, None] / scale
    steps = np.stack([np.arange(length, 0, -1) - 0.5, np.ones(length)])
    return transition, np.sqrt(2) * scale[:, None] * steps


def printed_noise_share(length: int) -> Array:
    """The share (L,) of the measurement noise that survives the transform and its inverse."""
    return ((inverse_transform(length) @ transform(length)) ** 2).sum(axis=1)


def observer(weights: Array, jacobian: Array) -> Array:
    """How a scan's state enters the patterns (K, p, n), from its weights (K, 2) in them."""
    count, size, states = jacobian.shape
    return np.einsum("kmn,kw->kmwn", jacobian, weights).reshape(count, 2 * size, states)


def absorb(
    pattern: Array,
    pattern_covar: Array,
    cross: Array,
    weights: Array,
    observed: Array,
    covar: Array,
    innovation: Array,
    innovation_covar: Array,
) -> tuple[Array, Array, Array]:
    """Add one scan's innovations to the patterns.

    Parameters
    ----------
    pattern, pattern_covar : (K, p), (K, p, p)
        The patterns of the block's earlier innovations, and their covariance.
    cross : (K, n, p)
        The covariance of this scan's state with them.
    weights, observed : (K, 2), (K, p, n)
        This scan's weights in the two patterns, and its :func:`observer`.
    covar : (K, n, n)
        The state's covariance, predicted from the start of the block.
    innovation, innovation_covar : (K, m), (K, m, m)
        Relative to that same prediction.

    Returns
    -------
    pattern, pattern_covar, cross
    """
    shared = observed @ cross
    doubled = innovation_covar.repeat(2, axis=1).repeat(2, axis=2)
    own = doubled * outer(np.tile(weights, innovation.shape[1]))
    return (
        pattern + np.einsum("km,kw->kmw", innovation, weights).reshape(pattern.shape),
        pattern_covar + shared + shared.swapaxes(1, 2) + own,
        cross + covar @ transpose(observed),
    )


def condition(
    mean: Array, covar: Array, cross: Array, pattern: Array, pattern_covar: Array
) -> tuple[Array, Array]:
    """The pattern-space update: the state's mean (K, n) and covariance, given the patterns.

    A pattern that has no variance, as the high one after a single detection, has no effect.
    """
    padded = pattern_covar.copy()
    diagonal = np.einsum("kii->ki", padded)
    diagonal[diagonal == 0] = 1
    gain = cross @ inverse_of_covariance(padded)
    return mean + apply(gain, pattern), symmetric(covar - gain @ transpose(cross))
