"""Many targets, spread evenly over an area that grows with their number."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.types.detection import Detection, TrueDetection

from ..bridge.checks import check_number
from ..engine.arrays import Array
from ._base import ScenarioSimulator, make_clutter

_MAPPING = (0, 2)
_MAX_STATES = 5_000_000


class TargetFieldSimulator(ScenarioSimulator):
    """Constant-velocity targets in a square, as noisy positions of ``[x, vx, y, vy]``.

    Starts, headings and speeds are uniform. Poisson clutter falls in the same square. Trackers
    must start their own tracks.
    """

    targets: int = Property(default=100, doc="Number of targets. Default 100.")
    scans: int = Property(default=30, doc="Number of scans, one a second. Default 30.")
    spacing: float = Property(
        default=1000.0, doc="Side of the square that each target has, in m. Default 1000."
    )
    max_speed: float = Property(default=30.0, doc="Greatest speed, in m/s. Default 30.")
    noise: float = Property(
        default=10.0, doc="Standard deviation of a position along each axis, in m. Default 10."
    )
    prob_detect: float = Property(default=0.9, doc="Probability of detection. Default 0.9.")
    clutter_per_target: float = Property(
        default=1.0, doc="Mean clutter points in a scan for each target. Default 1."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "targets", at_least=1, whole=True)
        check_number(self, "scans", at_least=1, whole=True)
        check_number(self, "spacing", above=0)
        check_number(self, "max_speed", at_least=0)
        check_number(self, "noise", above=0)
        check_number(self, "prob_detect", at_least=0, at_most=1)
        check_number(self, "clutter_per_target", at_least=0)
        if self.targets * self.scans * (1 + self.clutter_per_target) > _MAX_STATES:
            raise ValueError(
                f"{type(self).__name__}: targets and clutter over all scans must come to at "
                f"most {_MAX_STATES:,} points"
            )
        self._model = LinearGaussian(4, _MAPPING, np.eye(2) * self.noise**2)
        self._side = self.spacing * np.sqrt(self.targets)

    def _states(self, rng: np.random.Generator) -> Array:
        headings = rng.uniform(-np.pi, np.pi, self.targets)
        speeds = rng.uniform(0, self.max_speed, (self.targets, 1))
        velocities = speeds * np.stack([np.cos(headings), np.sin(headings)], axis=1)
        starts = rng.uniform(0, self._side, (self.targets, 2))
        states = np.empty((self.scans + 1, self.targets, 4))
        states[..., ::2] = starts + np.arange(self.scans + 1)[:, None, None] * velocities
        states[..., 1::2] = velocities
        return states

    def _scan(
        self, time: datetime, states: Array, targets: np.random.Generator, clutter: Any
    ) -> Iterator[Detection]:
        measured = states[:, _MAPPING] + targets.normal(0, self.noise, (self.targets, 2))
        for index in np.flatnonzero(targets.random(self.targets) < self.prob_detect):
            yield TrueDetection(
                measured[index, :, None],
                timestamp=time,
                measurement_model=self._model,
                groundtruth_path=self.groundtruth.paths[index],
            )
        count = clutter.poisson(self.clutter_per_target * self.targets)
        yield from make_clutter(clutter.uniform(0, self._side, (count, 2)), time, self._model)
