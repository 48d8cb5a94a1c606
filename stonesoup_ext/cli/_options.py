"""Options that several commands share."""

import math
import re
from collections.abc import Callable
from typing import Any, TypeVar

import click

_Command = TypeVar("_Command", bound=Callable[..., Any])


class Positive(click.ParamType):
    """A finite number above zero, of a size whose square can be computed with."""

    name = "number"

    def __init__(self, or_zero: bool = False) -> None:
        self.or_zero = or_zero

    def convert(self, value: Any, param: click.Parameter | None, ctx: Any) -> float:
        try:
            number = float(value)
        except ValueError:
            self.fail(f"{value!r} is not a number. Write it like 2.5, with no unit.", param, ctx)
        if number == 0 and self.or_zero:
            return 0.0
        if not (number > 0 and math.isfinite(number)):
            self.fail(f"it must be a positive number, not {value}.", param, ctx)
        if not 1e-12 <= number <= 1e12:
            self.fail(f"{value} is not between 1e-12 and 1e12.", param, ctx)
        return number


def _parse_columns(ctx: Any, param: Any, values: tuple[str, ...]) -> dict[str, str] | None:
    columns: dict[str, str] = {}
    # A header may hold a comma, so only one before "field=" separates.
    for pair in (pair for value in values for pair in re.split(r",(?=\s*\w+\s*=)", value)):
        field, equals, header = pair.partition("=")
        field = field.strip().lower()
        if not equals:
            raise click.BadParameter(f"{pair!r} is not FIELD=HEADER, as in time=Stamp,x=East.")
        if field in columns:
            raise click.BadParameter(f"{field} is given twice.")
        columns[field] = header.strip(" ,")
    return columns or None


def table_options(command: _Command) -> _Command:
    """Add the options that are a table reader's properties of the same names."""
    options = [
        click.option(
            "--columns",
            metavar="FIELD=HEADER,...",
            multiple=True,
            callback=_parse_columns,
            help="Headers that are not recognised, as in time=Stamp. A unit may follow, as in "
            "time=Stamp[ms].",
        ),
        click.option(
            "--date-order",
            type=click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False),
            help="How to read dates such as 01/02/2024, if the file does not settle it.",
        ),
        click.option(
            "--decimal",
            type=click.Choice([".", ","]),
            help="The decimal mark, if the file does not settle it.",
        ),
        click.option(
            "--encoding", metavar="NAME", help="The file's encoding, if it is misread: cp1251."
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command
