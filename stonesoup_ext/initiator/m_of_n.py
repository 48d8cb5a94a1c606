"""M-of-N track confirmation, with tentative tracks kept as arrays."""

from collections import deque
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.initiator.base import GaussianInitiator
from stonesoup.models.measurement import MeasurementModel
from stonesoup.predictor import Predictor
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track

from .._batch import objects
from .._batch.arrays import Arrays
from .._batch.checks import check_number, check_type
from .._batch.forecast import Forecast
from .._batch.gaussians import Gaussians, check_order, read_states
from .._batch.motion import Motion, check_predictor
from .._batch.scan import Scan, sources_of
from ..engine import kalman
from ..engine.arrays import Array
from ..engine.assignment import assign


@dataclass(eq=False)
class _Tentative(Arrays):
    mean: Array
    covar: Array
    age: Array
    #: The index of the detection taken in each of the last N scans, newest first, or -1.
    taken: Array
    scans: Array
    #: The sum of the squared distances of those detections.
    misfit: Array


class MofNInitiator(GaussianInitiator):
    """Confirm a track once it has M detections in its first N scans.

    Every detection that joins no tentative track starts one, as in
    :class:`~.SimpleMeasurementInitiator`. Tentative tracks are filtered and assigned by global
    nearest neighbour as rows of arrays, and dropped as soon as they cannot reach M. Only a
    confirmed one becomes a :class:`~.Track`, with a state for every scan since its first
    detection. Tracks are numbered from 1, in an order that depends only on the data.

    Scans that share a time stamp count as one of the N, and exact copies of a detection start one
    track between them.
    """

    prior_state: GaussianState = Property(
        doc="Mean and covariance of the state dimensions that a detection does not give."
    )
    predictor: Predictor = Property(doc="Predicts tentative tracks.")
    measurement_model: MeasurementModel = Property(
        default=None, doc="Model for detections that have none of their own."
    )
    hits: int = Property(default=3, doc="M, the detections needed. Default 3.")
    scans: int = Property(default=4, doc="N, the scans allowed. Default 4.")
    missed_distance: float = Property(
        default=3.5, doc="The gate, as a Mahalanobis distance. Default 3.5."
    )
    exclusive_sources: bool = Property(
        default=False,
        doc="Confirm only the best fitting of tentative tracks whose detections share an entry "
        "of their ``sources`` metadata, as ghosts do with real fixes. Default false.",
    )
    skip_non_reversible: bool = Property(
        default=False,
        doc="Let a detection whose model has no inverse, such as a bearing, join a tentative "
        "track but start none. By default it is an error.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_type(self, "prior_state", GaussianState)
        check_predictor(self)
        self._check_prior()
        check_number(self, "hits", at_least=1, whole=True)
        check_number(self, "scans", at_least=self.hits, at_most=1000, whole=True)
        check_number(self, "missed_distance", above=0)
        check_type(self, "exclusive_sources", bool)
        check_type(self, "skip_non_reversible", bool)
        self._tentative: _Tentative | None = None
        #: The time and detections of each scan that a tentative track has seen, newest first.
        self._recent: deque[tuple[datetime, list[Any]]] = deque()
        self._count = 0

    def _check_prior(self) -> None:
        prior, ndim = self.prior_state, Motion.of(self.predictor).ndim
        if prior.ndim != ndim:
            raise ValueError(
                f"MofNInitiator: prior_state has {prior.ndim} dimensions, but the predictor's "
                f"model has {ndim}"
            )
        finite = np.isfinite(prior.state_vector).all()
        if not finite or kalman.unsound(np.array([prior.covar], float), singular_ok=True) == 0:
            raise ValueError(
                "MofNInitiator: prior_state must be finite, with a positive semi-definite "
                "covariance"
            )

    def initiate(
        self, detections: set[Detection], timestamp: datetime, **kwargs: Any
    ) -> set[Track]:
        """Take one scan's unused detections.

        Parameters
        ----------
        detections : set of :class:`~.Detection`
        timestamp : datetime.datetime

        Returns
        -------
        set of :class:`~.Track`
            The tracks that this scan confirms.
        """
        motion = Motion.of(self.predictor)
        elapsed = check_order(self._recent[0][0] if self._recent else None, timestamp)
        scan = Scan(detections, timestamp, self.measurement_model, motion.ndim)
        with objects.paused_collector():
            tentative = self._advance(motion, scan, elapsed)
            self._recent.appendleft((timestamp, scan.detections))
            hits = (tentative.taken >= 0).sum(axis=1)
            alive = hits < self.hits
            ready = (hits >= self.hits).nonzero()[0]
            if self.exclusive_sources and len(ready):
                ready, alive = self._exclude(tentative, ready, alive)
            tracks = self._confirm(motion, tentative.taken[ready]) if len(ready) else set()
            self._keep(tentative.take(alive.nonzero()[0]))
        return tracks

    def _keep(self, tentative: _Tentative) -> None:
        """Hold the tentative tracks, and only the scans that they refer to."""
        depth = 1 + np.nonzero(tentative.taken >= 0)[1].max(initial=0)
        tentative.taken = tentative.taken[:, :depth]
        while len(self._recent) > depth:
            self._recent.pop()
        self._tentative = tentative if len(tentative.age) else None

    def _advance(self, motion: Motion, scan: Scan, elapsed: float) -> _Tentative:
        """Update the tentative tracks with a scan, and add one for each detection left over."""
        free = scan.original == np.arange(len(scan))
        if self.skip_non_reversible:
            free &= np.array([each.reversible for each in scan.sensors.geometries], bool)[
                scan.sensors.group
            ]
        parts = []
        depth = 1
        if self._tentative is not None:
            old = self._tentative
            if elapsed > 0:  # Until time moves on, another sensor may still add a detection.
                best = (old.taken >= 0).sum(axis=1) + self.scans - old.scans
                old = old.take((best >= self.hits).nonzero()[0])
            forecast = Forecast(Gaussians(old.mean, old.covar, old.age + elapsed), motion, scan)
            links = forecast.gate(self.missed_distance)
            links = links.take(
                assign(links.row, links.column, links.size**0.5, self.missed_distance)
            )
            depth += old.taken.shape[1]
            taken = np.full((len(old.age), depth), -1)
            taken[:, 1:] = old.taken
            new = _Tentative(
                forecast.mean,
                forecast.covar,
                np.zeros(len(taken)),
                taken,
                old.scans + (elapsed > 0),
                old.misfit.copy(),
            )
            if len(links):
                new.mean[links.row], new.covar[links.row] = links.posterior()
                new.age[links.row] = -scan.offset[links.column]
                new.taken[links.row, 0] = links.column
                new.misfit[links.row] += links.size
                free[scan.original[links.column]] = False
            parts.append(new)

        columns = free.nonzero()[0]
        taken = np.full((len(columns), depth), -1)
        taken[:, 0] = columns
        first = self._first_estimates(scan, columns)
        ones = np.ones(len(columns), int)
        parts.append(_Tentative(*first, -scan.offset[columns], taken, ones, np.zeros(len(ones))))
        return _Tentative.join(parts)

    def _first_estimates(self, scan: Scan, columns: Array) -> tuple[Array, Array]:
        """The estimate from each detection alone, filled out by the prior."""
        ndim = scan.ndim_state
        mean, covar = np.empty((len(columns), ndim)), np.empty((len(columns), ndim, ndim))
        if not len(columns):
            return mean, covar
        prior = (
            np.asarray(self.prior_state.state_vector, float).T,
            np.asarray(self.prior_state.covar),
        )
        for geometry, rows in scan.sensors.split(columns):
            some, size = columns[rows], geometry.ndim
            place = geometry.invert(scan.values[some, :size])
            inverse = geometry.unmeasure(geometry.measure(place)[1])
            free = np.ones(ndim)
            free[geometry.mapping] = 0
            mean[rows] = place + prior[0] * free
            noise = kalman.sandwich(inverse, scan.sensors.noise[some, :size, :size])
            covar[rows] = noise + prior[1] * free * free[:, None]
        return mean, covar

    def _exclude(self, tentative: _Tentative, ready: Array, alive: Array) -> tuple[Array, Array]:
        """Thin the tracks that are ready, and those that live on, so that none shares a source."""

        def sources(row: Any) -> set[Any]:
            return {
                (back, source)
                for back, column in enumerate(tentative.taken[row].tolist())
                if column >= 0
                for source in sources_of(self._recent[back][1][column])
            }

        spent: set[Any] = set()
        confirmed = []
        for row in ready[np.lexsort((tentative.misfit[ready], tentative.scans[ready]))]:
            own = sources(row)
            if spent.isdisjoint(own):
                spent |= own
                confirmed.append(row)
        for row in alive.nonzero()[0] if spent else ():
            alive[row] = spent.isdisjoint(sources(row))
        return np.sort(confirmed), alive

    def _confirm(self, motion: Motion, taken: Array) -> set[Track]:
        """Make tracks by filtering their detections again, this time keeping every state."""
        histories: list[list[Any]] = [[] for _ in taken]
        for back in reversed(range(taken.shape[1])):
            time, detections = self._recent[back]
            chosen = [detections[column] if column >= 0 else None for column in taken[:, back]]
            if any(chosen) or any(histories):
                self._replay(motion, time, chosen, histories)
        first, self._count = self._count + 1, self._count + len(histories)
        return {Track(states, str(number)) for number, states in enumerate(histories, first)}

    def _replay(
        self, motion: Motion, time: datetime, chosen: list[Any], histories: list[list[Any]]
    ) -> None:
        """Add to each history its state at one scan, given the detection that it took there."""
        scan = Scan(filter(None, chosen), time, self.measurement_model, motion.ndim)
        index = {detection: column for column, detection in enumerate(scan.detections)}
        columns = np.array([index.get(detection, -1) for detection in chosen])
        begun = np.array([bool(history) for history in histories])

        rows = begun.nonzero()[0]
        _, prior = read_states([histories[row][-1] for row in rows], time, motion.ndim)
        forecast = Forecast(prior, motion, scan)
        hit = (columns[rows] >= 0).nonzero()[0]
        rest = forecast.others(hit)
        links = forecast.link(hit, columns[rows[hit]])
        states = objects.updates(*links.posterior(), forecast.hypotheses(links))
        times = [time] * len(rest)
        states += objects.predictions(
            forecast.mean[rest], forecast.covar[rest], times, motion.model
        )

        born = (~begun & (columns >= 0)).nonzero()[0]
        reasons = [SingleHypothesis(None, chosen[row]) for row in born]
        states += objects.updates(*self._first_estimates(scan, columns[born]), reasons)
        for row, state in zip([*rows[hit], *rows[rest], *born], states):
            histories[row].append(state)
