"""A set of tracks that are carried from scan to scan, whether confirmed or tentative."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import A, Array, Arrays
from ..estimates import NEVER, Estimates, Past
from ..links import Links
from ..method import Method, Step, Tracks
from ..scan import Scan
from ..sensors import Sensors
from .rhythm import Rhythm
from .rules import Rules, Sightings


@dataclass(frozen=True)
class Context:
    """What a tracker shares with its initiator."""

    #: The sensors that made the detections with some labels, for methods that weigh a miss.
    sensors_of: Callable[[Array], Sensors] | None = None
    rules: Rules = Rules()
    rhythm: Rhythm = Rhythm()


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
        entries: list[Entry] = []
        if not len(numbers):
            return cls(0, entries)
        # Tentative tracks' numbers lie close together, so a table finds them soonest.
        least = numbers.min() - 1
        place = np.full(numbers.max() - least + 2, -1)
        place[numbers - least] = np.arange(len(numbers))
        for layer in layers:
            track = place.take(layer.number - least, mode="clip")
            rows = (track >= 0).nonzero()[0]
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
        hit = (column >= 0).nonzero()[0]
        if not len(hit):
            return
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
    #: Only if the tracker has rules of its own.
    sightings: Sightings | None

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
    def born(
        cls, histories: Histories, first: int, method: Method, scan: Scan, rules: Rules
    ) -> "Pool":
        """Tracks with these histories, numbered from `first`, for a method to carry on."""
        count, ndim = histories.count, method.filter.motion.ndim
        latest = Estimates(
            np.empty((count, ndim)), np.empty((count, ndim, ndim)), np.full(count, NEVER)
        )
        ledger = Ledger.blank(count, scan.labels)
        past = method.blank_past(count) if method.lookback else None
        sightings = rules.blank(count) if rules else None
        for layer, rows, track in histories.entries:
            states = layer.estimates.take(rows)
            ledger.enter(track, layer.column[rows], layer.scan, latest.time[track], states.time)
            latest.mean[track], latest.covar[track] = states.mean, states.covar
            latest.time[track] = states.time
            if past is not None:
                past.add(track, states)
            if sightings is not None:
                hit = (layer.column[rows] >= 0).nonzero()[0]
                rules.enter(
                    sightings, track[hit], layer.column[rows[hit]], layer.scan, states.take(hit)
                )
        return cls(
            np.arange(first, first + count),
            latest,
            past or method.start(latest),
            ledger,
            sightings,
        )

    @classmethod
    def begun(cls, layer: Layer, method: Method, rules: Rules) -> "Pool":
        """The tracks that a layer starts: as :meth:`born` gives them, but sooner."""
        count, scan, first = len(layer.number), layer.scan, layer.estimates
        if method.lookback and count:
            return cls.born(Histories.beginning(layer), layer.number[0], method, scan, rules)
        stamps, hits, length = np.ones((3, count), int)
        ledger = Ledger(first.time, stamps, hits, length, scan.labels[layer.column])
        sightings = rules.blank(count) if rules else None
        if sightings is not None:
            rules.enter(sightings, np.arange(count), layer.column, scan, first)
        memory = method.blank_past(0) if method.lookback else method.start(first)
        return cls(layer.number, first, memory, ledger, sightings)

    def where(self, mask: Array) -> "Pool":
        """The tracks for which `mask` (N,) is true."""
        return self if mask.all() else self.take(mask.nonzero()[0])

    def ordered(self) -> "Pool":
        """The tracks in an order that depends only on their values."""
        return self.take(self.estimates.order(self.number.__getitem__)) if len(self) > 1 else self

    def unexpired(self, method: Method, scan: Scan, context: Context) -> Array:
        """Which tracks (N,) have not been silent too long to meet a scan."""
        if self.sightings is None or not len(self):
            return np.ones(len(self), bool)
        motion = method.filter.motion
        return ~context.rules.expired(
            self.sightings, self.estimates, motion, scan.earliest, context.rhythm
        )

    def advanced(self, method: Method, scan: Scan, context: Context) -> tuple["Pool", Layer, Step]:
        """The tracks after a scan, in the same order; their new states; and the method's step.

        A track that the scan's sensor neither detected nor missed stays as it was. In the layer,
        its number is -1.
        """

        def last_sensors(rows: Array) -> tuple[Array, Sensors]:
            assert context.sensors_of is not None
            return np.arange(len(rows)), context.sensors_of(self.ledger.label[rows])

        rules, every = context.rules, np.arange(len(self))
        admit = rules.admit(self.sightings, scan) if self.sightings else None
        step = method.step(Tracks(self.estimates, self.memory, last_sensors, admit, False), scan)
        column, estimates, memory = step.columns(), step.estimates, step.memory
        layer, rows = Layer(scan, self.number, column, estimates, step.links), every
        sightings = self.sightings
        if sightings is not None:
            if rules.by_sensor:
                moved = rules.misses(sightings, self.estimates, estimates, scan, context.rhythm)
                moved |= column >= 0
                rows, layer.number = moved.nonzero()[0], np.where(moved, self.number, -1)
            hits = step.links.row
            if len(hits):
                sightings = sightings.take(every)
                rules.enter(sightings, hits, step.links.column, scan, estimates.take(hits))
        ledger = self.ledger.take(every)
        ledger.enter(rows, column[rows], scan, self.estimates.time[rows], estimates.time[rows])
        if isinstance(self.memory, Past):
            memory = self.memory.take(every)
            memory.add(rows, estimates.take(rows))
        elif len(rows) < len(self) and memory is not None and self.memory is not None:
            memory = _either(layer.number >= 0, memory, self.memory)
        if len(rows) < len(self):
            moved_on = estimates.take(rows)
            estimates = self.estimates.revised(rows, moved_on.mean, moved_on.covar, moved_on.time)
        return Pool(self.number, estimates, memory, ledger, sightings), layer, step


def _either(first: Array, one: A, other: A) -> A:
    """Each row from `one` where `first` (N,) is true, and else from `other`."""
    return type(one).join([one, other]).take(np.arange(len(first)) + len(first) * ~first)
