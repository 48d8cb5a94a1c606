"""A set of tracks that are carried from scan to scan, whether confirmed or tentative."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Arrays
from ..estimates import NEVER, Estimates, Past
from ..links import Links
from ..method import Method, Step, Tracks
from ..scan import Scan
from ..sensors import Sensors


@dataclass(frozen=True)
class Context:
    """What a tracker shares with its initiator."""

    #: The sensors that made the detections with some labels, for methods that weigh a miss.
    sensors_of: Callable[[Array], Sensors] | None = None


@dataclass(eq=False)
class Layer:
    """The states that K tracks were given in one scan."""

    scan: Scan
    #: (K,) Each track's number, and the detection that it took or -1.
    number: Array
    column: Array
    estimates: Estimates
    #: The updates behind the states that took a detection, unless those only start a track.
    links: Links | None


class Entry(NamedTuple):
    """Some rows of a layer, and the place of each one's track among several tracks."""

    layer: Layer
    rows: Array
    track: Array


@dataclass
class Histories:
    """Every state of `count` tracks, oldest first."""

    count: int
    entries: list[Entry]

    @classmethod
    def of(cls, numbers: Array, layers: Sequence[Layer]) -> "Histories":
        """Those of the tracks with some numbers."""
        entries = []
        order = numbers.argsort()
        for layer in layers if len(numbers) else ():
            track = order.take(numbers.searchsorted(layer.number, sorter=order), mode="clip")
            rows = (numbers[track] == layer.number).nonzero()[0]
            if len(rows):
                entries.append(Entry(layer, rows, track[rows]))
        return cls(len(numbers), entries)

    @classmethod
    def beginning(cls, layer: Layer) -> "Histories":
        """Those of the tracks that a layer starts."""
        every = np.arange(len(layer.number))
        return cls(len(every), [Entry(layer, every, every)])


@dataclass(eq=False)
class Ledger(Arrays):
    """The counts by which N tracks are confirmed and ended."""

    #: As in :class:`.Status`.
    updated: Array
    stamps: Array
    #: Detections taken, and states.
    hits: Array
    length: Array
    #: The label of the last detection taken.
    label: Array

    @classmethod
    def blank(cls, count: int, labels: Array) -> "Ledger":
        """That of tracks with no state yet, whose labels will be like `labels`."""
        stamps, hits, length = np.zeros((3, count), int)
        return cls(np.full(count, NEVER), stamps, hits, length, np.zeros(count, labels.dtype))

    def enter(self, rows: Array, column: Array, scan: Scan, before: Array, now: Array) -> None:
        """Count a new state for each of `rows`, at time `now`, that follows one at `before`."""
        self.length[rows] += 1
        self.stamps[rows] += before != now
        hit = column >= 0
        rows = rows[hit]
        self.hits[rows] += 1
        self.stamps[rows], self.updated[rows] = 1, now[hit]
        self.label[rows] = scan.labels[column[hit]]


@dataclass(eq=False)
class Pool(Arrays):
    """N tracks, each with a number that is higher the younger it is. It is a :class:`.Status`."""

    number: Array
    estimates: Estimates
    memory: Arrays | None
    ledger: Ledger

    def __len__(self) -> int:
        return len(self.number)

    @property
    def time(self) -> Array:
        return self.estimates.time

    @property
    def covar(self) -> Array:
        return self.estimates.covar

    @property
    def updated(self) -> Array:
        return self.ledger.updated

    @property
    def stamps(self) -> Array:
        return self.ledger.stamps

    @classmethod
    def born(cls, histories: Histories, first: int, method: Method, scan: Scan) -> "Pool":
        """Tracks with these histories, numbered from `first`, for a method to carry on."""
        count, ndim = histories.count, method.filter.motion.ndim
        latest = Estimates(
            np.empty((count, ndim)), np.empty((count, ndim, ndim)), np.full(count, NEVER)
        )
        ledger = Ledger.blank(count, scan.labels)
        past = method.blank_past(count) if method.lookback else None
        for layer, rows, track in histories.entries:
            states = layer.estimates.take(rows)
            ledger.enter(track, layer.column[rows], layer.scan, latest.time[track], states.time)
            latest.mean[track], latest.covar[track] = states.mean, states.covar
            latest.time[track] = states.time
            if past is not None:
                past.add(track, states)
        return cls(np.arange(first, first + count), latest, past or method.start(latest), ledger)

    def where(self, mask: Array) -> "Pool":
        """The tracks for which `mask` (N,) is true."""
        return self if mask.all() else self.take(mask.nonzero()[0])

    def ordered(self) -> "Pool":
        """The tracks in an order that depends only on their values."""
        return self.take(self.estimates.order(self.number.__getitem__)) if len(self) > 1 else self

    def advanced(self, method: Method, scan: Scan, context: Context) -> tuple["Pool", Layer, Step]:
        """The tracks after a scan, in the same order; their new states; and the method's step."""

        def last_sensors(rows: Array) -> tuple[Array, Sensors]:
            assert context.sensors_of is not None
            return np.arange(len(rows)), context.sensors_of(self.ledger.label[rows])

        step = method.step(Tracks(self.estimates, self.memory, last_sensors), scan)
        every, column, estimates = np.arange(len(self)), step.columns(), step.estimates
        ledger, memory = self.ledger.take(every), step.memory
        ledger.enter(every, column, scan, self.estimates.time, estimates.time)
        if isinstance(self.memory, Past):
            memory = self.memory.take(every)
            memory.add(every, estimates)
        layer = Layer(scan, self.number, column, estimates, step.links)
        return Pool(self.number, estimates, memory, ledger), layer, step
