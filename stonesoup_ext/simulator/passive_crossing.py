"""Two targets that cross at a shallow angle, seen by two passive sensors."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.measurement.nonlinear import Cartesian2DToBearing
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Clutter, Detection, TrueDetection
from stonesoup.types.track import Track

from ..bridge.checks import check_number
from ..engine.arrays import Array
from ..engine.bearing_fixes import bearings_of, fix_covariances
from ..feeder.triangulation import BearingTriangulator
from ._base import START, ScenarioSimulator

_SPEED, _CROSSING_POINT, _CROSSING_TIME = 300, np.array([27_000, 10_000]), 90
_ORBIT_CENTRES = np.array([[100_000, 5_000], [100_000, 15_000]])
_ORBIT_RADIUS, _SENSOR_SPEED = 1_500, 280
_CLUTTER_BOX, _CLUTTER_FROM = np.array([16_000, 6_000]), 10
_START_VELOCITY_ERROR = 30
_MAPPING = (0, 2)


class PassiveCrossingSimulator(ScenarioSimulator):
    """The crossing of Tian, Jing and Hu (2006), as triangulated fixes of ``[x, vx, y, vy]``.

    Two targets fly at 300 m/s and cross at (27 000, 10 000) m after 90 s. Two sensors circle
    (100 000, 5 000) and (100 000, 15 000) m in phase, at 280 m/s and a radius of 1 500 m. Both
    see a target, or neither. :class:`~.BearingTriangulator` turns their bearings into fixes; the
    ghosts among these are :class:`~.Clutter`.

    From 10 s on, Poisson clutter falls in a box of 16 by 6 km about the targets' midpoint. Each
    point has the covariance of a fix there, and two sources of its own. Sources are numbered at
    random. Every detection's metadata ``sensors`` has the models of the two bearings.
    """

    angle: float = Property(default=3.0, doc="Angle between the paths, in degrees. Default 3.")
    clutter_density: float = Property(default=0.0, doc="Clutter points per m². Default 0.")
    bearing_noise: float = Property(
        default=1e-3, doc="Standard deviation of a bearing, in radians. Default 0.001."
    )
    prob_detect: float = Property(default=0.9, doc="Probability of detection. Default 0.9.")
    scans: int = Property(default=180, doc="Number of scans, one a second. Default 180.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "angle", at_least=0, at_most=180)
        check_number(self, "clutter_density", at_least=0, at_most=1e-4)
        check_number(self, "bearing_noise", above=0)
        check_number(self, "prob_detect", at_least=0, at_most=1)
        check_number(self, "scans", at_least=1, at_most=300, whole=True)

    def initial_tracks(self) -> list[Track]:
        """A track for each target at 0 s, drawn with the error of a fix and 30 m/s."""
        states = self._states()[0]
        covariances = np.tile(np.eye(4) * _START_VELOCITY_ERROR**2, (2, 1, 1))
        covariances[:, ::2, ::2] = self._covariances(states[:, _MAPPING], 0)
        return self._start_tracks(states, covariances)

    def _states(self, rng: Any = None) -> Array:
        headings = np.radians([self.angle / 2, -self.angle / 2])
        velocities = _SPEED * np.stack([np.cos(headings), np.sin(headings)], axis=1)
        seconds = np.arange(self.scans + 1)[:, None, None]
        states = np.empty((self.scans + 1, 2, 4))
        states[..., ::2] = _CROSSING_POINT + (seconds - _CROSSING_TIME) * velocities
        states[..., 1::2] = velocities
        return states

    def _covariances(self, points: Array, second: float) -> Array:
        return fix_covariances(points, _sensors(second), np.full(2, self.bearing_noise**2))

    def _scan(
        self, time: datetime, states: Array, targets: np.random.Generator, clutter: Any
    ) -> Iterator[Detection]:
        second = (time - START).total_seconds()
        positions = states[:, _MAPPING]
        expected = self.clutter_density * _CLUTTER_BOX.prod() * (second >= _CLUTTER_FROM)
        points = clutter.uniform(-0.5, 0.5, (clutter.poisson(expected), 2))
        points = positions.mean(axis=0) + points * _CLUTTER_BOX
        sources = np.sort(clutter.permutation(2 * len(points) + 4).reshape(-1, 2)).tolist()

        variance = [[self.bearing_noise**2]]
        models = tuple(
            Cartesian2DToBearing(4, _MAPPING, variance, translation_offset=StateVector(sensor))
            for sensor in _sensors(second)
        )
        for fix in self._fixes(time, positions, sources[:2], targets, models):
            fix.metadata["sensors"] = models
            yield fix
        for point, covariance, pair in zip(points, self._covariances(points, second), sources[2:]):
            model = LinearGaussian(4, _MAPPING, covariance)
            yield Clutter(point[:, None], time, model, {"sources": tuple(pair), "sensors": models})

    def _fixes(
        self,
        time: datetime,
        positions: Array,
        sources: list[list[int]],
        rng: np.random.Generator,
        models: tuple[Cartesian2DToBearing, ...],
    ) -> Iterator[Detection]:
        """The real fixes and the ghosts; `sources` names each target's two bearings."""
        sensors = _sensors((time - START).total_seconds())
        angles = bearings_of(positions, sensors) + rng.normal(0, self.bearing_noise, (2, 2))
        seen = np.flatnonzero(rng.random(2) < self.prob_detect)
        bearings = set()
        for index, model in enumerate(models):
            for target in seen:
                source = {"source": sources[target][index]}
                bearings.add(Detection([angles[target, index]], time, model, source))

        paths = dict(zip(map(tuple, sources), self.groundtruth.paths))
        ((_, fixes),) = BearingTriangulator([(time, bearings)], source_key="source").data_gen()
        for fix in fixes:
            fields = {name: getattr(fix, name) for name in Detection.properties}
            path = paths.get(fix.metadata["sources"])
            yield (
                Clutter(**fields)
                if path is None
                else TrueDetection(**fields, groundtruth_path=path)
            )


def _sensors(second: float) -> Array:
    phase = second * _SENSOR_SPEED / _ORBIT_RADIUS
    return _ORBIT_CENTRES + _ORBIT_RADIUS * np.array([np.cos(phase), np.sin(phase)])
