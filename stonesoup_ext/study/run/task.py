"""One run of one case: the unit of work that is sent to another process or machine."""

import gc
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..spec.plan import Scene, versions
from ..spec.recipe import Recipe
from .association import Pairing
from .scoring import Scorer
from .simulate import is_association, record, seed_components, seed_globals
from .sketch import Sketcher
from .store import Result
from .tracking import run_tracker

#: Runs in one process take turns, because they seed its global generators.
_TURN = threading.Lock()
#: The CPU time at which all garbage was last collected.
_last_sweep = [0.0]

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
    sketcher = Sketcher(recording) if task.run == 0 else None

    def track(tracker: Any) -> Any:
        tracks, cpu = run_tracker(tracker, recording, scene.stop_beyond)
        values, series = scorer.score(tracks)
        return {**values, "cpu_per_scan": cpu}, series, sketcher and sketcher.picture(tracks)

    return track


def _describe(error: Exception) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(frame.filename).name}, line {frame.lineno}"
    return f"{type(error).__name__}: {str(error)[:500]} ({place})"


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
        # Frozen garbage is never due for collection, and collecting after each run is slow.
        if time.process_time() - _last_sweep[0] > 10:
            gc.collect()
            _last_sweep[0] = time.process_time()
