"""Stone Soup's measurement models, as the engine's sensors."""

import copy
import zlib
from collections.abc import Hashable, Sequence
from datetime import tzinfo
from functools import lru_cache
from typing import Any

import numpy as np
from stonesoup.functions import build_rotation_matrix
from stonesoup.models.base import LinearModel, ReversibleModel
from stonesoup.models.measurement import MeasurementModel, nonlinear
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection

from .._errors import InputError, Unsuited
from ..engine import kalman
from ..engine.arrays import Array, padded
from ..engine.geometry import RANGE_RATE, Geometry, Irreversible, Linear, Spherical, Stacked
from ..engine.sensors import Sensors
from ..engine.spherical import BEARING, ELEVATION, RANGE
from . import clock, internals
from .asking import ANGLES, Asker, angles_of
from .behaviour import known_as, overrides
from .transition import UNFILTERED


class InvertibleRangeRate2D(nonlinear.CartesianToBearingRangeRate2D, ReversibleModel):
    """Stone Soup's flat Doppler radar, with the inverse that starting a track needs."""

    def inverse_function(self, detection: Detection, **kwargs: Any) -> StateVector:
        """The position, and the velocity along the line of sight."""
        values = np.asarray(detection.state_vector, float).T
        return StateVector(read_geometry(self, None).invert(values, np.zeros(1, int))[0])


#: The models with a closed form in the engine: their number of axes, and what they measure.
_SPHERICAL: dict[type, tuple[int, list[int]]] = {
    nonlinear.CartesianToBearingRange: (2, [BEARING, RANGE]),
    nonlinear.Cartesian2DToBearing: (2, [BEARING]),
    nonlinear.CartesianToBearingRangeRate2D: (2, [BEARING, RANGE, RANGE_RATE]),
    InvertibleRangeRate2D: (2, [BEARING, RANGE, RANGE_RATE]),
    nonlinear.CartesianToElevationBearingRange: (3, [ELEVATION, BEARING, RANGE]),
    nonlinear.CartesianToElevationBearing: (3, [ELEVATION, BEARING]),
    nonlinear.CartesianToBearingRangeRate: (3, [BEARING, RANGE, RANGE_RATE]),
    nonlinear.CartesianToElevationBearingRangeRate: (3, [ELEVATION, BEARING, RANGE, RANGE_RATE]),
}
_COMBINED = nonlinear.CombinedReversibleGaussianMeasurementModel
_KNOWN = LinearGaussian, _COMBINED, *_SPHERICAL
_AT_REST: tuple[Any, Any] = (), (0.0,)
#: The noise is always asked of the model itself.
_HARMLESS = "covar", *UNFILTERED


def _numbers(vector: Array) -> tuple[float, ...]:
    return tuple(map(float, np.asarray(vector).flat))


def geometry_key(model: MeasurementModel) -> Hashable:
    """A tuple that describes a model with a closed form, but for its noise; else its id."""
    kind = known_as(model, _KNOWN, _HARMLESS)
    if kind is LinearGaussian:
        return kind, model.ndim_state, tuple(model.mapping)
    if kind is _COMBINED:
        parts = tuple(map(geometry_key, model.model_list))
        return (kind, *parts) if all(isinstance(part, tuple) for part in parts) else id(model)
    if kind is None or (
        hasattr(model, "inverse_function") and not hasattr(kind, "inverse_function")
    ):
        return id(model)
    pose = _numbers(model.translation_offset), _numbers(model.rotation_offset)
    if RANGE_RATE in _SPHERICAL[kind][1]:
        motion = tuple(model.velocity_mapping), _numbers(model.velocity)
        return kind, model.ndim_state, tuple(model.mapping), *pose, *motion
    return kind, model.ndim_state, tuple(model.mapping), *pose


def _marked(geometry: Geometry, kind: type) -> Geometry:
    geometry.kind = zlib.crc32(repr((kind.__name__, geometry.mapping)).encode())
    return geometry


@lru_cache(maxsize=256)
def _from_key(key: tuple[Any, ...]) -> Geometry:
    if key[0] is _COMBINED:
        return _marked(Stacked(list(map(_from_key, key[1:]))), _COMBINED)
    kind, ndim_state, given, *pose = key
    mapping = [int(index) for index in given if index is not None]
    if kind is LinearGaussian:
        matrix = kind(ndim_state, given, np.eye(len(given))).matrix()
        return _marked(Linear(np.array(matrix, float), mapping), kind)
    axes, quantities = _SPHERICAL[kind]
    place, turn = pose[:2]
    rates, velocity = pose[2:] or _AT_REST
    rotation = np.array(build_rotation_matrix(StateVector(turn)), float)
    origin = np.array(place[:axes])
    geometry = Spherical(
        ndim_state, quantities, mapping, origin, rotation, rates, np.array(velocity)
    )
    return _marked(geometry if issubclass(kind, ReversibleModel) else Irreversible(geometry), kind)


def read_geometry(model: MeasurementModel, zone: tzinfo | None, key: Hashable = None) -> Geometry:
    """The geometry of a model, whose :func:`geometry_key` may be given."""
    key = key or geometry_key(model)
    if isinstance(key, tuple):
        return _from_key(key)
    mapping = [int(index) for index in model.mapping if index is not None]
    if isinstance(model, LinearModel):
        base = LinearGaussian if isinstance(model, LinearGaussian) else LinearModel
        if "function" not in overrides(model, base):
            return _marked(Linear(np.array(model.matrix(), float), mapping), type(model))
    return _marked(_Asked(model, mapping, zone), type(model))


class _Asked(Geometry):
    """Any measurement model, through its own methods."""

    steady = False

    def __init__(self, model: MeasurementModel, mapping: list[int], zone: tzinfo | None) -> None:
        self._model, self._zone, self.mapping = model, zone, mapping
        self.ndim_state, self.ndim = model.ndim_state, model.ndim_meas
        self._asker = Asker(model, self.ndim, zone)
        linear = isinstance(model, LinearModel)
        self._linear = Linear(np.array(model.matrix(), float), mapping) if linear else None

    def measure(self, points: Array, time: Array) -> Array:
        values = self._asker.function(points, time)
        self.angles = self._asker.angles
        return values

    def linearise(self, mean: Array, time: Array) -> tuple[Array, Array]:
        if self._linear:
            return self.measure(mean, time), self._linear.linearise(mean, time)[1]
        found = self._asker.linearise(mean, time)
        self.angles = self._asker.angles
        return found

    def invert(self, values: Array, time: Array) -> Array:
        if self._linear:
            return self._linear.invert(values, time)
        states = np.full((len(values), self.ndim_state), np.nan)
        if isinstance(self._model, ReversibleModel):
            for state, value, ticks in zip(states, typed(values, self.cyclic), time.tolist()):
                detection = Detection(value, clock.stamp(ticks, self._zone), self._model)
                try:
                    state[:] = np.asarray(self._model.inverse_function(detection), float)[:, 0]
                except NotImplementedError:
                    continue
        return states

    def inverse_jacobian(self, mean: Array, time: Array) -> Array:
        if self._linear:
            return self._linear.inverse_jacobian(mean, time)
        return super().inverse_jacobian(mean, time)


def typed(values: Array, angles: dict[int, str]) -> Array:
    """Measurements (K, m) whose angles have Stone Soup's types."""
    if not angles:
        return values
    result = values.astype(object)
    for axis, name in angles.items():
        result[:, axis] = list(map(ANGLES[name], values[:, axis].tolist()))
    return result


def read_sensors(
    models: Sequence[MeasurementModel], ndim_state: int, zone: tzinfo | None
) -> Sensors:
    """The models of M detections, checked against the tracks' dimensions."""
    shared = len(models) > 0 and models.count(models[0]) == len(models)
    distinct = models[:1] if shared else list(dict.fromkeys(models))
    if None in distinct:
        raise InputError("A detection has no measurement model, and nor has the updater")
    found: dict[Hashable, int] = {}
    geometries: list[Geometry] = []
    groups = []
    for model, key in zip(distinct, _keys(distinct)):
        if key not in found:
            found[key] = len(geometries)
            geometries.append(read_geometry(model, zone, key))
        groups.append(found[key])
    for each in geometries:
        if each.ndim_state != ndim_state:
            raise InputError(
                f"A measurement model is for states of {each.ndim_state} dimensions, "
                f"but the tracks have {ndim_state}"
            )
    noise = _read_noise(distinct, [geometries[group].ndim for group in groups])
    group = np.array(groups, np.intp)
    if shared:
        which = np.zeros(len(models), np.intp)
    else:
        place = {model: index for index, model in enumerate(distinct)}
        which = np.fromiter(map(place.__getitem__, models), np.intp, len(models))
    own = np.fromiter(distinct, object, len(distinct))
    return Sensors(geometries, group[which], noise.take(which, axis=0), own[which])


def _keys(models: Sequence[MeasurementModel]) -> Sequence[Hashable]:
    """Each model's :func:`geometry_key`. Many linear models that differ in noise are common."""
    if len(models) > 1 and all(type(each) is LinearGaussian for each in models):
        mappings = map(tuple, internals.read(models, "mapping"))
        return [
            (LinearGaussian, *key) for key in zip(internals.read(models, "ndim_state"), mappings)
        ]
    return list(map(geometry_key, models))


@lru_cache(maxsize=256)
def _is_sound(noise: bytes, size: int) -> bool:
    return kalman.unsound(np.frombuffer(noise).reshape(1, size, size), singular_ok=False) is None


def _read_noise(models: Sequence[MeasurementModel], sizes: list[int]) -> Array:
    covars, width = [model.covar() for model in models], max(sizes, default=1)
    for covar, size in zip(covars, sizes):
        if getattr(covar, "shape", None) != (size, size):
            raise InputError(
                f"A measurement model of {size} dimensions has a noise covariance of shape "
                f"{np.shape(covar)}"
            )
    if sizes and min(sizes) == width:
        noise = np.array(covars, float)
    else:
        noise = np.eye(width)[None].repeat(len(models), axis=0)
        for matrix, covar, size in zip(noise, covars, sizes):
            matrix[:size, :size] = covar
    if len(noise) == 1 and _is_sound(noise.tobytes(), width):
        return noise
    unsound = kalman.unsound(noise, singular_ok=False)
    if unsound is not None:
        message = (
            "A measurement model's noise covariance is not finite and positive definite: "
            f"{np.asarray(covars[unsound]).tolist()}"
        )
        if kalman.unsound(noise, singular_ok=True) is None:
            raise Unsuited(message, "a measurement model's noise covariance is singular")
        raise InputError(message)
    return noise


def read_values(vectors: Sequence[StateVector], sensors: Sensors) -> Array:
    """Measurements, one for each sensor, as an array (M, m). The sensors learn their angles."""
    if not vectors:
        return np.zeros((0, sensors.width))
    group = sensors.group.tolist() if len(sensors.geometries) > 1 else [0]
    if len(group) > 1 or {each.shape for each in vectors} != {(sensors.width, 1)}:
        for vector, size in zip(vectors, sensors.dimensions.tolist()):
            if vector.shape != (size, 1):
                raise InputError(
                    f"A detection has {vector.size} dimensions, but its measurement model "
                    f"has {size}"
                )
    for index, each in enumerate(sensors.geometries):
        if not each.angles and (declared := angles_of(vectors[group.index(index)])):
            sensors.geometries[index] = copy.copy(each)
            sensors.geometries[index].declared = declared
    if any(each.ndim < sensors.width for each in sensors.geometries):
        vectors = [padded(np.asarray(each, float).T, sensors.width).T for each in vectors]
    return np.array(vectors, float)[:, :, 0]
