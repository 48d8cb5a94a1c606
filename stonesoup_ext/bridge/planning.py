"""Read a whole tracker into the engine's, or find why parts of it cannot be."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import tzinfo

from stonesoup.initiator import Initiator
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.initiator.wrapper import StatesLengthLimiter
from stonesoup.updater import Updater

from ..engine.life import starting
from ..engine.life.confirmation import Holding
from . import life
from .association import Plan
from .behaviour import NotPlanned, known_as, note, our_class, require
from .filters import require_same_update
from .stages import WRAPPERS, plan_associator


@contextmanager
def noting() -> Iterator[None]:
    """Note, in place of raising, that something in the block cannot be planned."""
    try:
        yield
    except NotPlanned as reason:
        note(reason)


def updating(make_plan: Callable[[], Plan], updater: Updater) -> Plan:
    """A plan whose updates are those of an updater; else :class:`.NotPlanned`."""
    plan = make_plan()
    require_same_update(plan.updater, updater)
    return plan


def plan_initiator(initiator: Initiator, zone: tzinfo | None) -> starting.Initiator:
    """An initiator whose tentative tracks, if any, are arrays too; else :class:`.NotPlanned`."""
    if hasattr(initiator, "engine_initiator"):
        require(initiator, (our_class(initiator),))
        return initiator.engine_initiator(zone)
    if not isinstance(initiator, MultiMeasurementInitiator):
        return life.plan_starter(initiator)
    require(initiator, (MultiMeasurementInitiator,))
    if initiator.holding_tracks or initiator.skip_non_reversible:
        raise NotPlanned("MultiMeasurementInitiator has tracks already, or chooses by model")
    plan = updating(lambda: plan_associator(initiator.data_associator, zone), initiator.updater)
    return Holding(
        life.plan_starter(initiator.initiator),
        plan.method,
        life.plan_deleter(initiator.deleter),
        initiator.min_points,
        bool(initiator.updates_only),
    )


def survey_initiator(initiator: Initiator, zone: tzinfo | None) -> None:
    """Note whatever :func:`.stages.initiate` would not run as arrays."""
    kind = known_as(initiator, WRAPPERS)
    if kind is MultiMeasurementInitiator:
        with noting():
            updating(lambda: plan_associator(initiator.data_associator, zone), initiator.updater)
        with noting():
            life.plan_deleter(initiator.deleter)
    if kind in (MultiMeasurementInitiator, StatesLengthLimiter):
        survey_initiator(initiator.initiator, zone)
        return
    with noting():
        if hasattr(initiator, "engine_initiator"):
            initiator.engine_initiator(zone)
        else:
            if isinstance(initiator, WRAPPERS):
                require(initiator, WRAPPERS)
            life.plan_starter(initiator)
