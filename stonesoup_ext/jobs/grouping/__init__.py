"""``associate``: group the angle tracks of several sensors."""

import math
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._methods import GROUPING_METHODS
from ...engine.hinge.assignment import Rule
from ...engine.hinge.calibration import USUAL_CLOCK_OFFSET, usual_max_bias
from ...tables.angles import read_angles
from ...tables.output import check_outputs
from .. import options
from ..options import PathLike, Quantity
from ..result import Progress, Result, silently
from .groups import Groups
from .summary import notes, summary

_LARGEST_ANGLE = 10.0
#: Radians. It stands for a noise until that is learned.
_NOMINAL = 1e-4


def associate(
    table: pd.DataFrame | PathLike,
    *,
    noise: Quantity | Mapping[str, Quantity] | None = None,
    out: PathLike | None = None,
    method: str = "likelihood",
    estimate_bias: bool = False,
    max_bias: Quantity | None = None,
    estimate_clock: bool = False,
    max_clock_offset: Quantity | None = None,
    positions: PathLike | None = None,
    plot: PathLike | None = None,
    sensor_noise: Mapping[str, Quantity] | Sequence[str] | str | None = None,
    confidence: float | None = None,
    window: int | None = None,
    columns: Mapping[str, str] | str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Find which angle tracks are of one object, as ``stonesoup-ext associate`` does.

    Each keyword is that command's option, and angles are in degrees. Without `noise`, each
    sensor's noise, pointing and clock are estimated.

    Parameters
    ----------
    table : pandas.DataFrame or path
        It is not changed.

    Returns
    -------
    pandas.DataFrame
        A row for each track, with the columns of the command's CSV. ``attrs["summary"]`` has
        what the command prints.

    Raises
    ------
    ValueError
        For a fault in the table or an option, with the command's message.
    """
    return run(**locals()).frame()


def run(table: Any, progress: Progress = silently, **given: Any) -> Result:
    """Do all that the options of :func:`associate` ask."""
    noises = {
        sensor: _radians("--noise", each.value)
        for sensor, each in options.by_sensor("--noise", given["noise"], "angle").items()
    }
    noise, window = noises.pop(None, None), given["window"]
    rule = Rule.named(
        options.choice("--method", given["method"], GROUPING_METHODS),
        _confidence(given["confidence"]),
        None if window is None else options.whole("--window", window, 1),
    )
    max_bias = max_clock = None
    if given["max_bias"] is not None:
        max_bias = _radians("--max-bias", given["max_bias"])
    if given["max_clock_offset"] is not None:
        max_clock = options.amount("--max-clock-offset", given["max_clock_offset"], "time").value
    reading = options.reading(*(given[name] for name in options.Reading._fields))
    sensor_noise, source = _sensor_noise(given["sensor_noise"]), options.source(table)
    sensor_noise |= {str(sensor): each for sensor, each in noises.items()}
    out, positions, plot = (options.output(given[name]) for name in ("out", "positions", "plot"))
    inputs = [source] if isinstance(source, Path) else []
    check_outputs({"--out": out, "--positions": positions, "--plot": plot}, inputs)

    angles = read_angles(source, reading, noise or _NOMINAL, sensor_noise)
    stated = np.array([sensor_noise.get(name, noise or np.nan) for name in angles.sensors])
    learning = np.isnan(stated).any()
    if max_bias is None and not learning:
        max_bias = usual_max_bias(noise or stated.max()) if given["estimate_bias"] else 0.0
    if max_clock is None:
        max_clock = USUAL_CLOCK_OFFSET if learning or given["estimate_clock"] else 0.0
    with progress(0) as advance:
        name = str(inputs[0]) if inputs else "the table"
        groups = Groups(angles, name, rule, stated, max_bias, max_clock, lambda: advance(1))
        said = list(notes(groups, lambda: advance(1)))
    for note in said:
        warnings.warn(note, stacklevel=2)
    sheet = groups.sheet()
    if out:
        sheet.write(out)
    if positions:
        groups.positions().write(positions)
    if plot:
        from .plot import plot_groups

        plot_groups(groups, plot)
    return Result(sheet, [summary(groups)], [path for path in (out, positions, plot) if path])


def _radians(option: str, given: Any) -> float:
    degrees = options.amount(option, given, "angle").value
    if degrees > _LARGEST_ANGLE:
        raise options.invalid(option, f"it is in degrees, and must be {_LARGEST_ANGLE:g} or less.")
    return math.radians(degrees)


def _sensor_noise(given: Any) -> dict[str, float]:
    if isinstance(given, Mapping):
        return {str(name): _radians("--sensor-noise", value) for name, value in given.items()}
    noises = {}
    for value in [given] if isinstance(given, str) else given or ():
        name, equals, degrees = str(value).rpartition("=")
        if not equals:
            reason = f"{value!r} is not SENSOR=DEGREES, as in cam2=0.05."
            raise options.invalid("--sensor-noise", reason)
        noises[name.strip()] = _radians("--sensor-noise", degrees)
    return noises


def _confidence(given: Any) -> float | None:
    try:
        if given is None or 0 < float(given) < 1:
            return given and float(given)
    except (TypeError, ValueError):
        pass
    raise options.invalid(
        "--confidence", f"it must lie between 0 and 1, as 0.99 does, not {given}."
    )
