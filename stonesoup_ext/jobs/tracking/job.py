"""The work of ``track``: read, track, write."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from stonesoup.tracker import Tracker

from ..._errors import InputError
from ..._methods import LINK
from ...engine.arrays import Array
from ...reader._detections import quantities_of
from ...tables import tracks
from ...tables.output import check_outputs, write_text
from ...tables.reports import Reports, read_reports
from ...tables.sheet import Sheet
from ...tables.times import Times
from ...tracker.link import LinkTracker
from .. import options
from ..result import Progress, Result, silently
from . import configs, learning, setup, summary
from .linking import LinkJob
from .scanning import Classes, TrackerJob
from .sensors import Space
from .settings import SAVED, Settings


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

    tracker, reports, notes = None, None, []
    if settings.config:
        tracker, saved = configs.load_tracker(settings.config)
        settings.fill_from(saved)
        if isinstance(tracker, LinkTracker):
            config_text = configs.dump(tracker, settings.spelt(list(SAVED))) if save else ""
            settings.fill_from(configs.link_settings(tracker))
            tracker, settings.method = None, LINK
    if source is not None:
        extras = [*keep, *filter(None, [settings.class_column])]
        usable, scan = _usable_fields(tracker, settings), settings.value("scan")
        reports = read_reports(source, reading, scan, None, given["compass"], usable, True, extras)
        settings.check_against(reports)
        setup.warn_of_unused(settings, reports)
        classes = Classes.of(reports, settings.class_column)
    job: LinkJob | TrackerJob | None = None
    if settings.method == LINK:
        job = None if reports is None else LinkJob(settings, reports, classes.codes)
    else:
        if tracker is None and reports is not None:
            notes = learning.learn(settings, reports, classes.codes)
        tracker = tracker or setup.make_tracker(settings, reports)
        beside = setup.fit(tracker, settings, reports)
        if reports is not None:
            job = TrackerJob(tracker, settings, reports, classes, given["smooth"])
        # Dumped before the run, which changes the tracker.
        config_text = configs.dump(tracker, settings.spelt(beside)) if save else ""

    result = Result(Sheet({}), notes, [path for path in (out, plot, save) if path])
    if job is not None and reports is not None and wanted:
        found = job.track(progress)
        result.sheet = _sheet(found, reports, keep)
        if out:
            result.sheet.write(out)
        if plot:
            from .plot import plot_tracks

            plot_tracks(plot, reports, job.models, job.fixes, found, settings.name)
        seconds = time.perf_counter() - started
        result.summary = summary.summary(
            reports, job.tally, settings.name, seconds, notes + job.notes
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
