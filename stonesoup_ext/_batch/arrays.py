"""Records of parallel arrays, and the memory that a method keeps on a track's states."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import repeat
from typing import Any, TypeVar

import numpy as np

from ..engine.arrays import Array

A = TypeVar("A", bound="Arrays")


def padded(array: Array, *shape: int) -> Array:
    """Extend the axes after the first with zeros, up to `shape`."""
    if array.shape[1:] == shape:
        return array
    result = np.zeros((len(array), *shape), array.dtype)
    result[tuple(map(slice, array.shape))] = array
    return result


def concatenate(arrays: Sequence[Array]) -> Array:
    """Join along the first axis, padding the others with zeros to the largest size."""
    shapes = {array.shape[1:] for array in arrays}
    if len(shapes) == 1:
        return np.concatenate(arrays)
    shape = list(map(max, zip(*shapes)))
    return np.concatenate([padded(array, *shape) for array in arrays])


class Arrays:
    """Base of dataclasses whose fields are arrays with the same first axis."""

    def take(self: A, rows: Array) -> A:
        """A copy of some rows, given by index."""
        return type(self)(*[field.take(rows, axis=0) for field in vars(self).values()])

    @classmethod
    def join(cls: type[A], parts: Sequence[A]) -> A:
        """The rows of all the parts."""
        if len(parts) == 1:
            return parts[0]
        return cls(*map(concatenate, zip(*(vars(part).values() for part in parts))))


class Memory(tuple[Any, int, float]):
    """What a method remembers about one state: its arrays, its row in them, and its mark.

    It is a private attribute of the state, so the state stays an ordinary Stone Soup object. It
    survives pickling. YAML drops it, and editing the state voids it; the method then starts
    afresh from that state.
    """

    __slots__ = ()

    def alone(self) -> Any:
        """The arrays of this row only."""
        return self[0].take(np.array([self[1]]))

    def __reduce__(self) -> tuple[Any, ...]:
        return Memory, ((self.alone(), 0, self[2]),)


def marks(mean: Array, covar: Array) -> list[float]:
    """A checksum of each estimate."""
    weights = np.sqrt(np.arange(2, mean.shape[1] + 2))
    return ((mean + covar.diagonal(0, 1, 2)) * weights).sum(axis=1).tolist()


def remember(
    states: Sequence[Any], mean: Array, covar: Array, arrays: Arrays, rows: Sequence[int]
) -> None:
    """Give each state, of that mean and covariance, its row of the arrays."""
    for state, memory in zip(states, map(Memory, zip(repeat(arrays), rows, marks(mean, covar)))):
        state._memory = memory


def recall(
    states: Sequence[Any],
    mean: Array,
    covar: Array,
    kind: type[A],
    fresh: Callable[[Array], A],
    usable: Callable[[A], bool] = lambda _: True,
) -> A:
    """Gather a copy of the states' memories; `fresh` makes those of the states that have none."""
    memories = [getattr(state, "_memory", None) or (None, 0, 0) for state in states]
    groups: defaultdict[Any, list[int]] = defaultdict(list)
    for index, (memory, mark) in enumerate(zip(memories, marks(mean, covar))):
        groups[memory[0] if memory[2] == mark else None].append(index)

    parts, order, missing = [], [], []
    for arrays, indices in groups.items():
        if type(arrays) is kind and usable(arrays):
            parts.append(arrays.take(np.array([memories[index][1] for index in indices])))
            order += indices
        else:
            missing += indices
    missing.sort()
    if missing or not parts:
        parts.append(fresh(np.array(missing, np.intp)))
    return parts[0] if len(parts) == 1 else kind.join(parts).take(np.argsort(order + missing))
