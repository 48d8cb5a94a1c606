"""One run of one case: the unit of work that is sent to another process or machine."""

import gc
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..spec import code
from ..spec.plan import Scene, versions
from ..spec.recipe import Recipe, digest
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
    sources: dict[str, code.Source] = field(default_factory=dict)
    #: Whether it is one of the runs for tuning, which have seeds of their own.
    tuning: bool = False
    #: The trackers that have seen this run before, and the hashes of the data that they saw.
    saved: list[tuple[str, str, Recipe]] = field(default_factory=list)
    seen: frozenset[str] = frozenset()
    seconds: float | None = None

    def __call__(self) -> list[Result]:
        return run_task(self)

    def parts(self) -> list["Task"]:
        """A task for each of its trackers, if it has several."""
        several = self.trackers if len(self.trackers) > 1 else []
        return [replace(self, trackers=[each], saved=[]) for each in several]

    def failed(self, error: str) -> list[Result]:
        """Its results, if it could not be run."""
        return [Result(key, name, self.run, error=error) for key, name, _ in self.trackers]


def run_task(task: Task) -> list[Result]:
    """Simulate the run and try each tracker on it. Its draws depend on seed and run alone."""
    if task.versions != versions():
        raise InputError(
            f"A worker has other releases than this machine: {versions()}, not {task.versions}."
        )
    scene_seeds, tracker_seeds = np.random.SeedSequence(
        [task.seed, task.run, *[1] * task.tuning]
    ).spawn(2)
    with _TURN, _collector_off_data() as simulated, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        code.require(task.sources)
        trial, data = _prepare(task, scene_seeds)
        simulated()
        changed = bool(task.seen - {data})
        if changed:
            warnings.warn(
                "The scenario gave other data than before from the same seed, so it has a random "
                "generator of its own. Such runs were repeated for every tracker, to keep them "
                "paired. Give the scenario a seed property.",
                stacklevel=1,
            )
        common = [str(each.message) for each in caught]
        results = []
        for key, name, recipe in task.trackers + task.saved * changed:
            caught.clear()
            seed_globals(tracker_seeds)
            try:
                result = Result(key, name, task.run, *trial(recipe.build()))
            except Exception as error:
                result = Result(key, name, task.run, error=_describe(error))
            notes = [*common, *(str(each.message) for each in caught)]
            results.append(result._replace(warnings=list(dict.fromkeys(notes))[:3], data=data))
    return results


def _prepare(task: Task, seeds: np.random.SeedSequence) -> tuple[_Trial, str]:
    """Simulate. Return the function that tries a tracker on the data, and the data's hash."""
    scene, (shared, own) = task.scene, seeds.spawn(2)
    seed_globals(shared)
    scenario, truth = scene.scenario.build(), scene.truth and scene.truth.build()
    try:
        seed_components([scenario, truth], own)
        if is_association(scenario):
            pairing = Pairing(scenario)
            return pairing.score, pairing.fingerprint()
        recording = record(scenario, truth)
    except InputError:
        raise
    except Exception as error:
        raise scene.scenario.error(f"the scenario failed: {_describe(error)}") from error
    generators = [each.build() for each in scene.metrics]
    scorer = Scorer(generators, scene.associator and scene.associator.build(), recording)
    sketcher = Sketcher(recording) if task.run == 0 and not task.tuning else None

    def track(tracker: Any) -> Any:
        tracks, cpu = run_tracker(tracker, recording, scene.stop_beyond)
        values, series = scorer.score(tracks)
        return {**values, "cpu_per_scan": cpu}, series, sketcher and sketcher.picture(tracks)

    ends = [scan[:: max(len(scan) - 1, 1)] for _, scan in recording.scans]
    return track, digest(
        [np.asarray(each.state_vector, float).tolist() for s in ends for each in s]
    )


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
