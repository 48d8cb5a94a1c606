"""Make one run's data."""

import random
from bisect import bisect
from copy import copy
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from stonesoup.reader.base import GroundTruthReader
from stonesoup.types.groundtruth import GroundTruthState

from ..spec.recipe import components


@dataclass(frozen=True)
class Recording:
    """The scans of one run, their truth, and any tracks that the scenario starts."""

    scans: list[tuple[datetime, list[Any]]]
    paths: list[Any]
    starts: list[Any] | None

    @property
    def model(self) -> Any:
        """The measurement model of the first detection, if it has one."""
        first = next((detections[0] for _, detections in self.scans if detections), None)
        return getattr(first, "measurement_model", None)

    def seconds(self, time: datetime) -> float:
        """The time since the run began."""
        began = self.starts[0].timestamp if self.starts else self.scans[0][0]
        return (time - began).total_seconds()


def is_association(scenario: Any) -> bool:
    """Whether the scenario gives two sensors' tracks to pair, and not detections to track."""
    return hasattr(scenario, "angle_tracks")


def truth_source(scenario: Any) -> GroundTruthReader | None:
    """The ground truth of a simulator, which may lie behind feeders."""
    sources = (getattr(each, "groundtruth", None) for each in components(scenario))
    return next((each for each in sources if each is not None), None)


def seed_globals(seeds: np.random.SeedSequence) -> None:
    """Seed the global generators, on which Stone Soup's unseeded components draw."""
    first, second = seeds.generate_state(2).tolist()
    np.random.seed(first)
    random.seed(second)


def seed_components(built: Any, seeds: np.random.SeedSequence) -> None:
    """Give each component that takes a seed one of its own; a fixed one would repeat each run."""
    seeded = [each for each in components(built) if "seed" in type(each).properties]
    for component, seed in zip(seeded, seeds.generate_state(len(seeded)).tolist()):
        if hasattr(component, "random_state"):  # Stone Soup's way
            component.seed, component.random_state = seed, np.random.RandomState(seed)
        else:
            values = {name: getattr(component, name) for name in type(component).properties}
            fresh = type(component)(**{**values, "seed": seed})
            component.__dict__ = fresh.__dict__


def record(scenario: Any, truth: GroundTruthReader | None) -> Recording:
    """Play a scenario through. Each scan is sorted, so that its order tells nothing."""
    source = truth_source(scenario)
    scans, paths = [], {}
    for time, detections in scenario:
        scans.append((time, sorted(detections, key=lambda each: each.state_vector.tolist())))
        if source is not None:
            paths.update(dict.fromkeys(source.groundtruth_paths))
    if not scans:
        raise ValueError("it has no scans")
    if truth is not None:
        paths = {path: None for _, current in truth for path in current}
    times = {time for time, _ in scans}
    if not any(state.timestamp in times for path in paths for state in path):
        raise ValueError("no true state has the time of a scan")
    starts = scenario.initial_tracks() if hasattr(scenario, "initial_tracks") else None
    stamps = {each.timestamp for _, detections in scans for each in detections}
    return Recording(scans, _at_scans(list(paths), times, stamps), starts)


def _at_scans(paths: list[Any], scans: set[datetime], stamps: set[datetime]) -> list[Any]:
    """The truth at the times when a tracker is asked, or a detection is made.

    At a scan of which the truth says nothing, a path is interpolated between its states.
    """
    known = {state.timestamp for path in paths for state in path}
    lacking, wanted = sorted(scans - known), scans | stamps
    if not lacking and known <= wanted:
        return paths
    result = []
    for path in paths:
        states = sorted(path.states, key=lambda state: state.timestamp)
        times, kept = [each.timestamp for each in states], []
        for time in lacking[bisect(lacking, times[0]) : bisect(lacking, times[-1])]:
            before, after = states[bisect(times, time) - 1], states[bisect(times, time)]
            share = (time - before.timestamp) / (after.timestamp - before.timestamp)
            step = share * (after.state_vector - before.state_vector)
            kept.append(GroundTruthState(before.state_vector + step, time))
        kept += [each for each in states if each.timestamp in wanted]
        if kept:
            result.append(copy(path))
            result[-1].states = sorted(kept, key=lambda state: state.timestamp)
    return result
