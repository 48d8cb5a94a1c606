"""The joint associator's memory: each track's rival sequences of detections."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..engine import kalman
from ..engine.arrays import Array
from ..engine.assignment import run_starts
from .arrays import Arrays, padded
from .scan import Scan, sources_of


@dataclass(eq=False)
class Sequences(Arrays):
    """K sequences, in order of track. The second axis of a history runs back in time."""

    weight: Array
    mean: Array
    covar: Array
    #: Seconds from the track's state to this estimate.
    lead: Array
    #: (K, d) The detections taken, or None, and a number for each, or 0.
    detections: Array
    labels: Array
    #: (K, d, r) A number for each resource claimed, or 0.
    claims: Array

    @classmethod
    def start(cls, mean: Array, covar: Array, depth: int) -> "Sequences":
        """One sequence for each estimate, with an empty history of `depth` scans."""
        count = len(mean)
        nothing = np.zeros((count, depth), np.int64)
        past = np.full((count, depth), None)
        return cls(
            np.ones(count), mean, covar, np.zeros(count), past, nothing, nothing[:, :, None]
        )

    def merge(self, owner: Array, probability: Array) -> tuple[Array, "Sequences", Array]:
        """Forget the oldest scan, and merge by probability the sequences that then look alike.

        Returns the new owners, the sequences weighted by probability, and their own weights.
        """
        keys = np.column_stack([owner, self.labels[:, :-1]])
        if self.lead.any():
            keys = np.column_stack([keys, self.lead.view(np.int64)])
        order = np.lexsort(keys.T[::-1])
        starts = run_starts(keys[order])
        first = order[starts]
        moments = probability[order], self.mean.take(order, axis=0), self.covar.take(order, axis=0)
        history = (each[first, :-1] for each in (self.detections, self.labels, self.claims))
        merged = Sequences(*kalman.merge(*moments, starts), self.lead[first], *history)
        return owner[first], merged, np.add.reduceat(self.weight[order], starts)


@dataclass(eq=False)
class Trees(Arrays):
    """N tracks' sequences, likeliest first, and the clutter that each track has seen."""

    count: Array
    #: (N, 2) Running sums of stray detections, and of the volume searched in units of the noise.
    clutter: Array
    #: Scans since the sequences' claims were last settled.
    phase: Array
    sequences: Sequences

    @classmethod
    def start(cls, mean: Array, covar: Array, depth: int) -> "Trees":
        """A single sequence for each estimate."""
        count = len(mean)
        sequences = Sequences.start(mean, covar, depth)
        return cls(np.ones(count, np.intp), np.zeros((count, 2)), np.zeros(count, int), sequences)

    def owners(self) -> Array:
        """The track of each sequence."""
        return np.repeat(np.arange(len(self.count)), self.count)

    def firsts(self) -> Array:
        """The index of each track's first sequence."""
        return self.count.cumsum() - self.count

    def take(self, rows: Array) -> "Trees":
        count = self.count[rows]
        shift = self.firsts()[rows] - (count.cumsum() - count)
        sequences = self.sequences.take(np.arange(count.sum()) + np.repeat(shift, count))
        return Trees(count, self.clutter[rows], self.phase[rows], sequences)

    @classmethod
    def join(cls, parts: Sequence["Trees"]) -> "Trees":
        return cls(
            np.concatenate([part.count for part in parts]),
            np.concatenate([part.clutter for part in parts]),
            np.concatenate([part.phase for part in parts]),
            Sequences.join([part.sequences for part in parts]),
        )


def catalogue(scan: Scan, use_sources: bool) -> tuple[Array, Array, Array]:
    """A scan's detections (M + 1,), their labels and their claims (M + 1, r); a miss is last.

    The numbers come from the scan's content, so they are the same in every process, and differ
    from those of other scans.
    """
    count = len(scan)
    detections = np.full(count + 1, None)
    detections[:count] = scan.detections
    stamp = (zlib.crc32(scan.values.tobytes(), zlib.crc32(str(scan.time).encode())) + 1) << 30
    labels = np.arange(stamp, stamp + count + 1)
    labels[-1] = 0
    sources = list(map(sources_of, scan.detections)) if use_sources else []
    if not any(sources):
        return detections, labels, labels[:, None]

    numbers: dict[Any, int] = {}
    width = max(map(len, sources))
    rows = []
    for label, own in zip(labels.tolist(), sources):
        claimed = {numbers.setdefault(source, stamp + count + len(numbers)) for source in own}
        row = sorted(claimed) or [label]
        rows.append(row + [0] * (width - len(row)))
    return detections, labels, np.array([*rows, [0] * width], np.int64)


def extend(past: Array, latest: Array) -> Array:
    """Put the latest scan (K, ...) at the head of a history (K, d, ...)."""
    if latest.ndim == 2:
        width = max(latest.shape[1], past.shape[2])
        latest, past = padded(latest, width), padded(past, past.shape[1], width)
    return np.concatenate([latest[:, None], past], axis=1)
