"""The work of ``track``: read, track, write."""

import gc
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from stonesoup.tracker import Tracker

from ..._errors import InputError
from ...bridge.behaviour import NotPlanned, listening
from ...bridge.filters import any_motion
from ...engine import tracker as engine
from ...engine.arrays import Array
from ...reader._detections import quantities_of
from ...tables import tracks
from ...tables.output import check_outputs, write_text
from ...tables.reports import Reports, read_reports
from ...tables.sheet import Sheet
from ...tables.times import Times
from ...tracker.batch import BatchTracker
from .. import options
from ..result import Progress, Result, silently
from . import configs, setup, summary
from .arrays import record
from .sensors import Space, sensor_models
from .settings import Settings


def run(
    table: Any, given: Mapping[str, Any], progress: Progress = silently, wanted: bool = True
) -> Result:
    """Do all that the options of :func:`.track` ask. Tracks that are not `wanted` are not made."""
    started = time.perf_counter()
    settings, keep = Settings.read(given), options.names(given["keep"])
    reading = options.reading(*(given[name] for name in options.Reading._fields))
    out, plot, save = (options.output(given[name]) for name in ("out", "plot", "save_config"))
    if table is None and (out or plot or not save):
        raise InputError("Give FILE, the table of detections.")
    source = None if table is None else options.source(table)
    inputs = [source if isinstance(source, Path) else None, settings.config]
    check_outputs({"--out": out, "--plot": plot, "--save-config": save}, inputs)

    tracker = reports = None
    if settings.config:
        tracker, saved = configs.load_tracker(settings.config)
        settings.fill_from(saved)
    if source is not None:
        extras = [*keep, *filter(None, [settings.class_column])]
        usable, scan = _usable_fields(tracker, settings), settings.value("scan")
        reports = read_reports(source, reading, scan, None, given["compass"], usable, True, extras)
        settings.check_against(reports)
    tracker = tracker or setup.make_tracker(settings, reports)
    beside = setup.fit(tracker, settings, reports)
    if reports is not None:
        space = Space.of(tracker, settings.name)
        job = _Job(tracker, space, settings, reports)
    # Dumped before the run, which changes the tracker.
    config_text = configs.dump(tracker, settings.spelt(beside)) if save else ""

    result = Result(Sheet({}), [], [path for path in (out, plot, save) if path])
    if reports is not None and wanted:
        found = job.track(given["smooth"], progress)
        result.sheet = _sheet(found, reports, keep)
        if out:
            result.sheet.write(out)
        if plot:
            from .plot import plot_tracks

            plot_tracks(plot, reports, job.models, job.fixes, found, settings.name)
        result.summary = summary.summary(
            reports, job.tally, settings.name, time.perf_counter() - started
        )
    if save:
        write_text(save, config_text)
    return result


def _usable_fields(tracker: Tracker | None, settings: Settings) -> set[str]:
    """Which of elevation and range rate a tracker can use; one that is built, both."""
    if tracker is None:
        return {"elevation", "range_rate"}
    space = Space.of(tracker, settings.name)
    usable = set(quantities_of(space.model))
    if space.dimensions == 3 and settings.noises["bearing_noise"]:
        usable.add("elevation")
    return usable | ({"range_rate"} if settings.noises["range_rate_noise"] else set())


class _Job:
    """One tracker and one table."""

    def __init__(
        self, tracker: Tracker, space: Space, settings: Settings, reports: Reports
    ) -> None:
        self._tracker, self._space, self._settings, self._reports = (
            tracker,
            space,
            settings,
            reports,
        )
        self.models = sensor_models(space, settings, reports)
        #: The positions of any fixes from passive bearings.
        self.fixes: list[Array] = []
        self._classes = self._categories = None
        if settings.class_column is not None:
            column = reports.table.extra(settings.class_column).iloc[reports.order]
            self._classes = column.astype(object).where(column.notna() & (column != ""), None)
            self._categories = pd.factorize(self._classes.map(str, "ignore"), sort=True)[0] + 1

    def track(self, smooth: bool, progress: Progress) -> dict[str, Array]:
        """The table of tracks."""
        reports, space = self._reports, self._space
        summary.warn_of_scale(reports, self.models, space.dimensions)
        advice = summary.ScanAdvice(reports, self._settings.value("scan"))
        original = reports.originals(self._categories).astype(np.int32)
        smoother = self._smoother() if smooth else None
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
        return None if gap is None or isinstance(self._tracker, BatchTracker) else round(gap * 1e6)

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


def _sheet(table: dict[str, Array], reports: Reports, keep: list[str]) -> Sheet:
    """The output: the tracks' own columns, and then those kept from the input."""
    row = table["row"]
    sheet = Sheet({name: table[name] for name in tracks.ORDER if name in table}, tracks.FORMATS)
    sheet.columns["time"] = Times(table["time"], reports.times.numeric)
    sheet.columns["row"] = row.astype(int) if row.all() else np.where(row > 0, row, np.nan)
    place = np.where(row > 0, reports.table.rows.searchsorted(row), -1) if keep else row
    for name in keep:
        column = reports.table.extra(name)
        header = str(column.name)
        while header in sheet.columns:
            header = f"input_{header}"
        if column.dtype.kind in "iub" and not row.all():  # A gap must not turn them into floats.
            column = column.convert_dtypes()
        sheet.columns[header] = column.reindex(place).reset_index(drop=True)
    return sheet
