"""What a track may take, how long it may be silent, and whose silence is a miss."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from .. import kalman
from ..arrays import Array, Arrays, padded
from ..estimates import NEVER, Estimates, seconds
from ..forecast import Admit
from ..links import Links
from ..motion import Predictor
from ..scan import Scan
from .rhythm import Rhythm

#: Standard deviations of position by which a track's reach is extended.
_MARGIN = 3.5
#: The greatest speed is a guess, so a track may go this many times as far as that, or as its own.
_LEEWAY = 1.5
#: A silence of up to this many usual intervals between scans never loses a track by itself.
_USUAL_GAPS = 10
#: A sensor holds a track that it detected within this many of its periods of the last update.
_PATIENCE = 3
#: Periods above this share of the longest count as equal to it.
_ALIKE = 0.8
#: A sensor that has not scanned for this many periods has missed its tracks.
_OVERDUE = 1.5


class Region(NamedTuple):
    """Where a sensor can see: within a radius of a centre (d,), or else of the sensor itself."""

    radius: float
    centre: Array | None = None


@dataclass(eq=False)
class Sightings(Arrays):
    """Where, when and by what N tracks were last detected."""

    #: The time (N,) of the last update, its position (N, d) and that position's spread (N,).
    time: Array
    place: Array
    spread: Array
    #: (N,) The class of its detections; 0 while none has had one.
    category: Array
    #: (N, S) How long after :data:`.NEVER` each sensor last detected it, so that 0 is never.
    seen: Array


@dataclass(frozen=True)
class Rules:
    """A tracker's own rules, which hold for any method. By default there are none."""

    #: Where the position is in the state.
    position: tuple[int, ...] = ()
    #: In the state's units a second.
    max_speed: float | None = None
    max_gap: int | None = None
    by_class: bool = False
    by_sensor: bool = False
    #: For the sensors whose coverage is stated, by their numbers.
    coverage: Mapping[int, Region] = field(default_factory=dict)

    def __bool__(self) -> bool:
        limited = self.max_speed is not None or self.max_gap is not None
        return limited or self.by_class or self.by_sensor

    def blank(self, count: int) -> Sightings:
        """The sightings of tracks that have had none."""
        place, seen = np.zeros((count, len(self.position))), np.zeros((count, 0), np.int64)
        return Sightings(np.full(count, NEVER), place, np.zeros(count), np.zeros(count, int), seen)

    def locate(self, sightings: Sightings, rows: Array, updates: Estimates) -> None:
        """Note some tracks' last updates."""
        sightings.time[rows] = updates.time
        if self.max_speed is not None:
            sightings.place[rows] = updates.mean.take(self.position, axis=1)
            sightings.spread[rows] = self._spread(updates.covar)

    def enter(
        self, sightings: Sightings, rows: Array, columns: Array, scan: Scan, updates: Estimates
    ) -> None:
        """Note that some tracks took some of a scan's detections."""
        self.locate(sightings, rows, updates)
        if scan.categories is not None:
            sightings.category[rows] = np.maximum(
                sightings.category[rows], scan.categories[columns]
            )
        if self.by_sensor and scan.sensor >= 0:
            sightings.seen = padded(sightings.seen, max(sightings.seen.shape[1], scan.sensor + 1))
            sightings.seen[rows, scan.sensor] = updates.time - NEVER

    def _spread(self, covar: Array) -> Array:
        return np.sqrt(np.abs(covar.diagonal(0, 1, 2) @ _marks(self.position, covar.shape[1])))

    def admit(self, sightings: Sightings, scan: Scan) -> Admit:
        """The test of which detections each track may take."""

        def admit(rows: Array, links: Links) -> Array:
            allowed = np.ones(len(rows), bool)
            gap = links.predicted.time - sightings.time[rows]
            if self.max_gap is not None:
                allowed &= gap <= self.max_gap
            if scan.categories is not None:
                own, offered = sightings.category[rows], scan.categories[links.column]
                allowed &= (own == offered) | (own == 0) | (offered == 0)
            if self.max_speed is not None:
                allowed &= self._reachable(sightings, rows, links, self.max_speed * seconds(gap))
            return allowed

        return admit

    def _reachable(self, sightings: Sightings, rows: Array, links: Links, reach: Array) -> Array:
        """Whether each link's update would leave its track within reach of its last."""
        step = kalman.apply(links.cross, kalman.apply(links.precision, links.innovation))
        coasted = links.predicted.mean.take(self.position, 1) - sightings.place.take(rows, 0)
        excess = _length(coasted + step.take(self.position, 1)) - _MARGIN * sightings.spread[rows]
        excess -= _LEEWAY * np.maximum(reach, _length(coasted))
        doubtful = (excess > 0).nonzero()[0]
        if len(doubtful):
            excess[doubtful] -= _MARGIN * self._spread(links.take(doubtful).posterior()[1])
        return excess <= 0

    def expired(
        self,
        sightings: Sightings,
        estimates: Estimates,
        motion: Predictor,
        time: int,
        rhythm: Rhythm,
    ) -> Array:
        """Which tracks (N,) have been silent too long to take a detection at or after `time`.

        With no greatest gap, those are the ones whose prediction is vaguer than their reach, so
        that they could be anywhere within it.
        """
        gap = time - sightings.time
        if self.max_gap is not None:
            return np.asarray(gap > self.max_gap)
        if self.max_speed is None:
            return np.zeros(len(gap), bool)
        long = gap > _USUAL_GAPS * rhythm.slowest
        rows = long.nonzero()[0]
        if len(rows):
            some = estimates.take(rows)
            covar = motion.predict(some, np.maximum(some.time, time))[0].covar
            reach = self.max_speed * seconds(gap[rows]) + _MARGIN * sightings.spread[rows]
            long[rows] = self._spread(covar) > np.sqrt(len(self.position)) * reach
        return np.asarray(long)

    def misses(
        self, sightings: Sightings, before: Estimates, after: Estimates, scan: Scan, rhythm: Rhythm
    ) -> Array:
        """For which tracks (N,) it is a miss if they take none of one sensor's scan.

        Of the sensors that have lately detected a track, the slowest keeps it, since a faster one
        could end it before that one has looked again. Only the keeper's silence counts: its scans
        that lack the track, and the scans that it should have made.
        """
        period, keeper, held = rhythm.period, *self._keepers(sightings, rhythm.period)
        keeping = keeper == scan.sensor
        if scan.sensor in self.coverage:
            looks = self._covers(self.coverage[scan.sensor], after, scan)
        else:
            looks = keeping | ~held
        # A track that has left all coverage is missed at its keeper's pace too.
        last_look = rhythm.latest.copy()
        last_look[[*self.coverage, *[scan.sensor] * (scan.sensor >= 0)]] = NEVER
        usual = np.where(np.isinf(period), _USUAL_GAPS * rhythm.slowest, period)
        usual *= _OVERDUE if scan.sensor >= 0 else 0.99
        overdue = scan.time - np.maximum(before.time, last_look[keeper]) >= usual[keeper]
        return np.where(looks, sightings.time < scan.opened, overdue)

    def _keepers(self, sightings: Sightings, period: Array) -> tuple[Array, Array]:
        """Each track's keeper (N,), and whether it has one."""
        seen = sightings.seen.T.copy()
        own = period[: len(seen), None]
        holds = (seen > 0) & (sightings.time - NEVER - seen <= _PATIENCE * own)
        slowest = np.where(holds, own, 0).max(axis=0, initial=0)
        keeper, latest = np.zeros((2, len(slowest)), np.int64)
        for sensor, times in enumerate(seen * (holds & (own >= _ALIKE * slowest))):
            keeper[times > latest] = sensor
            latest = np.maximum(latest, times)
        return keeper, latest > 0

    def _covers(self, region: Region, estimates: Estimates, scan: Scan) -> Array:
        centre = region.centre
        if centre is None:
            centre = scan.sensors.geometries[0].origin if len(scan) else np.zeros(2)
        size = min(len(centre), len(self.position))
        return np.asarray(
            _length(estimates.mean[:, self.position[:size]] - centre[:size]) <= region.radius
        )


@cache
def _marks(position: tuple[int, ...], ndim: int) -> Array:
    return np.isin(np.arange(ndim), position).astype(float)


def _length(vectors: Array) -> Array:
    return np.sqrt(np.einsum("ka,ka->k", vectors, vectors))
