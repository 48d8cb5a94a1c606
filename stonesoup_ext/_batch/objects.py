"""Make Stone Soup's result objects from arrays.

A constructor call costs several times the filter's arithmetic, so these functions fill each
object's ``__dict__`` as the constructor would. The tests compare the two.
"""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from itertools import repeat
from typing import Any

import numpy as np
from stonesoup.types.array import CovarianceMatrix, StateVector
from stonesoup.types.detection import MissedDetection
from stonesoup.types.hypothesis import SingleDistanceHypothesis
from stonesoup.types.prediction import GaussianMeasurementPrediction, GaussianStatePrediction
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track
from stonesoup.types.update import GaussianStateUpdate

from ..functions._typing import Array

_new = object.__new__
_get = object.__getattribute__  # A track's own attribute lookup is slow.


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


def _rows(array: Array, kind: type) -> Iterator[Any]:
    return map(np.ndarray.__getitem__, repeat(array.view(kind)), range(len(array)))


def vectors(array: Array, sizes: Array | None = None) -> Iterator[StateVector]:
    """Each row of an array (K, n) as a state vector, cut to `sizes` (K,) if those are given."""
    if sizes is not None and (sizes < array.shape[1]).any():
        return (StateVector(row[:size]) for row, size in zip(array, sizes))
    return _rows(array[:, :, None], StateVector)


def matrices(array: Array) -> Iterator[CovarianceMatrix]:
    """Each matrix of an array (K, a, b) as a covariance."""
    return _rows(array, CovarianceMatrix)


def gaussians(mean: Array, covar: Array, times: Sequence[datetime]) -> list[Any]:
    """Plain Gaussian states."""
    made = []
    for vector, matrix, time in zip(vectors(mean), matrices(covar), times):
        state = _new(GaussianState)
        state.__dict__ = {
            "_property_state_vector": vector,
            "_property_covar": matrix,
            "_property_timestamp": time,
        }
        made.append(state)
    return made


def predictions(mean: Array, covar: Array, times: Sequence[datetime], model: Any) -> list[Any]:
    """Predicted states.

    They do not refer to their prior: that chain would keep a track's whole past alive, and
    overflow the stack when pickled.
    """
    made = []
    for vector, matrix, time in zip(vectors(mean), matrices(covar), times):
        state = _new(GaussianStatePrediction)
        state.__dict__ = {
            "_property_state_vector": vector,
            "_property_covar": matrix,
            "_property_timestamp": time,
            "_property_transition_model": model,
            "_property_prior": None,
        }
        made.append(state)
    return made


def measurement_predictions(
    mean: Array, covar: Array, cross: Array, times: Sequence[datetime]
) -> list[Any]:
    """Predicted measurements."""
    made = []
    for vector, matrix, both, time in zip(vectors(mean), matrices(covar), matrices(cross), times):
        state = _new(GaussianMeasurementPrediction)
        state.__dict__ = {
            "_property_state_vector": vector,
            "_property_covar": matrix,
            "_property_timestamp": time,
            "_property_cross_covar": both,
        }
        made.append(state)
    return made


def missed_detections(count: int, time: datetime) -> list[Any]:
    """Placeholders for the detections that did not come."""
    made = []
    for _ in range(count):
        detection = _new(MissedDetection)
        detection.__dict__ = {
            "_property_state_vector": None,
            "_property_timestamp": time,
            "_property_measurement_model": None,
            "_property_metadata": {},
        }
        made.append(detection)
    return made


def hypotheses(
    predicted: Sequence[Any],
    detections: Sequence[Any],
    distances: Sequence[float],
    expected: Sequence[Any],
    kind: type = SingleDistanceHypothesis,
) -> list[Any]:
    """Distance hypotheses. For a subclass, add its own properties with :func:`fill`."""
    made = []
    for state, detection, distance, measurement in zip(predicted, detections, distances, expected):
        hypothesis: Any = _new(kind)
        hypothesis.__dict__ = {
            "_property_prediction": state,
            "_property_measurement": detection,
            "_property_distance": distance,
            "_property_measurement_prediction": measurement,
        }
        made.append(hypothesis)
    return made


def fill(made: Sequence[Any], **properties: Any) -> None:
    """Set properties of each object, from an iterable of values for each property."""
    for name, values in properties.items():
        key = f"_property_{name}"
        for each, value in zip(made, values):
            each.__dict__[key] = value


def updates(mean: Array, covar: Array, reasons: Sequence[Any]) -> list[Any]:
    """Updated states, each at the time of its hypothesis's detection."""
    made = []
    for vector, matrix, hypothesis in zip(vectors(mean), matrices(covar), reasons):
        state = _new(GaussianStateUpdate)
        state.__dict__ = {
            "_property_state_vector": vector,
            "_property_covar": matrix,
            "_property_timestamp": hypothesis._property_measurement._property_timestamp,
            "_property_hypothesis": hypothesis,
        }
        made.append(state)
    return made


def states_of(track: Any) -> Sequence[Any]:
    """A track's states. A lone state stands for a track of one."""
    if type(track) is Track:
        return _get(track, "_property_states")
    return getattr(track, "states", None) or [track]


def append(tracks: Sequence[Any], states: Sequence[Any], history: int | None = None) -> None:
    """Append a state to each track; after an update, keep only the last `history` states."""
    for track, state in zip(tracks, states):
        hypothesis = getattr(state, "_property_hypothesis", None)
        fields = _get(track, "__dict__")
        kept, metadatas = fields["_property_states"], fields["metadatas"]
        if type(track) is Track and metadatas and type(state) is GaussianStateUpdate:
            metadata = metadatas[-1].copy()
            metadata.update(hypothesis._property_measurement._property_metadata or ())
            metadatas.append(metadata)
            kept.append(state)
        else:
            track.append(state)
        if history and hypothesis is not None:
            while len(kept) > history:
                del kept[0]
            while len(metadatas) > history:
                del metadatas[0]
