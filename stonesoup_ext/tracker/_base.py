"""What the batched trackers share: the order of a scan's stages, and saying what is slow."""

from abc import abstractmethod
from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import Any

from stonesoup.tracker import Tracker
from stonesoup.types.detection import Detection
from stonesoup.types.track import Track

from ..bridge import internals, life, planning, results, stages
from ..bridge.association import Outcome, Plan
from ..bridge.behaviour import NotPlanned, listening, our_class, require, warn
from ..bridge.checkpoint import Checkpoint, InitiatorCheckpoint, all_or_nothing
from ..bridge.checks import check_number
from ..bridge.clock import check_order
from ..bridge.components import Upgradable
from ..bridge.filters import require_same_update
from ..bridge.watch import Watch
from ..engine import tracker as engine

ROLES = "data_associator", "updater", "deleter", "initiator"
HISTORY_DOC = (
    "After each update, keep only this many of a track's states, so that memory stays flat. A new "
    "track arrives with all its states. By default all are kept."
)


class Batched(Upgradable, Tracker):
    """Runs each of a tracker's components as arrays if it can, and else by its own methods."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.history is not None:
            check_number(self, "history", at_least=1, whole=True)
        self._tracks: set[Track] = set()
        self._time: datetime | None = None
        #: Why each role has been slow so far.
        self._notes: dict[str, list[str]] = {role: [] for role in ROLES}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"_notes": {role: [] for role in ROLES}} | state)

    @property
    def tracks(self) -> set[Track]:
        """The live tracks. Add to this set to start from known tracks."""
        return self._tracks

    def __next__(self) -> tuple[datetime, set[Track]]:
        return self.update_tracker(*next(self.detector_iter))

    @abstractmethod
    def _plan(self, zone: tzinfo | None) -> Plan:
        """The associator's plan; it may raise ``NotPlanned``."""

    @abstractmethod
    def _advance(self, detections: set[Detection], time: datetime, watch: Watch | None) -> Outcome:
        """Give each track its next state."""

    def update_tracker(
        self, time: datetime, detections: set[Detection]
    ) -> tuple[datetime, set[Track]]:
        """Process one scan.

        Parameters
        ----------
        time : datetime.datetime
            The scan's time, which may equal the last one's. An earlier one is refused, unless the
            tracker's ``lateness`` allows it.
        detections : set of :class:`~.Detection`

        Returns
        -------
        time : datetime.datetime
            That of the newest scan so far.
        tracks : set of :class:`~.Track`
            The live tracks.
        """
        known = {reason for notes in self._notes.values() for reason in notes}
        if self._time is None:
            self._survey(self._notes)
        with results.paused_collector():
            self._time = self._receive(
                time, detections if isinstance(detections, set) else set(detections)
            )
        new = [reason for notes in self._notes.values() for reason in notes if reason not in known]
        if new:
            warn(list(dict.fromkeys(new)), " See the tracker's explain().")
        return self._time, self.tracks

    def _receive(self, time: datetime, detections: set[Detection]) -> datetime:
        """Take a scan whole or not at all, and give the time at which the tracks then stand."""
        check_order(self._time, time)
        with all_or_nothing(Checkpoint(self.tracks), InitiatorCheckpoint(self.initiator)):
            updated = self._scan(time, detections)
        self._trim(updated)
        return time

    def _scan(
        self, time: datetime, detections: set[Detection], watch: Watch | None = None
    ) -> list[Track]:
        """The stages, in Stone Soup's order. Return the tracks that were updated."""
        tracks = self.tracks
        outcome = self._advance(detections, time, watch)
        if self.deleter is not None:
            with listening(self._notes["deleter"]):
                tracks -= life.delete(self.deleter, tracks, time)
        if self.initiator is not None:
            with listening(self._notes["initiator"]):
                free = detections - outcome.used
                tracks |= stages.initiate(self.initiator, free, time, watch, outcome.unused)
        return outcome.detected

    def _trim(self, tracks: list[Track]) -> None:
        history = self.history
        for track in tracks if history else ():
            states = internals.states_of(track)
            while len(states) > history:
                del states[0], internals.metadatas_of(track)[0]

    def _survey(self, notes: dict[str, list[str]]) -> None:
        """Add to each role's notes what can be told without a scan."""
        with listening(notes["data_associator"]), planning.noting():
            plan = self._plan(None)
            with listening(notes["updater"]), planning.noting():
                require_same_update(plan.updater, self.updater)
        if self.deleter is not None:
            with listening(notes["deleter"]), planning.noting():
                life.plan_deleter(self.deleter)
        if self.initiator is not None:
            with listening(notes["initiator"]):
                planning.survey_initiator(self.initiator, None)

    def explain(self) -> str:
        """Say which parts run as arrays, and why the rest do not.

        Some reasons show only in the data, such as a detection's own model, so it may say more
        after a run than before.

        Returns
        -------
        str
            A line for each of the associator, updater, deleter and initiator.
        """
        notes = {role: list(reasons) for role, reasons in self._notes.items()}
        self._survey(notes)
        try:
            with listening([]):
                self._plan(None)
        except NotPlanned:
            notes["updater"].append("it follows an associator that is not run as arrays")
        lines = []
        for role, reasons in notes.items():
            part = getattr(self, role)
            how = f"its own methods, since {'; '.join(reasons)}" if reasons else "arrays"
            lines.append(
                f"{role}: none" if part is None else f"{role} ({type(part).__name__}): {how}"
            )
        return "\n".join(lines)

    def engine_tracker(self, sensors: Sequence[str] = ()) -> engine.Tracker:
        """The whole tracker on arrays, for some named sensors; it may raise ``NotPlanned``."""
        require(self, (our_class(self),))
        with listening([]) as notes:
            method = planning.updating(lambda: self._plan(None), self.updater).method
            initiator = self.initiator and planning.plan_initiator(self.initiator, None)
        if notes:
            raise NotPlanned("; ".join(notes))
        if self.tracks or self._time is not None:
            raise NotPlanned("the tracker has tracks already")
        if self.history is not None and self.history < method.lookback:
            raise NotPlanned("its history is shorter than the fit's window")
        return engine.Tracker(method, initiator, self.deleter and life.plan_deleter(self.deleter))
