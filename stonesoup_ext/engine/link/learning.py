"""Learn a model from the links that a graph believes in."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, golden_steps
from . import motion
from .candidates import nearby
from .densities import Rhythm, Scatter, own_pairs, rate_changes
from .fitting import fit
from .graph import SKIP, Graph
from .model import Life, Limits, Model
from .points import Points

_MOST_STEPS = 20_000
#: The fewest links from which the densities are learned.
ENOUGH = 60


def first_model(
    points: Points, dimensions: int, limits: Limits, given: Array, scans: bool
) -> Model:
    """A model from the pairs that are closest together, for the detections that come between.

    `given` has the motion's values, with NaN for each that is to be learned. Unless the turns are
    known to be `scans`, a miss is the usual number of turns between two detections of a target.
    """
    every = np.arange(len(points))
    askers = every[:: -(-len(points) // 1500)]
    source, target = nearby(points, askers, every, None, 1, min(np.ptp(points.turn), 2**15), 1, 1)
    if not len(source):  # All are of one turn.
        source, target = every[:1], every[-1:]
    size = ((points.place[target] - points.place[source]) ** 2).sum(axis=1)
    floor = float(np.quantile(size[size > 0], 0.005)) / 4 if size.any() else 1e-12
    after = points.turn.searchsorted(points.turn, "right")
    between = after[target] - after[source]
    tightness = between**1.2 * (size + floor) ** (dimensions / 2)
    order = np.lexsort([tightness, source])
    best = order[np.unique(source[order], return_index=True)[1]]
    best = best[tightness[best] <= np.median(tightness[best])]
    source, target = source[best], target[best]
    gap = points.time[target] - points.time[source]
    period = float(np.quantile(gap[gap > 0], 0.3)) if gap.any() else 1.0
    lag = max(float(np.quantile(points.turn[target] - points.turn[source], 0.3)), 1)
    step = float(np.median(size[best])) + floor
    guess = step * np.r_[0.1 / period**3, 0.05 / period, 4 / period**2, [0.1] * (len(given) - 3)]
    values = np.where(np.isnan(given), guess, given)
    push, drift, speed = values[:3].tolist()
    start = motion.Motion(values[3:], push, drift, speed, np.flatnonzero(~np.isnan(given)))
    cycle = float(np.quantile(between[best], 0.3))
    if limits.misses < np.inf and not scans:
        limits = limits._replace(misses=limits.misses * lag)
    reach = max((4 if lag < 2 else 8) * lag, limits.least_reach)
    # A few rows cannot prove a track against much clutter, and seldom hold any.
    life = Life(clutter=min(Life().clutter, len(points) / 200))
    return Model(start, limits, dimensions, floor, period, lag, cycle, reach, life)


def chains(count: int, source: Array, target: Array) -> tuple[Array, Array]:
    """The linked ones of so many points, by track and then time, and the track of each."""
    first = np.arange(count)
    first[target] = source
    while ((further := first[first]) != first).any():
        first = further
    rows = np.union1d(source, target)
    rows = rows[np.argsort(first[rows], kind="stable")]
    return rows, first[rows]


def learn(graph: Graph, chosen: Array, by_chance: Array, refit: bool) -> Model | None:
    """The next model, or `None` if there is too little to learn from.

    `chosen` are the links of the likeliest tracks. The motion is fitted again only if `refit`.
    """
    model, points, count = graph.model, graph.points, len(graph.points)
    rows, track = chains(count, graph.source[chosen], graph.target[chosen])
    length = np.zeros(count, np.intp)
    length[rows] = np.bincount(track)[track]
    # Chance makes many short chains, and a model that learned from them would make more.
    solid = length >= (5 if (length >= 5).sum() > ENOUGH else 3)
    links = chosen[solid[graph.source[chosen]]]
    if len(links) < ENOUGH:
        return None
    source, target = graph.source[links], graph.target[links]
    gap, lag = (each[target] - each[source] for each in (points.time, points.turn))
    after = graph.after
    model = replace(
        model,
        period=float(np.median(gap[gap > 0])) if gap.any() else model.period,
        lag=float(np.median(lag)),
        cycle=float(np.median(after[target] - after[source])),
        reach=max(
            1.5 * float(np.quantile(lag, 0.99)),
            3 * float(np.median(lag)),
            model.limits.least_reach,
        ),
        life=_life(graph),
    )
    if refit:
        fitted = fit(model.motion, points, rows[solid[rows]], track[solid[rows]], model.floor)
        return replace(model, motion=fitted)

    weight = graph.way_probability * (solid[graph.source] | solid[graph.target])[graph.way_link]
    weight *= np.where(graph.skips(), SKIP, 1)[graph.way_link]
    ways = (weight > 0.02).nonzero()[0]
    stride = -(-len(ways) // _MOST_STEPS)
    ways = ways[::stride]
    steps = graph.steps(graph.way_head[ways], graph.way_link[ways])
    age, speed, weight = graph.heads.age[graph.way_head[ways]], steps.features[0], weight[ways]
    parts = int(np.clip(weight.sum() // 300, 1, 6))
    model.speeds = (
        np.quantile(speed[(age > 0) & (weight > 0.3)], np.arange(1, parts) / parts)
        if parts > 1
        else np.zeros(0)
    )
    kind, value = model.kind(age, speed), steps.miss - steps.features[3]
    model.scatter = Scatter.fit(model.kinds, kind, steps.features, value, weight)
    own = own_pairs(points, rows, track)
    by_chance = np.maximum(by_chance - own, 0.05 * by_chance)
    model.rhythm = Rhythm.fit(model.kinds, kind, steps.bins, weight, by_chance)
    if points.rate is not None:
        model.rates = _rates(points, source, target, model.limits.rate_noise)
    return model


def _rates(
    points: Points, source: Array, target: Array, noise: float
) -> tuple[Scatter, Scatter] | None:
    anyone = (golden_steps(len(source)) * len(points)).astype(np.intp)
    fitted = []
    for other in target, anyone:
        known, change = rate_changes(points, source, other, noise)
        if len(known) < ENOUGH / 2:
            return None
        weight = np.ones(len(known))
        fitted.append(Scatter.fit(1, 0 * known, 0 * weight[None], change, weight))
    return fitted[0], fitted[1]


def _life(graph: Graph) -> Life:
    """The shares of clutter, births and ends. Tracks of two detections count as clutter."""
    count, links = len(graph.points), len(graph.source)
    onward = graph.way_probability * (graph.way_head < links)
    through = np.bincount(graph.source[graph.way_link], onward, count)
    before = np.bincount(graph.way_link, onward, links)
    after = np.bincount(graph.way_head, onward, links + count)[:links]
    p = np.maximum(graph.probability, 1e-12)
    first = np.bincount(graph.source, (p - before).clip(0) * (after / p).clip(0, 1), count)
    last = np.bincount(graph.target, (p - after).clip(0) * (before / p).clip(0, 1), count)
    held = (through + first + last).clip(0, 1)
    births = (np.bincount(graph.early, first, 2) + 0.5) / (
        np.bincount(graph.early, minlength=2) + 5
    )
    ends = (np.bincount(graph.late, last, 2) + 0.5) / (
        np.bincount(graph.late, through + last, 2) + 5
    )
    return Life(
        float(((1 - held).sum() + 1) / (count + 2)),
        (births[0], max(births)),
        (min(ends[0], 0.25), min(max(ends), 0.9)),
    )
