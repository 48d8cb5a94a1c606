"""Build the tracker that the options of ``track`` describe."""

import numpy as np
from stonesoup.dataassociator import DataAssociator
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment, NearestNeighbour
from stonesoup.dataassociator.probability import PDA, JPDAwithEHM2
from stonesoup.deleter import Deleter
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.gater.filtered import FilteredDetectionsGater
from stonesoup.hypothesiser import Hypothesiser
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement import MeasurementModel
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.measurement.nonlinear import (
    CartesianToBearingRange,
    CartesianToElevationBearingRange,
)
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.tracker import Tracker
from stonesoup.tracker.simple import MultiTargetMixtureTracker, MultiTargetTracker
from stonesoup.types.state import GaussianState
from stonesoup.updater import Updater
from stonesoup.updater.kalman import ExtendedKalmanUpdater

import stonesoup_ext as ext

from ...engine.gating import gate_probability
from ..methods import STOCK_METHODS

_GATE = 3.5
_HITS = 3
_MISSES = 3
_PROB_DETECT = 0.9
#: The same where targets report at their own rates, and so are missing from many scans.
_SELDOM = 0.5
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
    hits: int | None = None,
    misses: int | None = None,
    height: tuple[float, float] | None = None,
    class_key: str | None = None,
) -> Tracker:
    """A tracker with no detector, whose state is ``[x, vx, y, vy]`` and perhaps ``[z, vz]``.

    Every method has the same models, prior, gate and deleter. With `bearing_noise`, in radians,
    the default sensor measures bearing and range from the origin. If `intermittent`, targets
    report at their own rates rather than in every scan, so a new track is given longer.
    `height` is the mean and standard deviation of z, for a track that starts without one.
    """
    ndim, mapping = 2 * dimensions, tuple(range(0, 2 * dimensions, 2))
    if bearing_noise is None:
        sensor = LinearGaussian(ndim, mapping, noise**2 * np.eye(dimensions))
    elif dimensions == 3:
        variances = [bearing_noise**2, bearing_noise**2, noise**2]
        sensor = CartesianToElevationBearingRange(ndim, mapping, np.diag(variances))
    else:
        sensor = CartesianToBearingRange(ndim, mapping, np.diag([bearing_noise**2, noise**2]))
    axes = [ext.DiscreteWhiteAcceleration(acceleration) for _ in mapping]
    predictor = KalmanPredictor(CombinedLinearGaussianTransitionModel(axes))
    # The fastest target is three standard deviations out, within a new track's gate.
    prior = GaussianState(np.zeros(ndim), np.diag([0.0, (max_speed / 3) ** 2] * dimensions))
    if height is not None:
        prior.state_vector[4], prior.covar[4, 4] = height[0], height[1] ** 2
    if method == "pmbm":
        return ext.PMBMTracker(
            predictor,
            ExtendedKalmanUpdater(sensor),
            prior_state=prior,
            prob_detect=_SELDOM if intermittent else _PROB_DETECT,
            hits=hits or _HITS,
            misses=misses,
            history=_HISTORY,
            max_speed=max_speed,
        )
    hits, misses = hits or _HITS, misses or _MISSES
    deleter = UpdateTimeStepsDeleter(misses)
    if method in STOCK_METHODS:
        return _stock_tracker(method, predictor, sensor, prior, hits, deleter, class_key)

    associator, updater = _associator(method, predictor, sensor, intermittent)
    scans = hits + misses - 1 + 2 * intermittent
    initiator = ext.MofNInitiator(
        prior, predictor, sensor, hits, scans, _GATE, exclusive_sources=method == "msmsda-joint"
    )
    return ext.BatchTracker(
        initiator, deleter, None, associator, updater, _HISTORY, max_speed=max_speed
    )


def _prob_gate(sensor: MeasurementModel) -> float:
    return round(float(gate_probability(np.array(_GATE**2), sensor.ndim_meas)), 5)


def _associator(
    method: str, predictor: KalmanPredictor, sensor: MeasurementModel, intermittent: bool
) -> tuple[DataAssociator, Updater]:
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
        return ext.JointMSMSDA(
            predictor, updater, _GATE, _PROB_DETECT, robust=True, own_times=intermittent
        ), updater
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


def _stock_tracker(
    method: str,
    predictor: KalmanPredictor,
    sensor: MeasurementModel,
    prior: GaussianState,
    hits: int,
    deleter: Deleter,
    class_key: str | None,
) -> Tracker:
    def by_class(hypothesiser: Hypothesiser) -> Hypothesiser:
        return (
            hypothesiser if class_key is None else FilteredDetectionsGater(hypothesiser, class_key)
        )

    updater = ExtendedKalmanUpdater(sensor)
    distances = DistanceHypothesiser(predictor, updater, Mahalanobis(), _GATE)
    single = (NearestNeighbour if method == "nn" else GNNWith2DAssignment)(by_class(distances))
    initiator = MultiMeasurementInitiator(prior, deleter, single, updater, sensor, hits)
    if method in ("nn", "gnn"):
        return MultiTargetTracker(initiator, deleter, None, single, updater)
    probabilities = PDAHypothesiser(
        predictor, updater, prob_detect=_PROB_DETECT, prob_gate=_prob_gate(sensor)
    )
    mixture = (PDA if method == "pda" else JPDAwithEHM2)(by_class(probabilities))
    return MultiTargetMixtureTracker(initiator, deleter, None, mixture, updater)
