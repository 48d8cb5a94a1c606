"""The stages of a scan on objects: as arrays where planned, else by components' own methods."""

from collections import deque
from datetime import datetime, tzinfo

from stonesoup.dataassociator import DataAssociator
from stonesoup.initiator import Initiator
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.initiator.wrapper import StatesLengthLimiter
from stonesoup.models.base import LinearModel, ReversibleModel
from stonesoup.types.detection import Detection
from stonesoup.types.track import Track
from stonesoup.types.update import Update
from stonesoup.updater import Updater

from .._errors import InputError, Unsuited
from . import internals, life
from .association import Outcome, Plan
from .behaviour import NotPlanned, known_as, note, our_class, require
from .components import BatchAssociator, run_or_hand_over
from .filters import require_same_update
from .reading import ReadScan
from .stock import plan_nearest
from .watch import Watch

WRAPPERS = MultiMeasurementInitiator, StatesLengthLimiter


def plan_associator(associator: DataAssociator, zone: tzinfo | None) -> Plan:
    """An associator of single hypotheses, ours or Stone Soup's; else :class:`.NotPlanned`."""
    if isinstance(associator, BatchAssociator):
        require(associator, (our_class(associator),))
        return associator.engine_plan(zone)
    return plan_nearest(associator, zone)


def associate(
    associator: DataAssociator,
    tracks: set[Track],
    detections: set[Detection],
    time: datetime,
    watch: Watch | None,
) -> tuple[Outcome, Plan | None]:
    """What an associator makes of a scan, and its plan if that was run."""
    try:
        plan = plan_associator(associator, time.tzinfo)
        return run_or_hand_over(plan, tracks, detections, time, watch), plan
    except NotPlanned as reason:
        note(reason)
        expired = _without_arrays(watch, tracks, time, reason) if watch else []
    outcome = Outcome.of(associator.associate(tracks.difference(expired), detections, time))
    outcome.expired = expired
    if isinstance(associator, BatchAssociator):
        outcome.used |= associator.used_detections
    return outcome, None


def _without_arrays(
    watch: Watch, tracks: set[Track], time: datetime, reason: NotPlanned
) -> list[Track]:
    """Apply what rules can be applied around an associator; give the tracks that have expired."""
    if watch.rules.by_class or watch.rules.by_sensor:
        raise InputError(
            f"class_key and by_sensor need an associator that runs as arrays, but {reason}"
        )
    if watch.rules.max_speed is not None:
        note("max_speed is not applied, as it needs an associator that runs as arrays")
    gap = watch.rules.max_gap
    return [] if gap is None else life.silent_for(gap, tracks, time)


def update(outcome: Outcome, plan: Plan | None, updater: Updater) -> None:
    """Give each track its next state."""
    if plan is not None:
        try:
            require_same_update(plan.updater, updater)
        except NotPlanned as reason:
            note(reason)
            outcome.prepare(plan.updater)
            outcome.updates = None
    if outcome.updates is None:
        outcome.updates = [updater.update(hit) for hit in outcome.hits]
    internals.append(outcome.detected, outcome.updates)
    internals.append(outcome.missed, internals.read(outcome.misses, "prediction"))


def initiate(
    initiator: Initiator,
    detections: set[Detection],
    time: datetime,
    watch: Watch | None,
    unused: ReadScan | None = None,
) -> set[Track]:
    """The tracks that an initiator makes of a scan's unused detections, perhaps read already."""
    if hasattr(initiator, "engine_initiator"):
        more: dict[str, object] = {"watch": watch} if watch else {}
        if unused and known_as(initiator, (our_class(initiator),)):
            more["already_read"] = unused
        return set(initiator.initiate(detections, time, **more))
    kind = known_as(initiator, WRAPPERS)
    if kind is MultiMeasurementInitiator:
        return _hold(initiator, detections, time, watch)
    if kind is StatesLengthLimiter:
        tracks = initiate(initiator.initiator, detections, time, watch)
        for track in tracks:
            track.states = deque(track.states, initiator.max_length)
            track.metadatas = deque(track.metadatas, initiator.max_length)
        return tracks
    try:
        if isinstance(initiator, WRAPPERS):
            require(initiator, WRAPPERS)
        return life.start(life.plan_starter(initiator), initiator, detections, time)
    except NotPlanned as reason:
        note(reason)
    except Unsuited as error:
        note(error.reason)
    if watch is not None and _wraps_ours(initiator):
        return set(initiator.initiate(detections, time, watch=watch))
    return set(initiator.initiate(detections, time))


def _wraps_ours(initiator: Initiator) -> bool:
    inner = getattr(initiator, "initiator", None)
    return hasattr(inner, "engine_initiator") or (inner is not None and _wraps_ours(inner))


def _hold(
    initiator: MultiMeasurementInitiator,
    detections: set[Detection],
    time: datetime,
    watch: Watch | None,
) -> set[Track]:
    """A scan of the initiator's own tracker. Its tentative tracks stay where users find them."""
    held, sure = initiator.holding_tracks, set()
    if initiator.skip_non_reversible:
        invertible = ReversibleModel, LinearModel
        detections = {
            each for each in detections if isinstance(each.measurement_model, invertible)
        }
    if held:
        outcome, plan = associate(initiator.data_associator, held, detections, time, watch)
        held.difference_update(outcome.expired)
        update(outcome, plan, initiator.updater)
        needed, every = initiator.min_points, not initiator.updates_only
        for track in outcome.detected + outcome.missed:
            states = internals.states_of(track)
            if len(states) >= needed and (
                every or sum(isinstance(state, Update) for state in states) >= needed
            ):
                sure.add(track)
        held -= sure
        held -= life.delete(initiator.deleter, held, time)
        detections = detections.difference(internals.read(outcome.hits, "measurement"))
    held |= initiate(initiator.initiator, detections, time, watch)
    return sure
