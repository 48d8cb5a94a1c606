"""A Gaussian mixture of births, as arrays."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..engine import kalman
from ..engine.estimates import Estimates
from ..engine.pmbm.poisson import Intensity


def read_intensity(component: Any, name: str, ndim: int) -> Intensity | None:
    """A property that is `None`, a weighted Gaussian state, or several; else ``ValueError``."""
    given = getattr(component, name)
    if given is None:
        return None
    parts = getattr(given, "components", given)
    parts = list(parts) if isinstance(parts, Iterable) else [parts]
    try:
        weight = np.array([float(each.weight) for each in parts])
        mean = np.array([each.state_vector for each in parts], float).reshape(len(parts), ndim)
        covar = np.array([each.covar for each in parts], float).reshape(len(parts), ndim, ndim)
        finite = np.isfinite(mean).all() and np.isfinite(weight).all() and (weight >= 0).all()
    except (AttributeError, TypeError, ValueError):
        finite = False
    if not finite or kalman.unsound(covar, singular_ok=True) is not None:
        raise ValueError(
            f"{type(component).__name__}: {name} must be WeightedGaussianStates of {ndim} "
            "dimensions, with finite means, weights of at least 0, and true covariances"
        )
    return Intensity(weight, Estimates(mean, covar, np.zeros(len(parts), np.int64)))
