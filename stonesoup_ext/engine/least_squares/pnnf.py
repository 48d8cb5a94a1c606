"""The probabilistic nearest neighbour filter (PNNF), for all tracks at once."""

from dataclasses import dataclass

import numpy as np

from .. import gating, kalman
from ..arrays import Array, others
from ..assignment import assign
from ..forecast import Filter, Forecast
from ..links import Links
from ..method import Method, Step, Tracks
from ..scan import Scan
from ..sensors import Sensors
from . import probabilities


@dataclass(frozen=True)
class Weighing:
    """Updates that allow that a detection may be clutter, or that a target gave none.

    `dimensions` (K,) are those of each link's measurement, and `seen` (K,) is the density of the
    clutter in its gate, which counts unless `clutter` is given.
    """

    prob_detect: float
    clutter: float | None
    #: Whether a state takes all of the Kalman correction, and not only α₁ of it.
    full_step: bool = False

    def _weigh(
        self, links: Links, innovation: Array, dimensions: Array, seen: Array
    ) -> tuple[Array, Array, Array]:
        """K ν, α₁ and the posterior covariance."""
        clutter = seen if self.clutter is None else self.clutter
        size = kalman.squared_distance(innovation, links.precision)
        probability = probabilities.target_probability(
            size, links.innovation_covar, dimensions, self.prob_detect, clutter
        )
        gain = links.gain()
        correction = kalman.apply(gain, innovation)
        covar = probabilities.weighed_covariance(
            kalman.updated_covariance(links.predicted.covar, gain, links.jacobian, links.noise),
            gain @ kalman.transpose(links.cross),
            correction,
            probability,
            probabilities.inflation(size, dimensions, self.prob_detect),
        )
        return correction, probability, covar

    def posterior(self, links: Links, dimensions: Array, seen: Array) -> tuple[Array, Array]:
        """PNNF's means and covariances."""
        correction, probability, covar = self._weigh(links, links.innovation, dimensions, seen)
        share = 1 if self.full_step else probability[:, None]
        return links.predicted.mean + share * correction, covar

    def empty_gate_covariance(self, links: Links, dimensions: Array, prob_gate: float) -> Array:
        """Equation 30: the covariance when the gate held nothing."""
        size = gating.gate_size(prob_gate, np.arange(1, links.innovation.shape[1] + 1))
        growth = probabilities.inflation(size[dimensions - 1], dimensions, self.prob_detect)
        reduction = kalman.symmetric(links.gain() @ kalman.transpose(links.cross))
        return links.predicted.covar + growth[:, None, None] * reduction

    def blended_posterior(
        self,
        links: Links,
        innovation: Array,
        in_gate: Array,
        dimensions: Array,
        seen: Array,
        prob_gate: float,
    ) -> tuple[Array, Array]:
        """The five events' means and covariances, from their blended innovations."""
        correction, _, covar = self._weigh(links, innovation, dimensions, seen)
        empty = (~in_gate).nonzero()[0]
        if len(empty):
            some = links.take(empty)
            covar[empty] = self.empty_gate_covariance(some, dimensions[empty], prob_gate)
        return links.predicted.mean + correction, covar


@dataclass
class PnnfStep(Step):
    """A step, with the density of the clutter that was seen about each link."""

    seen: Array


@dataclass
class Pnnf(Method):
    """Global nearest neighbour, with PNNF's update."""

    filter: Filter
    weighing: Weighing
    prob_gate: float

    def step(self, tracks: Tracks, scan: Scan) -> PnnfStep:
        forecast, radius = self.forecast(tracks, scan), self._radius(scan)
        gated = self._gate(forecast)
        links = gated.take(assign(gated.row, gated.column, gated.size**0.5, radius))
        seen = self._clutter_seen(scan, links, gated.strays(links.column, len(forecast)))
        updated = self.weighing.posterior(links, scan.sensors.dimensions[links.column], seen)
        estimates = forecast.predicted.revised(links.row, *updated, links.predicted.time)
        missed = others(links.row, len(forecast))
        if len(missed):
            estimates.covar[missed] = self._empty_gates(tracks, missed, forecast)[0]
        used = scan.marked(links.column, copies=True)
        return PnnfStep(estimates, links, np.sqrt(links.size), radius, used, None, seen)

    def alternatives(self, track: Tracks, scan: Scan) -> PnnfStep:
        """For a lone track: a link to each detection in its gate, and its state after a miss."""
        forecast = self.forecast(track, scan)
        links, missed = self._gate(forecast), forecast.predicted
        seen = self._clutter_seen(scan, links, np.array([len(links) - 1]))
        missed.covar = self._empty_gates(track, np.arange(1), forecast)[0]
        used = scan.marked(links.column)
        return PnnfStep(missed, links, np.sqrt(links.size), self._radius(scan), used, None, seen)

    def _radius(self, scan: Scan, probability: float | None = None) -> float:
        """The widest gate of the scan, as a Mahalanobis distance."""
        width = np.array(scan.sensors.width)
        return float(gating.gate_size(probability or self.prob_gate, width)) ** 0.5

    def _gate_sizes(self, scan: Scan, links: Links, probability: float) -> Array:
        sizes = gating.gate_size(probability, np.arange(1, scan.sensors.width + 1))
        return sizes[scan.sensors.dimensions[links.column] - 1]

    def _gate(self, forecast: Forecast) -> Links:
        links = forecast.gate(self._radius(forecast.scan))
        return links.where(links.size < self._gate_sizes(forecast.scan, links, self.prob_gate))

    def _clutter_seen(self, scan: Scan, links: Links, strays: Array) -> Array:
        """The clutter density about each link, from the stray detections (N,) in each gate."""
        size = self._gate_sizes(scan, links, self.prob_gate)
        dimensions = scan.sensors.dimensions[links.column]
        return strays[links.row] / gating.gate_volume(size, links.innovation_covar, dimensions)

    def _empty_gates(
        self, tracks: Tracks, rows: Array, forecast: Forecast
    ) -> tuple[Array, Links, Sensors]:
        """The covariances of tracks `rows` after a miss, and links to what would have seen them.

        The links' rows are places in `rows`.
        """
        known, sensors = tracks.last_sensors(rows)
        predicted, covar = forecast.predicted.take(rows[known]), forecast.predicted.covar[rows]
        columns = np.arange(len(known))
        links = Links.between(known, columns, predicted, forecast.projector, sensors, None)
        covar[known] = self.weighing.empty_gate_covariance(
            links, sensors.dimensions, self.prob_gate
        )
        return covar, links, sensors
