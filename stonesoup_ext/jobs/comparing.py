"""``compare``: a Monte Carlo study of several trackers."""

import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import InputError
from ..study.comparison import REPORT, RESULTS, Comparison
from ..study.report.finding import finding, summary_rows
from ..study.report.outcome import Outcome
from ..study.run.workers import WorkerDied
from ..study.spec.fields import cure
from ..study.spec.read import read_study
from . import options
from .options import PathLike
from .result import Result
from .shipped import shipped

__all__ = ["Outcome", "WorkerDied", "compare", "finding", "summary_rows"]


class EveryRunFailed(RuntimeError):
    """No tracker finished any run. The report is written, and says why."""


def compare(
    study: PathLike,
    *,
    out: PathLike | None = None,
    runs: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    trackers: str | Sequence[PathLike] | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run several trackers on the same data, as ``stonesoup-ext compare`` does.

    Each keyword is that command's option. The report and the runs are saved in `out`, by default
    ``STUDY-results``, and the same call resumes an interrupted study.

    Parameters
    ----------
    study : str or path
        A YAML file, which is trusted like code, or the name of a shipped study.

    Returns
    -------
    pandas.DataFrame
        The columns of ``results.csv``. ``attrs["summary"]`` has the finding in words.

    Raises
    ------
    ValueError
        For a fault in the study or an option.
    RuntimeError
        If every run failed, or a worker died.
    """
    job = Job(study, out, runs, seed, jobs, trackers, scheduler)
    outcome = job.run(lambda count: None)
    check_some_ran(outcome)
    return Result(outcome.results(), finding(outcome), []).frame()


class Job:
    """A study that is checked and ready to run."""

    def __init__(
        self,
        study: PathLike,
        out: PathLike | None,
        runs: Any,
        seed: Any,
        jobs: Any,
        trackers: str | Sequence[PathLike] | None,
        scheduler: str | None,
    ) -> None:
        runs = None if runs is None else options.whole("--runs", runs, 1)
        seed = None if seed is None else options.whole("--seed", seed, 0, 2**256)
        every_core = jobs is None or str(jobs) == "-1"
        try:
            self._jobs = None if every_core else options.whole("--jobs", jobs, 1)
        except InputError:
            raise options.invalid("--jobs", "give 1 or more, or -1 for every core.") from None
        names = options.names(trackers)
        if trackers is not None and not names:
            raise options.invalid("--trackers", "name at least one tracker.")
        file, self._scheduler = _find(os.fspath(study)), scheduler
        self.folder = Path(f"{file.stem}-results" if out is None else out)
        self.written = [self.folder / REPORT, self.folder / RESULTS]
        spec = read_study(file, runs, seed, names or None, Path(study).name)
        self.comparison = Comparison(spec, self.folder)

    def run(self, advance: Callable[[int], None]) -> Outcome:
        """Do the missing runs, write the results, and warn of any trouble."""
        outcome = self.comparison.run(self._jobs, self._scheduler, advance)
        self.comparison.write(outcome)
        _warn_of_trouble(outcome)
        return outcome


def check_some_ran(outcome: Outcome) -> None:
    """Raise :class:`EveryRunFailed` if so."""
    if outcome.metrics == ["failed"]:
        raise EveryRunFailed("Every run failed.")


def _find(study: str) -> Path:
    """A file if there is one of that name, else a shipped study."""
    studies = shipped("studies")
    if study in studies and not os.path.isfile(study):
        return studies[study]
    if not os.path.exists(study):
        raise InputError(f"{study} is neither a file nor a shipped study. {cure(study, studies)}")
    return Path(study)


def _warn_of_trouble(outcome: Outcome) -> None:
    total = outcome.study.runs * len(outcome.cases)
    for name, errors in outcome.failures.items():
        message = errors.most_common(1)[0][0]
        warnings.warn(
            f"{name} failed in {errors.total()} of {total} runs: {message}", stacklevel=1
        )
    sayers: dict[str, list[str]] = {}
    for name, notes in outcome.warnings.items():
        sayers.setdefault(notes.most_common(1)[0][0], []).append(name)
    for message, names in sayers.items():
        warnings.warn(f"{', '.join(names)}: {message}", stacklevel=1)
