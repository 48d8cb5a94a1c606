"""A cheap first gate, so that Stone Soup's hypothesisers can work in thousands of points."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from itertools import compress
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.hypothesiser.base import Hypothesiser
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.types.angle import Bearing, Longitude
from stonesoup.types.detection import Detection
from stonesoup.types.multihypothesis import MultipleHypothesis
from stonesoup.types.track import Track
from stonesoup.updater.kalman import KalmanUpdater

from ..engine.arrays import Array
from ..engine.gating import gate_size
from ..engine.kalman import squared_distance
from ..engine.spherical import wrap


class PreGate(Hypothesiser):
    """Hides from a hypothesiser the detections that its own gate would reject.

    The hypotheses are the same. The gain comes from testing at once, against the hypothesiser's
    own measurement prediction, all the detections of one time that share a measurement model or
    have linear models that differ only in their noise.
    """

    hypothesiser: Hypothesiser = Property(
        doc="A :class:`~.PDAHypothesiser`, or a :class:`~.DistanceHypothesiser` with the "
        ":class:`~.Mahalanobis` measure. It must not have ``include_all``."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        inner = self.hypothesiser
        by_distance = (
            type(inner) is DistanceHypothesiser
            and type(inner.measure) is Mahalanobis
            and inner.measure.mapping is None
            and not inner.predict_with_measurements
        )
        if not (by_distance or type(inner) is PDAHypothesiser) or inner.include_all:
            raise ValueError(
                f"{type(self).__name__}: hypothesiser must be a PDAHypothesiser, or a "
                "DistanceHypothesiser with a plain Mahalanobis measure, without include_all"
            )

    def hypothesise(
        self, track: Track, detections: Iterable[Detection], timestamp: datetime, **kwargs: Any
    ) -> MultipleHypothesis:
        """The hypothesiser's own hypotheses for `track`."""
        inner = self.hypothesiser
        kalman = isinstance(inner.updater, KalmanUpdater)
        groups = defaultdict(list)
        for detection in detections:
            model = detection.measurement_model
            linear = kalman and type(model) is LinearGaussian
            groups[tuple(model.mapping) if linear else model, detection.timestamp].append(
                detection
            )
        near: list[Detection] = []
        for (sensor, time), group in groups.items():
            prediction = inner.predictor.predict(track, timestamp=time, **kwargs)
            model = group[0].measurement_model
            expected = inner.updater.predict_measurement(prediction, model, **kwargs)
            covar = np.asarray(expected.covar, float)[None]
            if isinstance(sensor, tuple):  # each has its own noise
                noise = np.array([each.measurement_model.noise_covar for each in group], float)
                covar = covar + (noise - noise[0])
            near += compress(group, self._may_pass(expected, covar, group))
        return inner.hypothesise(track, near, timestamp, **kwargs)

    def _may_pass(self, expected: Any, covar: Array, detections: list[Detection]) -> Array:
        mean = np.asarray(expected.mean)[:, 0]
        residual = np.concatenate([each.state_vector for each in detections], axis=1)
        angles = [
            axis
            for axis, values in enumerate(zip(mean, np.asarray(residual)[:, 0]))
            if any(isinstance(value, (Bearing, Longitude)) for value in values)
        ]
        residual = np.asarray(residual, float).T - mean.astype(float)
        residual[:, angles] = wrap(residual[:, angles])
        if isinstance(self.hypothesiser, PDAHypothesiser):
            limit = gate_size(float(self.hypothesiser.prob_gate), np.array(len(mean)))
        else:
            limit = self.hypothesiser.missed_distance**2
        return squared_distance(residual, np.linalg.inv(covar)) <= 1.01 * limit
