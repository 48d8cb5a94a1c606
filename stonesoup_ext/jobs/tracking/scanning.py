"""Run a tracker over a table, scan by scan."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from stonesoup.tracker import Tracker

from ..._errors import InputError
from ...bridge.behaviour import NotPlanned, listening
from ...bridge.filters import any_motion
from ...engine import tracker as engine
from ...engine.arrays import Array
from ...tables import tracks
from ...tables.reports import Reports
from ..result import Progress
from . import configs, setup, summary
from .arrays import record
from .sensors import Space, sensor_models
from .settings import Settings


class Classes(NamedTuple):
    """Each report's class, or `None`, and a number for it from 1. With no column, neither."""

    names: pd.Series | None
    codes: Array | None

    @classmethod
    def of(cls, reports: Reports, column: str | None) -> "Classes":
        """Those in a column."""
        if column is None:
            return cls(None, None)
        names = reports.table.extra(column).iloc[reports.order]
        names = names.astype(object).where(names.notna() & (names != ""), None)
        return cls(names, pd.factorize(names.map(str, "ignore"), sort=True)[0] + 1)


class TrackerJob:
    """One tracker and one table."""

    def __init__(
        self,
        tracker: Tracker,
        settings: Settings,
        reports: Reports,
        classes: Classes,
        smooth: bool,
    ) -> None:
        self._tracker, self._settings, self._reports = tracker, settings, reports
        self._space, self._smooth = Space.of(tracker, settings.name), smooth
        self._classes, self._categories = classes
        self.models = sensor_models(self._space, settings, reports)
        #: The positions of any fixes from passive bearings, and more lines for the summary.
        self.fixes: list[Array] = []
        self.notes: list[str] = []

    def track(self, progress: Progress) -> dict[str, Array]:
        """The table of tracks."""
        reports, space = self._reports, self._space
        summary.warn_of_scale(reports, self.models, space.dimensions)
        advice = summary.ScanAdvice(reports, self._settings.value("scan"))
        original = reports.originals(self._categories).astype(np.int32)
        smoother = self._smoother() if self._smooth else None
        frame = reports.frame(space.dimensions)
        log = tracks.TrackLog(
            space.model.ndim_state, space.position, space.velocity, frame, smoother
        )
        if (planned := self._planned()) is not None:
            recording, rows = record(reports, self.models, space, self._categories)
            self.fixes = [recording.values] if reports.passive else []
            self._follow(planned.run(recording), log, progress)
            del recording
        else:
            rows = self._through_objects(log, progress)
        table = log.table(rows)
        self.tally = summary.Tally.of(reports, table, rows, original)
        advised = advice.conclude(self.tally)
        summary.warn_if_few_tracks(reports, self.tally, self.fixes, self._settings.config, advised)
        return table

    def _smoother(self) -> Any:
        predictor = configs.find(self._tracker, "predictor")
        with listening([]):
            motion = predictor and any_motion(predictor, None)
        if not hasattr(motion, "dynamics"):
            raise InputError(
                f"--smooth needs a predictor of a Kalman filter in {self._settings.name}."
            )
        return motion

    def _planned(self) -> engine.Tracker | None:
        if not hasattr(self._tracker, "engine_tracker"):
            return None
        try:
            return self._tracker.engine_tracker(self._reports.sensor_names)
        except NotPlanned:
            return None

    def _through_objects(self, log: tracks.TrackLog, progress: Progress) -> Array:
        from .objects import ObjectRun

        tracker, reports = self._tracker, self._reports
        key = getattr(tracker, "class_key", None) or setup.CLASS_KEY
        classes: dict[str, Sequence[object]] = {}
        if self._classes is not None:
            if reports.passive:
                raise InputError(
                    "--class with passive bearings needs a tracker that runs as arrays."
                )
            classes = {key: self._classes.tolist()}
        run = ObjectRun(tracker, reports, self.models, self._space, classes, self._max_gap())
        with _rare_collection():
            self._follow(run.run(), log, progress)
        self.fixes = run.fixes
        return run.rows()

    def _max_gap(self) -> int | None:
        """In microseconds, for a tracker that cannot hold one itself."""
        gap = self._settings.value("max_gap")
        return (
            None
            if gap is None or isinstance(self._tracker, setup.WITH_RULES)
            else round(gap * 1e6)
        )

    def _follow(
        self, steps: Iterator[engine.Progress], log: tracks.TrackLog, progress: Progress
    ) -> None:
        """Log each scan's states. Say at which a tracker failed, if the data or config is why."""
        reports, config, done = self._reports, self._settings.config, 0
        try:
            with progress(len(reports.turns.time)) as advance:
                for states, live in steps:
                    log.add(states)
                    advance(live)
                    done += 1
        except Exception as error:
            ours = isinstance(error, InputError)
            if isinstance(error, Warning) or not (
                config or ours or isinstance(error, np.linalg.LinAlgError)
            ):
                raise
            table, bounds = reports.table, reports.turns.bounds
            line = table.lines[reports.order[bounds[done] : bounds[done + 1]]].min()
            cause = " ".join(str(error).split()).rstrip(".")
            if not ours:
                cause += f" ({type(error).__name__}). Check "
                cause += "that its components fit together" if config else "the noise options"
            raise InputError(
                f"{table.path}, {table.word} {line}: {self._settings.name} failed on this scan: "
                f"{cause}."
            ) from error


@contextmanager
def _rare_collection() -> Iterator[None]:
    """A run makes millions of objects and hardly a cycle; searching them would double its time."""
    thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000, *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
