"""The work of ``associate``: a file's groups, and the tables made of them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymap3d

from ..._errors import InputError
from ...engine.arrays import Array
from ...engine.hinge.assignment import Rule
from ...engine.hinge.calibration import Calibration, calibrate
from ...engine.hinge.network import solve, solve_calibrated, track_statistics, triangulate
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
        self,
        table: AngleTable,
        name: str,
        rule: Rule,
        stated: Array,
        max_bias: float | None,
        max_clock: float,
        advance: Callable[[], None],
    ) -> None:
        """`stated` (S,) is each sensor's noise. If any is NaN, it is learned, and offsets too."""
        self.table, self.rays, self.stated = table, table.rays(), stated
        self.rule, self.max_bias, self.max_clock = rule, max_bias, max_clock
        self._check_size(name)
        rays, sensors = self.rays, len(table.sensors)
        self.learned: Calibration | None = None
        #: The noise that the tests allow each sensor.
        self.noise = stated
        if np.isnan(stated).any():
            self.learned = calibrate(rays, sensors, max_bias, max_clock, advance)
            self.noise = np.where(np.isnan(stated), self.learned.noise.allowed, stated)
            if np.isnan(self.noise).any():
                raise InputError(
                    f"{name} has too few and too short tracks to settle the noise. Give --noise, "
                    "the standard deviation of a direction in degrees."
                )
            self.network = solve_calibrated(rays, rule, self.learned, self.noise)
        else:
            self.network = solve(rays, sensors, rule, max_bias or 0, max_clock, advance)
        self.points = triangulate(self.network.rays, self.network.label)
        self.size = np.bincount(self.network.label)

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
        return np.array(pymap3d.geodetic2ecef(*self.anchor(), 0)), local_axes(*self.anchor())

    def anchor(self) -> Array:
        """The latitude and longitude of the output's origin."""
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


def geodetic(position: Array) -> Array:
    """Latitude, longitude and height (3, M) of Earth-centred positions (M, 3)."""
    if len(position) == 0:
        return np.empty((3, 0))
    return np.reshape(pymap3d.ecef2geodetic(*position.T), (3, -1))
