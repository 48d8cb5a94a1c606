"""The work of ``associate``: a file's groups, and the tables and summary made of them."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pymap3d

from ..._errors import InputError
from ..._text import quote
from ...dataassociator._hinge_notes import fit_notes, geometry_notes
from ...engine.arrays import Array
from ...engine.hinge.assignment import Rule
from ...engine.hinge.network import solve, track_statistics, triangulate
from ...tables.angles import AngleTable
from ...tables.geodesy import local_axes
from ...tables.sheet import Sheet
from ...tables.times import Times

#: Sensors in one file. The work grows with the square of their number.
_MOST_SENSORS = 100
#: Pairs of two sensors' tracks, where all must be compared.
_MOST_PAIRS = 9_000_000


class Groups:
    """A file's angle tracks, grouped and triangulated.

    It works on the table's arrays, as ``MultiSensorHingeAssociator`` does on those of its tracks,
    so that a long file needs no object for each row.
    """

    def __init__(
        self, table: AngleTable, name: str, rule: Rule, max_bias: float, max_clock: float
    ) -> None:
        self.table = table
        self.rule, self.max_bias, self.max_clock = rule, max_bias, max_clock
        self._check_size(name)
        self.network = solve(table.rays(), len(table.sensors), rule, max_bias, max_clock)
        self.points = triangulate(self.network.rays, self.network.label)
        self.size = np.bincount(self.network.label)
        for note in self._notes():
            warnings.warn(note, stacklevel=2)

    def _check_size(self, path: str) -> None:
        if len(self.table.sensors) > _MOST_SENSORS:
            raise InputError(
                f"{path} names {len(self.table.sensors):,} sensors, and the limit is "
                f"{_MOST_SENSORS}. If the wrong column was read, name it with --columns."
            )
        counts = np.sort(np.bincount([sensor for sensor, _ in self.table.tracks], minlength=2))
        unscreened = self.rule.method != "likelihood" or self.rule.window
        if unscreened and counts[-1] * counts[-2] > _MOST_PAIRS:
            raise InputError(
                f"{path} has sensors of {counts[-1]:,} and {counts[-2]:,} tracks. The paper's "
                f"methods and --window compare every pair, up to a limit of {_MOST_PAIRS:,}. Use "
                "--method likelihood with no window."
            )

    def _notes(self) -> Iterator[str]:
        rays, pairs = self.network.rays, self.network.pairs
        names = [quote(name) for name in self.table.sensors]
        if len(names) == 1:
            yield f"The file has only one sensor, {names[0]}, so there is nothing to associate."
        clock = "raise --max-clock-offset" if self.max_clock else "give --estimate-clock"
        bias = "raise --max-bias" if self.max_bias else "give --estimate-bias"
        notes = list(geometry_notes(rays, pairs, names, f"if its clock is off, {clock}"))
        yield from notes
        if len(pairs.one) or not notes:
            cure = f"raise --noise, {bias} or {clock}, and check which way azimuth runs"
            yield from fit_notes(rays, pairs, self.rule, cure)
        if lost := np.sum(self.size > 1) - len(np.unique(self.points.group)):
            yield f"{lost} group(s) have no position, since their rays are too near to parallel."

    def sheet(self) -> Sheet:
        """A row for each track, in order of group."""
        table, label = self.table, self.network.label
        sensor, name = zip(*table.tracks, *table.empty)
        blank = np.full(len(table.empty), np.nan)
        statistic, instants = track_statistics(self.network, self.rule)
        group = np.append(label, len(self.size) + np.arange(len(table.empty))) + 1
        columns = {
            "group": group,
            "sensor": np.array(table.sensors, dtype=object)[list(sensor)],
            "track": np.array(name, dtype=object),
            "statistic": np.append(statistic, blank),
            "instants": np.pad(instants, (0, len(blank))),
            "residual": np.append(np.degrees(self.points.residual), blank),
        }
        order = np.argsort(group, kind="stable")
        formats = {"statistic": "%.5g", "residual": "%.4g"}
        return Sheet({header: cells[order] for header, cells in columns.items()}, formats)

    def frame(self) -> tuple[Array, Array]:
        """Origin and axes of the output: the file's own, or east, north and up at sea level.

        That is under the first sensor's first position.
        """
        if self.table.place is None:
            return np.zeros(3), np.eye(3)
        return np.array(pymap3d.geodetic2ecef(*self._anchor(), 0)), local_axes(*self._anchor())

    def _anchor(self) -> Array:
        assert self.table.place is not None
        return self.table.place[np.lexsort((self.table.times.microseconds, self.table.track))[0]]

    def positions(self) -> Sheet:
        """A row for each group and time at which it has a position."""
        points, times = self.points, self.table.times
        origin, axes = self.frame()
        covariance = axes @ points.covariance @ axes.T
        deviation = np.sqrt(np.einsum("mii->im", covariance))
        ticks = times.microseconds.min() + np.round(points.time * 1e6).astype(np.int64)
        columns: dict[str, Any] = {"group": points.group + 1}
        columns["time"] = Times(ticks, times.numeric)
        columns.update(zip("xyz", axes @ (points.position - origin).T))
        if self.table.place is not None:
            columns.update(zip(("lat", "lon", "alt"), geodetic(points.position)))
        errors = dict(zip(("sd_x", "sd_y", "sd_z"), deviation))
        for i, j in (0, 1), (0, 2), (1, 2):
            errors[f"cov_{'xyz'[i]}{'xyz'[j]}"] = covariance[:, i, j]
        return Sheet(
            {**columns, **errors, "sensors": points.sensors}, dict.fromkeys(errors, "%.8g")
        )

    def summary(self) -> str:
        """The counts, and a line for each sensor with its offsets and residual."""
        table, network = self.table, self.network
        matched = self.size[network.label] > 1
        total = len(table.tracks) + len(table.empty)
        rows = [["sensor", "matched", "residual (deg)"]]
        rows[0] += ["azimuth bias (deg)", "elevation bias (deg)"] * bool(self.max_bias)
        rows[0] += ["clock offset (s)"] * bool(self.max_clock)
        for sensor, name in enumerate(table.sensors):
            own = network.rays.sensor == sensor
            residual = self.points.residual[own & np.isfinite(self.points.residual)]
            rows.append(
                [
                    name if name.isprintable() else quote(name),
                    f"{np.sum(own & matched)} of {own.sum()}",
                    f"{np.degrees(np.sqrt(np.mean(residual**2))):.3g}" if len(residual) else "-",
                    *(cell if len(residual) else "-" for cell in self._offsets(sensor)),
                ]
            )
        widths = [max(map(len, column)) for column in zip(*rows)]
        lines = [
            f"{total:,} tracks: {matched.sum():,} in {np.sum(self.size > 1):,} group(s), "
            f"{total - matched.sum():,} unmatched.",
            *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows),
        ]
        if self.max_bias or self.max_clock:
            lines.append("Each offset is the reported value minus the true one, +/- one sigma.")
        if self.max_bias:
            lines.append("Only relative pointing shows; these are the least biases that fit.")
        if table.place is not None:
            lat, lon = self._anchor()
            lines.append(f"x, y, z are east, north, up from lat {lat:.8g}, lon {lon:.8g}, alt 0.")
        return "\n".join(lines)

    def _offsets(self, sensor: int) -> Iterator[str]:
        value, deviation = self.network.offsets[sensor], self.network.deviations[sensor]
        degree = np.degrees(1)
        wanted = [(1, -degree if self.table.clockwise else degree), (0, degree)] * bool(
            self.max_bias
        )
        for index, scale in wanted + [(2, 1)] * bool(self.max_clock):
            spread = abs(scale) * deviation[index]
            digits = max(1 - int(np.floor(np.log10(spread))), 0) if spread > 0 else 0
            yield f"{scale * value[index]:+.{digits}f} +/- {spread:.{digits}f}" if spread else "0"


def geodetic(position: Array) -> Array:
    """Latitude, longitude and height (3, M) of Earth-centred positions (M, 3)."""
    if len(position) == 0:
        return np.empty((3, 0))
    return np.reshape(pymap3d.ecef2geodetic(*position.T), (3, -1))
