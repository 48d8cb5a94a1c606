"""The ``stonesoup-ext`` command. Each subcommand is a module that imports its work lazily."""

import io
import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Any

import click

from .. import __version__
from .._errors import InputError

_COMMANDS = ["track", "associate", "compare", "configs"]


class _BadInput(click.ClickException):
    exit_code = 2


def _warning_printer() -> Callable[..., None]:
    """Print each warning once, as a plain sentence."""
    shown = set()

    def show(message: Warning | str, *args: Any, **kwargs: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            click.echo(f"Warning: {message}", err=True)

    return show


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return _COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return getattr(import_module(f"{__name__}.{cmd_name}"), cmd_name)

    def main(self, args: Any = None, *more: Any, **options: Any) -> Any:
        """A context's `obj` says whether this is the command itself, and not a caller."""
        options.setdefault("obj", args is None)
        return super().main(args, *more, **options)

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # a name must not stop a finished run
            sys.stdout.reconfigure(errors="backslashreplace")
        with warnings.catch_warnings():
            warnings.showwarning = _warning_printer()
            try:
                return super().invoke(ctx)
            except InputError as error:
                raise _BadInput(str(error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Fast data association for Stone Soup."""
