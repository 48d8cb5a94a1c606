"""Probabilistic data association, for each track alone (PDA) or for all together (JPDA)."""

import warnings
from dataclasses import dataclass

import numpy as np

from .._errors import Unsuited
from . import gating, kalman
from .arrays import Array
from .assignment import nearest, run_starts
from .distances import Distance, Gate, MeasurementGate, bounds, pass_all
from .estimates import Estimates
from .forecast import Filter, Forecast
from .joint.events import propagate
from .links import Links
from .marginals import availability
from .method import Method, Step, Tracks
from .scan import Scan

_TINY = 1e-300


@dataclass
class MixtureStep(Step):
    """A step whose `links` name each track's likeliest detection, if that beats a miss."""

    predicted: Estimates
    #: Every pair that was weighed, and the log probability of each and of each track's miss.
    weighed: Links
    log_probability: Array
    log_miss: Array


@dataclass
class Pda(Method):
    """Replace each track by the moments of its updates with every detection in its gate."""

    filter: Filter
    prob_detect: float
    prob_gate: float
    #: By default, a track's gated detections over its gate's volume.
    clutter: float | None
    include_all: bool = False
    gates: tuple[Gate, ...] = ()
    #: Whether a detection serves one track in an event.
    joint: bool = False
    #: The largest cluster that is solved exactly; see :func:`.availability`.
    max_nodes: int = 2**16

    def step(self, tracks: Tracks, scan: Scan) -> MixtureStep:
        forecast, count = self.forecast(tracks, scan), len(tracks.estimates)
        links, log_ratio = self._likelihood_ratios(forecast)
        miss = np.log(max(1 - self.prob_detect * self.prob_gate, _TINY))
        owner = np.concatenate([np.arange(count), links.row])
        order = np.argsort(owner, kind="stable")
        owner, column = owner[order], np.concatenate([np.full(count, -1), links.column])[order]
        log_weight = _normalised(owner, np.concatenate([np.full(count, miss), log_ratio])[order])
        if self.joint:
            log_weight = self._jointly(owner, column, log_weight)

        updated = links.posterior()
        predicted = forecast.predicted
        _, mean, covar = kalman.merge(
            np.exp(log_weight),
            np.concatenate([predicted.mean, updated[0]])[order],
            np.concatenate([predicted.covar, updated[1]])[order],
            run_starts(owner),
        )
        log_miss, log_hit = log_weight[column < 0], log_weight[column >= 0]
        likely = (log_hit > log_miss[links.row]).nonzero()[0]
        best = links.take(likely[nearest(links.row[likely], -log_hit[likely])])
        return MixtureStep(
            Estimates(mean, covar, predicted.time), best, np.sqrt(best.size), np.inf,
            scan.marked(links.column[likely]), None, predicted, links, log_hit, log_miss,
        )  # fmt: skip

    def _likelihood_ratios(self, forecast: Forecast) -> tuple[Links, Array]:
        """The pairs to weigh, and the log of how much likelier each is a target than clutter."""
        scan, sensors = forecast.scan, forecast.scan.sensors
        sizes = gating.gate_size(self.prob_gate, np.arange(1, sensors.width + 1))
        if self.include_all:
            links = forecast.select(
                forecast.candidates(bounds(self.gates)), lambda some: np.ones(len(some), bool)
            )
        else:
            widest = MeasurementGate(Distance(squared=True), float(sizes[-1]))
            links = forecast.select(
                forecast.candidates(bounds([widest])),
                lambda some: some.size <= sizes[sensors.dimensions[some.column] - 1],
            )
        doubtful = not forecast.projector.linearised and len(links)
        if doubtful and kalman.unsound(links.innovation_covar, singular_ok=False) is not None:
            raise Unsuited("An innovation's covariance is not positive definite")
        dimensions = sensors.dimensions[links.column]
        ratio = kalman.log_density(links.size, links.innovation_covar, dimensions)
        if self.clutter is None:
            volume = gating.gate_volume(sizes[dimensions - 1], links.innovation_covar, dimensions)
            ratio += np.log(volume / np.bincount(links.row)[links.row])
        else:
            ratio -= np.log(self.clutter)
        passed = pass_all(self.gates, links, scan)
        return links.where(passed), ratio[passed] + np.log(self.prob_detect)

    def _jointly(self, owner: Array, column: Array, log_weight: Array) -> Array:
        weight = np.maximum(np.exp(log_weight), _TINY)
        factor, unsolved = availability(owner, column, weight, self.max_nodes)
        if len(unsolved):
            warnings.warn(
                "JPDA: some clusters of tracks are too large to solve exactly, and are "
                "approximated by belief propagation.",
                stacklevel=1,
            )
            belief = propagate(owner, weight, unsolved, column[unsolved])
            factor = np.where(np.isin(owner, owner[unsolved]), belief / weight, factor)
        return _normalised(owner, log_weight + np.log(np.maximum(factor, _TINY)))


def _normalised(owner: Array, log_weight: Array) -> Array:
    if not len(owner):
        return log_weight
    return log_weight - np.logaddexp.reduceat(log_weight, run_starts(owner))[owner]
