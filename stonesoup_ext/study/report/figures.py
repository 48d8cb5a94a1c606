"""The report's figures. They use no pyplot, so they need no display and leave no state."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ...tables.output import plain_label
from ..spec.plan import Case
from . import words
from .outcome import CPU, Outcome
from .statistics import Estimate, is_percentage
from .tables import published_figures

INK = "#1c2430"
STYLE = {
    "font.size": 9,
    "text.color": INK,
    "text.usetex": False,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#aab2bd",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#e9ecf0",
    "xtick.color": "#aab2bd",
    "ytick.color": "#aab2bd",
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "svg.hashsalt": "stonesoup-ext",
}
_COLOURS = [
    *("#e69f00", "#8c564b", "#56b4e9", "#009e73", "#d55e00"),
    *("#0050a0", "#cc79a7", "#7b5cc7", "#8a9a1b", "#8b939e"),
]
_MARKERS = "osD^vP<X>p*"
_WIDTH, _MAX_PANELS = 10.4, 12


def shown_cases(outcome: Outcome) -> list[Case]:
    """The cases that get a panel: all, or an even sample of many."""
    picks = np.linspace(0, len(outcome.cases) - 1, min(len(outcome.cases), _MAX_PANELS))
    return [outcome.cases[index] for index in picks.round().astype(int)]


def ranking(outcome: Outcome, metric: str) -> Figure:
    """Each tracker's value and interval, with any published value."""
    about, cases, names = words.quantity(metric), shown_cases(outcome), outcome.trackers
    figure, panels = _grid(len(cases), 0.75 + 0.23 * len(names), sharex=True, sharey=True)
    values, cited = [], False
    for axes, case in _titled(panels, cases):
        published = published_figures(outcome, case, metric)
        for row, (name, style) in enumerate(_styles(outcome).items()):
            value, bars = _bars(outcome.estimate(case, name, metric), about.scale)
            axes.errorbar(value, row, xerr=bars, color=style["color"], marker="o", lw=2, ms=6)
            values.append(value)
            if name in published:
                cited = True
                axes.plot(published[name] * about.scale, row, "D", ms=5.5, mfc="none", mec=INK)
        axes.set_yticks(range(len(names)), [_label(name) for name in names])
        axes.set_ylim(len(names) - 0.4, -0.6)
        axes.tick_params(axis="y", length=0)
    _scale(panels[0], "x", metric, values)
    figure.supxlabel(plain_label(about.title), fontsize=9)
    if cited:
        key = Line2D([], [], marker="D", ms=5.5, ls="", mfc="none", mec=INK, label="published")
        figure.legend(handles=[key], loc="outside upper right")
    return figure


def over_time(outcome: Outcome, metric: str) -> Figure:
    """A metric's mean over runs, against time."""
    cases = shown_cases(outcome)
    figure, panels = _grid(len(cases), 2.5 if len(cases) > 1 else 3.3, sharey=True)
    values: list[float] = []
    for axes, case in _titled(panels, cases):
        for name, style in _styles(outcome).items():
            times, course = outcome.course(case, name, metric)
            axes.plot(times, course, color=style["color"], lw=1.3)
            values += course.tolist()
    _scale(panels[0], "y", metric, values)
    figure.supxlabel("Time (s)", fontsize=9)
    figure.supylabel(plain_label(words.quantity(metric).title), fontsize=9)
    _legend(figure, outcome, marker="", lw=2.5)
    return figure


def against_cost(outcome: Outcome, metric: str) -> Figure:
    """A metric against CPU time, with both intervals."""
    cases, about, cpu = shown_cases(outcome), words.quantity(metric), words.quantity(CPU)
    figure, panels = _grid(len(cases), 2.5 if len(cases) > 1 else 3.3, sharex=True, sharey=True)
    costs, values = [], []
    for axes, case in _titled(panels, cases):
        for name, style in _styles(outcome).items():
            x, across = _bars(outcome.estimate(case, name, CPU), cpu.scale)
            y, up = _bars(outcome.estimate(case, name, metric), about.scale)
            axes.errorbar(x, y, up, across, lw=1, ms=7, mec="white", mew=0.6, **style)
            costs.append(x)
            values.append(y)
    _scale(panels[0], "x", CPU, costs)
    _scale(panels[0], "y", metric, values)
    figure.supxlabel(cpu.title, fontsize=9)
    figure.supylabel(plain_label(about.title), fontsize=9)
    _legend(figure, outcome, ls="", ms=6)
    return figure


def scene(outcome: Outcome, case: Case) -> Figure | None:
    """A case's first run as each tracker saw it."""
    pictures = {name: outcome.runs(case, name)[0].picture for name in outcome.trackers}
    pictures = {name: picture for name, picture in pictures.items() if picture}
    if not pictures:
        return None
    height, most = (2.5, 4) if case.scene else (3.2, 3)
    figure, panels = _grid(len(pictures), height, most, sharex=True, sharey=True)
    styles = _styles(outcome)
    for axes, (name, picture) in zip(panels, pictures.items()):
        axes.set_title(_label(name))
        axes.grid(False)
        draw = _draw_tracks if "truth" in picture else _draw_pairs if case.scene else _draw_faults
        labels = draw(axes, picture, styles[name])
    figure.supxlabel(labels[0], fontsize=9)
    figure.supylabel(labels[1], fontsize=9)
    return figure


def _draw_tracks(axes: Any, picture: dict[str, Any], style: dict[str, str]) -> tuple[str, str]:
    truth = np.concatenate(picture["truth"])
    size = np.ptp(truth, axis=0)
    unit = 1000 if size.max() > 5000 else 1
    axes.plot(*_xy(picture["detections"]) / unit, ".", color="#9aa3af", ms=1.2, rasterized=True)
    for lines, look in (
        (picture["truth"], {"color": "#d5dae1", "lw": 4.5}),
        (picture["tracks"], {"color": style["color"], "lw": 1}),
    ):
        paths = [np.divide(line, unit) for line in lines]
        axes.add_collection(LineCollection(paths, capstyle="round", zorder=3, **look))
    margin = np.maximum(0.15 * size, 0.012 * size.max()) + 1e-9
    low, high = (truth.min(axis=0) - margin) / unit, (truth.max(axis=0) + margin) / unit
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    return ("x (km)", "y (km)") if unit > 1 else ("x", "y")


def _draw_pairs(axes: Any, picture: dict[str, Any], style: dict[str, str]) -> tuple[str, str]:
    axes.plot(*_xy(picture["right"]), "o", color="#009e73", ms=5)
    axes.plot(*_xy(picture["wrong"]), "x", color="#d55e00", ms=5, mew=1.5)
    return "Bearing from the middle (mrad)", "Elevation (mrad)"


def _draw_faults(axes: Any, picture: dict[str, Any], style: dict[str, str]) -> tuple[str, str]:
    unit = picture["unit"]
    axes.plot(*_xy(picture["points"]) / unit, ".", color="#b8bfc9", ms=1.5, rasterized=True)
    axes.plot(*_xy(picture["breaks"]) / unit, "o", mfc="none", color="#0050a0", ms=5, mew=0.8)
    axes.plot(*_xy(picture["swaps"]) / unit, "x", color="#d55e00", ms=4, mew=1)
    return ("x (km)", "y (km)") if unit > 1 else ("x", "y")


def _xy(points: list[list[float]]) -> Any:
    return np.reshape(points, (-1, 2)).T


def _grid(count: int, height: float, most: int = 3, **sharing: Any) -> tuple[Figure, list[Any]]:
    rows = -(-count // most)
    columns = -(-count // rows)
    figure = Figure((_WIDTH, height * rows + 0.5), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for index in range(count, len(panels)):
        panels[index].remove()
        panels[index - columns].tick_params(labelbottom=True)
    return figure, panels[:count]


def _titled(panels: list[Any], cases: list[Case]) -> Iterator[tuple[Any, Case]]:
    for axes, case in zip(panels, cases):
        axes.set_title(_label(words.case_label(case.parameters), 54))
        yield axes, case


def _label(text: str, most: int = 28) -> str:
    return plain_label(text if len(text) <= most else text[: most - 1] + "…")


def _styles(outcome: Outcome) -> dict[str, dict[str, Any]]:
    """Each tracker's colour and marker. The baseline is black."""
    others = [name for name in outcome.trackers if name != outcome.study.baseline]
    colours = {name: _COLOURS[index % len(_COLOURS)] for index, name in enumerate(others)}
    return {
        name: {"color": colours.get(name, INK), "marker": _MARKERS[index % len(_MARKERS)]}
        for index, name in enumerate(outcome.trackers)
    }


def _legend(figure: Figure, outcome: Outcome, **look: Any) -> None:
    keys = [Line2D([], [], **(style | look)) for style in _styles(outcome).values()]
    figure.legend(keys, list(map(_label, outcome.trackers)), loc="outside right upper")


def _bars(estimate: Estimate, scale: float) -> tuple[float, Any]:
    """A value, and the lengths of its error bars."""
    lengths = np.array([[estimate.value - estimate.low], [estimate.high - estimate.value]])
    return estimate.value * scale, np.nan_to_num(lengths).clip(min=0) * scale


def _scale(axes: Any, which: str, metric: str, values: list[float]) -> None:
    """0 to 100 for a percentage, and logarithmic where the values differ tenfold."""
    known = [value for value in values if np.isfinite(value)]
    if is_percentage(metric):
        axes.set(**{f"{which}lim": (-3, 103)})
    elif known and 0 < 10 * min(known) < max(known):
        axes.set(**{f"{which}scale": "log", f"{which}lim": (min(known) / 1.6, max(known) * 1.6)})
        axis = getattr(axes, f"{which}axis")
        axis.set_major_locator(LogLocator(subs=(1,) if max(known) > 300 * min(known) else (1, 3)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
        axis.set_minor_formatter(NullFormatter())
    elif known and min(known) >= 0:
        top = max(getattr(axes, f"get_{which}lim")()[1], 1.06 * max(known))
        axes.set(**{f"{which}lim": (0, top)})
