"""Build the tracker that a method's name and a few settings describe."""

from typing import NamedTuple

import numpy as np
from stonesoup.dataassociator import DataAssociator
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment, NearestNeighbour
from stonesoup.dataassociator.probability import PDA, JPDAwithEHM2, JPDAwithLBP
from stonesoup.deleter import Deleter
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.gater.filtered import FilteredDetectionsGater
from stonesoup.hypothesiser import Hypothesiser
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.gaussianmixture import GaussianMixtureHypothesiser
from stonesoup.hypothesiser.mfa import MFAHypothesiser
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.mixturereducer.gaussianmixture import GaussianMixtureReducer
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
from stonesoup.updater.pointprocess import PHDUpdater

import stonesoup_ext as ext

from ._errors import InputError
from ._methods import STOCK_METHODS
from .engine.gating import gate_probability

_GATE = 3.5
_HITS = 3
_MISSES = 3
_PROB_DETECT = 0.9
#: The same where targets report at their own rates, and so are missing from many scans.
_SELDOM = 0.5
_HISTORY = 10


class _Weights(NamedTuple):
    """What the associators are told. Where one is `None`, each has its own default."""

    gate: float
    prob_detect: float
    clutter: float | None
    depth: int | None
    pre_gate: bool

    def prob_gate(self, sensor: MeasurementModel) -> float:
        inside = float(gate_probability(np.array(self.gate**2), sensor.ndim_meas))
        return min(round(inside, 5), 0.99999)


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
    gate: float | None = None,
    prob_detect: float | None = None,
    clutter_density: float | None = None,
    depth: int | None = None,
    pre_gate: bool = False,
) -> Tracker:
    """A tracker with no detector, whose state is ``[x, vx, y, vy]`` and perhaps ``[z, vz]``.

    Every method has the same models, prior, gate and deleter. With `bearing_noise`, in radians,
    the default sensor measures bearing and range from the origin. If `intermittent`, targets
    report at their own rates rather than in every scan, so a new track is given longer.
    `height` is the mean and standard deviation of z, for a track that starts without one.
    `depth` is the scans that ``msmsda-joint``, ``pmbm`` or ``mfa`` looks back. `pre_gate` puts
    Stone Soup's hypothesisers behind :class:`~.PreGate`.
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
            prob_detect=prob_detect or (_SELDOM if intermittent else _PROB_DETECT),
            clutter_spatial_density=clutter_density,
            **{name: each for name, each in (("missed_distance", gate), ("depth", depth)) if each},
            hits=hits or _HITS,
            misses=misses,
            history=_HISTORY,
            max_speed=max_speed,
        )
    hits, misses = hits or _HITS, misses or _MISSES
    told = _Weights(gate or _GATE, prob_detect or _PROB_DETECT, clutter_density, depth, pre_gate)
    deleter = UpdateTimeStepsDeleter(misses)
    if method in STOCK_METHODS:
        return _stock_tracker(method, predictor, sensor, prior, hits, deleter, class_key, told)

    associator, updater = _associator(method, predictor, sensor, intermittent, told)
    scans = hits + misses - 1 + 2 * intermittent
    initiator = ext.MofNInitiator(
        prior,
        predictor,
        sensor,
        hits,
        scans,
        told.gate,
        exclusive_sources=method == "msmsda-joint",
    )
    return ext.BatchTracker(
        initiator, deleter, None, associator, updater, _HISTORY, max_speed=max_speed
    )


def _associator(
    method: str,
    predictor: KalmanPredictor,
    sensor: MeasurementModel,
    intermittent: bool,
    told: _Weights,
) -> tuple[DataAssociator, Updater]:
    prob_gate, (gate, prob_detect, clutter, depth, _) = told.prob_gate(sensor), told
    if method == "batch-gnn":
        updater = ExtendedKalmanUpdater(sensor)
        return ext.BatchGNN(DistanceHypothesiser(predictor, updater, Mahalanobis(), gate)), updater
    if method == "msmsda":
        updater = ext.MultirateHaarUpdater(sensor)
        multirate = ext.MultirateHaarPredictor(predictor.transition_model)
        return ext.MSMSDA(multirate, updater, gate), updater
    if method == "msmsda-joint":
        updater = ext.SequenceUpdater(sensor)
        return ext.JointMSMSDA(
            predictor,
            updater,
            gate,
            prob_detect,
            depth or 2,
            clutter_spatial_density=clutter,
            robust=True,
            own_times=intermittent,
        ), updater
    if method == "pnnf":
        updater = ext.PNNFUpdater(sensor, prob_detect, clutter)
        return ext.BatchGNN(ext.PNNFHypothesiser(predictor, updater, prob_gate)), updater
    if method == "lsq":
        updater = ext.FiveEventUpdater(sensor, prob_detect, clutter)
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
    told: _Weights,
) -> Tracker:
    def gated(hypothesiser: Hypothesiser) -> Hypothesiser:
        hypothesiser = ext.PreGate(hypothesiser) if told.pre_gate else hypothesiser
        return (
            hypothesiser if class_key is None else FilteredDetectionsGater(hypothesiser, class_key)
        )

    if class_key is not None and method in ("mfa", "gm-phd"):
        raise InputError(f"{method} cannot keep a track to one class.")
    updater = ExtendedKalmanUpdater(sensor)
    distances = DistanceHypothesiser(predictor, updater, Mahalanobis(), told.gate)
    if method == "gm-phd":
        clutter = {} if told.clutter is None else {"clutter_spatial_density": told.clutter}
        return ext.PHDTracker(
            None,
            PHDUpdater(updater, prob_detection=told.prob_detect, prob_survival=0.99, **clutter),
            GaussianMixtureHypothesiser(gated(distances), order_by_detection=True),
            GaussianMixtureReducer(prune_threshold=1e-5, merge_threshold=4),
            extraction_threshold=0.5,
            prior_state=prior,
            name_detections=True,
        )
    single = (NearestNeighbour if method == "nn" else GNNWith2DAssignment)(gated(distances))
    initiator = MultiMeasurementInitiator(prior, deleter, single, updater, sensor, hits)
    if method in ("nn", "gnn"):
        return MultiTargetTracker(initiator, deleter, None, single, updater)
    probabilities = PDAHypothesiser(
        predictor, updater, told.clutter, told.prob_detect, told.prob_gate(sensor)
    )
    if method == "mfa":
        try:
            from stonesoup.dataassociator.mfa import MFADataAssociator
        except ImportError:
            raise InputError(
                "mfa needs OR-Tools: install stonesoup-ext with its 'mfa' extra."
            ) from None
        probabilities.normalise = False  # or else a sequence would not pay for a poor fit
        window = MFADataAssociator(MFAHypothesiser(gated(probabilities)), told.depth or 3)
        return ext.MFATracker(initiator, deleter, None, window, updater)
    kind = {"pda": PDA, "jpda-lbp": JPDAwithLBP}.get(method, JPDAwithEHM2)
    return MultiTargetMixtureTracker(initiator, deleter, None, kind(gated(probabilities)), updater)
