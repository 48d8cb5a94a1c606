"""``compare`` on a recording whose rows have identities."""

import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import cpu_count

from .._errors import InputError
from .._methods import LINK, NAMES
from .._text import quote
from ..engine.arrays import Array
from ..study.comparison import check_folder
from ..study.report.outcome import CPU, Outcome
from ..study.run.identity_scores import score
from ..study.run.store import Result
from ..study.run.workers import on_cores
from ..study.spec.fields import cure
from ..study.spec.plan import Case
from ..study.spec.read import Study
from ..tables.identities import targets
from ..tables.reports import Reports, read_reports
from ..tables.sources import Source, read_table
from . import options
from .tracking import configs, job, learning
from .tracking.scanning import Classes
from .tracking.settings import NOISES, Settings, flag

#: The options of ``track`` that apply to every tracker.
SETTINGS = (*NOISES, "acceleration", "max_speed", "scan", "hits", "misses", "max_gap", "class_")
FORMS = ("compass", *options.Reading._fields)
_OWN_IN_CONFIG = "acceleration", "max_speed", "hits", "misses"
_TRACKERS = LINK, "pmbm", "msmsda-joint", "msmsda", "lsq", "pnnf", "batch-gnn", "gnn", "jpda"
_BUDGET, _BASELINES = 60.0, ("gnn", "batch-gnn")
_POINTS, _MARKS = 4000, 500


class RecordingComparison:
    """A recording that is read and checked. It stands in for a study's ``Comparison``."""

    saved, changed, resumes = 0, (), False

    def __init__(
        self, source: Source, folder: Path, names: Sequence[str], given: Mapping[str, Any]
    ) -> None:
        self._source, self._asked = source, names
        self._trackers = _trackers(names or _TRACKERS)
        self.total, budget = len(self._trackers), given["budget"]
        self._budget = (
            _BUDGET if budget is None else options.amount("--budget", budget, "time").value
        )
        self._typed = dict(given)
        reading = options.reading(*(given[name] for name in options.Reading._fields))
        own = {field: each for field, each in reading.columns.items() if field != "identity"}
        self._given = {name: given[name] for name in (*SETTINGS, *FORMS)} | {"columns": own}
        self._settings = settings = Settings.read(self._given | {"method": "batch-gnn"})
        self._reports = reports = read_reports(
            source, reading._replace(columns=own), settings.value("scan"), None, given["compass"],
            {"elevation", "range_rate"}, True, list(filter(None, [settings.class_column])),
        )  # fmt: skip
        settings.check_against(reports)
        self._identity = _identities(source, reading, reports)
        configs = [each["config"] for each in self._trackers.values() if "config" in each]
        check_folder(folder, [*configs, *([source] if isinstance(source, Path) else [])])

    def run(
        self, jobs: int | None, scheduler: None, advance: Callable[[int], None], apart: bool
    ) -> Outcome:
        """Learn what settings were not given, and run each tracker."""
        reports, settings, notes = self._reports, self._settings, []
        if any(each.get("method") != LINK for each in self._trackers.values()):
            notes = learning.learn(
                settings, reports, Classes.of(reports, settings.class_column).codes
            )
        learned: dict[str, Any] = {name: each.value for name, each in settings.amounts.items()}
        for name, each in settings.noises.items():
            words = [f"{'' if s is None else f'{s}='}{a.value!r}" for s, a in each.items()]
            learned[name] = ",".join(words) or None
        learned["misses"] = settings.misses
        unit = 1000 if np.ptp(np.nan_to_num(reports.points(reports.dimensions))) > 2e4 else 1
        trials = []
        for name, own in self._trackers.items():
            chosen = self._given | ({} if own.get("method") == LINK else learned)
            if "config" in own:
                chosen = (
                    self._given | dict.fromkeys(_OWN_IN_CONFIG) | {"scan": learned.get("scan")}
                )
                for key in (key for key in _OWN_IN_CONFIG if self._given[key] is not None):
                    warnings.warn(f"{name} keeps its own setting, not {flag(key)}.", stacklevel=2)
            trials.append(
                _Trial(
                    name,
                    self._source,
                    chosen | own,
                    reports.rows,
                    self._identity,
                    self._budget,
                    unit,
                )
            )
        count = min(jobs or cpu_count(), len(trials))
        finished = on_cores(trials, count) if count > 1 or apart else (each() for each in trials)
        results: dict[tuple[str, int], Result] = {}
        with closing(finished):
            for some in finished:
                results |= {(each.key, 0): each for each in some}
                advance(len(some))
        later = {n for n, own in self._trackers.items() if own.get("method") in (LINK, "pmbm")}
        case = Case({}, None, {}, {name: name for name in self._trackers}, frozenset(later))
        sound = [name for name in self._trackers if results[name, 0].error is None]
        return Outcome(self._study(notes, sound), [case], results)

    def _study(self, notes: list[str], finished: list[str]) -> Study:
        file = self._source if isinstance(self._source, Path) else Path("table.csv")
        identity, typed = self._identity, []
        for name, value in (self._typed | {"trackers": ",".join(self._asked)}).items():
            if isinstance(value, Mapping):
                value = ",".join(f"{key}={each}" for key, each in value.items())
            if isinstance(value, tuple | list):
                value = ",".join(map(str, value))
            if value is not None and value is not False and value != "":
                typed += [flag(name), *[str(value)] * (value is not True)]
        told = "".join(f" {each}. Every method but link has these settings." for each in notes)
        description = (
            f"{len(identity):,} rows, of {len(np.unique(identity[identity >= 0])):,} identities "
            f"and {(identity < 0).sum():,} of clutter.{told} Each tracker had {self._budget:g} s "
            "of CPU time."
        )
        baseline = next(filter(finished.__contains__, _BASELINES), [*finished, *self._trackers][0])
        return Study(
            file, file.name, self._asked, file.name, description, 1, 0, [{}], {}, {}, set(),
            baseline, None, "", [], None, typed,
        )  # fmt: skip


def _trackers(names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Each tracker's label, and the option of ``track`` that chooses it."""
    found: dict[str, dict[str, Any]] = {}
    for name in names:
        if name.lower().endswith((".yaml", ".yml")):
            path = Path(name)
            configs.load_tracker(path)
            found[name if path.stem in {*NAMES, *found} else path.stem] = {"config": path}
        elif name in NAMES:
            found[name] = {"method": name}
        else:
            raise InputError(f"--trackers: there is no method {quote(name)}. {cure(name, NAMES)}")
    return found


def _identities(source: Source, reading: options.Reading, reports: Reports) -> Array:
    """The target of each report, or -1."""
    own = {f: each for f, each in reading.columns.items() if f in ("time", "date", "identity")}
    table = read_table(source, ["time,identity"], reading._replace(columns=own))
    names, which = table.names("identity", allow_empty=True)
    identity = targets(names, which[table.rows.searchsorted(reports.rows)], reports)
    if np.bincount(identity + 1)[1:].max(initial=0) < 2:
        raise InputError(
            f"{table.path}: no identity in {quote(table.headers['identity'])} has two rows, so "
            "there is no link to find. Name the right column with --columns identity=NAME."
        )
    return identity


class _OutOfTime(BaseException):
    """No ``except Exception`` in a tracker may swallow it."""


@dataclass
class _Trial:
    """One tracker on the recording. `rows` (R,) has each report's row, `identity` its target."""

    name: str
    source: Source
    options: dict[str, Any]
    rows: Array
    identity: Array
    budget: float
    #: Of the picture's lengths.
    unit: int

    @property
    def seconds(self) -> float:
        return 4 * self.budget + 120

    def parts(self) -> list["_Trial"]:
        return []

    def failed(self, error: str) -> list[Result]:
        return [Result(self.name, self.name, 0, error=error)]

    def __call__(self) -> list[Result]:
        watch = _Stopwatch(self.budget)
        given = dict.fromkeys(("out", "plot", "save_config", "keep", "smooth")) | self.options
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                result = self._scored(job.run(self.source, given, watch.progress).frame(), watch)
            except _OutOfTime:
                share = watch.done / watch.scans
                [result] = self.failed(
                    f"It ran out of its {self.budget:g} s after {share:.0%} of the scans; a "
                    "larger --budget gives it longer."
                )
                if watch.done:
                    result = result._replace(values={CPU: watch.spent / watch.done})
            except Exception as error:
                [result] = self.failed(f"{type(error).__name__}: {str(error)[:500]}")
        notes = dict.fromkeys(str(each.message) for each in caught)
        return [result._replace(warnings=list(notes)[:3])]

    def _scored(self, tracks: pd.DataFrame, watch: "_Stopwatch") -> Result:
        lines = tracks.dropna(subset="row")
        if "rows" in lines:
            lines = lines.assign(row=lines["rows"].str.split()).explode("row")
        order = np.argsort(self.rows)
        held = order[self.rows[order].searchsorted(lines["row"].to_numpy().astype(int))]
        found = score(self.identity, lines["track_id"].to_numpy(int), held)
        places = lines[["x", "y"]].to_numpy(float)
        picture = {"unit": self.unit} | {
            name: some[:: len(some) // most + 1].tolist()
            for name, some, most in (
                ("points", places, _POINTS),
                ("swaps", places[found.swaps], _MARKS),
                ("breaks", places[found.breaks], _MARKS),
            )
        }
        return Result(
            self.name, self.name, 0, found.values | {CPU: watch.spent / watch.scans}, {}, picture
        )


class _Stopwatch:
    """Times the tracking alone, and stops it when the budget is spent."""

    def __init__(self, budget: float) -> None:
        self._budget, self.scans, self.done, self.spent = budget, 1, 0, 0.0

    @contextmanager
    def progress(self, scans: int) -> Iterator[Callable[[int], None]]:
        def stop(*_: Any) -> None:
            raise _OutOfTime

        def advance(live: int) -> None:
            self.done += 1
            if time.process_time() > began + self._budget and self.done < scans:
                stop()

        # A signal reaches into a scan that would never end.
        alarm = (
            hasattr(signal, "SIGPROF") and threading.current_thread() is threading.main_thread()
        )
        self.scans, began = scans, time.process_time()
        if alarm:
            before = signal.signal(signal.SIGPROF, stop)
            signal.setitimer(signal.ITIMER_PROF, min(self._budget, 1e8))
        try:
            yield advance
        finally:
            if alarm:
                signal.setitimer(signal.ITIMER_PROF, 0)
                signal.signal(signal.SIGPROF, before)
            self.spent = time.process_time() - began
