"""What explains a detection that no known track made: clutter, or a target not seen before."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .. import kalman
from ..arrays import Array, Arrays, golden_steps
from ..assignment import run_starts
from ..estimates import NEVER, Estimates
from ..forecast import Filter, Forecast
from ..life.starting import Starter
from ..link.points import background
from ..scan import Scan

#: The detections that are kept to show where clutter falls. All kinds count: a sample of only the
#: unexplained would make a dense patch of any target that has no track yet.
_SAMPLE = 200
#: The count of the unexplained decays by this factor a scan.
_DECAY = 0.9
#: They are taken to be spread over at least this many standard deviations of noise, on each axis.
_SPREAD = 20.0
#: The share that is new targets is judged from about this many, and is never below the floor.
_JUDGED, _FLOOR = 300, 0.01


@dataclass(eq=False)
class Intensity(Arrays):
    """A Gaussian mixture whose weights (G,) are expected numbers of targets."""

    weight: Array
    estimates: Estimates

    def at(self, time: int) -> "Intensity":
        """The same, taken to be at a time."""
        return Intensity(
            self.weight, replace(self.estimates, time=np.full(len(self.weight), time))
        )


class Newcomers(NamedTuple):
    """The K detections of a scan that could be a new target's first, and that target's state."""

    column: Array
    estimates: Estimates
    #: (K,) The intensity of new targets' detections at each; `None` if no model says.
    density: Array | None


class Undetected(NamedTuple):
    """The targets that no scan has detected, up to a time."""

    intensity: Intensity | None = None
    time: int = NEVER


@dataclass(frozen=True)
class Births:
    """Where targets appear: as a mixture says, or else at any detection, or else nowhere."""

    filter: Filter
    prob_detect: float
    prob_survive: float
    gate: float
    least: float
    #: At the first scan, and at each later time.
    first: Intensity | None = None
    later: Intensity | None = None
    starter: Starter | None = None

    def step(self, old: Undetected, scan: Scan) -> tuple[Undetected, Newcomers]:
        """The Poisson part after a scan, and what it makes of the detections."""
        if self.first is None:
            if self.starter is None or not len(scan):
                none = Estimates.none(self.filter.motion.ndim)
                return old, Newcomers(np.zeros(0, np.intp), none, np.zeros(0))
            layer = self.starter.start(scan, np.arange(len(scan)))
            return old, Newcomers(layer.column, layer.estimates, None)
        parts = [self.first.at(scan.earliest)] if old.intensity is None else [old.intensity]
        if old.intensity is not None and scan.time > old.time:
            parts = [replace(old.intensity, weight=old.intensity.weight * self.prob_survive)]
            parts += [self.later.at(scan.earliest)] if self.later else []
        whole = Intensity.join(parts)
        forecast = Forecast(whole.estimates, self.filter, scan)
        links = forecast.gate(self.gate)
        links = links.take(np.argsort(links.column, kind="stable"))
        dimensions, starts = scan.sensors.dimensions[links.column], run_starts(links.column)
        density = np.exp(kalman.log_density(links.size, links.innovation_covar, dimensions))
        density = self.prob_detect * whole.weight[links.row] * density + 1e-300
        mean, covar = links.posterior()
        density, mean, covar = kalman.merge(density, mean, covar, starts)
        column, weight = links.column[starts], whole.weight * (1 - self.prob_detect)
        left = Intensity(weight, forecast.predicted).take((weight > self.least).nonzero()[0])
        states = Estimates(mean, covar, scan.times[column])
        return Undetected(left, scan.time), Newcomers(column, states, density)


class _Strays(NamedTuple):
    """One sensor's latest detections of one kind, and counts of the unexplained and of scans."""

    points: Array
    total: float
    scans: float


@dataclass(frozen=True)
class Background:
    """What the detections that no track explained have shown so far."""

    strays: Mapping[tuple[int, int], _Strays] = field(default_factory=dict)
    #: Decaying counts of those that could start a track, and of those that led to a second.
    offered: float = 0.0
    continued: float = 0.0

    @property
    def prob_new(self) -> float:
        """The probability that an unexplained detection is of a new target."""
        return float(np.clip((self.continued + 0.3) / (self.offered + 1), _FLOOR, 0.9))

    def counted(self, offered: float, continued: float) -> "Background":
        """With more of each."""
        decay = max(1 - offered / _JUDGED, 0.5)
        return Background(
            self.strays, self.offered * decay + offered, self.continued * decay + continued
        )

    def density(self, scan: Scan) -> Array:
        """The intensity (M,) of unexplained detections at each of a scan's."""
        density = np.empty(len(scan))
        for key, columns, values in _by_kind(scan):
            size = values.shape[1]
            points, total, scans = self.strays.get(key, (values[:0], len(values), 1))
            points = points if len(points) >= _SAMPLE else np.vstack([points, values])
            unit = np.sqrt(scan.sensors.noise[columns].diagonal(0, 1, 2)[:, :size].mean(axis=0))
            share = background(points / unit, values / unit, len(values), size)
            density[columns] = (total + 0.5) / scans * share.clip(max=_SPREAD**-size) / unit.prod()
        return density

    def after(self, scan: Scan, unexplained: Array, whole: bool) -> "Background":
        """Once a scan has had detections that are `unexplained` (M,) with some probability.

        One that is not `whole` is to be continued.
        """
        decay = _DECAY if whole else 1
        strays = {
            key: _Strays(each.points, each.total * decay, each.scans * decay + whole)
            if key[0] == scan.sensor
            else each
            for key, each in self.strays.items()
        }
        for key, columns, values in _by_kind(scan):
            points, total, scans = strays.get(key, (values[:0], 0, 1))
            # A scan is sorted by place. Steps of the golden ratio take an even sample of it.
            new = values[np.argsort(golden_steps(len(values)))[: _SAMPLE // 2]]
            points = np.vstack([points, new])[-_SAMPLE:]
            strays[key] = _Strays(points, total + unexplained[columns].sum(), scans)
        return replace(self, strays=strays)


def _by_kind(scan: Scan) -> list[tuple[tuple[int, int], Array, Array]]:
    """For each kind of measurement: a key, its detections, and their values."""
    if not len(scan):
        return []
    kinds, found = scan.sensors.kinds(np.arange(len(scan))), []
    for kind in np.unique(kinds).tolist():
        columns = (kinds == kind).nonzero()[0]
        size = scan.sensors.dimensions[columns[0]]
        found.append(((scan.sensor, kind), columns, scan.values[columns, :size]))
    return found
