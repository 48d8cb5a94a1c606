"""``compare``: several trackers in a Monte Carlo study, or on a recording."""

import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import InputError
from ..study.comparison import REPORT, RESULTS, Comparison, write
from ..study.report.finding import finding, summary_rows
from ..study.report.outcome import Outcome
from ..study.run.workers import WorkerDied
from ..study.spec.fields import cure
from ..study.spec.read import read_study
from . import options
from .options import PathLike, Quantity
from .recordings import FORMS, SETTINGS, RecordingComparison
from .result import Result
from .shipped import shipped
from .tracking.settings import flag

__all__ = ["Outcome", "WorkerDied", "compare", "finding", "summary_rows"]


class EveryRunFailed(RuntimeError):
    """No tracker finished any run. The report is written, and says why."""


def compare(
    study: PathLike | pd.DataFrame,
    *,
    out: PathLike | None = None,
    runs: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    trackers: str | Sequence[PathLike] | None = None,
    scheduler: str | None = None,
    budget: Quantity | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Run several trackers on the same data, as ``stonesoup-ext compare`` does.

    Each keyword is that command's option. The report and the runs are saved in `out`, by default
    ``STUDY-results``, and the same call resumes an interrupted study.

    Parameters
    ----------
    study : str, path or pandas.DataFrame
        A YAML file, which is trusted like code; the name of a shipped study; or a recording with
        an ``identity`` column.
    budget, **settings
        For a recording: each tracker's CPU seconds, and the options of :func:`track` that describe
        the table and its targets, such as `noise` and `columns`.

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
    if "class" in settings:
        settings["class_"] = settings.pop("class")
    for name in settings.keys() - {*SETTINGS, *FORMS}:
        raise TypeError(f"compare() got an unexpected keyword argument {name!r}")
    job = Job(study, out, runs, seed, jobs, trackers, scheduler, budget=budget, **settings)
    outcome = job.run(lambda count: None)
    check_some_ran(outcome)
    return Result(outcome.results(), finding(outcome), []).frame()


class Job:
    """A study or a recording that is checked and ready to run."""

    def __init__(
        self,
        study: PathLike | pd.DataFrame,
        out: PathLike | None,
        runs: Any,
        seed: Any,
        jobs: Any,
        trackers: str | Sequence[PathLike] | None,
        scheduler: str | None,
        **more: Any,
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
        source = study if isinstance(study, pd.DataFrame) else _find(os.fspath(study))
        stem = source.stem if isinstance(source, Path) else "table"
        self.folder, self._scheduler = Path(f"{stem}-results" if out is None else out), scheduler
        self.written = [self.folder / REPORT, self.folder / RESULTS]
        self.comparison: Any
        if isinstance(source, Path) and _is_study(source):
            _refuse(more, "is for a recording; a study's settings go in its file.")
            spec = read_study(source, runs, seed, names or None, Path(study).name)
            self.comparison = Comparison(spec, self.folder)
        else:
            unfit = {"runs": runs, "seed": seed, "scheduler": scheduler}
            _refuse(unfit, "is for a study; a recording is tracked once, on this machine.")
            given = dict.fromkeys((*SETTINGS, *FORMS, "budget")) | more
            self.comparison = RecordingComparison(source, self.folder, names, given)

    def run(self, advance: Callable[[int], None], apart: bool = False) -> Outcome:
        """Do the missing runs, write the results, and warn of any trouble.

        If `apart`, even one job has a process of its own, so that a crash is only a failed run.
        """
        outcome: Outcome = self.comparison.run(self._jobs, self._scheduler, advance, apart)
        write(outcome, self.folder)
        _warn_of_trouble(outcome)
        return outcome


def _refuse(given: Mapping[str, Any], reason: str) -> None:
    for name, value in given.items():
        if value is not None and value is not False and value not in ((), ""):
            raise InputError(f"{flag(name)} {reason}")


def _is_study(path: Path) -> bool:
    """Whether a file is YAML by its name, or else has a study's keys."""
    if path.suffix.lower() in (".yaml", ".yml") or not path.is_file():
        return True
    try:
        with open(path, "rb") as stream:
            start = stream.read(1 << 20).replace(b"\0", b"")
    except OSError:
        return True
    return bool(re.search(rb"\b(scenario|trackers)[\"']? *:", start))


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
        how = (
            f"failed in {errors.total()} of {total} runs"
            if outcome.study.scene
            else "did not finish"
        )
        warnings.warn(f"{name} {how}: {message}", stacklevel=1)
    sayers: dict[str, list[str]] = {}
    for name, notes in outcome.warnings.items():
        sayers.setdefault(notes.most_common(1)[0][0], []).append(name)
    for message, names in sayers.items():
        warnings.warn(f"{', '.join(names)}: {message}", stacklevel=1)
