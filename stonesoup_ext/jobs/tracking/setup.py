"""The tracker that ``track`` runs: built from its options, or a config's fitted to the table."""

import math
import warnings

import numpy as np
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.tracker import Tracker

from ..._errors import InputError
from ..._methods import STOCK_METHODS
from ..._text import quote
from ...tables.reports import Reports
from ...tracker.batch import BatchTracker
from ...tracker.pmbm import PMBMTracker
from ..options import Amount
from .configs import components
from .sensors import noise_options
from .settings import ASSUMED, NOISES, Settings, flag

#: The metadata under which a detection's class goes to the tracker.
CLASS_KEY = "class"
#: The trackers that have properties for gaps, classes and several sensors.
WITH_RULES = BatchTracker, PMBMTracker


def make_tracker(settings: Settings, reports: Reports | None) -> Tracker:
    """The tracker that the options describe. What they leave out is assumed, and added to them."""
    from ..._trackers import build_tracker

    _assume(settings, reports)
    if settings.method in STOCK_METHODS and reports is not None:
        _limit_gap(settings, reports)
    sensor: str | None = next(iter(settings.noises["noise"]), None)
    polar, height = bool(settings.noises["bearing_noise"]), None
    if reports is not None:
        # The tracker's own sensor is the one that measures most.
        kind = max(reports.kinds, key=lambda each: len(set(each.fields) - {"range_rate"}))
        sensor, polar = reports.sensor_of(kind), kind.polar
        height = _height(reports)
    bearing = settings.noise("bearing_noise", sensor) or _first(settings, "bearing_noise")
    return build_tracker(
        settings.name,
        dimensions=reports.dimensions if reports else 2,
        noise=settings.noise("noise", sensor) or _first(settings, "noise"),
        acceleration=settings.amounts["acceleration"].value,
        max_speed=settings.amounts["max_speed"].value,
        bearing_noise=math.radians(bearing) if polar else None,
        intermittent="scan" in settings.amounts,
        hits=settings.hits,
        misses=settings.misses,
        height=height,
        class_key=None if settings.class_column is None else CLASS_KEY,
    )


def _limit_gap(settings: Settings, reports: Reports) -> None:
    """Give Stone Soup's trackers the like of our limit on a silence, as a ``--max-gap``."""
    acceleration, steps = settings.value("acceleration"), np.diff(np.unique(reports.turns.time))
    if acceleration and len(steps):
        lost = 2 * settings.amounts["max_speed"].value / acceleration
        settings.amounts.setdefault("max_gap", Amount(max(lost, float(np.median(steps)) / 1e5)))


def _first(settings: Settings, name: str) -> float:
    return next((each.value for each in settings.noises[name].values()), ASSUMED[name])


def lacking_noises(settings: Settings, reports: Reports | None) -> list[tuple[str, str | None]]:
    """Each noise option and sensor that is needed, and has no value."""
    if reports is None:
        return [] if settings.noises["noise"] else [("noise", None)]
    needed = [(n, reports.sensor_of(kind)) for kind in reports.kinds for n in noise_options(kind)]
    return [each for each in dict.fromkeys(needed) if settings.noise(*each) is None]


def _assume(settings: Settings, reports: Reports | None) -> None:
    """Fill in the options that are needed and were neither given nor learned, and say so."""
    needed, assumed = lacking_noises(settings, reports), []
    for name in NOISES:
        lacking = sorted(sensor or "" for option, sensor in needed if option == name)
        if lacking:
            whose = f" for {', '.join(map(quote, lacking))}" if settings.noises[name] else ""
            assumed.append(f"{flag(name)} {ASSUMED[name]:g}{whose}")
            settings.noises[name][None] = Amount(ASSUMED[name])
    for name in "acceleration", "max_speed":
        if name not in settings.amounts:
            assumed.append(f"{flag(name)} {ASSUMED[name]:g}")
            settings.amounts[name] = Amount(ASSUMED[name])
    if assumed:
        why = "" if reports is None else ", as the file has too little to learn from"
        message = f"assuming {' '.join(assumed)}{why}. Give your sensor's and targets' own."
        warnings.warn(message, stacklevel=2)


def _height(reports: Reports) -> tuple[float, float] | None:
    """The middle and spread of the heights, if some reports that start tracks give none."""
    high = [bool({"z", "alt", "elevation"} & set(kind.fields)) for kind in reports.kinds]
    if all(high) or not any(high):
        return None
    heights = reports.points(3)[:, 2]
    heights = heights[np.isfinite(heights)]
    return (float(heights.mean()), float(np.ptp(heights) + 1)) if len(heights) else (0.0, 1e4)


def warn_of_unused(settings: Settings, reports: Reports) -> None:
    """Warn of a noise of something that the table lacks."""
    used = {name for kind in reports.kinds for name in noise_options(kind)}
    for name, lacked in ("bearing_noise", "bearings"), ("range_rate_noise", "range rates"):
        if settings.noises[name] and name not in used:
            warnings.warn(f"{flag(name)} is not used, as the file has no {lacked}.", stacklevel=2)


def fit(tracker: Tracker, settings: Settings, reports: Reports | None) -> list[str]:
    """Set in a tracker what the options and the table call for.

    Returns the options that the tracker cannot hold, which a config must keep beside it.
    """
    beside = ["scan", "class_"]
    ours = isinstance(tracker, WITH_RULES)
    if not ours:
        beside.append("max_gap")
    elif "max_gap" in settings.amounts:
        tracker.max_gap = settings.value("max_gap")
    if settings.class_column is not None:
        if ours:
            tracker.class_key = tracker.class_key or CLASS_KEY
        elif not any(
            getattr(each, "metadata_filter", "") == CLASS_KEY for each in components(tracker)
        ):
            raise InputError(
                f"--class needs a BatchTracker, or a FilteredDetectionsGater of {CLASS_KEY!r}, "
                f"and {settings.name} has neither."
            )
    kinds = reports.kinds if reports else []
    for name, given in settings.noises.items():
        mixed = len({kind.fields for kind in kinds}) > 1
        if settings.config or mixed or name == "range_rate_noise" or any(given):
            beside.append(name)
    if reports is not None and reports.by_sensor:
        if ours:
            tracker.by_sensor = True
        else:
            warnings.warn(
                f"{settings.name} counts every sensor's silence as a miss, even where that sensor "
                "cannot see. A BatchTracker does not.",
                stacklevel=2,
            )
    if reports and not reports.passive and any(k.polar and "range" not in k.fields for k in kinds):
        for part in components(tracker):
            if hasattr(part, "skip_non_reversible") and not isinstance(
                part, MultiMeasurementInitiator
            ):
                part.skip_non_reversible = True
    return beside
