"""``stonesoup-ext track``: the options. The work is imported only when it is run."""

from pathlib import Path
from typing import Any

import click

from ._methods import DEFAULT_METHOD, METHODS
from ._options import Positive, table_options

_PATH = click.Path(path_type=Path, readable=False)


@click.command(no_args_is_help=True, short_help="Make tracks from a table of detections.")
@click.argument("file", type=_PATH, required=False)
@click.option("--out", type=_PATH, metavar="CSV", help="Where to write the tracks.")
@click.option(
    "--method",
    type=click.Choice(METHODS, case_sensitive=False),
    metavar="NAME",
    help=f"One of {', '.join(METHODS)}. The last four are Stone Soup's own. "
    f"[default: {DEFAULT_METHOD}]",
)
@click.option(
    "--noise", type=Positive(), metavar="M", help="Standard deviation of a position or a range."
)
@click.option(
    "--bearing-noise", type=Positive(), metavar="DEG", help="Standard deviation of a bearing."
)
@click.option(
    "--acceleration",
    type=Positive(or_zero=True),
    metavar="M/S2",
    help="Standard deviation of a target's acceleration.",
)
@click.option("--max-speed", type=Positive(), metavar="M/S", help="Speed of the fastest target.")
@click.option(
    "--scan",
    type=Positive(),
    metavar="SECONDS",
    help="Gather reports with differing times into scans this long: the shortest usual time "
    "between two reports of one target.",
)
@click.option("--plot", type=_PATH, metavar="PNG", help="Draw the detections and the tracks.")
@click.option(
    "--save-config",
    type=_PATH,
    metavar="YAML",
    help="Write the tracker as Stone Soup YAML. FILE and --out may then be left out.",
)
@click.option(
    "--config", type=_PATH, metavar="YAML", help="Run this tracker. It is trusted like code."
)
@click.option(
    "--compass",
    is_flag=True,
    help="Bearings are clockwise from north (+y), not anticlockwise from +x.",
)
@table_options
def track(
    file: Path | None,
    out: Path | None,
    plot: Path | None,
    config: Path | None,
    save_config: Path | None,
    **options: Any,
) -> None:
    """Make tracks from FILE, a table of detections.

    \b
    FILE has a column for time, and one of:
      x,y[,z]                            metres
      lat,lon[,alt]                      degrees, and metres
      range,bearing                      metres and degrees
      sensor,bearing,sensor_x,sensor_y   passive bearings, to be triangulated

    \b
    For aircraft:
      stonesoup-ext track planes.csv --out tracks.csv --plot tracks.png \\
          --noise 300 --acceleration 3 --max-speed 350
    """
    if file is None and (out or plot or not save_config):
        raise click.UsageError("Give FILE, the table of detections.")
    if file is not None and not (out or plot or save_config):
        raise click.UsageError("Give --out, the file for the tracks, as in --out tracks.csv.")
    names = ("method", "noise", "bearing_noise", "acceleration", "max_speed")
    settings = {name: options.pop(name) for name in names}
    for name in ("method", "acceleration", "max_speed"):
        if config and settings[name] is not None:
            raise click.UsageError(
                f"--{name.replace('_', '-')} cannot go with --config, which describes the whole "
                "tracker. Edit the config, or leave one of them out."
            )

    file = Path("/dev/stdin") if file == Path("-") else file
    out, save_config = (Path("/dev/stdout") if p == Path("-") else p for p in (out, save_config))

    from ..tables.output import check_outputs

    check_outputs({"--out": out, "--plot": plot, "--save-config": save_config}, [file, config])

    from ._track_run import run
    from ._track_setup import Settings

    run(file, options, Settings(config, **settings), out, plot, save_config)
