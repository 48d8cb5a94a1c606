"""``stonesoup-ext track``: the options. The work is imported only when it is run."""

from typing import Any

import click

from .._methods import DEFAULT_METHOD, LINK, NAMES, STOCK_METHODS
from . import _progress
from ._options import STANDARD_OUTPUT, joined, table_options


@click.command(no_args_is_help=True, short_help="Make tracks from a table of detections.")
@click.argument("file", required=False)
@click.option("--out", metavar="CSV", help="Where to write the tracks; .parquet writes Parquet.")
@click.option(
    "--method",
    metavar="NAME",
    help=f"One of {', '.join(n for n in NAMES if n not in STOCK_METHODS)}, or Stone Soup's own "
    f"{', '.join(STOCK_METHODS)}. "
    f"A setting that is left out is learned from FILE.  [default: {LINK}, or {DEFAULT_METHOD} if "
    "a setting is given]",
)
@click.option(
    "--noise",
    metavar="M",
    help="Standard deviation of a position or a range. Any noise may be given for each sensor, as "
    "in radar=10,lidar=1, and any amount with its unit, as in 1um or 30kt.",
)
@click.option("--bearing-noise", metavar="DEG", help="That of a bearing or an elevation.")
@click.option("--acceleration", metavar="M/S2", help="That of a target's acceleration.")
@click.option("--max-speed", metavar="M/S", help="Speed of the fastest target.")
@click.option(
    "--scan",
    metavar="SECONDS",
    help="Gather reports with differing times into scans this long: the shortest usual time "
    "between two reports of one target.",
)
@click.option("--plot", metavar="PNG", help="Draw the detections and the tracks.")
@click.option(
    "--save-config",
    metavar="YAML",
    help="Write the tracker as Stone Soup YAML. FILE and --out may then be left out.",
)
@click.option("--config", metavar="YAML", help="Run this tracker. It is trusted like code.")
@click.option(
    "--compass",
    is_flag=True,
    help="Bearings are clockwise from north (+y), not anticlockwise from +x.",
)
@table_options
@click.option("--range-rate-noise", metavar="M/S", help="Standard deviation of a range rate.")
@click.option("--hits", metavar="N", help="Detections that confirm a track.  [default: 3]")
@click.option("--misses", metavar="N", help="Misses in a row that end a track.  [default: 3]")
@click.option(
    "--max-gap",
    metavar="SECONDS",
    help="Silence that ends a track.  [default: so long that it could be anywhere]",
)
@click.option(
    "--class",
    "class_",
    metavar="COLUMN",
    help="A track keeps to one class; an empty one fits any.",
)
@click.option(
    "--keep", metavar="A,B", multiple=True, callback=joined, help="Columns to copy to the output."
)
@click.option("--smooth", is_flag=True, help="Write smoothed states, not filtered ones.")
def track(file: str | None, **given: Any) -> None:
    """Make tracks from FILE, a table of detections.

    \b
    FILE has a column for time or frame, perhaps one for the sensor, and one of:
      x,y[,z]                                 metres or pixels
      lat,lon[,alt]                           degrees, and metres
      range,bearing[,elevation][,range_rate]  metres, degrees and m/s
      sensor,bearing,sensor_x,sensor_y        passive bearings, to be triangulated

    \b
    With no settings, it links the whole recording and learns what it needs:
      stonesoup-ext track planes.csv --out tracks.csv --plot tracks.png
    """
    wanted = bool(given["out"] or given["plot"])
    if file is not None and not (wanted or given["save_config"]):
        raise click.UsageError("Give --out, the file for the tracks, as in --out tracks.csv.")

    from ..jobs.tracking.job import run

    result = run(file, given, _progress.scans, wanted)
    lines = [*result.summary, f"Wrote {', '.join(map(str, result.written))}."]
    click.echo("\n".join(lines), err=STANDARD_OUTPUT in result.written)
