"""The scan loop: a whole tracker on arrays."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .estimates import NEVER, Estimates
from .life.deletion import Ending
from .life.pool import Context, Layer, Pool
from .life.rhythm import Rhythm
from .life.rules import Rules
from .life.starting import Initiator
from .method import Method
from .recording import Recording

#: In place of a label: a miss, and a prediction that is shown though the track stayed as it was.
MISS, ASIDE = -1, -2


class States(NamedTuple):
    """K states of confirmed tracks."""

    #: (K,) The track's number, from 0, and the label of the detection that it took.
    number: Array
    label: Array
    estimates: Estimates

    @classmethod
    def of(cls, layer: Layer, rows: Array, number: Array) -> "States":
        """Some of a layer's states, as those of the tracks with these numbers."""
        label = np.append(layer.scan.labels, MISS)[layer.column[rows]]
        label[layer.number[rows] < 0] = ASIDE
        return cls(number, label, layer.estimates.take(rows))


class Progress(NamedTuple):
    """What one scan added: a state for each track, and the earlier states of a new one."""

    states: Iterable[States]
    live: int


@dataclass
class Tracker:
    """A method, with the rules that start and end its tracks."""

    method: Method
    initiator: Initiator | None
    ending: Ending | None
    rules: Rules = Rules()

    def run(self, recording: Recording) -> Iterator[Progress]:
        """Track a recording, scan by scan."""
        rhythm = Rhythm().including(int(recording.turns.sensor.max(initial=0)))
        pool: Pool | None = None
        tentative, count = None, 0
        for scan in recording.scans():
            if self.rules and scan.opened != NEVER:
                rhythm = rhythm.after(scan.sensor, scan.time)
            context = Context(recording.sensors_of, self.rules, rhythm)
            states, pools = [], []
            if pool:
                pool = pool.where(pool.unexpired(self.method, scan, context))
            if pool:
                pool, layer, step = pool.ordered().advanced(self.method, scan, context)
                # A track that this sensor passed over is shown as predicted, once its scan ends.
                number, shown = pool.number, (layer.number >= 0) | (scan.opened != NEVER)
                if self.ending:
                    ended = self.ending.rule.ended(pool)
                    shown &= ~(ended & (layer.column < 0) & self.ending.drops_last_miss)
                    pool = pool.where(~ended)
                states.append(States.of(layer, shown.nonzero()[0], number[shown]))
                scan, pools = scan.take((~step.used).nonzero()[0]), [pool]
            if self.initiator:
                tentative, born = self.initiator.initiate(tentative, scan, context)
                if born.count:
                    states += [States.of(e.layer, e.rows, count + e.track) for e in born.entries]
                    pool = Pool.join(
                        [*pools, Pool.born(born, count, self.method, scan, self.rules)]
                    )
                    count += born.count
            yield Progress(states, len(pool or ()))
