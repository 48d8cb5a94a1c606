"""One scan's work for all tracks, and the base classes of the components that share it.

An associator here works out every track's next state along with its hypothesis. The batched
tracker takes those states directly. In a stock tracker, the updater hands them over one at a
time, so both trackers run the same arithmetic.
"""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain
from typing import Any

from stonesoup.base import Property
from stonesoup.dataassociator import DataAssociator
from stonesoup.models.measurement import MeasurementModel
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.track import Track
from stonesoup.updater import Updater

from .._errors import InputError
from ..engine.arrays import Array
from . import objects
from .forecast import Forecast, Links
from .gaussians import read_state, read_tracks
from .motion import Motion
from .scan import Scan, sources_of
from .sensors import Sensors


@dataclass
class Step:
    """The tracks that took a detection and those that did not, with what becomes of each."""

    detected: list[Any]
    hits: list[Any]
    #: Each hit's updated state by `updater`, where that is known.
    updates: list[Any] | None
    updater: Any
    missed: list[Any]
    misses: list[Any]
    #: Detections that are used up although no hypothesis names them as its measurement.
    withheld: set[Any] = field(default_factory=set)

    def withhold_copies(self, scan: Scan) -> "Step":
        """Use up the exact copies of the detections taken, lest they start twin tracks."""
        self.withheld |= scan.copies(chain(self.withheld, (hit.measurement for hit in self.hits)))
        return self

    @classmethod
    def of(cls, associations: Mapping[Any, Any]) -> "Step":
        """The step that any associator's single hypotheses describe."""
        step = cls([], [], None, None, [], [])
        for track, hypothesis in associations.items():
            if not isinstance(hypothesis, SingleHypothesis):
                raise TypeError(
                    f"The associator must choose one hypothesis for a track, but gave a "
                    f"{type(hypothesis).__name__}; use MultiTargetMixtureTracker with it"
                )
            (step.detected if hypothesis else step.missed).append(track)
            (step.hits if hypothesis else step.misses).append(hypothesis)
        return step

    def withhold_shared_sources(self, detections: Iterable[Any]) -> None:
        """Use up the detections that share a source with one that a track took."""
        spent = {source for hit in self.hits for source in sources_of(hit._property_measurement)}
        if spent:
            self.withheld.update(d for d in detections if not spent.isdisjoint(sources_of(d)))


def pick(items: list[Any], rows: Array) -> list[Any]:
    """The items at some indices."""
    return list(map(items.__getitem__, rows.tolist()))


def face(
    tracks: Iterable[Any], detections: Iterable[Any], time: datetime, predictor: Any, updater: Any
) -> tuple[list[Any], list[Any], Forecast]:
    """Check the input, and give the tracks in order, their latest states and their forecast."""
    motion = Motion.of(predictor)
    ordered, states, prior = read_tracks(tracks, time, motion.ndim)
    scan = Scan(detections, time, updater.measurement_model, motion.ndim)
    return ordered, states, Forecast(prior, motion, scan)


class BatchAssociator(DataAssociator):
    """Base of the associators that work on all tracks at once."""

    #: What the last call used up, for :class:`~.ExclusiveInitiator`.
    _withheld: Any = frozenset()

    @abstractmethod
    def _step(self, tracks: Iterable[Any], detections: Any, time: datetime) -> Step:
        """Associate, and update where that is possible. Nothing given is changed."""

    def associate(
        self, tracks: set[Track], detections: set[Detection], timestamp: datetime, **kwargs: Any
    ) -> dict[Track, SingleHypothesis]:
        """Associate tracks and detections.

        Parameters
        ----------
        tracks : set of :class:`~.Track`
            Tracks whose latest states are Gaussian.
        detections : set of :class:`~.Detection`
            The scan. Each detection may have its own time and measurement model.
        timestamp : datetime.datetime
            The time of the scan, to which a track that takes no detection is predicted.

        Returns
        -------
        dict of :class:`~.Track` to :class:`~.SingleHypothesis`
            One hypothesis for each track.

        Raises
        ------
        ValueError
            If time runs backwards, a value is not finite, a covariance is not positive definite
            or dimensions do not match. The tracks are left as they were.
        """
        with objects.paused_collector():
            step = self._step(tracks, detections, timestamp)
            self._withheld = step.withheld
            if isinstance(step.updater, BatchUpdater):
                for hit, update in zip(step.hits, step.updates or ()):
                    given = hit._property_prediction, hit._property_measurement
                    hit._planned = step.updater, *given, update
            return dict(zip(step.detected + step.missed, step.hits + step.misses))


class BatchUpdater(Updater):
    """Base of the updaters whose work an associator can do in advance, for all tracks at once."""

    measurement_model: MeasurementModel = Property(
        default=None,
        doc="Model for detections that have none of their own. A nonlinear model is linearised "
        "about the prediction.",
    )

    @abstractmethod
    def _update(self, hypothesis: Any, scan: Scan, link: Links) -> Any:
        """Update one prediction, which `link` joins to the one detection of `scan`."""

    def update(self, hypothesis: SingleHypothesis, **kwargs: Any) -> Any:
        """Update a prediction with its detection.

        Parameters
        ----------
        hypothesis : :class:`~.SingleHypothesis`
            A prediction and a detection.

        Returns
        -------
        :class:`~.GaussianStateUpdate`
            The posterior. For a missed detection, it is the hypothesis's prediction.
        """
        prediction, detection = hypothesis.prediction, hypothesis.measurement
        if planned := getattr(hypothesis, "_planned", None):
            hypothesis._planned = None  # The update refers to the hypothesis: leave no cycle.
            if planned[0] is self and planned[1] is prediction and planned[2] is detection:
                return planned[3]
        if not hypothesis:
            return prediction

        time = detection.timestamp
        if time is not None and prediction.timestamp not in (None, time):
            raise InputError(
                f"The prediction is for {prediction.timestamp}, but the detection is at {time}"
            )
        prior = read_state(prediction)
        scan = Scan([detection], time, self.measurement_model, prediction.ndim)
        link = Links.single(prior.mean, prior.covar, scan.sensors, scan.values)
        return self._update(hypothesis, scan, link)

    def _gated_state(self, predicted_state: Any) -> tuple[Array, Array]:
        """The mean (1, n) and covariance about which detections are sought."""
        prior = read_state(predicted_state)
        return prior.mean, prior.covar

    def predict_measurement(
        self,
        predicted_state: Any,
        measurement_model: MeasurementModel | None = None,
        measurement_noise: bool = True,
        **kwargs: Any,
    ) -> Any:
        """Predict the measurement of a state.

        Parameters
        ----------
        predicted_state : :class:`~.GaussianState`
        measurement_model : :class:`~.MeasurementModel`, optional
            By default the updater's own.
        measurement_noise : bool
            Whether the covariance includes the measurement noise.

        Returns
        -------
        :class:`~.GaussianMeasurementPrediction`
        """
        sensors = Sensors([self._check_measurement_model(measurement_model)], predicted_state.ndim)
        link = Links.single(*self._gated_state(predicted_state), sensors, None)
        covar = link.innovation_covar if measurement_noise else link.jacobian @ link.cross
        times = [predicted_state.timestamp]
        return sensors.predictions(link.expected, covar, link.cross, link.column, times)[0]
