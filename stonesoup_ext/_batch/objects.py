"""Make Stone Soup's result objects from arrays.

A constructor call costs several times the filter's arithmetic, so these functions set the
attributes behind each object's properties as the constructor would. The tests compare the two.
"""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from itertools import repeat
from operator import attrgetter
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.types.array import CovarianceMatrix, StateVector
from stonesoup.types.detection import MissedDetection
from stonesoup.types.hypothesis import SingleDistanceHypothesis
from stonesoup.types.multihypothesis import MultipleHypothesis
from stonesoup.types.prediction import GaussianMeasurementPrediction, GaussianStatePrediction
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track
from stonesoup.types.update import GaussianStateUpdate

from ..engine.arrays import Array

_new: Any = object.__new__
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
        state._property_state_vector = vector
        state._property_covar = matrix
        state._property_timestamp = time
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
        state._property_state_vector = vector
        state._property_covar = matrix
        state._property_timestamp = time
        state._property_transition_model = model
        state._property_prior = None
        made.append(state)
    return made


def measurement_predictions(
    mean: Array, covar: Array, cross: Array, times: Sequence[datetime]
) -> list[Any]:
    """Predicted measurements."""
    made = []
    for vector, matrix, both, time in zip(vectors(mean), matrices(covar), matrices(cross), times):
        state = _new(GaussianMeasurementPrediction)
        state._property_state_vector = vector
        state._property_covar = matrix
        state._property_timestamp = time
        state._property_cross_covar = both
        made.append(state)
    return made


def missed_detections(count: int, time: datetime) -> list[Any]:
    """Placeholders for the detections that did not come."""
    made = []
    for _ in range(count):
        detection = _new(MissedDetection)
        detection._property_state_vector = None
        detection._property_timestamp = time
        detection._property_measurement_model = None
        detection._property_metadata = {}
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
        hypothesis = _new(kind)
        hypothesis._property_prediction = state
        hypothesis._property_measurement = detection
        hypothesis._property_distance = distance
        hypothesis._property_measurement_prediction = measurement
        made.append(hypothesis)
    return made


def fill(made: Sequence[Any], **properties: Any) -> None:
    """Set properties of each object, from an iterable of values for each property."""
    for name, values in properties.items():
        key = f"_property_{name}"
        for each, value in zip(made, values):
            setattr(each, key, value)


def updates(mean: Array, covar: Array, reasons: Sequence[Any]) -> list[Any]:
    """Updated states, each at the time of its hypothesis's detection."""
    made = []
    for vector, matrix, hypothesis in zip(vectors(mean), matrices(covar), reasons):
        state = _new(GaussianStateUpdate)
        state._property_state_vector = vector
        state._property_covar = matrix
        state._property_timestamp = hypothesis._property_measurement._property_timestamp
        state._property_hypothesis = hypothesis
        made.append(state)
    return made


def read(given: Sequence[Any], name: str) -> list[Any]:
    """One property of each object, bypassing the descriptor where it would only pass it on."""
    found = (getattr(kind, name, None) for kind in set(map(type, given)))
    plain = all(isinstance(each, Property) and each._getter is None for each in found)
    return list(map(attrgetter(f"_property_{name}" if plain else name), given))


def states_of(track: Any) -> Sequence[Any]:
    """A track's states. A lone state stands for a track of one."""
    if type(track) is Track:
        return _get(track, "_property_states")
    return getattr(track, "states", None) or [track]


def append(tracks: Sequence[Any], states: Sequence[Any], history: int | None = None) -> None:
    """Append a state to each track; after an update, keep only the last `history` states."""
    for track, state in zip(tracks, states):
        hypothesis = getattr(state, "_property_hypothesis", None)
        kept, metadatas = _get(track, "_property_states"), _get(track, "metadatas")
        if type(track) is Track and metadatas and type(hypothesis) is not MultipleHypothesis:
            metadata = metadatas[-1].copy()
            if hypothesis is not None:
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
