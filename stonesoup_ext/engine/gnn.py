"""Nearest neighbour association, global or greedy, with a Kalman update."""

from dataclasses import dataclass

import numpy as np

from .assignment import assign, greedy
from .distances import Distance, Gate, MeasurementGate, Neighbourhood, bounds, pass_all
from .forecast import Filter
from .method import Method, Step, Tracks
from .scan import Scan


@dataclass
class NearestNeighbour(Method):
    """Give each detection to at most one track, at least total distance.

    A track with no detection costs `miss_distance`.
    """

    filter: Filter
    miss_distance: float
    distance: Distance = Distance()
    gates: tuple[Gate, ...] = ()
    neighbourhood: Neighbourhood | None = None
    #: Take the closest pair first, and so on, whatever the total.
    greedy: bool = False
    #: Whether exact copies of a detection are used up with it, lest they start twin tracks.
    uses_copies: bool = True

    def step(self, tracks: Tracks, scan: Scan) -> Step:
        forecast = self.forecast(tracks, scan)
        gates = [MeasurementGate(self.distance, self.miss_distance), *self.gates]
        near = self.neighbourhood
        if near is None or (near.count, near.radius, near.variances) == (None, np.inf, None):
            pairs = forecast.candidates(bounds(gates))
        else:
            pairs = near.candidates(forecast)
        links = forecast.select(pairs, lambda some: pass_all(gates, some, scan))
        if not len(links):
            used = np.zeros(len(scan), bool)
            return Step(forecast.predicted, links, links.size, self.miss_distance, used, None)
        cost = self.distance.of(links)
        if self.greedy:
            chosen = greedy(links.row, links.column, cost)
        else:
            chosen = assign(links.row, links.column, cost, self.miss_distance)
        if len(chosen) < len(links):
            links, cost = links.take(chosen), cost[chosen]
        estimates = forecast.predicted.revised(links.row, *links.posterior(), links.predicted.time)
        used = scan.marked(links.column, self.uses_copies)
        return Step(estimates, links, cost, self.miss_distance, used, None)
