"""Track a table on the engine, with no object for a row."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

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


def _triangulated(bearings: Recording, reports: Reports, space: Space) -> tuple[Recording, Array]:
    """The fixes of passive bearings, each with its own covariance."""
    assert reports.places is not None
    lines = triangulation.Bearings(
        bearings.values[:, 0],
        bearings.noise[bearings.kind, 0, 0],
        reports.places[:, :2],
        reports.sensor,
    )
    found = []
    for (start, stop), time in zip(pairwise(bearings.turns.bounds), bearings.turns.time):
        own = triangulation.Bearings(*(each[start:stop] for each in lines))
        order = start + triangulation.order_of(own)
        points, covariances, members = triangulation.triangulate(
            triangulation.Bearings(*(each[order] for each in lines)), time
        )
        labels = np.where(members < 0, 0, order[members] + 1)  # from 1, so that padding is 0
        if bearings.categories is not None:
            classes = np.append(0, bearings.categories)[labels]
            agreed = ((classes == classes.max(axis=1, keepdims=True)) | (classes == 0)).all(axis=1)
            points, covariances, labels = points[agreed], covariances[agreed], labels[agreed]
        found.append((points, covariances, labels))
    points, covariances, labels = map(concatenate, zip(*found))
    rows = np.sort(np.append(np.iinfo(np.int64).max, reports.rows)[labels], axis=1)
    rows[rows == np.iinfo(np.int64).max] = 0
    times = np.append(bearings.times[0], bearings.times)[labels].max(axis=1)
    bounds = np.cumsum([0] + [len(each[0]) for each in found])
    fix = LinearGaussian(space.model.ndim_state, tuple(space.position[:2]), np.eye(2))
    categories = bearings.categories
    return replace(
        bearings,
        values=points,
        times=times,
        turns=bearings.turns._replace(bounds=bounds),
        geometries=[read_geometry(fix, None)],
        kind=np.zeros(len(points), np.intp),
        noise=covariances,
        own_noise=True,
        rank=np.arange(len(points)),
        places=None,
        sources=rows,
        categories=None if categories is None else np.append(0, categories)[labels].max(axis=1),
    ), rows
