"""What a sensor measures of a state, apart from its noise."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from . import kalman
from .arrays import Array
from .spherical import BEARING, ELEVATION, RANGE, cartesian, spherical

#: With the three quantities of :mod:`.spherical`, what a :class:`Spherical` sensor may measure.
RANGE_RATE = 3


class Geometry(ABC):
    """A measurement function of K states (K, n) at times (K,).

    Attributes
    ----------
    ndim_state, ndim : int
    mapping : list of int
        The state's dimensions that a measurement settles.
    angles : dict
        For each dimension that the function gives as an angle, the name of its kind.
    declared : dict
        The same for those that only the detections say are angles.
    kind : int
        Equal for sensors that measure the same quantities, wherever they stand.
    steady : bool
        Whether the function is known not to depend on the time.
    origin : (d,)
        Where the sensor stands, as far as its function tells.
    """

    ndim_state: int
    ndim: int
    mapping: list[int]
    angles: dict[int, str] = {}
    declared: dict[int, str] = {}
    kind = 0
    steady = True
    origin: Array = np.zeros(2)

    @abstractmethod
    def linearise(self, mean: Array, time: Array) -> tuple[Array, Array]:
        """The measurements (K, m), and their Jacobians (K or 1, m, n)."""

    def measure(self, points: Array, time: Array) -> Array:
        """The measurements (K, m)."""
        return self.linearise(points, time)[0]

    @abstractmethod
    def invert(self, values: Array, time: Array) -> Array:
        """A state that gives each measurement, with zero for what it leaves open; else NaN."""

    def inverse_jacobian(self, mean: Array, time: Array) -> Array:
        """The pseudo-inverses (K or 1, n, m) of the Jacobians."""
        return np.linalg.pinv(self.linearise(mean, time)[1])

    def moved(self, origin: Array, velocity: Array) -> "Geometry":
        """The same sensor at another position (3,) and velocity, if those matter to it."""
        return self

    @property
    def cyclic(self) -> dict[int, str]:
        """The dimensions whose differences wrap."""
        return self.angles or self.declared


class Linear(Geometry):
    """A matrix (m, n) times the state."""

    def __init__(self, matrix: Array, mapping: Sequence[int]) -> None:
        self._matrix, self._inverse = matrix[None], np.linalg.pinv(matrix)[None]
        self.ndim, self.ndim_state = matrix.shape
        self.mapping = list(mapping)

    def linearise(self, mean: Array, time: Array) -> tuple[Array, Array]:
        return kalman.apply(self._matrix, mean), self._matrix

    def invert(self, values: Array, time: Array) -> Array:
        return kalman.apply(self._inverse, values)

    def inverse_jacobian(self, mean: Array, time: Array) -> Array:
        return self._inverse


class Spherical(Geometry):
    """Some of elevation, bearing, range and range rate, from a sensor that may move and turn.

    Parameters
    ----------
    quantities
        What is measured, in order.
    mapping
        Where the position is in the state.
    origin : (d,)
        The sensor's position, in as many dimensions as it sees.
    rotation : (3, 3)
        From the state's axes to the sensor's.
    velocity_mapping, velocity
        For range rate: where the velocity is in the state, and the sensor's own (d,).
    """

    def __init__(
        self,
        ndim_state: int,
        quantities: Sequence[int],
        mapping: Sequence[int],
        origin: Array,
        rotation: Array,
        velocity_mapping: Sequence[int] = (),
        velocity: Array | float = 0.0,
    ) -> None:
        self.ndim_state, self.ndim, self.mapping = ndim_state, len(quantities), list(mapping)
        self._quantities, self.origin, self._velocity = list(quantities), origin, velocity
        self._position, self._rates = self.mapping[: len(origin)], list(velocity_mapping)
        self._rotation = rotation[:, : len(origin)].copy()
        self._rotation[len(origin) :] = 0  # A flat sensor ignores the height that a tilt gives.
        names = {ELEVATION: "Elevation", BEARING: "Bearing"}
        self.angles = {axis: names[each] for axis, each in enumerate(quantities) if each in names}

    def moved(self, origin: Array, velocity: Array) -> Geometry:
        moved, axes = copy.copy(self), len(self.origin)
        moved.origin, moved._velocity = origin[:axes], velocity[:axes]
        return moved

    def linearise(self, mean: Array, time: Array) -> tuple[Array, Array]:
        offset = mean[:, self._position] - self.origin
        value, local = spherical(offset @ self._rotation.T)
        jacobian = np.zeros((len(mean), 3 + bool(self._rates), self.ndim_state))
        jacobian[:, :3, self._position] = local @ self._rotation
        if self._rates:
            distance = np.linalg.norm(offset, axis=1, keepdims=True)
            distance[distance == 0] = np.inf
            direction, velocity = offset / distance, mean[:, self._rates] - self._velocity
            rate = (direction * velocity).sum(axis=1, keepdims=True)
            jacobian[:, RANGE_RATE, self._position] = (velocity - rate * direction) / distance
            jacobian[:, RANGE_RATE, self._rates] = direction
            value = np.hstack([value, rate])
        return value[:, self._quantities], jacobian[:, self._quantities]

    def invert(self, values: Array, time: Array) -> Array:
        mean = np.zeros((len(values), self.ndim_state))
        flat = len(self._position) == 2
        if RANGE not in self._quantities or not (flat or ELEVATION in self._quantities):
            return mean + np.nan
        full = np.zeros((len(values), 4))
        full[:, self._quantities] = values
        back = np.linalg.pinv(self._rotation).T
        mean[:, self._position] = cartesian(full[:, :3]) @ back + self.origin
        if self._rates:
            along = cartesian(full[:, [ELEVATION, BEARING, RANGE_RATE]])
            mean[:, self._rates] = along @ back + self._velocity
        return mean


class Irreversible(Geometry):
    """A geometry from which no track may start, though it could."""

    def __init__(self, inner: Geometry) -> None:
        self._inner = inner
        self.ndim_state, self.ndim = inner.ndim_state, inner.ndim
        self.mapping, self.angles = inner.mapping, inner.angles
        self.origin = inner.origin

    def linearise(self, mean: Array, time: Array) -> tuple[Array, Array]:
        return self._inner.linearise(mean, time)

    def moved(self, origin: Array, velocity: Array) -> Geometry:
        return Irreversible(self._inner.moved(origin, velocity))

    def invert(self, values: Array, time: Array) -> Array:
        return np.full((len(values), self.ndim_state), np.nan)


class Stacked(Geometry):
    """Several sensors' measurements as one vector."""

    def __init__(self, parts: Sequence[Geometry]) -> None:
        self._parts = parts
        self._starts = np.cumsum([0] + [part.ndim for part in parts]).tolist()
        self.ndim_state, self.ndim = parts[0].ndim_state, self._starts[-1]
        self.mapping = [index for part in parts for index in part.mapping]
        self.angles = {
            start + axis: name
            for start, part in zip(self._starts, parts)
            for axis, name in part.angles.items()
        }

    def linearise(self, mean: Array, time: Array) -> tuple[Array, Array]:
        values, jacobians = zip(*(part.linearise(mean, time) for part in self._parts))
        return np.hstack(values), np.hstack([kalman.each(one, len(mean)) for one in jacobians])

    def invert(self, values: Array, time: Array) -> Array:
        pieces = np.split(values, self._starts[1:-1], axis=1)
        return np.sum([part.invert(z, time) for part, z in zip(self._parts, pieces)], axis=0)
