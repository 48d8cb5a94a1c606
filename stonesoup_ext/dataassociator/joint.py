"""Joint multi-scan association."""

import warnings
from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.predictor import Predictor

from .._batch import objects
from .._batch.arrays import recall, remember
from .._batch.checks import check_number, check_type
from .._batch.forecast import Forecast
from .._batch.growth import TINY, Branching, Growth
from .._batch.motion import check_predictor
from .._batch.sequences import Trees
from .._batch.step import BatchAssociator, Step, face, pick
from ..engine import kalman
from ..engine.assignment import run_starts
from ..engine.joint import events as joint
from ..types.hypothesis import SequenceHypothesis
from ..updater.sequence import SequenceUpdater


class JointMSMSDA(BatchAssociator):
    r"""Associate whole sequences of detections, for all competing tracks together.

    Each track keeps its likeliest sequences of detections, each with its own Kalman filter. A
    scan multiplies a sequence's weight by

    .. math::

        \frac{P_D \, \mathcal{N}(\nu; 0, S)}{\lambda} \quad \text{for a detection,} \qquad
        1 - P_D P_G \quad \text{for a miss.}

    A joint event gives each track one sequence, and is allowed only if no detection of the block,
    and no source behind a fix, serves two tracks. A track's state is the mixture of its sequences
    over all allowed events, and its hypothesis names its detection in the likeliest event. So a
    later scan can revise an earlier choice, though no state that was yielded is changed.

    Clusters of competing tracks are enumerated exactly up to ``max_events``. A larger one is
    approximated by belief propagation; a warning says so, as does its hypotheses' ``exact``.
    """

    hypothesiser = None
    predictor: Predictor = Property(
        doc="A Kalman or extended Kalman predictor, or :class:`~.CurrentStatisticalPredictor`."
    )
    updater: SequenceUpdater = Property(doc="The updater that the tracker also uses.")
    missed_distance: float = Property(
        default=3.5, doc="Each sequence's gate, as a Mahalanobis distance. Default 3.5."
    )
    prob_detect: float = Property(default=0.9, doc="Probability of detection. Default 0.9.")
    depth: int = Property(
        default=2, doc="Scans in a block. Default 2; with 1, the method is JPDA with exclusion."
    )
    exclusive_sources: bool = Property(
        default=True,
        doc="Let each entry of a detection's ``sources`` metadata serve one track, and keep from "
        "the initiator the detections that share one with a track's. Default true.",
    )
    clutter_spatial_density: float = Property(
        default=None,
        doc="False detections per unit volume of measurement space. By default each track "
        "estimates it from the unexplained detections that it has lately seen nearby.",
    )
    max_sequences: int = Property(
        default=16, doc="Sequences that a track keeps from scan to scan. Default 16."
    )
    max_events: int = Property(
        default=100_000,
        doc="A cluster with more joint events than this is approximated. Default 100,000.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_predictor(self)
        check_type(self, "updater", SequenceUpdater)
        check_number(self, "missed_distance", above=0)
        check_number(self, "prob_detect", above=0, at_most=1)
        check_number(self, "depth", at_least=1, at_most=50, whole=True)
        check_type(self, "exclusive_sources", bool)
        if self.clutter_spatial_density is not None:
            check_number(self, "clutter_spatial_density", above=0)
        check_number(self, "max_sequences", at_least=1, at_most=10_000, whole=True)
        check_number(self, "max_events", at_least=1, at_most=10_000_000, whole=True)

    def _step(self, tracks: Iterable[Any], detections: Any, time: datetime) -> Step:
        ordered, states, forecast = face(tracks, detections, time, self.predictor, self.updater)
        if not ordered:
            return Step([], [], [], self.updater, [], [])
        prior, scan, past = forecast.prior, forecast.scan, self.depth - 1
        trees = recall(
            states,
            prior.mean,
            prior.covar,
            Trees,
            lambda rows: Trees.start(prior.mean[rows], prior.covar[rows], past),
            lambda found: found.sequences.labels.shape[1] == past,
        )
        branching = Branching(
            self.missed_distance,
            self.prob_detect,
            self.clutter_spatial_density,
            self.depth,
            self.max_sequences,
            self.exclusive_sources,
        )
        growth = branching.grow(trees, prior.age, forecast.motion, scan)
        found = self._resolve(growth)
        # From here on, a sequence's time is reckoned from that of its track's new state.
        growth.sequences.lead -= growth.sequences.lead[found.best][growth.owner]
        trees = branching.prune(trees, growth, found.probability)
        step = self._report(ordered, forecast, growth, found, trees).withhold_copies(scan)
        if self.exclusive_sources:
            step.withhold_shared_sources(scan.detections)
        return step

    def _resolve(self, growth: Growth) -> joint.Resolution:
        owner, claims = growth.owner, growth.sequences.claims
        probability, best, exact = joint.resolve(
            owner, growth.sequences.weight, claims.reshape(len(owner), -1), self.max_events
        )
        if not exact.all():
            warnings.warn(
                "JointMSMSDA: some clusters of tracks are too large to solve exactly, and are "
                "approximated by belief propagation.",
                stacklevel=1,
            )
        best = joint.disjoint_choice(owner, best, probability, claims[:, 0])
        return joint.Resolution(np.maximum(probability, TINY), best, exact)

    def _report(
        self,
        tracks: list[Any],
        forecast: Forecast,
        growth: Growth,
        found: joint.Resolution,
        trees: Trees,
    ) -> Step:
        owner, column, sequences = growth
        # Only estimates of one time can be mixed.
        share = found.probability * (sequences.lead == 0)
        _, mean, covar = kalman.merge(share, sequences.mean, sequences.covar, run_starts(owner))
        choice = column[found.best]
        taken = (choice >= 0).nonzero()[0]
        rest = forecast.others(taken)
        rows = np.concatenate([taken, rest])

        hits = forecast.hypotheses(forecast.link(taken, choice[taken]), SequenceHypothesis)
        misses = forecast.misses(mean[rest], covar[rest], self.missed_distance, SequenceHypothesis)
        updated = mean[taken], covar[taken]
        updates = objects.updates(*updated, hits)
        posteriors = objects.gaussians(*updated, forecast.scan.times(choice[taken]))
        posteriors += objects.read(misses, "prediction")
        agreed = np.bincount(owner, found.probability * (column == choice[owner]))
        objects.fill(
            hits + misses,
            sequence=map(tuple, sequences.detections[found.best[rows], ::-1].tolist()),
            probability=np.minimum(agreed[rows], 1).tolist(),
            exact=found.exact[rows].tolist(),
            posterior=posteriors,
        )
        remember(posteriors, mean[rows], covar[rows], trees, rows.tolist())
        remember(updates, *updated, trees, taken.tolist())
        return Step(pick(tracks, taken), hits, updates, self.updater, pick(tracks, rest), misses)
