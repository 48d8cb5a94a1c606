"""From angle tracks, as Stone Soup users have them, to arrays of rays."""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from copy import copy
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from stonesoup.base import Base, Property
from stonesoup.functions import build_rotation_matrix
from stonesoup.models.measurement.nonlinear import (
    CartesianToElevationBearing,
    CartesianToElevationBearingRange,
)
from stonesoup.movable import FixedMovable
from stonesoup.platform import Platform
from stonesoup.types.array import CovarianceMatrix, StateVector
from stonesoup.types.detection import Detection
from stonesoup.types.multihypothesis import MultipleHypothesis
from stonesoup.types.prediction import Prediction
from stonesoup.types.state import State
from stonesoup.types.track import Track
from stonesoup.types.update import Update

from ..engine.arrays import Array
from ..engine.hinge.rays import Rays, from_angles

_MODELS = (CartesianToElevationBearing, CartesianToElevationBearingRange)


class Scene(NamedTuple):
    """Rays, the track behind each of their track numbers, and the moment of their time zero."""

    rays: Rays
    tracks: list[Track]
    epoch: datetime

    def timestamp(self, seconds: float) -> datetime:
        """The moment of a time of the rays."""
        return self.epoch + timedelta(seconds=float(seconds))


class AngleTrackInput(Base):
    """How to read angle tracks whose states do not say everything themselves."""

    platforms: Sequence[Platform] | None = Property(
        default=None,
        doc="The platform that made each set of tracks, in order. Angles are then in the frame "
        "of its sensor, if it has exactly one, or else its own. Default `None`, which takes "
        "position and rotation from each detection's measurement model.",
    )
    noise_covar: CovarianceMatrix | None = Property(
        default=None,
        doc="Covariance of elevation and bearing, in rad². Default `None`, which takes that of "
        "each detection's measurement model, or of each filtered state.",
    )
    mapping: Sequence[int] | None = Property(
        default=None,
        doc="Where elevation and bearing lie in the states of a track that holds no detections. "
        "Default `None`, which is (0, 1) for a state of two dimensions.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        name = type(self).__name__
        if self.noise_covar is not None:
            covar = np.array(self.noise_covar, dtype=float)
            if covar.shape != (2, 2) or not _sound(covar[None])[0]:
                raise ValueError(f"{name}: noise_covar must be 2 by 2 and positive definite")
        if self.mapping is not None and (len(self.mapping), len(set(self.mapping))) != (2, 2):
            raise ValueError(f"{name}: mapping must give two indices, of elevation and bearing")

    def _scene(self, track_sets: Sequence[Collection[Track]]) -> Scene | None:
        """The tracks that hold a measurement, in an order that their contents decide."""
        if self.platforms is not None and len(self.platforms) != len(track_sets):
            raise ValueError(
                f"{len(self.platforms)} platforms for {len(track_sets)} sets of tracks"
            )
        views, found = _Views(self), []
        for sensor, tracks in enumerate(track_sets):
            for track in tracks:
                if samples := list(views.samples(track, sensor)):
                    found.append(((sensor, *samples[0][:3], str(track.id)), track, samples))
        if not found:
            return None
        found.sort(key=lambda item: item[0])
        keys, tracks, per_track = zip(*found)
        number = np.repeat(np.arange(len(tracks)), [len(samples) for samples in per_track])
        stamps, *columns, view = zip(*(sample for samples in per_track for sample in samples))
        epoch = min(stamps)
        seconds = {stamp: (stamp - epoch).total_seconds() for stamp in set(stamps)}
        time, angles = np.array([seconds[stamp] for stamp in stamps]), np.array(columns).T
        covar, origin, axes = views.arrays(np.array(view))

        finite = np.isfinite(np.hstack([angles, origin, axes.reshape(-1, 9)])).all(axis=1)
        for good, fault in (
            (finite, "an angle, or the sensor's position or rotation, is not finite"),
            (_sound(covar), "the covariance of the angles is not positive definite"),
        ):
            for row in np.flatnonzero(~good)[:1]:
                raise ValueError(f"Track {tracks[number[row]].id} at {stamps[row]}: {fault}")
        sensors = np.array([key[0] for key in keys])
        rays = from_angles(sensors, number, time, angles, covar, origin, axes)
        return Scene(rays, list(tracks), epoch)


def _sound(covar: Array) -> Array:
    """Whether each of `covar` (N, 2, 2) is finite and positive definite."""
    a, b, _, d = np.where(np.isfinite(covar).all(axis=(1, 2)), covar.reshape(-1, 4).T, 0)
    return (a > 0) & (a * d > b * b)


def _detection(state: State) -> Detection | None:
    """The detection that a state is, or was updated with; the likeliest if there were several."""
    if isinstance(state, Detection):
        return state
    hypothesis = state.hypothesis if isinstance(state, Update) else None
    if isinstance(hypothesis, MultipleHypothesis):
        hypothesis = max(hypothesis, default=None)
    return hypothesis.measurement if hypothesis else None


class _Views:
    """Reads samples, and keeps each distinct noise, position and rotation once."""

    def __init__(self, options: AngleTrackInput) -> None:
        self.options = options
        self.numbers: dict[Any, int] = {}
        self.views: list[tuple[Array, Array, Array]] = []
        self.poses = [_Poses(platform) for platform in options.platforms or ()]

    def arrays(self, numbers: Array) -> list[Array]:
        """Covariance, origin and axes for each of the view `numbers`."""
        covar, origin, axes = (np.array(field, dtype=float) for field in zip(*self.views))
        return [covar[numbers], origin.reshape(-1, 3)[numbers], axes[numbers]]

    def samples(self, track: Track, sensor: int) -> Iterator[tuple[datetime, float, float, int]]:
        """Time, elevation, bearing and view number of each measurement that a track holds."""
        try:
            detections = [found for found in map(_detection, track.states) if found is not None]
            for detection in detections:
                yield self._from_detection(detection, sensor)
            if not detections:
                for state in track.states:
                    if not isinstance(state, Prediction):
                        yield self._from_state(state, sensor)
        except ValueError as error:
            raise ValueError(f"Track {track.id}: {error}") from None

    def _from_detection(self, detection: Detection, sensor: int) -> Any:
        model, time = detection.measurement_model, _time(detection)
        values = detection.state_vector.tolist()
        if len(values) != 2 and not (len(values) == 3 and isinstance(model, _MODELS)):
            raise ValueError(
                f"a detection has {len(values)} dimensions, not elevation and bearing"
            )
        key = (id(model), sensor, time) if self.poses else id(model)
        if (number := self.numbers.get(key)) is None:
            covar = None if model is None else model.covar()[:2, :2]
            number = self.numbers[key] = self._add(covar, model, sensor, time)
        return time, float(values[0][0]), float(values[1][0]), number

    def _from_state(self, state: State, sensor: int) -> Any:
        mapping, time = list(self.options.mapping or ()), _time(state)
        if (max(mapping) >= state.ndim) if mapping else (state.ndim != 2):
            raise ValueError(
                f"it holds no detections, so mapping must say which of its {state.ndim} state "
                "dimensions are elevation and bearing"
            )
        mapping = mapping or [0, 1]
        covar = state.covar[np.ix_(mapping, mapping)] if hasattr(state, "covar") else None
        elevation, bearing = (float(state.state_vector[index, 0]) for index in mapping)
        return time, elevation, bearing, self._add(covar, None, sensor, time)

    def _add(self, covar: Array | None, model: Any, sensor: int, time: datetime) -> int:
        if self.options.noise_covar is not None:
            covar = self.options.noise_covar
        if covar is None:
            raise ValueError(
                "its angles have no measurement model or covariance; give noise_covar"
            )
        if self.poses:
            origin, axes = self.poses[sensor].at(time)
        elif isinstance(model, _MODELS):
            origin, axes = model.translation_offset, model.rotation_matrix
        else:
            raise ValueError(
                "no CartesianToElevationBearing model says where its sensor is; give platforms"
            )
        self.views.append((covar, origin, axes))
        return len(self.views) - 1


def _time(state: State) -> datetime:
    if (time := state.timestamp) is None:
        raise ValueError("a state has no timestamp")
    return time


class _Poses:
    """Where a platform's sensor was, and how it was turned. The platform is left as it is."""

    def __init__(self, platform: Platform) -> None:
        self.movable = platform.movement_controller
        self.sensor = platform.sensors[0] if len(platform.sensors) == 1 else None
        self.states = list(self.movable.states)
        self.times = [state.timestamp for state in self.states]
        self.known: dict[datetime, tuple[Array, Array]] = {}

    def at(self, time: datetime) -> tuple[Array, Array]:
        if time not in self.known:
            mount = movable = copy(self.movable)
            movable.states = [State(self._state_vector(time), time)]
            if self.sensor is not None:
                mount = copy(self.sensor)
                mount.movement_controller = movable
            if len(mount.position) != 3:
                raise ValueError("its platform must have a position in three dimensions")
            self.known[time] = mount.position, build_rotation_matrix(mount.orientation)
        return self.known[time]

    def _state_vector(self, time: datetime) -> StateVector:
        if None in self.times or not self.times[0] <= time <= self.times[-1]:
            if isinstance(self.movable, FixedMovable):
                return self.movable.state_vector
            raise ValueError(f"its platform's states do not cover {time}")
        after = bisect_left(self.times, time)
        early, late = self.states[after - 1], self.states[after]
        if late.timestamp == time:
            return late.state_vector
        share = (time - early.timestamp) / (late.timestamp - early.timestamp)
        return (1 - share) * early.state_vector + share * late.state_vector
