"""What a track's own detections show of it, for when the models describe it badly.

Settings that hold a real target through its rare jumps are far too wide the rest of the time.
Gaussian weights then tell two neighbours apart no better than a coin, and their mixtures merge.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Arrays

#: The weight of the latest detection in a track's running misfit.
_RATE = 0.25
#: A track is distrusted when the log of its squared distances is this far below their usual.
_TOO_WIDE = -1.3
#: Less the mean log of an exponential variable, so that a true model has a misfit near 0.
_EULER = 0.5772
#: A target reports after these multiples of its last gap: each with a width and a height.
_BEATS = (1, 0.1, 1.0), (2, 0.03, 0.3), (0.5, 0.03, 0.3), (1, 0.5, 0.3)


@dataclass(eq=False)
class Habits(Arrays):
    """Of N tracks: the time of the last detection, the gap before it or 0, and the misfit."""

    time: Array
    gap: Array
    misfit: Array

    @classmethod
    def start(cls, time: Array, doubted: bool) -> "Habits":
        """Those of new tracks."""
        return cls(time.copy(), 0 * time, np.full(len(time), 1.5 * _TOO_WIDE * doubted))

    def after(self, rows: Array, time: Array, size: Array) -> "Habits":
        """Once some tracks have taken detections, with these squared distances for each axis."""
        new = self.take(np.arange(len(self.time)))
        gap = time - self.time[rows]
        new.time[rows], new.gap[rows] = time, np.where(gap > 0, gap, self.gap[rows])
        new.misfit[rows] += _RATE * (np.log(size + 1e-4) + _EULER - self.misfit[rows])
        return new

    def too_wide(self) -> Array:
        """Which tracks' detections (N,) have been far nearer than the models expect."""
        return np.asarray(self.misfit < _TOO_WIDE)

    def nearness(self, rows: Array, size: Array, dimensions: Array, gate: float) -> Array:
        """A detection's weight against a miss: heavy in its tail, and sharp at the usual miss."""
        scale = np.exp(np.minimum(self.misfit[rows] + 1, 0))
        peak = sum(
            share * each ** (-dimensions / 2) * np.exp(size * (1 - 1 / each) / 2)
            for each, share in ((scale, 0.5), (np.sqrt(scale), 0.3))
        )
        return np.asarray(1 + np.exp(np.minimum(3 * (gate - np.sqrt(size)), 50)) * (0.2 + peak))

    def timeliness(self, rows: Array, time: Array) -> Array:
        """How well each time suits a target that reports at a steady rate of its own."""
        gap = self.gap[rows]
        off = np.log(np.maximum(time - self.time[rows], 1) / np.maximum(gap, 1))
        due = sum(
            height * np.exp(-(((off - np.log(ratio)) / width) ** 2) / 2)
            for ratio, width, height in _BEATS
        )
        return np.where(gap > 0, due + 0.02, 1)
