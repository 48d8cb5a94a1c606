"""Progress bars."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click


@contextmanager
def scans(total: int) -> Iterator[Callable[[int], None]]:
    """A function to call with the live tracks after each scan, or -1; it moves a bar."""
    if not sys.stderr.isatty():
        yield lambda tracks: None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        "Tracking",
        progress.BarColumn(),
        "{task.completed:,}/{task.total:,} scans{task.fields[tracks]}",
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task("", total=total, tracks="")
        yield lambda tracks: bar.update(
            task, advance=1, tracks=f", {tracks:,} tracks" * (tracks >= 0)
        )


@contextmanager
def steps(total: int) -> Iterator[Callable[[int], None]]:
    """A function to call after each step of work whose length is not known; it moves a bar."""
    if not sys.stderr.isatty():
        yield lambda count: None
        return
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), "step {task.completed}", progress.TimeElapsedColumn()
    with progress.Progress(
        "Associating", *columns, console=Console(stderr=True), transient=True
    ) as bar:
        task = bar.add_task("", total=total or None)
        yield lambda count: bar.advance(task, count)


@contextmanager
def runs(done: int, total: int) -> Iterator[Callable[[int], None]]:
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
