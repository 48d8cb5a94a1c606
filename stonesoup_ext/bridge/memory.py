"""Carry what a method remembers from scan to scan on the states of its tracks."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import repeat
from typing import Any, NamedTuple, TypeVar

import numpy as np
from stonesoup.types.state import GaussianState

from ..engine.arrays import Array, Arrays
from ..engine.estimates import Estimates

A = TypeVar("A", bound=Arrays)


class Memory(NamedTuple):
    """What a method remembers about one state, which holds it as its attribute ``memory``.

    It is not a property, so the state stays an ordinary Stone Soup object. It survives pickling.
    YAML drops it, and editing the state voids it; the method then starts afresh from that state.
    """

    #: The method's own record of many tracks, and this one's row in it.
    record: Any
    row: int
    #: Of the state for which it was made.
    checksum: int

    def alone(self) -> Any:
        """The record of this row only."""
        return self.record.take(np.array([self.row]))

    def __reduce__(self) -> tuple[Any, ...]:
        return Memory, (self.alone(), 0, self.checksum)


@cache
def _multipliers(count: int) -> Array:
    return np.arange(1, 2 * count, 2, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)


def checksums(estimates: Estimates) -> list[int]:
    """A number for each estimate, which a change to any bit of it changes."""
    count, ndim = estimates.mean.shape
    parts = estimates.mean, estimates.covar.reshape(count, ndim**2), estimates.time[:, None]
    bits = np.concatenate([part.view(np.uint64) for part in map(np.ascontiguousarray, parts)], 1)
    bits ^= bits >> np.uint64(32)
    return list((bits @ _multipliers(bits.shape[1])).tolist())


def remember(
    states: Iterable[GaussianState], estimates: Estimates, record: Arrays, rows: Iterable[int]
) -> None:
    """Give each state, whose values are `estimates`, its row of a record."""
    fields = zip(repeat(record), rows, checksums(estimates))
    for state, memory in zip(states, map(tuple.__new__, repeat(Memory), fields)):
        state.memory = memory


def recall(
    states: Sequence[GaussianState | None],
    estimates: Estimates,
    fresh: Callable[[Estimates], A],
    usable: Callable[[Any], bool],
) -> A:
    """Gather the states' memories into one record; `fresh` makes those that are lacking."""
    memories = [getattr(state, "memory", None) for state in states]
    groups: defaultdict[Any, list[int]] = defaultdict(list)
    for index, (memory, checksum) in enumerate(zip(memories, checksums(estimates))):
        intact = type(memory) is Memory and memory.checksum == checksum
        groups[memory.record if memory and intact else None].append(index)

    parts, order, missing = [], [], []
    for record, indices in groups.items():
        if usable(record):
            rows = [memory.row for memory in map(memories.__getitem__, indices) if memory]
            parts.append(record.take(np.array(rows)))
            order += indices
        else:
            missing += indices
    missing.sort()
    if missing or not parts:
        parts.append(fresh(estimates.take(np.array(missing, np.intp))))
    if len(parts) == 1:
        return parts[0]
    return type(parts[0]).join(parts).take(np.argsort(order + missing))
