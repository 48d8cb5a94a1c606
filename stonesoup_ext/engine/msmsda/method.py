"""Nearest neighbour at each scan of a block, and one update in the block's pattern space."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, others
from ..assignment import assign, nearest
from ..estimates import Estimates
from ..forecast import Filter, Forecast
from ..links import Links
from ..method import Method, Step, Tracks
from ..scan import Scan
from . import haar
from .blocks import Blocks


@dataclass
class BlockStep(Step):
    """A step whose links are to the blocks' own predictions, about which they were gated."""

    #: The best prediction of each track that took a detection, and its block before the update.
    predicted: Estimates
    before: Blocks


@dataclass
class Msmsda(Method):
    """The method of :class:`~stonesoup_ext.MSMSDA`, whose properties these are."""

    filter: Filter
    block_length: int
    miss_distance: float
    exclusive: bool
    printed_gate: bool
    printed_misses: bool

    memory_type = Blocks

    def start(self, estimates: Estimates) -> Blocks:
        return Blocks.start(estimates.mean, estimates.covar, self.block_length)

    def step(self, tracks: Tracks, scan: Scan) -> BlockStep:
        prior, (motion, projector) = tracks.estimates, self.filter
        blocks = tracks.memory.renewed(prior, self.block_length)
        forecast = Forecast(blocks.estimates(prior.time), self.filter, scan, tracks.admit)
        links = self._choose(forecast, blocks)
        time = forecast.predicted.time.copy()
        time[links.row] = links.predicted.time
        if scan.simultaneous:
            blocks.move(forecast.predicted, forecast.transition, prior.time)
        else:
            blocks.advance(motion, prior.time, time)
        predicted = motion.predict(prior, time)[0]
        described = links.row if tracks.in_full else links.row[:0]
        before = blocks.take(described)
        # The printed gate narrows only the gate: the update counts all the noise.
        whole = forecast.link(links.row, links.column) if self.printed_gate else links
        mean, covar = blocks.update(whole, projector, scan.sensors, scan.values, predicted)
        estimates = predicted.revised(links.row, mean, covar, links.predicted.time)
        if self.printed_misses and len(links) < len(prior):
            self._count_misses(tracks, others(links.row, len(prior)), blocks, estimates)
        return BlockStep(
            estimates, links, np.sqrt(links.size), self.miss_distance,
            scan.marked(links.column, copies=True), blocks, predicted.take(described), before,
        )  # fmt: skip

    def _choose(self, forecast: Forecast, blocks: Blocks) -> Links:
        share = None
        if self.printed_gate:
            share = haar.printed_noise_share(self.block_length).take(blocks.scans, mode="clip")
        links = forecast.gate(self.miss_distance, share)
        if self.exclusive:
            return links.take(assign(links.row, links.column, links.size**0.5, self.miss_distance))
        return links.take(nearest(links.row, links.size))

    def _count_misses(
        self, tracks: Tracks, missed: Array, blocks: Blocks, estimates: Estimates
    ) -> None:
        """Equation 5: update as if each missed track had been detected just where predicted."""
        known, sensors = tracks.last_sensors(missed)
        rows, projector = missed[known], self.filter.projector
        own = blocks.estimates(estimates.time).take(rows)
        links = Links.between(rows, np.arange(len(rows)), own, projector, sensors, None)
        estimates.mean[rows], estimates.covar[rows] = blocks.update(
            links, projector, sensors, None, estimates
        )
