"""Track a table on the engine, with no object for a row."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from stonesoup.models.measurement import MeasurementModel
from stonesoup.models.measurement.linear import LinearGaussian

from ...bridge.measurement import read_geometry, read_sensors
from ...engine import triangulation
from ...engine.arrays import Array, concatenate
from ...engine.recording import Recording
from ...tables.reports import Reports
from .sensors import Space


def record(
    reports: Reports, models: Sequence[MeasurementModel], space: Space, categories: Array | None
) -> tuple[Recording, Array]:
    """The reports for the engine, and the table's rows (L, r) behind each of its detections."""
    sensors = read_sensors(models, space.model.ndim_state, None)
    values = reports.measurements(space.dimensions)
    recording = Recording(
        values,
        reports.times.microseconds,
        reports.turns,
        [sensors.geometries[group] for group in sensors.group],
        reports.kind,
        sensors.noise,
        False,
        reports.rows,
        reports.motions(),
        categories=categories,
    )
    if reports.passive:
        return _triangulated(recording, reports, space)
    return recording, reports.rows[:, None]


class Crossings(NamedTuple):
    """L fixes of passive bearings, in order of scan, and (T + 1,) where each scan starts."""

    points: Array
    covariances: Array
    times: Array
    categories: Array
    #: (L, r) The table's rows behind each, padded with zeros.
    rows: Array
    bounds: Array


def crossings(lines: triangulation.Bearings, reports: Reports, categories: Array) -> Crossings:
    """The fixes of the reports' bearings, but for those that would mix classes."""
    found, categories = [], np.append(0, categories)
    for (start, stop), time in zip(pairwise(reports.turns.bounds), reports.turns.time):
        own = triangulation.Bearings(*(each[start:stop] for each in lines))
        order = start + triangulation.order_of(own)
        points, covariances, members = triangulation.triangulate(
            triangulation.Bearings(*(each[order] for each in lines)), time
        )
        labels = np.where(members < 0, 0, order[members] + 1)  # from 1, so that padding is 0
        classes = categories[labels]
        agreed = ((classes == classes.max(axis=1, keepdims=True)) | (classes == 0)).all(axis=1)
        found.append((points[agreed], covariances[agreed], labels[agreed]))
    points, covariances, labels = map(concatenate, zip(*found))
    rows = np.sort(np.append(np.iinfo(np.int64).max, reports.rows)[labels], axis=1)
    rows[rows == np.iinfo(np.int64).max] = 0
    times = reports.times.microseconds
    times = np.append(times[0], times)[labels].max(axis=1)
    bounds = np.cumsum([0] + [len(each[0]) for each in found])
    return Crossings(points, covariances, times, categories[labels].max(axis=1), rows, bounds)


def _triangulated(bearings: Recording, reports: Reports, space: Space) -> tuple[Recording, Array]:
    """The fixes of passive bearings, each with its own covariance."""
    assert reports.places is not None
    lines = triangulation.Bearings(
        bearings.values[:, 0],
        bearings.noise[bearings.kind, 0, 0],
        reports.places[:, :2],
        reports.sensor,
    )
    classes = bearings.categories
    found = crossings(lines, reports, np.zeros(len(reports), int) if classes is None else classes)
    fix = LinearGaussian(space.model.ndim_state, tuple(space.position[:2]), np.eye(2))
    return replace(
        bearings,
        values=found.points,
        times=found.times,
        turns=bearings.turns._replace(bounds=found.bounds),
        geometries=[read_geometry(fix, None)],
        kind=np.zeros(len(found.points), np.intp),
        noise=found.covariances,
        own_noise=True,
        rank=np.arange(len(found.points)),
        places=None,
        sources=found.rows,
        categories=None if classes is None else found.categories,
    ), found.rows
