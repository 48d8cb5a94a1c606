"""A table's reports, as the linker takes them."""

import math
from typing import NamedTuple

import numpy as np

from ...engine.arrays import Array
from ...engine.link.bearings import Sightlines, bearing_noises
from ...engine.link.method import Linking, link_recording, paths_of
from ...engine.link.observations import Given, Observations
from ...engine.triangulation import Bearings
from ...tables.frames import EarthFrame
from ...tables.reports import Reports
from ..options import Amount
from .arrays import crossings
from .settings import ASSUMED, Settings

_BLOCK = 50_000


class Noise(NamedTuple):
    """A source of noise: the option that gives it, and its sensor."""

    option: str
    sensor: str | None

    @property
    def unit(self) -> float:
        """The option's unit, in the engine's."""
        return math.pi / 180 if self.option == "bearing_noise" else 1.0


class Observed:
    """A table's reports as the linker takes them.

    Attributes
    ----------
    noises : list of Noise
        What each of the engine's sources stands for.
    rows : (L, r)
        The table's rows behind each label.
    seen : Observations, or None
        `None` if no report gives a position.
    """

    def __init__(self, reports: Reports, settings: Settings, categories: Array | None) -> None:
        self._reports, self._settings = reports, settings
        self._category = np.zeros(len(reports), np.int8) if categories is None else categories
        self._turn = np.arange(len(reports.turns.time)).repeat(np.diff(reports.turns.bounds))
        self._distinct = reports.originals(categories) == np.arange(len(reports))
        self.sightlines: Sightlines | None = None
        self.noises: list[Noise] = []
        self.rows = reports.rows[:, None]
        #: For passive bearings: the noise that they showed, in degrees, and the time between two.
        self.bearing_noise: float | None = None
        self.bearing_gaps = np.zeros(0)
        self._scan: float | None = None
        self.seen = self._fixes() if reports.passive else self._positions()

    def _source(self, option: str, sensor: str | None) -> int:
        if Noise(option, sensor) not in self.noises:
            self.noises.append(Noise(option, sensor))
        return self.noises.index(Noise(option, sensor))

    def _given_noise(self, noise: Noise) -> float:
        return (self._settings.noise(*noise) or math.nan) * noise.unit

    def _positions(self) -> Observations | None:
        reports = self._reports
        place, count = reports.points(reports.dimensions), len(reports)
        source, lever = np.zeros((count, 2), np.int16), np.zeros((count, 2, place.shape[1]))
        bearing_noise = np.full(count, np.nan)
        for number, kind in enumerate(reports.kinds):
            own, sensor = reports.kind == number, reports.sensor_of(kind)
            if not kind.polar:
                source[own], lever[own, 0] = self._source("noise", sensor), 1
            elif "range" not in kind.fields:
                bearing_noise[own] = self._given_noise(Noise("bearing_noise", sensor))
            else:
                source[own] = self._source("noise", sensor), self._source("bearing_noise", sensor)
                at = 0 if reports.places is None else reports.places[own, : place.shape[1]]
                squares = np.nan_to_num(place[own] - at) ** 2 + 1e-30
                total = squares.sum(axis=1, keepdims=True)
                lever[own, 0], lever[own, 1] = squares / total, total - squares
        fields = np.arange(count), reports.times.microseconds, self._turn, reports.sensor
        placed, angles = ~np.isnan(place[:, 0]), reports.angles
        if angles is not None and not placed.all():
            origin = np.zeros((count, 2)) if reports.places is None else reports.places[:, :2]
            every = Sightlines(*fields, self._category, origin, angles[:, 1], bearing_noise)
            self.sightlines = every.take((~placed & self._distinct).nonzero()[0])
        rate = angles[:, 3] if angles is not None and "range_rate" in reports.fields else None
        seen = Observations(*fields, place, self._category, source, lever, rate)
        return seen.take((placed & self._distinct).nonzero()[0]) if placed.any() else None

    def _fixes(self) -> Observations | None:
        """Every crossing of passive bearings, ghosts included."""
        reports = self._reports
        assert reports.angles is not None and reports.places is not None
        names = [Noise("bearing_noise", name) for name in reports.sensor_names]
        noise = np.array(list(map(self._given_noise, names)))
        if np.isnan(noise).any() or self._settings.value("scan") is None:
            self._survey_bearings()
            if self._settings.value("scan") is None and self._apart():
                self._scan = float(f"{np.median(self.bearing_gaps):.3g}")
                reports.gather(self._scan)
        if np.isnan(noise).any():
            noise[np.isnan(noise)] = math.radians(self.bearing_noise or ASSUMED["bearing_noise"])
        angles, origins = reports.angles[:, 1], reports.places[:, :2]
        lines = Bearings(angles, noise[reports.sensor] ** 2, origins, reports.sensor)
        found = crossings(lines, reports, self._category)
        self.rows, count = found.rows, len(found.points)
        self.noises = [Noise("fix", None)]
        lever = np.zeros((count, 2, 2))
        lever[:, 0] = found.covariances.diagonal(0, 1, 2)
        turn = np.arange(len(found.bounds) - 1).repeat(np.diff(found.bounds))
        none = np.zeros((count, 2), np.int16)
        seen = Observations(
            np.arange(count), found.times, turn, none[:, 0], found.points, found.categories, none,
            lever, None, found.rows,
        )  # fmt: skip
        return seen if count else None

    def _survey_bearings(self) -> None:
        """Link the busiest sensor's bearings among themselves, as points on a circle."""
        reports = self._reports
        assert reports.angles is not None
        rows = (
            (reports.sensor == np.bincount(reports.sensor).argmax()) & self._distinct
        ).nonzero()[0]
        rows = rows[:_BLOCK]
        angle, time = reports.angles[rows, 1], reports.times.microseconds[rows]
        none, turn = np.zeros((len(rows), 2), np.int16), np.unique(time, return_inverse=True)[1]
        place = np.column_stack([np.cos(angle), np.sin(angle)])
        lever = np.full((len(rows), 2, 2), [[0.5], [0]])
        seen = Observations(rows, time, turn, none[:, 0], place, self._category[rows], none, lever)
        learned = link_recording(seen, Given(surface=True)).learned
        self.bearing_gaps = learned.gaps
        if len(learned.gaps) > 10:
            self.bearing_noise = math.degrees(learned.noise[0])

    def _apart(self) -> bool:
        """Whether passive sensors seldom report at the same time, though they do report."""
        sensor, bounds = self._reports.sensor, self._reports.turns.bounds[:-1]
        alone = np.minimum.reduceat(sensor, bounds) == np.maximum.reduceat(sensor, bounds)
        return len(self.bearing_gaps) > 0 and bool(alone.mean() > 0.8)

    def keep_passive_settings(self) -> None:
        """Add to the settings any scan that the passive bearings were gathered by."""
        if self._scan is not None:
            self._settings.amounts["scan"] = Amount(self._scan)

    def sensor_name(self, sensor: int) -> str | None:
        """A sensor's name, if sensors have names."""
        return self._reports.sensor_names[sensor] if self._reports.sensor_names else None

    def bearing_noises(self, linking: Linking) -> dict[Noise, float]:
        """The noise, in degrees, of each sensor whose bearings come with no range."""
        if self._reports.passive:
            names = self._reports.sensor_names if self.bearing_noise else []
            return {Noise("bearing_noise", name): self.bearing_noise or 0 for name in names}
        if self.sightlines is None:
            return {}
        spreads = bearing_noises(
            self.sightlines, paths_of(linking.lines, linking.seen, linking.states)
        )
        return {
            Noise("bearing_noise", self.sensor_name(sensor)): max(math.degrees(spread), 1e-4)
            for sensor, spread in spreads.items()
        }

    def given(self) -> Given:
        """The user's settings, for the engine."""
        settings, reports = self._settings, self._reports
        frame = reports.frame(reports.dimensions)
        rates = [each.value for each in settings.noises["range_rate_noise"].values()]
        # A fix has the covariance of its bearings; the factor on that is 1 if those were given.
        whole = 1.0 if None in settings.noises["bearing_noise"] else math.nan
        return Given(
            np.array([whole] if reports.passive else list(map(self._given_noise, self.noises))),
            settings.value("acceleration"),
            settings.value("max_speed"),
            settings.value("max_gap"),
            settings.hits,
            settings.misses,
            max(rates, default=None),
            settings.value("scan") is not None,
            isinstance(frame, EarthFrame) and not frame.altitude,
        )
