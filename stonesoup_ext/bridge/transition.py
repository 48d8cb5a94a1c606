"""Stone Soup's motion models and predictors, as the engine's."""

from collections.abc import Callable
from datetime import tzinfo
from functools import partial

import numpy as np
from stonesoup.models.base import LinearModel
from stonesoup.models.control.linear import LinearControlModel, TransitionBasedLinearControlModel
from stonesoup.models.transition import TransitionModel, linear
from stonesoup.models.transition.base import CombinedGaussianTransitionModel
from stonesoup.predictor import Predictor
from stonesoup.predictor import kalman as stock

from ..engine import kalman
from ..engine.arrays import Array
from ..engine.motion import Axis, Dynamics, Kinematic, Motion, SideBySide
from ..engine.sigma import Cubature, SigmaPoints, Unscented
from . import clock
from .asking import Asker
from .behaviour import known_as, our_class, overrides, require

_COMBINED = linear.CombinedLinearGaussianTransitionModel, CombinedGaussianTransitionModel
_POLYNOMIAL = (
    linear.RandomWalk,
    linear.ConstantVelocity,
    linear.ConstantAcceleration,
    linear.ConstantNthDerivative,
)
_DECAYING = linear.OrnsteinUhlenbeck, linear.Singer
_PREDICTORS = (
    stock.KalmanPredictor,
    stock.ExtendedKalmanPredictor,
    stock.UnscentedKalmanPredictor,
    stock.CubatureKalmanPredictor,
)
#: Methods of a model that no filter calls.
UNFILTERED = ("rvs", "pdf", "logpdf")


def axes_of(model: TransitionModel) -> tuple[Axis, ...] | None:
    """Describe a model by value, or give `None` if it has no closed form in the engine."""
    if hasattr(model, "engine_axis"):
        ours = known_as(model, (our_class(model),), UNFILTERED)
        return (model.engine_axis(),) if ours else None
    kind = known_as(model, _COMBINED + _POLYNOMIAL + _DECAYING, UNFILTERED)
    if kind in _COMBINED:
        parts = [axes_of(part) for part in model.model_list]
        return None if None in parts else tuple(axis for part in parts for axis in part or ())
    if kind in _POLYNOMIAL:
        return (Axis("continuous", model.ndim_state, float(model.noise_diff_coeff)),)
    if kind in _DECAYING and model.damping_coeff > 0:
        level, frequency = float(model.noise_diff_coeff), float(model.damping_coeff)
        return (Axis("decaying", model.ndim_state, level, frequency),)
    return None


def read_dynamics(
    model: TransitionModel, zone: tzinfo | None, by_matrix: bool = False, adaptive: bool = False
) -> Dynamics:
    """A motion model. If `by_matrix`, a linear one's function is not asked."""
    if axes := axes_of(model):
        return Kinematic(axes, adaptive)
    if known_as(model, _COMBINED, UNFILTERED) is CombinedGaussianTransitionModel:
        return SideBySide([read_dynamics(part, zone) for part in model.model_list])
    return _Asked(model, zone, by_matrix)


def _by_duration(method: Callable[..., Array], duration: Array) -> Array:
    """A model's matrices (K or 1, a, b), asked once for each distinct duration (K,)."""
    distinct, which = np.unique(duration, return_inverse=True)
    found = [method(time_interval=each * clock.MICROSECOND) for each in distinct.tolist()]
    return np.array(found, float)[which if len(found) > 1 else [0]]


class _Asked(Dynamics):
    """Any motion model, through its own methods."""

    def __init__(self, model: TransitionModel, zone: tzinfo | None, by_matrix: bool) -> None:
        self._model, self.ndim = model, model.ndim_state
        self._asker = Asker(model, self.ndim, zone)
        self._linear = isinstance(model, LinearModel)
        self._by_matrix = self._linear and (
            by_matrix or "function" not in overrides(model, LinearModel)
        )

    def move(self, points: Array, start: Array, end: Array) -> Array:
        if self._by_matrix:
            return points @ kalman.transpose(_by_duration(self._model.matrix, end - start))
        each = points.shape[1]
        times = start.repeat(each), (end - start).repeat(each)
        return self._asker.function(points.reshape(-1, self.ndim), *times).reshape(points.shape)

    def linearise(self, mean: Array, start: Array, end: Array) -> tuple[Array, Array, Array]:
        if not self._linear:
            return *self._asker.linearise(mean, start, end - start), self.noise(start, end)
        matrix = _by_duration(self._model.matrix, end - start)
        if self._by_matrix:
            return kalman.apply(matrix, mean), matrix, self.noise(start, end)
        return self._asker.function(mean, start, end - start), matrix, self.noise(start, end)

    def noise(self, start: Array, end: Array) -> Array:
        return _by_duration(self._model.covar, end - start)


def read_motion(predictor: Predictor, zone: tzinfo | None) -> Motion:
    """A predictor of Stone Soup's or of ours. Raises :class:`.NotPlanned` for any other."""
    if hasattr(predictor, "engine_motion"):
        require(predictor, (our_class(predictor),))
        return predictor.engine_motion(zone)
    kind = require(predictor, _PREDICTORS)
    rule: SigmaPoints | None = None
    if kind is stock.UnscentedKalmanPredictor:
        rule = unscented(predictor)
    elif kind is stock.CubatureKalmanPredictor:
        rule = Cubature()
    dynamics = read_dynamics(predictor.transition_model, zone, kind is stock.KalmanPredictor)
    control = predictor.control_model
    require(control, (LinearControlModel, TransitionBasedLinearControlModel), UNFILTERED)
    noisy = np.count_nonzero(control.control_noise)
    return Motion(dynamics, rule, partial(_control_noise, control) if noisy else None)


def unscented(component: stock.UnscentedKalmanPredictor) -> Unscented:
    """The rule of an unscented predictor or updater."""
    kappa = None if component.kappa is None else float(component.kappa)
    return Unscented(float(component.alpha), float(component.beta), kappa)


def _control_noise(control: LinearControlModel, duration: Array) -> Array:
    noise = np.array([control.control_noise], float)
    return kalman.sandwich(_by_duration(control.matrix, duration), noise)
