"""Link a recording: learn on one stretch of it, and then link every stretch."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..assignment import greedy, nearest
from .candidates import nearby
from .densities import chance
from .graph import Graph
from .learning import chains, learn
from .model import Model
from .points import Points
from .significance import significant

#: Detections in a stretch, unless that is fewer than so many cycles of reports.
_STRETCH, _CYCLES = 60_000, 30
_ROUNDS = 10
_UNLIKELY = 1e-5
#: Belief propagation is too sure where links form loops. This power of the weights offsets that.
_MODESTY = 0.7
#: A stretch with over twice this many detections is learned from in patches, of this many in all.
_LESSON = 10_000


class Linked(NamedTuple):
    """The K detections that tracks hold, by track and then time."""

    rows: Array
    track: Array
    #: The probability of the link from the one before; NaN for a track's first.
    confidence: Array
    model: Model


def link(points: Points, model: Model, advance: Callable[[int], None]) -> Linked:
    """The tracks among some points. `advance` is told of each number of points that are done."""
    count = len(points)
    size = max(_STRETCH, int(_CYCLES * model.cycle))
    stretch = middle(points, size)
    graph = _learned(_patches(stretch, model), model, stretch)
    if graph.model.scatter is None and len(graph.points) < len(stretch):
        graph = _learned(stretch, model, stretch)
    model = graph.model
    if len(graph.points) == count:
        source, target, probability = _decided(graph)
        advance(count)
    else:
        size, found = max(_STRETCH, int(_CYCLES * model.cycle)), []
        for start in range(0, count, size):
            first, stop = max(start - size // 5, 0), min(start + size, count)
            graph = _settled(points.take(np.arange(first, min(stop + size // 5, count))), model)
            source, target, probability = _decided(graph)
            own = (source + first >= start) & (source + first < stop)
            found.append((source[own] + first, target[own] + first, probability[own]))
            advance(stop - start)
        source, target, probability = map(np.concatenate, zip(*found))
        agreed = greedy(source, target, -probability)
        source, target, probability = source[agreed], target[agreed], probability[agreed]
    if points.category.any():
        kept = ~np.isin(target, _class_changes(points.category, *chains(count, source, target)))
        source, target, probability = source[kept], target[kept], probability[kept]
    rows, track = chains(count, source, target)
    confidence = np.full(count, np.nan)
    confidence[target] = probability
    return Linked(rows, track, confidence[rows], model)


def _class_changes(category: Array, rows: Array, track: Array) -> Array:
    """The rows whose class is not the last that their track had."""
    rows, track = rows[category[rows] > 0], track[category[rows] > 0]
    return np.asarray(rows[1:][(np.diff(category[rows]) != 0) & (np.diff(track) == 0)])


def middle(points: Points, size: int = _STRETCH) -> Points:
    """About so many of the points, from the middle of their time."""
    start = (len(points) - size) // 2
    if start < size // 8:
        return points
    turn = points.turn
    first, stop = turn.searchsorted(turn[start] - 1), turn.searchsorted(turn[start + size] + 2)
    return points.take(np.arange(first, stop))


def _patches(points: Points, model: Model) -> Points:
    """All that happens in a few parts of the space, each with room for many targets."""
    size = int(max(_LESSON, 300 * len(points) / model.cycle))
    if len(points) <= 2 * size:
        return points
    inside = np.zeros(len(points), bool)
    for centre in points.place[len(points) // 8 :: len(points) // 4][:4]:
        apart = np.abs(points.place - centre).max(axis=1)
        inside |= apart <= np.partition(apart, size // 4)[size // 4]
    return points.take(inside.nonzero()[0])


def _learned(points: Points, model: Model, whole: Points) -> Graph:
    graph, by_chance = Graph(points, model, whole), chance(whole)
    _seed(graph)
    for round_ in range(_ROUNDS):
        graph.weigh(8)
        learned = learn(graph, _likely(graph), by_chance, round_ in (1, 5))
        _prune(graph)
        graph.adopt(learned or graph.model)
        if round_ in (2, 6):
            _follow(graph)
        if round_ in (3, 7):
            _seed(graph, loose=True)
            _bridge(graph)
    graph.weigh(15)
    return graph


def _settled(points: Points, model: Model) -> Graph:
    graph = Graph(points, model, points)
    _seed(graph)
    for round_ in range(4):
        graph.weigh(8)
        _prune(graph)
        if round_ == 1:
            _follow(graph)
        if round_ == 2:
            _bridge(graph)
    graph.weigh(15)
    return graph


def _prune(graph: Graph) -> None:
    graph.keep(graph.probability > _UNLIKELY)


def _width(model: Model) -> int:
    return max(1, int(model.lag / 3))


def _seed(graph: Graph, loose: bool = False) -> None:
    """Offer each detection, or each that is `loose`, its nearest neighbours ahead."""
    model, every = graph.model, np.arange(len(graph.points))
    askers = every[_taken(graph, graph.source) < 0.9] if loose else every
    answerers = every[_taken(graph, graph.target) < 0.9] if loose else every
    rivals = 4 if model.lag < 2 else 7
    graph.add(
        *nearby(graph.points, askers, answerers, None, _width(model), model.reach, 3, rivals)
    )


def _taken(graph: Graph, end: Array) -> Array:
    return np.bincount(end, graph.probability, len(graph.points))


def _leading(graph: Graph) -> tuple[Array, Array]:
    """The detections that a track may well have reached, and the velocity of each."""
    best = nearest(graph.target, -graph.probability)
    best = best[graph.probability[best] > 0.05]
    return graph.target[best], graph.arrived.v[best]


def _follow(graph: Graph) -> None:
    """Offer each track the detections nearest to where it is going."""
    model, every = graph.model, np.arange(len(graph.points))
    askers, velocity = _leading(graph)
    graph.add(*nearby(graph.points, askers, every, velocity, _width(model), model.reach, 2, 4))


def _bridge(graph: Graph) -> None:
    """Offer each track's end the starts of others, much further on."""
    model, (askers, velocity) = graph.model, _leading(graph)
    into, out = _taken(graph, graph.target), _taken(graph, graph.source)
    ends = (out[askers] < 0.7) & (into[askers] > 0.5)
    starts = ((into < 0.7) & (out > 0.5)).nonzero()[0]
    for rate in velocity[ends], None:
        graph.add(
            *nearby(
                graph.points, askers[ends], starts, rate, _width(model), 10 * model.reach, 2, 4
            )
        )


def _likely(graph: Graph, probability: Array | None = None) -> Array:
    """The links that are likelier than not, with none at odds with another."""
    probability = graph.probability if probability is None else probability
    links = (probability > 0.5).nonzero()[0]
    return links[greedy(graph.source[links], graph.target[links], -probability[links])]


def _decided(graph: Graph) -> tuple[Array, Array, Array]:
    """The ends and the probability of each link of the likeliest tracks."""
    links = _likely(graph, graph.passed(15, 2)[2])
    if graph.model.scatter is None and len(links):
        rows, track = chains(len(graph.points), graph.source[links], graph.target[links])
        links = links[np.isin(graph.source[links], rows[significant(graph, rows, track)])]
    return graph.source[links], graph.target[links], graph.passed(15, _MODESTY)[2][links]
