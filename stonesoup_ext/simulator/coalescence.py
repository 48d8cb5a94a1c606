"""Four targets that meet and part in clutter."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.buffered_generator import BufferedGenerator
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.types.detection import Detection, TrueDetection
from stonesoup.types.groundtruth import GroundTruthPath, GroundTruthState

from ..bridge.checks import check_number
from ..engine.arrays import Array
from ._base import START, KnownPaths, ScenarioSimulator, make_clutter

_SCANS, _TARGETS, _SIDE = 101, 4, 300.0
_TRANSITION = np.kron(np.eye(2), [[1, 1], [0, 1]])
_NOISE = 0.01 * np.kron(np.eye(2), [[1 / 3, 1 / 2], [1 / 2, 1]])
_COLUMNS = "time", "identity", "x", "vx", "y", "vy"


class MortalPaths(KnownPaths):
    """Known paths, whose states are NaN where a target does not exist."""

    @BufferedGenerator.generator_method
    def groundtruth_paths_gen(self) -> Iterator[tuple[datetime, set[GroundTruthPath]]]:
        """Yield each scan's time and the paths that exist then."""
        self.paths = [GroundTruthPath(id=str(n + 1)) for n in range(self.states.shape[1])]
        for second, now in enumerate(self.states, 1):
            time, present = START + timedelta(seconds=second), np.isfinite(now[:, 0]).nonzero()[0]
            for index in present:
                self.paths[index].append(GroundTruthState(now[index, :, None], time))
            yield time, {self.paths[index] for index in present}


class CoalescenceSimulator(ScenarioSimulator):
    """The usual benchmark of PMBM filters: 101 scans of a 300 m square, with 1 m of noise.

    Four targets are drawn about the square's centre at the middle scan, with a variance of 0.1 in
    each of ``[x, vx, y, vy]``. They run forward and back from there with continuous white
    acceleration of q = 0.01, and the first ends before that scan. The paths are the same in every
    run. Trackers must start their own tracks.
    """

    prob_detect: float = Property(default=0.9, doc="Probability of detection. Default 0.9.")
    clutter_rate: float = Property(default=10.0, doc="Mean clutter points a scan. Default 10.")
    draw: int = Property(default=0, doc="The seed of the paths. Default 0.")
    path: Path = Property(
        default=None,
        doc="In place of drawn paths, a CSV file with the columns ``time,identity,x,vx,y,vy``, "
        "all numbers, and times in whole seconds from 1.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "prob_detect", at_least=0, at_most=1)
        check_number(self, "clutter_rate", at_least=0, at_most=10_000)
        check_number(self, "draw", at_least=0, whole=True)
        self.groundtruth = MortalPaths(np.empty((0, 0, 0)))
        self._model = LinearGaussian(4, (0, 2), np.eye(2))
        self._truth = self._drawn() if self.path is None else self._read()

    def _drawn(self) -> Array:
        rng, middle = np.random.default_rng(self.draw), _SCANS // 2 + 1
        states = np.full((_SCANS + 1, _TARGETS, 4), np.nan)
        states[middle] = rng.normal([_SIDE / 2, 0, _SIDE / 2, 0], np.sqrt(0.1), (_TARGETS, 4))
        pushes = rng.standard_normal(states.shape) @ np.linalg.cholesky(_NOISE).T
        for scan in range(middle + 1, _SCANS + 1):
            states[scan] = states[scan - 1] @ _TRANSITION.T + pushes[scan]
        for scan in range(middle - 1, 0, -1):
            states[scan] = (states[scan + 1] - pushes[scan]) @ np.linalg.inv(_TRANSITION).T
        states[middle:, 0] = np.nan
        return states

    def _read(self) -> Array:
        try:
            table = np.genfromtxt(self.path, delimiter=",", names=True, encoding="utf-8-sig")
            rows = np.column_stack([np.atleast_1d(table[name]) for name in _COLUMNS])
            time = rows[:, 0]
            if (
                not np.isfinite(rows).all()
                or (time % 1).any()
                or not 1 <= min(time) <= max(time) < 1e5
            ):
                raise ValueError("a value is not a number, or a time is not from 1 to 99,999")
        except (OSError, ValueError, IndexError) as error:
            raise ValueError(
                f"CoalescenceSimulator: {self.path} must have the columns {','.join(_COLUMNS)}: "
                f"{error}"
            ) from None
        names, target = np.unique(rows[:, 1], return_inverse=True)
        states = np.full((int(time.max()) + 1, len(names), 4), np.nan)
        states[time.astype(int), target] = rows[:, 2:]
        return states

    def _states(self, rng: np.random.Generator) -> Array:
        return self._truth

    def _scan(
        self, time: datetime, states: Array, targets: np.random.Generator, clutter: Any
    ) -> Iterator[Detection]:
        measured = targets.normal(states[:, ::2], 1)
        seen = (targets.random(len(states)) < self.prob_detect) & np.isfinite(states[:, 0])
        for index in seen.nonzero()[0]:
            path = self.groundtruth.paths[index]
            yield TrueDetection(measured[index, :, None], path, time, self._model)
        points = clutter.uniform(0, _SIDE, (clutter.poisson(self.clutter_rate), 2))
        yield from make_clutter(points, time, self._model)
