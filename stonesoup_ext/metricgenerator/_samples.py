"""Tracks and true paths as arrays, and which track state stands for which true state."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree
from stonesoup.base import Property
from stonesoup.metricgenerator.base import MetricGenerator
from stonesoup.types.metric import SingleTimeMetric, TimeRangeMetric
from stonesoup.types.time import TimeRange

from ..engine.arrays import Array
from ..engine.assignment import assign
from ..simulator._base import own_track_id


class Samples(NamedTuple):
    """The K states of some tracks or paths, each sequence's in order of time."""

    sequences: list[Any]
    states: list[Any]
    owner: Array
    scan: Array
    vectors: Array


class Scene(NamedTuple):
    """Truth and tracks, with ``scan`` counting in `times`."""

    times: list[datetime]
    truth: Samples
    tracks: Samples

    def nearest_pairs(self, mapping: Sequence[int], cutoff: float, power: float = 2) -> Array:
        """Each true state's track state, or -1: the best assignment within `cutoff`, by scan."""
        partner = np.full(len(self.truth.states), -1)
        if not (self.truth.states and self.tracks.states):
            return partner
        # One search serves all scans, as a further axis keeps them out of each other's reach.
        first, second = (
            KDTree(np.column_stack([each.vectors[:, mapping] / cutoff, 2 * each.scan]))
            for each in (self.truth, self.tracks)
        )
        near = first.sparse_distance_matrix(second, 1, output_type="ndarray")
        near = np.sort(near[near["v"] < 1], order=["i", "j"])
        if len(near):
            chosen = near[assign(near["i"], near["j"], near["v"] ** power, 1.0)]
            partner[chosen["i"]] = chosen["j"]
        return partner

    def own_pairs(self, mapping: Sequence[int], cutoff: float) -> Array:
        """As :meth:`nearest_pairs`, but a track named after a target always stands for it."""
        numbers = {track.id: number for number, track in enumerate(self.tracks.sequences)}
        own = np.array([numbers.get(own_track_id(p.id), -1) for p in self.truth.sequences], int)
        if (own < 0).all():
            return self.nearest_pairs(mapping, cutoff)
        rows = np.full((len(self.tracks.sequences) + 1, len(self.times)), -1)
        rows[self.tracks.owner, self.tracks.scan] = np.arange(len(self.tracks.states))
        return rows[own[self.truth.owner], self.truth.scan]

    def errors(self, partner: Array, mapping: Sequence[int]) -> Array:
        """Each true state's error (K, len(mapping)); NaN where it has no track."""
        errors = np.full((len(partner), len(mapping)), np.nan)
        if (found := partner >= 0).any():
            estimates = self.tracks.vectors[partner[found]][:, mapping]
            errors[found] = estimates - self.truth.vectors[found][:, mapping]
        return errors


def _sample(sequences: list[Any], timelines: list[dict], scans: dict[datetime, int]) -> Samples:
    states = [line[time] for line in timelines for time in sorted(line)]
    vectors = [np.asarray(state.state_vector) for state in states]
    if any(vector.shape[1] > 1 for vector in vectors):  # particles, or an ensemble
        vectors = [np.asarray(state.mean) for state in states]
    return Samples(
        sequences,
        states,
        np.repeat(np.arange(len(sequences)), [len(line) for line in timelines]),
        np.array([scans[state.timestamp] for state in states], int),
        np.hstack(vectors).T.astype(float) if states else np.empty((0, 0)),
    )


def read_scene(paths: Iterable[Any], tracks: Iterable[Any]) -> Scene:
    """Take each sequence's last state at each of its times."""
    groups = [sorted(group, key=lambda each: str(each.id)) for group in (paths, tracks)]
    timelines = [
        [{state.timestamp: state for state in each.states} for each in group] for group in groups
    ]
    times = sorted({time for group in timelines for line in group for time in line})
    scans = {time: number for number, time in enumerate(times)}
    scene = Scene(times, *(_sample(*both, scans) for both in zip(groups, timelines)))
    if not np.isfinite(scene.tracks.vectors).all():
        raise ValueError("a track has NaN or infinity in its state")
    return scene


class SceneMetric(MetricGenerator):
    """Base of the generators that compare tracks with truth in one state space."""

    mapping: Sequence[int] = Property(
        default=(0, 2), doc="Where the position is in a state. Default (0, 2)."
    )
    tracks_key: str = Property(default="tracks", doc="The manager's key for the tracks.")
    truths_key: str = Property(default="groundtruth_paths", doc="The manager's key for the truth.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        indices = self.mapping if isinstance(self.mapping, Sequence | np.ndarray) else []
        if not len(indices) or not all(
            isinstance(index, Integral) and index >= 0 for index in indices
        ):
            raise ValueError(
                f"{type(self).__name__}: mapping must be a list of indices, not {self.mapping!r}"
            )

    def _scene(self, manager: Any) -> Scene:
        return read_scene(*(manager.states_sets[k] for k in (self.truths_key, self.tracks_key)))

    def _summary(self, title: str, value: Any, times: Sequence[datetime]) -> TimeRangeMetric:
        span = TimeRange(times[0], times[-1]) if len(times) > 1 else None
        return TimeRangeMetric(title=title, value=value, generator=self, time_range=span)

    def _history(self, title: str, values: Array, times: Sequence[datetime]) -> TimeRangeMetric:
        """The values by scan, titled as Stone Soup's SIAP metrics title theirs."""
        points = [
            SingleTimeMetric(title, value, self, time)
            for value, time in zip(values.tolist(), times)
            if value == value
        ]
        return self._summary(f"{title} at times", points, times)
