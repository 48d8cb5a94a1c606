"""Least-squares polynomial extrapolation."""

import numpy as np

from ..arrays import Array


def extrapolation(times: Array, used: Array, degree: int, target: Array) -> Array:
    """The weights (K, w) on K series' samples that give their least-squares fits at a target.

    The fit is in polynomials orthogonal over each series' own centred and scaled times, so it is
    as exact at epoch-sized times, or across a long gap, as near zero.

    Parameters
    ----------
    times, used : (K, w), (K, w) of bool
        Each series must use more distinct times than `degree`.
    degree : int
    target : (K,)
    """
    weight = np.zeros((len(times), times.shape[1] + 1))
    weight[:, :-1] = used
    count = weight.sum(axis=1, keepdims=True)
    # The target rides along as a last sample with no weight.
    x = np.concatenate([np.where(used, times, target[:, None]), target[:, None]], axis=1)
    x = x - target[:, None]
    x -= (x * weight).sum(axis=1, keepdims=True) / count
    x /= np.maximum(np.abs(x * weight).max(axis=1, keepdims=True), 1e-300)

    basis = [np.ones_like(x) / np.sqrt(count)]
    for _ in range(degree):
        term = x * basis[-1]
        for earlier in basis:
            term -= (term * earlier * weight).sum(axis=1, keepdims=True) * earlier
        basis.append(term / np.sqrt((term**2 * weight).sum(axis=1, keepdims=True)))
    influence = sum(term * term[:, -1:] for term in basis) * weight
    return influence[:, :-1]
