"""The base classes by which this package's components reach the engine."""

from abc import abstractmethod
from datetime import datetime, tzinfo
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from stonesoup.base import Property
from stonesoup.dataassociator import DataAssociator
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.models.measurement import MeasurementModel
from stonesoup.predictor import Predictor
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.prediction import GaussianMeasurementPrediction, GaussianStatePrediction
from stonesoup.types.state import GaussianState, State
from stonesoup.types.track import Track
from stonesoup.updater import Updater

from .._errors import InputError, Unsuited
from ..engine.estimates import Estimates
from ..engine.links import Links
from ..engine.motion import Motion
from ..engine.scan import Scan
from ..engine.sensors import Measuring
from . import association, clock, results
from .association import Plan
from .behaviour import NotPlanned, note, our_class, require
from .checks import check_choice
from .filters import TRANSFORMS
from .measurement import read_sensors
from .reading import read_scan, read_state, read_states
from .watch import Watch

TRANSFORM_DOC = (
    "How a nonlinear model is handled: ``extended`` (the default) linearises it, and "
    "``unscented`` and ``cubature`` use sigma points, with Stone Soup's default parameters."
)


class Upgradable:
    """Gives an object that an earlier release pickled the properties added since."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for name, each in type(self).properties.items():  # type: ignore[attr-defined]
            if not hasattr(self, name):
                setattr(self, name, each.default)


class BatchAssociator(Upgradable, DataAssociator):
    """Base of the associators that work on all tracks at once."""

    _used: frozenset[Detection] = frozenset()

    @property
    def used_detections(self) -> frozenset[Detection]:
        """What the last call of :meth:`associate` used up, which should start no track."""
        return self._used

    @abstractmethod
    def engine_plan(self, zone: tzinfo | None) -> Plan:
        """How it runs on the engine, for stamps in a zone. It may raise ``NotPlanned``."""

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
        try:
            if self.hypothesiser is not None:
                require(self, (our_class(self),), ("associate",))
            plan = self.engine_plan(getattr(timestamp, "tzinfo", None))
            with results.paused_collector():
                outcome = run_or_hand_over(plan, tracks, detections, timestamp)
        except NotPlanned as reason:
            note(reason)
            return self._associate_singly(tracks, detections, timestamp, **kwargs)
        outcome.prepare(plan.updater)
        self._used = frozenset(outcome.used)
        return dict(zip(outcome.detected + outcome.missed, outcome.hits + outcome.misses))

    def _associate_singly(
        self, tracks: set[Track], detections: set[Detection], timestamp: datetime, **kwargs: Any
    ) -> dict[Track, SingleHypothesis]:
        """Assign among the hypothesiser's own hypotheses for each track."""
        found = GNNWith2DAssignment.associate(self, tracks, detections, timestamp, **kwargs)
        names = "measurement", "second_measurement"
        taken = (getattr(each, name, None) for each in found.values() for name in names)
        self._used = frozenset(filter(None, taken))
        return dict(found)


def run_or_hand_over(
    plan: Plan,
    tracks: set[Track],
    detections: set[Detection],
    time: datetime,
    watch: Watch | None = None,
) -> association.Outcome:
    """Run a plan. Raise ``NotPlanned`` for input that Stone Soup's own components should have."""
    try:
        return association.run(plan, tracks, detections, time, watch)
    except Unsuited as error:
        # BatchGNN refuses unsound numbers, as our other methods do.
        if plan.true_priors or (plan.replaceable and error.harmless):
            raise NotPlanned(error.reason) from None
        raise


class BatchUpdater(Upgradable, Updater):
    """Base of the updaters whose work an associator can do in advance, for all tracks at once."""

    measurement_model: MeasurementModel = Property(
        default=None, doc="Model for detections that have none of their own."
    )
    if TYPE_CHECKING:  # Each class has this as its last property.
        transform: str

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_choice(self, "transform", TRANSFORMS)

    def _measuring(self) -> Measuring:
        return Measuring(TRANSFORMS[self.transform])

    @abstractmethod
    def _update(self, hypothesis: SingleHypothesis, scan: Scan, link: Links) -> GaussianState:
        """Update one prediction, which `link` joins to the one detection of `scan`."""

    def update(self, hypothesis: SingleHypothesis, **kwargs: Any) -> GaussianState:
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
        if ready := getattr(hypothesis, "prepared", None):
            del hypothesis.prepared  # The update refers to the hypothesis: leave no cycle.
            if (
                ready.updater is self
                and ready.prediction is prediction
                and ready.detection is detection
            ):
                return ready.update
        if not hypothesis:
            return prediction

        time = detection.timestamp
        if time is not None and prediction.timestamp not in (None, time):
            raise InputError(
                f"The prediction is for {prediction.timestamp}, but the detection is at {time}"
            )
        if time is None:
            time = prediction.timestamp or clock.stamp(0, None)
            detection = Detection(detection.state_vector, time, detection.measurement_model)
        prior = read_state(prediction)
        scan = read_scan([detection], time, self.measurement_model, prediction.ndim)
        prior.time = scan.times
        link = Links.one_to_one(prior, self._measuring(), scan.sensors, scan.values)
        return self._update(hypothesis, scan, link)

    def _gated_state(self, predicted_state: GaussianState) -> Estimates:
        """The estimate about which detections are sought."""
        return read_state(predicted_state)

    def predict_measurement(
        self,
        predicted_state: GaussianState,
        measurement_model: MeasurementModel | None = None,
        measurement_noise: bool = True,
        **kwargs: Any,
    ) -> GaussianMeasurementPrediction:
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
        model, time = measurement_model or self.measurement_model, predicted_state.timestamp
        sensors = read_sensors([model], predicted_state.ndim, time and time.tzinfo)
        link = Links.one_to_one(
            self._gated_state(predicted_state), self._measuring(), sensors, None
        )
        covar = link.innovation_covar - (0 if measurement_noise else sensors.noise)
        return results.expectations(link, sensors, [time], covar)[0]


class BatchPredictor(Upgradable, Predictor):
    """Base of this package's predictors, which predict one state as a batch of one."""

    control_model = None

    @abstractmethod
    def engine_motion(self, zone: tzinfo | None) -> Motion:
        """How it predicts on the engine, for stamps in a zone."""

    def _predicted(
        self,
        prior: GaussianState,
        before: Estimates,
        after: Estimates,
        made: GaussianStatePrediction,
    ) -> None:
        """Add to a prediction whatever else travels with it."""

    @lru_cache  # noqa: B019 - A stock hypothesiser predicts a track once for each detection.
    def _predict(
        self, prior: GaussianState, timestamp: datetime, fold: int
    ) -> GaussianStatePrediction:
        motion = self.engine_motion(timestamp.tzinfo)
        before = read_states([prior], timestamp, motion.ndim)[1]
        after = motion.predict(before, clock.all_microseconds([timestamp], timestamp.tzinfo))[0]
        [made] = results.predictions(
            after, [timestamp], self.transition_model, results.detached([prior])
        )
        self._predicted(prior, before, after, made)
        return made

    def predict(
        self, prior: GaussianState | Track, timestamp: datetime | None = None, **kwargs: Any
    ) -> GaussianStatePrediction:
        """Predict a state.

        Parameters
        ----------
        prior : :class:`~.GaussianState` or :class:`~.Track`
        timestamp : datetime.datetime
            The time to predict to, which may not be before the prior's.

        Returns
        -------
        :class:`~.GaussianStatePrediction`
        """
        if not isinstance(timestamp, datetime):
            raise InputError("A prediction needs a datetime as its timestamp")
        state = prior if isinstance(prior, State) else prior.state
        return self._predict(state, timestamp, timestamp.fold)
