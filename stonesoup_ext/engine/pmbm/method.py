"""One scan of the filter: predict, weigh, search, prune and part into clusters."""

import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import gating, kalman
from ..arrays import Array, concatenate, others, padded, ranges
from ..assignment import clusters
from ..estimates import NEVER, Estimates
from ..forecast import Filter, Forecast
from ..life.pool import Context
from ..life.rules import Rules
from ..links import Links
from ..scan import Scan
from . import search
from .bernoullis import Bernoullis, believed, independent, merged
from .hypotheses import Hypotheses
from .poisson import Background, Births, Newcomers, Undetected

#: In place of a weight of zero, so that a scan which the model rules out still has an answer.
_TINY = 1e-100


class Belief(NamedTuple):
    """All that the filter carries from scan to scan."""

    bernoullis: Bernoullis
    hypotheses: Hypotheses
    undetected: Undetected = Undetected()
    background: Background = Background()
    #: How many tracks, claims and entries of the record have been numbered.
    tracks: int = 0
    claims: int = 0
    entries: int = 0


class Outcome(NamedTuple):
    """What a scan did."""

    belief: Belief
    #: The K Bernoullis that are reported, and the probability that each one's track exists.
    rows: Array
    existence: Array
    #: (K,) The detection that each took, or -1; and its prediction, or for a birth its state.
    column: Array
    predicted: Estimates
    #: The new entries of the record: each one's detection, and the entry before it or -1.
    taken: Array
    before: Array
    #: The last entries of the tracks that have ended.
    ended: Array


@dataclass(frozen=True)
class PMBM:
    """The settings of :class:`~stonesoup_ext.PMBMTracker`."""

    filter: Filter
    births: Births
    clutter: float | None
    prob_new: float | None
    max_hypotheses: int
    max_cluster: int
    min_weight: float
    report_existence: float
    depth: int
    use_sources: bool
    hits: int
    misses: int | None

    def start(self, rules: Rules) -> Belief:
        """The belief before any scan."""
        none = self._fresh(0, np.zeros(0), Estimates.none(self.filter.motion.ndim), rules)
        return Belief(none, Hypotheses.alone(none.track))

    def adopt(self, belief: Belief, existence: Array, known: Estimates, rules: Rules) -> Belief:
        """The belief with some more tracks, numbered on from its own."""
        new, count = self._fresh(belief.tracks, existence, known, rules), len(belief.bernoullis)
        new.hits += max(self.hits, 2)
        alone = Hypotheses.alone(count + np.arange(len(new)))
        return belief._replace(
            bernoullis=Bernoullis.join([belief.bernoullis, new]),
            hypotheses=Hypotheses.join([belief.hypotheses, alone]),
            tracks=belief.tracks + len(new),
        )

    def _fresh(self, first: int, existence: Array, states: Estimates, rules: Rules) -> Bernoullis:
        count = len(existence)
        each, (hits, misses) = np.arange(count), np.zeros((2, count), int)
        sightings, recent = rules.blank(count), np.zeros((count, self.depth, 1), np.int64)
        rules.locate(sightings, each, states)
        return Bernoullis(
            first + each, existence, states, recent, hits, misses, hits - 1, sightings
        )

    def step(self, belief: Belief, whole: Scan, context: Context) -> Outcome:
        """Take one scan. Exact copies of a detection count as one."""
        distinct = (whole.original == np.arange(len(whole))).nonzero()[0]
        scan = whole if len(distinct) == len(whole) else whole.take(distinct)
        old, rules, births = belief.bernoullis, context.rules, self.births
        undetected, new = births.step(belief.undetected, scan)

        admit = rules.admit(old.sightings, scan) if rules else None
        forecast = Forecast(old.estimates, self.filter, scan, admit)
        looked, existence = self._looked_for(old, forecast, context)
        links = forecast.gate(np.where(existence > 0, births.gate, 0))
        seen = existence * births.prob_detect
        miss = np.maximum(1 - seen * looked, _TINY)
        density = self._unexplained(belief.background, scan, new)
        dimensions = scan.sensors.dimensions[links.column]
        gain = kalman.log_density(links.size, links.innovation_covar, dimensions)
        rival = density[links.column]
        if self.clutter is None:
            # Targets that crowd a small part of a wide gate must not all pass for dense clutter.
            volume = gating.gate_volume(
                np.array(births.gate**2), links.innovation_covar, dimensions
            )
            rival = np.minimum(rival, (np.bincount(links.row)[links.row] + 1) / volume)
        gain += np.log(seen[links.row] / miss[links.row]) - np.log(rival)
        worthy = gain > np.log(max(self.min_weight, _TINY))
        links, claims = links.where(worthy), self._claims(scan)
        track = np.unique(old.track, return_inverse=True)[1]
        options = search.Options(
            track, np.log(miss), links.row, gain[worthy], claims[links.column]
        )
        hypotheses, exact = self._searched(belief.hypotheses, options)

        count, first_born = len(old), len(old) + len(links)
        chance = hypotheses.marginals(first_born)[count:]
        free = (1 - np.bincount(links.column, chance, len(scan))).clip(0)
        background = belief.background.counted(0, chance[old.hits[links.row] == 1].sum())
        if new.density is None:
            share = np.full(len(new.column), self.prob_new or background.prob_new)
        else:
            share = new.density / density[new.column]
        if claims.shape[1] > 1:
            spent = np.bincount(
                options.claims.ravel(), chance.repeat(claims.shape[1]), claims.max() + 1
            )
            spare = ((1 - spent[claims]) / np.maximum(free, 1e-9)[:, None]).clip(0, 1)
            share = share * np.where(claims > 0, spare, 1).prod(axis=1)[new.column]
        background = background.counted(free[new.column].sum(), 0)
        if self.clutter is None:
            background = background.after(scan, free, scan.opened != NEVER or not rules.by_sensor)
        hypotheses, alone = _with_births(
            hypotheses, exact, count, links.column, new.column, len(scan)
        )
        share = np.where(alone, share * free[new.column], share)

        # Only the outcomes that some hypothesis has are made.
        used, member = np.unique(hypotheses.member, return_inverse=True)
        missed, linked, born = np.split(used, used.searchsorted([count, first_born]))
        links, born = links.take(linked - count), born - first_born
        after_miss = (existence - seen * looked) / miss
        parts = [
            _missed(old, missed, forecast, looked, after_miss),
            replace(old.take(links.row), estimates=_updated(links), existence=np.ones(len(links))),
            self._fresh(belief.tracks, share[born], new.estimates.take(born), rules),
        ]
        predicted = [forecast.predicted.take(missed), links.predicted, parts[2].estimates]
        found = Bernoullis.join(parts)
        column = np.r_[0 * missed - 1, links.column, new.column[born]]
        hit = np.arange(len(missed), len(found))
        before = found.entry[hit]
        found.entry[hit] = belief.entries + np.arange(len(hit))
        numbered = np.where(claims > 0, claims + belief.claims, 0)
        _enter(found, hit, column[hit], numbered, scan, rules)

        rough = hypotheses.cluster[hypotheses.leaders(first_born + len(share))[used]] >= exact
        hypotheses, ended = self._pruned(found, hypotheses._replace(member=member))
        found, hypotheses, kept = merged(found, hypotheses, rough)
        hypotheses = independent(found, hypotheses)
        rows, own, mean = believed(found, hypotheses, found.existence)
        shown = (own > self.report_existence) & (found.hits[rows] >= self.hits)
        rows, column = rows[shown], np.append(distinct, -1)[column]
        belief = Belief(
            found, hypotheses, undetected, background, belief.tracks + len(born),
            belief.claims + int(claims.max(initial=0)), belief.entries + len(hit),
        )  # fmt: skip
        return Outcome(
            belief, rows, mean[shown], column[kept[rows]],
            Estimates.join(predicted).take(kept[rows]), column[hit], before, ended,
        )  # fmt: skip

    def _looked_for(
        self, old: Bernoullis, forecast: Forecast, context: Context
    ) -> tuple[Array, Array]:
        """Whether the scan's silence would be a miss for each (B,), and its existence by then."""
        rules, scan, rhythm = context.rules, forecast.scan, context.rhythm
        looked, existence = np.ones(len(old), bool), old.existence
        if rules.by_sensor:
            looked = rules.misses(old.sightings, old.estimates, forecast.predicted, scan, rhythm)
        if rules and len(old):
            motion, time = self.filter.motion, scan.earliest
            existence = existence * ~rules.expired(
                old.sightings, old.estimates, motion, time, rhythm
            )
        later = looked & (old.estimates.time < scan.time)
        return looked, np.where(later, existence * self.births.prob_survive, existence)

    def _unexplained(self, background: Background, scan: Scan, new: Newcomers) -> Array:
        """The intensity (M,) at each detection of clutter and new targets together."""
        if self.clutter is None:
            density = background.density(scan)
        else:
            density = np.full(len(scan), self.clutter)
            if new.density is None:
                density[new.column] /= 1 - (self.prob_new or background.prob_new)
        if new.density is not None:
            density[new.column] += new.density
        return np.maximum(density, _TINY)

    def _claims(self, scan: Scan) -> Array:
        """What each detection uses up (M, r), from 1: its sources, or else itself."""
        own = np.arange(1, len(scan) + 1)
        if scan.sources is None or not self.use_sources or not len(scan):
            return own[:, None]
        numbers = np.unique(scan.sources, return_inverse=True)[1].reshape(scan.sources.shape)
        claims = np.where(scan.sources > 0, numbers + len(scan) + 1, 0)
        claims[:, 0] = np.where(claims.any(axis=1), claims[:, 0], own)
        return claims

    def _searched(self, old: Hypotheses, options: search.Options) -> tuple[Hypotheses, int]:
        """The new hypotheses, and how many of their first clusters were searched in full."""
        count, group = len(options.miss), np.arange(old.clusters)
        cluster = old.cluster[old.leaders(count)]
        link, at = options.claims.nonzero()
        if len(link):
            own = cluster[options.row[link]]
            group[own] = clusters(own, options.claims[link, at])
        rows = options.row[np.unique(options.track[options.row], return_index=True)[1]]
        large = (np.bincount(group[cluster[rows]], minlength=len(group)) > self.max_cluster)[group]
        found, capped = search.likeliest(
            old, np.where(large, -1, group), options, self.max_hypotheses, self.min_weight
        )
        if capped:
            warnings.warn(
                f"PMBM: a cluster had more than max_hypotheses ({self.max_hypotheses}) worth "
                "keeping, so the least likely were dropped.",
                stacklevel=1,
            )
        if not large.any():
            return found, found.clusters
        warnings.warn(
            f"PMBM: a cluster had more than max_cluster ({self.max_cluster}) tracks, so it was "
            "approximated by belief propagation.",
            stacklevel=1,
        )
        rows = large[cluster].nonzero()[0]
        rest = search.marginal(rows, old.marginals(count), options, self.min_weight)
        return Hypotheses.join([found, rest]), found.clusters

    def _pruned(self, found: Bernoullis, hypotheses: Hypotheses) -> tuple[Hypotheses, Array]:
        """End the Bernoullis that hardly exist. Give the last entry of each track that is over."""
        over = (found.existence <= self.births.least) | (found.misses >= (self.misses or np.inf))
        found.existence[over] = 0
        track = np.unique(found.track, return_inverse=True)[1]
        settled = (np.bincount(track, found.existence) == 0)[track]
        ended, real = found.entry[:0], found.hits > 1
        if (settled & real).any():
            rows, own, _ = believed(found, hypotheses, real * 1.0)
            ended = found.entry[rows[settled[rows] & (own > 0.5)]]
        stays = (~settled & (real | ~over))[hypotheses.member]
        owner, member = hypotheses.owner[stays], hypotheses.member[stays]
        return hypotheses._replace(owner=owner, member=member), ended


def _updated(links: Links) -> Estimates:
    return Estimates(*links.posterior(), links.predicted.time)


def _missed(
    old: Bernoullis, rows: Array, forecast: Forecast, looked: Array, existence: Array
) -> Bernoullis:
    """Some Bernoullis after no detection. One that was not looked for stays as it was."""
    found, moved = old.take(rows), looked[rows].nonzero()[0]
    now = forecast.predicted.take(rows[moved])
    found.estimates = found.estimates.revised(moved, now.mean, now.covar, now.time)
    found.existence = existence[rows]
    found.misses[moved] += 1
    found.recent[moved, 1:], found.recent[moved, 0] = found.recent[moved, :-1], 0
    return found


def _enter(
    found: Bernoullis, rows: Array, column: Array, claims: Array, scan: Scan, rules: Rules
) -> None:
    """Note in some Bernoullis that each took a detection, whose claims (M, r) are given."""
    _, depth, width = found.recent.shape
    width = max(width, claims.shape[1])
    found.recent = padded(found.recent, depth, width)
    latest = padded(claims, width)[column][:, None]
    found.recent[rows] = np.concatenate([latest, found.recent[rows, :-1]], axis=1)
    found.hits[rows] += 1
    found.misses[rows] = 0
    rules.enter(found.sightings, rows, column, scan, found.estimates.take(rows))


def _with_births(
    hypotheses: Hypotheses, exact: int, count: int, linked: Array, born: Array, size: int
) -> tuple[Hypotheses, Array]:
    """Add a new Bernoulli for each of the detections `born`, among a scan of some `size`.

    Outcome `count` + l takes the detection `linked[l]`. A birth joins the hypotheses that leave
    its detection free. If none of the first `exact` clusters wants that, it is a cluster by
    itself; the second result says which are.
    """
    cluster, weight, owner, member = hypotheses
    taking = ((member >= count) & (cluster[owner] < exact)).nonzero()[0]
    column, home = linked[member[taking] - count], np.full(size, -1)
    home[column] = cluster[owner[taking]]
    inside, each = (home[born] >= 0).nonzero()[0], np.bincount(cluster)
    which, holder = ranges((each.cumsum() - each)[home[born[inside]]], each[home[born[inside]]])
    free = ~np.isin(holder * size + born[inside[which]], owner[taking] * size + column)
    first = count + len(linked)
    owner = concatenate([owner, holder[free]])
    member = concatenate([member, first + inside[which[free]]])
    order = np.argsort(owner, kind="stable")
    parts = [
        Hypotheses(cluster, weight, owner[order], member[order]),
        Hypotheses.alone(first + others(inside, len(born))),
    ]
    return Hypotheses.join(parts), home[born] < 0
