"""A sample of a run's x and y, small enough to save and draw."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from .simulate import Recording

_POINTS, _PATHS, _STEPS = 1_500, 40, 200


class Sketcher:
    """Samples a run's truth and detections once, and then each tracker's tracks."""

    def __init__(self, recording: Recording) -> None:
        axes = list(getattr(recording.model, "mapping", ()))[:2]
        self._axes = axes if len(axes) == 2 and None not in axes else [0, 2]
        detections = [each for _, scan in recording.scans for each in scan]
        chosen = np.random.default_rng(0).permutation(len(detections))[:_POINTS]
        located = (self._locate(detections[index]) for index in chosen)
        self._scene = {
            "truth": self._lines(recording.paths, _PATHS),
            "detections": [point for point in located if point is not None],
        }

    def picture(self, tracks: list[Any]) -> dict[str, Any]:
        """Lines of ``truth`` and ``tracks``, and points of ``detections``."""
        return {**self._scene, "tracks": self._lines(tracks, 3 * _PATHS)}

    def _lines(self, sequences: list[Any], most: int) -> list[list[list[float]]]:
        # The nearest to one corner, so that truth and tracks are cut to the same patch.
        nearest = sorted(sequences, key=lambda each: max(self._points(each.states[:1])[0]))
        return [self._points(each.states[:: len(each) // _STEPS + 1]) for each in nearest[:most]]

    def _points(self, states: Iterable[Any]) -> list[list[float]]:
        vectors = np.array([getattr(each, "mean", each.state_vector) for each in states], float)
        return vectors[..., 0].take(self._axes, axis=1, mode="clip").round(2).tolist()

    def _locate(self, detection: Any) -> list[float] | None:
        """A detection's x and y, where its model can say. With none, it is a position."""
        model, vector = detection.measurement_model, np.asarray(detection.state_vector, float)
        if model is None or hasattr(model, "matrix"):
            return vector[:2, 0].round(2).tolist() if len(vector) > 1 else None
        with suppress(AttributeError, RuntimeError):
            state = np.asarray(model.inverse_function(detection), float)
            return state[:, 0].take(self._axes, mode="clip").round(2).tolist()
        return None
