"""``stonesoup-ext associate``: group the angle tracks of several sensors."""

import math
from pathlib import Path
from typing import Any

import click

from ._options import Positive, table_options

_LARGEST_ANGLE = 10.0
_USUAL_CLOCK_OFFSET = 20.0


class _Degrees(Positive):
    """A small angle, given in degrees and returned in radians."""

    name = "degrees"

    def convert(self, value: Any, param: click.Parameter | None, ctx: Any) -> float:
        number = super().convert(value, param, ctx)
        if number > _LARGEST_ANGLE:
            self.fail(f"it is in degrees, and must be {_LARGEST_ANGLE:g} or less.", param, ctx)
        return math.radians(number)


def _sensor_noise(ctx: Any, param: Any, values: tuple[str, ...]) -> dict[str, float]:
    noises = {}
    for value in values:
        name, equals, degrees = value.rpartition("=")
        if not equals:
            raise click.BadParameter(f"{value!r} is not SENSOR=DEGREES, as in cam2=0.05.")
        noises[name.strip()] = _Degrees().convert(degrees, param, ctx)
    return noises


def _confidence(ctx: Any, param: Any, value: float | None) -> float | None:
    if value is not None and not 0 < value < 1:
        raise click.BadParameter(f"it must lie between 0 and 1, as 0.99 does, not {value:g}.")
    return value


_OUTPUT = click.Path(path_type=Path)


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--noise",
    type=_Degrees(),
    required=True,
    help="Standard deviation of a direction, in degrees on the sky along each axis.",
)
@click.option("--out", type=_OUTPUT, required=True, help="The CSV file of groups to write.")
@click.option(
    "--method",
    type=click.Choice(["likelihood", "gnn", "nn", "single"], case_sensitive=False),
    default="likelihood",
    show_default=True,
    help="Ours; the paper's (gnn); or its baselines, nearest neighbour and a single instant.",
)
@click.option("--estimate-bias", is_flag=True, help="Estimate each sensor's pointing offset too.")
@click.option(
    "--max-bias",
    type=_Degrees(),
    help="Largest pointing offset to search for. Implies --estimate-bias.  "
    "[default: 1, or 30 times the noise if that is more]",
)
@click.option("--estimate-clock", is_flag=True, help="Estimate each sensor's clock offset too.")
@click.option(
    "--max-clock-offset",
    type=Positive(),
    metavar="SECONDS",
    help="Largest clock offset to search for. Implies --estimate-clock.  "
    f"[default: {_USUAL_CLOCK_OFFSET:g}]",
)
@click.option("--positions", type=_OUTPUT, help="A CSV file for each group's 3-D track.")
@click.option("--plot", type=_OUTPUT, help="A picture of the groups: .png, .svg or .pdf.")
@click.option(
    "--sensor-noise",
    metavar="SENSOR=DEGREES",
    multiple=True,
    callback=_sensor_noise,
    help="The noise of a sensor that differs from --noise. May be repeated.",
)
@click.option(
    "--confidence",
    type=float,
    callback=_confidence,
    help="Share of true pairs that pass the test.  [default: 0.9999; the paper's methods 0.99]",
)
@click.option(
    "--window",
    type=click.IntRange(1, 10**9),
    metavar="N",
    help="Compare only the latest N common instants of each pair.",
)
@table_options
def associate(
    file: Path,
    out: Path,
    positions: Path | None,
    plot: Path | None,
    method: str,
    confidence: float | None,
    window: int | None,
    estimate_bias: bool,
    max_bias: float | None,
    estimate_clock: bool,
    max_clock_offset: float | None,
    **reading: Any,
) -> None:
    """Find which angle tracks, from two or more passive sensors, are of one object.

    FILE has the columns time, sensor, track, azimuth and elevation, in degrees, and the sensor's
    position on each row: sensor_x, sensor_y, sensor_z (azimuth anticlockwise from +x) or
    sensor_lat, sensor_lon, sensor_alt (azimuth clockwise from north).
    """
    from ..engine.hinge.assignment import Rule
    from ..reader.angle_tracks import AngleTrackReader
    from ..tables.output import check_outputs
    from ._groups import Groups

    check_outputs({"--out": out, "--positions": positions, "--plot": plot}, inputs=[file])
    if estimate_bias and max_bias is None:
        max_bias = math.radians(min(max(1, 30 * math.degrees(reading["noise"])), _LARGEST_ANGLE))
    if estimate_clock and max_clock_offset is None:
        max_clock_offset = _USUAL_CLOCK_OFFSET
    groups = Groups(
        AngleTrackReader(file, **reading),
        Rule.named(method, confidence, window),
        max_bias or 0.0,
        max_clock_offset or 0.0,
    )
    groups.write(out)
    if positions:
        groups.write_positions(positions)
    if plot:
        from ._groups_plot import plot_groups

        plot_groups(groups, plot)
    click.echo(groups.summary(), err=Path("/dev/stdout") in (out, positions))
