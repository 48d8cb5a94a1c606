"""The multirate Haar filter's memory of the block of scans that each track is in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..engine.arrays import Array
from ..engine.msmsda import haar
from .arrays import Arrays, padded, recall
from .forecast import Links
from .motion import Motion
from .sensors import Sensors

#: Past this ratio of predicted to measured variance, the pattern update would lose its digits.
_VAGUE = 1e6
#: Past this ratio of variances, a noisy detection would swamp a precise one in the patterns.
_UNLIKE = 4


@dataclass(eq=False)
class Blocks(Arrays):
    """N blocks, each up to its track's latest state. See :mod:`..functions.haar` for terms."""

    #: The state, predicted from the start of the block with none of its detections.
    mean: Array
    covar: Array
    cross: Array
    pattern: Array
    pattern_covar: Array
    #: How the latest scan entered the patterns.
    observed: Array
    #: Scans so far; zero for a state that belongs to no block.
    scans: Array
    length: Array
    #: Seconds since the block's first detection, and the kind of sensor that made it (or -1).
    elapsed: Array
    kind: Array
    #: The mean log variance of the first detection's noise.
    level: Array

    @classmethod
    def start(cls, mean: Array, covar: Array, length: int, width: int = 0) -> "Blocks":
        """Blocks that begin from the given estimates."""
        count, ndim = mean.shape
        return cls(
            mean,
            covar,
            np.zeros((count, ndim, width)),
            np.zeros((count, width)),
            np.zeros((count, width, width)),
            np.zeros((count, width, ndim)),
            np.zeros(count, int),
            np.full(count, length),
            np.zeros(count),
            np.full(count, -1, np.int64),
            np.zeros(count),
        )

    @classmethod
    def after(cls, states: Sequence[Any], mean: Array, covar: Array, length: int) -> "Blocks":
        """The blocks that the scan after some states is in: their own, or new once those end."""
        blocks = recall(
            states, mean, covar, cls, lambda rows: cls.start(mean[rows], covar[rows], length)
        )
        ended = ((blocks.scans == 0) | (blocks.scans >= blocks.length)).nonzero()[0]
        if len(ended):
            fresh = cls.start(mean[ended], covar[ended], length, blocks.pattern.shape[1])
            blocks.put(ended, fresh)
        return blocks

    def put(self, rows: Array, other: "Blocks") -> None:
        """Overwrite some rows."""
        for mine, theirs in zip(vars(self).values(), vars(other).values()):
            mine[rows] = theirs

    def advance(self, motion: Motion, interval: Array) -> None:
        """Step on to the next scan."""
        self.move(*motion.predict(self.mean, self.covar, interval), interval)

    def move(self, mean: Array, covar: Array, transition: Array, interval: Array) -> None:
        """Step on to the next scan, given the prediction to it."""
        self.mean, self.covar = mean, covar
        self.cross = transition @ self.cross
        self.observed = np.zeros(self.observed.shape)
        self.scans = self.scans + 1
        self.elapsed = np.where(self.kind < 0, 0, self.elapsed + interval)

    def _widen(self, width: int) -> None:
        ndim = self.mean.shape[1]
        self.cross = padded(self.cross, ndim, width)
        self.pattern = padded(self.pattern, width)
        self.pattern_covar = padded(self.pattern_covar, width, width)
        self.observed = padded(self.observed, width, ndim)

    def update(
        self, links: Links, sensors: Sensors, values: Array | None, predicted: tuple[Array, Array]
    ) -> tuple[Array, Array]:
        """Add detections to the blocks, and estimate those tracks from their patterns so far.

        `links` join the blocks' own predictions to the detections, and `predicted` is every
        track's best estimate without them. Where patterns cannot serve, after a long gap or a
        change in what is measured or how well, the block ends with a Kalman update of it.
        """
        rows = links.row
        size = max(sensors.width, self.pattern.shape[1] // 2)
        self._widen(2 * size)
        weights = np.empty((len(rows), 2))
        weights[:, 0] = haar.trapezoid(self.scans[rows], self.length[rows])
        weights[:, 1] = weights[:, 0] * self.elapsed[rows]
        observed = haar.observer(weights, padded(links.jacobian, size, self.mean.shape[1]))
        spread = links.jacobian @ links.cross + links.noise
        pattern, pattern_covar, cross = haar.absorb(
            self.pattern.take(rows, axis=0),
            self.pattern_covar.take(rows, axis=0),
            self.cross.take(rows, axis=0),
            weights,
            observed,
            links.covar,
            padded(links.innovation, size),
            padded(spread, size, size),
        )
        kind, before = sensors.kinds(links.column), self.kind[rows]
        variance = links.noise.diagonal(0, 1, 2)
        level = np.log(variance).sum(axis=1) / sensors.dimensions[links.column]
        first_level = self.level[rows] = np.where(before < 0, level, self.level[rows])
        unlike = ((before >= 0) & (before != kind)) | (
            np.abs(level - first_level) > np.log(_UNLIKE)
        )
        vague = (spread.diagonal(0, 1, 2) > _VAGUE * variance).any(axis=1)
        plain = (vague | unlike).nonzero()[0]
        pattern_covar[plain] = 0

        self.pattern[rows], self.pattern_covar[rows] = pattern, pattern_covar
        self.cross[rows], self.observed[rows], self.kind[rows] = cross, observed, kind
        mean, covar = haar.condition(links.mean, links.covar, cross, pattern, pattern_covar)
        if len(plain):
            some, columns = rows[plain], links.column[plain]
            prior = predicted[0][some], predicted[1][some]
            again = Links.between(some, columns, *prior, sensors, values)
            mean[plain], covar[plain] = again.posterior()
            self.scans[some] = 0
        return mean, covar
