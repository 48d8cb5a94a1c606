"""Global nearest neighbour, for all tracks at once."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from stonesoup.base import Property
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.hypothesiser import Hypothesiser
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.measures import Mahalanobis
from stonesoup.types.prediction import GaussianStatePrediction
from stonesoup.types.state import GaussianState
from stonesoup.types.update import GaussianStateUpdate
from stonesoup.updater.kalman import ExtendedKalmanUpdater, KalmanUpdater

from .._batch import objects
from .._batch.checks import check_number
from .._batch.motion import can_batch
from .._batch.step import BatchAssociator, Step, face, pick
from ..engine.assignment import assign

_PLAIN_STATES = {GaussianState, GaussianStatePrediction, GaussianStateUpdate}


class BatchGNN(BatchAssociator):
    """Global nearest neighbour: a fast drop-in for :class:`~.GNNWith2DAssignment`.

    It makes the same associations: those of least total Mahalanobis distance, in which a track
    with no detection costs the hypothesiser's ``missed_distance``. It predicts and gates all
    tracks as arrays through a spatial index, and solves only the clusters of tracks that compete
    for a detection. Ties go the same way whatever the order of the sets, and an infinite
    ``missed_distance`` works even when tracks outnumber detections.

    The fast path takes a :class:`~.DistanceHypothesiser` with a Kalman or extended Kalman
    predictor and updater and a :class:`~.Mahalanobis` measure, and this package's hypothesisers.
    Anything else goes through :class:`~.GNNWith2DAssignment`, at its speed.
    """

    hypothesiser: Hypothesiser = Property(doc="Gives the filter, the measure and the gate.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if isinstance(self.hypothesiser, DistanceHypothesiser):
            check_number(self.hypothesiser, "missed_distance", above=0, at_most=float("inf"))

    def associate(self, tracks: Any, detections: Any, timestamp: datetime, **kwargs: Any) -> Any:
        """Associate tracks and detections, as :meth:`.GNNWith2DAssignment.associate` does."""
        if kwargs:
            stock = GNNWith2DAssignment(self.hypothesiser)
            return stock.associate(tracks, detections, timestamp, **kwargs)
        return super().associate(tracks, detections, timestamp)

    def _is_kalman(self, tracks: Iterable[Any]) -> bool:
        given = self.hypothesiser
        return (
            type(given) is DistanceHypothesiser
            and type(given.measure) is Mahalanobis
            and given.measure.mapping is None
            and not given.predict_with_measurements
            and can_batch(given.predictor)
            and type(given.updater) in (KalmanUpdater, ExtendedKalmanUpdater)
            and not given.updater.force_positive_definite_covariance
            and {type(objects.states_of(track)[-1]) for track in tracks} <= _PLAIN_STATES
        )

    def _step(self, tracks: Iterable[Any], detections: Any, time: datetime) -> Step:
        given = self.hypothesiser
        if hasattr(given, "_assign"):
            return given._assign(tracks, detections, time)
        if not self._is_kalman(tracks):
            return Step.of(GNNWith2DAssignment(given).associate(tracks, detections, time))

        ordered, _, forecast = face(tracks, detections, time, given.predictor, given.updater)
        gate = given.missed_distance
        links = forecast.gate(gate)
        links = links.take(assign(links.row, links.column, links.size**0.5, gate))
        hits = forecast.hypotheses(links)
        rest = forecast.others(links.row)
        return Step(
            pick(ordered, links.row),
            hits,
            objects.updates(*links.posterior(), hits),
            given.updater,
            pick(ordered, rest),
            forecast.misses(forecast.mean[rest], forecast.covar[rest], gate),
        ).withhold_copies(forecast.scan)
