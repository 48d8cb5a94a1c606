"""What ``track`` tells the user: what it read, what it found, and what to try next."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from stonesoup.models.measurement import MeasurementModel

from ..._text import quote
from ...engine.arrays import Array
from ...engine.tracker import MISS
from ...tables.frames import EarthFrame
from ...tables.headers import UNITS
from ...tables.reports import Reports

_LONG_RUN = 10_000


def count(number: int, noun: str) -> str:
    """``1 track``, ``2,000 tracks``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


class Tally(NamedTuple):
    """How much of a table the tracks hold. A report and its exact repeats count once."""

    tracks: int
    repeats: int
    misses: int
    #: For each sensor: its reports, and those of them that a confirmed track took.
    reports: Array
    held: Array

    @classmethod
    def of(
        cls, reports: Reports, table: dict[str, Array], rows: Array, original: Array
    ) -> "Tally":
        """Count a table of tracks, whose labels index the input's `rows` (L, r).

        `original` is as :meth:`.Reports.originals` gives it.
        """
        taken = np.zeros(reports.rows.max() + 1, bool)
        taken[rows[table["label"][table["label"] >= 0]]] = True
        first = original == np.arange(len(reports))
        held = np.zeros(len(reports), bool)
        held[original[taken[reports.rows]]] = True
        totals = np.bincount(reports.sensor[first])
        tracks = int(table["track_id"].max(initial=0))
        return cls(
            tracks,
            int((~first).sum()),
            int((table["label"] == MISS).sum()),
            totals,
            np.bincount(reports.sensor, held),
        )

    @property
    def share(self) -> float:
        """The share of the reports that are held."""
        return float(self.held.sum() / self.reports.sum())


def summary(
    reports: Reports, tally: Tally, name: str, seconds: float, notes: Sequence[str] = ()
) -> list[str]:
    """The lines of the summary, with `notes` on what was learned."""
    table = reports.table
    used = reports.used - ({"date"} if reports.times.numeric else set())
    used -= set() if reports.sensor_names else {"sensor"}
    headers = {field: header for field, header in table.headers.items() if field in used}
    columns = ", ".join(f if f == h.lower() else f"{f} from {h!r}" for f, h in headers.items())
    span = np.ptp(reports.times.microseconds) / 1e6
    length = f"{span:,.{0 if span >= 100 else 2}f} s"
    lines = [
        f"Read {count(len(reports), 'detection')} in {count(len(reports.turns.time), 'scan')} "
        f"over {f'{span:,g} frames' if reports.time_unit == 'frame' else length} ({columns})."
    ]
    if tally.repeats:
        lines.append(f"Exact repeats of other rows: {tally.repeats:,}. Each counts once below.")
    lines += _units(reports)
    if reports.chart:
        lines.append(
            f"x and y are metres east and north on a map about lat {reports.chart.lat}, "
            f"lon {reports.chart.lon}."
        )
        if isinstance(reports.frame(reports.dimensions), EarthFrame):
            lines[-1] += " The file reaches far beyond it, so go by lat and lon."
    if "bearing" in reports.fields:
        lines.append(
            f"Bearings were taken clockwise from north{'' if reports.chart else ' (+y)'}."
            if reports.compass
            else "Bearings were taken anticlockwise from +x; --compass takes them from north."
        )
    lines += notes
    lines.append(
        f"{name}: {count(tally.tracks, 'track')}, holding {tally.share:.1%} of the detections, "
        f"in {seconds:.1f} s."
    )
    for sensor, total, held in zip(
        reports.sensor_names * reports.by_sensor, tally.reports, tally.held
    ):
        lines.append(f"  Sensor {quote(sensor)}: {held:,.0f} of {count(total, 'detection')} held.")
    return lines


def _units(reports: Reports) -> list[str]:
    """A line on the output's units, unless they are plainly the input's metres and seconds."""
    stated = {reports.table.unit(field) for field in "xyz" if field in reports.fields}
    converted = any(UNITS["length"][unit] != 1 for unit in stated if unit)
    if not (converted or reports.length_unit == "px" or reports.time_unit == "frame"):
        return []
    lengths = "pixels" if reports.length_unit == "px" else "metres"
    lengths = "the table's own lengths" if stated == {""} else lengths
    return [f"The output is in {lengths} and {reports.time_unit.replace('s', 'second')}s."]


class ScanAdvice:
    """Warns, once, when a file's reports seem to need gathering into scans.

    A lone target also has a time to each row, so a short run is allowed to show that first.
    """

    def __init__(self, reports: Reports, scan: float | None) -> None:
        self._reports, self._scans = reports, len(reports.turns.time)
        self._due, self._warned = scan is None and self._scans > 3, False
        self._per_scan = len(reports) / self._scans
        if self._per_scan < 1.25 and self._scans > _LONG_RUN:
            self._warn()

    def conclude(self, tally: Tally) -> bool:
        """Warn if the result bears it out, and say whether there has been a warning."""
        in_turn = tally.share > 0.8 and tally.misses < len(self._reports) / 2
        # Times cut to whole seconds put a few reports in each, as in AIS.
        thin = self._per_scan < 5 and self._scans > 100 and tally.share < 0.25
        if (self._per_scan < 1.25 and not in_turn) or thin:
            self._warn()
        return self._warned

    def _warn(self) -> None:
        if self._due and not self._warned:
            self._warned = True
            warnings.warn(
                f"{self._reports.table.path} has {self._scans:,} different times in "
                f"{len(self._reports):,} rows. Each time is a scan, in which every other target "
                "counts as missed. If targets report at their own times, give --scan SECONDS, "
                "the shortest usual time between two reports of one target.",
                stacklevel=2,
            )


def warn_of_scale(reports: Reports, models: Sequence[MeasurementModel], dimensions: int) -> None:
    """Warn if the positions all lie within their noise, as degrees do when read as metres."""
    if reports.positions is None or reports.angles is not None or len(reports) < 4:
        return
    points = reports.located(dimensions)[:, :2]
    extent = float(np.hypot(*map(np.ptp, points.T)))
    noise = min(float(np.sqrt(np.min(np.diag(model.covar())))) for model in models)
    if 0 < extent < noise:
        cure = "Check the columns' units, and those of --noise."
        if (
            "x" in reports.fields
            and not reports.table.unit("x")
            and (np.abs(points) <= (360, 90)).all()
        ):
            headers = reports.table.headers
            cure = f'If they are degrees, give --columns "lon={headers["x"]},lat={headers["y"]}".'
        warnings.warn(
            f"the whole of {reports.table.path} is {extent:.3g} across, which is smaller than the "
            f"noise of {noise:.3g}. {cure}",
            stacklevel=2,
        )


def warn_if_few_tracks(
    reports: Reports, tally: Tally, fixes: list[Array], config: Path | None, advised: bool
) -> None:
    """Warn, with the likeliest cure, if the result is empty or leaves out most of the table."""
    if tally.tracks and (tally.share >= 0.5 or advised):
        return
    scans = len(reports.turns.time)
    if scans < 3:
        cure = (
            f"A track needs detections in several scans, and the file has {count(scans, 'scan')}. "
            "Check the time column, and that --scan is not too long."
        )
    elif reports.passive and not any(map(len, fixes)):
        cure = (
            "No two sensors' bearings cross. Give --scan if the sensors' times differ, or "
            "--compass if bearings are clockwise from north."
        )
    else:
        noise = "--bearing-noise" if reports.passive else "--noise"
        knobs = f"{noise}, --acceleration or --max-speed"
        cure = (
            f"Try a larger {f'noise or prior velocity in {config}' if config else knobs}, or "
            "--scan if targets report at different times, and check the columns' units."
        )
    if tally.tracks:
        fault = f"most rows ({1 - tally.share:.0%}) are in no track. If they are not clutter:"
        warnings.warn(f"{fault} {cure[0].lower()}{cure[1:]}", stacklevel=2)
    else:
        warnings.warn(f"no track was confirmed. {cure}", stacklevel=2)
