"""The joint method's memory: each track's rival sequences of detections."""

import zlib
from dataclasses import dataclass

import numpy as np

from .. import kalman
from ..arrays import Array, Arrays, padded
from ..assignment import run_starts
from ..estimates import Estimates
from ..scan import Scan
from .habits import Habits


@dataclass(eq=False)
class Sequences(Arrays):
    """K sequences, in order of track. The second axis of a history runs back in time."""

    weight: Array
    estimates: Estimates
    #: (K, d) A number for each detection taken, or 0, and the label that its scan gave it.
    keys: Array
    detections: Array
    #: (K, d, r) A number for each resource claimed, or 0.
    claims: Array

    @classmethod
    def start(cls, estimates: Estimates, depth: int) -> "Sequences":
        """One sequence for each estimate, with an empty history of `depth` scans."""
        nothing = np.zeros((len(estimates), depth), np.int64)
        return cls(np.ones(len(estimates)), estimates, nothing, nothing, nothing[:, :, None])

    def merge(self, owner: Array, probability: Array) -> tuple[Array, "Sequences", Array]:
        """Forget the oldest scan, and merge by probability the sequences that then look alike.

        Returns the new owners, the sequences weighted by probability, and their own weights.
        """
        keys = [owner, *self.keys[:, :-1].T]
        time = self.estimates.time
        if (time != time[0]).any():
            keys.append(time)
        order = np.lexsort(keys[::-1])
        starts = run_starts(np.column_stack(keys)[order])
        first, parts = order[starts], self.estimates.take(order)
        weight, mean, covar = kalman.merge(probability[order], parts.mean, parts.covar, starts)
        history = (each[first, :-1] for each in (self.keys, self.detections, self.claims))
        merged = Sequences(weight, Estimates(mean, covar, time[first]), *history)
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
    #: Only if the method is robust.
    habits: Habits | None = None

    @classmethod
    def start(cls, estimates: Estimates, depth: int) -> "Trees":
        """A single sequence for each estimate."""
        count, sequences = len(estimates), Sequences.start(estimates, depth)
        return cls(np.ones(count, np.intp), np.zeros((count, 2)), np.zeros(count, int), sequences)

    def owners(self) -> Array:
        """The track of each sequence."""
        return np.repeat(np.arange(len(self.count)), self.count)

    def firsts(self) -> Array:
        """The index of each track's first sequence."""
        return self.count.cumsum() - self.count

    def take(self, rows: Array, axis: int = 0) -> "Trees":
        count = self.count[rows]
        shift = self.firsts()[rows] - (count.cumsum() - count)
        sequences = self.sequences.take(np.arange(count.sum()) + np.repeat(shift, count))
        habits = self.habits and self.habits.take(rows)
        return Trees(count, self.clutter[rows], self.phase[rows], sequences, habits)


def catalogue(scan: Scan, use_sources: bool) -> tuple[Array, Array, Array]:
    """A scan's keys (M + 1,), labels and claims (M + 1, r); a miss is last, and all zeros.

    The numbers come from the scan's content, so they are the same in every process, and differ
    from those of other scans.
    """
    count = len(scan)
    stamp = (zlib.crc32(scan.values.tobytes(), zlib.crc32(str(scan.time).encode())) + 1) << 30
    keys = np.arange(stamp, stamp + count + 1)
    keys[-1] = 0
    labels = np.append(scan.labels, 0)
    if scan.sources is None or not use_sources:
        return keys, labels, keys[:, None]
    claims = np.zeros((count + 1, scan.sources.shape[1]), np.int64)
    claims[:-1] = np.where(scan.sources > 0, scan.sources + stamp + count, 0)
    claims[:, 0] = np.where(claims.any(axis=1), claims[:, 0], keys)
    return keys, labels, claims


def extend(past: Array, latest: Array) -> Array:
    """Put the latest scan (K, ...) at the head of a history (K, d, ...)."""
    if latest.ndim == 2:
        width = max(latest.shape[1], past.shape[2])
        latest, past = padded(latest, width), padded(past, past.shape[1], width)
    return np.concatenate([latest[:, None], past], axis=1)
