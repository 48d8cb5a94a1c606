"""The report's tables, as plain text that the template escapes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..spec.plan import Case
from . import words
from .finding import verdict
from .outcome import CPU, Outcome
from .statistics import Estimate

#: With more cases than this, they run down a table and not across it.
_ACROSS = 6
#: The most metrics side by side.
_METRICS_ACROSS = 5


class Cell(NamedTuple):
    """A value, its interval, and what it is set against.

    `runs` is 0 unless only some runs gave a value. `tone` is 1 for better, and -1 for worse.
    """

    value: str = ""
    interval: str = ""
    runs: int = 0
    against: str = ""
    against_interval: str = ""
    tone: int = 0
    best: bool = False


class Table(NamedTuple):
    """Each heading is a list of lines."""

    title: str
    corner: list[str]
    columns: list[list[str]]
    rows: list[tuple[list[str], list[Cell]]]


def result_tables(outcome: Outcome) -> list[Table]:
    """A table for each metric; or, if there is one case, one table of them all."""
    cells = {
        metric: [_column(outcome, case, metric) for case in outcome.cases]
        for metric in outcome.metrics
    }
    if len(outcome.cases) > 1:
        return [
            _by_case(words.quantity(metric).title, outcome.cases, outcome.trackers, columns)
            for metric, columns in cells.items()
        ]
    tables = -(-len(outcome.metrics) // _METRICS_ACROSS)
    return [
        Table(
            "",
            ["tracker"],
            [[words.quantity(metric).title] for metric in some],
            [
                ([tracker], [cells[metric][0][row] for metric in some])
                for row, tracker in enumerate(outcome.trackers)
            ],
        )
        for some in np.array_split(np.array(outcome.metrics, object), tables)
    ]


def published_figures(
    outcome: Outcome, case: Case, metric: str, relative_to: str | None = None
) -> dict[str, float]:
    """The published values that apply to a case, by tracker."""
    return {
        tracker: value
        for entry in outcome.study.published
        if (entry.metric, entry.relative_to) == (metric, relative_to)
        and entry.case.items() <= case.parameters.items()
        for tracker, value in entry.values.items()
        if tracker in outcome.trackers
    }


def published_tables(outcome: Outcome) -> Iterator[Table]:
    """Our figures with the published ones, wherever both exist."""
    kinds = dict.fromkeys((entry.metric, entry.relative_to) for entry in outcome.study.published)
    runs = outcome.study.runs
    for metric, other in kinds:
        if metric not in outcome.metrics or other not in (None, *outcome.trackers):
            continue
        given = [(case, published_figures(outcome, case, metric, other)) for case in outcome.cases]
        given = [(case, values) for case, values in given if values]
        trackers = [name for name in outcome.trackers if any(name in v for _, v in given)]
        if not given:
            continue
        about = words.quantity(metric)
        if other is not None:
            about = about._replace(unit=f"as a multiple of {other}'s", scale=1)
        columns = [
            [
                _cell(_measured(outcome, case, name, metric, other), about, runs, values.get(name))
                for name in trackers
            ]
            for case, values in given
        ]
        yield _by_case(about.title, [case for case, _ in given], trackers, columns)


def _measured(outcome: Outcome, case: Case, name: str, metric: str, other: str | None) -> Estimate:
    if other is None:
        return outcome.estimate(case, name, metric)
    return outcome.ratio(case, name, metric, other)


def _cell(
    estimate: Estimate, about: words.Quantity, runs: int, cited: float | None = None
) -> Cell:
    return Cell(
        words.figure(estimate.value * about.scale, whole=about.whole),
        words.interval(estimate, about.scale),
        runs=estimate.runs if estimate.runs < runs else 0,
        against="" if cited is None else f"published {cited * about.scale:,.6g}",
    )


def _column(outcome: Outcome, case: Case, metric: str) -> list[Cell]:
    """Every tracker's cell for one case and metric."""
    about, baseline = words.quantity(metric), outcome.study.baseline
    estimates = {name: outcome.estimate(case, name, metric) for name in outcome.trackers}
    scores = [about.better * each.value for each in estimates.values() if each.runs]
    top = max(scores) if len(set(scores)) > 1 else np.nan
    cells = []
    for name, estimate in estimates.items():
        cell = _cell(estimate, about, outcome.study.runs)
        if name != baseline and (gap := outcome.difference(case, name, metric)).runs:
            cell = cell._replace(
                against=words.figure(gap.value * about.scale, True, about.whole),
                against_interval=words.interval(gap, about.scale, sign=True),
                tone=verdict(gap.low, gap.high, about.better),
            )
            if metric == CPU:
                share = outcome.ratio(case, name, metric, baseline)
                cell = cell._replace(
                    against=f"× {words.figure(share.value)}",
                    against_interval=words.interval(share),
                )
        cells.append(cell._replace(best=about.better * estimate.value == top))
    return cells


def _by_case(
    title: str, cases: list[Case], trackers: list[str], columns: list[list[Cell]]
) -> Table:
    names = list(cases[0].parameters)
    labels = [[words.setting(*pair) for pair in case.parameters.items()] for case in cases]
    headings = [[name] for name in trackers]
    if len(cases) > _ACROSS:
        return Table(title, names, headings, list(zip(labels, columns)))
    return Table(title, names, labels, list(zip(headings, map(list, zip(*columns)))))
