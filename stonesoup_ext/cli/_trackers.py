"""Build the tracker that the options of ``track`` describe."""

from typing import Any

import numpy as np
from scipy.stats import chi2
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment, NearestNeighbour
from stonesoup.dataassociator.probability import PDA, JPDAwithEHM2
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.measurement.nonlinear import CartesianToBearingRange
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.tracker import Tracker
from stonesoup.tracker.simple import MultiTargetMixtureTracker, MultiTargetTracker
from stonesoup.types.state import GaussianState
from stonesoup.updater.kalman import ExtendedKalmanUpdater

import stonesoup_ext as ext

_GATE = 3.5
_HITS = 3
_MISSES = 3
_PROB_DETECT = 0.9
_HISTORY = 10


def build_tracker(
    method: str,
    *,
    dimensions: int,
    noise: float,
    acceleration: float,
    max_speed: float,
    bearing_noise: float | None = None,
    intermittent: bool = False,
) -> Tracker:
    """A tracker with no detector, whose state is ``[x, vx, y, vy]`` and perhaps ``[z, vz]``.

    Every method has the same models, prior, gate and deleter. With `bearing_noise`, in radians,
    the default sensor measures bearing and range from the origin. If `intermittent`, targets
    report at their own rates rather than in every scan, so a new track is given longer.
    """
    ndim, mapping = 2 * dimensions, tuple(range(0, 2 * dimensions, 2))
    if bearing_noise is None:
        sensor = LinearGaussian(ndim, mapping, noise**2 * np.eye(dimensions))
    else:
        sensor = CartesianToBearingRange(ndim, mapping, np.diag([bearing_noise**2, noise**2]))
    axes = [ext.DiscreteWhiteAcceleration(acceleration) for _ in mapping]
    predictor = KalmanPredictor(CombinedLinearGaussianTransitionModel(axes))
    # The fastest target is three standard deviations out, within a new track's gate.
    prior = GaussianState(np.zeros(ndim), np.diag([0.0, (max_speed / 3) ** 2] * dimensions))
    if method in ("nn", "gnn", "pda", "jpda"):
        return _stock_tracker(method, predictor, sensor, prior)

    associator, updater = _associator(method, predictor, sensor)
    scans = 7 if intermittent else 5
    initiator = ext.MofNInitiator(
        prior, predictor, sensor, _HITS, scans, _GATE, exclusive_sources=method == "msmsda-joint"
    )
    deleter = UpdateTimeStepsDeleter(_MISSES)
    return ext.BatchTracker(initiator, deleter, None, associator, updater, _HISTORY)


def _prob_gate(sensor: Any) -> float:
    return round(float(chi2.cdf(_GATE**2, sensor.ndim_meas)), 5)


def _associator(method: str, predictor: Any, sensor: Any) -> tuple[Any, Any]:
    prob_gate = _prob_gate(sensor)
    if method == "batch-gnn":
        updater = ExtendedKalmanUpdater(sensor)
        return ext.BatchGNN(
            DistanceHypothesiser(predictor, updater, Mahalanobis(), _GATE)
        ), updater
    if method == "msmsda":
        updater = ext.MultirateHaarUpdater(sensor)
        multirate = ext.MultirateHaarPredictor(predictor.transition_model)
        return ext.MSMSDA(multirate, updater, _GATE), updater
    if method == "msmsda-joint":
        updater = ext.SequenceUpdater(sensor)
        return ext.JointMSMSDA(predictor, updater, _GATE, _PROB_DETECT), updater
    if method == "pnnf":
        updater = ext.PNNFUpdater(sensor, _PROB_DETECT)
        return ext.BatchGNN(ext.PNNFHypothesiser(predictor, updater, prob_gate)), updater
    if method == "lsq":
        updater = ext.FiveEventUpdater(sensor, _PROB_DETECT)
        hypothesiser = ext.LeastSquaresHypothesiser(
            predictor, updater, prob_gate=prob_gate, prob_fit_gate=prob_gate
        )
        return ext.FiveEventAssociator(hypothesiser), updater
    raise ValueError(f"There is no method {method!r}")


def _stock_tracker(method: str, predictor: Any, sensor: Any, prior: GaussianState) -> Tracker:
    updater = ExtendedKalmanUpdater(sensor)
    distances = DistanceHypothesiser(predictor, updater, Mahalanobis(), _GATE)
    single = (NearestNeighbour if method == "nn" else GNNWith2DAssignment)(distances)
    deleter = UpdateTimeStepsDeleter(_MISSES)
    initiator = MultiMeasurementInitiator(prior, deleter, single, updater, sensor, _HITS)
    if method in ("nn", "gnn"):
        return MultiTargetTracker(initiator, deleter, None, single, updater)
    probabilities = PDAHypothesiser(
        predictor, updater, prob_detect=_PROB_DETECT, prob_gate=_prob_gate(sensor)
    )
    mixture = (PDA if method == "pda" else JPDAwithEHM2)(probabilities)
    return MultiTargetMixtureTracker(initiator, deleter, None, mixture, updater)
