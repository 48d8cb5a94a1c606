"""Run what is left of a study, and write its results."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from joblib import cpu_count

from .._errors import InputError
from ..tables.output import check_outputs
from .report.choice import Chosen, best_candidate, choices_sheet
from .report.outcome import Outcome
from .run.cluster import on_cluster
from .run.store import Store
from .run.task import Task
from .run.workers import on_cores
from .spec.plan import Case, Planner, versions
from .spec.read import Study
from .spec.recipe import Recipe

RESULTS, DIFFERENCES, REPORT, RUNS = "results.csv", "differences.csv", "report.html", "runs.jsonl"
TUNING = "tuning.csv"
#: It is there while runs are done in the caller's process. Left behind, it shows that one died.
_RUNNING = ".running"

_Entry = tuple[str, str, Recipe]


class Comparison:
    """A study that is checked, with the runs that its folder already holds.

    Attributes
    ----------
    total, saved : int
        How many results, each of one tracker in one run, are needed and were found.
    changed : list of str
        The trackers whose saved runs belong to another seed or version of the study.
    """

    resumes = True

    def __init__(self, study: Study, folder: Path) -> None:
        planner = Planner(study)
        self._study, self._cases, self._folder = study, planner.cases, folder
        self._sources, self._trials = planner.sources, study.tuning.runs if study.tuning else 0
        check_folder(folder, planner.inputs)
        candidates = [each for c in self._cases for own in c.candidates.values() for each in own]
        trials = {each.trial_key: self._trials for each in candidates}
        keys = {key for case in self._cases for key in case.keys.values()}
        runs = dict.fromkeys(keys | {each.key for each in candidates}, study.runs)
        self._store = Store(folder / RUNS, runs | trials)
        cases = self._cases if any(self._tasks(self._cases, True)) else self._tuned()[0]
        wanted = {key: study.runs for case in cases for key in case.keys.values()} | trials
        self.total = sum(wanted.values())
        self.saved = sum(key in wanted for key, _ in self._store.results)
        found = {key for key, _ in self._store.results}
        self.changed = [
            name
            for name in study.trackers
            if name in self._store.others and any(c.keys[name] not in found for c in cases)
        ]

    def run(
        self, jobs: int | None, scheduler: str | None, advance: Callable[[int], None], apart: bool
    ) -> Outcome:
        """Do the missing runs, telling `advance` how many results each brought.

        One job runs in this process, unless it is to be `apart` or last time it died.
        """
        marker = self._folder / _RUNNING
        apart = (apart or marker.exists()) and "__main__" not in self._sources

        def do(tasks: list[Task]) -> None:
            count = min(jobs or cpu_count(), len(tasks))
            if scheduler and tasks:
                finished = on_cluster(tasks, scheduler)
            elif count > 1 or apart:
                finished = on_cores(tasks, count)
            else:
                marker.touch()
                finished = (task() for task in tasks)
            with closing(finished):
                for results in finished:
                    new = sum((each.key, each.run) not in self._store.results for each in results)
                    self._store.add(results)
                    advance(new)

        try:
            do(list(self._tasks(self._cases, True)))
            cases, chosen = self._tuned()
            do(list(self._tasks(cases, False)))
        finally:
            marker.unlink(missing_ok=True)
        return Outcome(self._study, cases, self._store.results, chosen)

    def _tuned(self) -> tuple[list[Case], list[Chosen]]:
        """The cases with each tuned tracker at its best."""
        cases, chosen, results = [], [], self._store.results
        for case in self._cases:
            for name, candidates in case.candidates.items():
                trials = [
                    [results[c.trial_key, r] for r in range(self._trials)] for c in candidates
                ]
                place, metric, value = best_candidate(trials, self._study.headline)
                choice, recipe, key = candidates[place]
                case = replace(
                    case, trackers=case.trackers | {name: recipe}, keys=case.keys | {name: key}
                )
                chosen.append(
                    Chosen(case.parameters, name, choice, len(candidates), metric, value)
                )
            cases.append(case)
        return cases, chosen

    def _tasks(self, cases: list[Case], tuning: bool) -> Iterator[Task]:
        """Run by run, so that an interrupted study has covered its cases evenly."""
        releases, results = versions(), self._store.results
        shares = list(_distinct_trackers(cases, tuning))
        for run in range(self._trials if tuning else self._study.runs):
            for case, entries in shares:
                missing = [each for each in entries if (each[0], run) not in results]
                saved = [each for each in entries if (each[0], run) in results]
                seen = frozenset(filter(None, (results[key, run].data for key, *_ in saved)))
                if missing and case.scene:
                    yield Task(
                        case.scene, self._study.seed, run, missing, releases, self._sources,
                        tuning, saved, seen,
                    )  # fmt: skip


def write(outcome: Outcome, folder: Path) -> None:
    """Write the tables, and then the report."""
    from .report.page import write_report

    outcome.results().write(folder / RESULTS)
    outcome.differences().write(folder / DIFFERENCES)
    if outcome.chosen:
        choices_sheet(outcome.chosen).write(folder / TUNING)
    headline = outcome.study.headline
    if headline not in (None, *outcome.metrics) and len(outcome.metrics) > 1:
        warnings.warn(
            f"The headline {headline} is none of the metrics, which are "
            f"{', '.join(outcome.metrics)}.",
            stacklevel=1,
        )
    write_report(outcome, folder / REPORT)


def _distinct_trackers(cases: list[Case], tuning: bool) -> Iterator[tuple[Case, list[_Entry]]]:
    """Each case's trackers, less those that a sweep of other trackers' settings would repeat."""
    seen: set[str] = set()
    for case in cases:
        entries = [(key, name, case.trackers[name]) for name, key in case.keys.items()]
        if tuning:
            own = case.candidates.items()
            entries = [(each.trial_key, name, each.recipe) for name, some in own for each in some]
        new = {each[0]: each for each in entries if each[0] not in seen}
        seen.update(new)
        yield case, list(new.values())


def check_folder(folder: Path, inputs: list[Path]) -> None:
    """Make the folder for the results; raise if that would fail, or overwrite an input."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"--out {folder} must be a folder, but a file is in the way.") from None
    except OSError as error:
        raise InputError(f"--out {folder} cannot be made: {error.strerror}.") from None
    for name in (RESULTS, DIFFERENCES, REPORT, RUNS, TUNING):
        check_outputs({"--out": folder / name}, inputs)
