"""Run an associator's plan on Stone Soup's objects.

A method works out every track's next state along with its hypothesis. The batched tracker takes
those states directly. In a stock tracker, the updater hands them over one at a time, so both
trackers run the same arithmetic.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from stonesoup.models.transition import TransitionModel
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleDistanceHypothesis, SingleHypothesis
from stonesoup.types.prediction import GaussianStatePrediction
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track
from stonesoup.types.update import GaussianStateUpdate
from stonesoup.updater import Updater

from ..engine.arrays import Array, others
from ..engine.estimates import Estimates
from ..engine.life.rules import Sightings
from ..engine.links import Links
from ..engine.method import Method, Step, Tracks
from ..engine.scan import Scan
from ..engine.sensors import Sensors
from . import clock, internals, memory, reading, results
from .reading import pick
from .watch import Watch

Columns = dict[str, Iterable[Any]]


@dataclass
class Draft:
    """The parts of a step's hypotheses, for a method to add its own to."""

    step: Any
    scan: Scan
    #: The tracks that took no detection.
    missed: Array
    #: The values of each property, for the hypotheses of the step's links and of the misses.
    hits: Columns
    misses: Columns
    hit_type: type = SingleDistanceHypothesis
    miss_type: type = SingleDistanceHypothesis


@dataclass
class Plan:
    """How an associator runs on the engine."""

    method: Method
    #: The updater whose work the method does, and whose model detections have by default.
    updater: Updater
    transition_model: TransitionModel
    describe: Callable[[Draft], None] | None = None
    #: Whether Stone Soup's own components can take over what the engine cannot take.
    replaceable: bool = False
    #: Whether a prediction's prior is the very state, or else :func:`.results.detached`.
    true_priors: bool = False


class Prepared(NamedTuple):
    """An update worked out in advance, which a hypothesis holds as its attribute ``prepared``.

    It stands only for this updater, and while the hypothesis has this prediction and detection.
    """

    updater: Updater
    prediction: GaussianStatePrediction
    detection: Detection
    update: GaussianStateUpdate


@dataclass
class Outcome:
    """The tracks that took a detection and those that did not, with what becomes of each."""

    detected: list[Track] = field(default_factory=list)
    hits: list[Any] = field(default_factory=list)
    #: Each hit's updated state, where that is known.
    updates: list[GaussianState] | None = None
    missed: list[Track] = field(default_factory=list)
    misses: list[Any] = field(default_factory=list)
    #: The detections that may start no track.
    used: set[Detection] = field(default_factory=set)
    #: The tracks that had been silent too long to meet the scan.
    expired: list[Track] = field(default_factory=list)
    #: The other detections, where they have been read.
    unused: reading.ReadScan | None = None

    @classmethod
    def of(cls, associations: Mapping[Track, SingleHypothesis]) -> "Outcome":
        """What any associator's single hypotheses describe."""
        outcome = cls()
        for track, hypothesis in associations.items():
            if not isinstance(hypothesis, SingleHypothesis):
                raise TypeError(
                    f"The associator must choose one hypothesis for a track, but gave a "
                    f"{type(hypothesis).__name__}; use MultiTargetMixtureTracker or "
                    "BatchMixtureTracker with it"
                )
            (outcome.detected if hypothesis else outcome.missed).append(track)
            (outcome.hits if hypothesis else outcome.misses).append(hypothesis)
        outcome.used = {hit.measurement for hit in outcome.hits}
        return outcome

    def prepare(self, updater: Updater) -> None:
        """Leave each update with its hypothesis, if the updater is one that can take it."""
        for hit, update in (
            zip(self.hits, self.updates or ()) if hasattr(updater, "transform") else ()
        ):
            hit.prepared = Prepared(updater, hit.prediction, hit.measurement, update)


class Encounter:
    """Tracks and a scan, read for a plan.

    Attributes
    ----------
    tracks, states : list
        In the engine's order, with the latest state of each.
    expired : list of Track
        Those left out, as the rules have ended them.
    arrays : Tracks
    scan : Scan
    """

    def __init__(
        self,
        plan: Plan,
        tracks: Iterable[Track],
        detections: Iterable[Detection],
        time: datetime,
        watch: Watch | None = None,
    ) -> None:
        self.plan, self.time, method = plan, time, plan.method
        self._ndim = ndim = method.filter.motion.ndim
        # Stone Soup's own sigma-point filters can make a covariance indefinite, and carry on.
        definite = not plan.replaceable or method.filter.projector.linearised
        self.tracks, self.states, estimates = reading.read_tracks(
            tracks, time, ndim, plan.replaceable, definite
        )
        model = plan.updater.measurement_model
        self.scan = reading.read_scan(detections, time, model, ndim, method.uses_sources)
        self.expired: list[Track] = []
        self.sightings: Sightings | None = None
        if watch is not None:
            estimates = self._apply(watch, estimates)
        remembered: Any = None
        if method.lookback:
            remembered = reading.read_past(self.tracks, method.blank_past(len(estimates)), time)
        elif method.memory_type:
            start: Any = method.start
            remembered = memory.recall(self.states, estimates, start, method.can_resume)
        admit = watch.rules.admit(self.sightings, self.scan) if watch and self.sightings else None
        self.arrays = Tracks(estimates, remembered, self._last_sensors, admit)

    def _apply(self, watch: Watch, estimates: Estimates) -> Estimates:
        """Read the tracks' sightings, and set aside the tracks that have expired."""
        time, motion = watch.annotate(self.scan).earliest, self.plan.method.filter.motion
        self.sightings = watch.sightings(self.tracks, self.states, estimates)
        expired = watch.rules.expired(self.sightings, estimates, motion, time, watch.record.rhythm)
        if not expired.any():
            return estimates
        self.expired, rows = pick(self.tracks, expired.nonzero()[0]), (~expired).nonzero()[0]
        self.tracks, self.states = pick(self.tracks, rows), pick(self.states, rows)
        self.sightings = self.sightings.take(rows)
        return estimates.take(rows)

    def _last_sensors(self, rows: Array) -> tuple[Array, Sensors]:
        spare = self.plan.updater.measurement_model
        if spare is None and len(self.scan):
            spare = self.scan.labels[0].measurement_model
        return reading.last_sensors(pick(self.tracks, rows), spare, self._ndim, self.time)

    def leftovers(self, used: Array | None) -> reading.ReadScan:
        """The scan less some detections (M,), for an initiator that would read it alike."""
        scan = self.scan if used is None else self.scan.take((~used).nonzero()[0])
        default, method = self.plan.updater.measurement_model, self.plan.method
        return reading.ReadScan(scan, default, self._ndim, method.uses_sources)

    def priors(self) -> list[GaussianState]:
        """What each track's predictions give as their prior."""
        if not self.plan.true_priors:
            return results.detached(self.states)
        internals.loosen_priors(self.states)
        return self.states

    def hypotheses(self, step: Step, missed: Array) -> tuple[list[Any], list[Any]]:
        """A hypothesis for each of a step's links, and one for each track that is `missed`."""
        priors, model, time = self.priors(), self.plan.transition_model, self.time
        predicted = getattr(step, "predicted", None)
        coasted = results.predictions(
            step.estimates.take(missed), repeat(time), model, pick(priors, missed)
        )
        draft = Draft(
            step,
            self.scan,
            missed,
            link_columns(step.links, self.scan, model, pick(priors, step.links.row), predicted)
            | {"distance": step.distance.tolist()},
            {
                "prediction": coasted,
                "measurement": results.missed_detections(len(missed), time),
                "distance": repeat(float(step.miss_distance)),
            },
        )
        if self.plan.describe:
            self.plan.describe(draft)
        return (
            internals.make(draft.hit_type, len(step.links), **draft.hits),
            internals.make(draft.miss_type, len(missed), **draft.misses),
        )


def link_columns(
    links: Links,
    scan: Scan,
    model: TransitionModel,
    priors: Iterable[GaussianState],
    predicted: Estimates | None = None,
) -> Columns:
    """What every hypothesis has, for some links; by default with their own predictions."""
    detections = scan.labels[links.column].tolist()
    times = internals.read(detections, "timestamp")
    predicted = links.predicted if predicted is None else predicted
    return {
        "prediction": results.predictions(predicted, times, model, priors),
        "measurement": detections,
        "measurement_prediction": results.expectations(links, scan.sensors, times),
    }


def run(
    plan: Plan,
    tracks: Iterable[Track],
    detections: Iterable[Detection],
    time: datetime,
    watch: Watch | None = None,
) -> Outcome:
    """Associate and update. Nothing given is changed."""
    clock.check_order(None, time)
    met = Encounter(plan, tracks, detections, time, watch)
    if not met.tracks:
        return Outcome(updates=[], expired=met.expired, unused=met.leftovers(None))
    step = plan.method.step(met.arrays, met.scan)
    taken = step.links.row
    missed = others(taken, len(met.tracks))
    if watch and met.sightings and watch.rules.by_sensor:
        before, rhythm = met.arrays.estimates, watch.record.rhythm
        missed = missed[
            watch.rules.misses(met.sightings, before, step.estimates, met.scan, rhythm)[missed]
        ]
    hits, misses = met.hypotheses(step, missed)
    updated = step.estimates.take(taken)
    updates = results.updates(updated.mean, updated.covar, hits)
    if step.memory is not None:
        rows = np.concatenate([taken, missed])
        states = updates + internals.read(misses, "prediction")
        memory.remember(states, step.estimates.take(rows), step.memory, rows.tolist())
    used = set(met.scan.labels[step.used].tolist())
    return Outcome(
        pick(met.tracks, taken),
        hits,
        updates,
        pick(met.tracks, missed),
        misses,
        used,
        met.expired,
        met.leftovers(step.used),
    )


def alternatives(
    plan: Plan, track: Track, detections: Iterable[Detection], time: datetime
) -> list[SingleDistanceHypothesis]:
    """A hypothesiser's hypotheses for one track, best first."""
    clock.check_order(None, time)
    met, method = Encounter(plan, [track], detections, time), plan.method
    step = method.alternatives(met.arrays, met.scan)  # type: ignore[attr-defined]
    hits, misses = met.hypotheses(step, np.arange(1))
    return sorted(hits + misses, reverse=True)
