"""``stonesoup-ext associate``: group the angle tracks of several sensors."""

from typing import Any

import click

from .._methods import GROUPING_METHODS
from . import _progress
from ._options import STANDARD_OUTPUT, table_options


@click.command()
@click.argument("file")
@click.option(
    "--noise",
    metavar="DEGREES",
    help="Standard deviation of a direction, in degrees on the sky along each axis; or "
    "one for each sensor, as in a=0.01,b=0.05. Without it, each sensor's noise, pointing and "
    "clock are estimated.",
)
@click.option("--out", metavar="PATH", required=True, help="The CSV file of groups to write.")
@click.option(
    "--method",
    metavar=f"[{'|'.join(GROUPING_METHODS)}]",
    default="likelihood",
    show_default=True,
    help="Ours; the paper's (gnn); or its baselines, nearest neighbour and a single instant.",
)
@click.option("--estimate-bias", is_flag=True, help="Estimate each sensor's pointing offset too.")
@click.option(
    "--max-bias",
    metavar="DEGREES",
    help="Largest pointing offset to search for. Implies --estimate-bias.  "
    "[default: 1, or 30 times the noise if that is more]",
)
@click.option("--estimate-clock", is_flag=True, help="Estimate each sensor's clock offset too.")
@click.option(
    "--max-clock-offset",
    metavar="SECONDS",
    help="Largest clock offset to search for. Implies --estimate-clock.  [default: 20]",
)
@click.option("--positions", metavar="PATH", help="A CSV file for each group's 3-D track.")
@click.option("--plot", metavar="PATH", help="A picture of the groups: .png, .svg or .pdf.")
@click.option(
    "--sensor-noise",
    metavar="SENSOR=DEGREES",
    multiple=True,
    help="The noise of a sensor that differs from --noise. May be repeated.",
)
@click.option(
    "--confidence",
    metavar="SHARE",
    help="Share of true pairs that pass the test.  [default: 0.9999; the paper's methods 0.99]",
)
@click.option(
    "--window",
    metavar="N",
    help="Compare only the latest N common instants of each pair.",
)
@table_options
def associate(file: str, **given: Any) -> None:
    """Find which angle tracks, from two or more passive sensors, are of one object.

    FILE has the columns time, sensor, track, azimuth and elevation, in degrees, and the sensor's
    position on each row: sensor_x, sensor_y, sensor_z (azimuth anticlockwise from +x) or
    sensor_lat, sensor_lon, sensor_alt (azimuth clockwise from north).
    """
    from ..jobs.grouping import run

    result = run(file, _progress.steps, **given)
    click.echo("\n".join(result.summary), err=STANDARD_OUTPUT in result.written)
