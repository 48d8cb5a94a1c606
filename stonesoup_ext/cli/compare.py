"""``stonesoup-ext compare``: several trackers in a study, or on a recording."""

import signal
import textwrap
from typing import TYPE_CHECKING, Any

import click

from . import _progress
from ._options import joined, table_options

if TYPE_CHECKING:
    from ..jobs.comparing import Outcome

_RESUME = "The finished runs are saved; the same command resumes."
_AS_TRACK = "For a recording, as in 'track'."
_SETTINGS = {
    "noise": "M", "bearing-noise": "DEG", "range-rate-noise": "M/S", "acceleration": "M/S2",
    "max-speed": "M/S", "scan": "SECONDS", "hits": "N", "misses": "N", "max-gap": "SECONDS",
}  # fmt: skip


def _settings(command: Any) -> Any:
    for name, metavar in reversed(_SETTINGS.items()):
        command = click.option(f"--{name}", metavar=metavar, help=_AS_TRACK)(command)
    return command


@click.command()
@click.argument("study")
@click.option(
    "--out",
    metavar="DIR",
    help="Folder for report.html, results.csv and the saved runs.  [default: STUDY-results]",
)
@click.option("--runs", metavar="N", help="Runs of each case.")
@click.option("--seed", metavar="N", help="Seed of all random draws.")
@click.option("--jobs", metavar="N", help="Processes to run in.  [default: every core]")
@click.option(
    "--trackers",
    metavar="A,B",
    multiple=True,
    callback=joined,
    help="Which trackers to run, by name. The name of a YAML file adds that tracker.",
)
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run on the workers of this Dask scheduler, which must be on a trusted network.",
)
@click.option(
    "--budget", metavar="SECONDS", help="CPU time for each tracker on a recording.  [default: 60]"
)
@_settings
@click.option("--class", "class_", metavar="COLUMN", help=_AS_TRACK)
@click.option("--compass", is_flag=True, help=_AS_TRACK)
@table_options
@click.pass_obj
def compare(own_process: bool, /, **given: Any) -> None:
    """Run several trackers on the same data, and report which is better.

    STUDY is a YAML file, which is trusted like code, or the name of a shipped study;
    'stonesoup-ext configs' lists those. The same command resumes an interrupted study.
    Or it is a recording with an identity column, whose left-out settings are learned.

    \b
    Examples:
      stonesoup-ext compare quickstart --out results
      stonesoup-ext compare ships.csv --out results
    """
    from ..jobs.comparing import EveryRunFailed, Job, WorkerDied, check_some_ran, finding

    if own_process:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    job = Job(**given)
    comparison = job.comparison
    if comparison.changed:
        names = ", ".join(comparison.changed)
        click.echo(f"The study or seed has changed for {names}: running afresh.", err=True)
    if comparison.saved:
        click.echo(f"Resuming: {comparison.saved} of {comparison.total} are saved.", err=True)
    try:
        with _progress.runs(comparison.saved, comparison.total) as advance:
            outcome = job.run(advance, bool(own_process))
    except KeyboardInterrupt:
        raise click.ClickException(
            f"Interrupted. {_RESUME * comparison.resumes}".strip()
        ) from None
    except WorkerDied as error:
        raise click.ClickException(f"{error} {_RESUME}") from None

    _show_table(outcome)
    click.echo(textwrap.fill(_printable(" ".join(finding(outcome))), 99, break_on_hyphens=False))
    click.echo(f"Wrote {' and '.join(map(str, job.written))}.")
    try:
        check_some_ran(outcome)
    except EveryRunFailed as error:
        raise click.ClickException(str(error)) from None


def _printable(text: str) -> str:
    """The report's dashes, which many code pages lack, as hyphens."""
    return text.replace("−", "-").replace("–", "-")


def _show_table(outcome: "Outcome") -> None:
    from rich.box import SIMPLE_HEAD
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    from ..jobs.comparing import summary_rows

    header, *rows = ([*map(_printable, row)] for row in summary_rows(outcome))
    columns = [
        Column(Text(name), justify="right" if index else "left", overflow="fold")
        for index, name in enumerate(header)
    ]
    table = Table(*columns, box=SIMPLE_HEAD, pad_edge=False)
    for row in rows:
        table.add_row(*map(Text, row))
    Console(highlight=False).print(table)
