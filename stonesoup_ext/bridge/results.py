"""The engine's arrays as Stone Soup's states, hypotheses and tracks."""

import gc
import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from itertools import count, repeat
from typing import Any

import numpy as np
from stonesoup.models.transition import TransitionModel
from stonesoup.types.array import CovarianceMatrix, StateVector
from stonesoup.types.detection import MissedDetection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.prediction import GaussianMeasurementPrediction, GaussianStatePrediction
from stonesoup.types.state import GaussianState
from stonesoup.types.update import GaussianStateUpdate

from ..engine.arrays import Array
from ..engine.estimates import Estimates
from ..engine.links import Links
from ..engine.sensors import Sensors
from .internals import make, read
from .measurement import typed


@contextmanager
def paused_collector() -> Iterator[None]:
    """Hold garbage collection while making many objects, none of which is garbage."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


class _Names:
    """Track ids: numbers that rise by one from a random start, which each process draws anew."""

    def __init__(self) -> None:
        self.restart()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self.restart)

    def restart(self) -> None:
        self._numbers = count((10**19 + secrets.randbelow(8 * 10**19)) * 10**12 + 1)

    def take(self, how_many: int) -> list[str]:
        return [str(next(self._numbers)) for _ in range(how_many)]


track_ids = _Names().take


def _rows(array: Array, kind: type) -> Iterator[Any]:
    return map(np.ndarray.__getitem__, repeat(array.view(kind)), range(len(array)))


def vectors(array: Array, sizes: Array | None = None) -> Iterator[StateVector]:
    """Each row of an array (K, n) as a state vector, cut to `sizes` (K,) if those are given."""
    if sizes is not None and (sizes < array.shape[1]).any():
        return (StateVector(row[:size]) for row, size in zip(array, sizes))
    return _rows(array[:, :, None], StateVector)


def gaussians(
    kind: type, mean: Array, covar: Array, times: Iterable[datetime], **more: Iterable[Any]
) -> list[Any]:
    """States of some Gaussian class."""
    if not len(mean):
        return []
    covars = _rows(covar, CovarianceMatrix)
    return make(kind, len(mean), state_vector=vectors(mean), covar=covars, timestamp=times, **more)


def predictions(
    estimates: Estimates,
    times: Iterable[datetime],
    model: TransitionModel,
    priors: Iterable[GaussianState],
) -> list[GaussianStatePrediction]:
    """Predicted states."""
    mean, covar = estimates.mean, estimates.covar
    return gaussians(
        GaussianStatePrediction, mean, covar, times, transition_model=repeat(model), prior=priors
    )


def updates(
    mean: Array, covar: Array, reasons: Sequence[SingleHypothesis]
) -> list[GaussianStateUpdate]:
    """Updated states, each at the time of its hypothesis's detection."""
    times = read(read(reasons, "measurement"), "timestamp")
    return gaussians(GaussianStateUpdate, mean, covar, times, hypothesis=reasons)


def detached(states: Sequence[GaussianState]) -> list[GaussianState]:
    """States to stand as predictions' priors: equal to these, but with no way back in time.

    A chain of true priors would keep a track's whole past alive, and overflow the stack when
    pickled. An update loses its hypothesis. A prediction keeps only the estimate from before its
    run of misses, which is what an iterated updater looks for.
    """
    result, kinds = list(states), list(map(type, states))
    for kind in {GaussianStateUpdate, GaussianStatePrediction}.intersection(kinds):
        rows = [row for row, own in enumerate(kinds) if own is kind]
        some = list(map(states.__getitem__, rows))
        columns: dict[str, Iterable[Any]] = {
            name: read(some, name) for name in ("state_vector", "covar", "timestamp")
        }
        if kind is GaussianStateUpdate:
            columns["hypothesis"] = repeat(_NO_REASON)
        else:
            columns["transition_model"] = read(some, "transition_model")
            columns["prior"] = (
                getattr(each, "prior", None) or each for each in read(some, "prior")
            )
        for row, copy in zip(rows, make(kind, len(rows), **columns)):
            result[row] = copy
    return result


_NO_REASON = SingleHypothesis(None, None)


def expectations(
    links: Links, sensors: Sensors, times: Sequence[datetime], covar: Array | None = None
) -> list[GaussianMeasurementPrediction]:
    """The links' measurement predictions, unpadded and with angles of their own types."""
    made = np.empty(len(links), object)
    covar = links.innovation_covar if covar is None else covar
    for each, rows in sensors.split(links.column) if len(links) else ():
        size = each.ndim
        some = gaussians(
            GaussianMeasurementPrediction,
            typed(links.expected[rows, :size], each.cyclic),
            covar[rows, :size, :size],
            times if isinstance(rows, slice) else [times[row] for row in rows],
            cross_covar=_rows(links.cross[rows, :, :size], CovarianceMatrix),
        )
        if isinstance(rows, slice):
            return some
        made[rows] = some
    return list(made.tolist())


def missed_detections(how_many: int, time: datetime) -> list[MissedDetection]:
    """Placeholders for the detections that did not come."""
    return make(MissedDetection, how_many, timestamp=repeat(time))
