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
from stonesoup.types.angle import Bearing, Longitude
from stonesoup.types.detection import Detection
from stonesoup.types.multihypothesis import MultipleHypothesis
from stonesoup.types.track import Track

from ..functions._typing import Array
from ..functions.gating import gate_size
from ..functions.kalman import squared_distance
from ..functions.spherical import wrap


class PreGate(Hypothesiser):
    """Hides from a hypothesiser the detections that its own gate would reject.

    The hypotheses are the same. The gain comes from testing at once all the detections that share
    a measurement model and a time, against the hypothesiser's own measurement prediction.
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
        groups = defaultdict(list)
        for detection in detections:
            groups[detection.measurement_model, detection.timestamp].append(detection)
        near: list[Detection] = []
        for (model, time), group in groups.items():
            prediction = inner.predictor.predict(track, timestamp=time, **kwargs)
            expected = inner.updater.predict_measurement(prediction, model, **kwargs)
            near += compress(group, self._may_pass(expected, group))
        return inner.hypothesise(track, near, timestamp, **kwargs)

    def _may_pass(self, expected: Any, detections: list[Detection]) -> Array:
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
        precision = np.linalg.inv(np.asarray(expected.covar, float))
        return squared_distance(residual, precision[None]) <= 1.01 * limit
