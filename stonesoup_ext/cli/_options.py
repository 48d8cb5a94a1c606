"""What several commands share. An option's value is passed on as text, for the job to check."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

_Command = TypeVar("_Command", bound=Callable[..., Any])

STANDARD_OUTPUT = Path("/dev/stdout")


def table_options(command: _Command) -> _Command:
    """Add the options that are a table reader's properties of the same names."""
    options = [
        click.option(
            "--columns",
            metavar="FIELD=HEADER,...",
            multiple=True,
            help="Headers that are not recognised, as in time=Stamp, or positions from 1, as in "
            "time=1,x=3,y=4. A unit may follow, as in time=Stamp[ms].",
        ),
        click.option(
            "--date-order",
            metavar="[dmy|mdy|ymd]",
            help="How to read dates such as 01/02/2024, if the file does not settle it.",
        ),
        click.option(
            "--decimal", metavar="[.|,]", help="The decimal mark, if the file does not settle it."
        ),
        click.option(
            "--encoding", metavar="NAME", help="The file's encoding, if it is misread: cp1251."
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def joined(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> str | None:
    """A repeated option's lists as one."""
    return ",".join(values) if values else None
