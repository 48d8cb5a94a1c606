"""Rules that end tracks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Array


class Status(Protocol):
    """What a deleter may ask of N tracks."""

    def __len__(self) -> int: ...

    @property
    def time(self) -> Array:
        """The time (N,) of each one's latest state."""

    @property
    def covar(self) -> Array:
        """That state's covariance (N, n, n)."""

    @property
    def updated(self) -> Array:
        """The time (N,) of each one's last detection, or :data:`.NEVER`."""

    @property
    def stamps(self) -> Array:
        """The distinct times (N,) of its states from that one on; 1 if it is the latest."""


class Deleter(Protocol):
    """A rule that ends tracks."""

    def ended(self, tracks: Status) -> Array:
        """Which tracks (N,) end."""


@dataclass(frozen=True)
class AfterSteps:
    """Ends a track at so many misses in a row. Those of one time stamp count once."""

    steps: float

    def ended(self, tracks: Status) -> Array:
        """Which tracks (N,) end."""
        return tracks.stamps > self.steps


@dataclass(frozen=True)
class AfterTime:
    """Ends a track that has gone longer than `duration` without a detection."""

    duration: int

    def ended(self, tracks: Status) -> Array:
        """Which tracks (N,) end."""
        return np.asarray(tracks.time - tracks.updated > self.duration)


@dataclass(frozen=True)
class WhenVague:
    """Ends a track whose variances, in some dimensions or in all, add up to over `limit`."""

    limit: float
    mapping: tuple[int, ...] = ()

    def ended(self, tracks: Status) -> Array:
        """Which tracks (N,) end."""
        variances = tracks.covar.diagonal(0, 1, 2)[:, list(self.mapping) or slice(None)]
        return np.asarray(variances.sum(axis=1) > self.limit)


@dataclass(frozen=True)
class Composite:
    """Ends a track if `every` rule would, or else if any would."""

    rules: Sequence[Deleter]
    every: bool

    def ended(self, tracks: Status) -> Array:
        """Which tracks (N,) end."""
        votes = np.zeros(len(tracks), int)
        for rule in self.rules:
            votes += rule.ended(tracks)
        return votes == len(self.rules) if self.every else votes > 0


@dataclass(frozen=True)
class Ending:
    """A rule, and whether a track that it ends loses its last state if that is a prediction."""

    rule: Deleter
    drops_last_miss: bool = False
