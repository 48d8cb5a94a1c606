"""Let a tracker whose state is ``[x, vx, y, vy]`` run in a scene that has accelerations too."""

from copy import copy
from typing import Any

import numpy as np
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState
from stonesoup.types.update import GaussianStateUpdate

from ...metricgenerator.retention import prediction_of
from ..spec.recipe import components

#: Variance of a derivative that one layout has and the other lacks: (10 m/s²)².
_UNKNOWN = 100.0


class Translation:
    """Between the scene's state and a tracker's, where each axis has its derivatives after it."""

    def __init__(self, scene: tuple[int, list[int]], tracker: tuple[int, list[int]]) -> None:
        self._scene_size, self._size, self._mapping = scene[0], *tracker
        depth = min(size // len(mapping) for size, mapping in (scene, tracker))
        self._theirs, self._ours = (
            [start + order for start in mapping for order in range(depth)]
            for _, mapping in (scene, tracker)
        )

    @classmethod
    def between(cls, model: Any, tracker: Any) -> "Translation | None":
        """The translation that a tracker needs for detections with `model`, if any."""
        if model is None:
            return None
        scene = model.ndim_state, list(model.mapping)
        own = _layout(tracker, scene)
        if own == scene or len(own[1]) != len(scene[1]) or not all(map(_by_axis, (scene, own))):
            return None
        return cls(scene, own)

    def model(self, model: Any) -> Any:
        """The same sensor, for the tracker's state."""
        model = copy(model)
        model.ndim_state, model.mapping = self._size, tuple(self._mapping)
        return model

    def to_tracker(self, state: Any) -> GaussianState:
        """One of the scene's states in the tracker's layout."""
        return GaussianState(*_move(state, self._theirs, self._ours, self._size), state.timestamp)

    def to_scene(self, state: Any) -> GaussianStateUpdate:
        """One of the tracker's states, with its prediction, in the scene's layout."""
        prior, posterior = (
            _move(each, self._ours, self._theirs, self._scene_size)
            for each in (prediction_of(state), state)
        )
        hypothesis = SingleHypothesis(GaussianState(*prior, state.timestamp), None)
        return GaussianStateUpdate(*posterior, hypothesis, state.timestamp)


def _layout(tracker: Any, scene: tuple[int, list[int]]) -> tuple[int, list[int]]:
    """A tracker's state size and position indices, from its updater or else its motion model."""
    model = getattr(getattr(tracker, "updater", None), "measurement_model", None)
    if model is not None:
        return model.ndim_state, list(model.mapping)
    for component in components(tracker):
        size = getattr(getattr(component, "transition_model", None), "ndim_state", scene[0])
        if size != scene[0]:
            return size, list(range(0, size, max(size // len(scene[1]), 1)))
    return scene


def _by_axis(layout: tuple[int, list[int]]) -> bool:
    size, mapping = layout
    return size >= len(mapping) and mapping == list(range(0, size, size // len(mapping)))


def _move(state: Any, source: list[int], target: list[int], size: int) -> tuple[Any, Any]:
    mean, covar = np.zeros((size, 1)), _UNKNOWN * np.eye(size)
    mean[target] = np.asarray(state.mean)[source]
    covar[np.ix_(target, target)] = np.asarray(state.covar)[np.ix_(source, source)]
    return mean, covar
