"""The measurement model of each kind of report, in the state space of a tracker."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
from stonesoup.models.measurement import MeasurementModel
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.tracker import Tracker
from stonesoup.types.array import StateVector
from stonesoup.types.state import State

from ..._errors import InputError
from ...bridge.measurement import InvertibleRangeRate2D
from ...reader._detections import POLAR_MODELS, quantities_of
from ...tables.frames import EarthFrame
from ...tables.reports import Kind, Reports
from .configs import find
from .settings import Settings, flag

#: The option that gives the noise of each field; for a position's, it is "noise".
NOISE_OF = {
    "elevation": "bearing_noise",
    "bearing": "bearing_noise",
    "range": "noise",
    "range_rate": "range_rate_noise",
}
_MODELS = POLAR_MODELS | {("bearing", "range", "range_rate"): InvertibleRangeRate2D}


def noise_options(kind: Kind) -> list[str]:
    """The options that describe a kind of report."""
    return sorted({NOISE_OF.get(field, "noise") for field in kind.fields}, key=len)


@dataclass
class Space:
    """A tracker's state space: its own sensor, and where the position and velocity are."""

    model: MeasurementModel
    position: list[int]
    velocity: list[int] | None

    @classmethod
    def of(cls, tracker: Tracker, name: str) -> "Space":
        """That of a tracker, by whose name a fault is reported."""
        model = find(tracker, "measurement_model")
        if not hasattr(model, "mapping"):
            raise InputError(f"{name}: give the tracker's updater a measurement_model.")
        position = list(model.mapping)
        return cls(model, position, _velocity_indices(tracker, model.ndim_state, position))

    @property
    def dimensions(self) -> int:
        """How many the position has."""
        return len(self.position)


def _velocity_indices(tracker: Tracker, ndim: int, position: list[int]) -> list[int] | None:
    """Where the state holds the velocity: in what moves each position most, over a moment."""
    try:
        motion, still = find(tracker, "transition_model"), State(np.zeros(ndim))
        rates = np.abs(motion.jacobian(still, time_interval=timedelta(seconds=0.1)))[position]
    except Exception:  # a config may hold any model; most put each velocity after its position
        rates = np.eye(ndim, k=1)[position]
    rates[:, position] = 0
    return np.argmax(rates, axis=1).tolist() if np.all(np.any(rates, axis=1)) else None


def sensor_models(space: Space, settings: Settings, reports: Reports) -> list[MeasurementModel]:
    """A model for each of the reports' kinds.

    It is the tracker's own where that suits and no noise is given. Otherwise it takes each noise
    from the options, or else from the tracker's model if that measures the same thing.
    """
    if not 2 <= space.dimensions <= (3 if reports.chart else reports.dimensions):
        raise _unsuited(space, settings, reports, "a tracker of as many dimensions")
    return [_model(space, settings, reports, kind) for kind in reports.kinds]


def _model(space: Space, settings: Settings, reports: Reports, kind: Kind) -> MeasurementModel:
    own, sensor = space.model, reports.sensor_of(kind)
    given = {name: settings.noise(name, sensor) for name in noise_options(kind)}
    if given.get("bearing_noise"):
        given["bearing_noise"] = math.radians(given["bearing_noise"] or 0)
    if not kind.polar:
        in_earth = isinstance(reports.frame(space.dimensions), EarthFrame)
        flat = len(kind.fields) == 2 and not in_earth
        mapping = space.position[:2] if flat else space.position
        if given["noise"]:
            return LinearGaussian(
                own.ndim_state, tuple(mapping), given["noise"] ** 2 * np.eye(len(mapping))
            )
        if not (hasattr(own, "matrix") and own.ndim_meas == space.dimensions):
            raise _unsuited(space, settings, reports, "--noise")
        return (
            own
            if mapping == space.position
            else LinearGaussian(own.ndim_state, tuple(mapping), own.covar()[:2, :2])
        )
    measured = quantities_of(own)
    if measured == kind.fields and not any(given.values()):
        return own
    known = dict(zip(measured, np.diag(own.covar()).tolist()))
    variances = [
        (given[NOISE_OF[field]] or 0) ** 2 or known.get(field, 0) for field in kind.fields
    ]
    if not all(variances):
        raise _unsuited(space, settings, reports, " and ".join(map(flag, given)))
    return _polar_model(
        kind.fields, variances, space, own if measured and not reports.passive else None
    )


def _polar_model(
    fields: tuple[str, ...],
    variances: Sequence[float],
    space: Space,
    posed: MeasurementModel | None,
) -> MeasurementModel:
    """The model of some fields, at the position and orientation of any `posed`."""
    axes, more = 3 if "elevation" in fields else 2, {}
    if posed is not None:
        place = np.zeros((3, 1))
        place[: len(posed.translation_offset)] = posed.translation_offset
        more = {
            "translation_offset": StateVector(place[:axes]),
            "rotation_offset": posed.rotation_offset,
        }
    if "range_rate" in fields:
        if space.velocity is None:
            raise InputError("A range rate needs a tracker whose state has a velocity.")
        more["velocity_mapping"] = tuple(space.velocity[:axes])
    return _MODELS[fields](
        space.model.ndim_state, tuple(space.position[:axes]), np.diag(variances), **more
    )


def _unsuited(space: Space, settings: Settings, reports: Reports, cure: str) -> InputError:
    return InputError(
        f"{reports.table.path} holds {', '.join(reports.fields)}, but {settings.name} measures "
        f"{space.dimensions} dimensions with a {type(space.model).__name__}. Give {cure}."
    )
