"""From a recording's observations to finished tracks, and what was learned on the way."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, others
from ..assignment import run_starts
from . import bearings, ghosts
from .fitting import fit_for_states
from .fusing import fused
from .learning import first_model
from .linker import Linked, link, middle
from .motion import Axis, Motion
from .observations import Given, Observations, Units, normalised
from .points import Points
from .states import Lines, smoothed, with_misses


class Learned(NamedTuple):
    """What a recording showed, in lengths and seconds."""

    #: Whether it had links enough for their densities to be learned.
    enough: bool
    #: The standard deviation of each source of noise, and of the acceleration.
    noise: Array
    acceleration: float
    #: How far a position wanders at random between two detections; 0 if the noise hides that.
    wander: float
    #: Of each link.
    gaps: Array
    #: Whether targets are seen in scans, and do not report at their own times.
    scans: bool


class Linking(NamedTuple):
    """Tracks' lines and states, with the observations and the model behind them."""

    lines: Lines
    states: Axis
    learned: Learned
    seen: Observations
    points: Points
    units: Units
    motion: Motion
    surface: bool


def link_recording(
    seen: Observations,
    given: Given,
    advance: Callable[[int], None] = lambda count: None,
    sightlines: bearings.Sightlines | None = None,
    scan_times: Array | None = None,
) -> Linking:
    """Link one or more observations. `advance` is told of each number of them that are done.

    If targets are seen in scans, a track also has a line at each of the `scan_times` that it
    bridges.
    """
    seen, points, units = normalised(seen, len(given.noise))
    sensors = seen.sensor[run_starts(points.turn)]
    limits = units.limits(given, len(sensors) / np.unique(sensors, return_counts=True)[1].min())
    dimensions = points.place.shape[1] - given.surface
    dimensions = int(np.clip((np.ptp(points.place, axis=0) > 0).sum(), 1, dimensions))
    scans = given.scans or bool(np.ptp(sensors))
    model = first_model(middle(points), dimensions, limits, units.motion(given), scans)
    nothing = np.zeros(0, np.intp)
    linked = Linked(nothing, nothing, nothing, model)
    if points.turn[-1]:
        linked = link(points, model, advance)
    # The steps between two sensors' views of a target could pass a given speed.
    if np.ptp(sensors) and len(linked.rows) and given.max_speed is None:
        linked = fused(linked, points, seen.sensor)
    rows, track, confidence, model = linked
    if limits.hits == 1:
        alone = others(rows, len(seen))
        rows, track = np.r_[rows, alone], np.r_[track, alone]
        confidence = np.r_[confidence, alone * np.nan]
    lines = Lines(
        track, seen.time[rows], rows, seen.label[rows], confidence * 1.0, np.ones(len(rows))
    ).in_order()
    lines = _long(lines, limits.hits)

    fitted = model.motion
    if len(lines.row) - len(np.unique(lines.track)) > 1:
        fitted, lines.agility = fit_for_states(
            fitted, points, lines.row, lines.track, model.floor * 1e-3
        )
    if seen.claims is not None:
        worth = 3 - np.log1p(smoothed(lines, seen, fitted, units)[1])
        kept = ghosts.exclusive(lines.track, seen.claims[lines.row], worth)
        lines = _long(lines.take(kept.nonzero()[0]), limits.hits)
    agility = float(np.median(lines.agility)) if len(lines.row) else 1.0
    wander = agility * fitted.drift * model.period
    learned = Learned(
        model.scatter is not None,
        np.sqrt(fitted.noise * units.variance),
        float(np.sqrt(agility * fitted.push / model.period)) * units.length / units.seconds**2,
        float(np.sqrt(wander)) * units.length * (wander > fitted.noise.min() / 2),
        np.diff(lines.time)[np.diff(lines.track) == 0] / 1e6,
        given.scans or _in_scans(lines, seen),
    )
    if sightlines is not None:
        lines = _with_bearings(lines, seen, smoothed(lines, seen, fitted, units)[0], sightlines)
    if learned.scans and scan_times is not None:
        lines = with_misses(lines, scan_times)
    states = smoothed(lines, seen, fitted, units)[0]
    return Linking(lines, states, learned, seen, points, units, fitted, given.surface)


def _long(lines: Lines, hits: int) -> Lines:
    """The tracks that have so many lines, numbered from 0."""
    lines = lines.take((np.bincount(lines.track, minlength=1)[lines.track] >= hits).nonzero()[0])
    lines.confidence[run_starts(lines.track)] = np.nan
    return replace(lines, track=np.unique(lines.track, return_inverse=True)[1])


def _in_scans(lines: Lines, seen: Observations) -> bool:
    """Whether a sensor that detects a target often does so again in its very next turn."""
    starts = run_starts(seen.turn)
    place = np.empty(len(starts), np.intp)
    place[np.argsort(seen.sensor[starts], kind="stable")] = np.arange(len(starts))
    own = place[seen.turn[starts].searchsorted(seen.turn[lines.row])]
    order = np.lexsort([own, lines.track])
    same = (np.diff(lines.track[order]) == 0) & (np.diff(seen.sensor[lines.row[order]]) == 0)
    return not same.any() or bool((np.diff(own[order])[same] == 1).mean() > 0.35)


def paths_of(lines: Lines, seen: Observations, states: Axis) -> bearings.Paths:
    """The tracks as seen from above."""
    variance, category = states.xx[:, :2].mean(axis=1), seen.category[lines.row] * (lines.row >= 0)
    return bearings.Paths(lines.track, lines.time, states.x[:, :2], variance, category)


def _with_bearings(
    lines: Lines, seen: Observations, states: Axis, sightlines: bearings.Sightlines
) -> Lines:
    rows, track, probability = bearings.attach(sightlines, paths_of(lines, seen, states))
    time, label, agility = (
        sightlines.time[rows],
        sightlines.label[rows],
        lines.agility[lines.track.searchsorted(track)],
    )
    taken = Lines(track, time, 0 * rows - 1, label, probability, agility)
    return Lines.join([lines, taken]).in_order()
