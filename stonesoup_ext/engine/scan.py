"""One scan's detections."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array, canonical_order
from .assignment import run_starts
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
    simultaneous : bool
        Whether every detection has the scan's time.
    original : (M,) of int
        The first of each run of exact copies; usually the detection itself.
    """

    time: int
    values: Array
    times: Array
    sensors: Sensors
    labels: Array
    sources: Array | None = None

    def __post_init__(self) -> None:
        count = len(self.times)
        self.simultaneous = bool((self.times == self.time).all())
        self.original = np.arange(count)
        self.has_copies = False
        if (self.values[1:, 0] == self.values[:-1, 0]).any():
            noise = self.sensors.noise.reshape(count, -1)
            keys = [self.values, self.times - self.time, noise, self.sensors.group]
            starts = run_starts(np.column_stack(keys))
            self.original = np.repeat(starts, np.diff(starts, append=count))
            self.has_copies = len(starts) < count

    def __len__(self) -> int:
        return len(self.times)

    def take(self, columns: Array) -> "Scan":
        """Some of the detections, given by index."""
        return Scan(
            self.time,
            self.values.take(columns, axis=0),
            self.times[columns],
            self.sensors.take(columns),
            self.labels[columns],
            None if self.sources is None else self.sources[columns],
        )

    def ordered(self, tie_break: Callable[[int], Any]) -> "Scan":
        """The scan in an order that depends only on its values; twins go by `tie_break`."""
        noise = self.sensors.noise
        return self.take(
            canonical_order(
                self.values, lambda row: (self.times[row], noise[row].tolist(), tie_break(row))
            )
        )

    def marked(self, columns: Array, copies: bool = False) -> Array:
        """A mask (M,) of some detections and, if wanted, of their exact copies."""
        mask = np.zeros(len(self), bool)
        if copies and self.has_copies:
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
