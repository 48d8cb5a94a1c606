"""Trackers made of Stone Soup's own parts, by name, and a check that two trackers agree."""

import warnings
from datetime import timedelta

import numpy as np
from stonesoup.dataassociator import neighbour, probability, tree
from stonesoup.deleter.error import CovarianceBasedDeleter
from stonesoup.deleter.multi import CompositeDeleter
from stonesoup.deleter.time import UpdateTimeDeleter, UpdateTimeStepsDeleter
from stonesoup.gater.distance import DistanceGater, TrackingStateSpaceDistanceGater
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.initiator import simple
from stonesoup.measures import state as measures
from stonesoup.models.control.linear import LinearControlModel
from stonesoup.models.measurement import nonlinear
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition import linear
from stonesoup.models.transition.base import CombinedGaussianTransitionModel
from stonesoup.models.transition.nonlinear import ConstantTurn, ConstantTurnSandwich
from stonesoup.predictor import kalman as predictors
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection
from stonesoup.types.multihypothesis import MultipleHypothesis
from stonesoup.types.state import GaussianState, State
from stonesoup.updater import kalman as updaters

from tests.tracking import at, run

FILTERS = {
    name: tuple(
        getattr(module, f"{name.title().replace('Kalman', '')}Kalman{role}")
        for module, role in ((predictors, "Predictor"), (updaters, "Updater"))
    )
    for name in ("kalman", "extended", "unscented", "cubature")
}


def _each(axis, count=2):
    return linear.CombinedLinearGaussianTransitionModel([axis] * count)


_TURN = ConstantTurn(np.array([0.5, 0.5]), 1e-4)
_CV = linear.ConstantVelocity(0.5)
#: Each motion model, and where its positions are. The velocity follows each.
MOTIONS = {
    "velocity": (_each(_CV), (0, 2)),
    "acceleration": (_each(linear.ConstantAcceleration(0.1)), (0, 3)),
    "singer": (_each(linear.Singer(0.1, 0.2)), (0, 3)),
    "approximate singer": (_each(linear.SingerApproximate(0.1, 0.2)), (0, 3)),
    "ornstein": (_each(linear.OrnsteinUhlenbeck(0.5, 0.02)), (0, 2)),
    "known turn": (linear.KnownTurnRate(np.array([0.5, 0.5]), 0.02), (0, 2)),
    "turn": (_TURN, (0, 2)),
    "3-D": (_each(_CV, 3), (0, 2, 4)),
    "turn and climb": (CombinedGaussianTransitionModel([_TURN, _CV]), (0, 2, 5)),
    "sandwich": (ConstantTurnSandwich(np.array([0.5, 0.5]), 1e-4, [_CV]), (0, 2, 4)),
}


def sensor(name, ndim, mapping, scan):
    """A sensor at a scan. It moves and turns."""
    axes, rates = len(mapping), tuple(index + 1 for index in mapping)
    pose = {
        "translation_offset": StateVector([5.0 * scan, -100, 20][:axes]),
        "rotation_offset": StateVector([0.1 * (axes == 3), 0, 0.3 + 0.05 * scan]),
    }
    moving = {"velocity_mapping": rates, "velocity": StateVector([5.0, 0, 0][:axes])}
    if name == "position":
        return LinearGaussian(ndim, mapping, 25 * np.eye(axes))
    if name == "combined":
        parts = (
            sensor("radar", ndim, mapping, scan),
            LinearGaussian(ndim, rates[:1], 4 * np.eye(1)),
        )
        return nonlinear.CombinedReversibleGaussianMeasurementModel(parts)
    noise = [2e-5] * (axes - 1) + [25]
    if axes == 2:
        return nonlinear.CartesianToBearingRange(ndim, mapping, np.diag(noise), **pose)
    if name == "doppler":
        kind = nonlinear.CartesianToElevationBearingRangeRate
        return kind(ndim, mapping, np.diag([*noise, 1]), **pose, **moving)
    return nonlinear.CartesianToElevationBearingRange(ndim, mapping, np.diag(noise), **pose)


def scans(seed, motion, sensor_name, targets=4, clutter=2, count=10, side=150, spread=0.0):
    """Straight paths that come close, seen at uneven times; the last target vanishes."""
    rng = np.random.default_rng(seed)
    model, mapping = MOTIONS[motion]
    place, axes = list(mapping), len(mapping)
    starts, rates = rng.uniform(0, side, (targets, axes)), rng.uniform(-8, 8, (targets, axes))
    made = []
    for scan, time in enumerate(np.cumsum(rng.uniform(0.8, 1.6, count)).round(3)):
        seeing = sensor(sensor_name, model.ndim_state, mapping, scan)
        seen = np.flatnonzero(rng.random(targets) < 0.85)
        paths = [(n, starts[n], rates[n]) for n in seen if n < targets - 1 or scan < 4]
        paths += [(None, rng.uniform(0, side, axes), np.zeros(axes)) for _ in range(clutter)]
        detections = set()
        for name, start, rate in paths:
            when, state = round(time - rng.uniform(0, spread), 3), np.zeros(model.ndim_state)
            state[place], state[np.add(place, 1)] = 1000 + start + rate * when, rate
            noise = rng.normal(0, np.sqrt(np.diag(seeing.covar())))
            vector = seeing.function(State(state)) + noise[:, None]
            detections.add(Detection(vector, at(when), seeing, {"target": name}))
        made.append((at(time), detections))
    return made


def _hypothesiser(name, predictor, updater, mapping):
    if name == "euclidean":
        return DistanceHypothesiser(predictor, updater, measures.Euclidean(), 25)
    if name == "squared":
        return DistanceHypothesiser(predictor, updater, measures.SquaredMahalanobis(), 12, True)
    if name == "weighted":
        measure = measures.EuclideanWeighted([1, 0.5], mapping=[0, 1])
        return DistanceHypothesiser(predictor, updater, measure, 20)
    plain = DistanceHypothesiser(predictor, updater, measures.Mahalanobis(), 3.5)
    if name == "gater":
        return DistanceGater(plain, measures.Mahalanobis(mapping=[1]), 1.5)
    if name == "state gater":
        return TrackingStateSpaceDistanceGater(plain, measures.Euclidean(mapping=mapping), 18)
    return plain


def _associator(name, given, predictor, updater):
    if "tree" not in name:
        kinds = (
            neighbour.GNNWith2DAssignment,
            neighbour.NearestNeighbour,
            neighbour.GlobalNearestNeighbour,
        )
        return kinds[["2-D", "greedy", "global"].index(name)](given)
    if name == "tree":
        return tree.DetectionKDTreeGNN2D(given, predictor, updater, max_distance=20)
    if name == "greedy tree":
        return tree.DetectionKDTreeNN(given, predictor, updater, 1, 30)
    return tree.DetectionKDTreeGNN(
        given, predictor, updater, 2, max_distance_covariance_multiplier=0.3
    )


def _deleter(name, mapping):
    steps, time = UpdateTimeStepsDeleter(2), UpdateTimeDeleter(timedelta(seconds=2.5))
    vague = CovarianceBasedDeleter(130 * len(mapping), list(mapping))
    return {
        "steps": steps,
        "time": time,
        "covariance": CovarianceBasedDeleter(260 * len(mapping), delete_last_pred=True),
        "all": CompositeDeleter([steps, vague], delete_last_pred=True),
        "any": CompositeDeleter([time, vague], intersect=False),
    }[name]


def parts(
    kalman="extended",
    motion="velocity",
    associator="2-D",
    hypothesiser="mahalanobis",
    initiator="multi",
    deleter="steps",
    control=False,
    **probabilities,
):
    """The five arguments of a tracker. The options of a PDA hypothesiser come last."""
    model, mapping = MOTIONS[motion]
    ndim = model.ndim_state
    steering = (
        LinearControlModel(np.eye(ndim)[:, [1]], control_noise=np.eye(1)) if control else None
    )
    predictor, updater = FILTERS[kalman][0](model, steering), FILTERS[kalman][1](None)
    given = _hypothesiser(hypothesiser, predictor, updater, mapping)
    mixture = getattr(probability, associator, None)
    single = _associator("2-D" if mixture else associator, given, predictor, updater)
    ends = _deleter(deleter, mapping)

    mean, variance = np.zeros(ndim), np.full(ndim, 1e-3)
    mean[list(mapping)], variance[list(mapping)], variance[np.add(mapping, 1)] = 1070, 4e3, 40
    mean[variance < 1] = 0.01
    prior = GaussianState(mean, np.diag(variance))
    first = {
        "simple": simple.SimpleMeasurementInitiator(prior, diag_load=0.5),
        "point": simple.SinglePointInitiator(prior),
        "centred": simple.SinglePointMeasurementInitiator(prior, updater=updater),
    }
    starts = first.get(initiator) or simple.MultiMeasurementInitiator(
        prior,
        ends,
        single,
        updater,
        None,
        3,
        initiator != "multi, any state",
        first.get(initiator[7:]),
    )
    if mixture:
        weighing = PDAHypothesiser(predictor, updater, **probabilities)
        gated = (
            DistanceGater(weighing, measures.Mahalanobis(), 2)
            if hypothesiser == "gater"
            else weighing
        )
        return starts, ends, None, mixture(gated), updater
    return starts, ends, None, single, updater


def taken(state):
    """The detections behind a state, with the probability of each if it has one."""
    reason = getattr(state, "hypothesis", None)
    if isinstance(reason, MultipleHypothesis):
        return {each.measurement if each else None: float(each.weight) for each in reason}
    return {} if reason is None else {reason.measurement: 1.0}


def assert_same_tracks(ours, theirs, tolerance=1e-7):
    """The same detections in each track, and the same states to a share of their spread."""
    ours, theirs = (
        {track[0].hypothesis.measurement: track for track in each} for each in (ours, theirs)
    )
    assert ours.keys() == theirs.keys()
    for root, track in ours.items():
        assert list(map(type, track)) == list(map(type, theirs[root]))
        assert list(track.metadatas) == list(theirs[root].metadatas)
        for one, other in zip(track, theirs[root]):
            assert (one.timestamp, taken(one).keys()) == (other.timestamp, taken(other).keys())
            weights = taken(other)
            assert all(abs(p - weights[key]) < 10 * tolerance for key, p in taken(one).items())
            scale = np.sqrt(np.abs(np.diag(other.covar)))
            mean, covar = (
                np.asarray(a - b, float)
                for a, b in ((one.mean, other.mean), (one.covar, other.covar))
            )
            assert np.abs(mean[:, 0] / scale).max() < tolerance
            assert np.abs(covar / np.outer(scale, scale)).max() < tolerance


def without_warning(tracker, given):
    """Every track of a tracker, which must warn of nothing."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return run(tracker, given)
