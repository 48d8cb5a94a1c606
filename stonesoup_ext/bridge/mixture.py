"""Run a plan for PDA or JPDA on Stone Soup's objects."""

from collections.abc import Iterable
from datetime import datetime
from itertools import compress, repeat

import numpy as np
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleProbabilityHypothesis
from stonesoup.types.multihypothesis import MultipleHypothesis
from stonesoup.types.numeric import Probability
from stonesoup.types.prediction import GaussianStatePrediction
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track
from stonesoup.types.update import GaussianStateUpdate

from .._errors import Unsuited
from ..engine.arrays import Array, others
from ..engine.pda import MixtureStep, Pda
from . import results
from .association import Encounter, Plan, link_columns
from .internals import make
from .reading import pick


def run(
    plan: Plan, tracks: Iterable[Track], detections: Iterable[Detection], time: datetime
) -> tuple[list[Track], list[GaussianState], set[Detection]]:
    """The tracks, the next state of each, and the detections used. Nothing given is changed."""
    assert isinstance(plan.method, Pda)
    met = Encounter(plan, tracks, detections, time)
    if not met.tracks:
        return [], [], set()
    if plan.method.gates and not met.scan.simultaneous:
        # A gater reorders the hypotheses, and Stone Soup takes a state's time from the first.
        raise Unsuited("A gater's detections have their own times")
    step = plan.method.step(met.arrays, met.scan)
    taken, estimates = step.links.row, step.estimates
    missed = others(taken, len(estimates))
    reasons = make(
        MultipleHypothesis,
        len(taken),
        single_hypotheses=_options(met, step),
        normalise=repeat(True),
    )
    states = results.gaussians(
        GaussianStateUpdate,
        estimates.mean[taken],
        estimates.covar[taken],
        repeat(time),
        hypothesis=reasons,
    )
    states += results.gaussians(
        GaussianStatePrediction, estimates.mean[missed], estimates.covar[missed], repeat(time)
    )
    ordered = pick(met.tracks, np.concatenate([taken, missed]))
    return ordered, states, set(met.scan.labels[step.used].tolist())


def _probabilities(logs: Array) -> list[Probability]:
    return [Probability(value, log_value=True) for value in logs.tolist()]


def _options(met: Encounter, step: MixtureStep) -> list[list[SingleProbabilityHypothesis]]:
    """The hypotheses of each track that is updated, with its miss first."""
    taken, model, priors = step.links.row, met.plan.transition_model, met.priors()
    kept = np.isin(step.weighed.row, taken)
    links = step.weighed.where(kept)
    place = np.searchsorted(taken, links.row).tolist()
    predictions = results.predictions(
        step.predicted.take(taken), repeat(met.time), model, pick(priors, taken)
    )
    columns = link_columns(links, met.scan, model, pick(priors, links.row))
    # Stone Soup's smoothers want the hypotheses of one time to share their prediction.
    own = list(columns["prediction"])
    for row in compress(range(len(links)), links.predicted.time == met.scan.time):
        own[row] = predictions[place[row]]
    columns |= {"prediction": own, "probability": _probabilities(step.log_probability[kept])}
    misses = make(
        SingleProbabilityHypothesis,
        len(taken),
        prediction=predictions,
        measurement=results.missed_detections(len(taken), met.time),
        probability=_probabilities(step.log_miss[taken]),
    )
    options = [[miss] for miss in misses]
    for track, hit in zip(place, make(SingleProbabilityHypothesis, len(links), **columns)):
        options[track].append(hit)
    return options
