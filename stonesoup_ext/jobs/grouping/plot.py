"""The picture of ``associate``: each sensor's sky, and the 3-D tracks, coloured by group."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from ...engine.arrays import Array
from ...tables.output import default_style, plain_label, save_figure
from .groups import Groups, geodetic

_MOST_PANELS = 14
_MOST_DOTS = 20_000
_COLOURS = np.delete(colormaps["tab20"](np.r_[0:20:2, 1:20:2]), [7, 17], axis=0)  # grey is apart
_UNMATCHED = (0.7, 0.7, 0.7, 1.0)


@default_style()
def plot_groups(groups: Groups, path: Path) -> None:
    """Draw the groups, and save the picture at `path`."""
    sensors = groups.table.sensors[:_MOST_PANELS]
    count = len(sensors) + 2
    width = 2 if count <= 4 else 3 if count <= 6 else 4
    height = -(-count // width)
    figure = Figure(figsize=(4.2 * width, 3.5 * height), layout="constrained")
    axes = [figure.add_subplot(height, width, number + 1) for number in range(count)]
    colours = _COLOURS[(np.cumsum(groups.size > 1) - 1) % len(_COLOURS)]
    colours[groups.size == 1] = _UNMATCHED
    for sensor, name in enumerate(sensors):
        _sky(axes[sensor], groups, sensor, colours)
        axes[sensor].set_title(plain_label(name[:40]))
    _space(axes[-2], axes[-1], groups, colours[groups.points.group])
    figure.suptitle(f"{np.sum(groups.size > 1):,} group(s), by colour; unmatched tracks are grey")
    save_figure(figure, path)


def _dots(axis: Any, x: Array, y: Array, colours: Array) -> None:
    shown = slice(None, None, len(x) // _MOST_DOTS + 1)
    axis.scatter(x[shown], y[shown], s=9, c=colours[shown], linewidths=0, rasterized=True)


def _sky(axis: Any, groups: Groups, sensor: int, colours: Array) -> None:
    """One sensor's angles as the file gave them, with the azimuth cut moved away from them."""
    table, network = groups.table, groups.network
    rows = network.rays.sensor[table.track] == sensor
    elevation, bearing = table.angles[rows].T
    azimuth = np.pi / 2 - bearing if table.clockwise else bearing
    middle = np.angle(np.exp(1j * azimuth).sum()) % (2 * np.pi)
    azimuth = middle + np.angle(np.exp(1j * (azimuth - middle)))
    colours = colours[network.label[table.track[rows]]]
    _dots(axis, np.degrees(azimuth), np.degrees(elevation), colours)
    axis.locator_params(nbins=6)
    axis.set(xlabel="azimuth (°)", ylabel="elevation (°)")


def _space(plan: Any, side: Any, groups: Groups, colours: Array) -> None:
    """The 3-D tracks from above, and their height over time."""
    points = groups.points
    origin, axes = groups.frame()
    x, y, z = axes @ (points.position - origin).T
    labels = "x", "y", "z"
    if groups.table.place is not None:
        x, y, z = x / 1000, y / 1000, geodetic(points.position)[2] / 1000
        labels = "east (km)", "north (km)", "height (km)"
    _dots(plan, x, y, colours)
    plan.set(title="From above", xlabel=labels[0], ylabel=labels[1])
    plan.set_aspect("equal", adjustable="datalim")
    _dots(side, points.time, z, colours)
    side.set(title="Height", xlabel="seconds from the first row", ylabel=labels[2])
