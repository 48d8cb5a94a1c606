"""A steady target and a weaving one, seen by a radar in clutter."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.models.measurement.nonlinear import CartesianToBearingRange
from stonesoup.types.detection import Detection, TrueDetection
from stonesoup.types.track import Track

from ..bridge.checks import check_number
from ..engine.arrays import Array
from ..engine.kinematics import polynomial_transition
from ._base import ScenarioSimulator, make_clutter

_STARTS = np.array([[1_000, 0, 0, 10_000, -200, 0], [-1_000, -80, 0, 10_000, -200, 0]], float)
#: Target 2's acceleration along x in the second before each scan.
_ACCELERATIONS = np.repeat([0, 10, -15, 15, -10, 0], [10, 20, 20, 20, 20, 10])
_NOISE = np.array([np.radians(0.2), 20])
_LOCAL_SQUARE = 100
#: The paths' bounding box, and at least 1 km more on every side.
_AREA = np.array([[-4_000, -11_000], [2_000, 11_000]])
_START_ERRORS = [0, 30, 10] * 2
_MAPPING = (0, 3)


class ManoeuvreSimulator(ScenarioSimulator):
    """The scene of Wang, Wang and Xiong, as bearings and ranges of ``[x, vx, ax, y, vy, ay]``.

    For 100 s, two targets fly south at 200 m/s past a radar at the origin, whose errors are 0.2°
    and 20 m. Target 2 weaves along x at up to 15 m/s², and its bearing passes ±180°.

    Local clutter falls in a square of 100 m, range by cross-range, about each target. Wide
    clutter is Poisson and uniform over 6 by 22 km, which leaves 1 km or more around both paths.
    """

    local_clutter: int = Property(default=10, doc="Clutter points about each target. Default 10.")
    clutter_density: float = Property(default=0.0, doc="Wide clutter points per m². Default 0.")
    prob_detect: float = Property(default=0.99, doc="Probability of detection. Default 0.99.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "local_clutter", at_least=0, at_most=10_000, whole=True)
        check_number(self, "clutter_density", at_least=0, at_most=1e-4)
        check_number(self, "prob_detect", at_least=0, at_most=1)
        self._model = CartesianToBearingRange(6, _MAPPING, np.diag(_NOISE**2))

    def initial_tracks(self) -> list[Track]:
        """A track for each target at 0 s, drawn with the radar's error, 30 m/s and 10 m/s²."""
        covariances = np.tile(np.diag(np.square(_START_ERRORS, dtype=float)), (2, 1, 1))
        for covariance, (x, y) in zip(covariances, _STARTS[:, _MAPPING]):
            errors = np.array([[-y, x], [x, y]]) * _NOISE / [1, np.hypot(x, y)]
            covariance[::3, ::3] = errors @ errors.T
        return self._start_tracks(_STARTS, covariances)

    def _states(self, rng: Any = None) -> Array:
        step = np.kron(np.eye(2), polynomial_transition(np.ones(1), 3)[0])
        states = [_STARTS]
        for acceleration in _ACCELERATIONS:
            state = states[-1].copy()
            state[1, 2] = acceleration
            states.append(state @ step.T)
        return np.array(states)

    def _scan(
        self, time: datetime, states: Array, targets: np.random.Generator, clutter: Any
    ) -> Iterator[Detection]:
        exact = _polar(states[:, _MAPPING])
        measured = _wrap(exact + targets.normal(0, _NOISE, (2, 2)))
        for vector, path, draw in zip(measured, self.groundtruth.paths, targets.random(2)):
            if draw < self.prob_detect:
                yield TrueDetection(
                    vector[:, None],
                    timestamp=time,
                    measurement_model=self._model,
                    groundtruth_path=path,
                )

        local = _LOCAL_SQUARE * clutter.uniform(-0.5, 0.5, (self.local_clutter, 2, 2))
        local[..., 0] /= exact[:, 1]
        count = clutter.poisson(self.clutter_density * np.ptp(_AREA, axis=0).prod())
        wide = _polar(clutter.uniform(*_AREA, (count, 2)))
        points = np.concatenate([_wrap((exact + local).reshape(-1, 2)), wide])
        yield from make_clutter(points, time, self._model)


def _polar(points: Array) -> Array:
    x, y = points.T
    return np.stack([np.arctan2(y, x), np.hypot(x, y)], axis=1)


def _wrap(polar: Array) -> Array:
    return np.stack([(polar[:, 0] + np.pi) % (2 * np.pi) - np.pi, polar[:, 1]], axis=1)
