"""Track a table by the method ``link``, which needs no tracker."""

import warnings
from collections.abc import Callable

import numpy as np
from stonesoup.models.measurement import MeasurementModel

from ..._text import quote
from ...engine.arrays import Array
from ...engine.link.method import Linking, link_recording
from ...engine.link.states import gaussians, speeds
from ...engine.tracker import States
from ...tables.reports import Reports
from ...tables.tracks import TrackLog
from ..result import Progress
from . import summary
from .observing import Observed
from .settings import Settings

_BLOCK = 50_000
#: A link of less confidence is counted as doubtful in the summary.
_DOUBTFUL = 0.9


class LinkJob:
    """The linker and one table. Its attributes are those of a :class:`.TrackerJob`."""

    def __init__(self, settings: Settings, reports: Reports, categories: Array | None) -> None:
        self._settings, self._reports, self._categories = settings, reports, categories
        self.models: list[MeasurementModel] = []
        self.fixes: list[Array] = []
        self.notes: list[str] = []

    def track(self, progress: Progress) -> dict[str, Array]:
        """The table of tracks."""
        reports = self._reports
        observed = Observed(reports, self._settings, self._categories)
        seen, linking = observed.seen, None
        if observed.sightlines is not None:
            warnings.warn(
                "link gives a bearing with no range to a track, but does not move the track by "
                "it. The other methods do.",
                stacklevel=2,
            )
        if seen is not None:
            self.fixes = [seen.place] * reports.passive
            times = np.unique(reports.turns.time)
            with progress(len(reports.turns.time)) as advance:
                told = _by_scans(advance, len(reports.turns.time), len(seen))
                linking = link_recording(seen, observed.given(), told, observed.sightlines, times)
        table = self._table(linking, observed.rows)
        original = reports.originals(self._categories)
        self.tally = summary.Tally.of(reports, table, observed.rows, original)
        if linking is not None and len(linking.learned.gaps):
            self.notes = self._learned(observed, linking)
        self._warn(linking)
        return table

    def _table(self, linking: Linking | None, rows: Array) -> dict[str, Array]:
        dimensions = self._reports.dimensions
        position = range(0, 2 * dimensions, 2)
        velocity = [each + 1 for each in position]
        log = TrackLog(2 * dimensions, position, velocity, self._reports.frame(dimensions))
        confidence = np.full(len(rows) + 1, np.nan)
        if linking is not None:
            lines = linking.lines
            confidence[lines.label] = lines.confidence
            for start in range(0, len(lines.time), _BLOCK):
                part = slice(start, start + _BLOCK)
                states = gaussians(linking.states, lines.time, part)
                log.add([States(lines.track[part], lines.label[part], states)])
        table = log.table(rows)
        return table | {"confidence": confidence[table["label"]].round(4)}

    def _learned(self, observed: Observed, linking: Linking) -> list[str]:
        reports, learned, lines = self._reports, linking.learned, linking.lines
        stated = reports.chart or "x" not in reports.fields or reports.table.unit("x")
        length, tick = f" {reports.length_unit}" if stated else "", reports.time_unit
        speed = f"{length}/{tick}" if stated else f" a {'second' if tick == 's' else tick}"
        noises = {each: value / each.unit for each, value in zip(observed.noises, learned.noise)}
        noises = ({} if reports.passive else noises) | observed.bearing_noises(linking)
        named = len(reports.sensor_names) > 1
        words = [
            f"{_figure(value)}{'°' if each.option == 'bearing_noise' else length}"
            + f" for {quote(each.sensor or '')}" * named
            + " (given)" * bool(self._settings.noise(*each))
            for each, raw in noises.items()
            for value in [self._settings.noise(*each) or raw]
        ]
        usual, top = np.quantile(speeds(lines, linking.states.x), [0.5, 0.99])
        gaps = learned.gaps[learned.gaps > 0] if learned.gaps.any() else learned.gaps
        wander = f"; a random step of {_figure(learned.wander)}{length}" * bool(learned.wander)
        push = _figure(learned.acceleration) + f"{speed}²" * bool(stated)
        doubtful = int((lines.confidence < _DOUBTFUL).sum())
        return [
            "Learned from the file:",
            *[f"  Noise: {', '.join(words)}."] * bool(words),
            f"  Motion: usual speed {_figure(usual)}{speed}, and up to {_figure(top)}; "
            f"acceleration {push}{wander}.",
            f"  Rhythm: a target is seen every {_span(float(np.median(gaps)), tick)}, "
            f"{'in scans' if learned.scans else 'at its own times'}; "
            f"the longest gap bridged is {_span(float(gaps.max()), tick)}.",
            f"  Clutter and wild points: {1 - self.tally.share:.1%} of the detections.",
            f"  Links with a confidence below {_DOUBTFUL}: {doubtful:,} of "
            f"{np.isfinite(lines.confidence).sum():,}.",
        ]

    def _warn(self, linking: Linking | None) -> None:
        if linking is None or len(self._reports.turns.time) < 3:
            summary.warn_if_few_tracks(self._reports, self.tally, self.fixes, None, False)
        elif not linking.learned.enough:
            found = "Check the tracks" if self.tally.tracks else "No track was found"
            warnings.warn(
                f"{self._reports.table.path} has too little to learn from, so link went by "
                f"nearness alone. {found}; if you know --noise, --acceleration and --max-speed, "
                "give them.",
                stacklevel=2,
            )


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e9 else f"{value:.3g}"


def _span(value: float, unit: str) -> str:
    return f"{_figure(value)} {unit}{'s' * (unit == 'frame' and value != 1)}"


def _by_scans(advance: Callable[[int], None], scans: int, total: int) -> Callable[[int], None]:
    """Turn counts of detections into a call for each scan, with no count of live tracks."""
    done = 0

    def told(count: int) -> None:
        nonlocal done
        for _ in range(done * scans // total, (done + count) * scans // total):
            advance(-1)
        done += count

    return told
