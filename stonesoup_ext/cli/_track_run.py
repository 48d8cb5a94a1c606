"""The work of ``track``: read, track, write."""

import gc
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from datetime import datetime
from pathlib import Path
from typing import Any

import click
import numpy as np
from stonesoup.models.control.linear import LinearControlModel
from stonesoup.tracker import Tracker

from .._errors import InputError
from ..reader.table import TableDetectionReader
from ..tables.output import write_text
from ..tables.reports import Reports
from ..tables.tracks import TrackLog, write_tracks
from . import _track_order, _track_summary
from ._track_setup import (
    Settings,
    components,
    load_tracker,
    make_tracker,
    sensor_model,
    velocity_indices,
)

_Scans = Iterator[tuple[datetime, Iterable[Any]]]
_CONFIG_HEADING = """\
# A Stone Soup tracker, in metres, seconds and radians. Run it with
#     stonesoup-ext track FILE --config THIS_FILE{scan} --out tracks.csv
# or load it with stonesoup.serialise.YAML and call update_tracker(time, detections).
"""


@contextmanager
def _rare_collection() -> Iterator[None]:
    """A run makes millions of objects and hardly a cycle; searching them would double its time."""
    thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000, *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@_rare_collection()
def run(
    file: Path | None,
    reading: dict[str, Any],
    settings: Settings,
    out: Path | None,
    plot: Path | None,
    save_config: Path | None,
) -> None:
    """Do all that the options ask. `reading` holds the reader's properties."""
    started = time.perf_counter()
    tracker = load_tracker(settings.config) if settings.config else None
    reports = TableDetectionReader(file, **reading)._reports() if file else None
    tracker = tracker or make_tracker(settings, reports, reading["scan"] is not None)
    model = sensor_model(tracker, settings, reports) if reports else None
    # Dumped before the run, which changes the tracker.
    config_text = _dump(tracker, reading["scan"]) if save_config else ""
    lines = []
    if reports and (out or plot):
        table, fixes = _track_file(tracker, model, reports, settings, reading["scan"])
        if out:
            write_tracks(out, table, reports.times.numeric)
        if plot:
            from ._track_plot import plot_tracks

            plot_tracks(plot, reports, model, fixes, table, settings.name)
        seconds = time.perf_counter() - started
        lines = _track_summary.summary(reports, table, settings.name, seconds)
    if save_config:
        write_text(save_config, config_text)
    written = [str(path) for path in (out, plot, save_config) if path]
    lines.append(f"Wrote {', '.join(written)}.")
    click.echo("\n".join(lines), err="/dev/stdout" in written)


def _dump(tracker: Tracker, scan: float | None) -> str:
    """The tracker as YAML, less the zero control model that a Kalman predictor gives itself."""
    from stonesoup.serialise import YAML

    tracker = deepcopy(tracker)
    for part in components(tracker):
        control = getattr(part, "control_model", None)
        if isinstance(control, LinearControlModel) and not (
            np.any(control.control_matrix) or np.any(control.control_noise)
        ):
            part.control_model = None
    return _CONFIG_HEADING.format(scan=f" --scan {scan:g}" if scan else "") + YAML().dumps(tracker)


def _track_file(
    tracker: Tracker, model: Any, reports: Reports, settings: Settings, scan: float | None
) -> tuple[dict[str, np.ndarray], list[np.ndarray]]:
    """The table of tracks, and the fixes that passive bearings gave."""
    log = TrackLog(list(model.mapping), velocity_indices(tracker, model))
    scans: _Scans = reports.detections(model)
    fixes: list[np.ndarray] = []
    if reports.passive:
        scans = _triangulated(scans, model, fixes)
    as_set = _track_order.make_repeatable(tracker)
    advice = _track_summary.ScanAdvice(reports, scan)
    with _progress(len(reports.scans)) as advance:
        for _, part in reports.scans:
            with _blaming(reports, part, settings):
                when, detections = next(scans)
                tracks = tracker.update_tracker(when, as_set(detections))[1]
                log.add(tracks)
            advance(len(tracks))
    table = log.table(reports.frame(len(model.mapping)))
    advice.conclude(table)
    _track_summary.warn_if_no_track(reports, table, fixes, settings.config)
    return table, fixes


def _triangulated(bearings: _Scans, model: Any, fixes: list[np.ndarray]) -> _Scans:
    from ..feeder.triangulation import BearingTriangulator

    feeder = BearingTriangulator(bearings, model.ndim_state, model.mapping, source_key="row")
    for when, detections in feeder:
        fixes.append(np.reshape([fix.state_vector for fix in detections], (-1, 2)))
        yield when, detections


@contextmanager
def _blaming(reports: Reports, part: slice, settings: Settings) -> Iterator[None]:
    """Say at which line a tracker failed, where the fault is the data's or the config's."""
    try:
        yield
    except Exception as error:
        if not (settings.config or isinstance(error, InputError | np.linalg.LinAlgError)):
            raise
        line = reports.table.lines[reports.order[part]].min()
        cause = " ".join(str(error).split()).rstrip(".")
        if not isinstance(error, InputError):
            cause += f" ({type(error).__name__}). Check "
            cause += "that its components fit together" if settings.config else "the noise options"
        raise InputError(
            f"{reports.table.path}, line {line}: {settings.name} failed on this scan: {cause}."
        ) from error


@contextmanager
def _progress(total: int) -> Iterator[Any]:
    """A function to call after each scan, which moves a bar if there is a terminal."""
    if not sys.stderr.isatty():
        yield lambda tracks: None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        "Tracking",
        progress.BarColumn(),
        "{task.completed:,}/{task.total:,} scans, {task.fields[tracks]:,} tracks",
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task("", total=total, tracks=0)
        yield lambda tracks: bar.update(task, advance=1, tracks=tracks)
