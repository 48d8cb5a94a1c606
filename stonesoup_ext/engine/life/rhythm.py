"""When each sensor scans, as learned from its scans so far."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import median_low

import numpy as np

from ..arrays import Array
from ..estimates import NEVER

#: A sensor's period is the median of this many of its latest intervals.
_MEMORY = 7


@dataclass(frozen=True)
class Rhythm:
    """The latest distinct scan times of each of S sensors."""

    times: tuple[tuple[int, ...], ...] = ((),)

    def after(self, sensor: int, time: int) -> "Rhythm":
        """The rhythm once a sensor has ended a scan."""
        times = list(self.including(sensor).times)
        if time not in times[sensor]:
            times[sensor] = (*times[sensor][-_MEMORY:], time)
        return Rhythm(tuple(times))

    def including(self, sensor: int) -> "Rhythm":
        """The rhythm with room for a sensor that may be new."""
        more = sensor + 1 - len(self.times)
        return Rhythm(self.times + ((),) * more) if more > 0 else self

    @cached_property
    def period(self) -> Array:
        """(S,) Infinite until a sensor has scanned twice."""
        return np.array(list(map(_period, self.times)), float)

    @cached_property
    def latest(self) -> Array:
        """(S,) The time of each one's last scan."""
        return np.array([own[-1] if own else NEVER for own in self.times])

    @cached_property
    def slowest(self) -> float:
        """The longest period that is known; infinite if none is."""
        return max((_period(own) for own in self.times if len(own) > 1), default=np.inf)


def _period(times: tuple[int, ...]) -> float:
    return median_low([b - a for a, b in pairwise(times)]) if len(times) > 1 else np.inf
