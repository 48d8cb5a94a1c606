"""The least-squares-fit hypothesiser, with its five events."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from itertools import repeat
from typing import Any

import numpy as np
from stonesoup.base import Property

from .._batch import objects
from .._batch.checks import check_number
from .._batch.fit import Fit
from .._batch.forecast import Forecast, Links
from .._batch.step import Step, face, pick
from ..engine import kalman
from ..engine.arrays import Array
from ..engine.assignment import assign, nearest
from ..engine.least_squares import probabilities as pnnf
from ..types.hypothesis import FiveEventHypothesis
from ..updater.pnnf import FiveEventUpdater
from .pnnf import PNNFHypothesiser

_EVENTS = np.array(["M1", "M2", "M3", "M4"], object)
#: A detection in the fit's gate alone ranks within this share of a gate outside the filter's.
_MARGIN = 0.01
#: The most gain, against even scans, of a fit that moves a track with no detection to bear it out.
_MOST_GAIN_UNCHECKED = 1.1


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


class LeastSquaresHypothesiser(PNNFHypothesiser):
    r"""Gate about both the filter's prediction and a polynomial fit of the track's past.

    The fit is by least squares over a sliding window, in each dimension, extrapolated to the
    detection's time. Both gates use the filter's innovation covariance. With :math:`z_l` the
    detection nearest the prediction :math:`\hat z`, and :math:`z_h` that nearest the fit
    :math:`\hat z_h`, the update is from:

    ===== ========================================= ==========================================
    Event Gates that hold a detection               Point
    ===== ========================================= ==========================================
    M1    both, and :math:`z_l = z_h`               :math:`z_l`
    M2    both, and :math:`z_l \ne z_h`             :math:`\beta z_h + (1 - \beta) z_l`
    M3    the fit's alone                           :math:`\beta \hat z + (1 - \beta) z_h`
    M4    the filter's alone                        :math:`\beta \hat z_h + (1 - \beta) z_l`
    M5    neither; a miss                           :math:`\hat z_h`
    ===== ========================================= ==========================================

    :math:`\beta` is the first point's share of the two points' likelihoods under the filter. A
    track too young to fit has the filter's gate alone, and so only M1 and M5. So has one whose
    times are too uneven, as after a long gap.

    The best :class:`~.FiveEventHypothesis` is the paper's event. The others give the event for
    each further detection by itself, in case another track takes the nearest. The stock
    :class:`~.NearestNeighbour` and :class:`~.GNNWith2DAssignment` can choose among them, but only
    :class:`~.FiveEventAssociator` keeps M2's second detection from other tracks.

    References
    ----------
    Wang, Wang and Xiong, "Data Association Algorithm Based on Least Square Fitting", equations 5
    to 27 and 31 to 35.
    """

    updater: FiveEventUpdater = Property(doc="The updater that the tracker also uses.")
    window: int = Property(
        default=5, doc="States in the fit. Default 5. The track must keep this many."
    )
    degree: int = Property(default=2, doc="Degree of the polynomial. Default 2.")
    prob_fit_gate: float = Property(
        default=0.99, doc="Sizes the fit's gate, as ``prob_gate`` does the filter's. Default 0.99."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "degree", at_least=0, at_most=10, whole=True)
        check_number(self, "window", above=self.degree, at_most=1000, whole=True)
        check_number(self, "prob_fit_gate", above=0, below=1)

    def _alternatives(self, tracks: list[Any], forecast: Forecast) -> list[Any]:
        gated = self._gate_twice(tracks, forecast)
        every = np.arange(len(gated.links))
        second = np.full(len(every), -1)
        best = nearest(gated.links.row, gated.cost)
        second[best] = self._seconds(gated, best, exclusive=False)
        hits, _ = self._events(gated, every, second, best)
        return hits + self._fifth_events(gated, tracks, np.arange(1))

    def _assign(
        self, tracks: Iterable[Any], detections: Any, time: datetime, exclusive: bool = False
    ) -> Step:
        """Global nearest neighbour over all tracks; if `exclusive`, of M2's second as well."""
        ordered, _, forecast = face(tracks, detections, time, self.predictor, self.updater)
        gated = self._gate_twice(ordered, forecast)
        links = gated.links
        first = assign(links.row, links.column, gated.cost, self._miss_cost(forecast))
        second = self._seconds(gated, first, exclusive)
        hits, posterior = self._events(gated, first, second, first)
        rest = forecast.others(links.row[first])
        missed = pick(ordered, rest)
        return Step(
            pick(ordered, links.row[first]),
            hits,
            objects.updates(*posterior, hits),
            self.updater,
            missed,
            self._fifth_events(gated, missed, rest),
            set(forecast.scan.pick(links.column[second[second >= 0]])),
        ).withhold_copies(forecast.scan)

    def _miss_cost(self, forecast: Forecast) -> float:
        return self._radius(forecast) * (1 + _MARGIN)

    def _gate_twice(self, tracks: list[Any], forecast: Forecast) -> _Gated:
        scan, count = forecast.scan, len(tracks)
        fit = Fit(tracks, scan.time, scan.ndim_state, self.window, self.degree)
        every = np.arange(count)
        fitted, gain = fit.at(every, np.zeros(count), forecast.mean)

        def centre(offset: float) -> Array:
            return fit.at(every, np.full(count, offset), forecast.mean)[0] if offset else fitted

        radius, fit_radius = self._radius(forecast), self._radius(forecast, self.prob_fit_gate)
        pairs = np.union1d(
            forecast.candidates(np.full(count, radius)),
            forecast.candidates(np.full(count, fit_radius), centre),
        )
        links = forecast.link(*np.divmod(pairs, max(len(scan), 1)))
        rows, columns = links.row, links.column
        if scan.simultaneous:
            aim, aim_gain = fitted[rows], gain[rows]
        else:
            aim, aim_gain = fit.at(rows, scan.offset[columns], links.mean)
        sensors = scan.sensors
        shift = sensors.subtract(sensors.measure(aim, columns)[0], links.expected, columns)
        residual = sensors.subtract(links.innovation, shift, columns)
        fit_size = kalman.squared_distance(residual, links.precision)

        in_gate = links.size < self._gate_sizes(forecast, links, self.prob_gate)
        near_fit = fit_size < self._gate_sizes(forecast, links, self.prob_fit_gate)
        in_fit_gate = np.where(np.isfinite(aim_gain), near_fit, in_gate)
        outside = radius * (1 + _MARGIN * np.sqrt(fit_size) / fit_radius)
        cost = np.where(in_gate, np.sqrt(links.size), outside)
        keep = (in_gate | in_fit_gate).nonzero()[0]
        pair_arrays = (each[keep] for each in (shift, fit_size, in_gate, in_fit_gate, cost))
        return _Gated(forecast, fitted, gain, links.take(keep), *pair_arrays)

    def _seconds(self, gated: _Gated, first: Array, exclusive: bool) -> Array:
        """For each chosen pair, the pair whose detection is nearer the fit, or -1."""
        links, sensors = gated.links, gated.forecast.scan.sensors
        place = np.full(len(gated.fitted), -1)
        place[links.row[first]] = np.arange(len(first))
        second = np.full(len(first), -1)
        others = (gated.in_fit_gate & (place[links.row] >= 0)).nonzero()[0]
        own = first[place[links.row[others]]]
        fits = (
            gated.in_gate[own]
            & (gated.fit_size[others] < gated.fit_size[own])
            # Innovations of different sensors cannot be blended.
            & (sensors.group[links.column[others]] == sensors.group[links.column[own]])
        )
        if exclusive:
            taken = np.zeros(len(gated.forecast.scan), bool)
            taken[links.column[first]] = True
            fits &= ~taken[links.column[others]]
        else:
            # A track that lost its nearest detection to another has its own by itself.
            best = np.zeros(len(links), bool)
            best[nearest(links.row, gated.cost)] = True
            fits &= best[own]
        others = others[fits]
        rows, cost = links.row[others], np.sqrt(gated.fit_size[others])
        if exclusive:
            radius = self._radius(gated.forecast, self.prob_fit_gate)
            others = others[assign(rows, links.column[others], cost, radius)]
        else:
            others = others[nearest(rows, cost)]
        second[place[links.row[others]]] = others
        return second

    def _events(
        self, gated: _Gated, first: Array, second: Array, taken: Array
    ) -> tuple[list[Any], tuple[Array, Array]]:
        """M1 to M4 for pairs `first`, and their posteriors. Pairs `taken` are not clutter."""
        forecast, links = gated.forecast, gated.links.take(first)
        in_gate, paired = gated.in_gate[first], second >= 0
        event = np.where(in_gate, np.where(paired, 1, np.where(gated.in_fit_gate[first], 0, 3)), 2)

        # The first-named point of each blend, relative to the prediction, which is M3's.
        other = gated.shift[first] * (event == 3)[:, None]
        other[paired] = gated.links.innovation[second[paired]]
        other_size = kalman.squared_distance(other, links.precision)
        innovation, beta = pnnf.blend(other, links.innovation, other_size, links.size)
        alone = event == 0
        innovation[alone], beta[alone] = links.innovation[alone], 1

        rows, columns = gated.links.row, gated.links.column
        strays = forecast.strays(rows[gated.in_gate], columns[gated.in_gate], columns[taken])
        seen = self._clutter_seen(forecast, links, strays)
        dimensions = forecast.scan.sensors.dimensions[links.column]
        seconds = np.full(len(first), None)
        seconds[paired] = forecast.scan.pick(columns[second[paired]])
        hits = forecast.hypotheses(links, FiveEventHypothesis, distance=gated.cost[first])
        objects.fill(
            hits,
            clutter_spatial_density=seen.tolist(),
            event=_EVENTS[event],
            weights=zip(beta.tolist(), (1 - beta).tolist()),
            innovation=objects.vectors(innovation, dimensions),
            second_measurement=seconds,
            prob_gate=repeat(self.prob_gate),
        )
        return hits, self.updater._blended_posterior(
            links, innovation, in_gate, dimensions, seen, self.prob_gate
        )

    def _fifth_events(self, gated: _Gated, tracks: list[Any], rows: Array) -> list[Any]:
        """Hypotheses M5 for tracks `rows`, whose predictions have moved towards the fit."""
        if not tracks:
            return []
        forecast = gated.forecast
        covar, links, sensors = self._empty_gates(tracks, rows, forecast)
        mean = forecast.mean[rows]
        steady = gated.fit_gain[rows, None] <= _MOST_GAIN_UNCHECKED
        fitted = np.where(steady, gated.fitted[rows], mean)
        aim = sensors.measure(fitted[links.row], links.column)[0]
        shift = sensors.subtract(aim, links.expected, links.column)
        # A fit whose gate does not even touch the filter's is wrong, as through vague states.
        reach = self._radius(forecast) + self._radius(forecast, self.prob_fit_gate)
        shift[kalman.squared_distance(shift, links.precision) > reach**2] = 0
        mean[links.row] += kalman.apply(links.gain(), shift)

        misses = forecast.misses(mean, covar, self._miss_cost(forecast), FiveEventHypothesis)
        objects.fill(
            misses,
            clutter_spatial_density=repeat(0.0),
            event=repeat("M5"),
            weights=repeat((1.0, 0.0)),
            innovation=repeat(None),
            second_measurement=repeat(None),
            prob_gate=repeat(self.prob_gate),
        )
        objects.fill(
            pick(misses, links.row), innovation=objects.vectors(shift, sensors.dimensions)
        )
        return misses
