"""Weigh every track's sequences of detections together, scan by scan."""

import warnings
from dataclasses import dataclass

import numpy as np

from .. import kalman
from ..arrays import Array
from ..assignment import run_starts
from ..estimates import Estimates
from ..forecast import Filter, Forecast
from ..method import Method, Step, Tracks
from ..scan import Scan
from . import events
from .growth import TINY, Branching, Candidates
from .habits import Habits
from .sequences import Trees


@dataclass
class JointStep(Step):
    """A step whose links name each track's detection in the likeliest joint event."""

    #: (N, d) The labels of that event's detections in recent scans, oldest first; 0 for a miss.
    sequence: Array
    #: (N,) The probability of this scan's choice, and whether the cluster was solved exactly.
    probability: Array
    exact: Array


@dataclass
class Joint(Method):
    """The method of :class:`~stonesoup_ext.JointMSMSDA`."""

    filter: Filter
    branching: Branching
    max_events: int

    memory_type = Trees

    def __post_init__(self) -> None:
        self.uses_sources = self.branching.use_sources

    def start(self, estimates: Estimates) -> Trees:
        trees = Trees.start(estimates, self.branching.depth - 1)
        if self.branching.robust:
            trees.habits = Habits.start(estimates.time, self.branching.own_times)
        return trees

    def can_resume(self, memory: object) -> bool:
        past = self.branching.depth - 1
        if not isinstance(memory, Trees) or (memory.habits is None) == self.branching.robust:
            return False
        return bool(memory.sequences.keys.shape[1] == past)

    def step(self, tracks: Tracks, scan: Scan) -> JointStep:
        old, gate = tracks.memory, self.branching.gate
        if not len(old.count):
            nothing = np.zeros(0, np.intp)
            links = self.forecast(tracks, scan).link(nothing, nothing)
            used, sequence = scan.marked(nothing), np.zeros((0, 0))
            return JointStep(
                tracks.estimates, links, nothing, gate, used, old, sequence, nothing, nothing
            )
        trees = Trees(old.count, old.clutter.copy(), old.phase, old.sequences, old.habits)
        grown = self.branching.grow(trees, self.filter, scan, tracks.admit)
        owner, column, sequences = grown
        probability, best, exact = self._resolve(grown)
        doubt = probability
        if self.branching.robust:
            settled = (self.branching.distrusted(trees) | ~exact)[owner]
            settled[best] = False
            sequences.weight[settled] = TINY
            probability = events.normalise(owner, np.where(settled, TINY, probability))

        # Only estimates of one time can be mixed.
        parts, choice = sequences.estimates, column[best]
        share = probability * (parts.time == parts.time[best][owner])
        _, mean, covar = kalman.merge(share, parts.mean, parts.covar, run_starts(owner))
        taken = (choice >= 0).nonzero()[0]
        links = Forecast(tracks.estimates, self.filter, scan).link(taken, choice[taken])
        used = scan.marked(links.column, copies=True)
        if self.uses_sources:
            used |= scan.sharing_sources(links.column)
        if trees.habits is not None:
            size = links.size / scan.sensors.dimensions[links.column]
            trees.habits = trees.habits.after(taken, links.predicted.time, size)
        agreed = np.bincount(owner, doubt * (column == choice[owner]))
        return JointStep(
            Estimates(mean, covar, parts.time[best]), links, np.sqrt(links.size), gate, used,
            self.branching.prune(trees, grown, probability), sequences.detections[best, ::-1],
            np.minimum(agreed, 1), exact,
        )  # fmt: skip

    def _resolve(self, grown: Candidates) -> events.Resolution:
        owner, claims = grown.owner, grown.sequences.claims
        probability, best, exact = events.resolve(
            owner, grown.sequences.weight, claims.reshape(len(owner), -1), self.max_events
        )
        if not exact.all():
            warnings.warn(
                "JointMSMSDA: some clusters of tracks are too large to solve exactly, and are "
                "approximated by belief propagation.",
                stacklevel=1,
            )
            if self.branching.robust:
                best = events.assigned_choice(owner, best, probability, grown.column, ~exact)
        best = events.disjoint_choice(owner, best, probability, claims[:, 0])
        return events.Resolution(np.maximum(probability, TINY), best, exact)
