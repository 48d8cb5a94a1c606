"""Initiators that keep tentative tracks until they have enough detections."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Arrays
from ..method import Method
from ..scan import Scan
from .deletion import Ending
from .pool import Context, Histories, Layer, Pool
from .rules import Rules
from .starting import Starter


@dataclass(eq=False)
class Trial(Arrays):
    """How N tentative tracks have fared under the M-of-N rule."""

    #: The distinct times of the scans that each has been in, and the latest of those.
    scans: Array
    latest: Array
    #: The sum of the squared distances of its detections.
    misfit: Array


@dataclass(frozen=True)
class Tentative:
    """What a confirming initiator remembers."""

    #: The tentative tracks, and every layer since the oldest began.
    pool: Pool | None = None
    layers: tuple[Layer, ...] = ()
    #: How many have been started so far.
    started: int = 0
    trial: Trial | None = None

    def under(self, rules: Rules) -> "Tentative":
        """The same, with sightings just if there are rules: those may have been set since."""
        pool = self.pool
        if pool is None or (pool.sightings is not None) == bool(rules):
            return self
        sightings = rules.blank(len(pool)) if rules else None
        if sightings is not None:
            rules.locate(sightings, np.arange(len(pool)), pool.estimates)
        return replace(self, pool=replace(pool, sightings=sightings))

    def extended(self, pool: Pool, layers: list[Layer], trial: Trial | None = None) -> "Tentative":
        """The memory after a scan, whose last layer is that of the tracks that it started."""
        started = self.started + len(layers[-1].number)
        if not len(pool):
            return Tentative(started=started)
        oldest, stale = pool.number.min(), 0
        while layers[stale].number.max(initial=-1) < oldest:
            stale += 1
        return Tentative(pool, tuple(layers[stale:]), started, trial)


@dataclass
class MofN:
    """Confirm a track once it has `hits` detections in its first `scans` scans."""

    starter: Starter
    method: Method
    hits: int
    scans: int
    #: Confirm only the best fitting of tracks whose detections share a source.
    exclusive_sources: bool

    def initiate(
        self, memory: Tentative | None, scan: Scan, context: Context
    ) -> tuple[Tentative, Histories]:
        """Take one scan's unused detections."""
        memory = (memory or Tentative()).under(context.rules)
        if memory.pool is None and not len(scan):
            return memory, Histories(0, [])
        layers, pools, trials = list(memory.layers), [], []
        free = scan.original == np.arange(len(scan))
        if memory.pool is not None and memory.trial is not None:
            pool, trial = memory.pool, memory.trial
            # Until time moves on, another sensor may still add a detection.
            hopeful = pool.ledger.hits + self.scans - trial.scans >= self.hits
            hopeful |= trial.latest == scan.time
            rows = (hopeful & pool.unexpired(self.method, scan, context)).nonzero()[0]
            pool = pool if len(rows) == len(pool) else pool.take(rows)
            pool, layer, step = pool.advanced(self.method, scan, context)
            trial = trial.take(rows)
            moved = layer.number >= 0
            trial.scans += moved & (trial.latest != scan.time)
            trial.latest[moved] = scan.time
            trial.misfit[step.links.row] += step.links.size
            free &= ~step.used
            layers, pools, trials = [*layers, layer], [pool], [trial]

        layers.append(self.starter.start(scan, free.nonzero()[0], memory.started))
        new = Pool.begun(layers[-1], self.method, context.rules)
        begun = Trial(np.ones(len(new), int), np.full(len(new), scan.time), np.zeros(len(new)))
        pool, trial = Pool.join([*pools, new]), Trial.join([*trials, begun])
        ready = pool.ledger.hits >= self.hits
        if not ready.any():
            return memory.extended(pool, layers, trial), Histories(0, [])
        waiting = ~ready
        if self.exclusive_sources and any(each.scan.sources is not None for each in layers):
            _exclude(_sources(pool.number, layers), trial, ready, waiting)
        rows = waiting.nonzero()[0]
        confirmed = Histories.of(pool.number[ready], layers)
        return memory.extended(pool.take(rows), layers, trial.take(rows)), confirmed


def _sources(numbers: Array, layers: list[Layer]) -> list[set[tuple[int, int]]]:
    """The sources behind each track's detections, each with its scan."""
    found: list[set[tuple[int, int]]] = [set() for _ in numbers]
    for layer, rows, track in Histories.of(numbers, layers).entries:
        columns, scan = layer.column[rows], layer.scan
        if scan.sources is not None:
            hit = columns >= 0
            for place, own in zip(track[hit].tolist(), scan.sources[columns[hit]].tolist()):
                found[place].update((id(scan), source) for source in own if source)
    return found


def _exclude(
    sources: list[set[tuple[int, int]]], trial: Trial, ready: Array, waiting: Array
) -> None:
    """Thin the tracks that are ready, and those that wait, so that none shares a source."""
    spent: set[tuple[int, int]] = set()
    rows = ready.nonzero()[0]
    for row in rows[np.lexsort((trial.misfit[rows], trial.scans[rows]))]:
        ready[row] = spent.isdisjoint(sources[row])
        if ready[row]:
            spent |= sources[row]
    for row in waiting.nonzero()[0]:
        waiting[row] = spent.isdisjoint(sources[row])


@dataclass
class Holding:
    """Run a whole tracker on tentative tracks, and confirm those that reach `points` states."""

    starter: Starter
    method: Method
    ending: Ending
    points: int
    #: Whether only the states that took a detection count.
    hits_only: bool

    def initiate(
        self, memory: Tentative | None, scan: Scan, context: Context
    ) -> tuple[Tentative, Histories]:
        """Take one scan's unused detections."""
        memory = (memory or Tentative()).under(context.rules)
        layers, pools, confirmed = list(memory.layers), [], Histories(0, [])
        free = np.ones(len(scan), bool)
        if memory.pool is not None:
            pool = memory.pool.where(memory.pool.unexpired(self.method, scan, context))
            pool, layer, step = pool.ordered().advanced(self.method, scan, context)
            layers.append(layer)
            ready = (pool.ledger.hits if self.hits_only else pool.ledger.length) >= self.points
            ready &= layer.number >= 0
            confirmed = Histories.of(pool.number[ready], layers)
            pools = [pool.where(~(ready | self.ending.rule.ended(pool)))]
            free[step.links.column] = False
        layers.append(self.starter.start(scan, free.nonzero()[0], memory.started))
        new = Pool.begun(layers[-1], self.method, context.rules)
        return memory.extended(Pool.join([*pools, new]), layers), confirmed
