"""The scan loop: a whole tracker on arrays."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .estimates import Estimates
from .life.deletion import Ending
from .life.pool import Context, Layer, Pool
from .life.starting import Initiator
from .method import Method
from .recording import Recording


class States(NamedTuple):
    """K states of confirmed tracks."""

    #: (K,) The track's number, from 0, and the label of the detection that it took, or -1.
    number: Array
    label: Array
    estimates: Estimates

    @classmethod
    def of(cls, layer: Layer, rows: Array, number: Array) -> "States":
        """Some of a layer's states, as those of the tracks with these numbers."""
        label = np.append(layer.scan.labels, -1)[layer.column[rows]]
        return cls(number, label, layer.estimates.take(rows))


class Progress(NamedTuple):
    """What one scan added: a state for each track, and the earlier states of a new one."""

    states: list[States]
    live: int


@dataclass
class Tracker:
    """A method, with the rules that start and end its tracks."""

    method: Method
    initiator: Initiator | None
    ending: Ending | None

    def run(self, recording: Recording) -> Iterator[Progress]:
        """Track a recording, scan by scan."""
        context = Context(recording.sensors_of)
        pool: Pool | None = None
        tentative, count = None, 0
        for scan in recording.scans():
            states, pools = [], []
            if pool:
                pool, layer, step = pool.ordered().advanced(self.method, scan, context)
                shown = np.ones(len(pool), bool)
                if self.ending:
                    ended = self.ending.rule.ended(pool)
                    shown = ~(ended & (layer.column < 0) & self.ending.drops_last_miss)
                    pool = pool.where(~ended)
                states.append(States.of(layer, shown.nonzero()[0], layer.number[shown]))
                scan, pools = scan.take((~step.used).nonzero()[0]), [pool]
            if self.initiator:
                tentative, born = self.initiator.initiate(tentative, scan, context)
                if born.count:
                    states += [States.of(e.layer, e.rows, count + e.track) for e in born.entries]
                    pool = Pool.join([*pools, Pool.born(born, count, self.method, scan)])
                    count += born.count
            yield Progress(states, len(pool or ()))
