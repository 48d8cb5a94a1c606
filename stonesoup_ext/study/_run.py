"""One run of one case: the unit of work that is sent to another process or machine."""

import gc
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from ._association import Pairing
from ._plan import Scene, versions
from ._recipe import Recipe
from ._scoring import Scorer
from ._simulate import Recording, is_association, record, seed_components, seed_globals
from ._store import Result
from ._tracking import run_tracker

#: Runs in one process take turns, because they seed its global generators.
_TURN = threading.Lock()
_PICTURE_POINTS, _PICTURE_PATHS = 1_500, 40

_Trial = Callable[[Any], tuple[dict[str, float], dict[str, list[float]], Any]]


@dataclass(frozen=True)
class Task:
    """A run, and the trackers that have yet to see it: each one's key, name and YAML."""

    scene: Scene
    seed: int
    run: int
    trackers: list[tuple[str, str, Recipe]]
    versions: dict[str, str]


def run_task(task: Task) -> list[Result]:
    """Simulate the run and try each tracker on it. Its draws depend on seed and run alone."""
    if task.versions != versions():
        raise InputError(
            f"A worker has other releases than this machine: {versions()}, not {task.versions}."
        )
    scene_seeds, tracker_seeds = np.random.SeedSequence([task.seed, task.run]).spawn(2)
    with _TURN, _collector_off_data() as simulated, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        trial = _prepare(task, scene_seeds)
        simulated()
        common = [str(each.message) for each in caught]
        results = []
        for key, name, recipe in task.trackers:
            caught.clear()
            seed_globals(tracker_seeds)
            try:
                result = Result(key, name, task.run, *trial(recipe.build()))
            except Exception as error:
                result = Result(key, name, task.run, error=_describe(error))
            notes = [*common, *(str(each.message) for each in caught)]
            results.append(result._replace(warnings=list(dict.fromkeys(notes))[:3]))
    return results


def _prepare(task: Task, seeds: np.random.SeedSequence) -> _Trial:
    """Simulate, and return the function that tries a tracker on the data."""
    scene, (shared, own) = task.scene, seeds.spawn(2)
    seed_globals(shared)
    scenario, truth = scene.scenario.build(), scene.truth and scene.truth.build()
    try:
        seed_components([scenario, truth], own)
        if is_association(scenario):
            return Pairing(scenario).score
        recording = record(scenario, truth)
    except InputError:
        raise
    except Exception as error:
        raise scene.scenario.error(f"the scenario failed: {_describe(error)}") from error
    generators = [each.build() for each in scene.metrics]
    scorer = Scorer(generators, scene.associator and scene.associator.build(), recording)
    return partial(_track, task, recording, scorer)


def _track(task: Task, recording: Recording, scorer: Scorer, tracker: Any) -> Any:
    tracks, cpu = run_tracker(tracker, recording, task.scene.stop_beyond)
    values, series = scorer.score(tracks)
    picture = _picture(recording, tracks) if task.run == 0 else None
    return {**values, "cpu_per_scan": cpu}, series, picture


def _picture(recording: Recording, tracks: list[Any]) -> dict[str, Any]:
    """A sample of the scene's x and y, small enough to save and draw."""
    axes = list(getattr(recording.model, "mapping", (0, 2)))[:2]
    if len(axes) < 2 or None in axes:
        axes = [0, 2]

    def points(vectors: Any) -> list[list[float]]:
        rows = [np.asarray(vector, float).mean(axis=1) for vector in vectors]
        return [row.take(axes, mode="clip").round(2).tolist() for row in rows]

    def lines(sequences: list[Any], most: int) -> list[Any]:
        drawn = [
            points(state.state_vector for state in each.states[:: len(each) // 200 + 1])
            for each in sequences
        ]
        # The nearest to a corner, so that truth and tracks are cut to the same patch.
        return sorted(drawn, key=lambda line: max(line[0]))[:most]

    detections = [each for _, scan in recording.scans for each in scan]
    chosen = np.random.default_rng(0).permutation(len(detections))[:_PICTURE_POINTS]
    located = (_locate(detections[index]) for index in chosen)
    return {
        "truth": lines(recording.paths, _PICTURE_PATHS),
        "tracks": lines(tracks, 3 * _PICTURE_PATHS),
        "detections": points(vector for vector in located if vector is not None),
    }


def _locate(detection: Any) -> Any:
    """A detection in state space, where its model can say."""
    model = detection.measurement_model
    if hasattr(model, "inverse_function"):
        try:
            return model.inverse_function(detection)
        except (NotImplementedError, RuntimeError):
            return None
    return model.matrix().T @ detection.state_vector if hasattr(model, "matrix") else None


def _describe(error: Exception) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(frame.filename).name}, line {frame.lineno}"
    return f"{type(error).__name__}: {str(error)[:500]} ({place})"


_last_sweep = [time.monotonic()]


@contextmanager
def _collector_off_data() -> Iterator[Callable[[], None]]:
    """Keep the run's data from the garbage collector, whose rounds would bill the trackers.

    It yields the function to call once the data is made.
    """

    def freeze() -> None:
        gc.freeze()
        if enabled:
            gc.enable()

    enabled = gc.isenabled()
    gc.disable()
    try:
        yield freeze
    finally:
        freeze()
        gc.unfreeze()
        if time.monotonic() - _last_sweep[0] > 10:
            gc.collect()
            _last_sweep[0] = time.monotonic()
