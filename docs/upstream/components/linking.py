"""One of Stone Soup's states against some detections, as the equations take them."""

import numpy as np

from stonesoup_ext.engine.estimates import Estimates
from stonesoup_ext.engine.links import Links


def as_estimates(state, microseconds=0):
    """A Gaussian state as a batch of one."""
    mean, covar = np.array(state.state_vector, float).T, np.array([state.covar], float)
    return Estimates(mean, covar, np.array([microseconds]))


def linked(state, model, vector=None):
    """A state against a measurement, by the extended Kalman filter's linearisation.

    With no `vector`, the innovation is zero.
    """
    expected, predicted = model.function(state), as_estimates(state)
    jacobian, noise = (np.array([each], float) for each in (model.jacobian(state), model.covar()))
    cross = predicted.covar @ jacobian.swapaxes(1, 2)
    spread = jacobian @ cross + noise
    # Stone Soup's angles wrap when they are subtracted.
    innovation = np.array((expected if vector is None else vector) - expected, float).T
    precision, first = np.linalg.inv(spread), np.zeros(1, int)
    size = np.einsum("ka,kab,kb->k", innovation, precision, innovation)
    return Links(
        first, first, predicted, np.array(expected, float).T, jacobian, noise, cross, innovation,
        spread, precision, size,
    )  # fmt: skip
