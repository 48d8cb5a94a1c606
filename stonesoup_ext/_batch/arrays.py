"""Records of parallel arrays, and the memory that a method keeps on a track's states."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from ..functions._typing import Array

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
    shape = [max(sizes) for sizes in zip(*(array.shape[1:] for array in arrays))]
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


class Memory:
    """What a method remembers about one state: a row of the arrays that made it.

    It is a private attribute of the state, so the state stays an ordinary Stone Soup object. It
    survives pickling. YAML drops it, and the method then starts afresh from that state.
    """

    __slots__ = ("arrays", "row")

    def __init__(self, arrays: Arrays, row: int) -> None:
        self.arrays = arrays
        self.row = row

    def __reduce__(self) -> tuple[Any, ...]:
        return Memory, (self.arrays.take(np.array([self.row])), 0)


def remember(states: Sequence[Any], arrays: Arrays, rows: Sequence[int]) -> None:
    """Give each state its row of the arrays."""
    for state, row in zip(states, rows):
        state._memory = Memory(arrays, row)


def recall(
    states: Sequence[Any],
    kind: type[A],
    fresh: Callable[[Array], A],
    usable: Callable[[A], bool] = lambda _: True,
) -> A:
    """Gather a copy of the states' memories; `fresh` makes those of the states that have none."""
    groups: dict[int, tuple[A, list[int], list[int]]] = {}
    missing = []
    for index, state in enumerate(states):
        memory = getattr(state, "_memory", None)
        if memory is None or type(memory.arrays) is not kind:
            missing.append(index)
            continue
        group = groups.get(id(memory.arrays))
        if group is None:
            group = groups[id(memory.arrays)] = memory.arrays, [], []
        group[1].append(index)
        group[2].append(memory.row)

    for key, (arrays, indices, _) in list(groups.items()):
        if not usable(arrays):
            missing += indices
            del groups[key]
    parts = [arrays.take(np.array(rows)) for arrays, _, rows in groups.values()]
    order = [index for _, indices, _ in groups.values() for index in indices] + missing
    if missing or not parts:
        parts.append(fresh(np.array(missing, np.intp)))
    return parts[0] if len(parts) == 1 else kind.join(parts).take(np.argsort(order))
