"""The tracker that ``track`` runs, from its options or from a config."""

import math
import warnings
from collections.abc import Iterator, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from stonesoup.base import Base
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.measurement.nonlinear import Cartesian2DToBearing, CartesianToBearingRange
from stonesoup.tracker import Tracker
from stonesoup.types.state import State

from .._errors import InputError
from ..tables.reports import Reports
from ._methods import DEFAULT_METHOD

_DEFAULTS = {"noise": 10.0, "bearing_noise": 1.0, "acceleration": 1.0, "max_speed": 40.0}


class Settings(NamedTuple):
    """The options that describe a tracker, `None` where not given. Angles are in degrees."""

    config: Path | None
    method: str | None
    noise: float | None
    bearing_noise: float | None
    acceleration: float | None
    max_speed: float | None

    @property
    def name(self) -> str:
        return str(self.config or self.method or DEFAULT_METHOD)


def load_tracker(config: Path) -> Tracker:
    """The one tracker in a config."""
    from .._config import load_config

    loaded = load_config(config)
    parts = loaded.values() if isinstance(loaded, Mapping) else [loaded]
    found = [part for part in parts if isinstance(part, Tracker)]
    if len(found) != 1:
        raise InputError(
            f"{config} must describe one tracker, and describes {len(found) or 'none'}. "
            "For one to start from, run: stonesoup-ext track --save-config tracker.yaml"
        )
    if getattr(found[0], "detector", None) is not None:
        warnings.warn(f"{config}: its detector is not used; FILE takes its place.", stacklevel=2)
        found[0].detector = None
    return found[0]


def make_tracker(settings: Settings, reports: Reports | None, intermittent: bool) -> Tracker:
    """The tracker that the options describe, for these reports if there are any."""
    from ._trackers import build_tracker

    values = {name: getattr(settings, name) for name in _DEFAULTS}
    polar = "bearing" in reports.fields if reports else settings.bearing_noise is not None
    if not polar:
        del values["bearing_noise"]
    assumed = {name: _DEFAULTS[name] for name, value in values.items() if value is None}
    values |= assumed
    if reports and reports.passive:  # each fix has its own covariance, from its bearings
        assumed.pop("noise", None)
    if assumed:
        options = " ".join(f"--{name.replace('_', '-')} {x:g}" for name, x in assumed.items())
        warnings.warn(f"assuming {options}. Give your sensor's and targets' own.", stacklevel=2)
    if polar:
        values["bearing_noise"] = math.radians(values["bearing_noise"])
    dimensions = reports.dimensions if reports else 2
    return build_tracker(settings.name, dimensions=dimensions, intermittent=intermittent, **values)


def sensor_model(tracker: Tracker, settings: Settings, reports: Reports) -> Any:
    """The measurement model for the file's detections.

    It is the tracker's own, unless noise is given beside a config. Passive bearings take their
    noise from a tracker's range and bearing model, so that a saved config holds it too.
    """
    model = _find(tracker, "measurement_model")
    if not hasattr(model, "mapping"):
        raise InputError(f"{settings.config}: give the tracker's updater a measurement_model.")
    if settings.bearing_noise and "bearing" not in reports.fields:
        warnings.warn("--bearing-noise is not used, as the file has no bearings.", stacklevel=2)
    if settings.config:
        model = _with_noise(model, reports, settings.noise, settings.bearing_noise)
    elif reports.passive:
        model = _with_noise(model, reports, None, None)
    dimensions = len(model.mapping)
    if not 2 <= dimensions <= (3 if reports.chart else reports.dimensions):
        cure = "a tracker of as many dimensions"
    elif reports.suits(model):
        return model
    elif "range" in reports.fields:
        cure = "--noise and --bearing-noise"
    else:
        cure = "--bearing-noise" if reports.passive else "--noise"
    raise InputError(
        f"{reports.table.path} holds {', '.join(reports.fields)}, but {settings.config} measures "
        f"{dimensions} dimensions with a {type(model).__name__}. Give {cure}."
    )


def _with_noise(
    model: Any, reports: Reports, noise: float | None, bearing_noise: float | None
) -> Any:
    """A model of the reports' kind in the same state space; `model` if the noise is not known."""
    state = model.ndim_state, tuple(model.mapping)
    if "bearing" not in reports.fields:
        return LinearGaussian(*state, noise**2 * np.eye(len(model.mapping))) if noise else model
    variances, pose = [0.0, 0.0], {}
    if isinstance(model, CartesianToBearingRange):
        variances = np.diag(model.covar()).tolist()
        pose = {name: getattr(model, name) for name in ("translation_offset", "rotation_offset")}
    if bearing_noise:
        variances[0] = math.radians(bearing_noise) ** 2
    if noise:
        variances[1] = noise**2
    if reports.passive:
        return Cartesian2DToBearing(*state, np.diag(variances[:1])) if variances[0] else model
    if (noise or bearing_noise) and all(variances):
        return CartesianToBearingRange(*state, np.diag(variances), **pose)
    return model


def velocity_indices(tracker: Tracker, model: Any) -> list[int] | None:
    """Where the state holds the velocity: in what moves each position most, over a moment."""
    position = list(model.mapping)
    try:
        motion = _find(tracker, "transition_model")
        still = State(np.zeros(model.ndim_state))
        rates = np.abs(motion.jacobian(still, time_interval=timedelta(seconds=0.1)))[position]
    except Exception:  # a config may hold any model; most put each velocity after its position
        rates = np.eye(model.ndim_state, k=1)[position]
    rates[:, position] = 0
    return np.argmax(rates, axis=1).tolist() if np.all(np.any(rates, axis=1)) else None


def components(tracker: Tracker) -> Iterator[Base]:
    """A tracker's parts: its updater, and then all from the outside in."""
    queue = [getattr(tracker, "updater", None), tracker]
    for part in queue:
        if isinstance(part, Base):
            yield part
            queue += [getattr(part, name) for name in type(part).properties]


def _find(tracker: Tracker, name: str) -> Any:
    values = (getattr(part, name, None) for part in components(tracker))
    return next((value for value in values if value is not None), None)
