"""Plan Stone Soup's own associators onto the engine, each with its own rules."""

from datetime import tzinfo

import numpy as np
from stonesoup.dataassociator import DataAssociator, neighbour, probability, tree
from stonesoup.gater.distance import DistanceGater, TrackingStateSpaceDistanceGater
from stonesoup.hypothesiser import Hypothesiser
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.measures import state as measures

from ..engine.distances import Distance, Gate, MeasurementGate, Neighbourhood, StateGate
from ..engine.forecast import Filter
from ..engine.gnn import NearestNeighbour
from ..engine.pda import Pda
from .association import Plan
from .behaviour import NotPlanned, require
from .filters import alike, read_measuring
from .transition import read_motion

_GREEDY = neighbour.NearestNeighbour, tree.DetectionKDTreeNN
_TREES = tree.DetectionKDTreeNN, tree.DetectionKDTreeGNN, tree.DetectionKDTreeGNN2D
_NEAREST = (
    neighbour.NearestNeighbour,
    neighbour.GlobalNearestNeighbour,
    neighbour.GNNWith2DAssignment,
    *_TREES,
)
_MIXTURES = probability.PDA, probability.JPDA, probability.JPDAwithEHM, probability.JPDAwithEHM2
_GATERS = DistanceGater, TrackingStateSpaceDistanceGater
_MEASURES = (
    measures.Mahalanobis,
    measures.SquaredMahalanobis,
    measures.Euclidean,
    measures.EuclideanWeighted,
)


def _read_distance(measure: measures.Measure) -> Distance:
    kind = require(measure, _MEASURES)
    if measure.mapping2 is not measure.mapping and not np.array_equal(
        measure.mapping, measure.mapping2
    ):
        raise NotPlanned(f"{kind.__name__} has a mapping2 that differs from its mapping")
    weighted = kind is measures.EuclideanWeighted
    return Distance(
        whitened=issubclass(kind, measures.SquaredMahalanobis),
        squared=kind is measures.SquaredMahalanobis,
        mapping=None if measure.mapping is None else tuple(map(int, measure.mapping)),
        weights=tuple(map(float, np.ravel(measure.weighting))) if weighted else 1.0,
    )


def _unwrap(hypothesiser: Hypothesiser, wanted: type) -> tuple[Hypothesiser, tuple[Gate, ...]]:
    """The hypothesiser within any gaters, and their gates."""
    gates: list[Gate] = []
    while (kind := require(hypothesiser, (wanted, *_GATERS))) is not wanted:
        gate = _read_distance(hypothesiser.measure), float(hypothesiser.gate_threshold)
        if kind is DistanceGater:
            gates.append(MeasurementGate(*gate))
        else:
            gates.append(StateGate(*gate, bool(hypothesiser.allow_non_reversible_detections)))
        hypothesiser = hypothesiser.hypothesiser
    return hypothesiser, tuple(gates)


def _read_filter(holder: Hypothesiser, zone: tzinfo | None) -> Filter:
    return Filter(read_motion(holder.predictor, zone), read_measuring(holder.updater))


def plan_distances(
    hypothesiser: Hypothesiser, zone: tzinfo | None
) -> tuple[Plan, NearestNeighbour]:
    """Global nearest neighbour on a distance hypothesiser; else :class:`.NotPlanned`."""
    inner, gates = _unwrap(hypothesiser, DistanceHypothesiser)
    if inner.predict_with_measurements:
        raise NotPlanned(f"{type(inner).__name__} has predict_with_measurements")
    distance = _read_distance(inner.measure)
    method = NearestNeighbour(
        _read_filter(inner, zone), float(inner.missed_distance), distance, gates
    )
    return Plan(method, inner.updater, inner.predictor.transition_model, replaceable=True), method


def plan_nearest(associator: DataAssociator, zone: tzinfo | None) -> Plan:
    """One of Stone Soup's nearest neighbour associators; else :class:`.NotPlanned`."""
    kind = require(associator, _NEAREST)
    plan, method = plan_distances(associator.hypothesiser, zone)
    plan.true_priors, method.uses_copies, method.greedy = True, False, kind in _GREEDY
    if kind in _TREES:
        inner = _unwrap(associator.hypothesiser, DistanceHypothesiser)[0]
        _read_filter(associator, zone)
        if not (
            alike(associator.predictor, inner.predictor)
            and alike(associator.updater, inner.updater)
        ):
            raise NotPlanned(f"{kind.__name__} has another filter than its hypothesiser")
        count, multiplier = (
            associator.number_of_neighbours,
            associator.max_distance_covariance_multiplier,
        )
        method.neighbourhood = Neighbourhood(
            count and int(count), associator.max_distance, multiplier
        )
    return plan


def plan_mixture(associator: DataAssociator, zone: tzinfo | None, max_nodes: int) -> Plan:
    """One of Stone Soup's exact PDA and JPDA associators; else :class:`.NotPlanned`."""
    kind = require(associator, _MIXTURES)
    inner, gates = _unwrap(associator.hypothesiser, PDAHypothesiser)
    clutter = inner.clutter_spatial_density
    method = Pda(
        _read_filter(inner, zone),
        float(inner.prob_detect),
        float(inner.prob_gate),
        None if clutter is None else float(clutter),
        bool(inner.include_all),
        gates,
        kind is not probability.PDA,
        max_nodes,
    )
    model = inner.predictor.transition_model
    return Plan(method, inner.updater, model, replaceable=True, true_priors=True)
