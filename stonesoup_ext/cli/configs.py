"""``stonesoup-ext configs``: the shipped studies and trackers."""

from pathlib import Path

import click

from .._errors import InputError
from ..jobs.shipped import shipped

_KINDS = {
    "studies": "Studies, for 'stonesoup-ext compare NAME --out DIR':",
    "trackers": "Trackers, for 'stonesoup-ext track FILE --config FILE.yaml':",
}


def _summary(path: Path) -> str:
    """A config's opening comment, to the end of its first line."""
    return path.read_text("utf-8").partition("\n")[0].lstrip("# ")


@click.command()
@click.argument("name", required=False)
def configs(name: str | None) -> None:
    """List the shipped configs, or print the one called NAME to start from.

    \b
    Example:
      stonesoup-ext configs quickstart > mine.yaml
    """
    groups = {kind: shipped(kind) for kind in _KINDS}
    paths = {stem: path for group in groups.values() for stem, path in group.items()}
    if name is None:
        width = max(map(len, paths))
        for kind, group in groups.items():
            click.echo(_KINDS[kind])
            for stem, path in group.items():
                click.echo(f"  {stem:{width}}  {_summary(path)}")
    elif found := paths.get(Path(name).name.removesuffix(".yaml")):
        click.echo(found.read_bytes(), nl=False)  # as bytes, whatever the console's code page
    else:
        from .._construct import nearest

        near = nearest(name, paths)
        cure = f"Did you mean {near}?" if near else f"The choices are {', '.join(paths)}."
        raise InputError(f"There is no shipped config {name!r}. {cure}")
