"""A predictor and an updater, as the engine's filter."""

from datetime import tzinfo
from itertools import repeat

import numpy as np
from stonesoup.base import Base
from stonesoup.predictor import Predictor
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.prediction import GaussianStatePrediction
from stonesoup.types.state import GaussianState
from stonesoup.updater import Updater
from stonesoup.updater import kalman as stock

from ..engine import motion
from ..engine.arrays import Array
from ..engine.estimates import Estimates
from ..engine.forecast import Filter
from ..engine.sensors import Measuring, Projection, Sensors
from ..engine.sigma import Cubature, SigmaPoints, Unscented
from . import clock, results
from .behaviour import NotPlanned, note, our_class, overrides, require
from .reading import read_state
from .transition import read_motion, unscented

#: The values of our components' property ``transform``.
TRANSFORMS: dict[str, SigmaPoints | None] = {
    "extended": None,
    "unscented": Unscented(),
    "cubature": Cubature(),
}
_UPDATERS = (
    stock.KalmanUpdater,
    stock.ExtendedKalmanUpdater,
    stock.UnscentedKalmanUpdater,
    stock.CubatureKalmanUpdater,
)
#: What an updater may override and still predict measurements as its class does.
_UPDATING = "update", "_posterior_mean", "_posterior_covariance"


def read_measuring(updater: Updater) -> Measuring:
    """How one of Stone Soup's updaters predicts a measurement; else :class:`.NotPlanned`."""
    kind = require(updater, _UPDATERS, _UPDATING)
    if kind is stock.UnscentedKalmanUpdater:
        return Measuring(unscented(updater))
    if kind is stock.CubatureKalmanUpdater:
        return Measuring(Cubature(float(updater.alpha), sound=False))
    return Measuring()


def require_same_update(planned: Updater, updater: Updater) -> None:
    """Raise :class:`.NotPlanned` unless `updater` gives what was worked out for `planned`."""
    name = type(updater).__name__
    if hasattr(planned, "transform"):
        require(updater, (our_class(planned),), ("predict_measurement",))
        if not alike(planned, updater):
            raise NotPlanned(f"the tracker's {name} differs from the associator's")
        return
    require(updater, _UPDATERS, ("predict_measurement",))
    if updater.force_positive_definite_covariance:
        raise NotPlanned(f"{name} has force_positive_definite_covariance")
    if updater.use_joseph_cov and not (
        read_measuring(planned).linearised and alike(planned, updater)
    ):
        raise NotPlanned(f"{name} has use_joseph_cov, with another's measurement prediction")


def alike(first: object, second: object) -> bool:
    """Whether two components are the same, or were made from the same properties."""
    if first is second:
        return True
    if isinstance(first, Base):
        names = type(first).properties
        return type(first) is type(second) and all(
            alike(getattr(first, name), getattr(second, name)) for name in names
        )
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(alike, first, second))
    return np.array_equal(np.asarray(first), np.asarray(second))


def check_predictor(component: Base) -> None:
    """Raise ``TypeError`` if a component's predictor is not one of Gaussian states."""
    given = component.predictor
    foreign = type(given).__module__.startswith("stonesoup.") and not isinstance(
        given, KalmanPredictor
    )
    if foreign or not isinstance(given, Predictor):
        raise TypeError(
            f"{type(component).__name__}: predictor must be a KalmanPredictor, one of its "
            f"subclasses or one from stonesoup_ext, not this {type(given).__name__}"
        )


def any_motion(predictor: Predictor, zone: tzinfo | None) -> motion.Predictor:
    """A predictor for one of our methods: as arrays, or else asked about each track."""
    try:
        return read_motion(predictor, zone)
    except NotPlanned as reason:
        note(reason)
        return _AskedPredictor(predictor, zone)


def our_filter(predictor: Predictor, updater: Updater, zone: tzinfo | None) -> Filter:
    """The filter of one of our methods, whose updater is one of ours."""
    if "predict_measurement" in overrides(updater, our_class(updater)):
        note(f"{type(updater).__name__} overrides predict_measurement")
        return Filter(any_motion(predictor, zone), _AskedUpdater(updater, zone))
    return Filter(any_motion(predictor, zone), Measuring(TRANSFORMS[updater.transform]))


def _as_states(kind: type, estimates: Estimates, zone: tzinfo | None) -> list[GaussianState]:
    stamps = map(clock.stamp, estimates.time.tolist(), repeat(zone))
    return results.gaussians(kind, estimates.mean.copy(), estimates.covar.copy(), stamps)


class _AskedPredictor:
    def __init__(self, predictor: Predictor, zone: tzinfo | None) -> None:
        self._predictor, self._zone = predictor, zone
        self.ndim: int = predictor.transition_model.ndim_state

    def predict(self, prior: Estimates, time: Array) -> tuple[Estimates, Array]:
        if not len(time):
            return prior, prior.covar
        found = [
            read_state(self._predictor.predict(state, timestamp=clock.stamp(ticks, self._zone)))
            for state, ticks in zip(_as_states(GaussianState, prior, self._zone), time.tolist())
        ]
        predicted = Estimates.join(found)
        # Only MSMSDA reads the transition, and its predictor is always one of ours.
        ours = getattr(self._predictor, "engine_motion", None)
        transition = ours(self._zone).predict(prior, time)[1] if ours else np.zeros(0)
        return Estimates(predicted.mean, predicted.covar, time), transition


class _AskedUpdater:
    linearised = sound = False

    def __init__(self, updater: Updater, zone: tzinfo | None) -> None:
        self._updater, self._zone = updater, zone

    def project(self, estimates: Estimates, sensors: Sensors, which: Array) -> Projection:
        assert sensors.models is not None
        seen = Measuring(TRANSFORMS[self._updater.transform]).project(estimates, sensors, which)
        states = _as_states(GaussianStatePrediction, estimates, self._zone)
        for row, (state, column) in enumerate(zip(states, which.tolist())):
            told = self._updater.predict_measurement(state, sensors.models[column])
            size = told.ndim
            seen.expected[row, :size] = np.asarray(told.state_vector, float)[:, 0]
            seen.spread[row, :size, :size] = told.covar - sensors.noise[column, :size, :size]
            seen.cross[row, :, :size] = told.cross_covar
        return seen
