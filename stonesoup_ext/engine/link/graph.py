"""Weigh all candidate links together, by belief propagation.

Each detection has at most one link in and one out. The weight of a link out depends on the link
in, which carries a filter's state for the likeliest history that leads to it. So evidence from
before a link comes by that state, and evidence from after it by the messages.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from ..arrays import Array, Arrays
from ..assignment import nearest
from .densities import gap_bins, rate_changes
from .model import Model
from .motion import Axis
from .points import Points, background, ball

#: A detection is too near for chance if fewer than this are expected so near. A link that passes
#: over one is weighed down, or else a target's detections may be dealt out to two tracks in turn.
_CLOSE, SKIP = 0.03, 0.15
#: A link over a long gap is doubted unless its place is this much likelier than chance, for each
#: usual gap. Joining any end to any start would explain a recording just as well as not.
_DOUBT = 5.0
_BLOCK = 30_000
#: A miss of more than this many variances, an axis, is taken for a manoeuvre.
_SURPRISE = 6.0
#: With nothing learned, the count of detections as near by chance spans this many powers of e.
_SPAN = 10.0


@dataclass(eq=False)
class Heads(Arrays):
    """H tracks so far, each at its latest detection."""

    row: Array
    #: (H, D) each, and (H, 3) the variances and covariance, which the axes share.
    x: Array
    v: Array
    covar: Array
    #: Links so far; the bin of the last gap, or -1; and the class.
    age: Array
    gap: Array
    category: Array
    #: A running mean of the log of the miss distance.
    unrest: Array


class Steps(NamedTuple):
    """T ways on: a head, and a link from its detection."""

    kind: Array
    #: (4, T) The logs of the speed, the unrest, the gap, and the miss distance that is expected.
    features: Array
    #: The log of the miss distance, and (3, T) the bins that a rhythm needs.
    miss: Array
    bins: Array


class Graph:
    """K candidate links among N points, in order of `source`, and the beliefs about them."""

    def __init__(self, points: Points, model: Model, whole: Points) -> None:
        """`points` are all or part of `whole`, by which chance is judged."""
        self.points, self.model, self._whole, self._cycle = points, model, whole, np.inf
        self.source = self.target = np.zeros(0, np.intp)
        self.forward = self.backward = self.probability = np.zeros(0)
        self.adopt(model)
        self.arrived = self._starts.take(self.source)
        #: How many points there are up to the end of each one's turn.
        self.after = whole.turn.searchsorted(points.turn, "right")
        #: The first later turn with a detection that is too near each point for chance.
        self._echo = np.full(len(points), np.inf)

    def adopt(self, model: Model) -> None:
        """Go on with another model."""
        points, count = self.points, len(self.points)
        if not 0.5 < model.cycle / self._cycle < 2:
            self._cycle = model.cycle
            self.density = background(
                self._whole.place, points.place, model.cycle, model.dimensions
            )
            if self._whole.turn[-1] - self._whole.turn[0] + 1 == len(self._whole):
                # With one detection a turn, a few rows show a target's path and not the space.
                self.density *= min(len(self._whole) / 40, 1) ** 2
        self.model, self._noise = model, points.variances(model.motion.noise).mean(axis=1)
        self.early = points.time < points.time[0] + 1.5 * model.period
        self.late = points.time > points.time[-1] - 1.5 * model.period
        self._birth = np.take(model.life.birth, self.early)
        self._end = np.take(model.life.end, self.late)
        none = np.zeros(count, np.intp)
        covar = np.column_stack([self._noise, none, none + model.motion.speed])
        self._starts = Heads(
            np.arange(count), points.place, 0 * points.place, covar, none, none - 1,
            points.category, 0.0 * none,
        )  # fmt: skip

    def add(self, source: Array, target: Array) -> None:
        """Take in more candidates, but for those that are known or ruled out."""
        points, limits, count = self.points, self.model.limits, len(self.points)
        gap = points.time[target] - points.time[source]
        allowed = gap <= limits.gap * (1 + 1e-9)
        allowed &= points.turn[target] - points.turn[source] <= limits.misses
        apart = np.linalg.norm(points.place[target] - points.place[source], axis=1)
        dimensions, between = self.model.dimensions, self.after[target] - self.after[source]
        by_chance = np.maximum(between, self.model.cycle) * self.density[target]
        close = by_chance * ball(dimensions) * apart**dimensions < _CLOSE
        np.minimum.at(self._echo, source[close], points.turn[target[close]])
        if limits.speed < np.inf:
            slack = 3.5 * np.sqrt(self._noise[source] + self._noise[target])
            allowed &= apart <= limits.speed * gap + slack
        known = len(self.source)
        keys = np.r_[self.source * count + self.target, (source * count + target)[allowed]]
        keys, first = np.unique(keys, return_index=True)
        self.source, self.target = np.divmod(keys, count)
        old, new = np.minimum(first, known), (first >= known).nonzero()[0]
        self.forward = np.append(self.forward, 0.0)[old]
        self.backward = np.append(self.backward, 1.0)[old]
        self.probability = np.append(self.probability, 0.0)[old]
        fresh = self._moved(self._starts.take(self.source[new]), new)
        old[new] = known + np.arange(len(new))
        self.arrived = Heads.join([self.arrived, fresh]).take(old)

    def skips(self) -> Array:
        """Which links (K,) pass over a detection that is too near for chance."""
        return np.asarray(self.points.turn[self.target] > self._echo[self.source])

    def keep(self, wanted: Array) -> None:
        """Drop all but some links (K,)."""
        links = wanted.nonzero()[0]
        for name in "source", "target", "forward", "backward", "probability", "arrived":
            setattr(self, name, getattr(self, name).take(links, 0))

    def _moved(self, heads: Heads, links: Array) -> Heads:
        """Heads after each has taken its link."""
        points, motion, target = self.points, self.model.motion, self.target[links]
        gap = points.time[target] - points.time[heads.row]
        state = Axis(heads.x.T, heads.v.T, *heads.covar.T).predicted(
            gap, motion.push, motion.drift
        )
        miss, noise = points.place.take(target, 0).T - state.x, self._noise[target]
        size = np.einsum("dk,dk->k", miss, miss)
        extra = (size / (_SURPRISE * self.model.dimensions) - state.xx - noise).clip(0)
        rate = 1 / np.maximum(gap, self.model.period / 2)
        state = state._replace(
            xx=state.xx + extra, xv=state.xv + extra * rate, vv=state.vv + extra * rate**2
        ).updated(miss, noise)
        log = np.log(size + self.model.floor) / 2
        return Heads(
            target, state.x.T.copy(), state.v.T.copy(), np.column_stack(state[2:]), heads.age + 1,
            gap_bins(gap), np.maximum(heads.category, points.category[target]),
            log + (heads.unrest - log) * np.array([0, 0, 0.5, 0.7])[heads.age.clip(0, 3)],
        )  # fmt: skip

    def weigh(self, rounds: int) -> None:
        """Weigh every way through each detection, pass messages, and move the heads on."""
        count, links = len(self.points), len(self.source)
        self.heads = heads = Heads.join([self.arrived, self._starts])
        self._prepare()
        order = np.argsort(heads.row, kind="stable")
        each = np.bincount(heads.row)
        ways = each[self.source]
        bounds = np.append(0, ways.cumsum())
        link = np.repeat(np.arange(links), ways)
        shift = (each.cumsum() - each)[self.source] - bounds[:-1]
        head = order[np.arange(len(link)) + shift[link]]
        weight = np.concatenate([[], *self._weights(head, link)])
        weight *= np.append(1 - self._end[self.target], np.ones(count))[head]
        self._ways = csr_matrix((weight, head, bounds), (links, links + count))
        self.way_head, self.way_link = head, link
        self.forward, self.backward, self.probability = self.passed(rounds)
        ahead = np.append(self.forward, self._birth)[head] * weight
        best = nearest(link, -ahead)
        self.arrived = self._moved(heads.take(head[best]), np.arange(links))
        total = np.maximum(np.bincount(link, ahead, links), 1e-300)
        self.way_probability = ahead * (self.probability / total)[link]
        self.way_weight = weight

    def passed(self, rounds: int, power: float = 1) -> tuple[Array, Array, Array]:
        """The messages and the links' probabilities (K,) after more rounds.

        With a `power` above 1, they draw towards the likeliest set of tracks.
        """
        source, target, count = self.source, self.target, len(self.points)
        ways = self._ways if power == 1 else self._ways.power(power)
        forward, backward, back = self.forward**power, self.backward**power, ways.T
        birth, end, clutter = self._birth**power, self._end**power, self.model.life.clutter**power
        links, ended = len(source), end[target]
        for step in range(rounds):
            out = ways @ np.append(forward, birth)
            own = out * backward
            still = clutter + end * np.bincount(target, forward, count)
            rest = (np.bincount(source, own, count)[source] - own).clip(0)
            forward = out / (still[source] + rest + 1e-15 * own)
            onward = back @ backward
            into = onward[:links] + ended
            own = into * forward
            rest = (np.bincount(target, own, count)[target] - own).clip(0)
            new = into / ((clutter + birth * onward[links:])[target] + rest + 1e-15 * own)
            backward = np.sqrt(new * backward) if step else new
        odds = forward * backward
        return forward, backward, odds / (1 + odds)

    def _prepare(self) -> None:
        heads, points, model = self.heads, self.points, self.model
        speed = np.einsum("kd,kd->k", heads.v, heads.v) * model.period**2
        self.speed = np.log(speed + model.floor) / 2
        self._kind = model.kind(heads.age, self.speed)
        self._gap = points.time[self.target] - points.time[self.source]
        self._log_gap = np.log(self._gap + model.period / 20)
        self._time_bin = gap_bins(self._gap)
        self._turn_bin = gap_bins(points.turn[self.target] - points.turn[self.source])

    def steps(self, head: Array, link: Array) -> Steps:
        """What the densities need to know of some ways."""
        heads, motion, target, gap = (
            self.heads,
            self.model.motion,
            self.target[link],
            self._gap[link],
        )
        miss = self.points.place.take(target, 0) - heads.x.take(head, 0)
        miss -= heads.v.take(head, 0) * gap[:, None]
        xx, xv, vv = heads.covar.take(head, 0).T
        spread = xx + gap * (2 * xv + motion.drift + gap * (vv + motion.push / 3 * gap))
        expected = np.log(spread + self._noise[target] + self.model.floor) / 2
        return Steps(
            self._kind[head],
            np.array([self.speed[head], heads.unrest[head], self._log_gap[link], expected]),
            np.log(np.einsum("kd,kd->k", miss, miss) + self.model.floor) / 2,
            np.array([self._time_bin[link], self._turn_bin[link], heads.gap[head]]),
        )

    def _weights(self, heads: Array, links: Array) -> Iterator[Array]:
        """The likelihood ratio of each way, in blocks that stay in the cache."""
        model, points, scatter, rhythm = (
            self.model,
            self.points,
            self.model.scatter,
            self.model.rhythm,
        )
        volume = ball(model.dimensions) * self.density[self.target]
        volume /= np.where(self.skips(), SKIP, 1)
        if model.rates is not None:
            known, change = rate_changes(points, self.source, self.target, model.limits.rate_noise)
            own, other = (each.at(0 * known, change - each.offset) for each in model.rates)
            volume[known] *= ((other + 1e-6) / (own + 1e-6)).clip(0.02, 1e3)
        if scatter is not None:
            gaps = self._gap / model.period
            doubt = _DOUBT * (1 - model.life.clutter) * (gaps - 1.5).clip(0, 1) * gaps + 1e-300
            centre = scatter.offset[self._kind] + scatter.term(self._kind, 0, self.speed)
            centre += scatter.term(self._kind, 1, self.heads.unrest)
        else:
            between = self.after[self.target] - self.after[self.source]
        for start in range(0, len(heads), _BLOCK):
            head, link = heads[start : start + _BLOCK], links[start : start + _BLOCK]
            kind, features, miss, bins = self.steps(head, link)
            by_chance = volume[link] * np.exp(model.dimensions * miss)
            if scatter is None or rhythm is None:
                late = between[link] / model.cycle
                near = by_chance * model.cycle * np.maximum(late, 0.3) * (1 + late)
                weight = 2 / (_SPAN * (near + 1e-6) * (1 + near))
            else:
                off = miss - features[3] - centre[head]
                off -= scatter.term(kind, 2, features[2]) + scatter.term(kind, 3, features[3])
                weight = scatter.at(kind, off) / (by_chance * model.dimensions)
                weight *= weight / (weight + doubt[link]) * rhythm.at(kind, *bins)
            if points.category.any():
                had, got = self.heads.category[head], points.category[self.target[link]]
                weight *= (had == got) | (had == 0) | (got == 0)
            yield np.minimum(weight, 1e10)
