"""What the tracking scenarios share: a seed, a clock, known paths and cheap clutter."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import repeat
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.buffered_generator import BufferedGenerator
from stonesoup.models.measurement.base import MeasurementModel
from stonesoup.simulator.base import DetectionSimulator, GroundTruthSimulator
from stonesoup.types.detection import Clutter, Detection
from stonesoup.types.groundtruth import GroundTruthPath, GroundTruthState
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track

from ..bridge import internals
from ..bridge.checks import check_number
from ..bridge.results import vectors
from ..engine.arrays import Array

START = datetime(2000, 1, 1)


def own_track_id(path_id: Any) -> str:
    """The ``id`` that ties a track to one target. No initiator's numbering can pass for it."""
    return f"target {path_id}"


class KnownPaths(GroundTruthSimulator):
    """Ground truth that is worked out beforehand. Targets are named "1", "2" and so on."""

    states: np.ndarray = Property(doc="States (scans, targets, dimensions) at 1 s, 2 s, ...")

    @BufferedGenerator.generator_method
    def groundtruth_paths_gen(self) -> Iterator[tuple[datetime, set[GroundTruthPath]]]:
        """Yield each scan's time and paths, which are also kept in order in ``paths``."""
        self.paths = [GroundTruthPath(id=str(n + 1)) for n in range(self.states.shape[1])]
        for second, now in enumerate(self.states, 1):
            time = START + timedelta(seconds=second)
            for path, vector in zip(self.paths, now):
                path.append(GroundTruthState(vector[:, None], time))
            yield time, set(self.paths)


class ScenarioSimulator(DetectionSimulator):
    """A scene with one scan a second. As in Stone Soup, ``groundtruth`` keeps step with it."""

    seed: int | None = Property(
        default=None, doc="Seed of all random draws. By default each pass differs."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.seed is not None:
            check_number(self, "seed", at_least=0, whole=True)
        self.groundtruth = KnownPaths(np.empty((0, 0, 0)))

    @BufferedGenerator.generator_method
    def detections_gen(self) -> Iterator[tuple[datetime, set[Detection]]]:
        """Yield each scan's time and detections."""
        _, targets, clutter = self._generators()
        self.groundtruth.states = self._states(targets)[1:]
        for (time, _), states in zip(self.groundtruth, self.groundtruth.states):
            yield time, set(self._scan(time, states, targets, clutter))

    def _generators(self) -> list[np.random.Generator]:
        """Separate streams for starts, targets and clutter, so that one leaves the others be."""
        return [np.random.default_rng(s) for s in np.random.SeedSequence(self.seed).spawn(3)]

    def _start_tracks(self, states: Array, covariances: Array) -> list[Track]:
        """A track for each target, at a draw about its state, named after the target."""
        noise = self._generators()[0].standard_normal(states.shape)
        means = states[..., None] + np.linalg.cholesky(covariances) @ noise[..., None]
        return [
            Track([GaussianState(mean, covariance, START)], id=own_track_id(number))
            for number, (mean, covariance) in enumerate(zip(means, covariances), 1)
        ]

    @abstractmethod
    def _states(self, rng: np.random.Generator) -> Array:
        """The true states (scans + 1, targets, dimensions) at 0 s, 1 s, ..."""

    @abstractmethod
    def _scan(
        self, time: datetime, states: Array, targets: np.random.Generator, clutter: Any
    ) -> Iterable[Detection]:
        """The detections of the targets at `states`, and the clutter."""


def make_clutter(points: Array, time: datetime, model: MeasurementModel) -> list[Clutter]:
    """Clutter at `points` (N, dimensions), made several times faster than by its constructor."""
    return internals.make(
        Clutter,
        len(points),
        state_vector=vectors(points),
        timestamp=repeat(time),
        measurement_model=repeat(model),
        metadata=({} for _ in points),
    )
