"""Loops about Stone Soup's own associators and updaters, so that they can be compared.

None changes an equation of theirs.
"""

from datetime import datetime
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.tracker.pointprocess import PointProcessMultiTargetTracker
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.angle import Bearing
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.mixture import GaussianMixture
from stonesoup.types.prediction import GaussianStatePrediction
from stonesoup.types.state import GaussianState, TaggedWeightedGaussianState
from stonesoup.types.track import Track
from stonesoup.types.update import GaussianStateUpdate

from ..engine.arrays import Array
from ..engine.assignment import assign
from ..engine.bearing_fixes import bearings_of
from .mixture import BatchMixtureTracker


class MFATracker(MultiTargetTracker):
    """Runs Stone Soup's ``MFADataAssociator``, for which it has no tracker.

    The associator gives each track's surviving sequences, but not its joint choice. So tracks are
    assigned the detections of their heaviest sequences, and a state has the moments of those
    sequences that end in its detection.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._sequences: dict[Track, Track] = {}

    def update_tracker(
        self, time: datetime, detections: set[Detection]
    ) -> tuple[datetime, set[Track]]:
        """Process one scan, and give its time and the live tracks."""
        known = self._sequences
        own = {track: known.get(track) or _begun(track) for track in self.tracks}
        found = self.data_associator.associate(list(own.values()), detections, time)
        chosen = _assigned([list(found[each]) for each in own.values()])
        used = {each.measurement for sequences in own.values() for each in found[sequences]}
        for (track, sequences), taken in zip(own.items(), chosen):
            hypotheses = list(found[sequences])
            states = [self.updater.update(h) if h else h.prediction for h in hypotheses]
            sequences.states[:] = [GaussianMixture(states)]
            agreeing = [s for s, h in zip(states, hypotheses) if (h.measurement or None) is taken]
            after = GaussianMixture(agreeing or states)
            if taken:
                before = GaussianMixture([each.prediction for each in hypotheses])
                prior = GaussianStatePrediction(before.mean, before.covar, time)
                reason = SingleHypothesis(prior, taken)
                track.append(GaussianStateUpdate(after.mean, after.covar, reason, time))
            else:
                track.append(GaussianStatePrediction(after.mean, after.covar, time))
        self._sequences = own
        self._tracks -= self.deleter.delete_tracks(self.tracks)
        self._tracks |= self.initiator.initiate(detections - used, time)
        return time, self.tracks


def _assigned(tracks: list[list[SingleHypothesis]]) -> list[Detection | None]:
    """A detection or none for each track, each used once, by the weights of its sequences."""
    numbers: dict[Detection, int] = {}
    costs: dict[tuple[int, int], float] = {}
    miss = np.full(len(tracks), 700.0)
    for row, hypotheses in enumerate(tracks):
        for each in sorted(hypotheses, key=lambda each: each.prediction.weight):
            cost = -np.log(float(each.prediction.weight) + 1e-300)
            if each:
                costs[row, numbers.setdefault(each.measurement, len(numbers))] = cost
            else:
                miss[row] = cost
    pairs = [pair for pair, cost in costs.items() if cost < miss[pair[0]]]
    (rows, columns), detections = np.array(pairs, int).reshape(-1, 2).T, list(numbers)
    chosen: list[Detection | None] = [None] * len(tracks)
    for pair in assign(rows, columns, np.array([costs[each] for each in pairs]), miss[rows]):
        chosen[rows[pair]] = detections[columns[pair]]
    return chosen


def _begun(track: Track) -> Track:
    first = TaggedWeightedGaussianState(track.mean, track.covar, track.timestamp, 1, [])
    return Track([GaussianMixture([first])])


class PHDTracker(PointProcessMultiTargetTracker):
    """Stone Soup's GM-PHD tracker, reporting only the components above its threshold.

    Its own ``tracks`` keep a component however light it has become, which a score would count as
    a false track.
    """

    prior_state: GaussianState = Property(
        default=None,
        doc="In place of a ``birth_component``: births spread over the detections so far, and "
        "this gives the rest of their state. The clutter's density is then estimated too, unless "
        "the updater has one.",
    )
    name_detections: bool = Property(
        default=False,
        doc="Give each state the nearest detection, as a PHD filter names none. Default false.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if (self.birth_component is None) == (self.prior_state is None):
            raise ValueError("PHDTracker: give one of birth_component and prior_state")
        self.gaussian_mixture: GaussianMixture = GaussianMixture()
        self._shown: set[Track] = set()
        self._bounds: dict[str, Array] = {}
        self._scans = self._count = 0
        self._estimating = self.prior_state is not None and (
            self.updater.clutter_spatial_density <= 1e-26
        )

    @property
    def tracks(self) -> set[Track]:
        """The tracks that are reported now."""
        return set(self._shown)

    def __next__(self) -> tuple[datetime, set[Track]]:
        return self.update_tracker(*next(self.detector_iter))

    def update_tracker(
        self, time: datetime, detections: set[Detection]
    ) -> tuple[datetime, set[Track]]:
        """Process one scan, and give its time and the tracks that are then reported."""
        components, birth = list(self.gaussian_mixture.components), self.birth_component
        placed = (
            [each for each in detections if _has_place(self._model(each))] if birth is None else []
        )
        if placed:
            birth = self._spread_birth(placed)
        if birth is not None:
            components.append(
                TaggedWeightedGaussianState(
                    birth.mean, birth.covar, time, birth.weight, birth.BIRTH
                )
            )
        if components:
            mixture = self.updater.update(
                self.hypothesiser.hypothesise(components, detections, time)
            )
            self.gaussian_mixture = GaussianMixture(self.reducer.reduce(mixture.components))
        self.end_tracks()
        heavy = {
            self.target_tracks.setdefault(each.tag, Track()): each
            for each in self.extracted_target_states
        }
        for track, each in heavy.items():
            track.append(GaussianStatePrediction(each.mean, each.covar, time))
        self._shown = set(heavy)
        if self.name_detections:
            nearest = GNNWith2DAssignment(self.hypothesiser.hypothesiser)
            for track, reason in nearest.associate(self.tracks, detections, time).items():
                if reason:
                    track[-1] = GaussianStateUpdate(track.mean, track.covar, reason, time)
        return time, self.tracks

    def _model(self, detection: Detection) -> Any:
        return detection.measurement_model or self.updater.updater.measurement_model

    def _spread_birth(self, detections: list[Detection]) -> TaggedWeightedGaussianState:
        """A tenth of the detections that no target explains are expected to be births."""
        values, places = [], []
        for each in detections:
            model = self._model(each)
            values.append(each.state_vector)
            linear = hasattr(model, "matrix")
            places.append(
                model.matrix().T @ values[-1] if linear else model.inverse_function(each)
            )
        (low, high), measured = (
            self._widened("places", places),
            self._widened(f"values {len(values[0])}", values),
        )
        self._scans += 1
        self._count += max(len(detections) - round(float(self.estimated_number_of_targets)), 0)
        rate, noise = (self._count + 0.5) / self._scans, np.sqrt(np.diag(model.covar()))
        if self._estimating:
            volume = np.prod(np.ptp(measured, axis=0) + 20 * noise)
            self.updater.clutter_spatial_density = float(rate / volume)
        covar = self.prior_state.covar.astype(float)
        covar[model.mapping, model.mapping] += ((high - low)[list(model.mapping)] / 2) ** 2 + (
            10 * noise.max()
        ) ** 2
        mean = self.prior_state.mean + (low + high)[:, None] / 2
        return TaggedWeightedGaussianState(mean, covar, weight=rate / 10)

    def _widened(self, name: str, vectors: list[Any]) -> Array:
        points = np.asarray(np.hstack(vectors), float).T
        points = np.vstack([points, self._bounds.get(name, points[:0])])
        self._bounds[name] = np.array([points.min(axis=0), points.max(axis=0)])
        return self._bounds[name]


def _has_place(model: Any) -> bool:
    return hasattr(model, "matrix") or hasattr(model, "inverse_function")


class RawBearingTracker(BatchMixtureTracker):
    """Takes fixes apart into their bearings, and tracks those, one sensor after another.

    So it meets no ghost. A fix's metadata ``sensors`` must hold the models of the two bearings, as
    in :class:`~.PassiveCrossingSimulator`.
    """

    def update_tracker(
        self, time: datetime, detections: set[Detection]
    ) -> tuple[datetime, set[Track]]:
        """Process one scan of fixes, and give its time and the live tracks."""
        if not detections:
            return super().update_tracker(time, detections)
        models = next(iter(detections)).metadata.get("sensors")
        if models is None:
            raise ValueError("RawBearingTracker needs fixes with the metadata 'sensors'")
        points = np.asarray(np.hstack([each.state_vector for each in detections]), float).T
        places = np.array([each.translation_offset[:2, 0] for each in models], float)
        lengths = {track: len(track) for track in self.tracks}
        for model, angles in zip(models, bearings_of(points, places).T):
            angles = np.sort(angles)
            angles = angles[np.diff(angles, prepend=-np.inf) > 1e-10]
            super().update_tracker(time, {Detection([Bearing(a)], time, model) for a in angles})
        # One state for the scan, whose prediction has seen none of it.
        for track, length in lengths.items():
            first = track[length]
            reason = SingleHypothesis(
                first.hypothesis[0].prediction if hasattr(first, "hypothesis") else first, None
            )
            state = GaussianStateUpdate(track.mean, track.covar, reason, time)
            del track.states[length:-1], track.metadatas[length:-1]
            track.states[-1] = state
        return time, self.tracks
