"""Run any of Stone Soup's metric generators, and reduce what they give to named numbers."""

import re
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
from stonesoup.metricgenerator.manager import MultiManager
from stonesoup.types.detection import Clutter
from stonesoup.types.metric import SingleTimeMetric

from .simulate import Recording

_SERIES = " at times"
_MAX_POINTS = 100


class Scorer:
    """Scores each tracker's tracks against one run's truth."""

    def __init__(self, generators: list[Any], associator: Any, recording: Recording) -> None:
        self._generators, self._associator, self._recording = generators, associator, recording
        self._times = [time for time, _ in recording.scans]
        self._times = self._times[:: -(-len(self._times) // _MAX_POINTS)]
        # Our own generators read only the true detections, and the rest can be very many.
        ours = all(type(each).__module__.startswith("stonesoup_ext.") for each in generators)
        self._detections = {
            each
            for _, detections in recording.scans
            for each in detections
            if not (ours and type(each) is Clutter)
        }

    def score(self, tracks: list[Any]) -> tuple[dict[str, float], dict[str, list[float]]]:
        """Each metric's value, and for some their course against ``time``."""
        values: dict[str, float] = {}
        series = {"time": [self._recording.seconds(time) for time in self._times]}
        manager = MultiManager([], self._associator)
        for generator in self._generators:
            numbers, courses = {}, {}
            for metric in self._compute(manager, generator, tracks):
                for name, points in _points(metric):
                    if not metric.title.endswith(_SERIES):
                        numbers[name] = float(np.mean(list(points.values())))
                    if len(points) > 1:
                        courses[name] = [points.get(time, np.nan) for time in self._times]
            prefix = _prefix(generator, numbers, values)
            values |= {prefix + name: value for name, value in numbers.items()}
            series |= {prefix + name: each for name, each in courses.items() if name in numbers}
        return values, series

    def _compute(self, manager: Any, generator: Any, tracks: list[Any]) -> list[Any]:
        data = {
            "tracks_key": set(tracks),
            "truths_key": set(self._recording.paths),
            "detections_key": self._detections,
        }
        for component in (generator, getattr(generator, "only_if", None)):
            for key, value in data.items():
                if hasattr(component, key):
                    manager.states_sets[getattr(component, key)] = value
        manager.generators = [generator]
        return [each for group in manager.generate_metrics().values() for each in group.values()]


def _prefix(generator: Any, numbers: Mapping[str, float], taken: Mapping[str, float]) -> str:
    """What tells a generator's metrics from an earlier one's of the same names."""
    prefix, stem, count = "", _slug(generator.generator_name), 1
    while any(prefix + name in {*taken, "cpu_per_scan", "failed", "time"} for name in numbers):
        prefix, count = f"{stem}_" if count == 1 else f"{stem}{count}_", count + 1
    return prefix


def _points(metric: Any) -> Iterator[tuple[str, dict[Any, float]]]:
    """A metric's numbers by time. One that has parts, as GOSPA has, gives a name to each."""
    name = re.sub(r"_(metrics?|distances?)$", "", _slug(metric.title.removesuffix(_SERIES)))
    samples = metric.value if isinstance(metric.value, list) else [metric]
    found: dict[str, dict[Any, float]] = {}
    for index, sample in enumerate(samples):
        value = getattr(sample, "value", sample)
        time = sample.timestamp if isinstance(sample, SingleTimeMetric) else index
        parts = value if isinstance(value, Mapping) else {"distance": value}
        for part, number in parts.items():
            if isinstance(number, Real):
                label = name if part == "distance" else f"{name}_{_slug(part)}"
                found.setdefault(label, {})[time] = float(number)
    yield from found.items()


def _slug(title: Any) -> str:
    return re.sub(r"\W+", "_", str(title).lower()).strip("_")
