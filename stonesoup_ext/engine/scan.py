"""One scan's detections."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Array, canonical_order
from .assignment import run_starts
from .estimates import NEVER
from .sensors import Sensors


@dataclass(eq=False)
class Scan:
    """M detections, of which a track takes at most one.

    Attributes
    ----------
    time : int
        To which a track that takes no detection is predicted.
    values, times : (M, m), (M,)
        A detection's time is usually the scan's, or a little before.
    labels : (M,)
        Whatever the caller knows each detection as.
    sources : (M, r) of int, or None
        The measurements behind each detection, numbered from 1 and padded with zeros. Two
        detections that share one cannot both be real.
    categories : (M,) of int, or None
        Each detection's class, from 1; 0 fits any.
    sensor : int
        Where there are several, the one whose scan this is; -1 for an empty scan of none.
    opened : int
        When that sensor's scan began. A track updated since is not missed, so a part of a scan
        that is to be continued has :data:`.NEVER`.
    """

    time: int
    values: Array
    times: Array
    sensors: Sensors
    labels: Array
    sources: Array | None = None
    categories: Array | None = None
    sensor: int = 0
    opened: int = NEVER

    @cached_property
    def simultaneous(self) -> bool:
        """Whether every detection has the scan's time."""
        return not np.count_nonzero(self.times != self.time)

    @cached_property
    def original(self) -> Array:
        """The first (M,) of each run of exact copies; usually the detection itself."""
        count = len(self)
        if not np.count_nonzero(self.values[1:, 0] == self.values[:-1, 0]):
            return np.arange(count)
        noise = self.sensors.noise.reshape(count, -1)
        keys = [self.values, self.times - self.time, noise, self.sensors.group]
        keys += [] if self.categories is None else [self.categories]
        starts = run_starts(np.column_stack(keys))
        return np.repeat(starts, np.diff(starts, append=count))

    def __len__(self) -> int:
        return len(self.times)

    @property
    def earliest(self) -> int:
        """The time of its first detection, or else its own."""
        return self.time if self.simultaneous else int(self.times.min(initial=self.time))

    def take(self, columns: Array) -> "Scan":
        """Some of the detections, given by index."""
        return Scan(
            self.time,
            self.values.take(columns, axis=0),
            self.times[columns],
            self.sensors.take(columns),
            self.labels[columns],
            None if self.sources is None else self.sources[columns],
            None if self.categories is None else self.categories[columns],
            self.sensor,
            self.opened,
        )

    def ordered(self, tie_break: Callable[[int], Any]) -> "Scan":
        """The scan in an order that depends only on its values; twins go by `tie_break`."""
        noise = self.sensors.noise
        category = self.times if self.categories is None else self.categories
        return self.take(
            canonical_order(
                self.values,
                lambda row: (self.times[row], noise[row].tolist(), category[row], tie_break(row)),
            )
        )

    def marked(self, columns: Array, copies: bool = False) -> Array:
        """A mask (M,) of some detections and, if wanted, of their exact copies."""
        mask = np.zeros(len(self), bool)
        if copies:
            mask[self.original[columns]] = True
            return mask[self.original]
        mask[columns] = True
        return mask

    def sharing_sources(self, columns: Array) -> Array:
        """A mask (M,) of the detections that share a source with any of `columns`."""
        if self.sources is None:
            return np.zeros(len(self), bool)
        spent = self.sources[columns]
        return np.asarray(np.isin(self.sources, spent[spent > 0]).any(axis=1))
