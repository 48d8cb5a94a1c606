"""The hypothesiser of the probabilistic nearest neighbour filter."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.hypothesiser import Hypothesiser
from stonesoup.predictor import Predictor
from stonesoup.types.detection import Detection
from stonesoup.types.multihypothesis import MultipleHypothesis
from stonesoup.types.track import Track

from .._batch import objects
from .._batch.checks import check_number, check_type
from .._batch.forecast import Forecast, Links
from .._batch.motion import check_predictor
from .._batch.scan import missed_sensors
from .._batch.sensors import Sensors
from .._batch.step import Step, face, pick
from ..engine import gating
from ..engine.arrays import Array
from ..engine.assignment import assign
from ..types.hypothesis import PNNFHypothesis
from ..updater.pnnf import PNNFUpdater


class PNNFHypothesiser(Hypothesiser):
    r"""Gate detections for the probabilistic nearest neighbour filter (PNNF).

    Each detection in the gate gets a :class:`~.PNNFHypothesis`, ranked by Mahalanobis distance.
    With :math:`m` detections in a gate of volume :math:`V`, it records the clutter density
    :math:`(m - 1) / V`; this package's associators also leave out of :math:`m` the detections
    that other tracks take. An empty gate is evidence that the prediction is poor, so the missed
    hypothesis's prediction has the larger covariance

    .. math:: P + \frac{P_D P_G (1 - C(\gamma))}{1 - P_D P_G} K S K^T .

    Use it with :class:`~.BatchGNN`, or with the stock :class:`~.NearestNeighbour` or
    :class:`~.GNNWith2DAssignment`.
    """

    predictor: Predictor = Property(doc="A Kalman or :class:`~.CurrentStatisticalPredictor`.")
    updater: PNNFUpdater = Property(doc="The updater that the tracker also uses.")
    prob_gate: float = Property(
        default=0.99, doc="Probability that a target's detection is in the gate. Default 0.99."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_predictor(self)
        check_type(self, "updater", type(self).properties["updater"].cls)
        check_number(self, "prob_gate", above=0, below=1)

    def hypothesise(
        self, track: Track, detections: set[Detection], timestamp: datetime, **kwargs: Any
    ) -> MultipleHypothesis:
        """Make the hypotheses for one track.

        Parameters
        ----------
        track : :class:`~.Track`
        detections : set of :class:`~.Detection`
        timestamp : datetime.datetime
            The time to which the missed hypothesis is predicted.

        Returns
        -------
        :class:`~.MultipleHypothesis`
            One for each detection that is gated and one for a miss, best first.
        """
        tracks, _, forecast = face([track], detections, timestamp, self.predictor, self.updater)
        return MultipleHypothesis(sorted(self._alternatives(tracks, forecast), reverse=True))

    def _alternatives(self, tracks: list[Any], forecast: Forecast) -> list[Any]:
        links = self._gate(forecast)
        seen = self._clutter_seen(forecast, links, np.array([len(links) - 1]))
        return self._hits(forecast, links, seen) + self._misses(tracks, np.arange(1), forecast)

    def _assign(self, tracks: Iterable[Any], detections: Any, time: datetime) -> Step:
        """Global nearest neighbour over all tracks, for :class:`~.BatchGNN`."""
        ordered, _, forecast = face(tracks, detections, time, self.predictor, self.updater)
        gated = self._gate(forecast)
        links = gated.take(
            assign(gated.row, gated.column, gated.size**0.5, self._radius(forecast))
        )
        seen = self._clutter_seen(
            forecast, links, forecast.strays(gated.row, gated.column, links.column)
        )
        hits = self._hits(forecast, links, seen)
        dimensions = forecast.scan.sensors.dimensions[links.column]
        updates = objects.updates(*self.updater._posterior(links, dimensions, seen), hits)
        rest = forecast.others(links.row)
        missed = pick(ordered, rest)
        misses = self._misses(missed, rest, forecast)
        step = Step(pick(ordered, links.row), hits, updates, self.updater, missed, misses)
        return step.withhold_copies(forecast.scan)

    def _radius(self, forecast: Forecast, probability: float | None = None) -> float:
        """The widest gate of the scan, as a Mahalanobis distance."""
        width = np.array(forecast.scan.sensors.width)
        return float(gating.gate_size(probability or self.prob_gate, width)) ** 0.5

    def _gate_sizes(self, forecast: Forecast, links: Links, probability: float) -> Array:
        sensors = forecast.scan.sensors
        sizes = gating.gate_size(probability, np.arange(1, sensors.width + 1))
        return sizes[sensors.dimensions[links.column] - 1]

    def _gate(self, forecast: Forecast) -> Links:
        links = forecast.gate(self._radius(forecast))
        inside = links.size < self._gate_sizes(forecast, links, self.prob_gate)
        return links.take(inside.nonzero()[0])

    def _clutter_seen(self, forecast: Forecast, links: Links, strays: Array) -> Array:
        """The clutter density about each link, from the stray detections (N,) in each gate."""
        size = self._gate_sizes(forecast, links, self.prob_gate)
        dimensions = forecast.scan.sensors.dimensions[links.column]
        return strays[links.row] / gating.gate_volume(size, links.innovation_covar, dimensions)

    def _hits(self, forecast: Forecast, links: Links, seen: Array) -> list[Any]:
        hits = forecast.hypotheses(links, PNNFHypothesis)
        objects.fill(hits, clutter_spatial_density=seen.tolist())
        return hits

    def _empty_gates(
        self, tracks: list[Any], rows: Array, forecast: Forecast
    ) -> tuple[Array, Links, Sensors]:
        """The covariances of tracks `rows` after a miss, and links to what would have seen them.

        The links' rows are places in `rows`.
        """
        mean, covar = forecast.mean[rows], forecast.covar[rows]
        model = self.updater.measurement_model
        known, sensors = missed_sensors(tracks, np.arange(len(rows)), model, forecast.scan)
        columns = np.arange(len(known))
        links = Links.between(known, columns, mean[known], covar[known], sensors, None)
        covar[known] = self.updater._empty_gate_covariance(
            links, sensors.dimensions, self.prob_gate
        )
        return covar, links, sensors

    def _misses(self, tracks: list[Any], rows: Array, forecast: Forecast) -> list[Any]:
        if not tracks:
            return []
        covar, _, _ = self._empty_gates(tracks, rows, forecast)
        return forecast.misses(forecast.mean[rows], covar, self._radius(forecast))
