"""Whether a tracker kept all its targets."""

from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.types.metric import TimeRangeMetric
from stonesoup.types.multihypothesis import MultipleHypothesis

from ..bridge.checks import check_number
from ..bridge.clock import all_microseconds
from ..bridge.measurement import read_sensors, read_values
from ..engine.arrays import Array
from ..engine.estimates import Estimates
from ..engine.gating import gate_size
from ..engine.links import Links
from ..engine.sensors import Measuring
from ._samples import Scene, SceneMetric


class RetentionMetric(SceneMetric):
    """Retention: 100 if no target was lost, else 0. Its mean over runs is a percentage.

    The track whose ``id`` is ``"target 7"`` belongs to the target whose ``id`` is ``"7"``. If no
    track is so named, tracks are assigned to targets scan by scan, within `cutoff`. From its
    track's first scan on, a target is lost once `scans` scans in a row are bad. A scan is bad if
    the target has no track, or by the rule of `max_error` or of `prob_gate`, whichever is given.
    """

    max_error: float | None = Property(
        default=None, doc="A scan is bad if the position error is above this."
    )
    prob_gate: float | None = Property(
        default=None,
        doc="A scan is bad unless the target's own :class:`~.TrueDetection` is in a gate of this "
        "probability about the track's prediction.",
    )
    scans: int = Property(default=1, doc="Bad scans in a row that lose a target. Default 1.")
    cutoff: float = Property(
        default=1000.0, doc="Farthest that a track can be assigned to a target. Default 1000."
    )
    detections_key: str = Property(
        default="detections", doc="The manager's key for the detections."
    )
    generator_name: str = Property(default="retention", doc="The manager's key for the results.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if (self.max_error is None) == (self.prob_gate is None):
            raise ValueError(f"{type(self).__name__}: give one of max_error and prob_gate")
        if self.prob_gate is None:
            check_number(self, "max_error", above=0)
        else:
            check_number(self, "prob_gate", above=0, below=1)
        check_number(self, "scans", at_least=1, whole=True)
        check_number(self, "cutoff", above=0)

    def compute_metric(self, manager: Any, **kwargs: Any) -> TimeRangeMetric:
        """The metric for the tracks and truth that `manager` holds."""
        scene = self._scene(manager)
        return self._summary("Retention", 100.0 * self._retained(scene, manager), scene.times)

    def _retained(self, scene: Scene, manager: Any) -> bool:
        partner = scene.own_pairs(self.mapping, self.cutoff)
        if self.prob_gate is None:
            good = np.linalg.norm(scene.errors(partner, self.mapping), axis=1) <= self.max_error
        else:
            good = self._in_gate(scene, partner, manager.states_sets[self.detections_key])
        for target in range(len(scene.truth.sequences)):
            rows = np.flatnonzero(scene.truth.owner == target)
            tracked = np.flatnonzero(partner[rows] >= 0)
            if not len(tracked):
                return False
            marks = np.flatnonzero(np.r_[True, good[rows[tracked[0] :]], True])
            if np.diff(marks).max() > self.scans:
                return False
        return True

    def _in_gate(self, scene: Scene, partner: Array, detections: Any) -> Array:
        """Whether each true state's detection was in its track's gate."""
        truth = scene.truth
        own = {
            (each.groundtruth_path.id, each.timestamp): each
            for each in detections
            if getattr(each, "groundtruth_path", None) is not None
        }
        if not own:
            raise ValueError("prob_gate needs TrueDetections; use max_error for this scenario")
        ids = [path.id for path in truth.sequences]
        seen = [own.get((ids[n], scene.times[k])) for n, k in zip(truth.owner, truth.scan)]
        rows = [row for row, each in enumerate(seen) if each and partner[row] >= 0]
        good = np.zeros(len(partner), bool)
        if rows:
            predictions = [prediction_of(scene.tracks.states[partner[row]]) for row in rows]
            squared, dimensions = _squared_distances(predictions, [seen[row] for row in rows])
            good[rows] = squared <= gate_size(float(self.prob_gate or 0), dimensions)
        return good


def prediction_of(state: Any) -> Any:
    """What the track expected before it saw the scan."""
    hypothesis = getattr(state, "hypothesis", None)
    if isinstance(hypothesis, MultipleHypothesis):
        hypothesis = hypothesis[0]
    return getattr(hypothesis, "prediction", None) or state


def _squared_distances(predictions: list[Any], detections: list[Any]) -> tuple[Array, Array]:
    mean = np.hstack([np.asarray(each.mean, float) for each in predictions]).T
    covar = np.array([each.covar for each in predictions], float)
    stamps = [each.timestamp for each in detections]
    zone = stamps[0].tzinfo
    sensors = read_sensors([each.measurement_model for each in detections], mean.shape[1], zone)
    measured = read_values([each.state_vector for each in detections], sensors)
    predicted = Estimates(mean, covar, all_microseconds(stamps, zone))
    return Links.one_to_one(predicted, Measuring(), sensors, measured).size, sensors.dimensions
