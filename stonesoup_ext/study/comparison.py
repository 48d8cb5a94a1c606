"""Run what is left of a study, and write its results."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from joblib import cpu_count

from .._errors import InputError
from ..tables.output import check_outputs
from .report.outcome import Outcome
from .run.store import Store
from .run.task import Task
from .run.workers import on_cluster, on_cores
from .spec.plan import Case, Planner, versions
from .spec.read import Study

RESULTS, DIFFERENCES, REPORT, RUNS = "results.csv", "differences.csv", "report.html", "runs.jsonl"


class Comparison:
    """A study that is checked, with the runs that its folder already holds.

    Attributes
    ----------
    total, saved : int
        How many results, each of one tracker in one run, are needed and were found.
    changed : list of str
        The trackers whose saved runs belong to another seed or version of the study.
    """

    def __init__(self, study: Study, folder: Path) -> None:
        planner = Planner(study)
        self._study, self._cases, self._folder = study, planner.cases, folder
        _check_folder(folder, planner.inputs)
        keys = {key for case in self._cases for key in case.keys.values()}
        self._store = Store(folder / RUNS, keys, study.runs)
        self.total, self.saved = len(keys) * study.runs, len(self._store.results)
        found = {key for key, _ in self._store.results}
        self.changed = [
            name
            for name in study.trackers
            if name in self._store.others and any(c.keys[name] not in found for c in self._cases)
        ]

    def run(
        self, jobs: int | None, scheduler: str | None, advance: Callable[[int], None]
    ) -> Outcome:
        """Do the missing runs, telling `advance` how many results each brought."""
        if tasks := list(self._tasks()):
            jobs = min(jobs or cpu_count(), len(tasks))
            finished = on_cluster(tasks, scheduler) if scheduler else on_cores(tasks, jobs)
            with closing(finished):
                for results in finished:
                    self._store.add(results)
                    advance(len(results))
        return Outcome(self._study, self._cases, self._store.results)

    def write(self, outcome: Outcome) -> None:
        """Write the tables, and then the report."""
        from .report.page import write_report

        outcome.results().write(self._folder / RESULTS)
        outcome.differences().write(self._folder / DIFFERENCES)
        if self._study.headline not in (None, *outcome.metrics) and len(outcome.metrics) > 1:
            warnings.warn(
                f"The headline {self._study.headline} is none of the metrics, which are "
                f"{', '.join(outcome.metrics)}.",
                stacklevel=1,
            )
        write_report(outcome, self._folder / REPORT)

    def _tasks(self) -> Iterator[Task]:
        """Run by run, so that an interrupted study has covered its cases evenly."""
        releases, shares = versions(), list(_distinct_trackers(self._cases))
        for run in range(self._study.runs):
            for case, names in shares:
                missing = [
                    (case.keys[name], name, case.trackers[name])
                    for name in names
                    if (case.keys[name], run) not in self._store.results
                ]
                if missing:
                    yield Task(case.scene, self._study.seed, run, missing, releases)


def _distinct_trackers(cases: list[Case]) -> Iterator[tuple[Case, list[str]]]:
    """Each case's trackers, less those that a sweep of other trackers' settings would repeat."""
    seen: set[str] = set()
    for case in cases:
        new = {key: name for name, key in case.keys.items() if key not in seen}
        seen.update(new)
        yield case, list(new.values())


def _check_folder(folder: Path, inputs: list[Path]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"--out {folder} must be a folder, but a file is in the way.") from None
    except OSError as error:
        raise InputError(f"--out {folder} cannot be made: {error.strerror}.") from None
    for name in (RESULTS, DIFFERENCES, REPORT, RUNS):
        check_outputs({"--out": folder / name}, inputs)
