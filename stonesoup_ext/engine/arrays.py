"""Records of parallel arrays."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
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
    try:
        return np.concatenate(arrays)
    except ValueError:
        shape = list(map(max, zip(*(array.shape[1:] for array in arrays))))
    return np.concatenate([padded(array, *shape) for array in arrays])


def others(rows: Array, count: int) -> Array:
    """The indices below `count` that are not among `rows`."""
    left = np.ones(count, bool)
    left[rows] = False
    return left.nonzero()[0]


def ranges(start: Array, length: Array) -> tuple[Array, Array]:
    """For every value of many ranges, the index of the range that it is from, and the value."""
    which = np.repeat(np.arange(len(start)), length)
    return which, np.arange(len(which)) + (start - length.cumsum() + length)[which]


def canonical_order(keys: Array, tie_break: Callable[[int], Any]) -> Array:
    """Sort rows (N, k) by value, and equal rows by `tie_break` of their index.

    Ties between associations then fall the same way whatever order the input came in.
    """
    order = keys[:, 0].argsort()
    leading = keys[order, 0]
    if not np.count_nonzero(leading[1:] == leading[:-1]):
        return order
    order = np.lexsort(keys.T[::-1])
    same = (keys[order[1:]] == keys[order[:-1]]).all(axis=1)
    edges = np.flatnonzero(np.diff(np.r_[False, same, False]))
    for start, stop in zip(edges[::2], edges[1::2] + 1):
        order[start:stop] = sorted(order[start:stop], key=tie_break)
    return order


class Arrays:
    """Base of dataclasses whose fields share a first axis: arrays, such records, or `None`."""

    def take(self: A, rows: Array, axis: int = 0) -> A:
        """A copy of some rows, given by index. `axis` lets a record stand in for an array."""
        fields = vars(self).values()
        return type(self)(*[each if each is None else each.take(rows, 0) for each in fields])

    @classmethod
    def join(cls: type[A], parts: Sequence[A]) -> A:
        """The rows of all the parts."""
        if len(parts) == 1:
            return parts[0]
        return cls(*map(_joined, zip(*(vars(part).values() for part in parts))))


def _joined(fields: Sequence[Any]) -> Any:
    if isinstance(fields[0], Arrays):
        return type(fields[0]).join(fields)
    return None if fields[0] is None else concatenate(fields)


def golden_steps(count: int) -> Array:
    """Fractions of 1, a golden ratio apart: an even sample that falls in with no rhythm."""
    return np.arange(count) * 0.6180339887 % 1
