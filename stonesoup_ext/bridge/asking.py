"""Call a Stone Soup model that has no closed form in the engine, on many states at once."""

from collections.abc import Callable, Iterator
from datetime import timedelta, tzinfo
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from stonesoup.models.base import Model
from stonesoup.types.angle import Angle, Azimuth, Bearing, Elevation, Latitude, Longitude
from stonesoup.types.array import StateVector, StateVectors
from stonesoup.types.state import GaussianState

from .._errors import Unsuited
from ..engine import differences
from ..engine.arrays import Array
from . import clock
from .behaviour import note, overrides

#: Stone Soup's angles that wrap, by the names that the engine carries.
ANGLES = {kind.__name__: kind for kind in (Bearing, Elevation, Azimuth, Longitude, Latitude)}

#: Whether each model has been seen to give for many states what it gives for each alone.
_TAKES_MANY: WeakKeyDictionary[Model, bool] = WeakKeyDictionary()


def angles_of(vector: Array) -> dict[int, str]:
    """The dimensions of a vector (m, 1) that are angles, and the kind of each."""
    values = np.asarray(vector)[:, 0].tolist() if vector.dtype == object else []
    return {
        axis: name
        for axis, value in enumerate(values)
        if isinstance(value, Angle)
        for name, kind in ANGLES.items()
        if isinstance(value, kind)
    }


class Asker:
    """Asks a model about K states (K, n) at times (K,); a motion model, over durations (K,) too.

    Attributes
    ----------
    angles : dict
        Those of the model's latest answer.
    """

    def __init__(self, model: Model, ndim: int, zone: tzinfo | None) -> None:
        self._model, self._ndim, self._zone = model, ndim, zone
        self.angles: dict[int, str] = {}

    def function(self, points: Array, time: Array, duration: Array | None = None) -> Array:
        """The model's function (K, m), in one call for each time if it can take that."""
        values = np.empty((len(points), self._ndim))
        for rows, state, arguments in self._groups(points, time, duration):
            values[rows] = self._of_many(points[rows], state, arguments)
        if not np.isfinite(values).all():
            message = f"{type(self._model).__name__} gave NaN or infinity for a state"
            raise Unsuited(message, message, harmless=True)
        return values

    def linearise(
        self, mean: Array, time: Array, duration: Array | None = None
    ) -> tuple[Array, Array]:
        """The function and its Jacobian (K, m, n): the model's own, or else Stone Soup's."""
        if "jacobian" not in overrides(self._model, Model):
            each = mean.shape[1] + 1
            over = None if duration is None else duration.repeat(each)
            return differences.linearise(lambda x: self.function(x, time.repeat(each), over), mean)
        note(f"the jacobian of {type(self._model).__name__} takes one state at a time")
        jacobian = np.empty((len(mean), self._ndim, mean.shape[1]))
        for rows, state, arguments in self._groups(mean, time, duration):
            distinct, which = np.unique(mean[rows], axis=0, return_inverse=True)
            found = [self._model.jacobian(state(point[None]), **arguments) for point in distinct]
            jacobian[rows] = np.array(found, float)[which.ravel()]
        return self.function(mean, time, duration), jacobian

    def _groups(
        self, points: Array, time: Array, duration: Array | None
    ) -> Iterator[tuple[Array, Callable[[Array], GaussianState], dict[str, timedelta]]]:
        """The rows that share their times, how to make a state of some, and the arguments."""
        keys = np.column_stack([time, time if duration is None else duration])
        unknown = np.full((points.shape[1],) * 2, np.nan)
        for key in keys[:1] if (keys == keys[:1]).all() else np.unique(keys, axis=0):
            when = clock.stamp(key[0], self._zone)

            def state(some: Array, when: Any = when) -> GaussianState:
                kind = StateVectors if len(some) > 1 else StateVector
                return GaussianState(some.T.copy().view(kind), unknown, when)

            over = {} if duration is None else {"time_interval": int(key[1]) * clock.MICROSECOND}
            yield (keys == key).all(axis=1).nonzero()[0], state, over

    def _of_many(
        self, points: Array, state: Callable[[Array], GaussianState], arguments: dict[str, Any]
    ) -> Array:
        def ask(some: Array) -> Array:
            answer = self._model.function(state(some), **arguments)
            self.angles = angles_of(answer)
            return np.asarray(answer, float).T

        trusted = _TAKES_MANY.get(self._model)
        if len(points) > 1 and trusted is not False:
            try:
                values = ask(points)
            except Exception:  # Any fault that is not the number of states comes again below.
                values = np.zeros(0)
            agrees = values.shape == (len(points), self._ndim)
            if agrees and not trusted:
                agrees = all(
                    np.allclose(ask(points[[row]]), values[row], 1e-12, 0, equal_nan=True)
                    for row in (0, -1)
                )
            if agrees:
                # Points that hardly differ cannot show a function that mixes them up.
                if not np.allclose(points, points[0], 1e-3, 1e-3):
                    _TAKES_MANY[self._model] = True
                return values
        values = np.concatenate([ask(point[None]) for point in points])
        if len(points) > 1:
            _TAKES_MANY[self._model] = False
            note(f"the function of {type(self._model).__name__} takes one state at a time")
        return values
