"""The probabilistic nearest neighbour filter, and the five events built on it.

``size`` is a squared Mahalanobis distance throughout, and arrays have one entry for each of K
tracks.
"""

import numpy as np
from scipy.special import expit, gammaincc, xlogy

from ..arrays import Array
from ..gating import gate_probability
from ..kalman import log_density, outer, symmetric


def truncation(size: Array, dimensions: Array) -> Array:
    """C(D): the share of an innovation's covariance that is left when it lies within `size`."""
    inside = gate_probability(size, dimensions)
    return gate_probability(size, dimensions + 2) / np.where(inside > 0, inside, 1)


def _not_found(size: Array, dimensions: Array, prob_detect: float) -> Array:
    """The probability that the target gives no detection within `size`."""
    outside = gammaincc(dimensions / 2, size / 2)
    return np.maximum(1 - prob_detect + prob_detect * outside, 1e-300)


def inflation(size: Array, dimensions: Array, prob_detect: float) -> Array:
    """How much of K S K' the covariance gains when the target was not found within `size`."""
    found = prob_detect * gate_probability(size, dimensions)
    return found * (1 - truncation(size, dimensions)) / _not_found(size, dimensions, prob_detect)


def target_probability(
    size: Array,
    innovation_covar: Array,
    dimensions: Array,
    prob_detect: float,
    clutter: Array | float,
) -> Array:
    """α₁: the probability that the nearest detection, at `size`, is the target's."""
    target = np.log(prob_detect) + log_density(size, innovation_covar, dimensions)
    return expit(target - xlogy(1, clutter) - np.log(_not_found(size, dimensions, prob_detect)))


def weighed_covariance(
    kalman_covar: Array, reduction: Array, correction: Array, probability: Array, inflated: Array
) -> Array:
    """Equation 29 with its lost factor, rearranged into positive terms.

    Parameters
    ----------
    kalman_covar : (K, n, n)
        The Kalman filter's posterior covariance, P - K S K'.
    reduction, correction : (K, n, n), (K, n)
        K S K' and K ν.
    probability, inflated : (K,)
        α₁, and the :func:`inflation` at the innovation's distance.
    """
    doubt = 1 - probability
    return symmetric(
        kalman_covar
        + (doubt * (1 + inflated))[:, None, None] * reduction
        + (doubt * probability)[:, None, None] * outer(correction)
    )


def blend(first: Array, second: Array, first_size: Array, second_size: Array) -> tuple[Array, ...]:
    """Equations 31 to 35: mix two innovations (K, m) by likelihood. Returns the mix and β."""
    beta = expit((second_size - first_size) / 2)
    return beta[:, None] * first + (1 - beta)[:, None] * second, beta
