"""Choose a tracker's parameters from its trials."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ...tables.sheet import Sheet
from ..run.store import Result
from . import statistics, words


class Chosen(NamedTuple):
    """What one tracker chose in one case, among so many, and its score in the trials."""

    case: dict[str, float | str]
    tracker: str
    choice: str
    tried: int
    metric: str
    value: float


def best_candidate(trials: list[list[Result]], headline: str | None) -> tuple[int, str, float]:
    """The place of the best of several choices' runs, the headline metric, and its value there.

    Fewer failures come first, then the headline, and then each other metric in turn.
    """
    names = dict.fromkeys(name for runs in trials for each in runs for name in each.values)
    metrics = sorted(names, key=lambda name: (name != headline, name == "cpu_per_scan"))
    if not metrics:
        return 0, "", np.nan
    if not words.quantity(metrics[0]).better:
        raise InputError(f"A study cannot tune by {metrics[0]}, not knowing if more is better.")

    def value(runs: list[Result], metric: str) -> float:
        values = np.array([each.values.get(metric, np.nan) for each in runs])
        return statistics.estimate(metric, values).value

    def rank(place: int) -> list[float]:
        # CPU time would make the choice differ from one sitting to the next.
        counted = [metrics[0], *(name for name in metrics[1:] if name != "cpu_per_scan")]
        scores = [-words.quantity(name).better * value(trials[place], name) for name in counted]
        failures = sum(each.error is not None for each in trials[place])
        return [failures, *np.nan_to_num(scores, nan=np.inf)]

    place = min(range(len(trials)), key=rank)
    return place, metrics[0], value(trials[place], metrics[0])


def choices_sheet(chosen: Sequence[Chosen]) -> Sheet:
    """A line for each case and tuned tracker."""
    columns: dict[str, Any] = {
        name: [each.case[name] for each in chosen] for name in chosen[0].case
    }
    columns |= {name: [getattr(each, name) for each in chosen] for name in Chosen._fields[1:]}
    return Sheet(columns, {"value": "%.6g"})
