"""Grow each track's sequences by a scan, and prune them again."""

from typing import NamedTuple

import numpy as np

from .. import gating, kalman
from ..arrays import Array
from ..assignment import assign
from ..forecast import Admit, Filter, Forecast
from ..links import Links
from ..scan import Scan
from . import events
from .sequences import Sequences, Trees, catalogue, extend

#: A sequence with a smaller share of its track's weight is dropped.
_FLOOR = 1e-5
#: Weights are held above this, so that their logarithms are finite.
TINY = 1e-200
#: Clutter is counted out to this many gate radii, and the count decays by this factor a scan.
_SURVEY = 2.0
_DECAY = 0.95
#: The count starts again when it covers this many times the latest scan's volume.
_OUTDATED = 500


class Candidates(NamedTuple):
    """K sequences that end at this scan, with each one's track and its detection there, or -1."""

    owner: Array
    column: Array
    sequences: Sequences


class Branching(NamedTuple):
    """The settings of :class:`~.JointMSMSDA` that shape the trees."""

    gate: float
    prob_detect: float
    clutter: float | None
    depth: int
    max_sequences: int
    use_sources: bool
    robust: bool = False
    own_times: bool = False

    def distrusted(self, trees: Trees) -> Array:
        """The tracks (N,) that the models describe badly, and that have no clutter to weigh."""
        if trees.habits is None:
            return np.zeros(len(trees.count), bool)
        clear = (trees.clutter[:, 0] < 0.5) & (self.clutter is None)
        return np.asarray(trees.habits.too_wide() & (clear | self.own_times))

    def grow(self, trees: Trees, filter_: Filter, scan: Scan, admit: Admit | None) -> Candidates:
        """Extend each sequence by a miss and by each detection in its gate; keep the likeliest."""
        owner, parents = trees.owners(), trees.sequences
        by_owner = admit and (lambda rows, links: admit(owner[rows], links))
        forecast = Forecast(parents.estimates, filter_, scan, by_owner)
        links, ratio = self._likelihood_ratios(trees, owner, forecast)

        prob_gate = gating.gate_probability(np.array(self.gate**2), np.array(scan.sensors.width))
        miss = np.full(len(owner), max(1 - self.prob_detect * float(prob_gate), 1e-12))
        if trees.habits is not None and len(
            odd := self.distrusted(trees)[owner[links.row]].nonzero()[0]
        ):
            rows, size = owner[links.row[odd]], links.size[odd]
            dimensions = scan.sensors.dimensions[links.column[odd]]
            ratio[odd] = miss[0] * trees.habits.nearness(rows, size, dimensions, self.gate)
            if self.own_times:
                ratio[odd] *= trees.habits.timeliness(rows, links.predicted.time[odd])
        gated = (links.size < self.gate**2).nonzero()[0]
        parent = np.concatenate([np.arange(len(owner)), links.row[gated]])
        link = np.concatenate([np.full(len(owner), -1), gated])
        weight = parents.weight[parent] * np.concatenate([miss, ratio[gated]])
        weight = events.normalise(owner[parent], weight)
        # The likeliest sequence's miss always stays, so that a track can yield its detection.
        rank = weight.copy()
        rank[trees.firsts()] = 2
        keep = _heaviest(owner[parent], rank, 3 * self.max_sequences + 1)
        parent, link = parent[keep], link[keep]

        hit = (link >= 0).nonzero()[0]
        links = links.take(link[hit])
        estimates = forecast.predicted.take(parent)
        estimates.mean[hit], estimates.covar[hit] = links.posterior()
        column = np.full(len(keep), -1)
        column[hit], estimates.time[hit] = links.column, links.predicted.time
        past = parents.keys, parents.detections, parents.claims
        latest = catalogue(scan, self.use_sources)
        history = (extend(old[parent], new[column]) for old, new in zip(past, latest))
        children = Sequences(np.maximum(weight[keep], TINY), estimates, *history)
        return Candidates(owner[parent], column, children)

    def _likelihood_ratios(
        self, trees: Trees, owner: Array, forecast: Forecast
    ) -> tuple[Links, Array]:
        """Nearby pairs, and how much likelier each detection is the target's than clutter."""
        limit = np.full(len(owner), float(self.gate))
        if self.clutter is None:
            limit[trees.firsts()] *= _SURVEY
        links = forecast.gate(limit)
        dimensions = forecast.scan.sensors.dimensions[links.column]
        clutter = self.clutter or self._survey(trees, owner, forecast, links, dimensions)
        density = np.exp(kalman.log_density(links.size, links.innovation_covar, dimensions))
        return links, self.prob_detect * density / clutter

    def _survey(
        self, trees: Trees, owner: Array, forecast: Forecast, links: Links, dimensions: Array
    ) -> Array:
        """Add this scan to each track's count of clutter, and give the density at each link.

        Clutter is what no track's likeliest sequence explains. Volumes are in units of the
        measurement noise, so that sensors of different kinds can share the count.
        """
        count, firsts, size = len(trees.count), trees.firsts(), (_SURVEY * self.gate) ** 2
        cell = np.exp(kalman.log_determinant(forecast.scan.sensors.noise) / 2)[links.column]
        volume = gating.gate_volume(np.array(size), links.innovation_covar, dimensions) / cell
        leading = (links.row == firsts[owner[links.row]]).nonzero()[0]
        rows, columns = links.row[leading], links.column[leading]
        explained = columns[assign(rows, columns, links.size[leading], size)]
        found = np.maximum(np.bincount(owner[rows], minlength=count), 1)

        latest = np.bincount(owner[rows], volume[leading], count) / found
        trees.clutter *= _DECAY
        # The vast gate after a long gap would outweigh hundreds of ordinary scans.
        trees.clutter[(latest > 0) & (trees.clutter[:, 1] > _OUTDATED * latest)] = 0
        trees.clutter[:, 0] += np.bincount(
            owner[rows], ~forecast.scan.marked(explained)[columns], count
        )
        trees.clutter[:, 1] += latest
        strays, searched = trees.clutter[owner[links.row]].T
        # Half a detection is Jeffreys's prior for a Poisson rate.
        return (strays + 0.5) / np.where(searched > 0, searched, volume) / cell

    def prune(self, trees: Trees, grown: Candidates, probability: Array) -> Trees:
        """Merge and drop sequences, given their joint probabilities.

        Within a block, a sequence keeps its own weight and its claims, and the tracks' rivalry is
        worked out afresh at each scan. At the block's end the rivalry is settled: the joint
        probabilities become the weights, and the claims lapse.
        """
        owner, merged, own = grown.sequences.merge(grown.owner, probability)
        keep = _heaviest(owner, merged.weight, self.max_sequences)
        merged = merged.take(keep)
        phase = (trees.phase.max() + 1) % self.depth
        if phase:
            merged.weight = own[keep]
        else:
            merged.claims = np.zeros((*merged.keys.shape, 1), np.int64)
        count = np.bincount(owner[keep])
        return Trees(count, trees.clutter, np.full(len(count), phase), merged, trees.habits)


def _heaviest(owner: Array, weight: Array, most: int) -> Array:
    """The indices of each track's heaviest sequences, in order of track and then of weight."""
    order = np.lexsort((-weight, owner))
    owner = owner[order]
    place = np.arange(len(order)) - np.searchsorted(owner, owner)
    return order[(place < most) & ((weight[order] > _FLOOR) | (place == 0))]
