"""The multirate Haar filter's memory of the block of scans that each track is in."""

from dataclasses import dataclass

import numpy as np

from .. import kalman
from ..arrays import Array, Arrays, padded
from ..estimates import Estimates, seconds
from ..links import Links
from ..motion import Predictor
from ..sensors import Projector, Sensors
from . import haar

#: Past this ratio of predicted to measured variance, the pattern update would lose its digits.
_VAGUE = 1e6
#: Past this ratio of variances, a noisy detection would swamp a precise one in the patterns.
_UNLIKE = 4


@dataclass(eq=False)
class Blocks(Arrays):
    """N blocks, each up to its track's latest state. See :mod:`.haar` for terms."""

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

    def renewed(self, latest: Estimates, length: int) -> "Blocks":
        """The blocks that the next scan is in: a copy of these, with new ones where they end."""
        blocks = self.take(np.arange(len(latest)))
        ended = ((blocks.scans == 0) | (blocks.scans >= blocks.length)).nonzero()[0]
        if len(ended):
            mean, covar = latest.mean[ended], latest.covar[ended]
            blocks.put(ended, Blocks.start(mean, covar, length, blocks.pattern.shape[1]))
        return blocks

    def estimates(self, time: Array) -> Estimates:
        """The predictions from the blocks' starts, which stand at times (N,)."""
        return Estimates(self.mean, self.covar, time)

    def put(self, rows: Array, other: "Blocks") -> None:
        """Overwrite some rows."""
        for mine, theirs in zip(vars(self).values(), vars(other).values()):
            mine[rows] = theirs

    def advance(self, motion: Predictor, start: Array, end: Array) -> None:
        """Step on from times `start` (N,) to the next scan."""
        self.move(*motion.predict(self.estimates(start), end), start)

    def move(self, predicted: Estimates, transition: Array, start: Array) -> None:
        """Step on from times `start` (N,) to the next scan, given the prediction to it."""
        self.mean, self.covar = predicted.mean, predicted.covar
        interval = seconds(predicted.time - start)
        self.cross = kalman.times(transition, self.cross)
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
        self,
        links: Links,
        projector: Projector,
        sensors: Sensors,
        values: Array | None,
        predicted: Estimates,
    ) -> tuple[Array, Array]:
        """Add detections to the blocks, and estimate those tracks from their patterns so far.

        `links` join the blocks' own predictions to the detections, and `predicted` is every
        track's best estimate without them. Where patterns cannot serve, after a long gap or a
        change in what is measured or how well, the block ends with a Kalman update of it.
        """
        mean, covar, plain = self.absorb(
            links,
            sensors.noise.diagonal(0, 1, 2)[links.column],
            sensors.kinds(links.column),
            sensors.dimensions[links.column],
        )
        if len(plain):
            some, columns = links.row[plain], links.column[plain]
            again = Links.between(some, columns, predicted.take(some), projector, sensors, values)
            mean[plain], covar[plain] = again.posterior()
        return mean, covar

    def absorb(
        self, links: Links, variance: Array, kind: Array, dimensions: Array
    ) -> tuple[Array, Array, Array]:
        """Add K detections, given each one's noise (K, m), kind of sensor and dimensions.

        Returns the means and covariances, and the places of those whose patterns could not serve.
        Their blocks are ended, and they need a Kalman update.
        """
        rows, spread, width = links.row, links.innovation_covar, variance.shape[1]
        size = max(width, self.pattern.shape[1] // 2)
        self._widen(2 * size)
        weights = np.empty((len(rows), 2))
        weights[:, 0] = haar.trapezoid(self.scans[rows], self.length[rows])
        weights[:, 1] = weights[:, 0] * self.elapsed[rows]
        observed = haar.observer(weights, padded(links.jacobian, size, self.mean.shape[1]))
        pattern, pattern_covar, cross = haar.absorb(
            self.pattern.take(rows, axis=0),
            self.pattern_covar.take(rows, axis=0),
            self.cross.take(rows, axis=0),
            weights,
            observed,
            links.predicted.covar,
            padded(links.innovation, size),
            padded(spread, size, size),
        )

        before, level = self.kind[rows], sum(map(np.log, variance.T)) / dimensions
        first_level = self.level[rows] = np.where(before < 0, level, self.level[rows])
        unlike = ((before >= 0) & (before != kind)) | (
            np.abs(level - first_level) > np.log(_UNLIKE)
        )
        vague = np.any([spread[:, a, a] > _VAGUE * variance[:, a] for a in range(width)], axis=0)
        plain = (vague | unlike).nonzero()[0]
        pattern_covar[plain], self.scans[rows[plain]] = 0, 0
        self.pattern[rows], self.pattern_covar[rows] = pattern, pattern_covar
        self.cross[rows], self.observed[rows], self.kind[rows] = cross, observed, kind
        mean, covar = haar.condition(
            links.predicted.mean, links.predicted.covar, cross, pattern, pattern_covar
        )
        return mean, covar, plain
