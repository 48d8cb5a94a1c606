"""What the linker believes of targets, as likelihood ratios against chance."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .densities import Rhythm, Scatter
from .motion import Motion


class Life(NamedTuple):
    """Shares of the detections. Each pair is for the body of a recording, and then its edge."""

    clutter: float = 0.3
    birth: tuple[float, float] = 0.03, 0.3
    end: tuple[float, float] = 0.1, 0.7


class Limits(NamedTuple):
    """What the user has ruled out."""

    speed: float = np.inf
    gap: float = np.inf
    #: Turns passed over, and the fewest detections in a track.
    misses: float = np.inf
    hits: int = 3
    #: The standard deviation of the acceleration, and of a range rate, if those are given.
    acceleration: float | None = None
    rate_noise: float = 0.0
    #: Turns to look ahead at least, so that a target of the slowest sensor is found again.
    least_reach: float = 0.0


@dataclass
class Model:
    """Until it has learned its densities, it takes every scale to be as likely as any other."""

    motion: Motion
    limits: Limits
    #: How many the detections fill, and the squared distance below which all are alike.
    dimensions: int
    floor: float
    #: The usual gap in a track: in time, in turns, and in detections that come between.
    period: float
    lag: float
    cycle: float
    #: How many turns ahead to look.
    reach: float
    life: Life = Life()
    #: The logs of the speeds that part the kinds of track.
    speeds: Array = field(default_factory=lambda: np.zeros(0))
    scatter: Scatter | None = None
    rhythm: Rhythm | None = None
    #: Of the change in range rate: along a link, and between detections that are unrelated.
    rates: tuple[Scatter, Scatter] | None = None

    def __post_init__(self) -> None:
        if self.limits.acceleration is not None:
            push = max(self.limits.acceleration**2 * self.period, 1e-40)
            self.motion = replace(self.motion, push=push)

    @property
    def kinds(self) -> int:
        """A track is new, or else young or old at one of some speeds."""
        return 3 + 2 * len(self.speeds)

    def kind(self, age: Array, speed: Array) -> Array:
        """The kind of tracks with so many links, and these logs of their speeds."""
        return np.where(age == 0, 0, 1 + (age > 1) + 2 * self.speeds.searchsorted(speed))
