"""What a Stone Soup measurement model sees, apart from its noise, for many states at once."""

import copy
import zlib
from collections.abc import Hashable
from functools import lru_cache
from typing import Any

import numpy as np
from stonesoup.functions import build_rotation_matrix
from stonesoup.models.base import LinearModel, ReversibleModel
from stonesoup.models.measurement import nonlinear
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.types.angle import Angle, Bearing, Elevation
from stonesoup.types.array import StateVector
from stonesoup.types.state import State

from .._errors import InputError
from ..engine.arrays import Array
from ..engine.spherical import BEARING, ELEVATION, RANGE, cartesian, spherical

#: The models with a closed form here: their number of axes, and what they measure.
_SPHERICAL = {
    nonlinear.CartesianToBearingRange: (2, [BEARING, RANGE]),
    nonlinear.Cartesian2DToBearing: (2, [BEARING]),
    nonlinear.CartesianToElevationBearingRange: (3, [ELEVATION, BEARING, RANGE]),
    nonlinear.CartesianToElevationBearing: (3, [ELEVATION, BEARING]),
}


def _angle_types(vector: Array) -> dict[int, type]:
    values = enumerate(np.asarray(vector)[:, 0])
    return {axis: type(value) for axis, value in values if isinstance(value, Angle)}


class Geometry:
    """Any measurement model, asked about one state at a time.

    Attributes
    ----------
    angles : dict
        The Stone Soup type of each measurement dimension that is an angle.
    kind : int
        Equal for sensors that measure the same quantities, wherever they stand.
    """

    def __init__(self, model: Any) -> None:
        self._model = model
        self.ndim_state: int = model.ndim_state
        self.ndim: int = model.ndim_meas
        self.mapping = [int(index) for index in model.mapping if index is not None]
        self.kind = zlib.crc32(repr((type(model).__name__, self.mapping)).encode())
        self.angles = self._angles()
        self.reversible = isinstance(model, (LinearModel, ReversibleModel))

    def _angles(self) -> dict[int, type]:
        probe = State(np.random.default_rng(0).normal(size=self.ndim_state))
        return _angle_types(self._model.function(probe))

    def typed_as(self, vector: Array) -> "Geometry":
        """This geometry, or a copy with the angles that only a detection's vector declares."""
        if self.angles or vector.dtype != object:
            return self
        typed = copy.copy(self)
        typed.angles = _angle_types(vector)
        return typed

    def measure(self, mean: Array) -> tuple[Array, Array]:
        """The measurement (K, m) of each state (K, n), and its Jacobian (K, m, n)."""
        distinct, which = np.unique(mean, axis=0, return_inverse=True)
        value = np.empty((len(distinct), self.ndim))
        jacobian = np.empty((len(distinct), self.ndim, self.ndim_state))
        for row, state in enumerate(map(State, distinct)):
            value[row] = np.asarray(self._model.function(state), float)[:, 0]
            jacobian[row] = self._model.jacobian(state)
        return value[which.ravel()], jacobian[which.ravel()]

    def invert(self, values: Array) -> Array:
        """A state (K, n) that gives each measurement (K, m), with zero for what it leaves open."""
        if not self.reversible:
            raise InputError(
                f"A track cannot start from one {type(self._model).__name__} detection, as "
                "that model has no inverse_function. Set the initiator's skip_non_reversible"
            )
        states = [self._model.inverse_function(State(value)) for value in values]
        return np.array(states, float)[:, :, 0]

    def unmeasure(self, jacobian: Array) -> Array:
        """The pseudo-inverses (K, n, m) of Jacobians (K, m, n)."""
        return np.linalg.pinv(jacobian)


class _Linear(Geometry):
    def __init__(self, model: Any) -> None:
        self._matrix = np.array(model.matrix(), float)
        self._inverse = np.linalg.pinv(self._matrix)
        super().__init__(model)

    def _angles(self) -> dict[int, type]:
        return {}

    def measure(self, mean: Array) -> tuple[Array, Array]:
        return mean @ self._matrix.T, self._matrix[None].repeat(len(mean), axis=0)

    def invert(self, values: Array) -> Array:
        return values @ self._inverse.T

    def unmeasure(self, jacobian: Array) -> Array:
        return self._inverse[None]


class _Spherical(Geometry):
    def __init__(self, model: Any) -> None:
        axes, self._outputs = _SPHERICAL[type(model)]
        super().__init__(model)
        rotation = build_rotation_matrix(model.rotation_offset)[:, :axes]
        self._axes = self.mapping[:axes]
        self._rotation = np.array(rotation, float)
        self._origin = np.array(model.translation_offset, float).ravel()[:axes]
        # A two-dimensional sensor ignores the height that a tilt gives.
        self._rotation[axes:] = 0

    def _angles(self) -> dict[int, type]:
        types = {ELEVATION: Elevation, BEARING: Bearing}
        return {axis: types[each] for axis, each in enumerate(self._outputs) if each in types}

    def measure(self, mean: Array) -> tuple[Array, Array]:
        value, local = spherical((mean[:, self._axes] - self._origin) @ self._rotation.T)
        jacobian = np.zeros((len(mean), self.ndim, self.ndim_state))
        jacobian[:, :, self._axes] = local[:, self._outputs] @ self._rotation
        return value[:, self._outputs], jacobian

    def invert(self, values: Array) -> Array:
        if RANGE not in self._outputs:
            return super().invert(values)
        full = np.zeros((len(values), 3))
        full[:, self._outputs] = values
        mean = np.zeros((len(values), self.ndim_state))
        mean[:, self._axes] = cartesian(full) @ np.linalg.pinv(self._rotation).T + self._origin
        return mean


def geometry_key(model: Any) -> Any:
    """A key, equal for two models that differ in their noise alone, where that can be told."""
    kind = type(model)
    if kind is LinearGaussian:
        return kind, model._property_ndim_state, tuple(model._property_mapping)
    if kind in _SPHERICAL:
        pose = (model.translation_offset, model.rotation_offset)
        place, turn = (tuple(map(float, np.asarray(each).flat)) for each in pose)
        return kind, model.ndim_state, tuple(model.mapping), place, turn
    return id(model)


def geometry(key: Hashable, model: Any) -> Geometry:
    """The geometry of a model that has that :func:`geometry_key`."""
    if isinstance(key, tuple):
        return _from_key(key)
    return _Linear(model) if isinstance(model, LinearModel) else Geometry(model)


@lru_cache(maxsize=256)
def _from_key(key: tuple[Any, ...]) -> Geometry:
    kind, ndim_state, mapping, *pose = key
    if kind is LinearGaussian:
        return _Linear(kind(ndim_state, mapping, np.eye(len(mapping))))
    place, turn = map(StateVector, pose)
    noise = np.eye(len(_SPHERICAL[kind][1]))
    return _Spherical(
        kind(ndim_state, mapping, noise, translation_offset=place, rotation_offset=turn)
    )
