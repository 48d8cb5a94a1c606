"""Plan Stone Soup's deleters and single-scan initiators, and make tracks of their results."""

from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo
from functools import cached_property
from itertools import compress, repeat

import numpy as np
from stonesoup.deleter import Deleter
from stonesoup.deleter.error import CovarianceBasedDeleter
from stonesoup.deleter.multi import CompositeDeleter
from stonesoup.deleter.time import UpdateTimeDeleter, UpdateTimeStepsDeleter
from stonesoup.initiator import Initiator, simple
from stonesoup.models.transition import TransitionModel
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleDistanceHypothesis, SingleHypothesis
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track
from stonesoup.types.update import GaussianStateUpdate, Update

from ..engine.arrays import Array
from ..engine.estimates import NEVER
from ..engine.life import deletion
from ..engine.life.pool import Histories
from ..engine.life.starting import FromMeasurement, FromUpdate, Starter
from . import clock, internals, results
from .association import link_columns
from .behaviour import NotPlanned, note, require
from .filters import read_measuring, require_same_update
from .reading import PLAIN_STATES, pick, read_scan

_DELETERS = UpdateTimeStepsDeleter, UpdateTimeDeleter, CovarianceBasedDeleter, CompositeDeleter
_STARTERS = (
    simple.SimpleMeasurementInitiator,
    simple.SinglePointInitiator,
    simple.SinglePointMeasurementInitiator,
)


def _read_rule(deleter: Deleter) -> deletion.Deleter:
    kind = require(deleter, _DELETERS)
    if kind is UpdateTimeStepsDeleter:
        return deletion.AfterSteps(deleter.time_steps_since_update)
    if kind is UpdateTimeDeleter:
        return deletion.AfterTime(deleter.time_since_update // clock.MICROSECOND)
    if kind is CovarianceBasedDeleter:
        mapping = () if deleter.mapping is None else tuple(map(int, deleter.mapping))
        return deletion.WhenVague(deleter.covar_trace_thresh, mapping)
    return deletion.Composite(list(map(_read_rule, deleter.deleters)), bool(deleter.intersect))


def plan_deleter(deleter: Deleter) -> deletion.Ending:
    """One of Stone Soup's deleters; else :class:`.NotPlanned`."""
    return deletion.Ending(_read_rule(deleter), bool(deleter.delete_last_pred))


class _Status:
    """What a deleter may ask of some tracks, read only when it is asked."""

    def __init__(self, tracks: list[Track], zone: tzinfo | None) -> None:
        self._tracks, self._zone = tracks, zone
        self._states = internals.latest_states(tracks)

    def __len__(self) -> int:
        return len(self._tracks)

    @cached_property
    def time(self) -> Array:
        return clock.all_microseconds(internals.read(self._states, "timestamp"), self._zone)

    @cached_property
    def covar(self) -> Array:
        return np.array(internals.read(self._states, "covar"), float)

    @cached_property
    def _silences(self) -> dict[int, tuple[int, datetime | None]]:
        """For each track that was missed: its stamps since its last update, and that one's."""
        found: dict[int, tuple[int, datetime | None]] = {}
        for row, latest in enumerate(self._states):
            if type(latest) is not GaussianStateUpdate:
                times = set()
                for state in reversed(internals.states_of(self._tracks[row])):
                    times.add(state.timestamp)
                    if isinstance(state, Update) and state.hypothesis:
                        found[row] = len(times), state.timestamp
                        break
                else:
                    found[row] = len(times), None
        return found

    @property
    def stamps(self) -> Array:
        stamps = np.ones(len(self), int)
        for row, (count, _) in self._silences.items():
            stamps[row] = count
        return stamps

    @property
    def updated(self) -> Array:
        updated = self.time.copy()
        for row, (_, time) in self._silences.items():
            updated[row] = NEVER if time is None else clock.microseconds(time)
        return updated


def delete(deleter: Deleter, tracks: set[Track], time: datetime) -> set[Track]:
    """The tracks that a deleter ends, each of which has just been given a state."""
    try:
        ending = plan_deleter(deleter)
    except NotPlanned as reason:
        note(reason)
        return set(deleter.delete_tracks(tracks))
    if not tracks:
        return set()
    given = list(tracks)
    ended = set(compress(given, ending.rule.ended(_Status(given, time.tzinfo)).tolist()))
    for track in ended if ending.drops_last_miss else ():
        if not isinstance(track.state, Update):
            del track.states[-1], track.metadatas[-1]
    return ended


def silent_for(gap: int, tracks: set[Track], time: datetime) -> list[Track]:
    """The tracks whose last update is more than `gap` microseconds before a time."""
    given = list(tracks)
    updated = _Status(given, time.tzinfo).updated
    return pick(
        given, ((updated != NEVER) & (clock.microseconds(time) - updated > gap)).nonzero()[0]
    )


def read_prior(prior: GaussianState) -> tuple[Array, Array]:
    """An initiator's prior mean (n,) and covariance."""
    return np.asarray(prior.state_vector, float)[:, 0], np.asarray(prior.covar, float)


def plan_starter(initiator: Initiator) -> Starter:
    """One of Stone Soup's initiators that need one detection; else :class:`.NotPlanned`."""
    kind, prior = require(initiator, _STARTERS), initiator.prior_state
    if type(prior) not in PLAIN_STATES or prior.state_vector.dtype == object:
        raise NotPlanned(f"the prior_state of {kind.__name__} is not a plain GaussianState")
    skip = bool(getattr(initiator, "skip_non_reversible", False))
    if kind is simple.SimpleMeasurementInitiator:
        return FromMeasurement(*read_prior(prior), skip, float(initiator.diag_load))
    measuring = read_measuring(initiator.updater)
    require_same_update(initiator.updater, initiator.updater)
    return FromUpdate(*read_prior(prior), measuring, kind is not simple.SinglePointInitiator, skip)


def start(
    starter: Starter, initiator: Initiator, detections: Iterable[Detection], time: datetime
) -> set[Track]:
    """Run the plan of an initiator that needs one detection."""
    holder = initiator.updater if isinstance(starter, FromUpdate) else initiator
    scan = read_scan(detections, time, holder.measurement_model, len(starter.mean))
    layer = starter.start(scan, np.arange(len(scan)))
    count, prior = len(layer.column), initiator.prior_state
    columns: dict[str, Iterable[object]] = {"prediction": repeat(None)}
    if layer.links is not None and isinstance(starter, FromUpdate) and not starter.centred:
        expected = results.expectations(layer.links, scan.sensors, [prior.timestamp] * count)
        columns = {"prediction": repeat(prior), "measurement_prediction": expected}
    taken = scan.labels[layer.column].tolist()
    reasons = internals.make(SingleHypothesis, count, measurement=taken, **columns)
    firsts = results.updates(layer.estimates.mean, layer.estimates.covar, reasons)
    return set(internals.new_tracks(firsts, results.track_ids(count)))


def tracks_of(histories: Histories, model: TransitionModel, zone: tzinfo | None) -> set[Track]:
    """Tracks with every state of some histories, whose scans' labels are detections."""
    if not histories.count:
        return set()
    states: list[list[GaussianState]] = [[] for _ in range(histories.count)]
    for layer, rows, track in histories.entries:
        scan, hit = layer.scan, layer.column[rows] >= 0
        taken, missed = layer.estimates.take(rows[hit]), rows[~hit]
        owners = pick(states, np.concatenate([track[hit], track[~hit]]))
        coasted: Sequence[GaussianState] = []
        if layer.links is None:
            detections = scan.labels[layer.column[rows]].tolist()
            reasons = internals.make(
                SingleHypothesis, len(rows), prediction=repeat(None), measurement=detections
            )
        else:
            priors = results.detached([own[-1] for own in owners])
            links = layer.links.take(np.searchsorted(layer.links.row, rows[hit]))
            columns = link_columns(links, scan, model, priors)
            distances = np.sqrt(links.size).tolist()
            reasons = internals.make(
                SingleDistanceHypothesis, len(links), distance=distances, **columns
            )
            times = repeat(clock.stamp(scan.time, zone))
            coasted = results.predictions(
                layer.estimates.take(missed), times, model, priors[len(links) :]
            )
        for own, state in zip(
            owners, [*results.updates(taken.mean, taken.covar, reasons), *coasted]
        ):
            own.append(state)
    return set(map(Track, states, results.track_ids(len(states))))
