"""What ``track`` tells the user: what it read, what it found, and what to try next."""

import warnings
from pathlib import Path

import numpy as np

from ..tables.frames import EarthFrame
from ..tables.reports import Reports

_Table = dict[str, np.ndarray]
_LONG_RUN = 10_000


def count(number: int, noun: str) -> str:
    """``1 track``, ``2,000 tracks``."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def summary(reports: Reports, table: _Table, name: str, seconds: float) -> list[str]:
    """The lines of the summary."""
    headers = reports.table.headers
    if reports.times.numeric:
        headers.pop("date", None)
    columns = ", ".join(f if f == h.lower() else f"{f} from {h!r}" for f, h in headers.items())
    span = np.ptp(reports.times.microseconds) / 1e6
    lines = [
        f"Read {count(len(reports.rows), 'detection')} in {count(len(reports.scans), 'scan')} "
        f"over {span:,.{0 if span >= 100 else 2}f} s ({columns})."
    ]
    if reports.chart:
        lines.append(
            f"x and y are metres east and north on a map about lat {reports.chart.lat}, "
            f"lon {reports.chart.lon}."
        )
        if isinstance(reports.frame(reports.dimensions), EarthFrame):
            lines[-1] += " The file reaches far beyond it, so go by lat and lon."
    if "bearing" in reports.fields:
        lines.append(
            "Bearings were taken clockwise from north (+y)."
            if reports.compass
            else "Bearings were taken anticlockwise from +x; --compass takes them from north."
        )
    lines.append(
        f"{name}: {count(_tracks(table), 'track')}, holding {_share(reports, table):.1%} of the "
        f"detections, in {seconds:.1f} s."
    )
    return lines


def _tracks(table: _Table) -> int:
    return int(table["track_id"].max(initial=0))


def _share(reports: Reports, table: _Table) -> float:
    """The share of the detections that a confirmed track took."""
    taken = np.array(" ".join(table["rows"]).split(), int) if "rows" in table else table["row"]
    return np.count_nonzero(np.bincount(taken)[1:]) / len(reports.rows)


class ScanAdvice:
    """Warns, once, when a file's reports seem to need gathering into scans.

    A lone target also has a time to each row, so a short run is allowed to show that first.
    """

    def __init__(self, reports: Reports, scan: float | None) -> None:
        self._reports = reports
        self._due = scan is None and len(reports.scans) > 3
        self._per_scan = len(reports.rows) / len(reports.scans)
        if self._per_scan < 1.25 and len(reports.scans) > _LONG_RUN:
            self._warn()

    def conclude(self, table: _Table) -> None:
        """Warn if the result bears it out."""
        share = _share(self._reports, table)
        lone = _tracks(table) == 1 and share > 0.9
        # Times cut to whole seconds put a few reports in each, as in AIS.
        thin = self._per_scan < 5 and len(self._reports.scans) > 100 and share < 0.25
        if (self._per_scan < 1.25 and not lone) or thin:
            self._warn()

    def _warn(self) -> None:
        if self._due:
            reports, self._due = self._reports, False
            warnings.warn(
                f"{reports.table.path} has {len(reports.scans):,} different times in "
                f"{len(reports.rows):,} rows. Each time is a scan, in which every other target "
                "counts as missed. If targets report at their own times, give --scan SECONDS, "
                "the shortest usual time between two reports of one target.",
                stacklevel=2,
            )


def warn_if_no_track(
    reports: Reports, table: _Table, fixes: list[np.ndarray], config: Path | None
) -> None:
    """Warn, with the likeliest cure, if the result is empty."""
    if _tracks(table):
        return
    if len(reports.scans) < 3:
        cure = (
            "A track needs detections in several scans, and the file has "
            f"{count(len(reports.scans), 'scan')}. "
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
    warnings.warn(f"no track was confirmed. {cure}", stacklevel=2)
