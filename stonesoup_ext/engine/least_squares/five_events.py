"""Gate about both the filter's prediction and a fit of the past, and blend what is found."""

from dataclasses import dataclass

import numpy as np

from .. import kalman
from ..arrays import Array, others
from ..assignment import assign, nearest
from ..estimates import Estimates
from ..forecast import Forecast, ellipsoid
from ..links import Links
from ..method import Tracks
from ..scan import Scan
from . import events
from .fit import Fit
from .pnnf import Pnnf, PnnfStep


@dataclass
class Events:
    """Events M1 to M4 of K links, and M5 of the tracks that were missed."""

    #: (K,) From 1.
    number: Array
    beta: Array
    #: (K, m) The blended point less the filter's measurement prediction.
    innovation: Array
    #: (K,) In M2, the detection nearest the fit; else -1.
    second: Array
    #: Places among the missed tracks of those with a sensor, their innovations and its dimensions.
    coasted: Array
    coasted_innovation: Array
    coasted_dimensions: Array


@dataclass
class FiveEventStep(PnnfStep):
    """A step, with each track's event."""

    events: Events


@dataclass
class _Gated:
    """The pairs of a track and a detection that is in either of its gates."""

    forecast: Forecast
    #: Each track's fit at the scan's time, and its gain as :meth:`Fit.at` gives it.
    fitted: Array
    fit_gain: Array
    links: Links
    #: The fit less the filter's prediction, and the detection's squared distance from the fit.
    shift: Array
    fit_size: Array
    in_gate: Array
    in_fit_gate: Array
    cost: Array


@dataclass
class FiveEvents(Pnnf):
    """The method of :class:`~stonesoup_ext.LeastSquaresHypothesiser`."""

    window: int
    degree: int
    prob_fit_gate: float
    #: Whether M2's second detection, too, serves one track only.
    exclusive: bool = False

    def __post_init__(self) -> None:
        self.lookback = self.window

    def step(self, tracks: Tracks, scan: Scan) -> FiveEventStep:
        gated = self._gate_twice(tracks, scan)
        links = gated.links
        first = assign(links.row, links.column, gated.cost, self._miss_cost(scan))
        second = self._seconds(gated, first, self.exclusive)
        missed = others(links.row[first], len(gated.forecast))
        step = self._events(tracks, gated, first, second, first, missed)
        links, found, estimates = step.links, step.events, step.estimates
        estimates.mean[links.row], estimates.covar[links.row] = self.weighing.blended_posterior(
            links,
            found.innovation,
            found.number != 3,
            scan.sensors.dimensions[links.column],
            step.seen,
            self.prob_gate,
        )
        estimates.time[links.row] = links.predicted.time
        return step

    def alternatives(self, track: Tracks, scan: Scan) -> FiveEventStep:
        """For a lone track: the paper's event, that of each other detection by itself, and M5."""
        gated = self._gate_twice(track, scan)
        every = np.arange(len(gated.links))
        second = np.full(len(every), -1)
        best = nearest(gated.links.row, gated.cost)
        second[best] = self._seconds(gated, best, exclusive=False)
        return self._events(track, gated, every, second, best, np.arange(1))

    def _miss_cost(self, scan: Scan) -> float:
        return events.miss_distance(self._radius(scan))

    def _gate_twice(self, tracks: Tracks, scan: Scan) -> _Gated:
        forecast, fit = self.forecast(tracks, scan), Fit(tracks.memory, scan.time, self.degree)
        count, predicted = len(forecast), forecast.predicted
        every = np.arange(count)
        fitted, gain = fit.at(every, predicted.time, predicted.mean)

        def centre(time: int) -> Array:
            if time == scan.time:
                return fitted
            return fit.at(every, np.full(count, time), predicted.mean)[0]

        radius, fit_radius = self._radius(scan), self._radius(scan, self.prob_fit_gate)
        pairs = np.union1d(
            forecast.candidates(ellipsoid(np.full(count, radius))),
            forecast.candidates(ellipsoid(np.full(count, fit_radius)), centre),
        )
        links = forecast.allowed(forecast.link(*np.divmod(pairs, max(len(scan), 1))))
        rows, columns, time = links.row, links.column, links.predicted.time
        if scan.simultaneous:
            aim, aim_gain = fitted[rows], gain[rows]
        else:
            aim, aim_gain = fit.at(rows, time, links.predicted.mean)
        sensors = scan.sensors
        shift = sensors.subtract(sensors.measure(aim, time, columns), links.expected, columns)
        residual = sensors.subtract(links.innovation, shift, columns)
        fit_size = kalman.squared_distance(residual, links.precision)

        in_gate = links.size < self._gate_sizes(scan, links, self.prob_gate)
        near_fit = fit_size < self._gate_sizes(scan, links, self.prob_fit_gate)
        in_fit_gate = np.where(np.isfinite(aim_gain), near_fit, in_gate)
        cost = events.distances(links.size, fit_size, in_gate, radius, fit_radius)
        keep = in_gate | in_fit_gate
        pair_arrays = (each[keep] for each in (shift, fit_size, in_gate, in_fit_gate, cost))
        return _Gated(forecast, fitted, gain, links.where(keep), *pair_arrays)

    def _seconds(self, gated: _Gated, first: Array, exclusive: bool) -> Array:
        """For each chosen pair, the pair whose detection is nearer the fit, or -1."""
        links, scan = gated.links, gated.forecast.scan
        place = np.full(len(gated.fitted), -1)
        place[links.row[first]] = np.arange(len(first))
        second = np.full(len(first), -1)
        rivals = (gated.in_fit_gate & (place[links.row] >= 0)).nonzero()[0]
        own, group = first[place[links.row[rivals]]], scan.sensors.group[links.column]
        fits = (
            gated.in_gate[own]
            & (gated.fit_size[rivals] < gated.fit_size[own])
            # Innovations of different sensors cannot be blended.
            & (group[rivals] == group[own])
        )
        if exclusive:
            fits &= ~scan.marked(links.column[first])[links.column[rivals]]
        else:
            # A track that lost its nearest detection to another has its own by itself.
            best = np.zeros(len(links), bool)
            best[nearest(links.row, gated.cost)] = True
            fits &= best[own]
        rivals = rivals[fits]
        rows, cost = links.row[rivals], np.sqrt(gated.fit_size[rivals])
        if exclusive:
            radius = self._radius(scan, self.prob_fit_gate)
            rivals = rivals[assign(rows, links.column[rivals], cost, radius)]
        else:
            rivals = rivals[nearest(rows, cost)]
        second[place[links.row[rivals]]] = rivals
        return second

    def _events(
        self,
        tracks: Tracks,
        gated: _Gated,
        first: Array,
        second: Array,
        taken: Array,
        missed: Array,
    ) -> FiveEventStep:
        """M1 to M4 for pairs `first`, not yet updated, and M5 for tracks `missed`.

        Pairs `taken` are not clutter.
        """
        scan, every, links = gated.forecast.scan, gated.links, gated.links.take(first)
        paired = second >= 0
        inside = gated.in_gate[first], gated.in_fit_gate[first]
        number, innovation, beta = events.blended(
            links, gated.shift[first], *inside, paired, every.innovation[second[paired]]
        )

        stray = gated.in_gate & ~scan.marked(every.column[taken])[every.column]
        seen = self._clutter_seen(scan, links, np.bincount(every.row, stray, len(gated.fitted)))
        second = np.where(paired, every.column[second], -1)
        estimates, *coasted = self._fifth_events(tracks, gated, missed)
        return FiveEventStep(
            estimates, links, gated.cost[first], self._miss_cost(scan),
            scan.marked(np.concatenate([links.column, second[paired]]), copies=True), None, seen,
            Events(number, beta, innovation, second, *coasted),
        )  # fmt: skip

    def _fifth_events(
        self, tracks: Tracks, gated: _Gated, rows: Array
    ) -> tuple[Estimates, Array, Array, Array]:
        """The predictions, with `rows` moved towards their fits; and the rest of their events."""
        forecast, scan = gated.forecast, gated.forecast.scan
        predicted = forecast.predicted
        if not len(rows):
            return predicted, rows, np.zeros((0, 1)), rows
        covar, links, sensors = self._empty_gates(tracks, rows, forecast)
        mean = predicted.mean[rows]
        fitted = events.trusted(gated.fitted[rows], gated.fit_gain[rows], mean)
        aim = sensors.measure(fitted[links.row], links.predicted.time, links.column)
        shift = sensors.subtract(aim, links.expected, links.column)
        reach = self._radius(scan) + self._radius(scan, self.prob_fit_gate)
        shift = events.coasting(links, shift, reach)
        mean[links.row] += kalman.apply(links.gain(), shift)
        moved = predicted.revised(rows, mean, covar, predicted.time[rows])
        return moved, links.row, shift, sensors.dimensions
