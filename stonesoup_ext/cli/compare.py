"""``stonesoup-ext compare``: a Monte Carlo study of several trackers."""

import os
import textwrap
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from .._errors import InputError
from .configs import shipped

_RESUME = "The finished runs are saved; the same command resumes."


def _parse_trackers(ctx: Any, param: Any, values: tuple[str, ...]) -> list[str] | None:
    names = [name.strip() for value in values for name in value.split(",") if name.strip()]
    if values and not names:
        raise click.BadParameter("name at least one tracker.")
    return list(dict.fromkeys(names)) or None


def _parse_jobs(ctx: Any, param: Any, value: int | None) -> int | None:
    if value is not None and value < 1 and value != -1:
        raise click.BadParameter("give 1 or more, or -1 for every core.")
    return None if value == -1 else value


@click.command()
@click.argument("study")
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="Folder for report.html, results.csv and the saved runs.  [default: STUDY-results]",
)
@click.option("--runs", type=click.IntRange(min=1), help="Runs of each case.")
@click.option("--seed", type=click.IntRange(min=0), help="Seed of all random draws.")
@click.option(
    "--jobs", type=int, callback=_parse_jobs, help="Processes to run in.  [default: every core]"
)
@click.option(
    "--trackers",
    metavar="A,B",
    multiple=True,
    callback=_parse_trackers,
    help="Which of the study's trackers to run. The name of a YAML file adds that tracker.",
)
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run on the workers of this Dask scheduler, which must be on a trusted network.",
)
def compare(
    study: str,
    out: Path | None,
    runs: int | None,
    seed: int | None,
    jobs: int | None,
    trackers: list[str] | None,
    scheduler: str | None,
) -> None:
    """Run several trackers on the same data, and report which is better.

    STUDY is a YAML file, which is trusted like code, or the name of a shipped study;
    'stonesoup-ext configs' lists those. The same command resumes an interrupted study.

    \b
    Example:
      stonesoup-ext compare quickstart --out results
    """
    from ..study.comparison import REPORT, RESULTS, Comparison
    from ..study.report.finding import finding
    from ..study.run.workers import WorkerDied
    from ..study.spec.read import read_study

    file = _find(study)
    folder = out or Path(f"{file.stem}-results")
    comparison = Comparison(read_study(file, runs, seed, trackers, Path(study).name), folder)
    if comparison.changed:
        names = ", ".join(comparison.changed)
        click.echo(f"The study or seed has changed for {names}: running afresh.", err=True)
    if comparison.saved:
        click.echo(f"Resuming: {comparison.saved} of {comparison.total} are saved.", err=True)
    try:
        with _progress(comparison.saved, comparison.total) as advance:
            outcome = comparison.run(jobs, scheduler, advance)
    except KeyboardInterrupt:
        raise click.ClickException(f"Interrupted. {_RESUME}") from None
    except WorkerDied as error:
        raise click.ClickException(f"{error} {_RESUME}") from None

    comparison.write(outcome)
    _warn_of_trouble(outcome)
    _show_table(outcome)
    click.echo(textwrap.fill(_printable(" ".join(finding(outcome))), 99, break_on_hyphens=False))
    click.echo(f"Wrote {folder / REPORT} and {folder / RESULTS}.")
    if outcome.metrics == ["failed"]:
        raise click.ClickException("Every run failed.")


def _find(study: str) -> Path:
    """A file if there is one of that name, else a shipped study."""
    from ..study.spec.fields import cure

    studies = shipped("studies")
    if study in studies and not os.path.isfile(study):
        return studies[study]
    if not os.path.exists(study):
        raise InputError(f"{study} is neither a file nor a shipped study. {cure(study, studies)}")
    return Path(study)


@contextmanager
def _progress(done: int, total: int) -> Iterator[Callable[[int], None]]:
    """A bar in a terminal; in a log, a line for each tenth or each minute."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    if console.is_terminal:
        with Progress(
            *Progress.get_default_columns(), MofNCompleteColumn(), console=console
        ) as bar:
            task = bar.add_task("Tracker runs", total=total, completed=done)
            yield lambda count: bar.advance(task, count)
        return
    shown = time.monotonic()

    def advance(count: int) -> None:
        nonlocal done, shown
        done += count
        if 10 * done // total > 10 * (done - count) // total or time.monotonic() > shown + 60:
            click.echo(f"Tracker runs: {done}/{total}", err=True)
            shown = time.monotonic()

    yield advance


def _printable(text: str) -> str:
    """The report's dashes, which many code pages lack, as hyphens."""
    return text.replace("−", "-").replace("–", "-")


def _warn_of_trouble(outcome: Any) -> None:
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


def _show_table(outcome: Any) -> None:
    from rich.box import SIMPLE_HEAD
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    from ..study.report.finding import summary_rows

    header, *rows = ([*map(_printable, row)] for row in summary_rows(outcome))
    columns = [
        Column(Text(name), justify="right" if index else "left", overflow="fold")
        for index, name in enumerate(header)
    ]
    table = Table(*columns, box=SIMPLE_HEAD, pad_edge=False)
    for row in rows:
        table.add_row(*map(Text, row))
    Console(highlight=False).print(table)
