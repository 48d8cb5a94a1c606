"""A finished study's results, by case, tracker and metric."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...engine.arrays import Array
from ...tables.sheet import Sheet
from ..run.store import Result
from ..spec.plan import Case
from ..spec.read import Study
from . import statistics
from .choice import Chosen
from .statistics import Estimate

CPU = "cpu_per_scan"


class Outcome:
    """All runs of a study.

    Attributes
    ----------
    metrics : list of str
        The headline first, and then as the study lists them.
    failures, warnings : dict of Counter
        For each tracker that raised or warned, in how many runs it gave each message.
    """

    def __init__(
        self,
        study: Study,
        cases: list[Case],
        results: Mapping[tuple[str, int], Result],
        chosen: Sequence[Chosen] = (),
    ) -> None:
        self.study, self.cases, self.trackers = study, cases, list(cases[0].keys)
        self.chosen = chosen
        self._runs = {
            key: [results[key, run] for run in range(study.runs)]
            for case in cases
            for key in case.keys.values()
        }
        names = {n: None for runs in self._runs.values() for each in runs for n in each.values}
        self.metrics = sorted(names, key=lambda name: (name != study.headline, name == CPU))
        self.failures = self._tally(lambda result: [result.error] if result.error else [])
        self.warnings = self._tally(lambda result: result.warnings)
        if self.failures and (study.scene or not self.metrics):
            self.metrics.append("failed")

    def runs(self, case: Case, tracker: str) -> list[Result]:
        """A tracker's results in one case, in order of run."""
        return self._runs[case.keys[tracker]]

    def values(self, case: Case, tracker: str, metric: str) -> Array:
        """A metric in each run."""
        runs = self.runs(case, tracker)
        if metric == "failed":
            return np.array([100.0 * (each.error is not None) for each in runs])
        return np.array([each.values.get(metric, np.nan) for each in runs])

    def estimate(self, case: Case, tracker: str, metric: str) -> Estimate:
        """A metric over all runs."""
        return statistics.estimate(metric, self.values(case, tracker, metric))

    def difference(self, case: Case, tracker: str, metric: str) -> Estimate:
        """A metric less the baseline's, paired by run."""
        both = (self.values(case, name, metric) for name in (tracker, self.study.baseline))
        return statistics.difference(metric, *both)

    def ratio(self, case: Case, tracker: str, metric: str, other: str) -> Estimate:
        """A metric as a share of another tracker's, paired by run."""
        return statistics.ratio(*(self.values(case, name, metric) for name in (tracker, other)))

    def course(self, case: Case, tracker: str, metric: str) -> tuple[Array, Array]:
        """The times at which a metric is known, and its mean over runs at each."""
        runs = [each.series for each in self.runs(case, tracker) if metric in each.series]
        if not runs:
            return np.empty(0), np.empty(0)
        times, values = (np.concatenate([run[n] for run in runs]) for n in ("time", metric))
        known = np.isfinite(values)
        instants, which = np.unique(times[known], return_inverse=True)
        power = 2 if statistics.is_rms(metric) else 1
        totals = np.bincount(which, values[known].astype(float) ** power)
        return instants, (totals / np.bincount(which)) ** (1 / power)

    def _tally(self, messages: Any) -> dict[str, Counter[str]]:
        counts = {
            name: Counter(
                message
                for case in self.cases
                for result in self.runs(case, name)
                for message in messages(result)
            )
            for name in self.trackers
        }
        return {name: count for name, count in counts.items() if count}

    def results(self) -> Sheet:
        """Each metric with its interval."""
        return self._sheet({}, list(self._rows(self.trackers, self.estimate)))

    def differences(self) -> Sheet:
        """Each metric's paired difference from the baseline."""
        others = [name for name in self.trackers if name != self.study.baseline]
        rows = list(self._rows(others, self.difference))
        return self._sheet({"baseline": [self.study.baseline] * len(rows)}, rows)

    def _rows(self, trackers: list[str], measure: Any) -> Iterator[tuple[Case, str, str, Any]]:
        for case in self.cases:
            for tracker in trackers:
                for metric in self.metrics:
                    if metric != "failed" or tracker in self.failures:
                        yield case, tracker, metric, measure(case, tracker, metric)

    def _sheet(self, extra: dict[str, list[str]], rows: list[Any]) -> Sheet:
        numbers = ("value", "low", "high")
        columns: dict[str, Any] = {
            **{
                name: [row[0].parameters[name] for row in rows]
                for name in self.cases[0].parameters
            },
            "tracker": [row[1] for row in rows],
            **extra,
            "metric": [row[2] for row in rows],
            **{name: [float(getattr(row[3], name)) for row in rows] for name in numbers},
        }
        return Sheet(columns, dict.fromkeys(numbers, "%.6g"))
