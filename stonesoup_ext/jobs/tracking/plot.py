"""The picture that ``track --plot`` draws."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from stonesoup.models.measurement import MeasurementModel

from ...engine.arrays import Array
from ...tables.geodesy import Map
from ...tables.output import default_style, plain_label, save_figure
from ...tables.reports import Reports
from .summary import count

_MOST_POINTS = 200_000
_MOST_LABELS = 40
_COLOURS = [colormaps["tab10"](index) for index in (0, 1, 2, 3, 4, 5, 6, 8, 9)]  # grey is taken


@default_style()
def plot_tracks(
    path: Path,
    reports: Reports,
    models: Sequence[MeasurementModel],
    fixes: list[Array],
    table: dict[str, np.ndarray],
    name: str,
) -> None:
    """Draw the detections, the sensors and the tracks from above."""
    figure = Figure(figsize=(9, 8), dpi=150, layout="constrained")
    axes = figure.subplots()
    detections, sensors = _from_above(reports, models)
    detections = np.concatenate(fixes) if fixes else detections
    lat_lon = reports.chart.unproject(detections) if reports.chart else None
    if reports.chart and lat_lon and np.abs(lat_lon[0]).max(initial=0) < 80:
        detections, points, sensors = _in_degrees(axes, reports.chart, lat_lon, sensors, table)
    else:
        points = np.column_stack([table["x"], table["y"]])
        unit, size = ("km", 1000) if np.abs(detections).max(initial=0) > 20_000 else ("m", 1)
        if reports.length_unit == "px":
            unit, size = "px", 1
        detections, points, sensors = detections / size, points / size, sensors / size
        axes.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})")
        axes.set_aspect("equal", "datalim")

    # Lines that are nearly parallel cross very far away, so fixes must not set the view.
    held = points[table["row"] > 0]
    axes.update_datalim(held if fixes and len(held) else detections)
    shown = detections[:: len(detections) // _MOST_POINTS + 1]
    dot = float(np.clip(300 / np.sqrt(len(shown) + 1), 1, 4))
    dots = Line2D(*shown.T, ls="", marker=".", ms=dot, mew=0, color="0.5", rasterized=True)
    axes.add_artist(dots)
    handles = [
        Line2D([], [], ls="", marker=".", color="0.5", label="fixes" if fixes else "detections"),
        Line2D([], [], marker="o", ms=3, color=_COLOURS[0], label="tracks, with a dot at the end"),
    ]
    if len(sensors):
        handles += axes.plot(*np.unique(sensors, axis=0).T, "k^", ms=6, label="sensors")
    tracks = _draw_tracks(axes, points, table["track_id"], table["row"] > 0)
    axes.autoscale_view()
    axes.grid(alpha=0.25)
    title = f"{Path(reports.table.path).name}: {count(tracks, 'track')} by {Path(name).name}"
    axes.set_title(plain_label(title))
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    save_figure(figure, path)


def _from_above(reports: Reports, models: Sequence[MeasurementModel]) -> tuple[Array, Array]:
    """The detections that give a position, and the sensors that measure angles."""
    points, sensors = reports.points(2), [np.zeros((0, 2))]
    if not models and reports.angles is not None:
        places = np.zeros((1, 2)) if reports.places is None else reports.places[~reports.is_placed]
        sensors.append(places[:, :2])
    for index, model in enumerate(models):
        rows = (reports.kind == index) & reports.kinds[index].polar
        if rows.any():
            place = np.asarray(model.translation_offset, float)[:2].T
            place = place if reports.places is None else reports.places[rows, :2]
            offset = points[rows] - (0 if reports.places is None else place)
            turn = float(model.rotation_offset[2, 0])
            points[rows] = place + offset @ [
                [np.cos(turn), np.sin(turn)],
                [-np.sin(turn), np.cos(turn)],
            ]
            sensors.append(place)
    return points[np.isfinite(points[:, 0])], np.concatenate(sensors)


def _in_degrees(
    axes: Axes,
    chart: Map,
    detections: tuple[Array, Array],
    sensors: Array,
    table: dict[str, Array],
) -> tuple[Array, Array, Array]:
    """Set up longitude and latitude, cut opposite the data, and put the points on them."""
    lat, lon = chart

    def points(lats: Array, lons: Array) -> Array:
        return np.column_stack([(lons - lon + 180) % 360 - 180 + lon, lats])

    def label(value: float, _: Any) -> str:
        return f"{180 - (180 - round(value, 9)) % 360:.9g}".replace("-", "−")

    axes.set(xlabel="longitude (°)", ylabel="latitude (°)")
    axes.set_aspect(1 / np.cos(np.radians(min(abs(lat), 80))), "datalim")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.xaxis.set_major_formatter(label)
    tracks = points(table["lat"], table["lon"])
    jumps = np.abs(np.diff(tracks[:, 0], prepend=tracks[:1, 0])) > 180
    tracks[jumps & (np.diff(table["track_id"], prepend=0) == 0)] = np.nan
    return points(*detections), tracks, points(*chart.unproject(sensors))


def _draw_tracks(axes: Axes, points: Array, ids: np.ndarray, detected: np.ndarray) -> int:
    """Draw each track up to its last detection, and return how many there are."""
    if not len(ids):
        return 0
    cuts = np.flatnonzero(np.diff(ids)) + 1
    lines = [
        line[: len(line) - np.argmax(hits[::-1])]
        for line, hits in zip(np.split(points, cuts), np.split(detected, cuts))
    ]
    colours = [_COLOURS[index % len(_COLOURS)] for index in range(len(lines))]
    width, many = 1.3 if len(lines) < 200 else 0.7, len(points) > _MOST_POINTS
    collection = LineCollection(lines, colors=colours, linewidths=width, zorder=3, rasterized=many)
    axes.add_collection(collection, autolim=False)
    ends = np.array([line[-1] for line in lines])
    axes.scatter(
        ends[:, 0], ends[:, 1], s=6 * width**2, c=colours, linewidths=0, zorder=4, rasterized=many
    )
    if len(lines) <= _MOST_LABELS:
        for number, (end, colour) in enumerate(zip(ends, colours), 1):
            axes.annotate(
                str(number), end, (3, 3), textcoords="offset points", color=colour, size=8
            )
    return len(lines)
